"""What a plan costs, worked out from the plan alone."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from podline.model.arrays import Flags, Floats, Ints
from podline.model.case import Case
from podline.model.line import Leg
from podline.model.plan import Activity, Duty, Plan, RaisedCell


@dataclass(frozen=True)
class Cost:
    """A plan's cost in one scenario, by kind. The weights are applied, so the kinds add up to `total`."""

    units: float
    """Those that run, without `spares`."""
    posts: float
    running: float
    charges: float
    energy: float
    """Charged during the day."""
    waiting: float
    unserved: float
    queue_minutes: float
    """Segment-passenger-minutes: a rider stands in the queue of every segment ridden."""
    left_in_queues: float
    """Segment-passengers still queueing at the end."""
    spares: float = 0.0
    connections: float = 0.0
    """`per_site`, wherever posts are built."""
    crew: float = 0.0
    """`per_vehicle_minute`."""
    ended_trips: float = 0.0
    night_energy: float = 0.0
    deadhead_crew: float = 0.0
    """`per_deadhead_minute`."""
    uncoupling: float = 0.0

    @property
    def operator(self) -> float:
        capital = self.units + self.spares + self.posts + self.connections
        service = self.running + self.crew + self.deadhead_crew + self.ended_trips + self.uncoupling
        return capital + service + self.charges + self.energy + self.night_energy

    @property
    def passengers(self) -> float:
        return self.waiting + self.unserved

    @property
    def total(self) -> float:
        return self.operator + self.passengers


def units_by_run(case: Case, plan: Plan) -> dict[tuple[Leg, int], list[int]]:
    """By (leg, step): the positions in `plan.units` of the units that start it then, which are one vehicle.

    Runs that the lines or the horizon do not have are passed over.
    """
    named: dict[tuple[str, str | None, str | None, int], list[int]] = defaultdict(list)
    for unit, duty in enumerate(plan.units):
        for run in duty.activities:
            if run.kind == "run" and 0 <= run.start < case.steps:
                named[run.hub, run.to, run.line, run.start].append(unit)
    runs: dict[tuple[Leg, int], list[int]] = {}
    for (origin, destination, line, start), units in named.items():
        if leg := case.leg_between(origin, destination, line):
            runs[leg, start] = sorted(runs.get((leg, start), []) + units)
    return runs


def units_leaving(case: Case, plan: Plan) -> Ints:
    """Units that enter each [segment, step]."""
    leaving = np.zeros((len(case.segments), case.steps), dtype=np.int64)
    for (leg, start), units in units_by_run(case, plan).items():
        for cell in zip(leg.segments, case.run(leg, start).served_steps, strict=True):
            leaving[cell] += len(units)
    return leaving


def ended_runs(case: Case, runs: dict[tuple[Leg, int], list[int]]) -> list[tuple[Leg, int]]:
    """Those of `units_by_run` that put riders off short of the last stop, as none of their units runs straight on."""
    return [
        (leg, start)
        for (leg, start), units in runs.items()
        if leg in case.next_leg and set(units).isdisjoint(runs.get((case.next_leg[leg], case.run(leg, start).end), ()))
    ]


def uncoupled_units(case: Case, runs: dict[tuple[Leg, int], list[int]]) -> int:
    """How often a unit of `units_by_run` reaches a hub short of the last stop and does not run straight on."""
    return sum(
        len(set(units).difference(runs.get((case.next_leg[leg], case.run(leg, start).end), ())))
        for (leg, start), units in runs.items()
        if leg in case.next_leg
    )


def deadhead_crew_steps(case: Case, plan: Plan) -> int:
    """The units that start one link in one step share crews, each of which takes up to `max_coupled` of them."""
    together = Counter(
        (activity.hub, activity.to, activity.start, activity.end - activity.start)
        for duty in plan.units
        for activity in duty.activities
        if activity.kind == "deadhead"
    )
    return sum(math.ceil(units / case.settings.unit.max_coupled) * steps for (*_, steps), units in together.items())


def raised_segment(case: Case, cell: RaisedCell) -> int | None:
    """The position in `case.segments` that a cell of `worst_case` names, if the case has that cell."""
    line = cell[3] if len(cell) == 4 else ""
    return case.segment_index.get((line, cell[0], cell[1])) if 0 <= cell[2] < case.steps else None


def raised_demand(case: Case, plan: Plan) -> Floats:
    """The plan's `worst_case` as ζ by [segment, step]; cells that the case does not have are passed over."""
    raised = np.zeros((len(case.segments), case.steps))
    for cell in plan.worst_case:
        if (segment := raised_segment(case, cell)) is not None:
            raised[segment, cell[2]] = 1
    return raised


def raised_cells(case: Case, raised: Floats | Flags) -> tuple[RaisedCell, ...]:
    """A ζ of zeros and ones by [segment, step] as a plan's `worst_case`."""
    cells = [(case.segments[segment], step) for segment, step in np.argwhere(raised > 0.5).tolist()]
    if case.other_lines:
        return tuple((stop.direction, stop.seq, step, stop.line) for stop, step in cells)
    return tuple((stop.direction, stop.seq, step) for stop, step in cells)


