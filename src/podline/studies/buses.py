"""A case with conventional battery buses in place of its units: on today's timetable, or free to choose their own."""

import math
from collections import Counter
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from podline.analysis.simulation.courses import courses_of, heading_of
from podline.model import default_bus
from podline.model.case import Case
from podline.model.demand import DepartureRow
from podline.model.errors import InputError
from podline.model.limits import MAX_COUPLED
from podline.model.line import Line
from podline.model.reach import start_steps
from podline.model.service import KeptTrip, kept_trips

# A depot may get this many posts for each bus on the road at the peak, which leaves room for those that stand by.
_POSTS_PER_PEAK_BUS = 2
# Free buses get depot posts enough for this headway even where the riders would fit into fewer.
_SHORT_HEADWAY_MINUTES = 5
_MAY_BE_ZERO = ("price", "running_cost", "crew_cost")


@dataclass(frozen=True)
class Bus:
    """A battery bus; by default one of 12 metres. No figure follows the units', so that a change in those is fair."""

    capacity: float = default_bus.CAPACITY
    battery_kwh: float = default_bus.BATTERY_KWH
    kwh_per_km: float = default_bus.KWH_PER_KM
    """Heating and all else included."""
    price: float = default_bus.PRICE
    running_cost: float = default_bus.UPKEEP_PER_MINUTE
    """For a minute, without the crew."""
    charger_kw: float = default_bus.DEPOT_POST_KW
    """The least power of a post built for it."""
    capital_days: float | None = None
    """Over which it and its posts are written off; the case's if left out."""
    crew_cost: float = default_bus.DRIVER_PER_MINUTE
    """For a minute."""

    def with_figures(self, kind: str, **figures: object) -> "Bus":
        """A copy with those of the figures that are not None. Errors call the bus `kind`."""
        given = {}
        for name, value in figures.items():
            if value is None:
                continue
            may_be_zero = name in _MAY_BE_ZERO
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise InputError(f"{kind}_{name} must be a number, not {value!r}")
            if not (0 < value < math.inf or (may_be_zero and value == 0)):
                raise InputError(f"{kind}_{name} must be {'0 or more' if may_be_zero else 'above 0'}, not {value:g}")
            given[name] = value
        return replace(self, **given)

    def midibus(self) -> "Bus":
        """Scaled from this bus, so that its figures are in the same money and for the same climate."""
        shares = default_bus.MIDIBUS_SHARES
        return replace(self, **{name: round(getattr(self, name) * share, 6) for name, share in shares.items()})


BUS_FIGURES = tuple(each.name for each in fields(Bus))


class BusService(NamedTuple):
    case: Case
    """It has no demand, or the solver would add trips for the riders and the timetable would not be today's."""
    notes: tuple[str, ...]
    """Where it departs from the timetable."""


def bus_service(case: Case, bus: Bus) -> BusService:
    """Today's timetable on these buses. Energy prices, hubs, the day and the night stay as they are."""
    departures = _between_hubs(case)
    lengthened = sum(new != old for new, old in zip(departures, case.departures, strict=True))
    bare = replace(_without_units_figures(case), demand=(), flows=(), headways=(), departures=departures)
    # A bus may need a run of its own to get into place.
    rules = {"operations.keep_timetable": True, "operations.extra_trips": True, "uncertainty": {}}
    timetabled = bare.with_settings(rules)
    reach = start_steps(timetabled)
    trips = [trip for trip in kept_trips(timetabled) if all(start in reach[leg] for leg, start in trip.runs)]

    notes, horizon = [], case.settings.horizon
    if dropped := len(departures) - len(trips):
        notes.append(
            f"The buses leave out {dropped:,} of today's {len(departures):,} trips, which cannot be run in a day that "
            f"starts at a depot at {horizon.start} and ends at one by {horizon.clock(case.steps)}."
        )
    if lengthened:
        notes.append(f"Of today's trips, {lengthened:,} start or end between hubs, and are lengthened to the next hub.")
    kept = replace(timetabled, departures=tuple(trip.departure for trip in trips))
    changes = _bus_settings(kept, bus, _most_leaving(kept, trips))
    changes |= _charger_settings(kept, bus, _most_on_the_road(kept, trips))
    return BusService(kept.with_settings(changes), tuple(notes))


