"""Raise the lower bound pass by pass, branching on posts and fleet size."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from podline.methods.common.budget import Budget
from podline.methods.common.guidance import GuidanceExchange
from podline.methods.common.job import Job
from podline.methods.lagrangian.dual import Proof
from podline.methods.lagrangian.passes import Branch, DualAscent
from podline.model.arrays import Flags, Floats, Ints
from podline.problem.network import requires_service
from podline.worstcase.queues import has_demand

_MOST_PASSES = 6
_ALMOST_WHOLE = 0.03
_LEAST_FRACTION_COST = 3e-3  # a fraction is branched on if the thing bought costs this share of the bound
_LEAST_GAIN = 1e-4  # a branch whose pass gains less than this share is settled
_ROOT_SHARE = 0.3  # of the budget: the most for the first pass
_HURRIED_BY = 0.9  # a pass that is short of time aims to end at this part of its share
_FIRST_GUIDANCE_BY = 0.08  # shares of the budget, like those that follow
_DIVE_SHARE = 0.12
_DIVES_UNTIL = 0.35
_GUIDANCE_UNTIL = 0.85


class Prover:
    def __init__(self, job: Job, budget: Budget, threads: int = 1) -> None:
        self.job, self.budget, self.threads = job, budget, threads
        self.guidance = GuidanceExchange()
        self.impossible = False
        """Whether it is proven that the case has no plan."""
        self._proofs: list[Proof] = []
        self._branches: list[Branch] = []
        """Together they hold every plan."""
        self._solved_posts: set[tuple[int, ...]] = set()
        hubs = job.network.hubs
        self._by_day = ~(hubs.is_depot & job.network.recharges)
        """By hub: whether the day decides its posts. Those that the night decides are only rounded."""

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends when further passes would gain next to nothing."""
        if not (has_demand(self.job.riders) or requires_service(self.job.network)):
            return
        ascent = DualAscent(self.job.network, self.job.riders, self.threads)
        self._branches = [root := ascent.root()]
        yield from self._run_pass(ascent, root, until=_ROOT_SHARE)
        if not root.settled:
            more, fewer = _roundings(root.amounts[1:], self._by_day)
            yield from self._dive(ascent, root, more, resume=True)
            yield from self._dive(ascent, root, fewer)

        while self.budget.spent < 1 and not (weakest := min(self._branches, key=self._bound)).settled:
            if self.guidance.asked is not None and self.budget.spent < _DIVES_UNTIL:
                asked = np.maximum(np.array(self.guidance.asked) - self.job.network.hubs.posts, 0)
                yield from self._dive(ascent, root, asked)
            if halves := self._halves(weakest):
                self._branches = [branch for branch in self._branches if branch is not weakest] + halves
                continue
            before = self._bound(weakest)
            yield from self._run_pass(ascent, weakest, until=1.0)
            stalled = weakest.passes > 2 and self._bound(weakest) <= before * (1 + _LEAST_GAIN)
            weakest.settled |= stalled or weakest.passes >= _MOST_PASSES

    @property
    def is_polishing(self) -> bool:
        """Whether the weakest branch has had its first passes, and is not to be halved."""
        weakest = min(self._branches, key=self._bound, default=None)
        return weakest is None or (weakest.passes >= 2 and not self._halves(weakest))

    def _dive(self, ascent: DualAscent, root: Branch, built: Ints, resume: bool = False) -> Iterator[None]:
        """Work out guidance for these posts: the fleet that suits them may be far from the root's.

        resume: whether the root goes on from where the dive ends.
        """
        if (key := tuple(built[self._by_day].tolist())) not in self._solved_posts:
            self._solved_posts.add(key)
            branch = replace(root, **self._limits_for(built), passes=0)
            yield from self._run_pass(ascent, branch, self.budget.spent + _DIVE_SHARE)
            root.policy, root.policy_steps = branch.policy, branch.policy_steps  # the adversary cares little for posts
            if resume and not branch.settled:
                root.point, root.centre = branch.point, branch.centre

    def _limits_for(self, built: Ints) -> dict[str, Any]:
        """Any fleet, these posts where the day decides them, and any posts elsewhere."""
        network = self.job.network
        most = np.where(self._by_day, built, network.hubs.most_posts - network.hubs.posts)
        return {
            "low": np.append(network.fewest_units, np.where(self._by_day, built, 0)),
            "high": np.append(network.most_units, most),
        }

    def _run_pass(self, ascent: DualAscent, branch: Branch, until: float) -> Iterator[None]:
        since = self.budget.spent
        for proofs in ascent.run_pass(branch, lambda: self.budget.share_since(since, until) / _HURRIED_BY):
            if proofs:
                self._proofs += proofs
                bound = min(map(self._bound, self._branches))
                self.impossible = bound > ascent.ceiling
                if not self.impossible:
                    self.job.prove(bound)
                branch.settled |= self._bound(branch) > ascent.ceiling
                if not self.guidance.answers and self.budget.spent > _FIRST_GUIDANCE_BY:
                    self._publish(ascent, branch, is_early=True)
            yield
        is_whole = (np.abs(branch.amounts - np.rint(branch.amounts))[1:] <= _ALMOST_WHOLE)[self._by_day].all()
        if is_whole:
            self._solved_posts.add(tuple(np.rint(branch.amounts[1:][self._by_day]).astype(int).tolist()))
        if is_whole or not self.guidance.has_final_answer:
            self._publish(ascent, branch)

    def _publish(self, ascent: DualAscent, branch: Branch, is_early: bool = False) -> None:
        """Offer the search the branch's prices, for its posts rounded up."""
        if not branch.settled and self.budget.spent < _GUIDANCE_UNTIL:
            by_night = np.ceil(branch.amounts[1:] - _ALMOST_WHOLE).astype(np.int64)
            built = np.where(self._by_day, _roundings(branch.amounts[1:], self._by_day)[0], by_night)
            bound = self._bound(replace(branch, **self._limits_for(built)))
            posts = tuple((built + self.job.network.hubs.posts).tolist())
            self.guidance.answers[posts] = replace(ascent.guidance(branch, bound), is_early=is_early)

    def _bound(self, branch: Branch) -> float:
        """Every proof holds for every plan: take the best for each fleet size, and the least of those."""
        network, low, high = self.job.network, branch.low, branch.high
        units = np.arange(low[0], high[0] + 1)
        # With the price of its site, a hub's cost is concave in its posts, and so least at a limit.
        built = np.array([low[1:], high[1:]])
        sites = np.where(built > 0, network.hubs.site_cost, 0)
        floor = network.unit_cost * units + (network.hubs.post_cost * built + sites)[0].sum()
        for proof in self._proofs:
            posts = (proof.per_post * built + sites).min(axis=0).sum()
            np.fmax(floor, proof.base + posts + proof.per_unit * units, out=floor)
        return float(floor.min(initial=math.inf))

    def _halves(self, branch: Branch) -> list[Branch]:
        """The branch without its costliest fraction; nothing while it is young or its fractions are cheap."""
        network, amounts = self.job.network, branch.amounts
        fraction = np.abs(amounts - np.rint(amounts))
        # One unit more or less bends the cost the less, the more there are.
        prices = np.append(network.unit_cost / max(1, amounts[0]), network.hubs.post_cost)
        fraction_cost = np.where(fraction > _ALMOST_WHOLE, prices, 0)
        open_share = np.where(branch.low > 0, 1, amounts / np.maximum(branch.high, 1))
        unopened = np.where(amounts > _ALMOST_WHOLE, np.append(0, network.hubs.site_cost) * (1 - open_share), 0)
        if branch.passes < 2 or (fraction_cost + unopened).max() <= _LEAST_FRACTION_COST * self._bound(branch):
            return []
        split = int((fraction_cost * fraction + unopened).argmax())
        most = 0 if unopened[split] > 0 else min(math.floor(amounts[split]), branch.high[split] - 1)
        at = np.arange(len(amounts)) == split
        fewer = replace(branch, high=np.where(at, most, branch.high), passes=1)
        more = replace(branch, low=np.where(at, most + 1, branch.low), passes=1)
        return [fewer, more]


def _roundings(amounts: Floats, counted: Flags) -> list[Ints]:
    """Whole posts with the sum rounded up, and then down; the largest fractions are rounded up first."""
    posts, slack = np.where(counted, amounts, 0), _ALMOST_WHOLE
    whole = np.floor(posts + slack).astype(np.int64)
    rank, spare = np.argsort(np.argsort(whole - posts, kind="stable")), max(0.0, float((posts - whole).sum()))
    return [np.where(rank < extra, whole + 1, whole) for extra in (math.ceil(spare - slack), math.floor(spare + slack))]
