"""The baseline that modular units have to beat: today's timetable, run by conventional battery buses."""

import math
from collections import Counter
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from podline.analysis.simulation.courses import courses_of, heading_of
from podline.model import default_bus
from podline.model.case import Case
from podline.model.demand import DepartureRow
from podline.model.errors import InputError
from podline.model.line import Line
from podline.model.reach import start_steps
from podline.model.service import KeptTrip, kept_trips

# A depot may get this many posts for each bus on the road at the peak, which leaves room for those that stand by.
_POSTS_PER_PEAK_BUS = 2
# A bus's upkeep as a multiple of a unit's.
_UPKEEP_FACTOR = 2


@dataclass(frozen=True)
class Bus:
    """A 12-metre battery bus."""

    capacity: float = default_bus.CAPACITY
    battery_kwh: float = default_bus.BATTERY_KWH
    kwh_per_km: float = default_bus.KWH_PER_KM
    """Heating and all else included."""
    price: float = default_bus.PRICE
    running_cost: float | None = None
    """For a minute, without the crew."""
    charger_kw: float = default_bus.DEPOT_POST_KW
    """The least power of a post built for it."""
    capital_days: float | None = None
    """Over which it and its posts are written off; the case's if left out."""

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value, may_be_free = getattr(self, name), name in ("price", "running_cost")
            if value is not None and not (0 < value < math.inf or (may_be_free and value == 0)):
                raise InputError(f"bus_{name} must be {'0 or more' if may_be_free else 'above 0'}, not {value:g}")

    def running_cost_in(self, case: Case) -> float:
        """If none is given, it follows a unit's. In a case that prices no crew apart, that may be mostly the driver."""
        costs = case.settings.costs
        if self.running_cost is not None:
            return self.running_cost
        return costs.per_running_minute * (_UPKEEP_FACTOR if costs.per_vehicle_minute else 1)


class BusService(NamedTuple):
    case: Case
    """It has no demand, or the solver would add trips for the riders and the timetable would not be today's."""
    notes: tuple[str, ...]
    """Where it departs from the timetable."""


def bus_service(case: Case, bus: Bus) -> BusService:
    """The case with buses in place of units. Crews, energy prices, hubs, the day and the night stay as they are."""
    departures = _between_hubs(case)
    lengthened = sum(new != old for new, old in zip(departures, case.departures, strict=True))
    first, *others = (_without_stated_energy(line) for line in case.lines)
    bare = replace(case, line=first, other_lines=tuple(others), demand=(), flows=(), headways=(), departures=departures)
    timetabled = bare.with_settings({"operations.keep_timetable": True, "fleet": {}, "uncertainty": {}})
    reach = start_steps(timetabled)
    trips = [trip for trip in kept_trips(timetabled) if all(start in reach[leg] for leg, start in trip.runs)]
    changes = _bus_settings(timetabled, bus, trips) | _charger_settings(timetabled, bus, trips)

    notes, horizon = [], case.settings.horizon
    if dropped := len(departures) - len(trips):
        notes.append(
            f"The buses leave out {dropped:,} of today's {len(departures):,} trips, which cannot be run in a day that "
            f"starts at a depot at {horizon.start} and ends at one by {horizon.clock(case.steps)}."
        )
    if lengthened:
        notes.append(f"Of today's trips, {lengthened:,} start or end between hubs, and are lengthened to the next hub.")
    kept = replace(timetabled, departures=tuple(trip.departure for trip in trips))
    return BusService(kept.with_settings(changes), tuple(notes))


def _without_stated_energy(line: Line) -> Line:
    """The energy that a case states for a segment is a unit's, and far too little for a bus."""
    return Line(*(tuple(replace(stop, kwh_to_next=None) for stop in stops) for stops in (line.up, line.down)))


def _between_hubs(case: Case) -> tuple[DepartureRow, ...]:
    """Each trip from the last hub before it to the first after it, passing its own first stop at the same time."""
    courses, departures = courses_of(case), []
    for trip in case.departures:
        course = courses[heading_of(case, trip.line, trip.direction)]
        (first, last), minute, stops = course.positions(trip.from_seq, trip.to_seq), trip.minute, course.stops
        while not stops[first].hub:
            first -= 1
            minute -= stops[first].minutes_at(minute)
        while not stops[last].hub:
            last += 1
        departures.append(trip._replace(from_seq=stops[first].seq, to_seq=stops[last].seq, minute=minute))
    return tuple(departures)


def _bus_settings(case: Case, bus: Bus, trips: list[KeptTrip]) -> dict[str, object]:
    costs, running = case.settings.costs, bus.running_cost_in(case)
    leaving = Counter(
        cell
        for trip in trips
        for leg, start in trip.runs
        for cell in zip(leg.segments, case.run(leg, start).served_steps, strict=True)
    )
    together = max(leaving.values(), default=1)
    changes: dict[str, object] = {
        "unit.capacity": bus.capacity,
        "unit.max_coupled": together,
        "unit.battery_kwh": bus.battery_kwh,
        "unit.kwh_per_km": bus.kwh_per_km,
        "unit.aux_kwh_per_minute": 0,
        "unit.soc_min_percent": default_bus.SOC_MIN_PERCENT,
        "unit.soc_max_percent": default_bus.SOC_MAX_PERCENT,
        "costs.per_unit": bus.price,
        "costs.capital_days": bus.capital_days or costs.capital_days,
        "costs.per_running_minute": running,
    }
    if together > 1:
        # Buses that leave in one step are one vehicle to the model, but each has its own driver.
        changes |= {"costs.per_running_minute": running + costs.per_vehicle_minute, "costs.per_vehicle_minute": 0}
    return changes


def _charger_settings(case: Case, bus: Bus, trips: list[KeptTrip]) -> dict[str, object]:
    """Posts yet to be built get the bus's power at the same price for a kW, and a depot may get all that it needs."""
    on_the_road = Counter(
        step for trip in trips for leg, start in trip.runs for step in range(start, case.run(leg, start).end)
    )
    enough = _POSTS_PER_PEAK_BUS * max(on_the_road.values(), default=0)
    changes: dict[str, object] = {}
    for name, station in case.stations.items():
        changes[f"hubs.{name}.curve"] = ()  # that of a unit's battery
        if station.is_depot:
            changes[f"hubs.{name}.max_posts"] = max(station.max_posts, enough)
        if not station.posts and 0 < station.power_kw < bus.charger_kw:
            changes[f"hubs.{name}.power_kw"] = bus.charger_kw
            changes[f"hubs.{name}.per_post"] = station.per_post * bus.charger_kw / station.power_kw
    return changes
