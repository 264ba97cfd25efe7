"""Cheapest duties by one backward sweep over time, with SoC levels side by side in vector lanes.

`value[step - first, row, level]` is the cheapest way on to the finish. Rows are the nodes, then each hub's post:

    post[t, e] = post_price[t] + min over e' in [e, e + gain] of
                 level_price · (e' - e) + min(post[t + 1, e'], either node[t + 1 + unplug, e'])
    node[t, e] = min(node[t + 1, e]                                  where units may wait,
                     run_price[t] + target[arrival, e - run_levels],
                     turn_price + other heading[t + turn, e - turn_levels],
                     charge_price + post[t + plug, e])

No arcs are stored: each is one shifted minimum over a row.
"""

import math
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR, WIDTH, counting_from, if_less, least, load, multiply_add, padded, spread, store
from podline.model.arrays import Flags, Floats, Ints, Singles
from podline.network.network import Network
from podline.network.route import CHARGE, END, KIND, PLACE, RUN, START, TURN

FORBIDDEN = FAR / 2  # a value above this is no path


class Board(NamedTuple):
    """What a sweep reads, and its working memory."""

    run_price: Singles
    """By [leg, start]."""
    run_levels: Ints
    post_price: Singles
    """By [hub, step]."""
    has_posts: Flags
    gain: Floats
    """By [hub, level]: levels gained in a step on a post. Fractions add up over the steps."""
    curved: Flags
    """By hub: whether `gain` differs from level to level. If not, only level 0 is read."""
    finish: Singles
    """By node: the price of being there at the last step."""
    value: Singles
    scratch: Singles


class Span(NamedTuple):
    """The steps, levels and plain prices of one sweep."""

    first: int
    last: int
    top: int
    finish_level: int
    """The least level at the last step."""
    turn_levels: int
    turn_price: float
    charge_price: float
    level_price: float
    """Paid per level charged."""
    level_reward: float = 0.0
    """Received per level left at the last step."""


def new_board(network: Network, most_levels: int) -> Board:
    legs, width = len(network.leg_origin), padded(most_levels)
    return Board(
        run_price=np.zeros((legs, network.steps), dtype=np.float32),
        run_levels=np.zeros((legs, network.steps), dtype=np.int64),
        post_price=np.zeros((network.hubs, network.steps), dtype=np.float32),
        has_posts=network.most_posts > 0,
        gain=np.zeros((network.hubs, width)),
        curved=np.ptp(network.band_gain, axis=1) > 0,
        finish=np.zeros(2 * network.hubs, dtype=np.float32),
        value=np.zeros(((network.steps + 1) * 3 * network.hubs + 2) * width, dtype=np.float32),
        scratch=np.zeros((width.bit_length() + 1, 2 * width + WIDTH), dtype=np.float32),
    )


