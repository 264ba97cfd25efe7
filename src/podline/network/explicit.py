"""The paper's space-time-SoC network with every node and arc stored, and its three reductions.

It is built in two stages: first the *moves* between (place, step) pairs, then one arc per move and SoC level.
Places are the stations at hubs (the nodes of `Network`), each hub's posts, the stations inside legs, and the depots'
sources and sinks. A station inside a leg is timed by the leg's first step, since that fixes its exact minute.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from podline.model.arrays import Flags, Floats, Ints
from podline.model.errors import InputError
from podline.network.grid import Grid
from podline.network.network import Network, depot_nodes
from podline.network.route import CHARGE, RUN, TURN, Route

MAX_ARCS = 20_000_000


class Arc(IntEnum):
    LEAVE_DEPOT = 0
    ENTER_DEPOT = 1
    TRAVEL = 2
    DWELL = 3
    TURN = 4
    START_CHARGE = 5
    """Plugging and the first step on the post, so that no charge is empty."""
    CHARGE = 6
    END_CHARGE = 7


@dataclass(frozen=True)
class Reductions:
    soc_bounds: bool = True
    time_bounds: bool = True
    super_arcs: bool = True


class Moves(NamedTuple):
    kind: Ints
    tail: Ints
    tail_step: Ints
    head: Ints
    head_step: Ints
    used: Ints
    """SoC levels."""
    resource: Ints
    """What the move pays a price for, or -1: runs by [leg, start], posts by [hub, step], two starts, two ends."""
    cost: Floats

    def where(self, kept: Flags) -> "Moves":
        return Moves._make(column[kept] for column in self)


@dataclass(frozen=True)
class ExplicitNetwork:
    """Arcs are in the order of their tails."""

    network: Network
    moves: Moves
    nodes: int
    sources: Ints
    sinks: Ints
    tail: Ints
    head: Ints
    move: Ints
    cost: Floats

    @property
    def arcs(self) -> int:
        return len(self.tail)

    def first_arcs(self) -> Ints:
        """Node n has the arcs from first[n] up to first[n + 1]."""
        return np.searchsorted(self.tail, np.arange(self.nodes + 1))

    def route(self, arcs: Sequence[int]) -> Route:
        """The duty along a path from a source to a sink."""
        network, rows, plugged = self.network, [], 0
        columns = (column[self.move[list(arcs)]].tolist() for column in self.moves[:-1])
        for kind, tail, start, head, end, _, resource in zip(*columns, strict=True):
            if kind == Arc.TRAVEL and resource >= 0:
                leg = resource // network.steps
                rows.append((RUN, leg, start, network.arrival[leg, start]))
            elif kind == Arc.TURN:
                rows.append((TURN, tail // 2, start, end))
            elif kind == Arc.START_CHARGE:
                plugged = start
            elif kind == Arc.END_CHARGE:
                rows.append((CHARGE, head // 2, plugged, end))
        depot = 0 if self.tail[arcs[0]] == self.sources[0] else network.hubs - 1
        return Route(depot, np.array(rows, dtype=np.int64).reshape(-1, 4))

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
        )


def build_explicit(network: Network, grid: Grid, reductions: Reductions, merge_ample: bool = False) -> ExplicitNetwork:
    """A step on a post gains all it can, as in the paper. On an exact grid it may also gain less, to save money.

    merge_ample: treat all levels alike that hold more than a unit can use in the rest of the day.
    """
    moves = Moves._make(map(np.concatenate, zip(*_moves(network, grid, reductions.super_arcs), strict=True)))
    moves = moves.where(moves.head_step <= network.steps)
    places = _first_source(network) + 4
    sources, sinks = np.arange(places - 4, places - 2), np.arange(places - 2, places)
    earliest, latest = np.zeros(places, dtype=np.int64), np.full(places, network.steps)
    lowest, highest = np.zeros(places, dtype=np.int64), np.full(places, grid.top)
    if reductions.time_bounds:
        earliest, latest = _time_bounds(moves, sources, sinks, network.steps)
        moves = moves.where((moves.tail_step >= earliest[moves.tail]) & (moves.head_step <= latest[moves.head]))
    if reductions.soc_bounds:
        lowest, highest = _soc_bounds(moves, sources, sinks, np.arange(2 * network.hubs, 3 * network.hubs), grid.top)
    lowest[sources], highest[sources] = grid.top, grid.top

    move, before = _ranges(np.maximum(lowest[moves.tail], lowest[moves.head] + moves.used), highest[moves.tail])
    after = before - moves.used[move]
    on_post = np.isin(moves.kind, (Arc.START_CHARGE, Arc.CHARGE))[move]
    after[on_post] = grid.reach[moves.head[move[on_post]] - 2 * network.hubs, before[on_post]]
    if grid.exact and network.kwh_cost > 0:
        arc, after = _ranges(np.where(on_post, before, after), after)
        move, before = move[arc], before[arc]
    cost = moves.cost[move] + network.kwh_cost * grid.level_kwh * np.maximum(after - before, 0)
    if merge_ample:
        run_rate = (network.run_kwh / (network.arrival - np.arange(network.steps))).max()
        usable_kwh = max(run_rate, network.turn_kwh / network.turn_steps) * (network.steps - moves.head_step[move])
        after = np.where(after * grid.level_kwh >= usable_kwh, highest[moves.head[move]], after)
    after[moves.kind[move] == Arc.ENTER_DEPOT] = 0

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
    ends = level_zero[0, sources] + grid.top, level_zero[-1, sinks]
    return ExplicitNetwork(network, moves, int(sizes.sum()), *ends, tail[order], head[order], move[order], cost[order])


def _first_source(network: Network) -> int:
    return 3 * network.hubs + int(network.leg_segments[-1])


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


def _block(
    kind: Arc,
    tail: tuple[ArrayLike, ArrayLike],
    head: tuple[ArrayLike, ArrayLike],
    used: ArrayLike = 0,
    resource: ArrayLike = -1,
    cost: ArrayLike = 0.0,
) -> Moves:
    """Moves of one kind from (place, step) to (place, step), one for each step."""
    return Moves._make(np.broadcast_arrays(int(kind), *tail, *head, used, resource, cost))


def _moves(network: Network, grid: Grid, super_arcs: bool) -> Iterator[Moves]:
    hubs, steps, now = network.hubs, network.steps, np.arange(network.steps)
    first_post = network.arrival.size
    first_start, source = first_post + hubs * steps, _first_source(network)
    for depot, node in enumerate(depot_nodes(network)):
        start, end = first_start + depot, first_start + 2 + depot
        yield _block(Arc.LEAVE_DEPOT, (source + depot, 0), (node, now), resource=start, cost=network.vehicle_cost)
        yield _block(Arc.ENTER_DEPOT, (node ^ 1, now + 1), (source + 2 + depot, steps), resource=end)
    for leg, arrival in enumerate(network.arrival):
        inside = range(0) if super_arcs else range(network.leg_segments[leg] + 1, network.leg_segments[leg + 1])
        stations = [(network.leg_origin[leg], now), *((3 * hubs + segment, now) for segment in inside)]
        stations.append((network.leg_target[leg], arrival))
        # The leg's energy is rounded once and then shared out, since rounding each segment would inflate it.
        used = np.diff(grid.run_levels[leg] * np.arange(len(stations))[:, None] // (len(stations) - 1), axis=0)
        yield _block(
            Arc.TRAVEL, stations[0], stations[1], used[0], leg * steps + now, network.step_cost * (arrival - now)
        )
        for position in range(1, len(used)):
            yield _block(Arc.TRAVEL, stations[position], stations[position + 1], used[position])
    for hub in range(hubs):
        post, post_step, plugged = 2 * hubs + hub, first_post + hub * steps, now + network.plug_steps
        for node in (2 * hub, 2 * hub + 1):
            turned, turn_cost = now + network.turn_steps, network.step_cost * network.turn_steps
            yield _block(Arc.TURN, (node, now), (node ^ 1, turned), grid.turn_levels, cost=turn_cost)
            if network.can_wait[hub]:
                yield _block(Arc.DWELL, (node, now), (node, now + 1))
            if network.most_posts[hub]:
                yield _block(
                    Arc.START_CHARGE, (node, now), (post, plugged + 1), 0, post_step + plugged, network.charge_cost
                )
                yield _block(Arc.END_CHARGE, (post, now + 1), (node, now + 1 + network.unplug_steps))
        if network.most_posts[hub]:
            yield _block(Arc.CHARGE, (post, now), (post, now + 1), resource=post_step + now)


def _time_bounds(moves: Moves, sources: Ints, sinks: Ints, steps: int) -> tuple[Ints, Ints]:
    """By place: the first step at which a unit can be there, and the last from which it still gets to a depot."""
    earliest, latest = np.full(sinks[-1] + 1, steps + 1), np.full(sinks[-1] + 1, -1)
    earliest[sources], latest[sinks] = 0, steps
    while True:
        width = (latest - earliest).sum()
        onward, back = moves.tail_step >= earliest[moves.tail], moves.head_step <= latest[moves.head]
        np.minimum.at(earliest, moves.head[onward], moves.head_step[onward])
        np.maximum.at(latest, moves.tail[back], moves.tail_step[back])
        if (latest - earliest).sum() == width:
            return earliest, latest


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
