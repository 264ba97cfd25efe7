"""What is wrong or surprising in a case as a whole, though each row of it is valid."""

import math
from collections.abc import Iterator
from difflib import get_close_matches

from podline.formats.headers import header_key
from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.reach import least_kwh_between, start_steps


def refuse_overlong_legs(case: Case, place: str) -> None:
    """Raise if a leg needs more than a full battery whenever it is run."""
    unit = case.settings.unit
    usable_kwh = unit.full_kwh - unit.empty_kwh
    for leg in case.legs:
        if all(case.run(leg, start).kwh > usable_kwh + TOLERANCE for start in range(case.steps)):
            needed_kwh = min(case.run(leg, start).kwh for start in range(case.steps))
            raise InputError(
                f"{place}: the leg {case.leg_text(leg)} ({leg.km:.1f} km) needs "
                f"{needed_kwh:.2f} kWh, but a full battery gives {usable_kwh:.2f} kWh between "
                f"{unit.soc_max_percent:g} % and {unit.soc_min_percent:g} %; add a site on it or raise unit.battery_kwh"
            )


def network_warnings(case: Case) -> list[str]:
    warnings, on_lines = [], [hub for line in case.lines for hub in line.hubs]
    for hub in case.hubs:
        if hub not in on_lines and hub not in case.settings.hubs:
            near = "".join(f". Did you mean '{name}'?" for name in get_close_matches(hub, on_lines, 1, 0.75))
            warnings.append(
                f"only a link names the hub '{hub}', so it is a charging yard; a garage needs depot = true "
                f"in its table of case.toml{near}"
            )
    warnings += [*_twin_hubs(case), *_unreachable_lines(case)]
    if case.settings.operations.keep_timetable and not case.departures:
        warnings.append("operations.keep_timetable has no effect, since the case has no trips in departures.csv")
    if not (case.settings.operations.extra_trips or case.settings.operations.keep_timetable):
        warnings.append("operations.extra_trips has no effect while operations.keep_timetable is false")
    for depot in case.depots:
        if depot in case.settings.hubs and case.settings.hubs[depot].spaces is not None:
            warnings.append(f"hubs.{depot}.spaces has no effect, since a depot has room for every unit")
    night = case.settings.night
    if not night.recharge and (night.per_kwh is not None or night.hours is not None):
        warnings.append("the night's price and hours have no effect while night.recharge is false")
    return warnings


def _twin_hubs(case: Case) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for hub in case.hubs if case.other_lines or case.links else ():
        if (first := spellings.setdefault(header_key(hub) or hub, hub)) != hub:
            yield f"the hubs {first!r} and {hub!r} count as two places; spell them alike if they are one"


def _unreachable_lines(case: Case) -> Iterator[str]:
    between = least_kwh_between(case)
    for line in case.lines:
        name, (first, last) = f"line '{line.name}'" if line.name else "the line", line.depots
        if math.isinf(between[last, first]):
            yield f"no unit can run {name}, since no line or link leads back from '{last}' to '{first}'"
        elif all(math.isinf(between[depot, first] + between[last, depot]) for depot in case.depots):
            yield f"no unit can run {name}, since no line or link leads to it from a depot and back"


def demand_warnings(case: Case) -> list[str]:
    warnings, horizon, nominal = [], case.settings.horizon, case.grid.nominal
    outside = sum(row.passengers for row in case.demand) - nominal.sum()
    if outside >= 0.005:
        warnings.append(
            f"{_amount(outside)} segment-passengers lie outside the horizon, {horizon.start} to "
            f"{horizon.clock(case.steps)}, and are left out"
        )
    last_steps = last_served_steps(case) if case.demand else []
    stranded = sum(nominal[segment, last + 1 :].sum() for segment, last in enumerate(last_steps))
    if stranded >= 0.005:
        warnings.append(
            f"{_amount(stranded)} segment-passengers come when no unit can reach them and still be at a depot by "
            f"{horizon.clock(case.steps)}; they stay unserved in every plan unless horizon.end is later"
        )
    zero = [f"uncertainty.{key}" for key, budget in case.settings.uncertainty if budget == 0]
    if zero and case.grid.deviation.any():
        warnings.append(f"the deviations have no effect while {' and '.join(zero)} {'are' if zero[1:] else 'is'} 0")
    return warnings


def _amount(passengers: float) -> str:
    return f"{passengers:,.0f}" if passengers >= 100 else f"{round(passengers, 2):g}"


def last_served_steps(case: Case) -> list[int]:
    """For each segment, a step after which no unit can serve it; -1 if none ever can. Energy is left aside."""
    return [
        step
        for leg, starts in start_steps(case).items()
        for step in (case.run(leg, starts[-1]).served_steps if starts else [-1] * len(leg.segments))
    ]
