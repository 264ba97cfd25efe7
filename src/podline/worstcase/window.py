"""The priced adversary's ceiling over a window of time, for sixteen segments at once: the search's objective.

Each segment is in a state j: its queue lasts j more steps, so δ = j · wait_cost. A step in state j gains

    δ · (nominal - seats) + max(0, δ · deviation - μ - ν)

and leads to state j - 1; from state 0 any state may follow. Up to `depth` every j has a state. Beyond it, queues end in
every sixteenth row only, and the last state is for one that outlasts the day. The best path is the ceiling of
`adversary.priced_ceiling`, less the budgets' constant, if no queue is longer than `depth`; it is never above it.

The best paths up to each row, and on from it, can be kept. A change is then priced from the few rows that it touches.
"""

from typing import Any, NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR, WIDTH, aligned_zeros, greatest, load, multiply_add, spread, store, total
from podline.model.arrays import Floats, Ints, Records, Singles, record_type, records
from podline.worstcase.queues import Riders

MAX_DEPTH = 190
_COARSE_STEPS, _MOST_COARSE = 16, 20
_PATHS = (MAX_DEPTH + _MOST_COARSE + 2) * WIDTH  # the most room that one row's paths take
_ROOM_TO_KEEP = 4_000_000
_AFTER_THE_DAY = -1e20  # as demand: no queue that was to end within the day gets past it

BLOCK = record_type(
    least_shift=np.int64,
    most_shift=np.int64,
    wait_cost=np.float64,  # its segments are those of one line, and so share it
    # For the open window:
    first=np.int64,  # row
    last=np.int64,
    depth=np.int64,
    size=np.int64,  # of one row's paths
    stride=np.int64,  # from one row's paths to the next's; 0 if only those at the window's ends are kept
    before=np.int64,  # where the paths up to row `first` lie
    after=np.int64,  # and those on from row `last + 1`
    known_until=np.int64,  # the last row up to which paths are kept
    known_from=np.int64,
    cost=np.float64,
    # For the change that is being tried:
    changed_from=np.int64,
    changed_to=np.int64,
    new_cost=np.float64,
)


class Cells(NamedTuple):
    """Where each segment and step lies in the tables, which are by [block, row, lane]."""

    block: Ints
    """By segment."""
    shift: Ints
    """By segment: the row of its first step."""
    position: Ints
    """By [segment, step]: in a flattened table."""
    shape: tuple[int, int, int]


class QueueTables(NamedTuple):
    """Tables laid out as `Cells`, and working memory."""

    nominal: Singles
    deviation: Singles
    unending: Singles
    """δ of a queue that outlasts the day."""
    price: Singles
    units: Singles
    saving: Singles
    """What some more units would take off the ceiling."""
    longest: Ints
    """By [block, row]: the steps for which the longest queue is followed exactly."""
    threatened: Ints
    """The steps that it could last, were all demand raised."""
    blocks: Records
    seats: float
    paths: Singles
    """Rows by [state, lane]: one for scratch, then those of the open window."""
    onward: Singles
    """Scratch for a whole block."""


def _within_precision(riders: Riders, most_seats: float) -> tuple[Floats, Floats]:
    """A queue that a whole day's seats cannot clear never ends. More riders then add a constant, and drown the rest."""
    most = 2 * most_seats * riders.nominal.shape[1]
    hopeless = np.cumsum(riders.nominal > most, axis=1)
    nominal = np.where((hopeless == 1) & (riders.nominal > most), most, np.where(hopeless, 0, riders.nominal))
    return nominal, np.where(hopeless, 0, riders.deviation)


