"""The cheapest duty through every kept run, from two sweeps over the events.

Backwards, value[node, e] is the cheapest way on to a sink with e levels in the battery:

    value[tail, e] = min over moves of price + level_cost · (e' - e) + value[head, e'],  e' = min(e + levels, top)

The same kernel on the reversed moves, with e counted down from the top, gives the cheapest way from a source. Their
least sum at a run's first node is the best duty through it, so one pricing yields columns for the whole day.
"""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR, WIDTH, aligned_zeros, counting_from, if_less, least, load, padded, spread, store
from podline.methods.timetable.columns import FIRST_ACTIVITY, NO_ACTIVITY, Pool
from podline.methods.timetable.events import KEEP_CHARGING, Events
from podline.methods.timetable.rows import Rows
from podline.model.arrays import Floats, Ints, Records, Singles, record_type, records
from podline.pricing.grid import Grid
from podline.problem.graph import CHARGE, PASS, WAIT
from podline.problem.network import depots_of

_ARC = record_type(head=np.int32, move=np.int32, levels=np.int32, curve=np.int32, level_cost=np.float32)
_DEPOT = record_type(
    hub=np.int64, source=np.int64, sink=np.int64, balance_row=np.int64, night_row=np.int64, posts_per_level=np.float64
)
_DIGEST_FACTOR = 1_000_003


class _Direction(NamedTuple):
    """The events as one sweep sees them. Arcs lead to nodes of higher numbers."""

    first: Ints
    """Node n has the arcs from first[n] up to first[n + 1]."""
    arcs: Records
    reach: Ints
    top: int
    value: Singles
    """One spare row comes before those of the nodes, and one after, since shifts may run into them."""


class _Duties(NamedTuple):
    """What turns a path into a column."""

    moves: Records
    depots: Records
    fleet_row: int
    unit_cost: float
    night_level_cost: float
    unplug_steps: int


