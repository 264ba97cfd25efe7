"""The worst scenario for given seats, with a proven ceiling on every allowed scenario."""

import math
from dataclasses import dataclass

import numpy as np

from podline.kernels.compile import finite_kernel, kernel
from podline.kernels.stopwatch import working_clock
from podline.model.arrays import Floats, Ints
from podline.model.case import Case
from podline.model.cost import units_leaving
from podline.model.plan import Plan
from podline.worstcase.queues import Riders, by_line, has_demand, queue_cost, riders_of

_ROUNDING = 1e-11  # relative; covers the double-precision sums in a ceiling


@dataclass(frozen=True)
class WorstCase:
    """Passengers' costs only."""

    raised: Floats
    """ζ by [segment, step], each 0 or 1: the costliest scenario found."""
    cost: float
    upper_bound: float


@finite_kernel
def _extend(periods: Floats, slopes: Floats, surplus: float, deviation: float, price: float) -> float:
    """Begin each period a step earlier; returns the best of them."""
    best = 0.0
    for length in range(len(periods)):
        raising = slopes[length] * deviation - price
        gained = periods[length] + slopes[length] * surplus + (raising if raising > 0 else 0.0)
        periods[length], best = gained, gained if gained > best else best
    return best


@kernel
def priced_ceiling(
    riders: Riders, seats: Floats, segment_price: Floats, step_price: Floats, marginal: Floats, raised: Floats
) -> float:
    """The adversary's best when it buys each raise at μ[q] + ν[t] and is paid for its budgets: an upper bound.

    A busy period [s, e) has δ[t] = wait_cost · (e - t), plus unserved_cost if e = T, and gains
    Σ δ·(nominal - seats) + max(0, δ·deviation - μ - ν). Then best[s] = max(best[s+1], max over e of gain + best[e]).
    No period outlasts those at full deviation. The best choice's δ and ζ are left in `marginal` and `raised`.
    """
    segments, steps = seats.shape
    ceiling = riders.steps_per_segment * segment_price.sum() + riders.segments_per_step * step_price.sum()
    ending_at, busy, choice = np.empty(steps + 1), np.empty(steps, np.bool_), np.empty(steps, np.int64)
    slopes = np.empty(steps + 1)
    for segment in range(segments):
        wait_cost, unserved_cost = riders.wait_cost[segment], riders.unserved_cost[segment]
        for length in range(steps + 1):
            slopes[length] = wait_cost * length
        nominal, deviation, queue = riders.nominal[segment], riders.deviation[segment], 0.0
        for step in range(steps):
            queue = max(0.0, queue + nominal[step] + deviation[step] - seats[segment, step])
            busy[step] = queue > 0
        best, latest, end = 0.0, steps, 0
        for step in range(steps - 1, -1, -1):
            ending_at[step + 1], choice[step] = best, step
            if not busy[step]:
                latest = step
            surplus, price = nominal[step] - seats[segment, step], segment_price[segment] + step_price[step]
            if latest > step:
                slopes[steps - step] += unserved_cost
                gained = _extend(ending_at[step + 1 : latest + 1], slopes[1:], surplus, deviation[step], price)
                slopes[steps - step] = wait_cost * (steps - step)
                if gained > best:
                    if not step < end <= latest or ending_at[end] != gained:  # mostly the same end as a step later
                        end = step + 1 + int(ending_at[step + 1 : latest + 1].argmax())
                    best, choice[step] = gained, end
        ceiling += best
        end = 0
        for step in range(steps):
            if step >= end:
                end = choice[step]
            slope = wait_cost * (end - step) + (unserved_cost if end == steps else 0.0)
            marginal[segment, step] = slope
            raised[segment, step] = slope * deviation[step] > segment_price[segment] + step_price[step]
    return float(ceiling)


@kernel
def _fill_budgets(riders: Riders, cells: Ints) -> Floats:
    """Raise these cells in turn, wherever both budgets allow."""
    segments, steps = riders.nominal.shape
    raised = np.zeros((segments, steps))
    per_segment, per_step = np.full(segments, riders.steps_per_segment), np.full(steps, riders.segments_per_step)
    for cell in cells:
        segment, step = divmod(cell, steps)
        if per_segment[segment] > 0 and per_step[step] > 0:
            raised[segment, step] = 1
            per_segment[segment] -= 1
            per_step[step] -= 1
    return raised


def next_best(values: Floats, taken: int, axis: int) -> Floats:
    """Along an axis, the price between the `taken` greatest values and the rest; never below zero."""
    count = values.shape[axis]
    if not 0 < taken < count:
        return np.zeros(values.shape[1 - axis])
    ranked = np.sort(values, axis=axis)
    return np.asarray(np.maximum(ranked.take([count - taken - 1, count - taken], axis=axis), 0).mean(axis=axis))


def budget_prices(riders: Riders, gain: Floats, step_price: Floats, rounds: int) -> tuple[Floats, Floats]:
    """μ and ν at which an adversary with these gains per raised cell would about use up its budgets."""
    for _ in range(rounds):
        segment_price = next_best(gain - step_price, riders.steps_per_segment, axis=1)
        step_price = next_best(gain - segment_price[:, None], riders.segments_per_step, axis=0)
    return segment_price, step_price


def best_scenario(riders: Riders, gain: Floats, segment_price: Floats, step_price: Floats) -> Floats:
    """An allowed scenario of nearly the greatest gain: cells are taken in the order of their profit at μ and ν."""
    cells = np.flatnonzero(gain > 0)
    profit = (gain - segment_price[:, None] - step_price).ravel()[cells]
    return _fill_budgets(riders, cells[np.argsort(-profit, kind="stable")])


