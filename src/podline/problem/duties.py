"""A unit's day on the network, and what the days of a fleet add up to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.problem.graph import CHARGE, DEADHEAD, RUN, TURN
from podline.problem.network import Network, crews_for, depots_of, leg_of_segments, posts_cost
from podline.problem.replay import END, KIND, PLACE, SLACK_KWH, START


@dataclass(frozen=True, eq=False)
class NetworkDuty:
    """A plan's `Duty` in the network's numbers."""

    depot: int
    """The hub at which it starts."""
    activities: Ints
    """One row of (kind, place, start, end) each."""
    kwh: Floats | None = None
    """By activity: what it charges. `charging.py` works that out; costs and night energy need it."""

    def of_kind(self, kind: int) -> Ints:
        return np.asarray(self.activities[self.activities[:, KIND] == kind])

    def last_hub(self, network: Network) -> int:
        if not len(self.activities):
            return self.depot
        kind, place = self.activities[-1, KIND], self.activities[-1, PLACE]
        if kind in (RUN, DEADHEAD):
            return int((network.legs if kind == RUN else network.links).destination[place])
        return int(place)

    def running_on(self, network: Network) -> Ints:
        """Its runs after which it starts the next leg of their direction at once."""
        this, after = self.activities[:-1], self.activities[1:]
        joined = (this[:, KIND] == RUN) & (after[:, KIND] == RUN) & (this[:, END] == after[:, START])
        return np.asarray(this[joined][network.legs.following[this[joined, PLACE]] >= 0])

    def used_kwh(self, network: Network) -> Floats:
        """By activity."""
        kind, place, start, _ = self.activities.T
        used = np.where(kind == TURN, network.turn_kwh, 0.0)
        used[kind == RUN] = network.run_kwh[place[kind == RUN], start[kind == RUN]]
        used[kind == DEADHEAD] = network.links.kwh[place[kind == DEADHEAD]]
        return np.asarray(used)

    def stays(self, network: Network) -> list[tuple[int, int, int]]:
        """The hub and the steps [first, last) of each wait, turn and charge where spaces are limited."""
        if not network.limits_spaces:
            return []
        kind, place, start, end = self.activities.T
        hub, leaves = place.copy(), (kind == RUN) | (kind == DEADHEAD)
        hub[kind == RUN] = network.legs.origin[place[kind == RUN]]
        hub[kind == DEADHEAD] = network.links.origin[place[kind == DEADHEAD]]
        first, last = np.append(0, end)[:-1], np.where(leaves, start, end)
        counted = network.hubs.is_limited[hub] & (first < last)
        return list(zip(hub[counted].tolist(), first[counted].tolist(), last[counted].tolist(), strict=True))

    def night_kwh(self, network: Network) -> float:
        """What it needs at night."""
        assert self.kwh is not None
        return max(0.0, float(self.used_kwh(network).sum() - self.kwh.sum())) if network.recharges else 0.0

    def cost(self, network: Network) -> float:
        """Its own cost to the operator: the unit's price, its activities and its energy, by day and by night."""
        assert self.kwh is not None
        charging = self.activities[:, KIND] == CHARGE
        runs, uncoupling = self.of_kind(RUN), network.legs.uncoupling_cost
        cost = network.unit_cost + float(
            network.run_cost[runs[:, PLACE], runs[:, START]].sum()
            + (uncoupling[runs[:, PLACE]].sum() - uncoupling[self.running_on(network)[:, PLACE]].sum())
            + network.hubs.turn_cost[self.of_kind(TURN)[:, PLACE]].sum()
            + network.links.cost[self.of_kind(DEADHEAD)[:, PLACE]].sum()
        )
        for (_, hub, start, end), kwh in zip(self.activities[charging].tolist(), self.kwh[charging], strict=True):
            steps = network.tariff_steps[end - network.unplug_steps] - network.tariff_steps[start + network.plug_steps]
            bought = np.minimum(np.cumsum(steps) * network.hubs.step_kwh[hub], kwh)
            cost += float(network.hubs.charge_cost[hub] + np.diff(bought) @ network.tariffs[1:])
        return cost + network.night_kwh_cost * self.night_kwh(network)


def idle_duty(network: Network, depot: int | None = None) -> NetworkDuty:
    return NetworkDuty(
        int(depots_of(network)[0]) if depot is None else depot, np.zeros((0, 4), dtype=np.int64), np.zeros(0)
    )


def _by_start(network: Network, places: int, activities: Iterable[Ints]) -> Ints:
    """By [place, start]: how many of these activities there are."""
    every = np.vstack([np.zeros((0, 4), dtype=np.int64), *activities])
    cells = every[:, PLACE] * network.steps + every[:, START]
    return np.bincount(cells, minlength=places * network.steps).reshape(places, network.steps)


