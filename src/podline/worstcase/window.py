"""The priced adversary's ceiling over a window of time, for sixteen segments at once: the search's objective.

Each segment is in a state j: its queue lasts j more steps, so δ = j · wait_cost. State `depth` stands for any longer
queue too, and state `depth + 1` for one that outlasts the day. A step in state j gains

    δ · (nominal - seats) + max(0, δ · deviation - μ - ν)

and leads to state j - 1; from state 0 any state may follow. The best path is the ceiling of `adversary.priced_ceiling`,
less the budgets' constant, as long as no queue that ends within the day is longer than `depth`.
"""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR, WIDTH, aligned_zeros, greatest, load, multiply_add, padded, spread, store, total
from podline.model.arrays import Floats, Ints, Singles
from podline.worstcase.queues import Riders, by_line

MAX_DEPTH = 190


class QueueTables(NamedTuple):
    """Tables by [block of segments, step, lane], and working memory."""

    nominal: Singles
    deviation: Singles
    price: Singles
    units: Singles
    saving: Singles
    """What some more units would take off the ceiling."""
    longest: Ints
    """By [block, step]: the steps that the longest queue is thought to last."""
    seats: float
    wait_cost: float
    unserved_cost: float
    depth: Ints
    """By block, for the open window."""
    before: Singles
    """By [block, state, lane]: the best path up to the window."""
    after: Singles
    onward: Singles
    """By [step in the window, state, lane]."""
    states: Singles


def lanes_of(riders: Riders) -> Ints:
    """By segment: block · WIDTH + lane. No block holds segments of two lines, so a move reads only its own."""
    sizes = np.diff(riders.line_segments).tolist()
    firsts = np.cumsum([0, *map(padded, sizes)])
    return np.concatenate([first + np.arange(size) for first, size in zip(firsts, sizes, strict=False)])


