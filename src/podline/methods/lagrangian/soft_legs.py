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
from podline.methods.lagrangian.headway_costs import HeadwayTables
from podline.model.arrays import Floats, Ints, Singles

_NEGLIGIBLE = 1e-7  # a share of the timetables
_CUTOFF = -math.log(_NEGLIGIBLE)


class LegTables(NamedTuple):
    """What `soft_legs` reads and finds. Each leg has rows of its own, so that threads can share them."""

    behind: Singles
    """δ by [segment, span + instant]."""
    clock: Singles
    step_deviation: Singles
    chance: Singles
    """Those of the headways, laid out like δ so that one position serves them all."""
    leaving: Floats
    """By [units or vehicles, leg, start]: the mean number that leave, which is the slope in their price."""
    left_behind: Singles
    """By [segment, span + instant]: the slope in δ."""
    use: Singles
    """By [leg, instant, lane]: the share of timetables that have this headway."""
    crowding: Singles
    """By [segment, instant, lane]: that share, times what one more arrival in the headway costs beyond its end."""


class LegScratch(NamedTuple):
    to_instant: Floats
    through: Singles
    weights: Singles
    """By [instant, count, lane]."""
    counts: Ints
    """By [instant, first or end, block of lanes]: the counts whose weights are not negligible."""
    scale: Floats
    row: Singles


def new_leg_tables(headways: HeadwayTables) -> LegTables:
    behind = np.zeros(headways.clock.shape, dtype=np.float32)
    behind[:, -1] = headways.unserved_cost
    legs, instants, _ = headways.waiting.shape
    return LegTables(
        behind=behind,
        clock=headways.clock.astype(np.float32),
        step_deviation=np.zeros_like(behind),
        chance=np.zeros_like(behind),
        leaving=np.zeros((2, legs, instants - 2)),
        left_behind=np.zeros_like(behind),
        use=np.zeros_like(headways.waiting),
        crowding=np.zeros_like(headways.arrivals),
    )


def copy_deviations(headways: HeadwayTables, tables: LegTables) -> None:
    tables.step_deviation[:, headways.span :], tables.chance[:, headways.span :] = (
        headways.step_deviation,
        headways.chance,
    )