def units_starting(network: Network, duties: Iterable[NetworkDuty]) -> Ints:
    """By [leg, start]."""
    return _by_start(network, len(network.legs), (duty.of_kind(RUN) for duty in duties))


def units_running_on(network: Network, duties: Iterable[NetworkDuty]) -> Ints:
    """By [leg, start]."""
    return _by_start(network, len(network.legs), (duty.running_on(network) for duty in duties))


def units_deadheading(network: Network, duties: Iterable[NetworkDuty]) -> Ints:
    """By [link, start]."""
    return _by_start(network, len(network.links), (duty.of_kind(DEADHEAD) for duty in duties))


def units_standing(network: Network, duties: Iterable[NetworkDuty]) -> Ints:
    """By [hub, step], where spaces are limited."""
    standing = np.zeros((len(network.hubs), network.steps), dtype=np.int64)
    for duty in duties:
        for hub, first, last in duty.stays(network):
            standing[hub, first:last] += 1
    return standing


def crowding(network: Network, standing: Ints) -> int:
    """The units without a space, summed over the steps, for these units by [hub, step]."""
    if not network.limits_spaces:
        return 0
    return int((standing - network.hubs.spaces[:, None]).clip(0).sum())


def deadhead_crews_cost(network: Network, deadheading: Ints) -> float:
    """For these units by [link, start]."""
    if not network.links.crew_cost.any():
        return 0.0
    return float(network.links.crew_cost @ crews_for(network, deadheading).sum(axis=1))


def seats_offered(network: Network, duties: Iterable[NetworkDuty]) -> Floats:
    """By [segment, step]."""
    starting = units_starting(network, duties)[leg_of_segments(network)]
    segment, start = np.nonzero(starting)
    seats = np.zeros(starting.shape)
    np.add.at(seats, (segment, network.served[start, segment]), network.seats * starting[segment, start])
    return seats


def posts_in_use(network: Network, duties: Iterable[NetworkDuty]) -> Ints:
    """By [hub, step]."""
    plugged = np.zeros((len(network.hubs), network.steps), dtype=np.int64)
    for duty in duties:
        for _, hub, start, end in duty.of_kind(CHARGE).tolist():
            plugged[hub, start + network.plug_steps : end - network.unplug_steps] += 1
    return plugged


def night_need(network: Network, duties: Iterable[NetworkDuty]) -> Floats:
    """By hub, in kWh."""
    need = np.zeros(len(network.hubs))
    for duty in duties if network.recharges else ():
        need[duty.last_hub(network)] += duty.night_kwh(network)
    return need


def posts_needed(network: Network, duties: Sequence[NetworkDuty]) -> Ints:
    """By hub, for the day and the night, with those that exist. It may be more than a hub can have."""
    hubs, need = network.hubs, night_need(network, duties) - SLACK_KWH
    by_night = np.ceil(np.minimum(need / np.maximum(hubs.night_kwh, 1e-300), hubs.most_posts + 1).clip(0))
    return np.asarray(
        np.max([posts_in_use(network, duties).max(axis=1), by_night.astype(np.int64), hubs.posts], axis=0)
    )


def vehicles_cost(network: Network, starting: Ints, running_on: Ints) -> float:
    """Crews and ended trips, for these units by [leg, start]."""
    leaves = starting > 0
    ended = (leaves & (running_on == 0)).sum(axis=1)
    return float(network.vehicle_cost[leaves].sum() + network.legs.ended_cost @ ended)


def missed_windows(network: Network, starting: Ints) -> int:
    """Headway windows without a vehicle, for these units by [leg, start]."""
    steps = network.steps
    next_start = np.minimum.accumulate(np.where(starting > 0, np.arange(steps), steps)[:, ::-1], axis=1)[:, ::-1]
    return int((next_start >= network.required.due).sum())


def shortfall(network: Network, starting: Ints, running_on: Ints) -> int:
    """Headway windows without a vehicle, and units lacking on kept trips."""
    required = network.required
    lacking = (required.units - starting).clip(0) + (required.running_on - running_on).clip(0)
    return missed_windows(network, starting) + int(lacking.sum())


def operator_cost(network: Network, duties: Sequence[NetworkDuty]) -> float:
    vehicles = vehicles_cost(network, units_starting(network, duties), units_running_on(network, duties))
    vehicles += deadhead_crews_cost(network, units_deadheading(network, duties))
    return sum(duty.cost(network) for duty in duties) + vehicles + posts_cost(network, posts_needed(network, duties))


def missed_service(network: Network, duties: Sequence[NetworkDuty]) -> int:
    return shortfall(network, units_starting(network, duties), units_running_on(network, duties))
