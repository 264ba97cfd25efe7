"""Why a case has no plan, where that is plain without a search.

Each test relaxes the rules, so what it finds is proven. Finding nothing proves nothing.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.least_fleet import least_fleet
from podline.model.line import Leg
from podline.model.reach import least_kwh, least_kwh_between, least_steps, start_steps
from podline.model.service import HeadwayWindows, KeptTrip, headway_windows, kept_trips


class _Required(NamedTuple):
    """One unit must run these legs without a pause, and start the first in one of these steps."""

    rule: str
    legs: tuple[Leg, ...]
    steps: range
    kwh: float
    """At least."""


def plain_obstacle(case: Case) -> str | None:
    """A sentence that names the rule, the leg and the time that make the case impossible, or None."""
    windows, trips = [each for each in headway_windows(case) if each.starts], list(kept_trips(case))
    if not windows and not trips:
        return None  # units that stand idle obey every other rule
    for each in windows:
        if not each.width:
            return f"{_headway(each)} is shorter than a step of {case.settings.horizon.step_minutes} minutes"
    required = list(_required(case, windows, trips))
    kept = _kept_units(case, trips)
    obstacles = chain(
        _out_of_time(case, required),
        _out_of_range(case, required),
        _overlong_vehicles(case, kept),
        _too_few_units(case, required[0], windows, kept),
        _too_little_energy(case, windows, kept),
        _too_few_units_between_trips(case, kept),
    )
    return next(obstacles, None)


def _headway(windows: HeadwayWindows) -> str:
    rule = windows.rule
    return f"the headway of {rule.minutes:g} minutes from {clock_text(rule.start)} to {clock_text(rule.end)}"


def _required(case: Case, windows: list[HeadwayWindows], trips: list[KeptTrip]) -> Iterator[_Required]:
    for each in windows:
        # The windows between are no harder to reach than these.
        for first in each.starts[0], each.starts[-1]:
            yield _Required(_headway(each), (each.leg,), range(first, first + each.width), least_kwh(case, each.leg))
    for trip in trips:
        rule = f"the kept trip of {clock_text(trip.departure.minute)}"
        for runs in (*zip(trip.runs), *pairwise(trip.runs)):
            kwh = sum(case.run(*run).kwh for run in runs)
            yield _Required(rule, tuple(leg for leg, _ in runs), range(runs[0][1], runs[0][1] + 1), kwh)


def _need(case: Case, required: _Required) -> str:
    clock, steps, (leg, *onward) = case.settings.horizon.clock, required.steps, required.legs
    when = f"at {clock(steps[0])}" if len(steps) == 1 else f"between {clock(steps[0])} and {clock(steps[-1])}"
    then = "".join(f" and run straight on to '{after.destination}'" for after in onward)
    return f"{required.rule} needs a unit to start the leg {case.leg_text(leg)} {when}{then}"


def _out_of_time(case: Case, required: list[_Required]) -> Iterator[str]:
    clock, starts = case.settings.horizon.clock, start_steps(case)
    for each in required:
        possible = starts[each.legs[0]]
        if each.steps[-1] < 0:
            cause = f"the day begins at {clock(0)}; set horizon.start earlier"
        elif each.steps[0] >= case.steps:
            cause = f"the day ends at {clock(case.steps)}; set horizon.end later"
        elif possible.start >= case.steps:
            cause = "no unit can get there from a depot within the day"
        elif not possible:
            cause = f"no unit can run it and be back at a depot by {clock(case.steps)}"
        elif each.steps[-1] < possible[0]:
            cause = f"none can be there before {clock(possible[0])}; set horizon.start earlier"
        elif each.steps[0] > possible[-1]:
            cause = f"none that starts after {clock(possible[-1])} is at a depot by {clock(case.steps)}"
            cause += "; set horizon.end later"
        else:
            continue
        yield f"{_need(case, each)}, but {cause}"


def _out_of_range(case: Case, required: list[_Required]) -> Iterator[str]:
    usable = case.settings.unit.full_kwh - case.settings.unit.empty_kwh
    between = least_kwh_between(case)
    chargers = [hub for hub, spec in case.hubs_by_name.items() if spec.most_posts and spec.power_kw]
    havens = {*chargers, *case.depots}
    there = {hub: min(between[haven, hub] for haven in havens) for hub in case.hubs}
    away = {hub: min(between[hub, haven] for haven in havens) for hub in case.hubs}
    # Where a depot can have no post, a unit must come home full.
    can_end_full = any(between[charger, depot] <= TOLERANCE for charger in chargers for depot in case.depots)
    for each in required:
        origin, destination = each.legs[0].origin, each.legs[-1].destination
        in_all = there[origin] + each.kwh + away[destination]
        if math.isinf(between[destination, origin]):
            cause = f"no line or link leads back to '{origin}', and each depot must end the day with its units"
        elif each.kwh > usable + TOLERANCE:
            cause = f"that takes {each.kwh:.2f} kWh, and a full battery gives {usable:.2f}"
        elif in_all > usable + TOLERANCE:
            cause = f"with the way from the nearest depot or post and on to the next, that takes {in_all:.2f} kWh"
            cause += f", and a full battery gives {usable:.2f}"
        elif case.settings.night.recharge and each.kwh > 3 * TOLERANCE and not can_end_full:
            cause = "night.recharge cannot refill it, since no depot has a working post or may get one"
        else:
            continue
        yield f"{_need(case, each)}, but {cause}"


def _kept_units(case: Case, trips: list[KeptTrip]) -> dict[tuple[Leg, int], int]:
    """By (leg, step): the fewest units that start it, in whole vehicles of a fixed composition."""
    size = case.settings.fleet.vehicle_units
    counts = Counter(run for trip in trips for run in trip.runs)
    return {run: size * math.ceil(count / size) for run, count in counts.items()}


def _overlong_vehicles(case: Case, kept: dict[tuple[Leg, int], int]) -> Iterator[str]:
    most, leaving = case.settings.unit.max_coupled, Counter[tuple[int, int]]()
    for (leg, start), units in kept.items():
        for segment, step in zip(leg.segments, case.run(leg, start).served_steps, strict=True):
            leaving[segment, step] += units
            if leaving[segment, step] > most:
                yield (
                    f"the kept timetable needs {leaving[segment, step]} units to leave '{case.segments[segment].name}' "
                    f"at {case.settings.horizon.clock(step)}, on the leg {case.leg_text(leg)}, "
                    f"but unit.max_coupled is {most}"
                )


def _too_few_units(
    case: Case, first: _Required, windows: list[HeadwayWindows], kept: dict[tuple[Leg, int], int]
) -> Iterator[str]:
    most, size = case.settings.fleet.max_units, case.settings.fleet.vehicle_units
    if most is None:
        return
    if most < size:
        yield f"{_need(case, first)}, but fleet.max_units is {most}"
    steps = np.arange(case.steps)
    on_leg = {leg: np.zeros_like(steps) for leg in case.legs}
    for (leg, start), units in kept.items():
        on_leg[leg][start : case.run(leg, start).end] += units
    for _, leg, starts, width in windows:
        # Whatever started within the leg's shortest running time is still on it.
        since = np.maximum(steps + 1 - min(least_steps(case, leg), case.steps), starts[0])
        on_leg[leg] = np.maximum(on_leg[leg], size * ((np.minimum(steps + 1, starts[-1] + width) - since) // width))
    on_road = np.sum(list(on_leg.values()), axis=0)
    if on_road[peak := int(on_road.argmax())] > most:
        busiest = max(on_leg, key=lambda leg: on_leg[leg][peak])
        yield (
            f"{_rules(windows, kept)} {on_road[peak]} units on the road at {case.settings.horizon.clock(peak)}, "
            f"{on_leg[busiest][peak]} of them on the leg {case.leg_text(busiest)}, but fleet.max_units is {most}"
        )


def _too_few_units_between_trips(case: Case, kept: dict[tuple[Leg, int], int]) -> Iterator[str]:
    most = case.settings.fleet.max_units
    if most is not None and most < sum(kept.values()) and most < (least := least_fleet(case, kept)):
        yield (
            f"the kept timetable needs at least {least} units, counting those that turn or are on their way between "
            f"two trips, but fleet.max_units is {most}"
        )


def _too_little_energy(case: Case, windows: list[HeadwayWindows], kept: dict[tuple[Leg, int], int]) -> Iterator[str]:
    settings, by_leg = case.settings, defaultdict[Leg, float](float)
    for (leg, start), units in kept.items():
        by_leg[leg] += units * case.run(leg, start).kwh
    for _, leg, starts, width in windows:
        units = settings.fleet.vehicle_units * math.ceil(len(starts) / width)
        by_leg[leg] = max(by_leg[leg], units * least_kwh(case, leg))
    power_kw = {hub: spec.most_posts * spec.power_kw for hub, spec in case.hubs_by_name.items()}
    by_day = sum(power_kw.values()) * case.steps * settings.horizon.step_minutes / 60
    besides = {}
    if settings.night.recharge:
        night_kw = sum(power_kw[depot] for depot in case.depots)
        besides[f"the depots' in a night of {case.night_hours:g} hours"] = night_kw * case.night_hours
    if (most := settings.fleet.max_units) is not None:
        besides[f"the batteries of {most} units"] = most * (settings.unit.full_kwh - settings.unit.empty_kwh)
    needed = sum(by_leg.values())
    for source, kwh in besides.items():
        if needed > (by_day + kwh) * (1 + TOLERANCE) + TOLERANCE:
            yield (
                f"{_rules(windows, kept)} at least {needed:,.1f} kWh, but all the posts that may be built or exist "
                f"give {by_day:,.1f} by day, and {source} {kwh:,.1f}"
            )


def _rules(windows: list[HeadwayWindows], kept: dict[tuple[Leg, int], int]) -> str:
    if not windows:
        return "the kept timetable needs"
    return "the headways and the kept timetable need" if kept else "the headways need"
