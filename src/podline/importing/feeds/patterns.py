"""Stop patterns: which way a trip runs, which pattern is the line, and where the other trips lie on it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import product

import numpy as np

from podline.importing.feeds.geometry import FAR_ENDS_KM, SAME_PLACE_KM, km_between, straight_km
from podline.importing.feeds.imported_route import Course, Place, Trips
from podline.importing.feeds.running_times import filled_times
from podline.importing.feeds.trips import FeedTrip
from podline.importing.log import Log
from podline.model.arrays import Floats

_CONTAINED_SHARE = 0.8
"""A pattern is a short turn of a longer one that has this share of its stops."""
_USUAL_SHARE = 0.2
_MUCH_LONGER = 1.25
"""A longer pattern is the line if it has the usual share of the trips, or this many times the stops."""


class Stops:
    """The stops that the trips call at."""

    def __init__(self, places: Mapping[str, Place], stations: Mapping[str, str]) -> None:
        self.places, self.stations = places, stations

    def pattern(self, trip: FeedTrip) -> tuple[str, ...]:
        """Which platform of a station a trip uses does not change its pattern."""
        return tuple(self.stations[stop] for stop in trip.stops)

    def points(self, trip: FeedTrip) -> Floats:
        return np.array([(self.places[stop].lat, self.places[stop].lon) for stop in trip.stops], dtype=float)

    def km_apart(self, stop: str, other: str) -> float:
        """NaN where that is unknown."""
        ends = np.array([(self.places[each].lat, self.places[each].lon) for each in (stop, other)], dtype=float)
        return 0.0 if self.stations[stop] == self.stations[other] else float(km_between(ends[0], ends[1]))

    def is_loop(self, trip: FeedTrip) -> bool:
        gap_km = self.km_apart(trip.stops[0], trip.stops[-1])
        if self.stations[trip.stops[0]] == self.stations[trip.stops[-1]]:
            return True
        return gap_km < SAME_PLACE_KM and bool(gap_km < 0.1 * straight_km(self.points(trip)).sum())

    def commonest(self, trips: Sequence[FeedTrip]) -> FeedTrip:
        """A trip of the most frequent pattern, the longest among equals, with its most usual platforms and shape."""
        patterns = Counter(map(self.pattern, trips))
        kinds = Counter((trip.stops, trip.shape) for trip in trips)
        return max(
            trips,
            key=lambda trip: (
                patterns[self.pattern(trip)],
                len(trip.stops),
                trip.shape is not None,
                kinds[trip.stops, trip.shape],
                -np.nanmin(trip.minutes),
            ),
        )

    def full_length(self, sides: Sequence[Sequence[FeedTrip]]) -> list[FeedTrip]:
        """For each direction a trip of its whole length; of two directions, such that their ends meet if any do."""

        def merit(choice: tuple[tuple[FeedTrip, bool], ...]) -> tuple[int, ...]:
            trips = [trip for trip, _ in choice]
            apart = [self.km_apart(trips[0].stops[end], trips[-1].stops[-1 - end]) for end in (0, -1)]
            far = sum(km > FAR_ENDS_KM for km in apart) if trips[1:] else 0
            return -far, sum(usual for _, usual in choice), sum(len(trip.stops) for trip in trips)

        return [trip for trip, _ in max(product(*map(self._candidates, sides)), key=merit)]

    def _candidates(self, trips: Sequence[FeedTrip]) -> list[tuple[FeedTrip, bool]]:
        """The commonest pattern and those of which it is a short turn, each with whether it is more than an oddity."""
        common, by_ends = self.commonest(trips), dict[tuple[str, str], list[FeedTrip]]()
        own = self.pattern(common)
        for trip in trips:
            by_ends.setdefault((self.stations[trip.stops[0]], self.stations[trip.stops[-1]]), []).append(trip)
        candidates = [(common, True)]
        for ends, alike in by_ends.items():
            trip = self.commonest(alike)
            contains = len(set(own) & set(self.pattern(trip))) >= _CONTAINED_SHARE * len(set(own))
            if ends != (own[0], own[-1]) and contains and len(trip.stops) > len(own):
                usual = len(alike) >= _USUAL_SHARE * len(trips) or len(trip.stops) >= _MUCH_LONGER * len(own)
                candidates.append((trip, usual))
        return candidates

    def runs_against(self, trip: FeedTrip, main: FeedTrip) -> bool:
        """Whether a trip passes the stops of the main one in mostly falling order."""
        apart = np.nan_to_num(km_between(self.points(trip)[:, None], self.points(main)), nan=np.inf)
        apart[np.equal.outer(self.pattern(trip), self.pattern(main))] = 0
        nearest = apart.argmin(axis=1)[np.isfinite(apart.min(axis=1))]
        return bool(np.triu(np.sign(nearest - nearest[:, None])).sum() < 0)

    def share_streets(self, trip: FeedTrip, other: FeedTrip) -> bool:
        near = km_between(self.points(trip)[:, None], self.points(other)) < SAME_PLACE_KM
        near |= np.equal.outer(self.pattern(trip), self.pattern(other))
        there_and_back = near[0, -1] and near[-1, 0]
        return bool(there_and_back or max(near.any(axis=0).mean(), near.any(axis=1).mean()) >= 1 / 3)


@lru_cache(maxsize=2**12)
def _shared(pattern: tuple[str, ...], main: tuple[str, ...]) -> tuple[tuple[int, int], ...]:
    """The positions in each of the stops that two patterns serve in the same order."""
    blocks = SequenceMatcher(None, pattern, main, autojunk=False).get_matching_blocks()
    return tuple((own + step, position + step) for own, position, size in blocks for step in range(size))


def directions(trips: list[FeedTrip], stops: Stops, log: Log) -> list[list[FeedTrip]]:
    """The trips of up and those of down."""
    if {trip.direction for trip in trips} == {"0", "1"}:
        sides = [[trip for trip in trips if trip.direction == label] for label in "01"]
        up, down = map(stops.commonest, sides)
        if stops.is_loop(up) or stops.is_loop(down):
            return sides
        if stops.runs_against(down, up):
            return _relabelled(sides, stops, log)
    main = stops.commonest(trips)
    if stops.is_loop(main):
        return [[trip for trip in trips if (trip.direction == main.direction) == same] for same in (True, False)]
    against = {key: stops.runs_against(trip, main) for key, trip in {trip.stops: trip for trip in trips}.items()}
    sides = [[trip for trip in trips if against[trip.stops] == back] for back in (False, True)]
    if not sides[1]:
        return sides
    log.note("assumed", "direction_id does not tell the two directions apart, so the order of the stops does")

    def precedence(side: list[FeedTrip]) -> tuple[object, ...]:
        typical = stops.commonest(side)
        return typical.direction or "", min(np.nanmin(trip.minutes) for trip in side), *stops.points(typical)[0]

    return sorted(sides, key=precedence)


def _relabelled(sides: list[list[FeedTrip]], stops: Stops, log: Log) -> list[list[FeedTrip]]:
    """Move each trip that follows the other direction's stops, and not its own."""
    mains = [stops.pattern(trip) for trip in stops.full_length(sides)]
    moved: list[list[FeedTrip]] = [[], []]
    for at, side in enumerate(sides):
        for trip in side:
            own, other = (len(_shared(stops.pattern(trip), main)) for main in (mains[at], mains[1 - at]))
            moved[1 - at if other > 1 and other >= 2 * own else at].append(trip)
    wrong = sum(trip.direction != str(at) for at, side in enumerate(moved) for trip in side)
    log.count("repaired", wrong, "trip", "with the other direction's direction_id, placed by the order of their stops")
    return moved