def kwh_by_step(case: Case, charge: Activity) -> dict[int, float]:
    """When a charge buys its energy: in its cheapest steps on the post, at the post's full power in each."""
    first, last = max(charge.start + case.plug_steps, 0), min(charge.end - case.unplug_steps, case.steps)
    if charge.hub not in case.hubs_by_name or last <= first:
        return {min(first, case.steps - 1): charge.kwh}
    power_kw = case.hubs_by_name[charge.hub].power_kw / case.settings.fleet.vehicle_units
    most, left, bought = power_kw * case.settings.horizon.step_minutes / 60, charge.kwh, {}
    for step in (first + np.argsort(case.kwh_prices[first:last], kind="stable")).tolist():
        bought[step] = min(left, most)
        left -= bought[step]
        if left <= 0:
            break
    bought[step] += left  # a charge that takes too much is still paid for
    return bought


def charge_price(case: Case, charge: Activity) -> float:
    """What a charge's energy costs, before the operator's weight."""
    if not case.settings.costs.tariff:
        return case.settings.costs.per_kwh * charge.kwh
    return float(sum(case.kwh_prices[step] * kwh for step, kwh in kwh_by_step(case, charge).items()))


def used_kwh(case: Case, activity: Activity) -> float:
    """What an activity takes from the battery: negative for a charge, and nothing for a way that does not exist."""
    if activity.kind == "run":
        leg = case.leg_between(activity.hub, activity.to, activity.line)
        return case.run(leg, activity.start).kwh if leg else 0.0
    if activity.kind == "deadhead":
        deadhead = case.deadheads.get((activity.hub, activity.to or ""))
        return deadhead.kwh if deadhead else 0.0
    return case.turn_kwh if activity.kind == "turn" else -activity.kwh


def refill_kwh(case: Case, duty: Duty) -> float:
    """What the battery lacks of `soc_max_percent` when the day ends."""
    return max(0.0, sum(used_kwh(case, activity) for activity in duty.activities))


def queues(case: Case, leaving: Ints, raised: Floats | None = None) -> Floats:
    """People left waiting after each [segment, step]."""
    demand = case.grid.nominal if raised is None else case.grid.nominal + raised * case.grid.deviation
    surplus = demand - case.settings.unit.capacity * leaving
    waiting, queue = np.empty_like(surplus), np.zeros(len(surplus))
    for step in range(case.steps):
        queue = waiting[:, step] = np.maximum(queue + surplus[:, step], 0)
    return waiting


def plan_cost(case: Case, plan: Plan, raised: Floats | None = None) -> Cost:
    """The cost with demand raised by ζ = `raised`; nominal demand if it is left out."""
    prices, weights, minutes = case.settings.costs, case.settings.weights, case.settings.horizon.step_minutes
    activities = [activity for duty in plan.units for activity in duty.activities]
    charges = [activity for activity in activities if activity.kind == "charge"]
    moving_steps = sum(activity.end - activity.start for activity in activities if activity.kind != "charge")
    runs = units_by_run(case, plan)
    vehicle_steps = sum(case.run(leg, start).end - start for leg, start in runs)
    night_kwh = sum(refill_kwh(case, duty) for duty in plan.units) if case.settings.night.recharge else 0.0
    built = [(spec, posts) for hub, spec in case.hubs_by_name.items() if (posts := plan.posts.get(hub, 0)) > 0]
    waiting = queues(case, units_leaving(case, plan), raised)
    queue_minutes, left = float(waiting.sum()) * minutes, float(waiting[:, -1].sum())
    weighted = np.array([case.line_weight(segment.line) for segment in case.segments]) @ waiting
    units = weights.operator * prices.per_unit * plan.fleet / prices.capital_days
    return Cost(
        units=units,
        spares=units * prices.spare_percent / 100,
        posts=weights.operator * sum(spec.per_post * posts for spec, posts in built) / prices.capital_days,
        connections=weights.operator * sum(spec.per_site for spec, _ in built) / prices.capital_days,
        running=weights.operator * prices.per_running_minute * moving_steps * minutes,
        crew=weights.operator * prices.per_vehicle_minute * vehicle_steps * minutes,
        ended_trips=weights.operator * prices.per_ended_trip * len(ended_runs(case, runs)),
        charges=weights.operator * prices.per_charge * len(charges),
        energy=weights.operator * sum(charge_price(case, charge) for charge in charges),
        night_energy=weights.operator * case.night_kwh_price * night_kwh,
        deadhead_crew=weights.operator * prices.per_deadhead_minute * deadhead_crew_steps(case, plan) * minutes,
        uncoupling=weights.operator * prices.per_uncoupling * uncoupled_units(case, runs),
        waiting=weights.waiting * minutes * float(weighted.sum()),
        unserved=weights.unserved * float(weighted[-1]),
        queue_minutes=queue_minutes,
        left_in_queues=left,
    )
