"""The assumed vehicle, prices, posts and operating rules of an imported case, sized so that it has a plan."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from podline.importing.assembly.drafts import Choices
from podline.importing.assembly.hubs import Hubs
from podline.importing.log import Log
from podline.model import default_bus
from podline.model.case import Case, Heading
from podline.model.limits import MAX_COUPLED
from podline.model.reach import least_kwh
from podline.model.service import kept_trips

Figures = Mapping[str, tuple[Any, str]]
"""By dotted key: a value, and what it rests on."""

_SHORTEST_NIGHT_HOURS = 4
_FEWEST_POSTS_TO_BUY = 20
_BATTERY_MARGIN = 1.25
_VEHICLES_STANDING = 2  # of full length, for each line at a site
LAYOVER_MINUTES = 3

_LOOSER_THAN_TRIPS = (
    "--keep-timetable plans lines of units: it gives no layover on a loop or after an empty run, pays no driver for "
    "standing at a stop, does not require each bus to be charged before it leaves the next morning, and exports "
    "without the feed's own ids. --trips does all of these"
)

_OPERATING_RULES: Figures = {
    "operations.turn_minutes": (3, "the least time to turn; a loop and a trip after an empty run need no turn"),
    "operations.repeated_turns": (False, "units stand, rather than circle"),
    "operations.min_charge_minutes": (3, "so that a charge is no quicker than the layover"),
    "costs.per_vehicle_minute": (default_bus.DRIVER_PER_MINUTE, "a driver or attendant at 25 an hour"),
    "costs.per_deadhead_minute": (default_bus.DRIVER_PER_MINUTE, "the same driver on an empty run"),
    "costs.per_ended_trip": (10, "the forced change of a few riders, at about a quarter of an hour each"),
    "night.recharge": (True, "every unit is refilled where it ends the day"),
}


# Today's trips need not obey these, so a kept timetable goes without.
_FREE_TIMETABLE_RULES: Figures = {
    "operations.layover_minutes": (LAYOVER_MINUTES, "a rest after every trip, on a loop and before an empty run too"),
}
_MODULAR_RULES: Figures = {
    "unit.max_charge_kw": (80, "the most that a pod on the market takes"),
    "costs.per_uncoupling": (1, "about two minutes of an attendant's time to part a unit and move it"),
}


@dataclass(frozen=True)
class _Vehicle:
    text: str
    figures: Figures
    night_post: Mapping[str, int]
    fast_post: Mapping[str, int]


_UNIT = _Vehicle(
    "a modular unit as in the paper",
    {},
    night_post={"power_kw": 50, "per_post": 45_000},
    fast_post={"power_kw": 80, "per_post": 80_000, "per_site": 140_000},
)
_BUS = _Vehicle(
    "a 12 m battery bus, since the timetable is kept and no riders are given",
    {
        **{f"unit.{key}": (value, "") for key, value in default_bus.UNIT_SETTINGS.items()},
        "costs.per_unit": (default_bus.PRICE, "a 12 m battery bus"),
        "costs.capital_days": (default_bus.CAPITAL_DAYS, f"{default_bus.CAPITAL_DAYS // 365} years"),
        "costs.per_running_minute": (default_bus.UPKEEP_PER_MINUTE, "upkeep, without the driver"),
    },
    night_post=default_bus.DEPOT_POST,
    fast_post=default_bus.FAST_POST,
)


def with_rules(case: Case, hubs: Hubs, choices: Choices, comments: dict[str, str], log: Log) -> Case:
    """Also says in `comments` which figures are assumed."""

    def assume(figures: Figures) -> Case:
        comments.update({key: f"Assumed: {why}." for key, (_, why) in figures.items() if why})
        return case.with_settings({key: value for key, (value, _) in figures.items()})

    vehicle = _BUS if choices.keep_timetable and not case.demand and not choices.paper_model else _UNIT
    comments["unit"] = f"Assumed, all of this table: {vehicle.text}."
    comments["operations"] = comments["costs"] = "Assumed, all of this table."
    if "days_per_year" in case.settings.about.model_fields_set:
        comments["about.days_per_year"] = "Assumed: the days on which the feed runs this service, over a year."
    case = assume(vehicle.figures)
    if not choices.paper_model:
        case = assume(_OPERATING_RULES)
        case = assume(_night(case))
        if not choices.keep_timetable:
            case = assume(_FREE_TIMETABLE_RULES)
        if vehicle is _UNIT:
            case = assume(_MODULAR_RULES)
        if vehicle is _BUS:
            case = assume({"costs.per_ended_trip": (0, "a trip that is scheduled to end short costs nothing more")})
            log.warn(_LOOSER_THAN_TRIPS)
        log.note(
            "assumed",
            f"the vehicle is {vehicle.text}; it has a crew, a layover of 3 minutes and a night on the post, "
            f"{'' if vehicle is _BUS else 'ended trips have a price, '}and every post must be bought. "
            "case.toml marks each figure; --paper-model leaves these rules out",
        )
    if choices.keep_timetable or not choices.paper_model:
        case = assume(_large_enough(case, hubs, log))
    changes: dict[str, object] = {}
    for hub in hubs.all:
        own: dict[str, object] = {} if hub.is_depot == hub.is_end else {"depot": hub.is_depot}
        if not hub.is_depot and (hub.starts_trips or not choices.paper_model):
            own["can_wait"] = True
        if not choices.paper_model:
            most = _night_posts(case, hubs, vehicle) if hub.is_depot else 1 + len(hub.along_km)
            own |= {"posts": 0, "max_posts": most, **(vehicle.night_post if hub.is_depot else vehicle.fast_post)}
        if not (hub.is_depot or choices.paper_model or choices.keep_timetable):
            own["spaces"] = _VEHICLES_STANDING * case.settings.unit.max_coupled * max(1, len(hub.along_km))
            comments[f"hubs.{hub.name}.spaces"] = f"Assumed: room for {_VEHICLES_STANDING} full vehicles of each line."
        changes |= {f"hubs.{hub.name}.{key}": value for key, value in own.items()}
        comments[f"hubs.{hub.name}"] = f"{hub.reason}\nAssumed: its posts, their power and their prices."
    return case.with_settings(changes)


def _night(case: Case) -> Figures:
    if case.night_hours >= _SHORTEST_NIGHT_HOURS:
        return {}
    return {"night.hours": (_SHORTEST_NIGHT_HOURS, "the line hardly rests, so units take their night in turns")}


def _trip_kwh(case: Case, hubs: Hubs) -> dict[Heading, float]:
    """By line and direction: at least what a unit needs to come from a depot, run it all, and go back to one."""
    unit, needs = case.settings.unit, {}
    for heading, legs in case.courses.items():
        stops = case.segments[legs[0].segments.start : legs[-1].segments.stop]
        slowest = sum(max([stop.minutes_to_next, *(minutes for _, minutes in stop.running_times)]) for stop in stops)
        at_hubs = {hub for leg in legs for hub in (leg.origin, leg.destination)}
        way = max(map(hubs.way_home, at_hubs), key=lambda link: link.km)
        km, minutes = sum(leg.km for leg in legs) + 2 * way.km, slowest + len(legs) + 2 * way.minutes
        needs[heading] = unit.kwh_per_km * km + unit.aux_kwh_per_minute * minutes
    return needs


def _large_enough(case: Case, hubs: Hubs, log: Log) -> Figures:
    unit, figures = case.settings.unit, dict[str, tuple[Any, str]]()
    empty_runs = [deadhead.kwh for deadhead in case.deadheads.values()]
    needed = _BATTERY_MARGIN * max([*_trip_kwh(case, hubs).values(), *empty_runs])
    if needed > (usable := unit.full_kwh - unit.empty_kwh):
        battery = math.ceil(unit.battery_kwh * needed / usable / 10) * 10
        figures["unit.battery_kwh"] = (
            battery,
            f"raised from {unit.battery_kwh:g}, so that a unit can run the longest trip",
        )
        log.warn(f"the assumed battery was raised to {battery} kWh for the longest trip; --site adds a place to charge")
    leaving = Counter(
        cell
        for trip in kept_trips(case)
        for leg, start in trip.runs
        for cell in zip(leg.segments, case.run(leg, start).served_steps, strict=True)
    )
    if (most := max(leaving.values(), default=0)) > unit.max_coupled:
        figures["unit.max_coupled"] = min(most, MAX_COUPLED), "so many of today's trips leave one stop in one minute"
    return figures


def _night_posts(case: Case, hubs: Hubs, vehicle: _Vehicle) -> int:
    """Enough for one depot to refill a unit of its own for every trip of today, or for every load of riders."""
    needs, trips = _trip_kwh(case, hubs), Counter((trip.line, trip.direction) for trip in case.departures)
    kwh, riders = 0.0, case.grid.nominal.sum(axis=1)
    for heading, legs in case.courses.items():
        loads = riders[legs[0].segments.start : legs[-1].segments.stop].max() / case.settings.unit.capacity
        kwh += max(trips[heading] * needs[heading], 2 * loads * sum(least_kwh(case, leg) for leg in legs))
    return max(_FEWEST_POSTS_TO_BUY, math.ceil(kwh / (vehicle.night_post["power_kw"] * case.night_hours)))
