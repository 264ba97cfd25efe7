"""A case of trips. Times are whole minutes from the midnight that begins the service day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from podline.model.line import Link
from podline.model.trips.trip_settings import TripHub, TripSettings

DAY_MINUTES = 1440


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


@dataclass(frozen=True)
class TripCase:
    """A timetable whose buses are to be planned. It never changes; `with_settings` gives a changed copy."""

    settings: TripSettings
    trips: tuple[Trip, ...] = field(repr=False)
    links: tuple[Link, ...] = field(default=(), repr=False)
    """As given: each holds both ways, unless the way back has its own."""
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict, repr=False, kw_only=True)
    """By hub: its latitude and longitude, where they are known."""
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    """What the reader of the files guessed or left out."""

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