def new_queue_tables(riders: Riders, cells: Cells, seats: float, most_together: int) -> QueueTables:
    (count, rows, _), steps, at = cells.shape, riders.nominal.shape[1], cells.position
    nominal, deviation, unending, price, units, saving = aligned_zeros(6, *cells.shape)
    nominal.flat[at], deviation.flat[at] = _within_precision(riders, seats * most_together)
    nominal.flat[at[:, -1] + WIDTH] = _AFTER_THE_DAY
    unending.ravel()[at] = np.outer(riders.wait_cost, steps - np.arange(steps)) + riders.unserved_cost[:, None]
    blocks, firsts = records(BLOCK, count), np.searchsorted(cells.block, np.arange(count))
    blocks.least_shift = np.minimum.reduceat(cells.shift, firsts)
    blocks.most_shift = np.maximum.reduceat(cells.shift, firsts)
    blocks.wait_cost = riders.wait_cost[firsts]
    return QueueTables(
        nominal=nominal,
        deviation=deviation,
        unending=unending,
        price=price,
        units=units,
        saving=saving,
        longest=np.full((count, rows), MAX_DEPTH),
        threatened=np.zeros((count, rows), dtype=np.int64),
        blocks=blocks,
        seats=seats,
        paths=aligned_zeros((1 + 2 * count) * _PATHS + _ROOM_TO_KEEP),
        onward=aligned_zeros((rows + 1) * _PATHS),
    )