def blocks_of(lanes: Ints) -> slice:
    """Those of one line's lanes."""
    return slice(int(lanes[0]) // WIDTH, int(lanes[-1]) // WIDTH + 1)


def in_lanes(table: Floats) -> Singles:
    """One line's table, from [segment, step] to [block, step, lane]."""
    segments, steps = table.shape
    blocks = np.zeros((padded(segments), steps), dtype=np.float32)
    blocks[:segments] = table
    return blocks.reshape(-1, WIDTH, steps).transpose(0, 2, 1)


def from_lanes(table: Singles, segments: int) -> Floats:
    return np.ascontiguousarray(table.transpose(0, 2, 1).reshape(-1, table.shape[1])[:segments], dtype=float)


def _within_precision(riders: Riders, most_seats: float) -> Riders:
    """A queue that a whole day's seats cannot clear never ends. More riders then add a constant, and drown the rest."""
    most = 2 * most_seats * riders.nominal.shape[1]
    hopeless = np.cumsum(riders.nominal > most, axis=1)
    nominal = np.where((hopeless == 1) & (riders.nominal > most), most, riders.nominal * (hopeless == 0))
    return riders._replace(nominal=nominal, deviation=riders.deviation * (hopeless == 0))


def new_queue_tables(riders: Riders, seats: float, most_together: int) -> QueueTables:
    riders = _within_precision(riders, seats * most_together)
    lines, steps = [own for _, own in by_line(riders)], riders.nominal.shape[1]
    blocks = int(lanes_of(riders)[-1]) // WIDTH + 1
    nominal, deviation, price, units, saving = aligned_zeros(5, blocks, steps, WIDTH)
    np.concatenate([in_lanes(line.nominal) for line in lines], out=nominal)
    np.concatenate([in_lanes(line.deviation) for line in lines], out=deviation)
    before, after = aligned_zeros(2, blocks, MAX_DEPTH + 2, WIDTH)
    return QueueTables(
        nominal=nominal,
        deviation=deviation,
        price=price,
        units=units,
        saving=saving,
        longest=np.full((blocks, steps), MAX_DEPTH),
        seats=seats,
        wait_cost=riders.wait_cost,
        unserved_cost=riders.unserved_cost,
        depth=np.zeros(blocks, dtype=np.int64),
        before=before,
        after=after,
        onward=aligned_zeros((steps + 1) * (MAX_DEPTH + 2) * WIDTH),
        states=aligned_zeros((MAX_DEPTH + 2) * WIDTH),
    )


@lean_kernel
def _copy_states(source: Singles, start: int, target: Singles, at: int, depth: int) -> None:
    for state in range(0, (depth + 2) * WIDTH, WIDTH):
        store(target, at + state, load(source, start + state))


@lean_kernel
def _keep_states(source: Singles, target: Singles, at: int, depth: int) -> None:
    """Copy with the best state at zero, so that single precision is spent on the window alone."""
    best = spread(-FAR)
    for state in range(0, (depth + 2) * WIDTH, WIDTH):
        best = greatest(best, load(source, state))
    for state in range(0, (depth + 2) * WIDTH, WIDTH):
        store(target, at + state, load(source, state) - best)


@lean_kernel
def _backward(queues: QueueTables, block: int, first: int, last: int, stride: int) -> None:
    """From the best paths after step `last`, in row (last + 1 - first) · stride of `onward`, to those from `first`."""
    onward, depth, steps = queues.onward, queues.depth[block], queues.nominal.shape[1]
    zero, tick, forever = spread(0), spread(queues.wait_cost), (depth + 1) * WIDTH
    for step in range(last, first - 1, -1):
        cell, here = (block * steps + step) * WIDTH, (step - first) * stride
        surplus = load(queues.nominal, cell) - spread(queues.seats) * load(queues.units, cell)
        deviation, rebate = load(queues.deviation, cell), zero - load(queues.price, cell)
        slope, shorter = zero, load(onward, here + stride)
        longest, unending = load(onward, here + stride + depth * WIDTH), load(onward, here + stride + forever)
        best = greatest(shorter, unending)
        for state in range(WIDTH, forever, WIDTH):
            slope += tick
            gain = multiply_add(slope, surplus, greatest(multiply_add(slope, deviation, rebate), zero))
            same = load(onward, here + stride + state)
            store(onward, here + state, gain + shorter)
            best, shorter = greatest(best, same), same
        store(onward, here + depth * WIDTH, greatest(load(onward, here + depth * WIDTH), gain + longest))
        slope = spread(queues.wait_cost * (steps - step) + queues.unserved_cost)
        gain = multiply_add(slope, surplus, greatest(multiply_add(slope, deviation, rebate), zero))
        store(onward, here + forever, gain + unending)
        store(onward, here, best)


@lean_kernel
def _forward(queues: QueueTables, block: int, first: int, last: int, stride: int, added: int) -> None:
    """Carry `states` from before step `first` to after `last`. With a stride, `onward` gives the savings."""
    states, onward, depth, steps = queues.states, queues.onward, queues.depth[block], queues.nominal.shape[1]
    zero, tick, forever, seats = spread(0), spread(queues.wait_cost), (depth + 1) * WIDTH, spread(-queues.seats)
    more_seats = spread(-queues.seats * added)
    for step in range(first, last + 1):
        cell, here = (block * steps + step) * WIDTH, (step - first) * stride
        surplus = multiply_add(seats, load(queues.units, cell), load(queues.nominal, cell))
        deviation, rebate = load(queues.deviation, cell), zero - load(queues.price, cell)
        slope, idle = zero, load(states, 0)
        best = relieved = idle + load(onward, here)
        for state in range(WIDTH, forever + WIDTH, WIDTH):
            slope = (
                slope + tick if state < forever else spread(queues.wait_cost * (steps - step) + queues.unserved_cost)
            )
            gain = multiply_add(slope, surplus, greatest(multiply_add(slope, deviation, rebate), zero))
            so_far = load(states, state)
            through = so_far + load(onward, here + state)
            best, relieved = greatest(best, through), greatest(relieved, multiply_add(slope, more_seats, through))
            store(states, state - WIDTH if state < forever else state, greatest(so_far + gain, idle))
        store(states, depth * WIDTH, load(states, (depth - 1) * WIDTH))
        if stride:
            store(queues.saving, cell, best - relieved)


@lean_kernel
def open_window(queues: QueueTables, blocks: Ints, first: int, last: int, margin: int) -> int:
    """Prepare for changes within the steps `first` to `last`; returns the states per step, a measure of the work."""
    steps, states = queues.nominal.shape[1], 0
    for block in blocks:
        longest = 0
        for step in range(first, last + 1):
            longest = max(longest, queues.longest[block, step])
        depth = queues.depth[block] = min(longest + longest // 4 + margin, MAX_DEPTH)
        at, states = block * (MAX_DEPTH + 2) * WIDTH, states + depth + 2
        for state in range(depth + 2):
            store(queues.states, state * WIDTH, spread(0))
            store(queues.onward, state * WIDTH, spread(0 if state == 0 or state == depth + 1 else -FAR))
        _forward(queues, block, 0, first - 1, 0, 0)
        _keep_states(queues.states, queues.before, at, depth)
        _backward(queues, block, last + 1, steps - 1, 0)
        _keep_states(queues.onward, queues.after, at, depth)
    return states


@lean_kernel
def window_cost(queues: QueueTables, blocks: Ints, first: int, last: int, added: int) -> float:
    """The ceiling, up to a constant of the open window; within it, `saving` is filled for `added` units, if any."""
    cost = 0.0
    for block in blocks:
        depth, at = queues.depth[block], block * (MAX_DEPTH + 2) * WIDTH
        stride = (depth + 2) * WIDTH if added else 0
        _copy_states(queues.after, at, queues.onward, (last + 1 - first) * stride, depth)
        _backward(queues, block, first, last, stride)
        best = spread(-FAR)
        for state in range(0, (depth + 2) * WIDTH, WIDTH):
            best = greatest(best, load(queues.before, at + state) + load(queues.onward, state))
        cost += total(best)
        if added:
            _copy_states(queues.before, at, queues.states, 0, depth)
            _forward(queues, block, first, last, stride, added)
    return cost
