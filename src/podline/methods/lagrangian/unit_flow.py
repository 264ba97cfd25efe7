"""The linear part of the relaxation: a flow of units that trade energy at a price instead of carrying it.

Each *column* is an amount between two limits, whose reduced cost is `cost + matrix @ point`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from podline.methods.lagrangian.dual_layout import Layout
from podline.methods.lagrangian.headway_costs import HeadwayTables
from podline.model.arrays import Floats, Ints
from podline.problem.network import Network

_LONGEST_COUNTED_STAY = 15  # steps

Term = tuple[Ints | int, Floats | float]

_POSTS_SIZE = 0.1  # a natural change in a hub's posts, where that in the units on a run is 1
_WAIT_SIZE = 2.0  # the same in the units that wait
_LONGEST_LEAST_CHARGE = 15  # steps; a longer one is relaxed to this, to keep the matrix sparse


class Rows(NamedTuple):
    """A sparse matrix for kernels. Unsigned indices spare them the test for counting from the end."""

    first: NDArray[np.uint64]
    position: NDArray[np.uint32]
    value: Floats


def rows_of(matrix: sparse.csr_array) -> Rows:
    return Rows(matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data)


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
        count = np.size(terms[0][0] if terms else cost)
        added, self.count = self.count + np.arange(count), self.count + count
        self.fields.append(np.array([np.broadcast_to(field, count) for field in (cost, low, high, size)], dtype=float))
        for term in terms:
            self.enter(added, term)
        return added

    def enter(self, columns: Ints, term: Term) -> None:
        self.terms.append((columns, np.broadcast_to(term[0], len(columns)), np.broadcast_to(term[1], len(columns))))

    def arc(self, tails: Ints, heads: Ints, cost: Floats | float, *terms: Term, size: float = 1) -> Ints:
        self.ends.append(np.array([tails, heads]))
        return self.add(cost, (tails, -1), (heads, 1), *terms, size=size)

    def columns(self) -> Columns:
        cost, low, high, size = np.hstack(self.fields)
        columns, prices, amounts = map(np.concatenate, zip(*self.terms, strict=True))
        matrix = sparse.csr_array((amounts.astype(float), (columns, prices)), shape=(self.count, self.layout.size))
        matrix.eliminate_zeros()
        return Columns(cost, matrix, low, high, size)


class Relaxation:
    """`runs` are chosen by the legs' timetables: first the units of each, then its vehicle. `others` are chosen freely;
    their first columns are the remaining arcs.
    """

    def __init__(self, network: Network, headways: HeadwayTables, crowd: float) -> None:
        self.layout = layout = Layout(network, headways)
        leg, start = np.nonzero(headways.most_units[:, 1:-1])
        cells = leg * network.steps + start
        self.run_cells = np.append(cells, cells + network.arrival.size)
        """By column of `runs`: its position in a table by [units or vehicle, leg, start]."""
        self.runs = _runs(network, layout, leg, start)

        others, hubs = _Builder(layout), network.hubs
        _lay_moves(others, network)
        _lay_charges(others, network)
        _lay_days(others, network)
        self.arc_ends = np.hstack(others.ends)

        battery = [(price, -network.window_kwh) for price in layout.storage.tolist()]
        fleet = others.add(network.unit_cost, (layout.sink, -1), (layout.source, 1), *battery)
        earners = np.append(np.repeat(layout.chargers, len(layout.block_starts)), layout.depots)
        earned = np.append(np.tile(np.bincount(layout.block), len(layout.chargers)), hubs.night_kwh[layout.depots])
        self.post_earnings = sparse.csr_array(
            (earned, (earners, np.append(layout.post, layout.night))), shape=(len(hubs), layout.size)
        )
        """Times a point: what one post earns at each hub."""
        built = others.add(hubs.post_cost, size=_POSTS_SIZE)
        others.enter(built[earners], (np.append(layout.post, layout.night), -earned))
        self.bought = np.append(fleet, built)
        """The columns of the fleet, and of the posts built at each hub. A branch sets their limits."""
        self.spaces = np.zeros(layout.size)
        """Times a point: what the limited spaces earn."""
        self.spaces[layout.space] = np.outer(hubs.spaces[layout.limited_hubs], np.bincount(layout.block))
        self.existing = np.asarray(self.post_earnings.T @ hubs.posts.astype(float)) + self.spaces
        """The same for those and the posts that exist."""
        _lay_signs(others, network, headways, crowd)
        self.others = others.columns()


def price_limits(network: Network, layout: Layout) -> list[tuple[Ints, Floats]]:
    """Tables of prices by [leg, step], each of which lies between 0 and that leg's limit."""
    return [
        (layout.ended, network.legs.ended_cost[layout.through_legs]),
        (layout.uncoupled, network.legs.uncoupling_cost[layout.uncoupling_legs]),
    ]


