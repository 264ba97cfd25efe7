"""The Lagrangian dual: smoothed for the ascent, and exact for the proof."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.methods.lagrangian.bound_params import BOUND
from podline.methods.lagrangian.headway_costs import HeadwayTables, Policy, fill_headways
from podline.methods.lagrangian.legs import cheapest_timetable
from podline.methods.lagrangian.policy import policy_slopes
from podline.methods.lagrangian.soft_legs import copy_deviations, new_leg_scratch, new_leg_tables, soft_legs
from podline.methods.lagrangian.unit_flow import Relaxation, Rows, price_limits, rows_of, step_gains
from podline.model.arrays import Floats, Ints
from podline.problem.network import Network
from podline.worstcase.queues import Riders

T = TypeVar("T")

_ROUNDING = 1e-10  # of the size of the terms; covers the double-precision sums
_PROXIMAL_STEP = 10.0  # how far an amount moves, in its column's size, at a reduced cost equal to the smoothing
_PROXIMAL_GROWTH = 0.3  # the step grows by this share for each of its column's size that an amount has
_USED_RUN_CURVATURE = 0.5  # the preconditioner's guess at how much a column bends the dual
_ANY_RUN_CURVATURE = 0.05


@dataclass(frozen=True)
class Proof:
    """Every plan of N units that builds r[hub] posts costs at least base + N · per_unit + Σ r · per_post, and the price
    of its sites.
    """

    base: float
    per_unit: float
    per_post: Floats


@dataclass(frozen=True)
class _LegsAt:
    """The part of the smoothed dual that stays when the proximal centre moves."""

    point: Floats
    smoothing: float
    value: float
    slope: Floats


@lean_kernel
def _lower_tails(potential: Floats, order: Ints, tails: Ints, heads: Ints, costs: Floats) -> None:
    """potential[tail] = min(potential[tail], cost + potential[head]), for the arcs in that order."""
    for arc in order:
        potential[tails[arc]] = min(potential[tails[arc]], costs[arc] + potential[heads[arc]])


def _even_shares(segments: Ints, threads: int) -> list[Ints]:
    """The legs for each thread: the longest first, each to the thread that has least."""
    loads, thread = np.zeros(min(threads, len(segments))), np.zeros(len(segments))
    for leg in np.argsort(-segments):
        thread[leg] = least = loads.argmin()
        loads[least] += segments[leg] + 1
    return [np.flatnonzero(thread == number) for number in range(len(loads))]


class Dual:
    """Proximal terms hold the free columns near their last amounts, as in the method of multipliers, and the legs'
    minima become soft minima. Both make the dual smooth, and neither enters a proof.
    """

    def __init__(self, network: Network, headways: HeadwayTables, threads: int = 1) -> None:
        self.network, self.headways = network, headways
        self.crowd = BOUND.crowd * network.seats * math.sqrt(network.steps / len(headways.knots))
        """A natural change in the passengers left behind around one knot."""
        self.relaxation = Relaxation(network, headways, self.crowd)
        self.layout, self.tables = self.relaxation.layout, new_leg_tables(headways)
        self.smoothing = 1.0
        self._step = _PROXIMAL_STEP * np.square(self.relaxation.others.size)
        self.amounts, self.centre = np.zeros((2, len(self._step)))
        self._others, self._runs_transposed = rows_of(self.relaxation.others.matrix), self.relaxation.runs.matrix.T
        self._behind = slice(self.layout.first_behind, None)
        self._last_tails_first = np.argsort(-self.relaxation.arc_ends[0], kind="stable")
        self._legs: _LegsAt | None = None
        self._shares = [
            (legs, new_leg_scratch(headways)) for legs in _even_shares(np.diff(headways.leg_segments), threads)
        ]
        self._pool = ThreadPoolExecutor(len(self._shares), "podline-bound") if len(self._shares) > 1 else None

    def _each(self, work: Callable[[int], T], count: int) -> list[T]:
        """The results are in order, and the same on any number of threads."""
        return list((self._pool.map if self._pool else map)(work, range(count)))

    def adopt(self, riders: Riders, policy: Policy) -> None:
        legs, *shape = self.headways.waiting.shape
        self._each(lambda leg: fill_headways(riders, policy, self.headways, leg, np.zeros(shape)), legs)
        copy_deviations(self.headways, self.tables)
        self._legs = None

    def confine(self, low: Ints, high: Ints) -> None:
        """Limit the fleet and the posts built. A site that may stay unbuilt spreads its price over its posts."""
        others, bought, hubs = self.relaxation.others, self.relaxation.bought, self.network.hubs
        others.low[bought], others.high[bought] = low, high
        others.cost[bought[1:]] = hubs.post_cost + np.where(low[1:] == 0, hubs.site_cost, 0) / np.maximum(high[1:], 1)

    def _run_prices(self, point: Floats) -> Floats:
        """By [unit or vehicle, leg, start]."""
        price = np.zeros(2 * self.network.arrival.size)
        price[self.relaxation.run_cells] = self.relaxation.runs.reduced_cost(point)
        return price.reshape(2, *self.network.arrival.shape)

    def smooth(self, point: Floats) -> tuple[float, Floats]:
        """The smoothed dual and its slope."""
        if self._legs is None or self._legs.point is not point or self._legs.smoothing != self.smoothing:
            self._legs = self._soft_legs(point, with_use=False)
        others, slope = self.relaxation.others, self._legs.slope.copy()
        value = _proximal(
            self._others,
            others.cost,
            others.low,
            others.high,
            self.centre,
            self._step,
            self.smoothing,
            point,
            self.amounts,
            slope,
        )
        return value + self._legs.value, slope

    def _soft_legs(self, point: Floats, with_use: bool) -> _LegsAt:
        relaxation, tables = self.relaxation, self.tables
        values, slope, shape = np.zeros(len(tables.use)), -relaxation.existing, self.layout.behind.shape
        behind, by_behind = point[self._behind].reshape(shape), slope[self._behind].reshape(shape)
        price = self._run_prices(point)

        def solve(share: int) -> None:
            legs, scratch = self._shares[share]
            soft_legs(self.headways, tables, scratch, legs, price, behind, self.smoothing, with_use, values, by_behind)

        self._each(solve, len(self._shares))
        slope += self._runs_transposed @ tables.leaving.ravel()[relaxation.run_cells]
        return _LegsAt(point, self.smoothing, float(values.sum() - (relaxation.existing * point).sum()), slope)

    def policy_slopes(self, riders: Riders, policy: Policy, point: Floats) -> tuple[Floats, Floats]:
        self.tables.use.fill(0)
        self._soft_legs(point, with_use=True)
        use, crowding = self.tables.use, self.tables.crowding
        legs = self._each(lambda leg: policy_slopes(riders, policy, self.headways, leg, use, crowding), len(use))
        return np.vstack([by_mass for by_mass, _ in legs]), np.vstack([by_cap for _, by_cap in legs])

    def curvature(self) -> tuple[Floats, Floats]:
        """Roughly how the smoothed dual bends at the last point, times the smoothing: by column and by price."""
        relaxation, others = self.relaxation, self.relaxation.others
        loose = (self.amounts > others.low) & (self.amounts < others.high)
        leaving = self.tables.leaving.ravel()[relaxation.run_cells]
        own = np.full(self.layout.size, 1e-6)
        own[self._behind] = self.crowd**2
        free = np.where(others.low < others.high, self._step * (np.where(loose, 1, 0) + BOUND.column_at_limit), 0)
        return np.append(_USED_RUN_CURVATURE * np.minimum(leaving, 1) + _ANY_RUN_CURVATURE, free), own

    def rescale(self) -> None:
        """Let large amounts take large proximal steps, or they would take many recentrings to get anywhere."""
        size, growth = self.relaxation.others.size, _PROXIMAL_GROWTH * self.centre
        growth[self.relaxation.bought] = 0  # the search reads these amounts, so they must not swing
        self._step = _PROXIMAL_STEP * size * (size + growth)

    def recentre(self) -> None:
        """Move the proximal centre to the amounts chosen at the last point."""
        self.centre = self.amounts.copy()

    def proofs(self, point: Floats) -> list[Proof]:
        """The exact dual near the point: as it stands, and with the prices bent so that a duty just breaks even."""
        network, layout = self.network, self.layout
        first = self._proof(point := point.copy())
        if first.per_unit < 0:
            point[: layout.first_behind] *= network.unit_cost / (network.unit_cost - first.per_unit)
        else:
            point[: layout.vertices] += first.per_unit * layout.time_of_day
        return [first, self._proof(point)]

    def _mend(self, point: Floats) -> None:
        """Give every price its sign, and every arc but the runs a reduced cost of at least 0."""
        network, layout = self.network, self.layout
        for positions in (layout.post, layout.refill, layout.night, layout.space):
            point[positions] = np.maximum(point[positions], 0)
        for positions, most in price_limits(network, layout):
            point[positions] = np.clip(point[positions], 0, most[:, None])
        margin = np.maximum(point[layout.energy_by_step] - point[layout.refill] - network.kwh_cost, 0)
        earned = np.outer(step_gains(network)[layout.chargers], margin[layout.block_starts])
        point[layout.net_post] = point[layout.post] - earned
        potential = point[: layout.vertices].copy()
        point[: layout.vertices] = 0
        tails, heads = self.relaxation.arc_ends
        _lower_tails(potential, self._last_tails_first, tails, heads, self.relaxation.others.reduced_cost(point))
        point[: layout.vertices] = potential

    def _proof(self, point: Floats) -> Proof:
        """Mends the point, and works out the dual there."""
        network, layout, headways = self.network, self.layout, self.headways
        self._mend(point)
        # δ + clock may never fall: leaving someone behind cannot cost more than doing so later, after the wait.
        behind = np.zeros(headways.clock.shape)
        before, after = (point[layout.behind][:, headways.knot_before + shift] for shift in (0, 1))
        behind[:, headways.span + 1 : -1] = np.maximum(before + headways.knot_share * (after - before), 0)
        behind[:, -1] = headways.unserved_cost
        behind[:] = np.minimum.accumulate((behind + headways.clock)[:, ::-1], axis=1)[:, ::-1] - headways.clock

        price, earnings = self._run_prices(point), self.relaxation.post_earnings @ point
        legs = sum(self._each(lambda leg: cheapest_timetable(headways, leg, price, behind), len(network.legs)))
        potential = point[: layout.vertices]
        stored = network.window_kwh * float(np.maximum(-np.diff(point[layout.energy]), 0).sum())
        size = network.most_together * (np.abs(price).sum() + network.seats * behind.sum())
        rent = float(self.relaxation.spaces @ point)
        size += earnings @ network.hubs.most_posts + rent
        unit_size = network.unit_cost + stored + float(np.abs(point[: layout.first_behind]).max())
        return Proof(
            base=legs - float(earnings @ network.hubs.posts) - rent - _ROUNDING * float(abs(legs) + size),
            per_unit=network.unit_cost + float(potential[0] - potential[-1]) - stored - _ROUNDING * unit_size,
            per_post=network.hubs.post_cost - earnings,
        )


@lean_kernel
def _proximal(
    columns: Rows,
    cost: Floats,
    low: Floats,
    high: Floats,
    centre: Floats,
    step: Floats,
    smoothing: float,
    point: Floats,
    amounts: Floats,
    slope: Floats,
) -> float:
    """The least of reduced cost · amount + smoothing · (amount - centre)² / (2 · step), summed over the columns.

    It fills in the amounts, and adds their slope.
    """
    value, sharpness = 0.0, 1 / smoothing
    for column in range(len(cost)):
        entries, reduced = range(columns.first[column], columns.first[column + 1]), cost[column]
        for entry in entries:
            reduced += columns.value[entry] * point[columns.position[entry]]
        amounts[column] = amount = min(
            max(centre[column] - step[column] * sharpness * reduced, low[column]), high[column]
        )
        value += reduced * amount + smoothing * (amount - centre[column]) ** 2 / (2 * step[column])
        for entry in entries:
            slope[columns.position[entry]] += columns.value[entry] * amount
    return value