def new_leg_scratch(headways: HeadwayTables) -> LegScratch:
    _, instants, span = headways.waiting.shape
    return LegScratch(
        to_instant=np.zeros(span + instants),
        through=np.zeros(span + instants, dtype=np.float32),
        weights=np.zeros((instants, headways.most_units.max() + 1, span), dtype=np.float32),
        counts=np.zeros((instants, 2, span // WIDTH), dtype=np.int64),
        scale=np.zeros(instants),
        row=np.zeros(span + WIDTH * np.diff(headways.leg_segments).max(), dtype=np.float32),
    )


@lean_kernel
def _mean_over(excess: Any, step_deviation: Any, chance: Any) -> Any:
    """In lanes: the mean of max(0, excess), where the deviation is added by that chance and `excess` is the mean."""
    return greatest(greatest(excess, spread(0)), chance * (excess + step_deviation - chance * step_deviation))


@lean_kernel
def _forward(
    headways: HeadwayTables, tables: LegTables, scratch: LegScratch, leg: int, price: Floats, smoothing: float
) -> None:
    """to_instant[t] = -smoothing · log Σ exp(-(to_instant[s] + cost) / smoothing); the terms are kept in `weights`.

    Short headways and few units come first. Without those who find no seat a headway's cost is linear in its units,
    and what is too dear even so is skipped.
    """
    span, instants, counts, columns = (
        headways.span,
        headways.waiting.shape[1],
        scratch.weights.shape[1],
        tables.behind.shape[1],
    )
    first, last, knee = headways.leg_segments[leg], headways.leg_segments[leg + 1], 2 * smoothing / headways.seats
    zero, far, to_instant, row, weights = spread(0), spread(FAR), scratch.to_instant, scratch.row, scratch.weights
    behind, clock, step_deviation, chance = (
        tables.behind.flat,
        tables.clock.flat,
        tables.step_deviation.flat,
        tables.chance.flat,
    )
    for lane in range(span):
        to_instant[lane] = FAR
    to_instant[span] = base = 0.0
    for instant in range(1, instants):
        fewest, most, start = (
            headways.fewest_units[leg, instant],
            headways.most_units[leg, instant],
            min(instant, instants - 2) - 1,
        )
        unit, vehicle, best, most_credit = price[0, leg, start], price[1, leg, start], FAR, 0.0
        before = to_instant[instant:]
        for lane in range(span):  # differences are small enough for single precision
            row[lane] = before[lane] - base
        for block in range(span // WIDTH - 1, -1, -1):
            lane, count = block * WIDTH, max(fewest, 1)
            scratch.counts[instant, 0, block] = scratch.counts[instant, 1, block] = count
            linear = load(row, lane) + load(headways.waiting, (leg * instants + instant) * span + lane)
            net = unit - headways.seats * most_credit
            may_stay = fewest == 0 and (
                instant == instants - 1 or (block == 0 and headways.first_lane[leg, instant] == 0)
            )
            outlay = min(vehicle + min(count * net, most * net), 0.0 if may_stay else FAR)
            if best < FAR and lowest(linear) + outlay > best + _CUTOFF * smoothing:
                continue
            credits, single = zero, if_less(counting_from(lane), spread(span - 1), zero, spread(1))
            for segment in range(first, last):
                at, now = segment * columns + instant + lane, segment * columns + instant + span
                worth = load(tables.behind, at) + (load(tables.clock, at) - spread(clock[now]))
                bend = least(greatest(worth + spread(knee), zero), spread(2 * knee))
                credit = multiply_add(bend * bend, spread(0.25 / knee), greatest(worth - spread(knee), zero))
                linear = multiply_add(
                    credit, load(headways.arrivals, (segment * instants + instant) * span + lane), linear
                )
                store(row, span + (segment - first) * WIDTH, spread(behind[now]) - credit)
                credits += credit
            most_credit, per_unit = lowest(credits), spread(unit) - credits * spread(headways.seats)
            fullest = multiply_add(per_unit, spread(most), linear + spread(vehicle))
            while True:
                cost = multiply_add(per_unit, spread(count), linear + spread(vehicle))
                if count > most or lowest(least(cost, fullest)) > best + _CUTOFF * smoothing:
                    scratch.counts[instant, 1, block], count = count, 0
                    cost = linear if instant == instants - 1 else if_less(zero, counting_from(0), far, linear)
                    if not may_stay or lowest(cost) > best + _CUTOFF * smoothing:
                        break
                    scratch.counts[instant, 0, block] = 0
                seats = spread(count * headways.seats)
                for segment in range(first, last):
                    excess = load(headways.arrivals, (segment * instants + instant) * span + lane) - seats
                    now = segment * columns + instant + span
                    over = _mean_over(excess, single * spread(step_deviation[now]), spread(chance[now]))
                    cost = multiply_add(over, load(row, span + (segment - first) * WIDTH), cost)
                store(weights, (instant * counts + count) * span + lane, cost)
                best = min(best, lowest(cost))
                if count == 0:
                    break
                count += 1
        if best > FAR / 2:
            to_instant[span + instant], scratch.scale[instant] = FAR, 0.0
            continue
        mass = zero
        for block in range(span // WIDTH):
            for count in range(scratch.counts[instant, 0, block], scratch.counts[instant, 1, block]):
                at = (instant * counts + count) * span + block * WIDTH
                weight = exponential((spread(best) - load(weights, at)) * spread(1 / smoothing))
                store(weights, at, weight)
                mass += weight
        scratch.scale[instant] = 1 / total(mass)
        to_instant[span + instant] = base = base + best + smoothing * math.log(scratch.scale[instant])


@lean_kernel
def _backward(
    headways: HeadwayTables, tables: LegTables, scratch: LegScratch, leg: int, smoothing: float, with_use: bool
) -> None:
    """Send one timetable back from the end in proportion to the weights, and add up the slopes on the way."""
    span, instants, counts, columns = (
        headways.span,
        headways.waiting.shape[1],
        scratch.weights.shape[1],
        tables.behind.shape[1],
    )
    first, last, steepness = (
        headways.leg_segments[leg],
        headways.leg_segments[leg + 1],
        spread(0.25 * headways.seats / smoothing),
    )
    zero, one, through, weights, row = spread(0), spread(1), scratch.through, scratch.weights, scratch.row
    left_behind, clock, step_deviation, chance = (
        tables.left_behind.flat,
        tables.clock.flat,
        tables.step_deviation.flat,
        tables.chance.flat,
    )
    for column in range(columns):
        through[column] = column == columns - 1
    for instant in range(instants - 1, 0, -1):
        units, vehicles, share = zero, zero, spread(through[span + instant] * scratch.scale[instant])
        for block in range(span // WIDTH if through[span + instant] > _NEGLIGIBLE else 0):
            lane, use, seats = block * WIDTH, zero, zero
            single, is_used = if_less(counting_from(lane), spread(span - 1), zero, one), False
            for count in range(scratch.counts[instant, 0, block], scratch.counts[instant, 1, block]):
                weight, offered = (
                    load(weights, (instant * counts + count) * span + lane) * share,
                    spread(count * headways.seats),
                )
                if total(weight) < _NEGLIGIBLE:
                    continue
                use, seats = use + weight, multiply_add(weight, offered, seats)
                units, vehicles = units + weight * spread(count), vehicles + weight * spread(count > 0)
                for segment in range(first, last):
                    cell, now = (segment * instants + instant) * span + lane, segment * columns + instant + span
                    excess, raised = load(headways.arrivals, cell) - offered, single * spread(step_deviation[now])
                    over, at = weight * _mean_over(excess, raised, spread(chance[now])), (segment - first) * WIDTH
                    store(row, at, over + load(row, at) if is_used else over)
                    if with_use:  # the share of further arrivals that finds no seat
                        added = least(greatest(excess + raised - spread(chance[now]) * raised, zero), raised)
                        full = if_less(
                            zero, raised, added * spread(1 / step_deviation[now]), if_less(zero, excess, one, zero)
                        )
                        store(tables.crowding, cell, weight * full + (load(tables.crowding, cell) if is_used else zero))
                is_used = True
            if not is_used:
                continue
            store(through, instant + lane, load(through, instant + lane) + use)
            if with_use:
                store(tables.use, (leg * instants + instant) * span + lane, use)
            for segment in range(first, last):
                cell, at = (segment * instants + instant) * span + lane, segment * columns + instant + lane
                over, now = load(row, (segment - first) * WIDTH), segment * columns + instant + span
                worth = load(tables.behind, at) + (load(tables.clock, at) - spread(clock[now]))
                taken = least(greatest(multiply_add(worth, steepness, spread(0.5)), zero), one)
                under = load(headways.arrivals, cell) * use - seats - over
                store(tables.left_behind, at, multiply_add(under, taken, load(tables.left_behind, at)))
                left_behind[now] += total(over)
                if with_use:
                    full = load(tables.crowding, cell)
                    left = full * spread(tables.behind[segment, span + instant])
                    store(tables.crowding, cell, multiply_add(use - full, greatest(worth, zero), left))
        if instant < instants - 1:
            tables.leaving[0, leg, instant - 1], tables.leaving[1, leg, instant - 1] = total(units), total(vehicles)


@lean_kernel
def soft_legs(
    headways: HeadwayTables,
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
            range(headways.leg_segments[leg], headways.leg_segments[leg + 1]),
            headways.knot_before,
            headways.span + 1,
        )
        for segment in segments:
            at_knot, shares = behind[segment], headways.knot_share[segment]
            at_step, left = tables.behind[segment, first:], tables.left_behind[segment, first:]
            for step in range(len(knots)):
                knot = np.uint32(knots[step])
                at_step[step], left[step] = at_knot[knot] + shares[step] * (at_knot[knot + 1] - at_knot[knot]), 0
        _forward(headways, tables, scratch, leg, price, smoothing)
        _backward(headways, tables, scratch, leg, smoothing, with_use)
        values[leg] = scratch.to_instant[-1]
        for segment in segments:
            at_knot, shares, left = slope[segment], headways.knot_share[segment], tables.left_behind[segment, first:]
            for step in range(len(knots)):
                knot, later = np.uint32(knots[step]), left[step] * shares[step]
                at_knot[knot] += left[step] - later
                at_knot[knot + 1] += later