@lean_kernel
def follow_adversary(
    queues: QueueTables, cells: Ints, segment_price: Floats, step_price: Floats, marginal: Floats, exactly: int
) -> None:
    """Take over one line's μ and ν, and note how long its queues last, and could last.

    A queue is to be followed step by step for `exactly` steps, or until the second vehicle if that is later.
    """
    price, longest, threatened, steps = queues.price.flat, queues.longest.flat, queues.threatened.flat, len(step_price)
    wait_cost = queues.blocks[cells[0, 0] // (queues.price.shape[1] * WIDTH)].wait_cost
    per_step = 1 / wait_cost if wait_cost else 0.0
    for segment in range(len(segment_price)):
        vehicle = second_vehicle = steps
        for step in range(steps - 1, -1, -1):
            cell, lasting = np.uint64(cells[segment, step]), marginal[segment, step] * per_step + 0.5
            if queues.units.flat[cell]:
                vehicle, second_vehicle = step, vehicle
            price[cell], row = segment_price[segment] + step_price[step], cell // np.uint64(WIDTH)
            if lasting < steps - step:
                longest[row] = max(longest[row], min(int(lasting), max(exactly, second_vehicle - step)))
        queue, since = 0.0, 0
        for step in range(steps):
            cell = np.uint64(cells[segment, step])
            raised = queues.nominal.flat[cell] + queues.deviation.flat[cell]
            queue += float(raised - queues.seats * queues.units.flat[cell])
            if queue <= 0 or step == steps - 1:
                for left in range(1, step + 1 - since):
                    earlier = cells[segment, step] // WIDTH - left
                    threatened[earlier] = max(threatened[earlier], left)
                queue, since = 0.0, step + 1


@lean_kernel
def _set_paths(source: Singles, start: int, target: Singles, at: int, size: int) -> None:
    """Copy with the best state at zero, so that single precision is spent on the window alone."""
    best = spread(-FAR)
    for state in range(0, size, WIDTH):
        best = greatest(best, load(source, start + state))
    for state in range(0, size, WIDTH):
        store(target, at + state, load(source, start + state) - best)


@lean_kernel
def _demand_and_price(queues: QueueTables, cell: int) -> tuple[Any, Any, Any]:
    """In lanes: nominal - seats, the deviation, and -μ - ν."""
    surplus = multiply_add(spread(-queues.seats), load(queues.units, cell), load(queues.nominal, cell))
    return surplus, load(queues.deviation, cell), spread(0) - load(queues.price, cell)


@lean_kernel
def _gain(slope: Any, surplus: Any, deviation: Any, rebate: Any) -> Any:
    return multiply_add(slope, surplus, greatest(multiply_add(slope, deviation, rebate), spread(0)))


@lean_kernel
def _backward(
    queues: QueueTables, block: int, first: int, last: int, paths: Singles, later: int, here: int, stride: int
) -> None:
    """From the paths at `later`, which go on after row `last`, to those from each row: at `here`, then before."""
    own, rows, zero = queues.blocks[block], queues.nominal.shape[1], spread(0)
    tick, coarse, forever = spread(own.wait_cost), (own.depth + 1) * WIDTH, own.size - WIDTH
    for row in range(last, first - 1, -1):
        surplus, deviation, rebate = _demand_and_price(queues, (block * rows + row) * WIDTH)
        slope, shorter, unending = zero, load(paths, later), load(paths, later + forever)
        best, lag = greatest(shorter, unending), (own.first - row) % _COARSE_STEPS
        for state in range(WIDTH, coarse, WIDTH):
            slope += tick
            same = load(paths, later + state)
            store(paths, here + state, _gain(slope, surplus, deviation, rebate) + shorter)
            best, shorter = greatest(best, same), same
        slope += tick * spread(lag + 1)
        for state in range(coarse, forever, WIDTH):
            same = load(paths, later + state)
            store(paths, here + state, _gain(slope, surplus, deviation, rebate) + (same if lag else shorter))
            best, shorter, slope = greatest(best, same), same, multiply_add(tick, spread(_COARSE_STEPS), slope)
        slope = load(queues.unending, (block * rows + row) * WIDTH)
        store(paths, here + forever, _gain(slope, surplus, deviation, rebate) + unending)
        store(paths, here, best)
        later, here = here, here - stride


@lean_kernel
def _forward(queues: QueueTables, block: int, first: int, last: int, earlier: int, here: int, stride: int) -> None:
    """From the paths at `earlier`, which lead up to row `first`, to those past each row: at `here`, then further on."""
    paths, own, rows = queues.paths, queues.blocks[block], queues.nominal.shape[1]
    tick, coarse, forever = spread(own.wait_cost), (own.depth + 1) * WIDTH, own.size - WIDTH
    for row in range(first, last + 1):
        surplus, deviation, rebate = _demand_and_price(queues, (block * rows + row) * WIDTH)
        slope, idle, lag = spread(0), load(paths, earlier), (own.first - row) % _COARSE_STEPS
        for state in range(WIDTH, coarse, WIDTH):
            slope += tick
            gained = load(paths, earlier + state) + _gain(slope, surplus, deviation, rebate)
            store(paths, here + state - WIDTH, greatest(gained, idle))
        store(paths, here + coarse - WIDTH, idle)
        slope += tick * spread(lag + 1)
        for state in range(coarse, forever, WIDTH):
            gained = load(paths, earlier + state) + _gain(slope, surplus, deviation, rebate)
            store(paths, here + (state if lag else state - WIDTH), greatest(gained, idle))
            slope = multiply_add(tick, spread(_COARSE_STEPS), slope)
        if not lag:
            store(paths, here + forever - WIDTH, idle)
        slope = load(queues.unending, (block * rows + row) * WIDTH)
        gained = load(paths, earlier + forever) + _gain(slope, surplus, deviation, rebate)
        store(paths, here + forever, greatest(gained, idle))
        earlier, here = here, here + stride


@lean_kernel
def _cost_between(queues: QueueTables, block: int, first: int, last: int, before: int, after: int) -> float:
    """Of the best path, from those kept up to row `first` and on from after `last`."""
    _backward(queues, block, first, last, queues.paths, after, 0, 0)
    best = spread(-FAR)
    for state in range(0, queues.blocks[block].size, WIDTH):
        best = greatest(best, load(queues.paths, before + state) + load(queues.paths, state))
    return float(total(best))


@lean_kernel
def open_window(queues: QueueTables, blocks: Ints, first: int, last: int, margin: int, keep: bool) -> int:
    """Prepare for changes within the steps `first` to `last`; returns the states per row, a measure of the work.

    margin: the steps by which a queue may grow. keep: whether many small changes will be tried.
    """
    paths, rows, states, free = queues.paths, queues.nominal.shape[1], 0, _PATHS
    spare = _ROOM_TO_KEEP if keep else 0
    for index in blocks:
        block, longest, threatened = queues.blocks[index], 0, 0
        block.first, block.last = first + block.least_shift, last + block.most_shift
        for row in range(block.first, block.last + 1):
            longest, threatened = (
                max(longest, queues.longest[index, row]),
                max(threatened, queues.threatened[index, row]),
            )
        depth = block.depth = min(longest + longest // 8 + margin, MAX_DEPTH)
        coarse = min((max(longest, threatened) + margin - depth) // _COARSE_STEPS + 1, _MOST_COARSE)
        size = block.size = (depth + max(coarse, 0) + 2) * WIDTH
        length = block.last + 1 - block.first
        block.stride = size if 2 * length * size <= spare else 0
        block.before, block.after = free, free + size + 2 * length * block.stride
        free, spare, states = block.after + size, spare - 2 * length * block.stride, states + size // WIDTH
        for state in range(0, size, WIDTH):
            store(paths, state, spread(0))
        _forward(queues, index, 0, block.first - 1, 0, 0, 0)
        _set_paths(paths, 0, paths, block.before, size)
        for state in range(0, size, WIDTH):
            store(paths, state, spread(0 if state == 0 or state == size - WIDTH else -FAR))
        _backward(queues, index, block.last + 1, rows - 1, paths, 0, 0, 0)
        _set_paths(paths, 0, paths, block.after, size)
        block.known_until, block.known_from, block.changed_from, block.changed_to = (
            block.first,
            block.last + 1,
            rows,
            -1,
        )
        block.cost = _cost_between(queues, index, block.first, block.last, block.before, block.after)
    return states


@lean_kernel
def price_change(queues: QueueTables, blocks: Ints) -> tuple[float, int]:
    """What the ceiling has risen by, where `units` differs only in the rows marked as changed; and the work."""
    change, work = 0.0, 0
    for index in blocks:
        block = queues.blocks[index]
        if block.changed_to < 0:
            continue
        first, last, stride = block.first, block.last, block.stride
        if stride:
            first, last = max(first, block.changed_from), min(last, block.changed_to)
            earlier = block.before + (block.known_until - block.first) * stride
            _forward(queues, index, block.known_until, first - 1, earlier, earlier + stride, stride)
            later = block.after - (block.last + 1 - block.known_from) * stride
            _backward(queues, index, last + 1, block.known_from - 1, queues.paths, later, later - stride, stride)
            work += (max(0, first - block.known_until) + max(0, block.known_from - last - 1)) * block.size
            block.known_until, block.known_from = max(block.known_until, first), min(block.known_from, last + 1)
        before, after = block.before + (first - block.first) * stride, block.after - (block.last - last) * stride
        block.new_cost = _cost_between(queues, index, first, last, before, after)
        change, work = change + block.new_cost - block.cost, work + (last + 2 - first) * block.size
    return change, work // WIDTH


@lean_kernel
def settle(queues: QueueTables, blocks: Ints, adopted: bool) -> None:
    """Take the marks away, once the change that was priced is adopted, or `units` is as it was before."""
    for index in blocks:
        block = queues.blocks[index]
        if adopted and block.changed_to >= 0:
            block.known_until = min(block.known_until, max(block.first, block.changed_from))
            block.known_from = max(block.known_from, min(block.last, block.changed_to) + 1)
            block.cost = block.new_cost
        block.changed_from, block.changed_to = queues.nominal.shape[1], -1


@lean_kernel
def fill_savings(queues: QueueTables, blocks: Ints, added: int) -> None:
    """Within the window: what that many more units in a cell would take off the ceiling."""
    paths, onward, rows = queues.paths, queues.onward, queues.nominal.shape[1]
    more_seats = spread(-queues.seats * added)
    for index in blocks:
        block = queues.blocks[index]
        tick = spread(block.wait_cost * -queues.seats * added)
        size, coarse = block.size, (block.depth + 1) * WIDTH
        end = (block.last + 1 - block.first) * size
        _set_paths(paths, block.after, onward, end, size)
        _backward(queues, index, block.first, block.last, onward, end, end - size, size)
        _set_paths(paths, block.before, paths, 0, size)
        for row in range(block.first, block.last + 1):
            cell, here, relief = (index * rows + row) * WIDTH, (row - block.first) * size, spread(0)
            best = load(paths, size - WIDTH) + load(onward, here + size - WIDTH)
            relieved = multiply_add(load(queues.unending, cell), more_seats, best)
            for state in range(0, coarse, WIDTH):
                through = load(paths, state) + load(onward, here + state)
                best, relieved, relief = greatest(best, through), greatest(relieved, through + relief), relief + tick
            relief += tick * spread((block.first - row) % _COARSE_STEPS)
            for state in range(coarse, size - WIDTH, WIDTH):
                through = load(paths, state) + load(onward, here + state)
                best, relieved = greatest(best, through), greatest(relieved, through + relief)
                relief = multiply_add(tick, spread(_COARSE_STEPS), relief)
            store(queues.saving, cell, best - relieved)
            _forward(queues, index, row, row, 0, 0, 0)
