"""What a plan costs, worked out from the plan alone."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case
from podline.model.plan import Plan


@dataclass(frozen=True)
class Cost:
    """A plan's cost in one scenario, by kind. The weights are applied, so the kinds add up to `total`."""

    units: float
    posts: float
    running: float
    charges: float
    energy: float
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

    @property
    def operator(self) -> float:
        capital = self.units + self.spares + self.posts + self.connections
        return capital + self.running + self.crew + self.ended_trips + self.charges + self.energy + self.night_energy

    @property
    def passengers(self) -> float:
        return self.waiting + self.unserved

    @property
    def total(self) -> float:
        return self.operator + self.passengers


def units_leaving(case: Case, plan: Plan) -> Ints:
    """Units that enter each [segment, step]; runs that the line or the horizon does not have are passed over."""
    leaving = np.zeros((len(case.line.segments), case.steps), dtype=np.int64)
    runs = Counter((run.hub, run.to, run.start) for duty in plan.units for run in duty.activities if run.kind == "run")
    for (origin, destination, start), units in runs.items():
        leg = case.line.legs.get((origin, destination or ""))
        if leg and 0 <= start < case.steps:
            for cell in zip(leg.segments, case.run(leg, start).served_steps, strict=True):
                leaving[cell] += units
    return leaving


def raised_demand(case: Case, plan: Plan) -> Floats:
    """The plan's `worst_case` as ζ by [segment, step]; cells that the case does not have are passed over."""
    raised = np.zeros((len(case.line.segments), case.steps))
    for direction, seq, step in plan.worst_case:
        if (direction, seq) in case.line.segment_index and 0 <= step < case.steps:
            raised[case.line.segment_index[direction, seq], step] = 1
    return raised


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
    waiting = queues(case, units_leaving(case, plan), raised)
    queue_minutes, left = float(waiting.sum()) * minutes, float(waiting[:, -1].sum())
    built = sum(plan.posts.get(site, 0) for site in case.line.sites)
    return Cost(
        units=weights.operator * prices.per_unit * plan.fleet / prices.capital_days,
        posts=weights.operator * prices.per_post * built / prices.capital_days,
        running=weights.operator * prices.per_running_minute * moving_steps * minutes,
        charges=weights.operator * prices.per_charge * len(charges),
        energy=weights.operator * prices.per_kwh * sum(charge.kwh for charge in charges),
        waiting=weights.waiting * queue_minutes,
        unserved=weights.unserved * left,
        queue_minutes=queue_minutes,
        left_in_queues=left,
    )
