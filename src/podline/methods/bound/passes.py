"""One climb of the dual, from warm to cold, while the adversary's policy improves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from podline.kernels.lanes import padded
from podline.methods.advice import Advice
from podline.methods.bound.ascent import Ascent
from podline.methods.bound.coarse import coarse_basis, preconditioner
from podline.methods.bound.dual import Dual, Proof
from podline.methods.bound.gaps import Policy, fill_gaps, new_gaps, policy_slopes
from podline.methods.bound.policy import even_policy, improved_policy
from podline.methods.scale import leg_demand, run_price
from podline.model.arrays import Floats, Ints
from podline.network.network import Network
from podline.worstcase.queues import Riders

_FIRST_STAGES = 10
_CALLS = 20  # between two moves of the springs
_TABLE_CELLS = 50_000_000
_POLICY_FIXED_FROM = 0.8  # of a pass


@dataclass
class Branch:
    """The plans whose fleet and posts lie within limits, and how far their dual has been climbed."""

    low: Ints
    """Vehicles, then the posts at each site."""
    high: Ints
    point: Floats
    centre: Floats
    policy: Policy
    amounts: Floats
    """The relaxation's vehicles and posts."""
    passes: int = 0
    policy_steps: int = 0
    settled: bool = False


class Climber:
    def __init__(self, network: Network, riders: Riders) -> None:
        self.network, self.riders, self.price = network, riders, run_price(network, riders)
        self.dual = Dual(network, riders, new_gaps(network, riders, self._span()))
        self._basis = coarse_basis(self.dual.layout, max(1, round(math.sqrt(self.dual.layout.size) / 50)))
        self._bought = np.append(self.dual.relaxation.fleet, self.dual.relaxation.posts)

    def _span(self) -> int:
        """The longest gap that is priced whole: twice the best headway of a quiet hour, if memory allows."""
        demand = leg_demand(self.network, self.riders)
        quiet = self.riders.wait_cost * float(np.quantile(demand[demand > 0], 0.1))
        headway = math.sqrt(2 * self.price / quiet) if quiet else 1.0
        most = min(self.network.steps + 1, 96, _TABLE_CELLS // self.riders.nominal.size)
        return padded(max(1, min(round(2 * headway), most)))

    def root(self) -> Branch:
        """All plans. At first, time is dear in the peaks, so that a whole day of it costs a vehicle."""
        network, layout = self.network, self.dual.layout
        demand = leg_demand(network, self.riders).sum(axis=0)
        clock = np.append(0, np.cumsum((demand / demand.max()) ** 4))
        point = np.zeros(layout.size)
        steps = np.rint(layout.time_of_day * network.steps).astype(int)
        point[: layout.vertices] = network.vehicle_cost * clock[steps] / clock[-1]
        point[layout.behind] = self.riders.wait_cost
        low = np.append(network.fewest_vehicles, np.zeros(network.hubs - 2, dtype=np.int64))
        high = np.append(network.most_vehicles, network.most_posts[1:-1])
        return Branch(low, high, point, np.zeros_like(self.dual.centre), even_policy(self.riders), low.astype(float))

    def climb(self, branch: Branch, hurry: Callable[[], float]) -> Iterator[list[Proof]]:
        """One pass, twice as long and colder than the branch's last; it pauses often, now and then with new proofs.

        hurry: how much of the pass must be done by now.
        """
        network, riders, dual = self.network, self.riders, self.dual
        dual.relaxation.others.low[self._bought], dual.relaxation.others.high[self._bought] = branch.low, branch.high
        dual.centre, ascent = branch.centre, Ascent(branch.point)
        fill_gaps(network, riders, branch.policy, dual.gaps)
        warm = self.price * (0.02 * 0.7**branch.passes if branch.passes else 0.05)
        cold = self.price * 0.007 * 0.55**branch.passes
        stages, stage, done = _FIRST_STAGES * 2**branch.passes, 0, 0.0
        bought = []
        while done < 1:
            done = min(1.0, max(stage / (stages - 1), hurry()))
            dual.heat = warm * (cold / warm) ** done
            if stage % 3 == 0:
                dual.smooth(ascent.point)
                ease = preconditioner(dual.curvature(), self._basis)
                ascent.forget()
            for with_use in (False, True):
                for _ in ascent.climb(dual.smooth, ease, dual.heat, _CALLS):
                    yield []
                dual.settle(ascent.point, with_use)
                bought.append(dual.centre[self._bought])
            if stage % 4 == 3 or done > _POLICY_FIXED_FROM:
                yield dual.proofs(ascent.point)
            if done < _POLICY_FIXED_FROM and riders.deviation.any():
                slopes = policy_slopes(network, riders, branch.policy, dual.gaps, dual.work.use, dual.work.crowding)
                branch.policy = improved_policy(riders, branch.policy, *slopes, 1.5 / (branch.policy_steps + 4))
                branch.policy_steps += 1
                fill_gaps(network, riders, branch.policy, dual.gaps)
            stage += 1
        # The springs swing about the solution, so one reading would mislead.
        branch.point, branch.centre, branch.amounts = (
            ascent.point,
            dual.centre,
            np.mean(bought[len(bought) // 2 :], axis=0),
        )
        branch.passes += 1

    def advice(self, branch: Branch, bound: float) -> Advice:
        layout, point = self.dual.layout, branch.point
        worth = float(np.median(point[layout.energy]) - point[layout.refill[0]]) - self.network.kwh_cost
        rent = uniform_filter1d(np.maximum(point[layout.rent], 0), 15, axis=1)
        return Advice(float(branch.amounts[0]), bound, np.ascontiguousarray(np.maximum(rent, 0)), max(0.0, worth))
