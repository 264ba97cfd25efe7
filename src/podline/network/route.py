"""A vehicle's day on the network, and its passage to and from a plan."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case
from podline.model.plan import Activity, Duty, Plan
from podline.network.network import Network

RUN, TURN, CHARGE = 0, 1, 2
# The columns of an activity. Its place is the leg of a run, and otherwise the hub.
KIND, PLACE, START, END = 0, 1, 2, 3


@dataclass(frozen=True, eq=False)
class Route:
    depot: int
    """The hub at which it starts."""
    activities: Ints
    """One row of (kind, place, start, end) each."""

    def of_kind(self, kind: int) -> Ints:
        return np.asarray(self.activities[self.activities[:, KIND] == kind])

    def last_hub(self, network: Network) -> int:
        runs = self.of_kind(RUN)
        return int(network.leg_target[runs[-1, PLACE]]) // 2 if len(runs) else self.depot

    def bought_kwh(self, network: Network) -> float:
        """The least that it must charge: what it uses beyond the energy it starts with."""
        runs = self.of_kind(RUN)
        used = network.run_kwh[runs[:, PLACE], runs[:, START]].sum() + network.turn_kwh * len(self.of_kind(TURN))
        return max(0.0, float(used) - network.window_kwh)

    def cost(self, network: Network) -> float:
        """To the operator, the vehicle's price included."""
        moving = self.activities[self.activities[:, KIND] != CHARGE]
        return (
            network.vehicle_cost
            + network.step_cost * int((moving[:, END] - moving[:, START]).sum())
            + network.charge_cost * len(self.of_kind(CHARGE))
            + network.kwh_cost * self.bought_kwh(network)
        )


def idle_route() -> Route:
    return Route(0, np.zeros((0, 4), dtype=np.int64))


def vehicles_leaving(network: Network, routes: Iterable[Route]) -> Ints:
    """By [segment, step]."""
    starts = np.zeros(network.arrival.shape, dtype=np.int64)
    for route in routes:
        runs = route.of_kind(RUN)
        starts[runs[:, PLACE], runs[:, START]] += 1
    segments = np.arange(network.served.shape[1])
    leg_of = np.repeat(np.arange(len(starts)), np.diff(network.leg_segments))
    leaving = np.zeros((len(segments), network.steps), dtype=np.int64)
    np.add.at(leaving, (segments, network.served), starts[leg_of].T)
    return leaving


def seats_offered(network: Network, routes: Iterable[Route]) -> Floats:
    """By [segment, step]."""
    return np.asarray(network.seats * vehicles_leaving(network, routes), dtype=float)


def posts_in_use(network: Network, routes: Iterable[Route]) -> Ints:
    """By [hub, step]."""
    plugged = np.zeros((network.hubs, network.steps), dtype=np.int64)
    for route in routes:
        for _, hub, start, end in route.of_kind(CHARGE):
            plugged[hub, start + network.plug_steps : end - network.unplug_steps] += 1
    return plugged


def plan_of(case: Case, network: Network, routes: Sequence[Route]) -> Plan:
    """The plan that follows these routes, with the fewest posts and the least energy that they need."""
    needed = posts_in_use(network, routes).max(axis=1)
    in_order = sorted(routes, key=lambda route: (route.activities[:1, START].tolist() or [network.steps], route.depot))
    duties = [_duty(case, network, route) for route in in_order]
    return Plan(
        posts={site: int(posts) for site, posts in zip(case.line.sites, needed[1:-1], strict=True)},
        units=tuple(duty for duty in duties for _ in range(case.settings.fleet.vehicle_units)),
    )


def _duty(case: Case, network: Network, route: Route) -> Duty:
    hubs, full = case.line.hubs, case.settings.unit.full_kwh
    energy, to_buy, activities = full, route.bought_kwh(network), []
    for kind, place, start, end in route.activities.tolist():
        if kind == RUN:
            origin, target = hubs[network.leg_origin[place] // 2], hubs[network.leg_target[place] // 2]
            activities.append(Activity("run", origin, start, end, to=target))
            energy -= float(network.run_kwh[place, start])
        elif kind == TURN:
            activities.append(Activity("turn", hubs[place], start, end))
            energy -= network.turn_kwh
        else:
            on_post = end - start - network.plug_steps - network.unplug_steps
            gain = round(max(0.0, min(case.most_gain_kwh(hubs[place], energy, on_post), full - energy, to_buy)), 10)
            activities.append(Activity("charge", hubs[place], start, end, kwh=gain))
            energy, to_buy = energy + gain, to_buy - gain
    return Duty(hubs[route.depot], tuple(activities))


def routes_of(case: Case, plan: Plan) -> list[Route]:
    """The routes of a plan that passes `check`."""
    hubs, legs, routes = case.line.hubs, list(case.line.legs), []
    for duty, units in Counter(plan.units).items():
        rows = [
            (RUN, legs.index((step.hub, step.to or "")), step.start, step.end)
            if step.kind == "run"
            else (TURN if step.kind == "turn" else CHARGE, hubs.index(step.hub), step.start, step.end)
            for step in duty.activities
        ]
        route = Route(hubs.index(duty.depot), np.array(rows, dtype=np.int64).reshape(-1, 4))
        routes += [route] * (units // case.settings.fleet.vehicle_units)
    return routes
