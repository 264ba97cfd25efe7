"""What the posts of a hub draw over the 24 hours of a day that repeats."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.trips.duty_replay import Draw
from podline.model.trips.trip_case import DAY_MINUTES

PEAK_MINUTES = 15


@dataclass(frozen=True, eq=False)
class HubLoad:
    kw: Floats = field(repr=False)
    """By minute of the clock."""
    on_posts: Ints = field(repr=False)
    """Buses, by minute of the clock."""

    @property
    def peak_kw(self) -> float:
        """The highest mean over a quarter hour of the clock, on which the demand charge is paid."""
        return float(self.kw.reshape(-1, PEAK_MINUTES).mean(axis=1).max())

    @property
    def highest_kw(self) -> float:
        """In any one minute, which the grid connection has to carry."""
        return float(self.kw.max())

    @property
    def kwh(self) -> float:
        return float(self.kw.sum()) / 60


def hub_load(draws: Sequence[Draw]) -> HubLoad:
    start = np.array([draw.start % DAY_MINUTES for draw in draws], dtype=np.int64)
    minutes = np.array([float(draw.end - draw.start) for draw in draws])
    whole_days, rest = np.divmod(minutes, DAY_MINUTES)
    end = start + rest.astype(np.int64)

    def by_minute(each: Floats) -> Floats:
        changes = np.bincount(start, each, 2 * DAY_MINUTES) - np.bincount(end, each, 2 * DAY_MINUTES)
        return np.asarray(changes.cumsum().reshape(2, DAY_MINUTES).sum(axis=0) + whole_days @ each)

    on_posts = by_minute(np.ones(len(draws)))
    kw = by_minute(60 * np.array([draw.kwh for draw in draws]) / minutes)
    kw[on_posts == 0] = 0.0  # the running sum leaves rounding dust there
    return HubLoad(kw, np.minimum(on_posts, 2**62).astype(np.int64))