class LineAdversary:
    """Keeps its prices μ and ν from one attack to the next, since similar plans need similar prices."""

    def __init__(self, riders: Riders) -> None:
        self.riders = riders
        segments, steps = riders.nominal.shape
        self.segment_price, self.step_price = np.zeros(segments), np.zeros(steps)
        self.marginal, self.tempting = np.zeros((segments, steps)), np.zeros((segments, steps))
        """δ and ζ of the latest priced solution; that ζ may break the budgets."""

    def ceiling(self, seats: Floats) -> float:
        """A proven upper bound on the passengers' cost, at the present prices."""
        value = priced_ceiling(self.riders, seats, self.segment_price, self.step_price, self.marginal, self.tempting)
        return value * (1 + _ROUNDING)

    def adapt(self, seats: Floats, pull: float, share: float = 1.0, most_rise: float | None = None) -> float:
        """Move the prices that part of the way to those that clear the budgets; returns the ceiling before.

        μ aims at that share of its price, and rises by no more than `most_rise` of itself and of a step's wait.
        """
        riders, ceiling = self.riders, self.ceiling(seats)
        wanted = budget_prices(riders, self.marginal * riders.deviation, self.step_price, 1)
        rise = pull * (share * wanted[0] - self.segment_price)
        if most_rise is not None and riders.wait_cost.any():
            rise = np.minimum(rise, most_rise * (self.segment_price + riders.wait_cost * riders.deviation.mean(axis=1)))
        self.segment_price += rise
        self.step_price += pull * (wanted[1] - self.step_price)
        return ceiling

    def attack(self, seats: Floats, rounds: int = 400, slack: float = 0.0, seconds: float = math.inf) -> WorstCase:
        """Lower the ceiling by subgradient steps and raise the scenario by alternation, to within `slack`."""
        riders, deadline = self.riders, working_clock() + seconds
        upper, kept = self.ceiling(seats), (self.segment_price.copy(), self.step_price.copy())
        cost, raised = self._climb(seats)
        direction, stride, idle = [np.zeros_like(price) for price in kept], 1.0, 0
        for turn in range(1, rounds + 1):
            if upper - cost <= max(slack, 10 * _ROUNDING * upper) or working_clock() > deadline:
                break
            if turn <= 4:
                self.adapt(seats, 0.7)
            value = self.ceiling(seats)
            if value < upper:
                upper, kept, idle = value, (self.segment_price.copy(), self.step_price.copy()), 0
            elif (idle := idle + 1) >= 12:
                stride, idle = stride * 0.6, 0
            if turn in (5, rounds) or turn % 30 == 0:
                cost, raised = max((cost, raised), self._climb(seats), key=lambda found: found[0])
            if turn >= 4:
                self._descend(direction, stride * (value - cost))
        self.segment_price, self.step_price = kept
        exact = not riders.deviation.any() or upper - cost <= 10 * _ROUNDING * upper
        return WorstCase(raised, cost, cost if exact else upper)

    def _descend(self, direction: list[Floats], excess: float) -> None:
        """One Polyak step with momentum. Each price moves by its budget's overdraft per cell that it prices."""
        budgets, length = (self.riders.steps_per_segment, self.riders.segments_per_step), 0.0
        prices = (self.segment_price, self.step_price)
        for side, price in enumerate(prices):
            cells = self.tempting.shape[1 - side]
            overdraft = self.tempting.sum(axis=1 - side) - budgets[side]
            direction[side] = 0.6 * direction[side] + overdraft / cells
            direction[side][(price <= 0) & (direction[side] < 0)] = 0
            length += cells * float(np.square(direction[side]).sum())
        if length > 0:
            for price, way in zip(prices, direction, strict=True):
                np.maximum(price + excess / length * way, 0, out=price)

    def _climb(self, seats: Floats) -> tuple[float, Floats]:
        """Alternate between δ and the best ζ for it, from the latest priced solution."""
        riders, marginal = self.riders, self.marginal
        best, best_raised = -1.0, self.tempting
        for _ in range(8):
            gain = marginal * riders.deviation
            raised = best_scenario(riders, gain, *budget_prices(riders, gain, self.step_price, 2))
            cost, marginal = queue_cost(riders, seats, raised)
            if cost <= best * (1 + 1e-7):
                break
            best, best_raised = cost, raised
        return best, best_raised


class Adversary:
    """A `LineAdversary` for each line that has demand."""

    def __init__(self, riders: Riders) -> None:
        self.lines = [(segments, LineAdversary(own)) for segments, own in by_line(riders) if has_demand(own)]

    def ceiling(self, seats: Floats) -> float:
        """A proven upper bound on the passengers' cost, at the present prices."""
        return sum(line.ceiling(seats[segments]) for segments, line in self.lines)

    def attack(self, seats: Floats, rounds: int = 400, slack: float = 0.0, seconds: float = math.inf) -> WorstCase:
        """The worst case, with its ceiling brought to within `slack` of its cost if the rounds and seconds allow."""
        raised, cost, upper_bound = np.zeros(seats.shape), 0.0, 0.0
        for segments, line in self.lines:
            worst = line.attack(seats[segments], rounds, slack / len(self.lines), seconds / len(self.lines))
            raised[segments], cost, upper_bound = worst.raised, cost + worst.cost, upper_bound + worst.upper_bound
        return WorstCase(raised, cost, upper_bound)


def worst_case_of(case: Case, plan: Plan, seconds: float = 10.0) -> WorstCase:
    """The passengers' worst case under any plan; add `plan_cost(case, plan).operator` for the whole cost."""
    seats = np.asarray(case.settings.unit.capacity * units_leaving(case, plan), dtype=float)
    return Adversary(riders_of(case)).attack(seats, seconds=seconds)
