"""The paper's space-time-SoC network with every node and arc stored, and its three reductions.

It has one arc for each move of `arcs.py` and each SoC level.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from podline.model.arrays import Floats, Ints
from podline.model.errors import InputError
from podline.pricing.arcs import Moves, build_moves, places_of
from podline.pricing.grid import Grid
from podline.problem.charging import charged_route
from podline.problem.graph import CHARGE, DEADHEAD, ENTER_DEPOT, KEEP_CHARGING, RUN, TURN, UNPLUG, WAIT
from podline.problem.network import Network, most_kwh_a_step
from podline.problem.reachability import time_windows
from podline.problem.resources import resource_numbers
from podline.problem.route import Route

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
    moves: Moves
    nodes: int
    sources: Ints
    """By depot."""
    sinks: Ints
    tail: Ints
    head: Ints
    move: Ints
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
        moves, numbers = self.moves, resource_numbers(self.network)
        refilled = np.flatnonzero((moves.kind == ENTER_DEPOT)[self.move] & (self.kwh > 0))
        resources, arcs = [numbers.night[moves.where[self.move[refilled]]].astype(np.int64)], [refilled]
        for column in (moves.resource, moves.running_on):
            arcs.append(np.flatnonzero((column >= 0)[self.move]))
            resources.append(column[self.move[arcs[-1]]])
        stands = np.isin(moves.kind, (WAIT, TURN, CHARGE, KEEP_CHARGING, UNPLUG))
        stands[stands] = self.network.hubs.is_limited[moves.where[stands]]
        standing = np.flatnonzero(stands[self.move])
        position, step = _ranges(moves.tail_step[self.move[standing]], moves.head_step[self.move[standing]] - 1)
        arcs.append(standing[position])
        resources.append(numbers.space[moves.where[self.move[arcs[-1]]], step].astype(np.int64))
        amounts = np.append(self.kwh[refilled], np.ones(sum(map(len, arcs[1:]))))
        return csr_array((amounts, (np.concatenate(resources), np.concatenate(arcs))), (len(numbers.flat), self.arcs))

    def route(self, arcs: Sequence[int]) -> Route:
        """The duty along a path from a source to a sink. On an exact grid it charges what the path does."""
        network, moves, rows, plugged, gained = self.network, self.moves.only(self.move[list(arcs)]), [], 0, 0.0
        columns = (moves.kind, moves.where, moves.tail_step, moves.head_step, self.kwh[list(arcs)])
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
        route = Route(int(moves.where[0]), table[:, :4].astype(np.int64), table[:, 4])
        return route if self.exact else charged_route(network, route)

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
            move=self.move[kept],
            cost=self.cost[kept],
            kwh=self.kwh[kept],
        )


def build_explicit(network: Network, grid: Grid, reductions: Reductions, merge_ample: bool = False) -> ExplicitNetwork:
    """A step on a post gains all it can, as in the paper. On an exact grid it may also gain less, to save money.

    merge_ample: unless the night refills them, treat all levels alike that hold more than the rest of the day can use.
    """
    moves, (posts, _, sources, sinks, places) = build_moves(network, grid, reductions.super_arcs), places_of(network)
    earliest, latest = np.zeros(places, dtype=np.int64), np.full(places, network.steps)
    lowest, highest = np.zeros(places, dtype=np.int64), np.full(places, grid.top)
    if reductions.time_bounds:
        is_source, is_sink = np.isin(np.arange(places), sources), np.isin(np.arange(places), sinks)
        tails, heads = (moves.tail, moves.tail_step), (moves.head, moves.head_step)
        earliest, latest = time_windows(tails, heads, is_source, is_sink, network.steps)
        moves = moves.only((moves.tail_step >= earliest[moves.tail]) & (moves.head_step <= latest[moves.head]))
    if reductions.soc_bounds:
        lowest, highest = _soc_bounds(moves, sources, sinks, posts.ravel(), grid.top)
    lowest[sources], highest[sources] = grid.top, grid.top

    move, before = _ranges(np.maximum(lowest[moves.tail], lowest[moves.head] + moves.used), highest[moves.tail])
    after = before - moves.used[move]
    on_post = np.isin(moves.kind, (CHARGE, KEEP_CHARGING))[move]
    after[on_post] = grid.reach[moves.where[move[on_post]], before[on_post]]
    if grid.exact and network.kwh_cost.any():
        arc, after = _ranges(np.where(on_post, before, after), after)
        move, before = move[arc], before[arc]
    entering = (moves.kind == ENTER_DEPOT)[move]
    refilled = grid.top - before if network.recharges else 0
    kwh = grid.level_kwh * np.where(entering, refilled, np.maximum(after - before, 0))
    kwh_cost = np.where(entering, network.night_kwh_cost, network.kwh_cost[moves.head_step[move] - 1])
    cost = moves.cost[move] + kwh_cost * kwh
    if merge_ample and not network.recharges:
        usable_kwh = most_kwh_a_step(network) * (network.steps - moves.head_step[move])
        after = np.where(after * grid.level_kwh >= usable_kwh, highest[moves.head[move]], after)
    after[entering] = 0

    # A depot has one source and one sink; every other place has a node per step and level within its bounds.
    earliest[sinks], latest[sinks], lowest[sinks], highest[sinks] = network.steps, network.steps, 0, 0
    earliest[sources], latest[sources] = 0, 0
    steps = np.arange(network.steps + 1)[:, None]
    exists = np.isin(np.arange(places), [*np.unique(moves.tail), *np.unique(moves.head), *sources, *sinks])
    sizes = (exists & (earliest <= steps) & (steps <= latest)) * np.maximum(highest - lowest + 1, 0)
    level_zero = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape) - lowest
    tail = level_zero[moves.tail_step, moves.tail][move] + before
    head = level_zero[moves.head_step, moves.head][move] + after
    order = np.argsort(tail, kind="stable")
    first, last = level_zero[0, sources] + grid.top, level_zero[-1, sinks]
    by_arc = tail[order], head[order], move[order], cost[order], kwh[order]
    return ExplicitNetwork(network, grid.exact, moves, int(sizes.sum()), first, last, *by_arc)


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


def _soc_bounds(moves: Moves, sources: Ints, sinks: Ints, posts: Ints, top: int) -> tuple[Ints, Ints]:
    """By place: the least level that gets a unit to a post or a depot, and the most that it can bring from one."""
    lowest, highest = np.full(sinks[-1] + 1, top + 1), np.full(sinks[-1] + 1, -1)
    lowest[sinks], lowest[posts], highest[sources], highest[posts] = 0, 0, top, top
    while True:
        width = (highest - lowest).sum()
        np.minimum.at(lowest, moves.tail, lowest[moves.head] + moves.used)
        np.maximum.at(highest, moves.head, highest[moves.tail] - moves.used)
        if (highest - lowest).sum() == width:
            return lowest, highest
