"""Replay a plan for a case of trips, and list every rule that it breaks.

This shares no code with the solver, or it would share its faults.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from podline.model.arrays import TOLERANCE, Flags
from podline.model.check_duty import Violation
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.trips.duty_replay import Draw, DutyReplay
from podline.model.trips.hub_load import HubLoad, hub_load
from podline.model.trips.trip_case import DAY_MINUTES, TripCase, day_clock
from podline.model.trips.trip_cost import TripCost, trip_cost

_RELATIVE_SLACK = 1e-5
"""For sums of amounts that were rounded."""


@dataclass(frozen=True)
class TripAudit:
    """What the replay of a plan finds."""

    violations: tuple[Violation, ...]
    costs: TripCost
    """By kind."""
    duties: tuple[DutyReplay, ...] = field(repr=False, compare=False)
    """In the order of the plan's units."""
    loads: Mapping[str, HubLoad] = field(repr=False, compare=False)
    """By hub, for those at which a bus charges."""

    @property
    def cost(self) -> float:
        return self.costs.total

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def check_trips(case: TripCase, plan: Plan) -> TripAudit:
    """Replay any plan. The audit lists every broken rule, and gives the plan's cost by kind."""
    if plan.format != 2 and plan.units and all(duty.type is None for duty in plan.units):
        raise InputError("the plan is for a case of lines (format 1), but this is a case of trips")
    duties = tuple(DutyReplay(case, duty, number) for number, duty in enumerate(plan.units, 1))
    draws: dict[str, list[Draw]] = defaultdict(list)
    for duty in duties:
        for draw in duty.draws:
            draws[draw.hub].append(draw)
    loads = {hub: hub_load(draws[hub]) for hub in case.hubs if hub in draws}
    costs = trip_cost(case, plan.posts, duties, loads)
    violations = (
        *(violation for duty in duties for violation in duty.violations),
        *_coverage(case, duties),
        *_fleet(case, plan),
        *_posts_built(case, plan),
        *_hub_limits(case, plan, loads),
        *_next_days(plan),
        *(_kept_blocks(case, duties) if case.settings.operations.keep_blocks else ()),
        *_summary(plan, costs.total),
    )
    return TripAudit(violations, costs, duties, loads)


def _coverage(case: TripCase, duties: Sequence[DutyReplay]) -> Iterator[Violation]:
    runs = Counter(trip.trip_id for duty in duties for trip in duty.trips)
    for trip in case.trips:
        if (count := runs[trip.trip_id]) != 1:
            cause = f"is run {count} times" if count else "is not run"
            yield Violation("coverage", f"trip {trip.trip_id} {cause}", clock=day_clock(trip.start))


def _fleet(case: TripCase, plan: Plan) -> Iterator[Violation]:
    bought = Counter(duty.type for duty in plan.units)
    for name, bus in case.settings.types.items():
        if bought[name] < bus.min_units:
            yield Violation("fleet", f"types.{name}.min_units is {bus.min_units}, but the plan has {bought[name]}")
        if bus.max_units is not None and bought[name] > bus.max_units:
            yield Violation("fleet", f"types.{name}.max_units is {bus.max_units}, but the plan has {bought[name]}")


def _posts_built(case: TripCase, plan: Plan) -> Iterator[Violation]:
    for name, count in plan.posts.items():
        if name not in case.hubs:
            yield Violation("posts", f"the plan builds at {name}, but the case has no such hub")
        elif not 0 <= count <= case.hubs[name].max_posts:
            yield Violation("posts", f"{name} gets {count} posts, where 0 to {case.hubs[name].max_posts} may be built")


def _hub_limits(case: TripCase, plan: Plan, loads: Mapping[str, HubLoad]) -> Iterator[Violation]:
    for name, load in loads.items():
        hub = case.hubs[name]
        posts = hub.posts + max(0, plan.posts.get(name, 0))
        for start, end in _stretches(load.on_posts > posts):
            most = load.on_posts[start:end].max()
            message = f"{name} has {posts} posts, but up to {most} buses are on them until {day_clock(end)}"
            yield Violation("occupancy", message, clock=day_clock(start))
        if hub.grid_kw is not None:
            for start, end in _stretches(load.kw > hub.grid_kw * (1 + _RELATIVE_SLACK) + TOLERANCE):
                drawn = f"up to {load.kw[start:end].max():.7g} kW until {day_clock(end)}"
                yield Violation("grid", f"{name} draws {drawn}, above its {hub.grid_kw:g} kW", clock=day_clock(start))


def _stretches(flags: Flags) -> list[tuple[int, int]]:
    """Start and end of each run of minutes that are flagged."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _next_days(plan: Plan) -> Iterator[Violation]:
    successors = [number if duty.next is None else duty.next for number, duty in enumerate(plan.units, 1)]
    for number, count in Counter(successors).items():
        if count > 1 and 1 <= number <= plan.fleet:
            yield Violation("next", f"is the next of {count} duties, but one bus runs it", number)
    for number, (duty, successor) in enumerate(zip(plan.units, successors, strict=True), 1):
        if not 1 <= successor <= plan.fleet:
            yield Violation("next", f"names unit {successor} as its next, which the plan does not have", number)
            continue
        following = plan.units[successor - 1]
        if (following.type, following.depot) != (duty.type, duty.depot):
            yield Violation("next", f"its next, unit {successor}, has another type or depot", number)
        if successor != number and not duty.activities:
            yield Violation("next", f"is idle, so its next is itself and not unit {successor}", number)
        if duty.activities and following.activities:
            end, due = duty.activities[-1].end, following.activities[0].start + DAY_MINUTES
            if end > due:
                message = f"is busy until {day_clock(end)}, but its next, unit {successor}, begins at {day_clock(due)}"
                yield Violation("night", message, number, day_clock(due))


def _kept_blocks(case: TripCase, duties: Sequence[DutyReplay]) -> Iterator[Violation]:
    pieces: dict[str, list[int]] = defaultdict(list)
    for duty in duties:
        for block, _ in groupby(trip.block_id for trip in duty.trips):
            pieces[block].append(duty.number)
    for block in case.blocks:
        for first, second in pairwise(pieces[block][:2]):
            cause = "has another trip in between" if first == second else f"goes on with unit {second}"
            yield Violation("block", f"block {block} {cause}, but operations.keep_blocks is set", first)


def _summary(plan: Plan, cost: float) -> Iterator[Violation]:
    if plan.summary is None:
        return
    slack = _RELATIVE_SLACK * max(1.0, abs(cost))
    for key, claim in ("cost", plan.summary.cost), ("upper_bound", plan.summary.upper_bound):
        if abs(claim - cost) > slack:
            yield Violation("summary", f"summary.{key} is {claim:.10g}, but the plan costs {cost:.10g}")
            return
    if plan.summary.lower_bound > cost + slack:
        yield Violation("summary", f"summary.lower_bound is {plan.summary.lower_bound:.10g}, above the plan's cost")
