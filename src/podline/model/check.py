"""Replay a plan under the rules of the model, and list every rule that it breaks.

This shares no code with the solvers, or it would share their faults.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from podline.model.arrays import TOLERANCE, Ints
from podline.model.case import Case
from podline.model.check_duty import Replay
from podline.model.check_duty import Violation as Violation
from podline.model.check_service import Runs, extra_trip_violations, headway_violations, timetable_violations
from podline.model.cost import Cost, plan_cost, raised_demand, raised_segment, units_by_run
from podline.model.errors import InputError
from podline.model.line import Stop
from podline.model.plan import Plan


@dataclass(frozen=True)
class Verdict:
    violations: tuple[Violation, ...]
    nominal: Cost
    worst: Cost
    """The cost in the plan's own `worst_case`."""

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def check(case: Case, plan: Plan) -> Verdict:
    """Replay any plan. The verdict lists every broken rule, and gives the plan's cost by kind."""
    if plan.format == 2:
        raise InputError("the plan is for a case of trips (format 2), but this is a case of lines")
    replays = [Replay(case, duty, number) for number, duty in enumerate(plan.units, 1)]
    runs = units_by_run(case, plan)
    worst = plan_cost(case, plan, raised_demand(case, plan))
    violations = [
        *(violation for replay in replays for violation in replay.violations),
        *_balance(case, replays),
        *_fleet(case, plan),
        *_coupling(case, runs),
        *_posts(case, plan, replays),
        *_spaces(case, replays),
        *_night(case, plan, replays),
        *headway_violations(case, runs),
        *timetable_violations(case, runs),
        *extra_trip_violations(case, runs),
        *_scenario(case, plan),
        *_summary(plan, worst),
    ]
    return Verdict(tuple(violations), plan_cost(case, plan), worst)


def _balance(case: Case, replays: list[Replay]) -> Iterator[Violation]:
    for depot in case.depots:
        began, ended = sum(replay.depot == depot for replay in replays), sum(replay.hub == depot for replay in replays)
        if began != ended:
            message = f"depot {depot} begins the day with {began} units and ends it with {ended}"
            yield Violation("balance", message, clock=case.settings.horizon.clock(case.steps))


def _fleet(case: Case, plan: Plan) -> Iterator[Violation]:
    fleet = case.settings.fleet
    if plan.fleet < fleet.min_units:
        yield Violation("fleet", f"{plan.fleet} units are fewer than fleet.min_units, {fleet.min_units}")
    if fleet.max_units is not None and plan.fleet > fleet.max_units:
        yield Violation("fleet", f"{plan.fleet} units are more than fleet.max_units, {fleet.max_units}")
    if fleet.vehicle_units > 1:
        for duty, units in Counter(plan.units).items():
            if units % fleet.vehicle_units:
                message = f"{units} units have this duty, which makes no whole vehicles of {fleet.vehicle_units}"
                yield Violation("composition", message, unit=plan.units.index(duty) + 1)


def _numbers(units: list[int]) -> str:
    return f"(units {', '.join(map(str, units))})"


def _direction(case: Case, stop: Stop) -> str:
    return f"line {stop.line} {stop.direction}" if case.other_lines else stop.direction


def _coupling(case: Case, runs: Runs) -> Iterator[Violation]:
    most = case.settings.unit.max_coupled
    leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
    for (leg, start), units in runs.items():
        for cell in zip(leg.segments, case.run(leg, start).served_steps, strict=True):
            leaving[cell] += units
    reported: set[tuple[int, ...]] = set()
    for segment, step in sorted(cell for cell, units in leaving.items() if len(units) > most):
        units = sorted(unit + 1 for unit in leaving[segment, step])
        if (segment - 1, *units) not in reported:  # one overlong vehicle is reported at its first stop only
            stop = case.segments[segment]
            message = f"{len(units)} units leave {stop.name} ({_direction(case, stop)}) together, above max_coupled"
            yield Violation("coupling", f"{message}, {most} {_numbers(units)}", clock=case.settings.horizon.clock(step))
        reported.add((segment, *units))


def _posts_at(case: Case, plan: Plan, hub: str) -> int:
    return case.hubs_by_name[hub].posts + max(0, plan.posts.get(hub, 0))


