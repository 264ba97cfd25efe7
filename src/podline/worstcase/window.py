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
from podline.kernels.lanes import FAR, WIDTH, greatest, load, multiply_add, padded, spread, store, total
from podline.model.arrays import Floats, Ints, Singles
from podline.worstcase.queues import Riders

MAX_DEPTH = 190


class Crowd(NamedTuple):
    """Tables by [block of segments, step, lane], and working memory."""

    nominal: Singles
    deviation: Singles
    price: Singles
    vehicles: Singles
    saving: Singles
    """What one more vehicle would take off the ceiling."""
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


def in_lanes(table: Floats) -> Singles:
    """From [segment, step] to [block, step, lane]."""
    segments, steps = table.shape
    blocks = np.pad(table, ((0, padded(segments) - segments), (0, 0))).reshape(-1, WIDTH, steps)
    return np.ascontiguousarray(blocks.transpose(0, 2, 1), dtype=np.float32)


def from_lanes(table: Singles, segments: int) -> Floats:
    return np.ascontiguousarray(table.transpose(0, 2, 1).reshape(-1, table.shape[1])[:segments], dtype=float)


def new_crowd(riders: Riders, seats: float) -> Crowd:
    nominal = in_lanes(riders.nominal)
    blocks, steps, _ = nominal.shape
    before, after = np.zeros((2, blocks, MAX_DEPTH + 2, WIDTH), dtype=np.float32)
    return Crowd(
        nominal=nominal,
        deviation=in_lanes(riders.deviation),
        price=np.zeros_like(nominal),
        vehicles=np.zeros_like(nominal),
        saving=np.zeros_like(nominal),
        longest=np.full((blocks, steps), MAX_DEPTH),
        seats=seats,
        wait_cost=riders.wait_cost,
        unserved_cost=riders.unserved_cost,
        depth=np.zeros(blocks, dtype=np.int64),
        before=before,
        after=after,
        onward=np.zeros((steps + 1) * (MAX_DEPTH + 2) * WIDTH, dtype=np.float32),
        states=np.zeros((MAX_DEPTH + 2) * WIDTH, dtype=np.float32),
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
def _backward(crowd: Crowd, block: int, first: int, last: int, stride: int) -> None:
    """From the best paths after step `last`, in row (last + 1 - first) · stride of `onward`, to those from `first`."""
    onward, depth, steps = crowd.onward, crowd.depth[block], crowd.nominal.shape[1]
    zero, tick, forever = spread(0), spread(crowd.wait_cost), (depth + 1) * WIDTH
    for step in range(last, first - 1, -1):
        cell, here = (block * steps + step) * WIDTH, (step - first) * stride
        surplus = load(crowd.nominal, cell) - spread(crowd.seats) * load(crowd.vehicles, cell)
        deviation, rebate = load(crowd.deviation, cell), zero - load(crowd.price, cell)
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
        slope = spread(crowd.wait_cost * (steps - step) + crowd.unserved_cost)
        gain = multiply_add(slope, surplus, greatest(multiply_add(slope, deviation, rebate), zero))
        store(onward, here + forever, gain + unending)
        store(onward, here, best)


@lean_kernel
def _forward(crowd: Crowd, block: int, first: int, last: int, stride: int) -> None:
    """Carry `states` from before step `first` to after `last`. With a stride, `onward` is there to find the savings."""
    states, onward, depth, steps = crowd.states, crowd.onward, crowd.depth[block], crowd.nominal.shape[1]
    zero, tick, forever, seats = spread(0), spread(crowd.wait_cost), (depth + 1) * WIDTH, spread(-crowd.seats)
    for step in range(first, last + 1):
        cell, here = (block * steps + step) * WIDTH, (step - first) * stride
        surplus = multiply_add(seats, load(crowd.vehicles, cell), load(crowd.nominal, cell))
        deviation, rebate = load(crowd.deviation, cell), zero - load(crowd.price, cell)
        slope, idle = zero, load(states, 0)
        best = relieved = idle + load(onward, here)
        for state in range(WIDTH, forever + WIDTH, WIDTH):
            slope = slope + tick if state < forever else spread(crowd.wait_cost * (steps - step) + crowd.unserved_cost)
            gain = multiply_add(slope, surplus, greatest(multiply_add(slope, deviation, rebate), zero))
            so_far = load(states, state)
            through = so_far + load(onward, here + state)
            best, relieved = greatest(best, through), greatest(relieved, multiply_add(slope, seats, through))
            store(states, state - WIDTH if state < forever else state, greatest(so_far + gain, idle))
        store(states, depth * WIDTH, load(states, (depth - 1) * WIDTH))
        if stride:
            store(crowd.saving, cell, best - relieved)


@lean_kernel
def open_window(crowd: Crowd, first: int, last: int, margin: int) -> int:
    """Prepare for changes within the steps `first` to `last`; returns the states per step, a measure of the work."""
    blocks, steps, _ = crowd.nominal.shape
    states = 0
    for block in range(blocks):
        longest = 0
        for step in range(first, last + 1):
            longest = max(longest, crowd.longest[block, step])
        depth = crowd.depth[block] = min(longest + longest // 4 + margin, MAX_DEPTH)
        at, states = block * (MAX_DEPTH + 2) * WIDTH, states + depth + 2
        for state in range(depth + 2):
            store(crowd.states, state * WIDTH, spread(0))
            store(crowd.onward, state * WIDTH, spread(0 if state == 0 or state == depth + 1 else -FAR))
        _forward(crowd, block, 0, first - 1, 0)
        _keep_states(crowd.states, crowd.before, at, depth)
        _backward(crowd, block, last + 1, steps - 1, 0)
        _keep_states(crowd.onward, crowd.after, at, depth)
    return states


@lean_kernel
def window_cost(crowd: Crowd, first: int, last: int, with_savings: bool) -> float:
    """The ceiling, up to a constant of the open window; if asked, `saving` is filled within it."""
    cost = 0.0
    for block in range(len(crowd.depth)):
        depth, at = crowd.depth[block], block * (MAX_DEPTH + 2) * WIDTH
        stride = (depth + 2) * WIDTH if with_savings else 0
        _copy_states(crowd.after, at, crowd.onward, (last + 1 - first) * stride, depth)
        _backward(crowd, block, first, last, stride)
        best = spread(-FAR)
        for state in range(0, (depth + 2) * WIDTH, WIDTH):
            best = greatest(best, load(crowd.before, at + state) + load(crowd.onward, state))
        cost += total(best)
        if with_savings:
            _copy_states(crowd.before, at, crowd.states, 0, depth)
            _forward(crowd, block, first, last, stride)
    return cost
