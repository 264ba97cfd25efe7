"""The linear part of the relaxation: a flow of vehicles that trade energy at a price instead of carrying it.

Each *column* is an amount between two limits, whose reduced cost is `cost + matrix @ point`. A *point* holds all the
dual prices, as `Layout` says.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from podline.methods.bound.gaps import Gaps
from podline.model.arrays import Floats, Ints
from podline.network.network import Network
from podline.worstcase.queues import Riders

ENERGY_PERIODS = 24
Term = tuple[Ints | int, Floats | float]


class Layout:
    """The positions of the prices in a point."""

    def __init__(self, network: Network) -> None:
        self.size = 0
        hubs, steps, periods = network.hubs, network.steps, min(ENERGY_PERIODS, network.steps)
        # Potentials come first, in topological order. In each step: leaving a post, the nodes, entering a post.
        self.source = self._take(1)
        self.leaving, self.node, self.entering = np.split(self._take(steps + 1, 4 * hubs).T, [hubs, 3 * hubs])
        self.sink = self._take(1)
        self.vertices = self.size
        self.time_of_day = np.concatenate([[0], np.repeat(np.arange(steps + 1) / steps, 4 * hubs), [1]])
        """By vertex, from 0 to 1."""
        self.rent = self._take(hubs, steps)
        """Paid for a step on a post."""
        self.energy = self._take(periods)
        """Paid per kWh used, and received per kWh charged, in each period of the day."""
        self.storage = self._take(periods)
        """Received per kWh of battery; at least the fall in the price of energy after that period."""
        self.refill = self._take(1)
        """Paid per kWh charged; each charge refunds a whole battery's worth."""
        self.balance = self._take(1)
        """Paid for starting at the first hub, and refunded for ending there."""
        self.behind = self._take(network.served.shape[1], steps)
        """δ: paid per passenger left behind."""

    def _take(self, *shape: int) -> Ints:
        first, self.size = self.size, self.size + math.prod(shape)
        return np.arange(first, self.size).reshape(shape)


@dataclass(frozen=True)
class Columns:
    cost: Floats
    matrix: sparse.csr_array
    low: Floats
    high: Floats
    size: Floats
    """A natural change in each amount."""

    def reduced_cost(self, point: Floats) -> Floats:
        return np.asarray(self.cost + self.matrix @ point)


class _Builder:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.count = layout, 0
        self.fields: list[Floats] = []
        self.terms: list[tuple[Ints, Ints, Floats]] = []
        self.ends: list[Ints] = []

    def add(self, cost: Floats | float, *terms: Term, low: float = 0, high: float = math.inf, size: float = 1) -> Ints:
        count = np.size(terms[0][0])
        added, self.count = self.count + np.arange(count), self.count + count
        self.fields.append(np.array([np.broadcast_to(field, count) for field in (cost, low, high, size)], dtype=float))
        for price, amount in terms:
            self.terms.append((added, np.broadcast_to(price, count), np.broadcast_to(amount, count).astype(float)))
        return added

    def arc(self, tails: Ints, heads: Ints, cost: Floats | float, *terms: Term) -> Ints:
        self.ends.append(np.array([tails, heads]))
        return self.add(cost, (tails, -1), (heads, 1), *terms)

    def columns(self) -> Columns:
        cost, low, high, size = np.hstack(self.fields)
        columns, prices, amounts = map(np.concatenate, zip(*self.terms, strict=True))
        matrix = sparse.csr_array((amounts, (columns, prices)), shape=(self.count, self.layout.size))
        return Columns(cost, matrix, low, high, size)