def _matched(trip: FeedTrip, main: FeedTrip, stops: Stops) -> list[tuple[int, int]]:
    """Its positions and the main pattern's. Another stand at a terminus counts as that terminus."""
    pairs = list(_shared(stops.pattern(trip), stops.pattern(main)))
    if len(pairs) > 1:
        ends = len(trip.stops) - 1, len(main.stops) - 1
        if pairs[0][0] > 0 and stops.km_apart(trip.stops[0], main.stops[0]) < SAME_PLACE_KM:
            pairs = [(0, 0), *(pair for pair in pairs if pair[1] > 0)]
        if pairs[-1][0] < ends[0] and stops.km_apart(trip.stops[-1], main.stops[-1]) < SAME_PLACE_KM:
            pairs = [*(pair for pair in pairs if pair[1] < ends[1]), ends]
    return pairs


def on_course(trips: Sequence[FeedTrip], main: FeedTrip, course: Course, stops: Stops) -> tuple[Trips, list[FeedTrip]]:
    """The times at the main pattern's stops of the trips that share two with it, and the trip of each row."""
    kinds = {trip.stops: trip for trip in trips}
    matched = {key: np.array(_matched(trip, main, stops)).T for key, trip in kinds.items()}
    straight = {key: np.nan_to_num(straight_km(stops.points(trip)), nan=1.0) for key, trip in kinds.items()}
    kept = [trip for trip in trips if matched[trip.stops].size > 2]
    minutes, (regular, within) = np.full((len(kept), len(course)), np.nan), np.zeros((2, len(kept)), dtype=bool)
    for row, trip in enumerate(kept):
        own, positions = matched[trip.stops]
        regular[row] = own[-1] - own[0] == positions[-1] - positions[0] == len(own) - 1
        within[row] = own[-1] - own[0] == len(trip.stops) - 1
        steps_km = straight[trip.stops].copy()
        if regular[row]:
            steps_km[own[:-1]] = course.km[positions[:-1]]
        times = filled_times(trip.minutes, np.concatenate([[0], np.cumsum(steps_km)]))
        span = slice(positions[0], positions[-1] + 1)
        minutes[row, span] = np.interp(course.along_km[span], course.along_km[positions], times[own])
        minutes[row, positions] = times[own]
    first: dict[object, int] = {}
    twins = np.array([first.setdefault(trip.fingerprint, row) for row, trip in enumerate(kept)], dtype=np.int64)
    ids, services = tuple(trip.trip_id for trip in kept), tuple(trip.service for trip in kept)
    return Trips(ids, services, minutes, regular, within, twins, tuple(trip.block for trip in kept)), kept
