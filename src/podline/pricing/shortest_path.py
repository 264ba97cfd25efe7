"""Cheapest duties by one backward sweep over time, with SoC levels side by side in vector lanes.

`value[step - first, row, level]` is the cheapest way on to the finish. Rows are the nodes of a scope, then its posts:

    post[t, e] = post_price[t] + min over e' in [e, e + gain] of
                 level_price[t] · (e' - e) + min(post[t + 1, e'], free node[t + 1 + unplug, e'])
    node[t, e] = min over its arcs of price + head[t + steps, e - levels]

A charge begins with one stride of the least time on the post, at the lowest level price within it. No arc of the
space-time-SoC network is stored: each arc of the scope is one shifted minimum over a row.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import (
    FAR,
    WIDTH,
    aligned_zeros,
    counting_from,
    if_less,
    least,
    load,
    multiply_add,
    padded,
    spread,
    store,
)
from podline.model.arrays import Floats, Ints, Records, Singles, record_type, records
from podline.pricing.scope import Scope
from podline.problem.graph import CHARGE, PASS, RUN, RUN_ON, WAIT
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START

FORBIDDEN = FAR / 2  # a value above this is no path

RUN_PRICE = record_type(
    price=np.float32,
    stopping=np.float32,  # paid on top by a unit that does not run straight on; never negative
    levels=np.int32,
)
_GROUP = 3  # arcs of one row that are taken in one pass over its levels
_WAY = record_type(
    row=np.int64,  # where the tail's row lies within a step
    earlier=np.int64,  # 1 if an earlier group has filled that row
    head=np.int64,  # where the head's row lies within a step
    leg=np.int64,  # or -1
    stops=np.float32,  # 1 for a run after which the unit does not run straight on
    price=np.float32,
    steps=np.int64,
    levels=np.int64,
)
_TIMED_WAY = record_type(way=np.int64, arc=np.int64)  # one whose price differs from step to step, other than a run


class SweepTables(NamedTuple):
    """What a sweep reads besides its scope, and its working memory."""

    runs: Records
    """By [leg, start]."""
    post_price: Singles
    """By [hub, step], with the price of the space."""
    step_price: Singles
    """By [hub, step], for a space there; and after those rows by [link, start], for a deadhead's crew."""
    level_price: Singles
    """By step: paid per level charged."""
    gain: Floats
    """By [hub, 0 for one step or 1 for the least time, level]: levels gained. Fractions add up over the steps."""
    value: Singles
    scratch: Singles
    ways: Records
    timed_ways: Records


class Span(NamedTuple):
    first: int
    last: int
    top: int
    """The highest level."""
    rows: int


def new_sweep_tables(network: Network, rows: int, most_levels: int) -> SweepTables:
    width = padded(most_levels)
    return SweepTables(
        runs=records(RUN_PRICE, network.arrival.shape),
        post_price=np.zeros((len(network.hubs), network.steps), dtype=np.float32),
        step_price=np.zeros((len(network.hubs) + len(network.links), network.steps), dtype=np.float32),
        level_price=np.zeros(network.steps, dtype=np.float32),
        gain=np.zeros((len(network.hubs), 2, width)),
        value=aligned_zeros(((network.steps + 1) * rows + 2) * width),
        scratch=np.zeros((width.bit_length() + 1, 2 * width + WIDTH), dtype=np.float32),
        ways=records(_WAY, 2 * (len(network.arcs) + len(network.legs)) + _GROUP * rows),
        timed_ways=records(_TIMED_WAY, len(network.arcs)),
    )