class Relaxation:
    """`runs` are chosen by the legs' timetables; `others` freely. Their first columns are the remaining arcs."""

    def __init__(self, network: Network, riders: Riders, gaps: Gaps, crowd: float) -> None:
        self.layout = layout = Layout(network)
        period = layout.energy[np.arange(network.steps) * len(layout.energy) // network.steps]

        runs = _Builder(layout)
        self.run_leg, self.run_start = leg, start = np.nonzero(gaps.may_leave[:, 1:-1])
        end = network.arrival[leg, start]
        tails, heads = layout.node[network.leg_origin[leg], start], layout.node[network.leg_target[leg], end]
        runs.arc(tails, heads, network.step_cost * (end - start), (period[start], network.run_kwh[leg, start]))
        self.runs, self.run_ends = runs.columns(), runs.ends[0]

        others = _Builder(layout)
        _lay_arcs(others, network, period)
        self.arc_ends = np.hstack(others.ends)
        window = network.window_kwh
        battery = [(price, -window) for price in layout.storage.tolist()]
        fleet_limits = {"low": network.fewest_vehicles, "high": network.most_vehicles}
        self.fleet = others.add(network.vehicle_cost, (layout.sink, -1), (layout.source, 1), *battery, **fleet_limits)
        # The columns from here on keep prices on the right side of zero, or of each other.
        self.posts = np.zeros(network.hubs - 2, dtype=np.int64)
        for site in range(1, network.hubs - 1):
            rents = [(price, -1.0) for price in layout.rent[site].tolist()]
            most, size = network.most_posts[site], 1 / math.sqrt(network.steps)
            self.posts[site - 1] = others.add(network.post_cost, *rents, high=most, size=size)[0]
        self.existing_posts = np.zeros(layout.size)
        for depot in (0, -1):
            self.existing_posts[layout.rent[depot]] = network.most_posts[depot]
        others.add(0, (layout.rent.ravel(), 1))
        next_energy = np.roll(layout.energy, -1), np.append(np.ones(len(layout.energy) - 1), 0.0)
        others.add(0, (layout.storage, 1), (layout.energy, -1), next_energy, size=window)
        others.add(0, (layout.storage, 1), size=window)
        others.add(0, (layout.refill, 1), size=window)
        tick, behind = np.diff(gaps.clock[:, gaps.span + 1 :], axis=1), layout.behind
        others.add(tick[:, :-1].ravel(), (behind[:, :-1].ravel(), -1), (behind[:, 1:].ravel(), 1), size=crowd)
        others.add(tick[:, -1] + riders.unserved_cost, (behind[:, -1], -1), size=crowd)
        others.add(0, (behind.ravel(), 1), size=crowd)
        self.others = others.columns()


def _lay_arcs(builder: _Builder, network: Network, period: Ints) -> None:
    layout, steps = builder.layout, network.steps
    leaving, node, entering = layout.leaving, layout.node, layout.entering

    def starts(duration: int) -> Ints:
        return np.arange(max(0, steps + 1 - duration))

    builder.arc(layout.source, node[0, :1], 0, (layout.balance, 1))
    builder.arc(layout.source, node[-1, :1], 0)
    for heading in (0, 1):
        builder.arc(node[heading, -1:], layout.sink, 0, (layout.balance, -1))
        builder.arc(node[-1 - heading, -1:], layout.sink, 0)
    for at in range(2 * network.hubs):
        hub, t, turning = at // 2, starts(network.turn_steps), network.step_cost * network.turn_steps
        builder.arc(node[at, t], node[at ^ 1, t + network.turn_steps], turning, (period[t], network.turn_kwh))
        if network.can_wait[hub]:
            builder.arc(node[at, :-1], node[at, 1:], 0)
        if network.most_posts[hub]:
            t, refund = starts(network.plug_steps), (layout.refill, -network.window_kwh)
            builder.arc(node[at, t], entering[hub, t + network.plug_steps], network.charge_cost, refund)
            t = starts(network.unplug_steps)
            builder.arc(leaving[hub, t], node[at, t + network.unplug_steps], 0)
    for hub in np.flatnonzero(network.most_posts).tolist():
        gain = min(float(network.band_gain[hub].max()), network.window_kwh)
        tails, heads, rent = entering[hub, :-1], leaving[hub, 1:], (layout.rent[hub], 1)
        builder.arc(tails, heads, 0, rent)
        builder.arc(tails, heads, network.kwh_cost * gain, rent, (period, -gain), (layout.refill, gain))
        builder.arc(leaving[hub], entering[hub], 0)
