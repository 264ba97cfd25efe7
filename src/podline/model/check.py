"""Replay a plan under the rules of the model, and list every rule that it breaks.

This shares no code with the solvers, or it would share their faults.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from podline.model.arrays import TOLERANCE, Ints
from podline.model.case import Case
from podline.model.cost import Cost, plan_cost, raised_demand, units_leaving
from podline.model.line import Direction
from podline.model.plan import Activity, Duty, Plan


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    unit: int | None = None
    """Counted from 1, in the order of the plan."""
    clock: str | None = None

    def __str__(self) -> str:
        where = " at ".join(part for part in (self.unit and f"unit {self.unit}", self.clock) if part)
        return f"{where}: {self.message}" if where else self.message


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
    replays = [_Replay(case, duty, number) for number, duty in enumerate(plan.units, 1)]
    worst = plan_cost(case, plan, raised_demand(case, plan))
    violations = [
        *(violation for replay in replays for violation in replay.violations),
        *_balance(case, replays),
        *_fleet(case, plan),
        *_coupling(case, plan),
        *_posts(case, plan, replays),
        *_scenario(case, plan),
        *_summary(plan, worst),
    ]
    return Verdict(tuple(violations), plan_cost(case, plan), worst)


class _Replay:
    """One unit's day. After a fault it goes on from what the plan says, so that one slip is reported once."""

    def __init__(self, case: Case, duty: Duty, number: int) -> None:
        self.case, self.number, self.depot = case, number, duty.depot
        self.hub, self.now, self.energy = duty.depot, 0, case.settings.unit.full_kwh
        self.heading: Direction | None = None
        self.on_post: list[tuple[str, int, int]] = []
        self.violations: list[Violation] = []
        if duty.depot not in case.line.depots:
            self.fault("depot", 0, f"starts at {duty.depot}, which is no depot")
        for activity in duty.activities:
            self.follow(activity)
        if duty.activities and self.hub not in case.line.depots:
            self.fault("depot", self.now, f"ends at {self.hub}, which is no depot")

    def clock(self, step: int) -> str:
        return self.case.settings.horizon.clock(step)

    def fault(self, rule: str, step: int, message: str) -> None:
        self.violations.append(Violation(rule, message, self.number, self.clock(step)))

    def follow(self, activity: Activity) -> None:
        kind, start, unit = activity.kind, activity.start, self.case.settings.unit
        if activity.hub != self.hub:
            self.fault("place", start, f"the {kind} begins at {activity.hub}, but the unit is at {self.hub}")
        if start < self.now:
            self.fault("order", start, f"the {kind} begins before {self.clock(self.now)}, when the unit is free")
        elif start > self.now and self.hub in self.case.stations and not self.case.stations[self.hub].can_wait:
            self.fault("waiting", self.now, f"waits until {self.clock(start)} at {self.hub}, where units cannot wait")
        self.hub, self.now = activity.hub, activity.end
        if activity.hub not in self.case.stations:
            self.fault("place", start, f"the line has no hub {activity.hub}")
            self.hub, self.heading = activity.to or activity.hub, None
            return
        end = {"run": self.run, "turn": self.turn, "charge": self.charge}[kind](activity)
        if end != activity.end:
            self.fault("duration", start, f"the {kind} ends at {self.clock(end)}, not {self.clock(activity.end)}")
        if end > self.case.steps:
            self.fault("horizon", start, f"the {kind} ends after the day does, at {self.clock(self.case.steps)}")
        if not unit.empty_kwh - TOLERANCE <= self.energy <= unit.full_kwh + TOLERANCE:
            window = f"{unit.empty_kwh:g} to {unit.full_kwh:g} kWh"
            self.fault("energy", start, f"the {kind} leaves {self.energy:.3f} kWh in the battery, outside {window}")

    def run(self, activity: Activity) -> int:
        leg = self.case.line.legs.get((activity.hub, activity.to or ""))
        self.hub = activity.to or activity.hub
        if leg is None:
            self.fault("leg", activity.start, f"runs to {activity.to}, which is not next to {activity.hub}")
            self.heading = None
            return activity.end
        if self.heading not in (None, leg.direction):
            self.fault("reversal", activity.start, f"reverses at {activity.hub} without a turn or a charge")
        run = self.case.run(leg, activity.start)
        self.heading, self.energy = leg.direction, self.energy - run.kwh
        return run.end

    def turn(self, activity: Activity) -> int:
        if self.heading:
            self.heading = "up" if self.heading == "down" else "down"
        self.energy -= self.case.turn_kwh
        return activity.start + self.case.turn_steps

    def charge(self, activity: Activity) -> int:
        plugged, unplugged = activity.start + self.case.plug_steps, activity.end - self.case.unplug_steps
        if unplugged <= plugged:
            self.fault(
                "charge time", activity.start, "the charge leaves no step on the post after plugging and unplugging"
            )
        else:
            most = self.case.most_gain_kwh(activity.hub, self.energy, unplugged - plugged)
            if not -TOLERANCE <= activity.kwh <= most + TOLERANCE:
                self.fault("power", activity.start, f"charges {activity.kwh:g} kWh, where 0 to {most:g} are possible")
            self.on_post.append((activity.hub, plugged, unplugged))
        self.heading, self.energy = None, self.energy + activity.kwh
        return activity.end


