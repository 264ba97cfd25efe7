"""Hubs: the two depots, and sites as pairs of stops that face each other."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.importing.feeds.geometry import km_between
from podline.importing.feeds.route import Course, find_places
from podline.importing.log import Log
from podline.importing.ridership.balancing import ratio
from podline.model.arrays import Floats
from podline.model.errors import InputError

_NEAR_KM = 0.3
_FAR_ENDS_KM = 1.0
_KM_PER_SITE = 5.0
_MOST_PROPOSED = 3
_LONGEST_NAME = 40


class HubPlace(NamedTuple):
    up: int
    down: int
    name: str
    reason: str


class _Pairs:
    """How far each stop of up is from each of down: on the ground, or else along the line."""

    def __init__(self, up: Course, down: Course) -> None:
        self.up, self.down = up, down
        self.position = ratio(up.along_km, up.along_km[-1:])
        along = np.abs(self.position[:, None] - (1 - ratio(down.along_km, down.along_km[-1:]))) * up.along_km[-1]
        ground = km_between(up.points[:, None], down.points)
        self.km = np.where(np.isnan(ground), along, ground)
        same = np.array(
            [
                [one.name == other.name and one.name != f"Stop {one.number}" for other in down.places]
                for one in up.places
            ]
        )
        self.km[np.isnan(ground) & same] = 0
        # Where the line passes a place twice, the pass at the same distance from the ends is the partner.
        self._score = self.km + 0.05 * along
        self._score[[0, -1]] = self._score[:, [0, -1]] = np.inf

    def of_up(self, stop: int) -> tuple[int, int]:
        return stop, int(self._score[stop].argmin())

    def of_down(self, stop: int) -> tuple[int, int]:
        return int(self._score[:, stop].argmin()), stop

    def best(self, pairs: Sequence[tuple[int, int]]) -> tuple[int, int]:
        return min(pairs, key=lambda pair: self._score[pair])


def place_hubs(
    up: Course,
    down: Course,
    wanted: Sequence[str] | None,
    stated: Sequence[Mapping[int, str]],
    loads: Sequence[Floats] | None,
    log: Log,
) -> list[HubPlace]:
    """In the order of up. Sites are those wanted, else those that the source states, else proposed ones.

    `loads` are the passengers a day on each segment of up and down.
    """
    pairs = _Pairs(up, down)
    hubs = [
        HubPlace(at, back, stated[0].get(at) or up.places[at].name, "A depot: the line ends here.")
        for at, back in ((0, len(down) - 1), (len(up) - 1, 0))
    ]
    for hub in hubs:
        if pairs.km[hub.up, hub.down] > _FAR_ENDS_KM:
            ends = f"'{up.places[hub.up].name}' of up and '{down.places[hub.down].name}' of down"
            log.note("assumed", f"{ends} are one depot, although they are {pairs.km[hub.up, hub.down]:.1f} km apart")
    if wanted is not None:
        sites = [_named(text, pairs) for text in wanted]
    elif any(stated):
        backs = {name: at for at, name in stated[1].items()}
        sites = [
            HubPlace(at, backs.get(name, pairs.of_up(at)[1]), name, "A hub of the stop table.")
            for at, name in stated[0].items()
            if 0 < at < len(up) - 1
        ]
    else:
        sites = _proposed(pairs, loads)
    hubs[1:1] = sorted(set(sites))
    for before, after in pairwise(hubs):
        if before.up == after.up or before.down <= after.down:
            raise InputError(
                f"the sites '{before.name}' and '{after.name}' share a stop or swap on the way back; leave one out"
            )
    hubs = _with_own_names(hubs)
    for hub in hubs[1:-1]:
        stops = f"up stop {hub.up + 1} and down stop {hub.down + 1}, {1000 * pairs.km[hub.up, hub.down]:,.0f} m apart"
        log.note(
            "assumed" if wanted is None and not any(stated) else "read", f"site '{hub.name}' is {stops}. {hub.reason}"
        )
    if wanted is None and not sites:
        log.note("assumed", "the line has no sites: no two stops face each other away from its ends; --site names one")
    return hubs


def _named(text: str, pairs: _Pairs) -> HubPlace:
    places, size = pairs.up.places + pairs.down.places, len(pairs.up)
    found = find_places(text, places, "--site")
    ups = [at for at in found if 0 < at < size - 1]
    downs = [at - size for at in found if size < at < len(places) - 1]
    if not ups and not downs:
        raise InputError(f"--site '{text}': is an end of the line, and so a depot already")
    if min(size, len(pairs.down)) < 3:
        raise InputError(f"--site '{text}': the other direction has no stop between its ends to pair it with")
    both = [(at, back) for at in ups for back in downs]
    if both and places[found[0]].name != f"Stop {places[found[0]].number}":
        pair = pairs.best(both)
    else:
        pair = pairs.best([pairs.of_up(at) for at in ups] or [pairs.of_down(back) for back in downs])
    return HubPlace(*pair, places[pair[0] if ups else size + pair[1]].name, "Named with --site.")


def _proposed(pairs: _Pairs, loads: Sequence[Floats] | None) -> list[HubPlace]:
    """One site near each of a few evenly spaced points, where the load changes most: there units join or turn back."""
    if min(len(pairs.up), len(pairs.down)) < 3:
        return []
    length_km = pairs.up.along_km[-1]
    number = int(np.clip(round(length_km / _KM_PER_SITE) - 1, 1, _MOST_PROPOSED))
    facing = [pair for pair in map(pairs.of_up, range(1, len(pairs.up) - 1)) if pairs.km[pair] <= _NEAR_KM]

    def change(pair: tuple[int, int]) -> float:
        return sum(abs(each[at] - each[at - 1]) for each, at in zip(loads, pair, strict=True)) if loads else 0.0

    sites: list[HubPlace] = []
    for target in np.arange(1, number + 1) / (number + 1):
        off_target = np.abs(pairs.position - target)
        near = [
            pair for pair in facing
            if off_target[pair[0]] <= 0.4 / (number + 1) and (not sites or pair[1] < sites[-1].down)
        ]  # fmt: skip
        if near:
            pair = max(near, key=lambda each: (round(change(each), 3), -off_target[each[0]]))
            why = (
                f"the load changes by {change(pair):,.0f} a day, the most nearby"
                if change(pair)
                else "it evens out the legs"
            )
            where = f"km {pairs.up.along_km[pair[0]]:.1f} of {length_km:.1f}"
            sites.append(
                HubPlace(*pair, pairs.up.places[pair[0]].name, f"Proposed, at {where}: {why}; --site names others.")
            )
    return sites


def _with_own_names(hubs: list[HubPlace]) -> list[HubPlace]:
    named: list[HubPlace] = []
    for hub in hubs:
        # A hub's name is also a key and a cell; it must not start as a spreadsheet formula does.
        name = hub.name.lstrip("=+-@' ") or "Hub"
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME + 1].rsplit(" ", 1)[0].rstrip(" -,")
        options = (name, *(f"{name} {number}" for number in range(2, len(hubs) + 2)))
        named.append(hub._replace(name=next(each for each in options if each not in [other.name for other in named])))
    return named
