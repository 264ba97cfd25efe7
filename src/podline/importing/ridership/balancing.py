"""Making each trip's counts add up. All arrays are by [trip, stop]."""

from typing import NamedTuple

import numpy as np

from podline.model.arrays import Flags, Floats, Ints


class Balanced(NamedTuple):
    on: Floats
    leaving: Floats
    """The share of those on board who alight."""
    off: Floats
    overdrawn: Flags
    """By trip: whether more would have alighted somewhere than were on board."""


def balance(on: Floats, off: Floats, last: Ints) -> Balanced:
    """Nobody alights who is not on board, and whoever is left alights at the trip's last stop."""
    leaving, alighted = np.zeros_like(on), np.zeros_like(on)
    load, overdrawn = np.zeros(len(on)), np.zeros(len(on), dtype=bool)
    for stop in range(on.shape[1]):
        overdrawn |= off[:, stop] > load + 0.01
        alighted[:, stop] = np.where(stop >= last, load, np.minimum(off[:, stop], load))
        leaving[:, stop] = np.where(stop >= last, 1, ratio(alighted[:, stop], load))
        load += on[:, stop] - alighted[:, stop]
    return Balanced(on, leaving, alighted, overdrawn)


def ratio(part: Floats, whole: Floats, otherwise: float = 0.0) -> Floats:
    result = np.full(np.broadcast(part, whole).shape, otherwise)
    np.divide(part, whole, out=result, where=whole > 0)
    return result


def destinations(leaving: Floats, origin: int) -> Floats:
    """For those who board at `origin`, the share that alights at each later stop.

    Everyone on board is equally likely to alight. That is the limit of iterative proportional fitting from an even
    start to the trip's boardings and alightings, found without iterating.
    """
    later = leaving[:, origin + 1 :]
    staying = np.cumprod(1 - later, axis=1)
    return np.asarray(later * np.concatenate([np.ones((len(later), 1)), staying[:, :-1]], axis=1))


def counts_from_loads(load: Floats, on: Floats, off: Floats) -> tuple[Floats, Floats]:
    """The fewest boardings and alightings, no fewer than those given, that make these departing loads."""
    change = np.diff(load, axis=1, prepend=0)
    boardings = np.maximum(np.maximum(on, change + off), 0)
    return boardings, boardings - change


def guessed_alightings(on: Floats, appeal: Floats) -> Floats:
    """Each rider alights at one of the later stops, in proportion to its appeal."""
    ahead = np.cumsum(appeal[:, ::-1], axis=1)[:, ::-1] - appeal
    per_appeal = ratio(on, ahead)
    return appeal * (np.cumsum(per_appeal, axis=1) - per_appeal)