def _posts(case: Case, plan: Plan, replays: list[Replay]) -> Iterator[Violation]:
    for hub, built in plan.posts.items():
        if hub not in case.hubs_by_name:
            yield Violation("posts built", f"posts are built at {hub}, which is no hub")
        elif not 0 <= built <= case.hubs_by_name[hub].max_posts:
            yield Violation("posts built", f"{hub} gets {built} posts, not 0 to {case.hubs_by_name[hub].max_posts}")
    for hub in case.hubs:
        posts = _posts_at(case, plan, hub)
        stays = [(replay.number, *stay[1:]) for replay in replays for stay in replay.on_post if stay[0] == hub]
        for step, units in _crowds(case, stays, posts * case.settings.fleet.vehicle_units):
            message = f"{len(units)} units charge on {posts} posts at {hub} {_numbers(units)}"
            yield Violation("posts in use", message, clock=case.settings.horizon.clock(step))


def _spaces(case: Case, replays: list[Replay]) -> Iterator[Violation]:
    for name, hub in case.hubs_by_name.items():
        if hub.spaces is not None:
            stays = [(replay.number, *stay[1:]) for replay in replays for stay in replay.standing if stay[0] == name]
            for step, units in _crowds(case, stays, hub.spaces):
                message = f"{len(units)} units stand at {name}, which has spaces for {hub.spaces} {_numbers(units)}"
                yield Violation("spaces", message, clock=case.settings.horizon.clock(step))


def _crowds(case: Case, stays: list[tuple[int, int, int]], room: int) -> Iterator[tuple[int, list[int]]]:
    """The first step of each spell with more stays than room, and the units then. A stay is (unit, first, last)."""
    present: Ints = np.zeros(case.steps, dtype=np.int64)
    for _, first, last in stays:
        present[max(first, 0) : max(last, 0)] += 1
    for is_crowded, steps in groupby(range(case.steps), key=(present > room).__getitem__):
        if is_crowded:
            step = next(steps)
            yield step, [number for number, first, last in stays if first <= step < last]


def _night(case: Case, plan: Plan, replays: list[Replay]) -> Iterator[Violation]:
    unit, hours, clock = case.settings.unit, case.night_hours, case.settings.horizon.clock(case.steps)
    for depot in case.depots if case.settings.night.recharge else ():
        needs = {replay.number: unit.full_kwh - replay.energy for replay in replays if replay.hub == depot}
        posts, power_kw = _posts_at(case, plan, depot), case.hubs_by_name[depot].power_kw
        given = f"{power_kw * hours:g} kWh in {hours:g} hours"
        for number, kwh in needs.items():
            if kwh > power_kw * hours + TOLERANCE:
                message = f"needs {kwh:.3f} kWh at night, but a post at {depot} gives {given}"
                yield Violation("night", message, number, clock)
        if (kwh := sum(needs.values())) > posts * power_kw * hours + TOLERANCE:
            message = f"the units at {depot} need {kwh:.3f} kWh at night, but its {posts} posts each give {given}"
            yield Violation("night", message, clock=clock)


def _scenario(case: Case, plan: Plan) -> Iterator[Violation]:
    for cell in plan.worst_case:
        if raised_segment(case, cell) is None:
            segment = f"{cell[0]} segment {cell[1]}" + "".join(f" of line {line}" for line in cell[3:])
            yield Violation("scenario", f"worst_case names {segment} in step {cell[2]}, which is not there")
    raised, budget = raised_demand(case, plan), case.settings.uncertainty
    for position in np.flatnonzero(raised.sum(axis=1) > budget.steps_per_segment):
        stop = case.segments[position]
        segment = f"{_direction(case, stop)} segment {stop.seq}"
        yield Violation("budget", f"worst_case raises {segment} in more than {budget.steps_per_segment} steps")
    for line, segments in case.segment_ranges.items():
        message = f"worst_case raises more than {budget.segments_per_step} segments"
        message += f" of line {line}" if case.other_lines else ""
        for crowded in np.flatnonzero(raised[segments.start : segments.stop].sum(axis=0) > budget.segments_per_step):
            yield Violation("budget", message, clock=case.settings.horizon.clock(int(crowded)))


def _summary(plan: Plan, worst: Cost) -> Iterator[Violation]:
    if plan.summary is None:
        return
    stated, upper, lower = plan.summary.cost, plan.summary.upper_bound, plan.summary.lower_bound
    if not math.isclose(stated, worst.total, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
        yield Violation(
            "summary", f"summary.cost is {stated:.10g}, but the plan costs {worst.total:.10g} in its worst_case"
        )
    if worst.total > upper * (1 + TOLERANCE) + TOLERANCE:
        yield Violation("summary", f"summary.upper_bound, {upper:.10g}, is below the cost of {worst.total:.10g}")
    if lower > upper * (1 + TOLERANCE):
        yield Violation("summary", f"summary.lower_bound, {lower:.10g}, is above the upper bound of {upper:.10g}")
