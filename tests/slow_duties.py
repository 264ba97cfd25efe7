"""Duties by recursion and by enumeration over the rules, in real kWh. Nothing here is shared with the solvers."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations_with_replacement, pairwise

from podline.model.check import check
from podline.model.cost import charge_price, refill_kwh
from podline.model.plan import Activity, Duty, Plan
from podline.model.service import kept_trips


def next_activities(case, hub, now, headings, energy, may_turn):
    """Each with the headings and the energy after it. A charge takes whole kWh, or all that it can."""
    here, spec = frozenset(case.headings_at[hub]), case.hubs_by_name[hub]
    for leg in case.legs:
        if leg.origin == hub and (leg.line, leg.direction) in headings and now < case.steps:
            run, line = case.run(leg, now), leg.line if case.other_lines else None
            heading = frozenset({(leg.line, leg.direction)})
            yield Activity("run", hub, now, run.end, to=leg.destination, line=line), heading, energy - run.kwh
    for (origin, to), way in case.deadheads.items():
        if origin == hub:
            yield (
                Activity("deadhead", hub, now, now + way.steps, to=to),
                frozenset(case.headings_at[to]),
                energy - way.kwh,
            )
    if may_turn:
        others = frozenset(heading for heading in here if headings - {heading})
        yield Activity("turn", hub, now, now + case.turn_steps), others, energy - case.turn_kwh
    fixed = case.plug_steps + case.unplug_steps
    for steps in range(case.least_post_steps, case.steps - now - fixed + 1) if spec.most_posts else ():
        most = min(case.most_gain_kwh(hub, energy, steps), case.settings.unit.full_kwh - energy)
        for kwh in sorted({*range(math.floor(most + 1e-9) + 1), round(most, 9)}):
            yield Activity("charge", hub, now, now + fixed + steps, kwh=kwh), here, energy + kwh


def post_steps(case, charge):
    return range(charge.start + case.plug_steps, charge.end - case.unplug_steps)


def cheapest_duty(case, prices):
    """The least priced cost of a duty that leaves its depot, among those that `next_activities` allows."""
    settings, hubs, size = case.settings, list(case.hubs), case.settings.fleet.vehicle_units
    unit, costs, money = settings.unit, settings.costs, settings.weights.operator * size

    def ending(hub, energy):
        spec, missing = case.hubs_by_name[hub], (unit.full_kwh - energy) * settings.night.recharge
        most = spec.power_kw * case.night_hours * min(1, spec.most_posts / size)
        if not spec.is_depot or missing > most + 1e-9:
            return math.inf
        return prices.end[hubs.index(hub)] + missing * (money * case.night_kwh_price + prices.night[hubs.index(hub)])

    kept = {run for trip in kept_trips(case) for run in trip.runs}

    def standing(hub, first, last):
        return 0.0 if case.hubs_by_name[hub].spaces is None else prices.space[hubs.index(hub), first:last].sum()

    def options(hub, now, headings, energy, may_turn, running_on, ready):
        for activity, after, left in next_activities(case, hub, now, headings, energy, may_turn):
            if activity.end > case.steps or left < unit.empty_kwh - 1e-9 or (activity.to and now < ready):
                continue
            reward, then_ready = 0.0, ready
            if activity.kind == "charge":
                paid = money * (costs.per_charge + charge_price(case, activity))
                paid += prices.post[hubs.index(hub), post_steps(case, activity)].sum()
            else:
                paid = money * costs.per_running_minute * settings.horizon.step_minutes * (activity.end - now)
            if activity.kind == "run":
                leg = case.leg_between(hub, activity.to, activity.line)
                if case.runs_only_kept_trips and (leg, now) not in kept:
                    continue
                paid += prices.run[case.legs.index(leg), now] + running_on
                if leg in case.next_leg:  # it pays for uncoupling, and has that back if it runs on
                    paid += money * costs.per_uncoupling
                    reward = prices.running_on[case.legs.index(leg), now] - money * costs.per_uncoupling
                else:
                    then_ready = activity.end + case.layover_steps
            elif activity.kind != "deadhead":
                paid += standing(hub, now, activity.end)
            elif costs.per_deadhead_minute:
                paid += prices.deadhead[list(case.deadheads).index((hub, activity.to)), now]
            again = activity.kind != "turn" or settings.operations.repeated_turns
            state = activity.to or hub, activity.end, after, round(left, 9), again, reward
            yield activity.kind, paid + onward(*state, max(then_ready, activity.end))

    @cache
    def onward(hub, now, headings, energy, may_turn, running_on, ready):
        waiting = math.inf
        if case.hubs_by_name[hub].can_wait and now < case.steps:
            waiting = standing(hub, now, now + 1)
            waiting += onward(hub, now + 1, headings, energy, may_turn, 0.0, max(ready, now + 1))
        acting = (cost for _, cost in options(hub, now, headings, energy, may_turn, running_on, ready))
        return min(ending(hub, energy), waiting, *acting)

    leaving = [
        prices.start[hubs.index(depot)] + cost
        for depot in case.depots
        for now in range(case.steps)
        for kind, cost in options(depot, now, frozenset(case.headings_at[depot]), unit.full_kwh, False, 0.0, 0)
        if kind != "charge"
    ]
    price = money * costs.per_unit * (1 + costs.spare_percent / 100) / costs.capital_days
    return price + min(leaving, default=math.inf)


def all_duties(case):
    """Every duty, but for those that another matches in service with no more cost, time on posts or night energy."""
    unit, kinds = case.settings.unit, defaultdict(dict)

    def note(duty):
        runs = tuple(each for each in duty.activities if each.kind == "run")
        joins = tuple(a.kind == b.kind == "run" and a.end == b.start for a, b in pairwise(duty.activities))
        posts = frozenset((a.hub, step) for a in duty.activities if a.kind == "charge" for step in post_steps(case, a))
        night, costs = refill_kwh(case, duty) * case.settings.night.recharge, case.settings.costs
        cost = night * case.night_kwh_price + sum(
            costs.per_charge + charge_price(case, each)
            if each.kind == "charge"
            else costs.per_running_minute * case.settings.horizon.step_minutes * (each.end - each.start)
            for each in duty.activities
        )
        joined = tuple(each.start for each, join in zip(duty.activities, joins, strict=False) if join)
        kinds[duty.depot, duty.last_hub, runs, joined].setdefault((round(cost, 9), night, posts), duty)

    def extend(depot, done, hub, now, headings, energy):
        if case.hubs_by_name[hub].is_depot:
            note(Duty(depot, done))
        may_turn = case.settings.operations.repeated_turns or not done or done[-1].kind != "turn"
        for start in range(now, case.steps if case.hubs_by_name[hub].can_wait else now + 1):
            for activity, after, left in next_activities(case, hub, start, headings, energy, may_turn):
                useful = done or activity.to
                if useful and activity.end <= case.steps and left >= unit.empty_kwh - 1e-9:
                    extend(depot, (*done, activity), activity.to or hub, activity.end, after, left)

    for depot in case.depots:
        extend(depot, (), depot, 0, frozenset(case.headings_at[depot]), unit.full_kwh)
    return [
        duty
        for alike in kinds.values()
        for needs, duty in alike.items()
        if not any(other != needs and all(a <= b for a, b in zip(other, needs, strict=True)) for other in alike)
    ]


def best_cost_by_enumeration(case):
    """The least nominal cost of all plans of `fleet.max_units` or fewer that pass `check`; infinite if none does."""
    size, duties, best = case.settings.fleet.vehicle_units, all_duties(case), math.inf
    for count in range(case.settings.fleet.max_units // size + 1):
        for chosen in combinations_with_replacement(duties, count):
            if Counter(duty.depot for duty in chosen) == Counter(duty.last_hub for duty in chosen):
                verdict = check(case, Plan(posts_to_build(case, chosen), tuple(sorted(chosen * size, key=id))))
                best = min(best, verdict.nominal.total if verdict.ok else math.inf)
    return best


def posts_to_build(case, duties):
    needed, size = Counter(), case.settings.fleet.vehicle_units
    charges = [each for duty in duties for each in duty.activities if each.kind == "charge"]
    for (hub, _), units in Counter((each.hub, step) for each in charges for step in post_steps(case, each)).items():
        needed[hub] = max(needed[hub], units)
    for depot in case.depots if case.settings.night.recharge else ():
        kwh = size * sum(refill_kwh(case, duty) for duty in duties if duty.last_hub == depot)
        needed[depot] = max(
            needed[depot], math.ceil(kwh / (case.hubs_by_name[depot].power_kw * case.night_hours) - 1e-9)
        )
    return {
        hub: posts - case.hubs_by_name[hub].posts
        for hub, posts in needed.items()
        if posts > case.hubs_by_name[hub].posts
    }