@lean_kernel
def _row_at(top: int, node: int) -> int:
    return (1 + node) * (top // WIDTH + 1) * WIDTH


@lean_kernel
def _sweep(way: _Direction, price: Singles) -> None:
    """Nodes without arcs keep the values that they were given."""
    value, top, far, tops = way.value, way.top, spread(FAR), spread(way.top)
    for node in range(len(way.first) - 2, -1, -1):
        here = _row_at(top, node)
        for index in range(way.first[node], way.first[node + 1]):
            arc = way.arcs[index]
            there, paid, shift = _row_at(top, arc.head), spread(price[arc.move]), spread(arc.levels)
            if index == way.first[node]:
                for level in range(0, top + 1, WIDTH):
                    store(value, here + level, far)
            if arc.curve >= 0:
                for level in range(top + 1):
                    after = way.reach[arc.curve, level]
                    cost = value[there + after] + price[arc.move] + arc.level_cost * (after - level)
                    value[here + level] = min(value[here + level], cost)
            elif arc.levels > 0:
                full, slope = spread(value[there + top]), spread(arc.level_cost)
                for level in range(0, top + 1, WIDTH):
                    room = tops - counting_from(level)
                    onward = if_less(shift, room, load(value, there + min(level + arc.levels, top)), full)
                    cost_lanes = onward + paid + slope * least(shift, room)
                    store(value, here + level, least(load(value, here + level), cost_lanes))
            else:
                for level in range(-arc.levels // WIDTH * WIDTH, top + 1, WIDTH):
                    onward = load(value, there + level + arc.levels) + paid
                    cost_lanes = if_less(counting_from(level) + shift, spread(0), far, onward)
                    store(value, here + level, least(load(value, here + level), cost_lanes))


@lean_kernel
def _price_moves(moves: Records, duals_before: Floats, price: Singles) -> None:
    for index in range(len(moves)):
        move = moves[index]
        price[index] = move.cost - (duals_before[move.last_row] - duals_before[move.first_row])


@lean_kernel
def _meet(onward: _Direction, back: _Direction, anchors: Ints, costs: Floats, levels: Ints) -> None:
    """For each anchor, the cost of the best duty through it, and its level there."""
    top, last = onward.top, len(onward.first) - 2
    for index in range(len(anchors)):
        after, before, costs[index] = _row_at(top, anchors[index]), _row_at(top, last - anchors[index]) + top, FAR
        for level in range(top + 1):
            cost = onward.value[after + level] + back.value[before - level]
            if cost < costs[index]:
                costs[index], levels[index] = cost, level


@lean_kernel
def _level_after(reach: Ints, top: int, arc: Records, level: int) -> int:
    return int(reach[arc.curve, level] if arc.curve >= 0 else min(level + arc.levels, top))


@lean_kernel
def _trace(way: _Direction, price: Singles, node: int, level: int, path: Ints, at: int, stride: int) -> int:
    """Write the moves of the cheapest way on into `path`, from `at` by `stride`; returns the next position."""
    while way.first[node] < way.first[node + 1]:
        best, chosen = np.inf, 0
        for index in range(way.first[node], way.first[node + 1]):
            arc = way.arcs[index]
            after = _level_after(way.reach, way.top, arc, level)
            if after >= 0:
                cost = (
                    way.value[_row_at(way.top, arc.head) + after] + price[arc.move] + arc.level_cost * (after - level)
                )
                if cost < best:
                    best, chosen = cost, index
        arc = way.arcs[chosen]
        node, level, path[at] = arc.head, _level_after(way.reach, way.top, arc, level), arc.move
        at += stride
    return at


@lean_kernel
def _put(entry: Records, first_row: int, last_row: int, amount: float, kind: int, place: int) -> None:
    entry.first_row, entry.last_row, entry.amount, entry.kind, entry.place = first_row, last_row, amount, kind, place


@lean_kernel
def _write(duties: _Duties, onward: _Direction, path: Ints, first: int, last: int, pool: Pool, slot: int) -> bool:
    """Make the path a column; says whether it has room there."""
    column, entries, count, level = pool.columns[slot], pool.entries, FIRST_ACTIVITY, onward.top
    cost, digest = duties.unit_cost, 0
    for position in range(first, last):
        move = duties.moves[path[position]]
        if move.kind == WAIT or move.kind == PASS:
            continue
        after = _level_after(onward.reach, onward.top, move, level)
        cost, level = cost + move.cost + move.level_cost * (after - level), after
        digest = (digest * _DIGEST_FACTOR + move.place * 8 + move.kind) * _DIGEST_FACTOR + move.end
        if move.kind != KEEP_CHARGING:
            if count == entries.shape[1]:
                return False
            _put(entries[slot, count], move.first_row, move.last_row, 1.0, move.kind, move.place)
            entries[slot, count].start = move.start
            count += 1
        entry = entries[slot, count - 1]
        entry.last_row, entry.end = move.last_row, move.end + duties.unplug_steps * (entry.kind == CHARGE)
    for index in range(len(duties.depots)):
        depot = duties.depots[index]
        if depot.source == duties.moves[path[first]].tail:
            _put(entries[slot, 0], depot.balance_row, depot.balance_row + 1, 1.0, NO_ACTIVITY, depot.hub)
        if depot.sink == duties.moves[path[last - 1]].head:
            _put(entries[slot, 1], depot.balance_row, depot.balance_row + 1, -1.0, NO_ACTIVITY, depot.hub)
            night = (onward.top - level) * depot.posts_per_level
            _put(entries[slot, 2], depot.night_row, depot.night_row + (night > 0), night, NO_ACTIVITY, depot.hub)
    _put(entries[slot, 3], duties.fleet_row, duties.fleet_row + 1, 1.0, NO_ACTIVITY, 0)
    if entries[slot, 0].place == entries[slot, 1].place:
        entries[slot, 0].last_row = entries[slot, 1].last_row = entries[slot, 0].first_row
    column.entries, column.cost, column.digest = count, cost + duties.night_level_cost * (onward.top - level), digest
    column.share, column.lower, column.upper, column.reduced_cost = 0.0, 0.0, np.inf, 0.0
    return count > FIRST_ACTIVITY


@lean_kernel
def _add_columns(
    duties: _Duties,
    ways: tuple[_Direction, _Direction],
    price: Singles,
    candidates: Ints,
    pool: Pool,
    free: Ints,
    known: Ints,
    covered: Ints,
    most_covered: int,
    path: Ints,
) -> int:
    """Fill free slots with the duties through (node, level) of the candidates; returns how many were new.

    A node that `most_covered` earlier ones pass is left out. `known` holds the sorted digests of the pool.
    """
    (onward, back), added, middle = ways, 0, len(path) // 2
    for index in range(len(candidates)):
        node, level = candidates[index, 0], candidates[index, 1]
        if added == len(free) or covered[node] >= most_covered:
            continue
        first = _trace(back, price, len(covered) - 1 - node, onward.top - level, path, middle - 1, -1) + 1
        last = _trace(onward, price, node, level, path, middle, 1)
        column = pool.columns[free[added]]
        is_new = _write(duties, onward, path, first, last, pool, free[added])
        for earlier in range(added):
            is_new &= pool.columns[free[earlier]].digest != column.digest
        low, high = 0, len(known) - 1
        while low < high:
            half = (low + high) // 2
            low, high = (half + 1, high) if known[half] < column.digest else (low, half)
        if is_new and known[low] != column.digest:
            added += 1
            for position in range(first, last):
                covered[duties.moves[path[position]].head] += 1
        else:
            column.entries = 0
    return added


class EventPricer:
    """Prices on one set of events after another, in the same memory."""

    def __init__(self, rows: Rows, grid: Grid) -> None:
        self._rows, self._grid, self._memory = rows, grid, [aligned_zeros(0), aligned_zeros(0)]

    def use(self, events: Events) -> None:
        network, grid, moves, last = self._rows.network, self._grid, events.moves, events.nodes - 1
        size, levels = (events.nodes + 3) * padded(grid.top + 1), np.arange(grid.top + 1)
        if len(self._memory[0]) < size:
            self._memory = [aligned_zeros(size), aligned_zeros(size)]
        # Reversed, a curve says how empty a battery may be before the charge, given how empty it may be after.
        needed = np.array([np.searchsorted(curve, levels[::-1]) for curve in events.reach], dtype=np.int64)
        self._ways = (
            self._direction(events, moves.tail, moves.head, events.reach, self._memory[0]),
            self._direction(events, last - moves.head, last - moves.tail, grid.top - needed, self._memory[1]),
        )
        depots, hub = records(_DEPOT, len(events.sinks)), depots_of(network)
        depots.hub, depots.source, depots.sink = hub, events.sources, events.sinks
        depots.balance_row, depots.night_row = (
            self._rows.balance[hub],
            (self._rows.post[hub] + network.steps) * (self._rows.post[hub] >= 0),
        )
        depots.posts_per_level = grid.level_kwh * self._rows.posts_per_kwh[hub] * (self._rows.post[hub] >= 0)
        night_cost = network.night_kwh_cost * grid.level_kwh
        self._duties = _Duties(moves, depots, self._rows.fleet, network.unit_cost, night_cost, network.unplug_steps)
        self._events, self._price = events, np.empty(len(moves), dtype=np.float32)
        self._costs, self._levels = np.empty(len(events.anchors)), np.zeros(len(events.anchors), dtype=np.int64)
        self._path = np.empty(2 * events.nodes, dtype=np.int64)

    def _direction(self, events: Events, tail: Ints, head: Ints, reach: Ints, value: Singles) -> _Direction:
        order, arcs, top = np.argsort(tail, kind="stable"), records(_ARC, len(tail)), self._grid.top
        arcs.head, arcs.move = head[order], order
        for field in ("levels", "curve", "level_cost"):
            arcs[field] = events.moves[field][order]
        first = np.append(0, np.cumsum(np.bincount(tail, minlength=events.nodes)))
        return _Direction(first, arcs, reach.reshape(-1, top + 1), top, value)

    def price(self, duals: Floats) -> float:
        """The least reduced cost."""
        duties, grid, (onward, back) = self._duties, self._grid, self._ways
        levels, width = np.arange(grid.top + 1), padded(grid.top + 1)
        for hub, source, sink, balance_row, night_row, posts_per_level in duties.depots.tolist():
            night = (duties.night_level_cost - duals[night_row] * posts_per_level) * (grid.top - levels)
            ending = np.where(levels < grid.final_level[hub], FAR, night + duals[balance_row])
            onward.value[(1 + sink) * width :][: grid.top + 1] = ending
            starting = duties.unit_cost - duals[balance_row] - duals[duties.fleet_row]
            back.value[(self._events.nodes - source) * width :][: grid.top + 1] = starting
        _price_moves(duties.moves, np.append(0, np.cumsum(duals)), self._price)
        for way in self._ways:
            _sweep(way, self._price)
        _meet(onward, back, self._events.anchors, self._costs, self._levels)
        return float(self._costs.min())

    def add_columns(self, pool: Pool, free: Ints, below: float, most_covered: int) -> int:
        """Put duties of the last `price` that cost less than `below` into free slots; returns how many."""
        order = np.argsort(self._costs, kind="stable")[: np.count_nonzero(self._costs < below)]
        candidates = np.column_stack([self._events.anchors[order], self._levels[order]])
        known, covered = np.sort(pool.columns["digest"][pool.columns["entries"] > 0]), np.zeros(self._events.nodes, int)
        return _add_columns(
            self._duties, self._ways, self._price, candidates, pool, free, known, covered, most_covered, self._path
        )
