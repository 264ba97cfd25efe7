"""Which of today's blocks a battery can run as they are: on one charge, from a depot and back. It needs no plan."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.trips.trip_case import Trip, TripCase
from podline.model.trips.trip_settings import BusType


class EnergyNeed(NamedTuple):
    """One block on one type of bus."""

    needed_kwh: float
    usable_kwh: float
    """Between `soc_min_percent` and `soc_max_percent`."""
    allowed: bool
    """Whether every trip of the block allows the type."""

    @property
    def fits(self) -> bool:
        return self.allowed and self.needed_kwh <= self.usable_kwh + TOLERANCE


@dataclass(frozen=True)
class BlockRange:
    block_id: str
    trips: tuple[Trip, ...]
    depot: str
    """The one from which the block is shortest."""
    empty_km: float
    """The pull-out, the pull-in, and the runs between trips that do not meet."""
    missing_links: int
    """Empty runs for which the links give no way. They count as 0 km, so the block needs more than is said."""
    usual: Mapping[str, EnergyNeed]
    hard: Mapping[str, EnergyNeed]
    """Both by the name of each type that has a battery."""

    @property
    def trip_km(self) -> float:
        return sum(trip.km for trip in self.trips)

    @property
    def km(self) -> float:
        return self.trip_km + self.empty_km


def block_ranges(case: TripCase) -> tuple[BlockRange, ...]:
    """For each of today's blocks, in the order in which they begin. The hard day is that of the table `hard_day`."""
    ways, hard_types = _EmptyWays(case), on_hard_day(case).settings.types
    ranges = []
    for block_id, trips in case.blocks.items():
        between = _joined(ways.way(early.destination, late.origin) for early, late in pairwise(trips))
        empty, depot = min(
            (_joined([ways.way(depot, trips[0].origin), between, ways.way(trips[-1].destination, depot)]), depot)
            for depot in case.depots
        )
        usual, hard = (_needs(types, trips, empty) for types in (case.settings.types, hard_types))
        ranges.append(BlockRange(block_id, trips, depot, empty.km, empty.missing, usual, hard))
    return tuple(ranges)


def on_hard_day(case: TripCase) -> TripCase:
    """A copy in which every battery bus uses more energy and has an aged battery, by the factors of `hard_day`."""
    day, changes = case.settings.hard_day, {}
    for name, bus in case.settings.types.items():
        if bus.battery_kwh is not None:
            changes[f"types.{name}.battery_kwh"] = bus.battery_kwh * day.battery_factor
            changes[f"types.{name}.kwh_per_km"] = bus.kwh_per_km * day.energy_factor
            changes[f"types.{name}.aux_kwh_per_minute"] = bus.aux_kwh_per_minute * day.energy_factor
    return case.with_settings(changes)


class _Way(NamedTuple):
    """Empty running. The order of the fields is that in which two ways are compared."""

    missing: int
    km: float
    minutes: int


def _joined(ways: Iterable[_Way]) -> _Way:
    parts = list(ways)
    return _Way(sum(way.missing for way in parts), sum(way.km for way in parts), sum(way.minutes for way in parts))


def _needs(types: Mapping[str, BusType], trips: Sequence[Trip], empty: _Way) -> dict[str, EnergyNeed]:
    return {
        name: EnergyNeed(
            needed_kwh=bus.kwh_used(empty.km, empty.minutes)
            + sum(bus.kwh_used(trip.km, trip.minutes, trip.energy_factor) for trip in trips),
            usable_kwh=bus.full_kwh - bus.empty_kwh,
            allowed=all(trip.allows(name) for trip in trips),
        )
        for name, bus in types.items()
        if bus.has_battery
    }


class _EmptyWays:
    """The link between two hubs or, where there is none, the shortest chain of links."""

    def __init__(self, case: TripCase) -> None:
        self._links: dict[str, dict[str, _Way]] = defaultdict(dict)
        for (origin, destination), (km, minutes) in case.deadheads.items():
            self._links[origin][destination] = _Way(0, km, minutes)
        self._chains: dict[str, dict[str, _Way]] = {}

    def way(self, origin: str, destination: str) -> _Way:
        if origin == destination:
            return _Way(0, 0.0, 0)
        if destination in self._links[origin]:
            return self._links[origin][destination]
        if origin not in self._chains:
            self._chains[origin] = self._dijkstra(origin)
        return self._chains[origin].get(destination, _Way(1, 0.0, 0))

    def _dijkstra(self, origin: str) -> dict[str, _Way]:
        reached: dict[str, _Way] = {}
        frontier = [(0.0, 0, origin)]
        while frontier:
            km, minutes, hub = heapq.heappop(frontier)
            if hub not in reached:
                reached[hub] = _Way(0, km, minutes)
                for following, link in self._links[hub].items():
                    if following not in reached:
                        heapq.heappush(frontier, (km + link.km, minutes + link.minutes, following))
        return reached