def step_gains(network: Network) -> Floats:
    """By hub: the most kWh that can be put down to one step on a post. A tariff's bill moves them to cheap steps."""
    hubs, gain = network.hubs, network.band_gain.max(axis=1)
    return np.asarray(np.minimum(hubs.step_kwh if np.ptp(network.kwh_cost) else gain, network.window_kwh))


def _runs(network: Network, layout: Layout, leg: Ints, start: Ints) -> Columns:
    runs, states, end = _Builder(layout), layout.states, network.arrival[leg, start]
    tails, heads = layout.state[states.leaves_from[leg], start], layout.state[states.arrives_in[leg], end]
    used = layout.energy_by_step[start], network.run_kwh[leg, start]
    units = runs.arc(tails, heads, network.run_cost[leg, start], used)
    for prices, this in zip(layout.uncoupled, layout.uncoupling_legs, strict=True):
        arriving, leaving = leg == this, leg == network.legs.following[this]
        runs.enter(units[arriving], (prices[end[arriving]], 1))
        runs.enter(units[leaving], (prices[start[leaving]], -1))
    vehicle = np.full((len(network.legs), network.steps + 1), -1)
    vehicle[leg, start] = runs.add(network.vehicle_cost[leg, start])
    # Each start has its own row, since two vehicles that arrive in one step can both go on as one.
    for prices, this in zip(layout.ended, layout.through_legs, strict=True):
        starts = np.flatnonzero(vehicle[this] >= 0)
        runs.enter(vehicle[this, starts], (prices[starts], 1))
        onward = vehicle[network.legs.following[this], network.arrival[this, starts]]
        runs.enter(onward[onward >= 0], (prices[starts[onward >= 0]], -1))
    return runs.columns()


def _starts(network: Network, duration: int) -> Ints:
    return np.arange(max(0, network.steps + 1 - duration))


def _standing(layout: Layout, hub: int, start: Ints, steps: int) -> list[Term]:
    """The price of a space from that step on. Counting fewer steps is a relaxation, and keeps the matrix sparse."""
    counted = range(min(steps, _LONGEST_COUNTED_STAY))
    return [
        (price[layout.block[start + step]], 1) for price in layout.space[layout.limited_hubs == hub] for step in counted
    ]


def _lay_moves(builder: _Builder, network: Network) -> None:
    """A unit that can wait loses nothing by turning at the start of its layover, so the turn's arc has the rest too."""
    layout = builder.layout
    states, state, energy = layout.states, layout.state, layout.energy_by_step
    for tail, head in states.passes:
        builder.arc(state[tail], state[head], 0)
    for tail, head in states.rests:
        steps = states.layover[tail]
        t = _starts(network, steps)
        builder.arc(state[tail, t], state[head, t + steps], 0, *_standing(layout, states.hub[tail], t, steps))
    for tail, head in states.turns:
        hub, steps = states.hub[tail], max(network.turn_steps, states.layover.get(tail, 0))
        t, cost = _starts(network, steps), network.hubs.turn_cost[hub]
        used = energy[t], network.turn_kwh
        builder.arc(state[tail, t], state[head, t + steps], cost, used, *_standing(layout, hub, t, steps))
    for tail, hub in enumerate(states.hub):
        if network.hubs.can_wait[hub]:
            waiting = _standing(layout, hub, _starts(network, 1), 1)
            builder.arc(state[tail, :-1], state[tail, 1:], 0, *waiting, size=_WAIT_SIZE)
        rest = states.layover.get(tail, 0)
        for link in network.links[network.links.origin == hub]:
            # Each unit pays its share of a full crew, which is the least that it can.
            t, cost = _starts(network, rest + link.steps), link.cost + network.crew_share * link.crew_cost
            terms = (energy[t + rest], link.kwh), *_standing(layout, hub, t, rest)
            for head in states.free[link.destination]:
                builder.arc(state[tail, t], state[head, t + rest + link.steps], cost, *terms)


