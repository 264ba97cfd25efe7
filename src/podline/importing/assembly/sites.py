"""One line's hubs: its ends, and sites as pairs of stops that face each other."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.importing.assembly.drafts import Choices, Draft
from podline.importing.feeds.geometry import FAR_ENDS_KM, km_between
from podline.importing.feeds.imported_route import Course, Place, find_places
from podline.importing.log import counted
from podline.importing.ridership.balancing import ratio
from podline.model.errors import InputError

_NEAR_KM = 0.3
_MOST_FOR_LOADS = 3
_LOAD_RATIO = 0.7
"""A site is worth proposing if the quieter side of it has at most this share of the busier side's load."""
_SHORTEST_LEG_SHARE = 0.15
_SHORT_TURN_SHARE = 0.1
_LONGEST_LEG_KM = 80
"""About half of what the default unit runs on one battery."""


class HubPlace(NamedTuple):
    up: int
    down: int
    """On a line with one direction, its position counted from the end."""
    name: str
    reason: str
    stated: bool = False
    """Whether the name is the user's, and so means one place on every line."""


class _Pairs:
    """How far each stop of up is from each of down: on the ground, or else along the line."""

    def __init__(self, up: Course, down: Course | None) -> None:
        self.one_way, down = down is None, down or Course(up.places[::-1], up.km[::-1])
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
        if self.one_way:
            self._score = self.km = np.where(np.eye(len(up))[::-1], 0, np.inf)
        self._score[[0, -1]] = self._score[:, [0, -1]] = np.inf

    def of_up(self, stop: int) -> tuple[int, int]:
        return stop, int(self._score[stop].argmin())

    def of_down(self, stop: int) -> tuple[int, int]:
        return int(self._score[:, stop].argmin()), stop

    def best(self, pairs: Sequence[tuple[int, int]]) -> tuple[int, int]:
        return min(pairs, key=lambda pair: self._score[pair])


def place_hubs(drafts: Sequence[Draft], choices: Choices) -> list[list[HubPlace]]:
    """By line, in the order of up. Sites are those wanted, else those that the source states, else proposed ones."""
    all_pairs = [_Pairs(each.halves[0].course, each.halves[1].course if each.halves[1:] else None) for each in drafts]
    named: list[list[HubPlace]] = [[] for _ in drafts]
    for text in choices.sites or ():
        errors = []
        for sites, pairs in zip(named, all_pairs, strict=True):
            try:
                sites.append(_named(text, pairs))
            except InputError as error:
                errors.append(error)
        if len(errors) == len(drafts):
            raise min(errors, key=lambda error: "no stop of the line" in str(error))
    return [
        _of_line(draft, pairs, sites, [other for other in drafts if other is not draft], choices)
        for draft, pairs, sites in zip(drafts, all_pairs, named, strict=True)
    ]


def _of_line(
    draft: Draft, pairs: _Pairs, sites: list[HubPlace], others: list[Draft], choices: Choices
) -> list[HubPlace]:
    up, down, log, stated = pairs.up, pairs.down, draft.log, (*draft.route.hubs, {})
    hubs = [
        HubPlace(at, back, stated[0].get(at) or up.places[at].name, "The line ends here.", at in stated[0])
        for at, back in ((0, len(down) - 1), (len(up) - 1, 0))
    ]
    for hub in () if pairs.one_way else hubs:
        if (km := pairs.km[hub.up, hub.down]) > FAR_ENDS_KM:
            log.warn(
                f"'{up.places[hub.up].name}' of up and '{down.places[hub.down].name}' of down are made one terminus, "
                f"although they are {km:.1f} km apart, and units cross between them for nothing. --date chooses "
                "another timetable, and --stops takes a line of your own"
            )
    if choices.sites is None:
        backs = {name: at for at, name in stated[1].items()}
        sites = [
            HubPlace(at, backs.get(name, pairs.of_up(at)[1]), name, "A hub of the stop table.", True)
            for at, name in stated[0].items()
            if 0 < at < len(up) - 1
        ]
    hubs[1:1] = sorted(set(sites))
    for before, after in pairwise(hubs):
        if before.up == after.up or before.down <= after.down:
            raise InputError(
                f"the sites '{before.name}' and '{after.name}' share a stop or swap on the way back; leave one out"
            )
    proposing = choices.sites is None and not any(stated) and not (choices.keep_timetable and not draft.observed)
    if min(len(up), len(down)) > 2:
        if choices.keep_timetable or proposing:
            for site in _short_turns(draft, pairs, choices.keep_timetable):
                _insert(hubs, site)
        if proposing:
            _propose(hubs, draft, pairs, others)
    for hub in hubs[1:-1]:
        apart = f"{1000 * pairs.km[hub.up, hub.down]:,.0f} m apart"
        stops = f"stop {hub.up + 1}" if pairs.one_way else f"up stop {hub.up + 1} and down stop {hub.down + 1}, {apart}"
        log.note(
            "assumed" if hub.reason.startswith("Proposed") else "read", f"site '{hub.name}' is {stops}. {hub.reason}"
        )
    if proposing and len(hubs) == 2:
        log.note("assumed", "the line has no sites, since nothing in the files speaks for one; --site names one")
    return hubs


