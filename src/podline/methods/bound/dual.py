"""The Lagrangian dual: smoothed for climbing, and exact for the proof."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from podline.kernels.compile import kernel
from podline.methods.bound.columns import Relaxation
from podline.methods.bound.gaps import Gaps
from podline.methods.bound.legs import exact_legs, new_leg_work, soft_legs
from podline.model.arrays import Floats, Ints
from podline.network.network import Network
from podline.worstcase.queues import Riders

_ROUNDING = 1e-10  # of the size of the terms; covers the double-precision sums
_GIVE = 10.0  # how far a spring yields, in its column's size, to a price of one heat


@dataclass(frozen=True)
class Proof:
    """Every plan of N vehicles and r[site] posts costs at least base + N · per_vehicle + Σ r · per_post."""

    base: float
    per_vehicle: float
    per_post: Floats


@kernel
def _lower_tails(potential: Floats, tails: Ints, heads: Ints, costs: Floats) -> None:
    """potential[tail] = min(potential[tail], cost + potential[head]), from the last tail to the first."""
    for arc in np.argsort(-tails):
        potential[tails[arc]] = min(potential[tails[arc]], costs[arc] + potential[heads[arc]])


class Dual:
    """The free columns are held near their last amounts by springs, as in the method of multipliers; the legs are
    softened by `heat`. Both make the dual smooth, and neither enters a proof.
    """

    def __init__(self, network: Network, riders: Riders, gaps: Gaps) -> None:
        self.network, self.riders, self.gaps = network, riders, gaps
        self.crowd = network.seats / 3
        """A natural number of passengers left behind."""
        self.relaxation = Relaxation(network, riders, gaps, self.crowd)
        self.layout, self.work = self.relaxation.layout, new_leg_work(network, gaps)
        self.work.behind[:, -1] = riders.unserved_cost
        self.heat = 1.0
        self._give = _GIVE * np.square(self.relaxation.others.size)
        self.amounts = self.centre = np.zeros_like(self._give)
        self._transposed = [sparse.csr_array(part.matrix.T) for part in (self.relaxation.runs, self.relaxation.others)]
        self._behind = slice(int(self.layout.behind[0, 0]), None)

    def _run_prices(self, point: Floats) -> Floats:
        relaxation, price = self.relaxation, np.zeros(self.network.arrival.shape)
        price[relaxation.run_leg, relaxation.run_start] = relaxation.runs.reduced_cost(point)
        return price

    def smooth(self, point: Floats, with_use: bool = False) -> tuple[float, Floats]:
        """The smoothed dual and its slope."""
        relaxation, others, work, marks = (
            self.relaxation,
            self.relaxation.others,
            self.work,
            slice(self.gaps.span + 1, -1),
        )
        work.behind[:, marks] = point[self._behind].reshape(self.layout.behind.shape)
        knee = 2 * self.heat / self.network.seats
        value = soft_legs(self.network, self.gaps, work, self._run_prices(point), self.heat, knee, with_use)
        self.amounts = np.empty_like(self.centre)
        value += _sprung(
            others.reduced_cost(point), self.centre, self._give, others.low, others.high, self.heat, self.amounts
        )
        slope = self._transposed[1] @ self.amounts - relaxation.existing_posts
        slope += self._transposed[0] @ work.vehicles[relaxation.run_leg, relaxation.run_start]
        slope[self._behind] += work.left_behind[:, marks].ravel()
        return value - float((relaxation.existing_posts * point).sum()), slope

    def curvature(self) -> sparse.csc_array:
        """An estimate of how the smoothed dual bends at the last point, times the heat."""
        relaxation, others = self.relaxation, self.relaxation.others
        loose = (self.amounts > others.low) & (self.amounts < others.high)
        leaving = self.work.vehicles[relaxation.run_leg, relaxation.run_start]
        weights = 0.5 * np.minimum(leaving, 1) + 0.05, self._give * (loose + 0.15)
        parts = zip(self._transposed, weights, (relaxation.runs, others), strict=True)
        own = np.full(self.layout.size, 1e-6)
        own[self._behind] = self.crowd**2
        return sparse.csc_array(
            sum((left * weight) @ part.matrix for left, weight, part in parts) + sparse.diags_array(own)
        )

    def settle(self, point: Floats, with_use: bool) -> None:
        """Move the springs to the amounts chosen at this point, and measure the gaps' use there."""
        self.smooth(point, with_use)
        self.centre = self.amounts

    def proofs(self, point: Floats) -> list[Proof]:
        """The exact dual near the point: as it stands, and with the prices bent so that a duty just breaks even."""
        network, layout = self.network, self.layout
        first = self._proof(point := point.copy())
        if first.per_vehicle < 0:
            point[: self._behind.start] *= network.vehicle_cost / (network.vehicle_cost - first.per_vehicle)
        else:
            point[: layout.vertices] += first.per_vehicle * layout.time_of_day
        return [first, self._proof(point)]

    def _proof(self, point: Floats) -> Proof:
        """Mends the point, so that no arc but a run has a negative reduced cost, and works out the dual there."""
        network, layout, gaps, relaxation = self.network, self.layout, self.gaps, self.relaxation
        for positions in (layout.rent, layout.refill):
            point[positions] = np.maximum(point[positions], 0)
        potential = point[: layout.vertices].copy()
        point[: layout.vertices] = 0
        tails, heads = relaxation.arc_ends
        _lower_tails(potential, tails, heads, relaxation.others.reduced_cost(point)[: len(tails)])
        point[: layout.vertices] = potential
        # δ + clock may never fall: leaving someone behind cannot cost more than doing so a mark later, after the wait.
        behind = np.zeros(gaps.clock.shape)
        behind[:, gaps.span + 1 : -1] = np.maximum(point[layout.behind], 0)
        behind[:, -1] = self.riders.unserved_cost
        behind[:] = np.minimum.accumulate((behind + gaps.clock)[:, ::-1], axis=1)[:, ::-1] - gaps.clock

        price, rent = self._run_prices(point), point[layout.rent].sum(axis=1)
        legs = exact_legs(network, gaps, price, behind)
        stored = network.window_kwh * float(np.maximum(-np.diff(point[layout.energy], append=0), 0).sum())
        size = abs(legs) + network.most_together * (np.abs(price).sum() + network.seats * behind.sum()) + rent.sum()
        per_vehicle = network.vehicle_cost + float(potential[0] - potential[-1]) - stored
        return Proof(
            base=legs - float((relaxation.existing_posts * point).sum()) - _ROUNDING * float(size),
            per_vehicle=per_vehicle - _ROUNDING * (network.vehicle_cost + float(np.abs(potential).max()) + stored),
            per_post=network.post_cost - rent[1:-1],
        )


@kernel
def _sprung(
    reduced: Floats, centre: Floats, give: Floats, low: Floats, high: Floats, heat: float, amounts: Floats
) -> float:
    """The least of reduced · amount + heat · (amount - centre)² / (2 · give), summed; the amounts are left behind."""
    value = 0.0
    for column in range(len(reduced)):
        amounts[column] = min(max(centre[column] - give[column] / heat * reduced[column], low[column]), high[column])
        value += reduced[column] * amounts[column] + heat * (amounts[column] - centre[column]) ** 2 / (2 * give[column])
    return value