def retimed_case(case: Case, bus: Bus) -> Case:
    """These buses with the units' freedom: the same riders, weights, headways and hubs, and a timetable to choose."""
    case = _without_units_figures(case)
    trips, step_minutes = list(kept_trips(case)), case.settings.horizon.step_minutes
    buses_a_step = (case.grid.nominal + case.grid.deviation).max(axis=1) / bus.capacity
    at_the_peak = sum(
        max(float(buses_a_step[leg.segments].max()), step_minutes / _SHORT_HEADWAY_MINUTES) * case.run(leg, 0).end
        for leg in case.legs
    )
    together = max(_most_leaving(case, trips), min(math.ceil(buses_a_step.max()), MAX_COUPLED))
    changes = _bus_settings(case, bus, together)
    changes |= _charger_settings(case, bus, max(math.ceil(at_the_peak), _most_on_the_road(case, trips)))
    return case.with_settings(changes)


def _without_units_figures(case: Case) -> Case:
    """The energy stated for a segment, the limits of the fleet and the most charging power are those of units."""

    def plain(line: Line) -> Line:
        return Line(*(tuple(replace(stop, kwh_to_next=None) for stop in stops) for stops in (line.up, line.down)))

    first, *others = map(plain, case.lines)
    return replace(case, line=first, other_lines=tuple(others)).with_settings({"fleet": {}, "unit.max_charge_kw": None})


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


def _most_leaving(case: Case, trips: list[KeptTrip]) -> int:
    """From one stop in one step, and at least one."""
    leaving = Counter(
        cell
        for trip in trips
        for leg, start in trip.runs
        for cell in zip(leg.segments, case.run(leg, start).served_steps, strict=True)
    )
    return max(leaving.values(), default=1)


def _most_on_the_road(case: Case, trips: list[KeptTrip]) -> int:
    running = Counter(
        step for trip in trips for leg, start in trip.runs for step in range(start, case.run(leg, start).end)
    )
    return max(running.values(), default=0)


def crew_settings(case: Case, per_minute: float) -> dict[str, object]:
    """A crew at that price. Empty runs have one if the case gives them one."""
    on_empty_runs = per_minute if case.settings.costs.per_deadhead_minute else 0
    return {"costs.per_vehicle_minute": per_minute, "costs.per_deadhead_minute": on_empty_runs}


def _bus_settings(case: Case, bus: Bus, together: int) -> dict[str, object]:
    """`together` is how many buses may leave one stop in one step."""
    changes: dict[str, object] = {
        "unit.capacity": bus.capacity,
        "unit.max_coupled": together,
        "unit.battery_kwh": bus.battery_kwh,
        "unit.kwh_per_km": bus.kwh_per_km,
        "unit.aux_kwh_per_minute": 0,
        "unit.soc_min_percent": default_bus.SOC_MIN_PERCENT,
        "unit.soc_max_percent": default_bus.SOC_MAX_PERCENT,
        "costs.per_unit": bus.price,
        "costs.capital_days": bus.capital_days or case.settings.costs.capital_days,
        "costs.per_running_minute": bus.running_cost,
        "costs.per_uncoupling": 0,
    }
    if together == 1:
        return changes | crew_settings(case, bus.crew_cost)
    # Buses that leave in one step are one vehicle to the model, but each has its own driver.
    return changes | crew_settings(case, 0) | {"costs.per_running_minute": bus.running_cost + bus.crew_cost}


def _charger_settings(case: Case, bus: Bus, peak_buses: int) -> dict[str, object]:
    """Posts yet to be built get the bus's power, and a depot may get all that it needs."""
    usual_price = default_bus.DEPOT_POST["per_post"] * bus.charger_kw / default_bus.DEPOT_POST_KW
    changes: dict[str, object] = {}
    for name, hub in case.hubs_by_name.items():
        changes[f"hubs.{name}.curve"] = ()  # that of a unit's battery
        if hub.is_depot:
            changes[f"hubs.{name}.max_posts"] = max(hub.max_posts, _POSTS_PER_PEAK_BUS * peak_buses)
        if not hub.posts and 0 < hub.power_kw < bus.charger_kw:
            price = hub.per_post * bus.charger_kw / hub.power_kw
            if hub.is_depot:
                # A slow post is dear for its power. A bus operator would not buy twenty of them in place of one.
                price = min(price, max(hub.per_post, usual_price * bus.price / default_bus.PRICE))
            changes |= {f"hubs.{name}.power_kw": bus.charger_kw, f"hubs.{name}.per_post": price}
    return changes