def _insert(hubs: list[HubPlace], site: HubPlace) -> bool:
    """Unless it shares a stop with a hub, or the two would swap on the way back."""
    for at, (before, after) in enumerate(pairwise(hubs), 1):
        if before.up < site.up < after.up and before.down > site.down > after.down:
            hubs.insert(at, site)
            return True
    return False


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


def _short_turns(draft: Draft, pairs: _Pairs, kept: bool) -> Iterator[HubPlace]:
    """Where today's trips start or end between the line's ends: all such places if they are kept, else the usual."""
    ends = Counter(
        (side, stop)
        for side, half in enumerate(draft.halves)
        for stops in half.trip_ends
        for stop in stops.tolist()
        if 0 < stop < len(half.course) - 1
    )
    trips, backs = sum(len(half.trips) for half in draft.halves), [stop for side, stop in ends if side]
    by_pair: Counter[tuple[int, int]] = Counter()
    for (side, stop), number in sorted(ends.items()):
        if side:
            pair = next((pair for pair in by_pair if pair[1] == stop), pairs.of_down(stop))
        else:
            facing = [(stop, back) for back in backs if pairs.km[stop, back] <= _NEAR_KM]
            pair = pairs.best(facing) if facing else pairs.of_up(stop)
        by_pair[pair] += number
    for pair, number in by_pair.most_common():
        why = f"{counted(number, 'trip')} of today's start or end here"
        if kept:
            yield HubPlace(*pair, pairs.up.places[pair[0]].name, f"Needed for the timetable: {why}.")
        elif number >= max(3, _SHORT_TURN_SHARE * trips) and pairs.km[pair] <= _NEAR_KM:
            yield _proposal(pairs, pair, why)


def _proposal(pairs: _Pairs, pair: tuple[int, int], why: str) -> HubPlace:
    where = f"km {pairs.up.along_km[pair[0]]:.1f} of {pairs.up.along_km[-1]:.1f}"
    return HubPlace(*pair, pairs.up.places[pair[0]].name, f"Proposed, at {where}: {why}; --site names others.")


def km_apart(place: Place, other: Place) -> float:
    """Without coordinates: 0 for the same stop or name, else infinite."""
    if place.stop_id and place.stop_id in (other.stop_id, *other.aliases):
        return 0.0
    points = np.array([(each.lat, each.lon) for each in (place, other)], dtype=float)
    if np.isnan(points).any():
        return 0.0 if place.name == other.name != f"Stop {place.number}" else np.inf
    return float(km_between(points[0], points[1]))


def _propose(hubs: list[HubPlace], draft: Draft, pairs: _Pairs, others: list[Draft]) -> None:
    facing = [pair for pair in map(pairs.of_up, range(1, len(pairs.up) - 1)) if pairs.km[pair] <= _NEAR_KM]
    for other in others:
        for end in (other.halves[0].course.places[at] for at in (0, -1)):
            pair = min(facing, key=lambda each: km_apart(pairs.up.places[each[0]], end), default=None)
            is_new = all(km_apart(pairs.up.places[hub.up], end) > 2 * _NEAR_KM for hub in hubs)
            if pair and is_new and km_apart(pairs.up.places[pair[0]], end) <= _NEAR_KM:
                _insert(hubs, _proposal(pairs, pair, f"line {other.name} ends here, so posts would serve both"))
    for _ in range(_MOST_FOR_LOADS if draft.observed and not draft.observed.assumed else 0):
        steps = [step for leg in pairwise(hubs) for step in _load_steps(draft, pairs, facing, *leg)]
        if steps:
            _insert(hubs, max(steps)[1])
    along = pairs.up.along_km
    for before, after in pairwise(list(hubs)):
        parts = int(np.ceil((along[after.up] - along[before.up]) / _LONGEST_LEG_KM))
        for target in np.linspace(along[before.up], along[after.up], parts + 1)[1:-1]:
            pair = pairs.of_up(1 + int(np.abs(along[1:-1] - target).argmin()))
            _insert(hubs, _proposal(pairs, pair, "the way there and back is more than one battery gives"))


def _load_steps(
    draft: Draft, pairs: _Pairs, facing: list[tuple[int, int]], before: HubPlace, after: HubPlace
) -> Iterator[tuple[float, HubPlace]]:
    """Sites on a leg with clearly more riders on one side, and by how much each lowers the variance of the loads."""
    daily = [half.loads.mean(axis=0).sum(axis=1) for half in draft.halves if half.loads is not None]

    def load(first: Sequence[int], last: Sequence[int]) -> float:
        return float(daily[0][first[0] : last[0]].mean() + sum(each[last[1] : first[1]].mean() for each in daily[1:]))

    for pair in facing:
        near, far = (
            pairs.position[pair[0]] - pairs.position[before.up],
            pairs.position[after.up] - pairs.position[pair[0]],
        )
        if min(near, far) >= _SHORTEST_LEG_SHARE and before.down > pair[1] > after.down:
            first, second = load(before[:2], pair), load(pair, after[:2])
            if min(first, second) < _LOAD_RATIO * max(first, second):
                why = f"the load changes by {abs(first - second):,.0f} a day, from {first:,.0f} to {second:,.0f}"
                yield (first - second) ** 2 * near * far / (near + far), _proposal(pairs, pair, why)
