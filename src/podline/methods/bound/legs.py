"""Each leg's cheapest timetable, when it buys units and vehicles at a price and trades left-behind passengers at another.

A timetable is a path over marks. The gap from mark s to a departure of n units at mark t costs

    waiting + vehicle[t] + n · unit[t] + Σ over segments of excess · (δ[t] if excess > 0 else max(0, δ[s] - (clock[t] - clock[s])))

where excess = arrivals - n · seats, and δ is the price of leaving one passenger behind. A gap may end with n = 0 only
at the end of the day, or if it is `span` long: longer gaps are chains of those. A gap of one step is raised in full or
not at all, by chance, and costs the mean of the two.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from podline.kernels.compile import kernel, lean_kernel
from podline.kernels.lanes import (
    FAR,
    WIDTH,
    counting_from,
    exponential,
    greatest,
    if_less,
    least,
    load,
    lowest,
    multiply_add,
    spread,
    store,
    total,
)
from podline.methods.bound.gaps import Gaps
from podline.model.arrays import Floats, Singles

_NEGLIGIBLE = 1e-9  # a share of the timetables


class LegWork(NamedTuple):
    """Working memory of `soft_legs`, and what it finds besides the value."""

    behind: Singles
    """δ by [segment, span + mark]."""
    clock: Singles
    to_mark: Floats
    through: Singles
    weights: Singles
    scale: Floats
    row: Singles
    leaving: Floats
    """By [units or vehicles, leg, start]: the mean number that leave, which is the slope in their price."""
    left_behind: Singles
    """By [segment, span + mark]: the slope in δ."""
    use: Singles
    crowding: Singles


def new_leg_work(gaps: Gaps) -> LegWork:
    marks, span, segments = len(gaps.arrivals), gaps.span, len(gaps.clock)
    behind = np.zeros(gaps.clock.shape, dtype=np.float32)
    behind[:, -1] = gaps.unserved_cost
    return LegWork(
        behind=behind,
        clock=gaps.clock.astype(np.float32),
        to_mark=np.zeros(span + marks),
        through=np.zeros(span + marks, dtype=np.float32),
        weights=np.zeros((marks, gaps.most_units.max() + 1, span), dtype=np.float32),
        scale=np.zeros(marks),
        row=np.zeros(max(span, segments * WIDTH) + span, dtype=np.float32),
        leaving=np.zeros((2, len(gaps.waiting), marks - 2)),
        left_behind=np.zeros(gaps.clock.shape, dtype=np.float32),
        use=np.zeros_like(gaps.waiting),
        crowding=np.zeros_like(gaps.arrivals),
    )


@kernel
def exact_legs(gaps: Gaps, price: Floats, behind: Floats) -> float:
    """The sum over legs of the cheapest path, in double precision. `behind` is δ by [segment, span + mark]."""
    span, marks, value = gaps.span, len(gaps.arrivals), 0.0
    cost = np.empty(span)
    for leg in range(len(gaps.waiting)):
        to_mark = np.full(span + marks, math.inf)
        to_mark[span] = 0.0
        for mark in range(1, marks):
            for count in range(gaps.fewest_units[leg, mark], gaps.most_units[leg, mark] + 1):
                lanes = span if count or mark == marks - 1 else 1
                for lane in range(lanes):
                    cost[lane] = to_mark[mark + lane] + gaps.waiting[leg, mark, lane]
                for segment in range(gaps.leg_segments[leg], gaps.leg_segments[leg + 1]):
                    now, here = gaps.clock[segment, span + mark], behind[segment, span + mark]
                    for lane in range(lanes):
                        excess = gaps.arrivals[mark, segment, lane] - count * gaps.seats
                        credit = max(0.0, behind[segment, mark + lane] + gaps.clock[segment, mark + lane] - now)
                        stake, chance = gaps.stake[mark, segment] * (lane == span - 1), gaps.chance[mark, segment]
                        calm = excess - chance * stake
                        over = chance * max(0.0, calm + stake) + (1 - chance) * max(0.0, calm)
                        cost[lane] += excess * credit + over * (here - credit)
                bought = count * price[0, leg, mark - 1] + price[1, leg, mark - 1] if count else 0.0
                to_mark[span + mark] = min(to_mark[span + mark], cost[:lanes].min() + bought)
        value += to_mark[-1]
    return value


@lean_kernel
def _mean_over(excess: Any, stake: Any, chance: float) -> Any:
    """In lanes: the mean of max(0, excess), where the stake is added by that chance and `excess` is the mean."""
    calm = excess - spread(chance) * stake
    return multiply_add(spread(chance), _added_over(calm, stake), greatest(calm, spread(0)))


@lean_kernel
def _added_over(calm: Any, stake: Any) -> Any:
    """In lanes: how much of the stake finds no seat."""
    return least(greatest(calm + stake, spread(0)), stake)


@lean_kernel
def _soft_forward(gaps: Gaps, work: LegWork, leg: int, price: Floats, smoothing: float, knee: float) -> None:
    """to_mark[t] = -smoothing · log Σ exp(-(to_mark[s] + cost) / smoothing); the terms are kept in `weights`."""
    span, marks, counts = gaps.span, len(gaps.arrivals), work.weights.shape[1]
    segments, columns = work.behind.shape
    first, last = gaps.leg_segments[leg], gaps.leg_segments[leg + 1]
    zero, far, to_mark, row, weights = spread(0), spread(FAR), work.to_mark, work.row, work.weights
    for lane in range(span):
        to_mark[lane] = FAR
    to_mark[span] = base = 0.0
    for mark in range(1, marks):
        allowed, cheapest = gaps.most_units[leg, mark] + 1, far
        for lane in range(span):  # differences are small enough for single precision
            row[lane] = to_mark[mark + lane] - base
        for lane in range(0, span, WIDTH):
            for segment in range(first, last):
                at = segment * columns + mark + lane
                worth = load(work.behind, at) + (load(work.clock, at) - spread(work.clock[segment, span + mark]))
                bend = least(greatest(worth + spread(knee), zero), spread(2 * knee))
                credit = multiply_add(bend * bend, spread(0.25 / knee), greatest(worth - spread(knee), zero))
                store(row, span + (segment - first) * WIDTH, credit)
            single = if_less(counting_from(lane), spread(span - 1), zero, spread(1))
            start = load(row, lane) + load(gaps.waiting, (leg * marks + mark) * span + lane)
            for count in range(allowed):
                cost, seats = start, spread(count * gaps.seats)
                if count < gaps.fewest_units[leg, mark]:
                    store(weights, (mark * counts + count) * span + lane, far)
                    continue
                if count:
                    cost += spread(count * price[0, leg, mark - 1] + price[1, leg, mark - 1])
                elif mark < marks - 1:
                    if lane:
                        store(weights, mark * counts * span + lane, far)
                        continue
                    cost = if_less(zero, counting_from(0), far, cost)
                for segment in range(first, last):
                    excess = load(gaps.arrivals, (mark * segments + segment) * span + lane) - seats
                    credit = load(row, span + (segment - first) * WIDTH)
                    over = _mean_over(excess, single * spread(gaps.stake[mark, segment]), gaps.chance[mark, segment])
                    cost = multiply_add(excess - over, credit, cost)
                    cost = multiply_add(over, spread(work.behind[segment, span + mark]), cost)
                store(weights, (mark * counts + count) * span + lane, cost)
                cheapest = least(cheapest, cost)
        floor, mass = lowest(cheapest), zero
        if floor > FAR / 2:
            to_mark[span + mark], work.scale[mark] = FAR, 0.0
            continue
        for at in range(mark * counts * span, (mark * counts + allowed) * span, WIDTH):
            weight = exponential((spread(floor) - load(weights, at)) * spread(1 / smoothing))
            store(weights, at, weight)
            mass += weight
        work.scale[mark] = 1 / total(mass)
        to_mark[span + mark] = base = base + floor + smoothing * math.log(work.scale[mark])


@lean_kernel
def _soft_backward(gaps: Gaps, work: LegWork, leg: int, knee: float, with_use: bool) -> None:
    """Send one timetable back from the end in proportion to the weights, and add up the slopes on the way."""
    span, marks, counts = gaps.span, len(gaps.arrivals), work.weights.shape[1]
    segments, columns = work.behind.shape
    zero, through, weights = spread(0), work.through, work.weights
    for column in range(columns):
        through[column] = column == columns - 1
    for mark in range(marks - 1, 0, -1):
        if through[span + mark] < _NEGLIGIBLE:
            continue
        allowed, units, vehicles = gaps.most_units[leg, mark] + 1, zero, zero
        share = spread(through[span + mark] * work.scale[mark])
        for lane in range(0, span, WIDTH):
            at, use = mark * counts * span + lane, zero
            for count in range(allowed):
                use += load(weights, at + count * span)
                units = multiply_add(load(weights, at + count * span), spread(count), units)
                vehicles = multiply_add(load(weights, at + count * span), spread(count > 0), vehicles)
            store(through, mark + lane, multiply_add(use, share, load(through, mark + lane)))
            if with_use:
                store(work.use, (leg * marks + mark) * span + lane, use * share)
            if total(use * share) < _NEGLIGIBLE:
                continue
            single = if_less(counting_from(lane), spread(span - 1), zero, spread(1))
            for segment in range(gaps.leg_segments[leg], gaps.leg_segments[leg + 1]):
                cell, column = (mark * segments + segment) * span + lane, segment * columns + mark + lane
                stake, chance = single * spread(gaps.stake[mark, segment]), gaps.chance[mark, segment]
                per_stake = 1 / max(gaps.stake[mark, segment], 1e-9) if with_use else 0.0
                over, under, full, excess = zero, zero, zero, load(gaps.arrivals, cell)
                for count in range(allowed):
                    weight = load(weights, at + count * span)
                    beyond = _mean_over(excess, stake, chance)
                    over, under = multiply_add(weight, beyond, over), multiply_add(weight, excess - beyond, under)
                    if with_use:  # the share of further arrivals that finds no seat
                        added = _added_over(excess - spread(chance) * stake, stake) * spread(per_stake)
                        full += weight * if_less(zero, stake, added, if_less(zero, excess, spread(1), zero))
                    excess -= spread(gaps.seats)
                worth = load(work.behind, column) + (
                    load(work.clock, column) - spread(work.clock[segment, span + mark])
                )
                taken = least(greatest(multiply_add(worth, spread(0.5 / knee), spread(0.5)), zero), spread(1))
                store(work.left_behind, column, multiply_add(under * share, taken, load(work.left_behind, column)))
                work.left_behind[segment, span + mark] += total(over * share)
                if with_use:
                    beyond = full * spread(work.behind[segment, span + mark]) + (use - full) * greatest(worth, zero)
                    store(work.crowding, cell, beyond * share)
        if mark < marks - 1:
            work.leaving[0, leg, mark - 1] = total(units * share)
            work.leaving[1, leg, mark - 1] = total(vehicles * share)


@kernel
def soft_legs(gaps: Gaps, work: LegWork, price: Floats, smoothing: float, with_use: bool) -> float:
    """A smooth twin of `exact_legs`, with its slopes: minima are softened by `smoothing`, and max(0, ·) within a knee."""
    work.leaving.fill(0)
    work.left_behind.fill(0)
    if with_use:
        work.use.fill(0)
        work.crowding.fill(0)
    value, knee = 0.0, 2 * smoothing / gaps.seats
    for leg in range(len(gaps.waiting)):
        _soft_forward(gaps, work, leg, price, smoothing, knee)
        _soft_backward(gaps, work, leg, knee, with_use)
        value += work.to_mark[-1]
    return value
