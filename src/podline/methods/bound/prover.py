"""Raise the lower bound pass by pass, branching on posts and fleet size."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from podline.kernels.lanes import padded
from podline.methods.bound.ascent import Ascent
from podline.methods.bound.coarse import coarse_basis, preconditioner
from podline.methods.bound.dual import Dual, Proof
from podline.methods.bound.gaps import Policy, fill_gaps, new_gaps, policy_slopes
from podline.methods.bound.policy import even_policy, improved_policy
from podline.methods.budget import Budget
from podline.methods.job import Job
from podline.methods.scale import leg_demand, run_price
from podline.model.arrays import Floats, Ints

P = lambda k, d: float(os.environ.get(k, d))
_FIRST_STAGES = 10
_LAST_PASS = 5
_CALLS = 20
_TABLE_CELLS = 50_000_000


@dataclass(frozen=True)
class Outfit:
    """What is bought."""

    vehicles: int
    site_posts: tuple[int, ...]


@dataclass
class _Branch:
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
    bound: float = 0.0
    settled: bool = False


class Prover:
    def __init__(self, job: Job, budget: Budget) -> None:
        self.job, self.budget = job, budget
        self.advice: list[Outfit] = []
        """What the relaxation would buy, rounded; the latest last."""
        self._proofs: list[Proof] = []

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends when further passes would gain next to nothing."""
        network, riders = self.job.network, self.job.riders
        self._price = run_price(network, riders)
        self._dual = dual = Dual(network, riders, new_gaps(network, riders, self._span()))
        self._basis = coarse_basis(dual.layout, int(P("SP", 0)) or max(1, round(math.sqrt(dual.layout.size) / 50)))
        self._bought = np.append(dual.relaxation.fleet, dual.relaxation.posts)
        others = dual.relaxation.others
        low, high = (limit[self._bought].astype(np.int64) for limit in (others.low, others.high))
        root = _Branch(low, high, self._first_point(), dual.centre, even_policy(riders), low.astype(float))
        yield from self._climb(root, until=0.3)
        if not self._advise(root):
            # Dive: the fleet that suits whole posts may be far from the one that suits their fractions.
            posts = _rounded(root.amounts[1:])
            dive = replace(root, low=np.append(low[0], posts), high=np.append(high[0], posts), passes=0)
            yield from self._climb(dive, until=0.5)
            self._advise(dive)

        branches = [root]
        while self.budget.spent < 1:
            self._report(branches)
            branch = min(branches, key=lambda each: each.bound)
            if branch.settled:
                return
            if halves := self._split(branch):
                branches = [each for each in branches if each is not branch] + halves
                continue
            before = branch.bound
            yield from self._climb(branch, until=1.0, among=branches)
            self._advise(branch)
            branch.settled = branch.passes > _LAST_PASS or (branch.passes > 2 and branch.bound <= before * (1 + 1e-4))

    def _span(self) -> int:
        """The longest gap that is priced whole: twice the best headway of a quiet hour, if memory allows."""
        network, riders = self.job.network, self.job.riders
        demand = leg_demand(network, riders)
        quiet = riders.wait_cost * float(np.quantile(demand[demand > 0], 0.1))
        headway = math.sqrt(2 * self._price / quiet) if quiet else 1.0
        most = min(network.steps + 1, 96, _TABLE_CELLS // riders.nominal.size)
        return int(P("G", 0)) or padded(max(1, min(round(2 * headway), most)))

    def _first_point(self) -> Floats:
        """Time is dear in the peaks, so that a whole day of it costs a vehicle."""
        network, riders, layout = self.job.network, self.job.riders, self._dual.layout
        demand = leg_demand(network, riders).sum(axis=0)
        clock = np.append(0, np.cumsum((demand / demand.max()) ** 4))
        point = np.zeros(layout.size)
        steps = np.rint(layout.time_of_day * network.steps).astype(int)
        point[: layout.vertices] = network.vehicle_cost * clock[steps] / clock[-1]
        point[layout.behind] = riders.wait_cost
        return point

    def _climb(self, branch: _Branch, until: float, among: list[_Branch] | None = None) -> Iterator[None]:
        """One pass from warm to cold, twice as long and colder than the branch's last, and over by `until` at the latest."""
        network, riders, dual = self.job.network, self.job.riders, self._dual
        dual.relaxation.others.low[self._bought], dual.relaxation.others.high[self._bought] = branch.low, branch.high
        dual.centre, ascent = branch.centre, Ascent(branch.point)
        fill_gaps(network, riders, branch.policy, dual.gaps)
        stages, since = _FIRST_STAGES * 2**branch.passes, self.budget.spent
        warm = self._price * (P("H0", 0.05) if not branch.passes else P("HW", 0.02) * P("HWD", 0.7) ** branch.passes)
        cold = self._price * P("H1", 0.005) * P("HD", 0.55) ** branch.passes
        stage, done = 0, 0.0
        while done < 1:
            done = max(stage / (stages - 1), min(1.0, self.budget.share_since(since, until) / 0.9))
            dual.heat = warm * (cold / warm) ** done
            if stage % 3 == 0:
                dual.smooth(ascent.point)
                ease = preconditioner(dual.curvature(), self._basis)
                ascent.forget()
                yield
            for last in (False, True):
                yield from ascent.climb(dual.smooth, lambda slope: dual.heat * ease(slope), int(P("C", _CALLS)))
                dual.settle(ascent.point, with_use=last)
            if stage % 4 == 3 or done > 0.8:
                self._proofs += dual.proofs(ascent.point)
                self._report(among or [self._whole()])
            if done < 0.8 and riders.deviation.any():
                slopes = policy_slopes(network, riders, branch.policy, dual.gaps, dual.work.use, dual.work.crowding)
                branch.policy = improved_policy(
                    riders, branch.policy, *slopes, P("GA", 3) / (branch.policy_steps + P("GB", 8))
                )
                branch.policy_steps += 1
                fill_gaps(network, riders, branch.policy, dual.gaps)
            stage += 1
        branch.point, branch.centre, branch.amounts = ascent.point, dual.centre, dual.centre[self._bought]
        branch.passes += 1
        if P("V", 0):
            print(
                f"{self.job.seconds:.1f} pass {branch.passes} {branch.low} {branch.high} {branch.amounts.round(2)} {self._bound(branch.low, branch.high):.6g} span {dual.gaps.span}"
            )

    def _whole(self) -> _Branch:
        network, nothing = self.job.network, np.zeros(0)
        low = np.append(network.fewest_vehicles, np.zeros(network.hubs - 2, dtype=np.int64))
        high = np.append(network.most_vehicles, network.most_posts[1:-1])
        return _Branch(low, high, nothing, nothing, Policy(nothing, nothing), nothing)

    def _bound(self, low: Ints, high: Ints) -> float:
        """Every proof holds for every plan: the best for each fleet size, and the least of those."""
        vehicles = np.arange(low[0], high[0] + 1)
        floor = self.job.network.vehicle_cost * vehicles + self.job.network.post_cost * low[1:].sum()
        for proof in self._proofs:
            posts = np.minimum(proof.per_post * low[1:], proof.per_post * high[1:]).sum()
            np.fmax(floor, proof.base + posts + proof.per_vehicle * vehicles, out=floor)
        return float(floor.min())

    def _report(self, branches: list[_Branch]) -> None:
        for branch in branches:
            branch.bound = self._bound(branch.low, branch.high)
        self.job.prove(min(branch.bound for branch in branches))

    def _advise(self, branch: _Branch) -> bool:
        """Pass on what the branch would buy, if its posts are about whole."""
        posts = np.rint(branch.amounts[1:])
        if np.abs(branch.amounts[1:] - posts).max(initial=0) > 0.1:
            return False
        self.advice.append(Outfit(math.ceil(branch.amounts[0] - 0.1), tuple(posts.astype(int).tolist())))
        return True

    def _split(self, branch: _Branch) -> list[_Branch]:
        """Two halves without the most costly fraction; none while the branch is young or its fractions are cheap."""
        network, amounts = self.job.network, branch.amounts
        # One vehicle more or less bends the cost the less, the more there are.
        prices = np.append(network.vehicle_cost / max(1, amounts[0]), np.full(len(amounts) - 1, network.post_cost))
        fraction = np.abs(amounts - np.rint(amounts))
        stake = np.where(fraction > 0.03, prices * fraction, 0)
        if branch.passes < 2 or stake.max() <= 1e-3 * branch.bound:
            return []
        split = int(stake.argmax())
        at = np.arange(len(amounts)) == split
        fewer = replace(branch, high=np.where(at, math.floor(amounts[split]), branch.high), passes=1)
        return [fewer, replace(branch, low=np.where(at, math.ceil(amounts[split]), branch.low), passes=1)]


def _rounded(posts: Floats) -> Ints:
    """Whole posts with about the same sum, rounded up a little sooner than down."""
    whole = np.floor(posts).astype(np.int64)
    extra = max(0, math.ceil(posts.sum() - 0.3) - int(whole.sum()))
    whole[np.argsort(whole - posts, kind="stable")[:extra]] += 1
    return whole
