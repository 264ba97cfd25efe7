"""The paper's space-time-SoC network with every node and arc stored, and its three reductions.

It has one arc for each timed arc of `arcs.py` and each SoC level.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from podline.model.arrays import Floats, Ints
from podline.model.errors import InputError
from podline.pricing.arcs import TimedArcs, build_timed_arcs, places_of
from podline.pricing.grid import Grid
from podline.problem.charging import charged_duty
from podline.problem.duties import NetworkDuty
from podline.problem.graph import CHARGE, DEADHEAD, ENTER_DEPOT, KEEP_CHARGING, RUN, TURN, UNPLUG, WAIT
from podline.problem.network import Network, most_kwh_a_step
from podline.problem.reachability import time_windows
from podline.problem.resources import resource_numbers

MAX_ARCS = 20_000_000


@dataclass(frozen=True)
class Reductions:
    soc_bounds: bool = True
    time_bounds: bool = True
    super_arcs: bool = True


@dataclass(frozen=True)
class ExplicitNetwork:
    """Arcs are in the order of their tails."""

    network: Network
    exact: bool
    timed: TimedArcs
    nodes: int
    sources: Ints
    """By depot."""
    sinks: Ints
    tail: Ints
    head: Ints
    timed_arc: Ints
    cost: Floats
    kwh: Floats
    """Charged on a post or, on entering a depot, at night."""

    @property
    def arcs(self) -> int:
        return len(self.tail)

    def first_arcs(self) -> Ints:
        """Node n has the arcs from first[n] up to first[n + 1]."""
        return np.searchsorted(self.tail, np.arange(self.nodes + 1))

    def usage(self) -> csr_array:
        """By [resource, arc]."""
        timed, numbers = self.timed, resource_numbers(self.network)
        refilled = np.flatnonzero((timed.kind == ENTER_DEPOT)[self.timed_arc] & (self.kwh > 0))
        resources, arcs = [numbers.night[timed.where[self.timed_arc[refilled]]].astype(np.int64)], [refilled]
        for column in (timed.resource, timed.running_on):
            arcs.append(np.flatnonzero((column >= 0)[self.timed_arc]))
            resources.append(column[self.timed_arc[arcs[-1]]])
        stands = np.isin(timed.kind, (WAIT, TURN, CHARGE, KEEP_CHARGING, UNPLUG))
        stands[stands] = self.network.hubs.is_limited[timed.where[stands]]
        standing = np.flatnonzero(stands[self.timed_arc])
        position, step = _ranges(
            timed.tail_step[self.timed_arc[standing]], timed.head_step[self.timed_arc[standing]] - 1
        )
        arcs.append(standing[position])
        resources.append(numbers.space[timed.where[self.timed_arc[arcs[-1]]], step].astype(np.int64))
        amounts = np.append(self.kwh[refilled], np.ones(sum(map(len, arcs[1:]))))
        return csr_array((amounts, (np.concatenate(resources), np.concatenate(arcs))), (len(numbers.flat), self.arcs))

    def duty(self, arcs: Sequence[int]) -> NetworkDuty:
        """The duty along a path from a source to a sink. On an exact grid it charges what the path does."""
        network, timed, rows, plugged, gained = self.network, self.timed.only(self.timed_arc[list(arcs)]), [], 0, 0.0
        columns = (timed.kind, timed.where, timed.tail_step, timed.head_step, self.kwh[list(arcs)])
        for kind, where, start, end, kwh in zip(*(column.tolist() for column in columns), strict=True):
            gained += kwh
            if kind == RUN and where >= 0:
                rows.append((RUN, where, start, network.arrival[where, start], 0.0))
            elif kind in (TURN, DEADHEAD):
                rows.append((kind, where, start, end, 0.0))
            elif kind == CHARGE:
                plugged, gained = start, kwh
            elif kind == UNPLUG:
                rows.append((CHARGE, where, plugged, end, gained))
        table = np.array(rows, dtype=float).reshape(-1, 5)
        duty = NetworkDuty(int(timed.where[0]), table[:, :4].astype(np.int64), table[:, 4])
        return duty if self.exact else charged_duty(network, duty)

    def without_dead_ends(self) -> "ExplicitNetwork":
        """Only the arcs that lie on some path from a source to a sink."""
        graph = csr_array((np.ones(self.arcs), (self.tail, self.head)), shape=(self.nodes, self.nodes))
        reached = np.isfinite(dijkstra(graph, indices=self.sources, min_only=True))
        leads_home = np.isfinite(dijkstra(graph.T, indices=self.sinks, min_only=True))
        alive = reached & leads_home
        kept = alive[self.tail] & alive[self.head]
        alive[self.sources] = alive[self.sinks] = True
        number = np.cumsum(alive) - 1
        return replace(
            self,
            nodes=int(alive.sum()),
            sources=number[self.sources],
            sinks=number[self.sinks],
            tail=number[self.tail[kept]],
            head=number[self.head[kept]],
            timed_arc=self.timed_arc[kept],
            cost=self.cost[kept],
            kwh=self.kwh[kept],
        )


def build_explicit(network: Network, grid: Grid, reductions: Reductions, merge_ample: bool = False) -> ExplicitNetwork:
    """A step on a post gains all it can, as in the paper. On an exact grid it may also gain less, to save money.

    merge_ample: unless the night refills them, treat all levels alike that hold more than the rest of the day can use.
    """
    timed, (posts, _, sources, sinks, places) = (
        build_timed_arcs(network, grid, reductions.super_arcs),
        places_of(network),
    )
    earliest, latest = np.zeros(places, dtype=np.int64), np.full(places, network.steps)
    lowest, highest = np.zeros(places, dtype=np.int64), np.full(places, grid.top)
    if reductions.time_bounds:
        is_source, is_sink = np.isin(np.arange(places), sources), np.isin(np.arange(places), sinks)
        tails, heads = (timed.tail, timed.tail_step), (timed.head, timed.head_step)
        earliest, latest = time_windows(tails, heads, is_source, is_sink, network.steps)
        timed = timed.only((timed.tail_step >= earliest[timed.tail]) & (timed.head_step <= latest[timed.head]))
    if reductions.soc_bounds:
        lowest, highest = _soc_bounds(timed, sources, sinks, posts.ravel(), grid.top)
    lowest[sources], highest[sources] = grid.top, grid.top

    timed_arc, before = _ranges(np.maximum(lowest[timed.tail], lowest[timed.head] + timed.used), highest[timed.tail])
    after = before - timed.used[timed_arc]
    on_post = np.isin(timed.kind, (CHARGE, KEEP_CHARGING))[timed_arc]
    after[on_post] = grid.reach[timed.where[timed_arc[on_post]], before[on_post]]
    if grid.exact and network.kwh_cost.any():
        arc, after = _ranges(np.where(on_post, before, after), after)
        timed_arc, before = timed_arc[arc], before[arc]
    entering = (timed.kind == ENTER_DEPOT)[timed_arc]
    refilled = grid.top - before if network.recharges else 0
    kwh = grid.level_kwh * np.where(entering, refilled, np.maximum(after - before, 0))
    kwh_cost = np.where(entering, network.night_kwh_cost, network.kwh_cost[timed.head_step[timed_arc] - 1])
    cost = timed.cost[timed_arc] + kwh_cost * kwh
    if merge_ample and not network.recharges:
        usable_kwh = most_kwh_a_step(network) * (network.steps - timed.head_step[timed_arc])
        after = np.where(after * grid.level_kwh >= usable_kwh, highest[timed.head[timed_arc]], after)
    after[entering] = 0

    # A depot has one source and one sink; every other place has a node per step and level within its bounds.
    earliest[sinks], latest[sinks], lowest[sinks], highest[sinks] = network.steps, network.steps, 0, 0
    earliest[sources], latest[sources] = 0, 0
    steps = np.arange(network.steps + 1)[:, None]
    exists = np.isin(np.arange(places), [*np.unique(timed.tail), *np.unique(timed.head), *sources, *sinks])
    sizes = (exists & (earliest <= steps) & (steps <= latest)) * np.maximum(highest - lowest + 1, 0)
    level_zero = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape) - lowest
    tail = level_zero[timed.tail_step, timed.tail][timed_arc] + before
    head = level_zero[timed.head_step, timed.head][timed_arc] + after
    order = np.argsort(tail, kind="stable")
    first, last = level_zero[0, sources] + grid.top, level_zero[-1, sinks]
    by_arc = tail[order], head[order], timed_arc[order], cost[order], kwh[order]
    return ExplicitNetwork(network, grid.exact, timed, int(sizes.sum()), first, last, *by_arc)


def _ranges(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Every (position, number) with low[position] <= number <= high[position]."""
    counts = np.maximum(high - low + 1, 0)
    if (total := int(counts.sum())) > MAX_ARCS:
        raise InputError(
            f"the explicit network would have {total:,} arcs, above the limit of {MAX_ARCS:,}; "
            "use larger SoC levels, longer steps or another method"
        )
    position = np.repeat(np.arange(len(low)), counts)
    return position, np.arange(total) - (np.cumsum(counts) - counts - low)[position]


def _soc_bounds(timed: TimedArcs, sources: Ints, sinks: Ints, posts: Ints, top: int) -> tuple[Ints, Ints]:
    """By place: the least level that gets a unit to a post or a depot, and the most that it can bring from one."""
    lowest, highest = np.full(sinks[-1] + 1, top + 1), np.full(sinks[-1] + 1, -1)
    lowest[sinks], lowest[posts], highest[sources], highest[posts] = 0, 0, top, top
    while True:
        width = (highest - lowest).sum()
        np.minimum.at(lowest, timed.tail, lowest[timed.head] + timed.used)
        np.maximum.at(highest, timed.head, highest[timed.tail] - timed.used)
        if (highest - lowest).sum() == width:
            return lowest, highest