@lean_kernel
def row_at(hubs: int, span: Span, step: int, row: int) -> int:
    """Where a row begins in `value`. The first row is all FAR: absent arcs point at it, and shifts may run into it."""
    return (1 + (step - span.first) * 3 * hubs + row) * (span.top // WIDTH + 1) * WIDTH


@lean_kernel
def _gained(gain: float, step: int) -> int:
    return math.floor(gain * (step + 1)) - math.floor(gain * step)


@lean_kernel
def _sweep_post(network: Network, board: Board, span: Span, step: int, hub: int) -> None:
    value, scratch, top, hubs = board.value, board.scratch, span.top, network.hubs
    here, leave = row_at(hubs, span, step, 2 * hubs + hub), step + 1 + network.unplug_steps
    price = board.post_price[hub, step]
    if leave > span.last or price > FORBIDDEN:
        for level in range(0, top + 1, WIDTH):
            store(value, here + level, spread(FAR))
        return
    stay = row_at(hubs, span, step + 1, 2 * hubs + hub)
    up, down = row_at(hubs, span, leave, 2 * hub), row_at(hubs, span, leave, 2 * hub + 1)
    gain, tops = min(_gained(board.gain[hub, 0], step), top), spread(top)
    full = spread(min(value[stay + top], value[up + top], value[down + top]) + span.level_price * top)

    if span.level_price == 0 and not board.curved[hub]:  # more energy never hurts, so take all there is
        for level in range(0, top + 1, WIDTH):
            at = min(level + gain, top)
            after = least(load(value, stay + at), least(load(value, up + at), load(value, down + at)))
            store(value, here + level, if_less(counting_from(at), tops, after, full) + spread(price))
        return

    # scratch[k, e] is the least over the 2^k levels from e on; two such runs cover any range.
    slope, stride = spread(span.level_price), scratch.shape[1]
    for level in range(0, top + 1, WIDTH):
        after = least(load(value, stay + level), least(load(value, up + level), load(value, down + level)))
        levels = counting_from(level)
        store(scratch, level, if_less(levels, tops, multiply_add(slope, levels, after), full))
    widest, depth = top if board.curved[hub] else gain, 0
    while 2 << depth <= widest + 1:
        for level in range(0, top + 1, WIDTH):
            at = min(level + (1 << depth), top)
            further = if_less(counting_from(at), tops, load(scratch, depth * stride + at), full)
            store(scratch, (depth + 1) * stride + level, least(load(scratch, depth * stride + level), further))
        depth += 1
    if board.curved[hub]:
        for level in range(top + 1):
            reach = min(level + _gained(board.gain[hub, level], step), top)
            depth = math.frexp(reach - level + 1.0)[1] - 1
            best = min(scratch[depth, level], scratch[depth, reach + 1 - (1 << depth)])
            value[here + level] = best - span.level_price * level + price
        return
    for level in range(0, top + 1, WIDTH):
        at = min(level + gain + 1 - (1 << depth), top)
        further = if_less(counting_from(at), tops, load(scratch, depth * stride + at), full)
        best_lanes = least(load(scratch, depth * stride + level), further)
        store(value, here + level, best_lanes - slope * counting_from(level) + spread(price))


@lean_kernel
def sweep(network: Network, board: Board, span: Span) -> None:
    """Fill `board.value` from the last step back to the first."""
    value, top, hubs, far = board.value, span.top, network.hubs, spread(FAR)
    for level in range(0, top + 1, WIDTH):
        store(value, level, far)
        for row in range(3 * hubs):
            reward = spread(span.level_reward) * counting_from(level)
            finish = spread(board.finish[row]) - reward if row < 2 * hubs else far
            ending = if_less(counting_from(level), spread(span.finish_level), far, finish)
            store(value, row_at(hubs, span, span.last, row) + level, ending)

    turn_price, charge_price = spread(span.turn_price), spread(span.charge_price)
    turn_levels = min(span.turn_levels, top + 1)
    for step in range(span.last - 1, span.first - 1, -1):
        turned, plugged = step + network.turn_steps, step + network.plug_steps
        for hub in range(hubs):
            post = 0
            if board.has_posts[hub]:
                _sweep_post(network, board, span, step, hub)
                post = row_at(hubs, span, plugged, 2 * hubs + hub) if plugged < span.last else 0
            for node in range(2 * hub, 2 * hub + 2):
                here, leg = row_at(hubs, span, step, node), network.node_leg[node]
                wait = row_at(hubs, span, step + 1, node) if network.can_wait[hub] else 0
                turn = row_at(hubs, span, turned, node ^ 1) - turn_levels if turned <= span.last else 0
                run, run_levels, run_price = 0, top + 1, far
                if leg >= 0 and network.arrival[leg, step] <= span.last:
                    run_levels, run_price = (
                        min(board.run_levels[leg, step], top + 1),
                        spread(board.run_price[leg, step]),
                    )
                    run = row_at(hubs, span, network.arrival[leg, step], network.leg_target[leg]) - run_levels
                for level in range(0, top + 1, WIDTH):
                    levels = counting_from(level)
                    running = if_less(levels, spread(run_levels), far, load(value, run + level) + run_price)
                    turning = if_less(levels, spread(turn_levels), far, load(value, turn + level) + turn_price)
                    standing = least(load(value, wait + level), load(value, post + level) + charge_price)
                    store(value, here + level, least(least(running, turning), least(standing, far)))


@lean_kernel
def _note(activities: Ints, count: int, kind: int, place: int, start: int, end: int) -> int:
    activities[count, KIND], activities[count, PLACE] = kind, place
    activities[count, START], activities[count, END] = start, end
    return count + 1


@lean_kernel
def _trace_charge(network: Network, board: Board, span: Span, step: int, hub: int, level: int) -> tuple[int, int, int]:
    """Follow a unit that is on a post in `step` until it is ready to leave: (step, node, level)."""
    value, hubs = board.value, network.hubs
    while True:
        leave = step + 1 + network.unplug_steps
        reach = min(level + _gained(board.gain[hub, level if board.curved[hub] else 0], step), span.top)
        best, best_row, best_level = math.inf, 0, reach
        for row, at in ((2 * hub, leave), (2 * hub + 1, leave), (2 * hubs + hub, step + 1)):
            for after in range(reach, (level if span.level_price else reach) - 1, -1):
                cost = value[row_at(hubs, span, at, row) + after] + span.level_price * after
                if cost < best:
                    best, best_row, best_level = cost, row, after
        if best_row < 2 * hubs:
            return leave, best_row, best_level
        step, level = step + 1, best_level


@lean_kernel
def trace(
    network: Network, board: Board, span: Span, step: int, node: int, level: int, activities: Ints, count: int
) -> int:
    """Append the cheapest way on from a state that has one; returns the new number of activities."""
    value, hubs = board.value, network.hubs
    while step < span.last:
        hub, leg = node // 2, network.node_leg[node]
        turned, plugged = step + network.turn_steps, step + network.plug_steps
        best, kind = np.float32(FAR), -1
        if leg >= 0 and network.arrival[leg, step] <= span.last and level >= board.run_levels[leg, step]:
            there = row_at(hubs, span, network.arrival[leg, step], network.leg_target[leg])
            best, kind = value[there + level - board.run_levels[leg, step]] + board.run_price[leg, step], RUN
        if turned <= span.last and level >= span.turn_levels:
            cost = value[row_at(hubs, span, turned, node ^ 1) + level - span.turn_levels] + np.float32(span.turn_price)
            if cost < best:
                best, kind = cost, TURN
        if board.has_posts[hub] and plugged < span.last:
            cost = value[row_at(hubs, span, plugged, 2 * hubs + hub) + level] + np.float32(span.charge_price)
            if cost < best:
                best, kind = cost, CHARGE
        if network.can_wait[hub]:
            waiting = value[row_at(hubs, span, step + 1, node) + level]
            # On a tie, a unit that has just come in turns at once; otherwise it stays put.
            if waiting < best or (waiting == best and not (kind == TURN and leg < 0 and span.turn_price > 0)):
                kind = -1
        if kind == RUN:
            count = _note(activities, count, RUN, leg, step, network.arrival[leg, step])
            step, node, level = network.arrival[leg, step], network.leg_target[leg], level - board.run_levels[leg, step]
        elif kind == TURN:
            count = _note(activities, count, TURN, hub, step, turned)
            step, node, level = turned, node ^ 1, level - span.turn_levels
        elif kind == CHARGE:
            ready, node, level = _trace_charge(network, board, span, plugged, hub, level)
            count = _note(activities, count, CHARGE, hub, step, ready)
            step = ready
        else:
            step += 1
    return count