def _lay_charges(builder: _Builder, network: Network) -> None:
    layout, least = builder.layout, min(network.least_post_steps, _LONGEST_LEAST_CHARGE)
    for hub, plugged, price in zip(
        layout.chargers.tolist(), layout.plugged, layout.net_post[:, layout.block], strict=True
    ):
        t = _starts(network, network.plug_steps + least)
        on_post = [(price[t + network.plug_steps + step], 1.0) for step in range(least)]
        standing = _standing(layout, hub, t, network.plug_steps + least)
        for tail in np.flatnonzero(np.array(layout.states.hub) == hub):
            heads, refund = plugged[t + network.plug_steps + least], (layout.refill, -network.window_kwh)
            builder.arc(layout.state[tail, t], heads, network.hubs.charge_cost[hub], refund, *on_post, *standing)
        builder.arc(plugged[:-1], plugged[1:], 0, (price, 1), *_standing(layout, hub, _starts(network, 1), 1))
        t = _starts(network, network.unplug_steps)
        standing = _standing(layout, hub, t, network.unplug_steps)
        for head in layout.states.free[hub]:
            builder.arc(plugged[t], layout.state[head, t + network.unplug_steps], 0, *standing)


def _lay_days(builder: _Builder, network: Network) -> None:
    """A unit starts full at a depot, and ends at one either full or as empty as the night allows, or in between."""
    layout = builder.layout
    for hub, night, balance in zip(layout.depots, layout.night, layout.balance, strict=True):
        for head in layout.states.free[hub]:
            builder.arc(layout.source, layout.state[head, :1], 0, (balance, 1))
        for tail in np.flatnonzero(np.array(layout.states.hub) == hub):
            for lacking in (0.0, network.window_kwh - network.hubs.least_final_kwh[hub]):
                refilled = (night, lacking if network.recharges else 0.0), (layout.energy[-1], -lacking)
                cost = network.night_kwh_cost * lacking
                builder.arc(layout.state[tail, -1:], layout.sink, cost, (balance, -1), *refilled)


def _lay_signs(builder: _Builder, network: Network, headways: HeadwayTables, crowd: float) -> None:
    """The columns that keep prices on the right side of zero, or of each other."""
    layout, window, starts = builder.layout, network.window_kwh, builder.layout.block_starts
    block = math.sqrt(network.steps / len(starts))
    builder.add(0, (layout.post.ravel(), 1), size=block)
    for post, net, gain in zip(layout.post, layout.net_post, step_gains(network)[layout.chargers], strict=True):
        builder.add(0, (post, 1), (net, -1), size=block)
        bought = (layout.energy_by_step[starts], -gain), (layout.refill, gain)
        builder.add(network.kwh_cost[starts] * gain, (post, 1), (net, -1), *bought, size=block)
    builder.add(0, (layout.storage, 1), (layout.energy[:-1], -1), (layout.energy[1:], 1), size=window)
    builder.add(0, (np.concatenate([layout.storage, layout.refill, layout.night]), 1), size=window)
    builder.add(0, (layout.space.ravel(), 1), size=block)
    for prices, most in price_limits(network, layout):
        builder.add(0, (prices.ravel(), 1))
        builder.add(np.repeat(most, prices.shape[1]), (prices.ravel(), -1))
    tick, behind = np.diff(headways.clock[:, np.append(headways.span + 1 + headways.knots, -1)], axis=1), layout.behind
    builder.add(tick[:, :-1].ravel(), (behind[:, :-1].ravel(), -1), (behind[:, 1:].ravel(), 1), size=crowd)
    builder.add(tick[:, -1] + headways.unserved_cost, (behind[:, -1], -1), size=crowd)
    builder.add(0, (behind.ravel(), 1), size=crowd)
