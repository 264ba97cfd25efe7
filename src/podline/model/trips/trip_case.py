"""A case of trips. Times are whole minutes from the midnight that begins the service day."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from podline.model.arrays import TOLERANCE, Floats
from podline.model.clock import clock_minutes, clock_text
from podline.model.errors import InputError, did_you_mean
from podline.model.line import Link
from podline.model.settings import SettingError
from podline.model.trips.trip_settings import TripHub, TripSettings, changed_trip_settings

DAY_MINUTES = 1440
MAX_TRIPS = 50_000
MAX_TRIP_HUBS = 2000
_LIMITS = {"trips": MAX_TRIPS, "hubs": MAX_TRIP_HUBS, "types": 16}


def whole_minutes(minutes: float) -> int:
    """Rounded up."""
    return math.ceil(minutes - TOLERANCE)


def day_clock(minute: int) -> str:
    """A time of the service day, such as `25:10`, or `-00:20` for twenty minutes before it begins."""
    return f"-{clock_text(-minute)}" if minute < 0 else clock_text(minute)


@dataclass(frozen=True)
class Trip:
    """One row of `trips.csv`."""

    trip_id: str
    route: str
    origin: str
    destination: str
    start: int
    end: int
    """At least a minute after the start."""
    km: float
    block_id: str = ""
    """Today's."""
    types: tuple[str, ...] = ()
    """Those that may run it; all if empty."""
    layover: float | None = None
    """In minutes; None leaves it to `operations`."""
    energy_factor: float = 1.0
    feed_trip_id: str = ""
    """Its id in the agency's feed, where that is not `trip_id`."""

    @property
    def minutes(self) -> int:
        return self.end - self.start

    def allows(self, bus_type: str) -> bool:
        return not self.types or bus_type in self.types


@dataclass(frozen=True)
class TripCase:
    """A timetable whose buses are to be planned. It never changes; `with_settings` gives a changed copy."""

    settings: TripSettings
    trips: tuple[Trip, ...] = field(repr=False)
    links: tuple[Link, ...] = field(default=(), repr=False)
    """As given: each holds both ways, unless the way back has its own."""
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict, repr=False, kw_only=True)
    """By hub: its latitude and longitude, where they are known."""
    hub_names: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    """By hub: what people call it, where that is not the hub's own name."""
    folder: Path | None = field(default=None, repr=False, compare=False, kw_only=True)
    """Where it was read from. An imported case keeps the agency's feed there."""
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    """What the reader of the files guessed or left out."""

    def __post_init__(self) -> None:
        settings = self.settings
        counts = {"trips": len(self.trips), "hubs": len(self.hubs), "types": len(settings.types)}
        for word, limit in _LIMITS.items():
            if counts[word] > limit:
                raise InputError(f"{counts[word]:,} {word} are more than the limit of {limit:,}")
        if not settings.types:
            raise SettingError("types: there is no type of bus; add a table such as [types.bus]", ("types",))
        for name in settings.hubs:
            if name not in self.hubs:
                hint = did_you_mean(name, list(self.hubs)) if self.hubs else ""
                raise SettingError(f"hubs.{name}: no trip or link has this hub. {hint}".strip(), ("hubs", name))
        if not self.depots:
            raise SettingError("hubs: none has depot = true, so buses have nowhere to start the day", ("hubs",))
        self._refuse_unclear_rows()

    def _refuse_unclear_rows(self) -> None:
        if len(self.trips_by_id) < len(self.trips):
            [(repeated, _)] = Counter(trip.trip_id for trip in self.trips).most_common(1)
            raise InputError(f"trip '{repeated}' stands twice")
        for trip in self.trips:
            numbers = trip.km, trip.energy_factor, trip.layover or 0
            if trip.end <= trip.start or not all(0 <= number < math.inf for number in numbers):
                raise InputError(f"{trip}: needs an end after its start, and numbers that are finite and not negative")
            for name in trip.types:
                if name not in self.settings.types:
                    hint = did_you_mean(name, self.settings.types)
                    raise InputError(f"trip '{trip.trip_id}' names the type '{name}', which the case lacks. {hint}")
        for link in self.links:
            if link.origin == link.destination or not (0 <= link.km < math.inf and 0 <= link.minutes < math.inf):
                raise InputError(f"{link}: needs two hubs, and numbers that are finite and not negative")

    def with_settings(self, changes: Mapping[str, object]) -> "TripCase":
        """A copy with other values for keys of `case.toml`, as in `{"types.*.kwh_per_km": 1.4}`."""
        return replace(self, settings=changed_trip_settings(self.settings, changes))

    @property
    def name(self) -> str:
        return self.settings.name

    @cached_property
    def hubs(self) -> dict[str, TripHub]:
        """Every hub that a trip or a link names, with its settings."""
        of_trips = (hub for trip in self.trips for hub in (trip.origin, trip.destination))
        of_links = (hub for link in self.links for hub in (link.origin, link.destination))
        unset = TripHub()
        return {name: self.settings.hubs.get(name, unset) for name in dict.fromkeys([*of_trips, *of_links])}

    @cached_property
    def depots(self) -> tuple[str, ...]:
        return tuple(name for name, hub in self.hubs.items() if hub.depot)

    @cached_property
    def trips_by_id(self) -> dict[str, Trip]:
        return {trip.trip_id: trip for trip in self.trips}

    @cached_property
    def blocks(self) -> dict[str, tuple[Trip, ...]]:
        """Today's, by id, each in the order of time. Trips without a `block_id` are in none."""
        blocks: dict[str, list[Trip]] = {}
        for trip in sorted(self.trips, key=lambda trip: (trip.start, trip.end)):
            if trip.block_id:
                blocks.setdefault(trip.block_id, []).append(trip)
        return {name: tuple(trips) for name, trips in blocks.items()}

    @cached_property
    def deadheads(self) -> dict[tuple[str, str], tuple[float, int]]:
        """By (origin, destination): the km and whole minutes of every empty run that a bus may make."""
        given = {link[:2]: (link.km, max(1, whole_minutes(link.minutes))) for link in self.links}
        return {(destination, origin): run for (origin, destination), run in given.items()} | given

    @cached_property
    def kwh_prices(self) -> Floats:
        """By minute of the clock."""
        costs = self.settings.costs
        prices = np.full(DAY_MINUTES, costs.per_kwh, dtype=float)
        for clock, price in costs.tariff:
            prices[clock_minutes(clock) :] = price
        return prices

    def layover_minutes(self, trip: Trip) -> int:
        """The least time from the trip's end to its bus's next trip or deadhead."""
        if trip.layover is not None:
            return whole_minutes(trip.layover)
        operations = self.settings.operations
        return whole_minutes(max(operations.layover_minutes, operations.layover_percent * trip.minutes / 100))

    def hub_name(self, hub: str) -> str:
        """For people."""
        return self.hub_names.get(hub, hub)