def _balance(case: Case, replays: list[_Replay]) -> Iterator[Violation]:
    for depot in case.line.depots:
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


def _coupling(case: Case, plan: Plan) -> Iterator[Violation]:
    leaving, most = units_leaving(case, plan), case.settings.unit.max_coupled
    crowded = np.nonzero(leaving > most)
    if not len(crowded[0]):
        return
    involved = np.array([units_leaving(case, replace(plan, units=(duty,)))[crowded] for duty in plan.units])
    reported: set[tuple[int, ...]] = set()
    for position, (segment, step) in enumerate(zip(*crowded, strict=True)):
        units = (np.flatnonzero(involved[:, position]) + 1).tolist()
        if (int(segment) - 1, *units) not in reported:  # one overlong vehicle is reported at its first stop only
            stop = case.line.segments[segment]
            message = f"{len(units)} units leave {stop.name} ({stop.direction}) together, above max_coupled, {most}"
            yield Violation("coupling", f"{message} {_numbers(units)}", clock=case.settings.horizon.clock(int(step)))
        reported.add((int(segment), *units))


def _posts(case: Case, plan: Plan, replays: list[_Replay]) -> Iterator[Violation]:
    for hub, built in plan.posts.items():
        if hub not in case.line.sites:
            yield Violation("posts built", f"posts are built at {hub}, which is no site")
        elif not 0 <= built <= case.stations[hub].most_posts:
            yield Violation("posts built", f"{hub} gets {built} posts, not 0 to {case.stations[hub].most_posts}")
    for hub, station in case.stations.items():
        posts = station.most_posts if station.is_depot else max(0, plan.posts.get(hub, 0))
        stays = [(replay.number, *stay[1:]) for replay in replays for stay in replay.on_post if stay[0] == hub]
        plugged: Ints = np.zeros(case.steps, dtype=np.int64)
        for _, first, last in stays:
            plugged[max(first, 0) : max(last, 0)] += 1
        crowded = plugged > posts * case.settings.fleet.vehicle_units
        for is_crowded, steps in groupby(range(case.steps), key=crowded.__getitem__):
            if is_crowded:
                step = next(steps)
                units = [number for number, first, last in stays if first <= step < last]
                message = f"{len(units)} units charge on {posts} posts at {hub} {_numbers(units)}"
                yield Violation("posts in use", message, clock=case.settings.horizon.clock(step))


def _scenario(case: Case, plan: Plan) -> Iterator[Violation]:
    for direction, seq, step in plan.worst_case:
        if (direction, seq) not in case.line.segment_index or not 0 <= step < case.steps:
            yield Violation(
                "scenario", f"worst_case names {direction} segment {seq} in step {step}, which is not there"
            )
    raised, budget = raised_demand(case, plan), case.settings.uncertainty
    for segment in np.flatnonzero(raised.sum(axis=1) > budget.steps_per_segment):
        stop = case.line.segments[segment]
        message = f"worst_case raises {stop.direction} segment {stop.seq} in more than {budget.steps_per_segment} steps"
        yield Violation("budget", message)
    for crowded in np.flatnonzero(raised.sum(axis=0) > budget.segments_per_step):
        message = f"worst_case raises more than {budget.segments_per_step} segments"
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
