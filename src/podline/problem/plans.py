"""From duties on the network to a plan, and back."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from podline.model.case import Case
from podline.model.plan import Activity, Duty, Kind, Plan
from podline.problem.duties import NetworkDuty, posts_needed
from podline.problem.graph import CHARGE, DEADHEAD, RUN, TURN
from podline.problem.network import Network
from podline.problem.replay import START

_KINDS: dict[int, Kind] = {RUN: "run", TURN: "turn", CHARGE: "charge", DEADHEAD: "deadhead"}


def plan_of(case: Case, network: Network, duties: Sequence[NetworkDuty]) -> Plan:
    """The plan that follows these duties, with their amounts to charge and the fewest posts that they need."""
    hubs = network.hubs
    built = np.minimum(posts_needed(network, duties), hubs.most_posts) - hubs.posts
    listed = ~hubs.is_depot | (hubs.most_posts > hubs.posts)
    in_order = sorted(duties, key=lambda duty: (duty.activities[:1, START].tolist() or [network.steps], duty.depot))
    written = [_duty(case, duty) for duty in in_order]
    return Plan(
        posts={case.hubs[hub]: int(built[hub]) for hub in np.flatnonzero(listed).tolist()},
        units=tuple(duty for duty in written for _ in range(case.settings.fleet.vehicle_units)),
    )


def _duty(case: Case, duty: NetworkDuty) -> Duty:
    assert duty.kwh is not None
    links, activities = list(case.deadheads), []
    for (kind, place, start, end), kwh in zip(duty.activities.tolist(), duty.kwh.tolist(), strict=True):
        if kind == RUN:
            leg = case.legs[place]
            line = leg.line if case.other_lines else None
            activities.append(Activity("run", leg.origin, start, end, to=leg.destination, line=line))
        elif kind == DEADHEAD:
            activities.append(Activity("deadhead", links[place][0], start, end, to=links[place][1]))
        else:
            activities.append(Activity(_KINDS[kind], case.hubs[place], start, end, kwh=round(kwh, 10)))
    return Duty(case.hubs[duty.depot], tuple(activities))


def duties_of(case: Case, network: Network, plan: Plan) -> list[NetworkDuty]:
    """The duties of a plan that passes `check`, without amounts to charge or turns that only pass the time."""
    duties = []
    for written, units in Counter(plan.units).items():
        rows = [_row(case, activity) for activity in written.activities]
        depot = case.hubs.index(written.depot)
        duty = NetworkDuty(depot, np.array(_with_needed_turns(network, depot, rows), dtype=np.int64).reshape(-1, 4))
        duties += [duty] * (units // case.settings.fleet.vehicle_units)
    return duties


def _row(case: Case, activity: Activity) -> tuple[int, int, int, int]:
    if activity.kind == "run":
        place = case.legs.index(case.leg_between(activity.hub, activity.to, activity.line))
    elif activity.kind == "deadhead":
        place = list(case.deadheads).index((activity.hub, activity.to or ""))
    else:
        place = case.hubs.index(activity.hub)
    return list(_KINDS.values()).index(activity.kind), place, activity.start, activity.end


def _with_needed_turns(
    network: Network, depot: int, rows: list[tuple[int, int, int, int]]
) -> list[tuple[int, int, int, int]]:
    """Where units can wait, the graph has only the one turn that a run needs."""
    kept: list[tuple[int, int, int, int]] = []
    node, turns = int(network.hubs.free_node[depot]), []
    for row in rows:
        kind, place = row[:2]
        if kind == TURN and network.hubs.can_wait[place]:
            turns.append(row)
            continue
        if kind == RUN and not network.may_run[node, place]:
            kept += turns[:1]
        kept.append(row)
        turns = []
        if kind == RUN:
            node = int(network.legs.arrival_node[place])
        elif kind != TURN:
            node = int(network.hubs.free_node[network.links.destination[place] if kind == DEADHEAD else place])
    return kept
