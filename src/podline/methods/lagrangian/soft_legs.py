"""A smooth twin of `legs.py`, with its slopes. It steers the ascent and enters no proof.

Minima over timetables become soft minima, and the credit's max(0, ·) is rounded within a knee.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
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
from podline.methods.lagrangian.headway_costs import Gaps
from podline.model.arrays import Floats, Ints, Singles

_NEGLIGIBLE = 1e-7  # a share of the timetables
_CUTOFF = -math.log(_NEGLIGIBLE)


class LegTables(NamedTuple):
    """What `soft_legs` reads and finds. Each leg has rows of its own, so that threads can share them."""

    behind: Singles
    """δ by [segment, span + mark]."""
    clock: Singles
    stake: Singles
    chance: Singles
    """Those of the gaps, laid out like δ so that one position serves them all."""
    leaving: Floats
    """By [units or vehicles, leg, start]: the mean number that leave, which is the slope in their price."""
    left_behind: Singles
    """By [segment, span + mark]: the slope in δ."""
    use: Singles
    """By [leg, mark, lane]: the share of timetables that have this gap."""
    crowding: Singles
    """By [segment, mark, lane]: that share, times what one more arrival in the gap costs beyond its end."""


class LegScratch(NamedTuple):
    to_mark: Floats
    through: Singles
    weights: Singles
    """By [mark, count, lane]."""
    counts: Ints
    """By [mark, first or end, block of lanes]: the counts whose weights are not negligible."""
    scale: Floats
    row: Singles


def new_leg_tables(gaps: Gaps) -> LegTables:
    behind = np.zeros(gaps.clock.shape, dtype=np.float32)
    behind[:, -1] = gaps.unserved_cost
    legs, marks, _ = gaps.waiting.shape
    return LegTables(
        behind=behind,
        clock=gaps.clock.astype(np.float32),
        stake=np.zeros_like(behind),
        chance=np.zeros_like(behind),
        leaving=np.zeros((2, legs, marks - 2)),
        left_behind=np.zeros_like(behind),
        use=np.zeros_like(gaps.waiting),
        crowding=np.zeros_like(gaps.arrivals),
    )


def copy_stakes(gaps: Gaps, tables: LegTables) -> None:
    tables.stake[:, gaps.span :], tables.chance[:, gaps.span :] = gaps.stake, gaps.chance


def new_leg_scratch(gaps: Gaps) -> LegScratch:
    _, marks, span = gaps.waiting.shape
    return LegScratch(
        to_mark=np.zeros(span + marks),
        through=np.zeros(span + marks, dtype=np.float32),
        weights=np.zeros((marks, gaps.most_units.max() + 1, span), dtype=np.float32),
        counts=np.zeros((marks, 2, span // WIDTH), dtype=np.int64),
        scale=np.zeros(marks),
        row=np.zeros(span + WIDTH * np.diff(gaps.leg_segments).max(), dtype=np.float32),
    )


@lean_kernel
def _mean_over(excess: Any, stake: Any, chance: Any) -> Any:
    """In lanes: the mean of max(0, excess), where the stake is added by that chance and `excess` is the mean."""
    return greatest(greatest(excess, spread(0)), chance * (excess + stake - chance * stake))


@lean_kernel
def _forward(gaps: Gaps, tables: LegTables, scratch: LegScratch, leg: int, price: Floats, smoothing: float) -> None:
    """to_mark[t] = -smoothing · log Σ exp(-(to_mark[s] + cost) / smoothing); the terms are kept in `weights`.

    Short gaps and few units come first. Without those who find no seat a gap's cost is linear in its units, and what
    is too dear even so is skipped.
    """
    span, marks, counts, columns = gaps.span, gaps.waiting.shape[1], scratch.weights.shape[1], tables.behind.shape[1]
    first, last, knee = gaps.leg_segments[leg], gaps.leg_segments[leg + 1], 2 * smoothing / gaps.seats
    zero, far, to_mark, row, weights = spread(0), spread(FAR), scratch.to_mark, scratch.row, scratch.weights
    behind, clock, stake, chance = tables.behind.flat, tables.clock.flat, tables.stake.flat, tables.chance.flat
    for lane in range(span):
        to_mark[lane] = FAR
    to_mark[span] = base = 0.0
    for mark in range(1, marks):
        fewest, most, start = gaps.fewest_units[leg, mark], gaps.most_units[leg, mark], min(mark, marks - 2) - 1
        unit, vehicle, best, most_credit = price[0, leg, start], price[1, leg, start], FAR, 0.0
        before = to_mark[mark:]
        for lane in range(span):  # differences are small enough for single precision
            row[lane] = before[lane] - base
        for block in range(span // WIDTH - 1, -1, -1):
            lane, count = block * WIDTH, max(fewest, 1)
            scratch.counts[mark, 0, block] = scratch.counts[mark, 1, block] = count
            linear = load(row, lane) + load(gaps.waiting, (leg * marks + mark) * span + lane)
            net = unit - gaps.seats * most_credit
            may_stay = fewest == 0 and (mark == marks - 1 or (block == 0 and gaps.first_lane[leg, mark] == 0))
            outlay = min(vehicle + min(count * net, most * net), 0.0 if may_stay else FAR)
            if best < FAR and lowest(linear) + outlay > best + _CUTOFF * smoothing:
                continue
            credits, single = zero, if_less(counting_from(lane), spread(span - 1), zero, spread(1))
            for segment in range(first, last):
                at, now = segment * columns + mark + lane, segment * columns + mark + span
                worth = load(tables.behind, at) + (load(tables.clock, at) - spread(clock[now]))
                bend = least(greatest(worth + spread(knee), zero), spread(2 * knee))
                credit = multiply_add(bend * bend, spread(0.25 / knee), greatest(worth - spread(knee), zero))
                linear = multiply_add(credit, load(gaps.arrivals, (segment * marks + mark) * span + lane), linear)
                store(row, span + (segment - first) * WIDTH, spread(behind[now]) - credit)
                credits += credit
            most_credit, per_unit = lowest(credits), spread(unit) - credits * spread(gaps.seats)
            fullest = multiply_add(per_unit, spread(most), linear + spread(vehicle))
            while True:
                cost = multiply_add(per_unit, spread(count), linear + spread(vehicle))
                if count > most or lowest(least(cost, fullest)) > best + _CUTOFF * smoothing:
                    scratch.counts[mark, 1, block], count = count, 0
                    cost = linear if mark == marks - 1 else if_less(zero, counting_from(0), far, linear)
                    if not may_stay or lowest(cost) > best + _CUTOFF * smoothing:
                        break
                    scratch.counts[mark, 0, block] = 0
                seats = spread(count * gaps.seats)
                for segment in range(first, last):
                    excess = load(gaps.arrivals, (segment * marks + mark) * span + lane) - seats
                    now = segment * columns + mark + span
                    over = _mean_over(excess, single * spread(stake[now]), spread(chance[now]))
                    cost = multiply_add(over, load(row, span + (segment - first) * WIDTH), cost)
                store(weights, (mark * counts + count) * span + lane, cost)
                best = min(best, lowest(cost))
                if count == 0:
                    break
                count += 1
        if best > FAR / 2:
            to_mark[span + mark], scratch.scale[mark] = FAR, 0.0
            continue
        mass = zero
        for block in range(span // WIDTH):
            for count in range(scratch.counts[mark, 0, block], scratch.counts[mark, 1, block]):
                at = (mark * counts + count) * span + block * WIDTH
                weight = exponential((spread(best) - load(weights, at)) * spread(1 / smoothing))
                store(weights, at, weight)
                mass += weight
        scratch.scale[mark] = 1 / total(mass)
        to_mark[span + mark] = base = base + best + smoothing * math.log(scratch.scale[mark])


@lean_kernel
def _backward(gaps: Gaps, tables: LegTables, scratch: LegScratch, leg: int, smoothing: float, with_use: bool) -> None:
    """Send one timetable back from the end in proportion to the weights, and add up the slopes on the way."""
    span, marks, counts, columns = gaps.span, gaps.waiting.shape[1], scratch.weights.shape[1], tables.behind.shape[1]
    first, last, steepness = gaps.leg_segments[leg], gaps.leg_segments[leg + 1], spread(0.25 * gaps.seats / smoothing)
    zero, one, through, weights, row = spread(0), spread(1), scratch.through, scratch.weights, scratch.row
    left_behind, clock, stake, chance = (
        tables.left_behind.flat,
        tables.clock.flat,
        tables.stake.flat,
        tables.chance.flat,
    )
    for column in range(columns):
        through[column] = column == columns - 1
    for mark in range(marks - 1, 0, -1):
        units, vehicles, share = zero, zero, spread(through[span + mark] * scratch.scale[mark])
        for block in range(span // WIDTH if through[span + mark] > _NEGLIGIBLE else 0):
            lane, use, seats = block * WIDTH, zero, zero
            single, is_used = if_less(counting_from(lane), spread(span - 1), zero, one), False
            for count in range(scratch.counts[mark, 0, block], scratch.counts[mark, 1, block]):
                weight, offered = (
                    load(weights, (mark * counts + count) * span + lane) * share,
                    spread(count * gaps.seats),
                )
                if total(weight) < _NEGLIGIBLE:
                    continue
                use, seats = use + weight, multiply_add(weight, offered, seats)
                units, vehicles = units + weight * spread(count), vehicles + weight * spread(count > 0)
                for segment in range(first, last):
                    cell, now = (segment * marks + mark) * span + lane, segment * columns + mark + span
                    excess, raised = load(gaps.arrivals, cell) - offered, single * spread(stake[now])
                    over, at = weight * _mean_over(excess, raised, spread(chance[now])), (segment - first) * WIDTH
                    store(row, at, over + load(row, at) if is_used else over)
                    if with_use:  # the share of further arrivals that finds no seat
                        added = least(greatest(excess + raised - spread(chance[now]) * raised, zero), raised)
                        full = if_less(zero, raised, added * spread(1 / stake[now]), if_less(zero, excess, one, zero))
                        store(tables.crowding, cell, weight * full + (load(tables.crowding, cell) if is_used else zero))
                is_used = True
            if not is_used:
                continue
            store(through, mark + lane, load(through, mark + lane) + use)
            if with_use:
                store(tables.use, (leg * marks + mark) * span + lane, use)
            for segment in range(first, last):
                cell, at = (segment * marks + mark) * span + lane, segment * columns + mark + lane
                over, now = load(row, (segment - first) * WIDTH), segment * columns + mark + span
                worth = load(tables.behind, at) + (load(tables.clock, at) - spread(clock[now]))
                taken = least(greatest(multiply_add(worth, steepness, spread(0.5)), zero), one)
                under = load(gaps.arrivals, cell) * use - seats - over
                store(tables.left_behind, at, multiply_add(under, taken, load(tables.left_behind, at)))
                left_behind[now] += total(over)
                if with_use:
                    full = load(tables.crowding, cell)
                    left = full * spread(tables.behind[segment, span + mark])
                    store(tables.crowding, cell, multiply_add(use - full, greatest(worth, zero), left))
        if mark < marks - 1:
            tables.leaving[0, leg, mark - 1], tables.leaving[1, leg, mark - 1] = total(units), total(vehicles)


@lean_kernel
def soft_legs(
    gaps: Gaps,
    tables: LegTables,
    scratch: LegScratch,
    legs: Ints,
    price: Floats,
    behind: Floats,
    smoothing: float,
    with_use: bool,
    values: Floats,
    slope: Floats,
) -> None:
    """Fill in these legs' values, and add to the slope in `behind`, which is δ by [segment, knot]."""
    for leg in legs:
        segments, knots, first = (
            range(gaps.leg_segments[leg], gaps.leg_segments[leg + 1]),
            gaps.knot_before,
            gaps.span + 1,
        )
        for segment in segments:
            at_knot, shares = behind[segment], gaps.knot_share[segment]
            at_step, left = tables.behind[segment, first:], tables.left_behind[segment, first:]
            for step in range(len(knots)):
                knot = np.uint32(knots[step])
                at_step[step], left[step] = at_knot[knot] + shares[step] * (at_knot[knot + 1] - at_knot[knot]), 0
        _forward(gaps, tables, scratch, leg, price, smoothing)
        _backward(gaps, tables, scratch, leg, smoothing, with_use)
        values[leg] = scratch.to_mark[-1]
        for segment in segments:
            at_knot, shares, left = slope[segment], gaps.knot_share[segment], tables.left_behind[segment, first:]
            for step in range(len(knots)):
                knot, later = np.uint32(knots[step]), left[step] * shares[step]
                at_knot[knot] += left[step] - later
                at_knot[knot + 1] += later
