"""The exact optimum of a tiny case whose energies are whole kWh, by a flow over every state that a unit can be in.

It shares nothing with the solvers but the `Case`, so it is a second opinion on their network too.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np

from podline.model.cost import charge_price, plan_cost, raised_cells, units_leaving
from podline.model.plan import Activity, Duty, Plan, Summary
from podline.model.service import headway_windows, kept_trips


class State(NamedTuple):
    step: int
    hub: str
    kwh: int
    headings: frozenset
    turned: bool = False
    arrived_by: tuple | None = None
    """The (leg, start) that has just ended."""
    ready: int = 0
    """The step at which its layover ends, while that lies ahead."""


def moves(case, state):
    """Each (activity or None for a wait, next state, cost for one unit) that the rules allow."""
    for activity, after, cost in _moves_without_layover(case, state):
        kind, ready = activity and activity.kind, state.ready
        if kind in ("run", "deadhead") and ready:
            continue
        if kind == "run" and not after.arrived_by:
            ready = after.step + case.layover_steps
        yield activity, after._replace(ready=ready if ready > after.step else 0), cost


def _moves_without_layover(case, state):
    step, hub, kwh, headings, turned, *_ = state
    costs, spec, full = case.settings.costs, case.hubs_by_name[hub], round(case.settings.unit.full_kwh)
    step_cost = costs.per_running_minute * case.settings.horizon.step_minutes
    if spec.can_wait:
        yield None, state._replace(step=step + 1, arrived_by=None), 0
    for leg in case.legs:
        if leg.origin == hub and (leg.line, leg.direction) in headings:
            _, end, used = case.run(leg, step)
            after = State(end, leg.destination, kwh - round(used), frozenset({(leg.line, leg.direction)}))
            run = Activity("run", hub, step, end, leg.destination, line=leg.line if case.other_lines else None)
            yield (
                run,
                after._replace(arrived_by=(leg, step) if leg in case.next_leg else None),
                step_cost * (end - step),
            )
    for (origin, to), (_, steps, used) in case.deadheads.items():
        if origin == hub:
            after = State(step + steps, to, kwh - round(used), frozenset(case.headings_at[to]))
            yield Activity("deadhead", hub, step, after.step, to), after, step_cost * steps
    if not turned:
        others = frozenset(heading for heading in case.headings_at[hub] if headings - {heading})
        after = State(step + case.turn_steps, hub, kwh, others, not case.settings.operations.repeated_turns)
        yield Activity("turn", hub, step, after.step), after, step_cost * case.turn_steps
    for on_post in range(case.least_post_steps, case.steps) if spec.most_posts else ():
        end = step + case.plug_steps + on_post + case.unplug_steps
        for gain in range(min(full - kwh, int(case.most_gain_kwh(hub, kwh, on_post) + 1e-6)) + 1):
            if end <= case.steps:
                charge = Activity("charge", hub, step, end, kwh=float(gain))
                after = State(end, hub, kwh + gain, frozenset(case.headings_at[hub]))
                yield charge, after, costs.per_charge + charge_price(case, charge)


def slow_optimum(case, *, any_plan=False):
    """The best plan with its summary, or None if there is no plan. `any_plan` settles for the first that is found."""
    model = _Flow(case)
    if any_plan:
        model.highs.setOptionValue("mip_max_improving_sols", 1)
    raised, best = np.zeros_like(case.grid.nominal), None
    while True:
        model.add_scenario(raised)
        model.highs.minimize(model.operator + model.passengers)
        if model.highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        plan, lower = model.plan(), model.highs.getObjectiveValue()
        if any_plan:
            return plan
        raised = _worst_case(case, units_leaving(case, plan))
        cost = plan_cost(case, plan, raised).total
        if best is None or cost < best.summary.cost:
            best = Plan(plan.posts, plan.units, raised_cells(case, raised), Summary(cost, cost, cost))
        if best.summary.cost <= lower + 1e-5:
            return best


def _highs():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    return highs


class _Flow:
    """Its variables count groups of `vehicle_units` units."""

    def __init__(self, case):
        self.case, self.highs, self.size = case, _highs(), case.settings.fleet.vehicle_units
        highs, settings, total = self.highs, case.settings, self.highs.qsum
        costs, fleet, full = settings.costs, settings.fleet, round(settings.unit.full_kwh)
        self.starts = {
            State(0, depot, full, frozenset(case.headings_at[depot])): highs.addIntegral(0, 50) for depot in case.depots
        }
        self.leaving, arriving = defaultdict(list), defaultdict(list, {at: [x] for at, x in self.starts.items()})
        self.runs, through, plugged, ending, standing, empty = (defaultdict(list) for _ in range(6))
        unit_price = costs.per_unit * (1 + costs.spare_percent / 100) / costs.capital_days
        money = [self.size * unit_price * x for x in self.starts.values()]
        for step in range(case.steps + 1):
            for state in [state for state in arriving if state.step == step]:
                for activity, after, cost in moves(case, state) if step < case.steps else ():
                    if after.step > case.steps or after.kwh < settings.unit.empty_kwh:
                        continue
                    x = highs.addIntegral(0, 50)
                    self.leaving[state].append((activity, after, x))
                    arriving[after].append(x)
                    money.append(self.size * cost * x)
                    if activity and activity.kind == "run":
                        self.runs[case.leg_between(activity.hub, activity.to, activity.line), step].append(x)
                        through[state.arrived_by].append(x)
                    elif activity and activity.kind == "deadhead":
                        empty[activity].append(x)
                    else:
                        for there in range(step, after.step):
                            standing[state.hub, there].append(x)
                    if activity and activity.kind == "charge":
                        for on_post in range(step + case.plug_steps, after.step - case.unplug_steps):
                            plugged[state.hub, on_post].append(x)
                if step == case.steps and state.hub in case.depots:
                    ending[state.hub] += [(full - state.kwh, x) for x in arriving[state]]
                else:
                    highs.addConstr(total(arriving[state]) == total([x for *_, x in self.leaving[state]]))

        self.built = {hub: highs.addIntegral(0, spec.max_posts) for hub, spec in case.hubs_by_name.items()}
        for hub, spec in case.hubs_by_name.items():
            connected = highs.addBinary()
            highs.addConstr(self.built[hub] <= spec.max_posts * connected)
            money.append((spec.per_post * self.built[hub] + spec.per_site * connected) * (1 / costs.capital_days))
        for (hub, _), units in plugged.items():
            highs.addConstr(total(units) <= case.hubs_by_name[hub].posts + self.built[hub])
        for (hub, _), units in standing.items():
            if case.hubs_by_name[hub].spaces is not None:
                highs.addConstr(self.size * total(units) <= case.hubs_by_name[hub].spaces)
        for deadhead, units in empty.items() if costs.per_deadhead_minute else ():
            crews = highs.addIntegral(0, 50)
            highs.addConstr(self.size * total(units) <= settings.unit.max_coupled * crews)
            money.append(
                costs.per_deadhead_minute * settings.horizon.step_minutes * (deadhead.end - deadhead.start) * crews
            )
        for start, began in self.starts.items():
            highs.addConstr(total([x for _, x in ending[start.hub]]) == began)
            if settings.night.recharge:
                spec = case.hubs_by_name[start.hub]
                one_post = spec.power_kw * case.night_hours
                kwh = total([self.size * need * x for need, x in ending[start.hub]])
                highs.addConstr(kwh <= one_post * (spec.posts + self.built[start.hub]))
                highs.addConstr(total([x for need, x in ending[start.hub] if need > one_post + 1e-6]) <= 0)
                money.append(case.night_kwh_price * kwh)
        highs.addConstr(self.size * total(self.starts.values()) >= fleet.min_units)
        if fleet.max_units is not None:
            highs.addConstr(self.size * total(self.starts.values()) <= fleet.max_units)
        money += self._add_service(through)
        self.operator, self.passengers = settings.weights.operator * total(money), highs.addVariable()

    def _add_service(self, through):
        case, highs, total, money = self.case, self.highs, self.highs.qsum, []
        costs, most = case.settings.costs, case.settings.unit.max_coupled
        self.serving = defaultdict(list)
        for (leg, start), units in self.runs.items():
            run, vehicle, ended = case.run(leg, start), highs.addBinary(), highs.addVariable()
            highs.addConstr(total(units) <= most * vehicle)
            if leg in case.next_leg:
                highs.addConstr(ended >= vehicle - total(through[leg, start]))
                money.append(costs.per_uncoupling * self.size * (total(units) - total(through[leg, start])))
            minutes = (run.end - start) * case.settings.horizon.step_minutes
            money.append(costs.per_vehicle_minute * minutes * vehicle + costs.per_ended_trip * ended)
            for cell in zip(leg.segments, run.served_steps, strict=True):
                self.serving[cell] += units
        for units in self.serving.values():
            highs.addConstr(self.size * total(units) <= most)
        for _, leg, starts, width in headway_windows(case):
            for first in starts:
                highs.addConstr(total([x for step in range(first, first + width) for x in self.runs[leg, step]]) >= 1)
        trips = [trip.runs for trip in kept_trips(case)]
        for run, needed in Counter(run for runs in trips for run in runs).items():
            highs.addConstr(self.size * total(self.runs[run]) >= needed)
        for run, needed in Counter(run for runs in trips for run, _ in pairwise(runs)).items():
            highs.addConstr(self.size * total(through[run]) >= needed)
        if case.settings.operations.keep_timetable and not case.settings.operations.extra_trips:
            for run in self.runs.keys() - {run for runs in trips for run in runs}:
                highs.addConstr(total(self.runs[run]) <= 0)
        return money

    def add_scenario(self, raised):
        case, highs, costs = self.case, self.highs, []
        demand, seats = case.grid.nominal + raised * case.grid.deviation, case.settings.unit.capacity * self.size
        for segment, arrivals in enumerate(demand):
            before = 0
            for step, riders in enumerate(arrivals.tolist()):
                queue = highs.addVariable()
                highs.addConstr(queue - before + seats * highs.qsum(self.serving[segment, step]) >= riders)
                costs.append(_queue_price(case, segment, step) * queue)
                before = queue
        highs.addConstr(self.passengers >= highs.qsum(costs))

    def plan(self):
        left, duties = np.rint(self.highs.getSolution().col_value).astype(int), []
        for start, began in self.starts.items():
            for _ in range(left[began.index]):
                state, activities = start, []
                while state.step < self.case.steps:
                    activity, state, x = next(move for move in self.leaving[state] if left[move[2].index] > 0)
                    left[x.index] -= 1
                    activities += [activity] if activity else []
                duties += [Duty(start.hub, tuple(activities))] * self.size
        return Plan({hub: int(left[x.index]) for hub, x in self.built.items()}, tuple(duties))


def _queue_price(case, segment, step):
    weights = case.settings.weights
    price = weights.waiting * case.settings.horizon.step_minutes + weights.unserved * (step == case.steps - 1)
    return case.line_weight(case.segments[segment].line) * price


def _worst_case(case, leaving):
    """A queue is either empty or the one before with this step's surplus; the adversary chooses which."""
    budget, deviation = case.settings.uncertainty, case.grid.deviation
    if not (budget.steps_per_segment and budget.segments_per_step and deviation.any()):
        return np.zeros_like(deviation)
    highs, surplus, costs = _highs(), case.grid.nominal - case.settings.unit.capacity * leaving, []
    raised = [[highs.addBinary() for _ in row] for row in deviation]
    for segment, row in enumerate(raised):
        highs.addConstr(highs.qsum(row) <= budget.steps_per_segment)
        before, longest = 0, 0.0
        for step, cell in enumerate(row):
            more, extra = float(surplus[segment, step]), float(deviation[segment, step])
            queue, stands, longest = highs.addVariable(), highs.addBinary(), max(0.0, longest + more + extra)
            highs.addConstr(queue <= longest * stands)
            highs.addConstr(queue <= before + max(more, 0) + min(more, 0) * stands + extra * cell)
            costs.append(_queue_price(case, segment, step) * queue)
            before = queue
    for segments in case.segment_ranges.values():
        for step in range(case.steps):
            highs.addConstr(highs.qsum([raised[segment][step] for segment in segments]) <= budget.segments_per_step)
    highs.maximize(highs.qsum(costs))
    values = highs.getSolution().col_value
    return np.array([[float(round(values[cell.index])) for cell in row] for row in raised])