@lean_kernel
def row_at(span: Span, step: int, row: int) -> int:
    """Where a row begins in `value`. The first row is all FAR: absent arcs point at it, and shifts may run into it."""
    return (1 + (step - span.first) * span.rows + row) * (span.top // WIDTH + 1) * WIDTH


@lean_kernel
def _gained(gain: float, step: int) -> int:
    return math.floor(gain * (step + 1)) - math.floor(gain * step)


@lean_kernel
def _stride_prices(tables: SweepTables, hub: int, step: int, steps: int) -> tuple[float, float]:
    """Of standing on a post for these steps, and of a level charged in them."""
    price, level_price = 0.0, math.inf
    for later in range(step, step + steps):
        price, level_price = price + tables.post_price[hub, later], min(level_price, tables.level_price[later])
    return price, level_price


@lean_kernel
def _price_of_steps(tables: SweepTables, row: int, first: int, steps: int) -> Any:
    price = np.float32(0)
    for step in range(first, first + steps):
        price += tables.step_price[row, step]
    return price


@lean_kernel
def post_at(network: Network, scope: Scope, row: int) -> Records:
    rows_each = 2 if network.least_post_steps > 1 else 1
    return scope.posts[(row - len(scope.rows)) // rows_each]


@lean_kernel
def _sweep_post(tables: SweepTables, span: Span, post: Records, step: int, steps: int, unplug_steps: int) -> None:
    """Fill the post's row if `steps` is 1, and otherwise its entry row."""
    value, scratch, top, entry = tables.value, tables.scratch, span.top, 1 if steps > 1 else 0
    here, leave = row_at(span, step, post.row + entry), step + steps + unplug_steps
    price, level_price = _stride_prices(tables, post.hub, step, steps) if leave <= span.last else (FAR, 0.0)
    if price > FORBIDDEN:
        for level in range(0, top + 1, WIDTH):
            store(value, here + level, spread(FAR))
        return
    stay, free = row_at(span, step + steps, post.stay_row), row_at(span, leave, post.free_row)
    unplugging = _price_of_steps(tables, post.hub, step + steps, unplug_steps) if post.is_limited else np.float32(0)
    gain, tops = min(_gained(tables.gain[post.hub, entry, 0], step), top), spread(top)
    full = spread(min(value[stay + top], value[free + top] + unplugging) + level_price * top)

    if level_price == 0 and not post.curved:  # more energy never hurts, so take all there is
        for level in range(0, top + 1, WIDTH):
            at = min(level + gain, top)
            after = least(load(value, stay + at), load(value, free + at) + spread(unplugging))
            store(value, here + level, if_less(counting_from(at), tops, after, full) + spread(price))
        return

    # scratch[k, e] is the least over the 2^k levels from e on; two such runs cover any range.
    slope, stride = spread(level_price), scratch.shape[1]
    for level in range(0, top + 1, WIDTH):
        after = least(load(value, stay + level), load(value, free + level) + spread(unplugging))
        levels = counting_from(level)
        store(scratch, level, if_less(levels, tops, multiply_add(slope, levels, after), full))
    widest, depth = top if post.curved else gain, 0
    while 2 << depth <= widest + 1:
        for level in range(0, top + 1, WIDTH):
            at = min(level + (1 << depth), top)
            further = if_less(counting_from(at), tops, load(scratch, depth * stride + at), full)
            store(scratch, (depth + 1) * stride + level, least(load(scratch, depth * stride + level), further))
        depth += 1
    if post.curved:
        for level in range(top + 1):
            reach = min(level + _gained(tables.gain[post.hub, entry, level], step), top)
            depth = math.frexp(reach - level + 1.0)[1] - 1
            best = min(scratch[depth, level], scratch[depth, reach + 1 - (1 << depth)])
            value[here + level] = best - level_price * level + price
        return
    for level in range(0, top + 1, WIDTH):
        at = min(level + gain + 1 - (1 << depth), top)
        further = if_less(counting_from(at), tops, load(scratch, depth * stride + at), full)
        best_lanes = least(load(scratch, depth * stride + level), further)
        store(value, here + level, best_lanes - slope * counting_from(level) + spread(price))


@lean_kernel
def _taken_at(arrival: Ints, runs: Records, arc: Records, step: int) -> tuple[int, int, float]:
    """The step at which an arc ends, the levels that it uses, and its price without that of a space or a crew."""
    if arc.kind == RUN or arc.kind == RUN_ON:
        run = runs[arc.place, step]
        return arrival[arc.place, step], run.levels, run.price + run.stopping if arc.kind == RUN else run.price
    return step + arc.steps, arc.levels, arc.price


@lean_kernel
def _lay_out_ways(scope: Scope, ways: Records, timed_ways: Records, span: Span) -> tuple[int, int]:
    """List the arcs that can be taken, filling each row's up to whole groups; returns the lengths of both lists."""
    count, timed, width = 0, 0, row_at(span, span.first, 0)
    for row in range(len(scope.rows)):
        node, begun = scope.rows[row], count
        index = node.first_arc
        while not node.idle and (index < node.last_arc or count % _GROUP or count == begun):
            way = ways[count]
            way.row, way.earlier, way.leg, way.steps = row * width, count - begun >= _GROUP, -1, span.last + 1
            if index < node.last_arc:
                arc, index = scope.arcs[index], index + 1
                way.head, way.stops, way.price, way.levels = arc.head * width, arc.kind == RUN, arc.price, arc.levels
                way.leg, way.steps = arc.place if arc.kind == RUN or arc.kind == RUN_ON else -1, arc.steps
                if way.leg < 0 and (arc.price > FORBIDDEN or arc.levels > span.top):
                    continue
                if arc.priced_steps:
                    timed_ways[timed].way, timed_ways[timed].arc, timed = count, index - 1, timed + 1
            count += 1
    return count, timed


@lean_kernel
def _way_from(arrival: Ints, runs: Records, way: Records, span: Span, step: int) -> tuple[int, Any, Any]:
    """Where an arc's shifted head begins in `value`; and in lanes, the levels that it uses and its price."""
    end, used, price = step + way.steps, way.levels, way.price
    if way.leg >= 0:
        at = np.uint64(way.leg), np.uint64(step)  # unsigned, which spares the check for negative positions
        end, used, price = arrival[at], runs[at].levels, runs[at].price + way.stops * runs[at].stopping
    if end > span.last or used > span.top:
        return 0, spread(0), spread(0)
    return row_at(span, end, 0) + way.head - used, spread(used), spread(price)


@lean_kernel
def sweep(network: Network, scope: Scope, tables: SweepTables, span: Span) -> None:
    """Fill `tables.value` from the last step back to the first. A charge at a closed post needs the price FAR."""
    value, top, far = tables.value, span.top, spread(FAR)
    for level in range(0, top + 1, WIDTH):
        store(value, level, far)
    for row in range(span.rows):
        for level in range(0, top + 1, WIDTH):
            ending = far
            if row < len(scope.rows):
                node, levels = scope.rows[row], counting_from(level)
                ending = if_less(
                    levels, spread(node.least_level), far, spread(node.finish) - spread(node.level_reward) * levels
                )
            store(value, row_at(span, span.last, row) + level, ending)

    ways, runs, arrival, rows_each = tables.ways, tables.runs, network.arrival, 2 if network.least_post_steps > 1 else 1
    count, timed = _lay_out_ways(scope, ways, tables.timed_ways, span)
    for step in range(span.last - 1, span.first - 1, -1):
        for index in range(timed):
            arc = scope.arcs[tables.timed_ways[index].arc]
            if step + arc.steps <= span.last:
                besides = _price_of_steps(tables, arc.price_row, step, arc.priced_steps)
                ways[tables.timed_ways[index].way].price = arc.price + besides
        for index in range(len(scope.posts)):
            for entry in range(rows_each if scope.posts[index].open else 0):
                steps = network.least_post_steps if entry else 1
                _sweep_post(tables, span, scope.posts[index], step, steps, network.unplug_steps)
        now = row_at(span, step, 0)
        for index in range(0, count, _GROUP):
            here, earlier = now + ways[index].row, ways[index].earlier * (now + ways[index].row)
            one, used_one, paid_one = _way_from(arrival, runs, ways[index], span, step)
            two, used_two, paid_two = _way_from(arrival, runs, ways[index + 1], span, step)
            three, used_three, paid_three = _way_from(arrival, runs, ways[index + 2], span, step)
            levels = counting_from(0)
            for level in range(0, top + 1, WIDTH):
                best = load(value, earlier + level)
                best = least(best, if_less(levels, used_one, far, load(value, one + level) + paid_one))
                other = if_less(levels, used_two, far, load(value, two + level) + paid_two)
                other = least(other, if_less(levels, used_three, far, load(value, three + level) + paid_three))
                store(value, here + level, least(best, other))
                levels += spread(WIDTH)


@lean_kernel
def _trace_charge(
    network: Network, scope: Scope, tables: SweepTables, span: Span, step: int, row: int, level: int
) -> tuple[int, int, int]:
    """Follow a unit that goes on a post in `step` until it has unplugged: that step, its row and its level."""
    steps = network.least_post_steps
    while True:
        post = post_at(network, scope, row)
        leave, level_price = step + steps + network.unplug_steps, _stride_prices(tables, post.hub, step, steps)[1]
        reach = min(
            level + _gained(tables.gain[post.hub, 1 if steps > 1 else 0, level if post.curved else 0], step), span.top
        )
        best, leaves, best_level = math.inf, True, reach
        unplugging = _price_of_steps(tables, post.hub, step + steps, network.unplug_steps)
        for row, at, price in ((post.free_row, leave, unplugging), (post.stay_row, step + steps, np.float32(0))):
            for after in range(reach, (level if level_price or post.curved else reach) - 1, -1):
                cost = tables.value[row_at(span, at, row) + after] + price + level_price * after
                if cost < best:
                    best, leaves, best_level = cost, row == post.free_row, after
        if leaves:
            return leave, post.free_row, best_level
        step, row, level, steps = step + steps, post.stay_row, best_level, 1


@lean_kernel
def trace(
    network: Network,
    scope: Scope,
    tables: SweepTables,
    span: Span,
    step: int,
    row: int,
    level: int,
    duty: Ints,
    count: int,
) -> int:
    """Append the cheapest way on from a state that has one; returns the new number of activities."""
    while step < span.last:
        best, chosen = np.float32(FAR), 0
        for index in range(scope.rows[row].first_arc, scope.rows[row].last_arc):
            end, used, price = _taken_at(network.arrival, tables.runs, scope.arcs[index], step)
            if end <= span.last and used <= level and price < FORBIDDEN:
                if scope.arcs[index].priced_steps:
                    price += _price_of_steps(tables, scope.arcs[index].price_row, step, scope.arcs[index].priced_steps)
                cost = tables.value[row_at(span, end, scope.arcs[index].head) + level - used] + np.float32(price)
                if cost < best:
                    best, chosen = cost, index
        arc = scope.arcs[chosen]
        end, used, _ = _taken_at(network.arrival, tables.runs, arc, step)
        row, level = arc.head, level - used
        if arc.kind == CHARGE:
            end, row, level = _trace_charge(network, scope, tables, span, end, row, level)
        if arc.kind != WAIT and arc.kind != PASS:
            duty[count, KIND], duty[count, PLACE] = RUN if arc.kind == RUN_ON else arc.kind, arc.place
            duty[count, START], duty[count, END] = step, end
            count += 1
        step = end
    return count
