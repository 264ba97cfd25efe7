"""Raise the lower bound pass by pass, branching on posts and fleet size."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from podline.methods.advice import Counsel
from podline.methods.bound.dual import Proof
from podline.methods.bound.passes import Branch, Climber
from podline.methods.budget import Budget
from podline.methods.job import Job
from podline.model.arrays import Floats, Ints

_MOST_PASSES = 6
_ALMOST_WHOLE = 0.03


class Prover:
    def __init__(self, job: Job, budget: Budget) -> None:
        self.job, self.budget = job, budget
        self.counsel = Counsel()
        self._proofs: list[Proof] = []
        self._branches: list[Branch] = []
        """Together they hold every plan."""

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends when further passes would gain next to nothing."""
        climber = Climber(self.job.network, self.job.riders)
        self._branches = [root := climber.root()]
        yield from self._climb(climber, root, until=0.3)
        for posts in _roundings(root.amounts[1:]):
            yield from self._dive(climber, root, tuple(posts.tolist()))

        while self.budget.spent < 1 and not (weakest := min(self._branches, key=self._bound)).settled:
            if self.counsel.asked is not None and self.budget.spent < 0.35:
                yield from self._dive(climber, root, self.counsel.asked)
            if halves := self._halves(weakest):
                self._branches = [branch for branch in self._branches if branch is not weakest] + halves
                continue
            before = self._bound(weakest)
            yield from self._climb(climber, weakest, until=1.0)
            stalled = weakest.passes > 2 and self._bound(weakest) <= before * (1 + 1e-4)
            weakest.settled = stalled or weakest.passes >= _MOST_PASSES

    def _dive(self, climber: Climber, root: Branch, posts: tuple[int, ...]) -> Iterator[None]:
        """Work out advice for these posts: the fleet that suits them may be far from the root's."""
        if posts not in self.counsel.advice:
            low, high = np.array([root.low[0], *posts]), np.array([root.high[0], *posts])
            yield from self._climb(climber, replace(root, low=low, high=high, passes=0), self.budget.spent + 0.12)

    def _climb(self, climber: Climber, branch: Branch, until: float) -> Iterator[None]:
        since = self.budget.spent
        for proofs in climber.climb(branch, lambda: self.budget.share_since(since, until) / 0.9):
            if proofs:
                self._proofs += proofs
                self.job.prove(min(map(self._bound, self._branches)))
            yield
        posts = np.rint(branch.amounts[1:]).astype(np.int64)
        if np.abs(branch.amounts[1:] - posts).max(initial=0) <= _ALMOST_WHOLE and self.budget.spent < 0.85:
            whole = replace(branch, low=np.append(branch.low[0], posts), high=np.append(branch.high[0], posts))
            self.counsel.advice[tuple(posts.tolist())] = climber.advice(branch, self._bound(whole))

    def _bound(self, branch: Branch) -> float:
        """Every proof holds for every plan: take the best for each fleet size, and the least of those."""
        network, low, high = self.job.network, branch.low, branch.high
        vehicles = np.arange(low[0], high[0] + 1)
        floor = network.vehicle_cost * vehicles + network.post_cost * low[1:].sum()
        for proof in self._proofs:
            posts = np.minimum(proof.per_post * low[1:], proof.per_post * high[1:]).sum()
            np.fmax(floor, proof.base + posts + proof.per_vehicle * vehicles, out=floor)
        return float(floor.min())

    def _halves(self, branch: Branch) -> list[Branch]:
        """The branch without its costliest fraction; nothing while it is young or its fractions are cheap."""
        network, amounts = self.job.network, branch.amounts
        # One vehicle more or less bends the cost the less, the more there are.
        prices = np.append(network.vehicle_cost / max(1, amounts[0]), np.full(len(amounts) - 1, network.post_cost))
        stake = np.where(np.abs(amounts - np.rint(amounts)) > _ALMOST_WHOLE, prices, 0)
        if branch.passes < 2 or stake.max() <= 3e-3 * self._bound(branch):
            return []
        split = int((stake * np.abs(amounts - np.rint(amounts))).argmax())
        at = np.arange(len(amounts)) == split
        fewer = replace(branch, high=np.where(at, math.floor(amounts[split]), branch.high), passes=1)
        return [fewer, replace(branch, low=np.where(at, math.ceil(amounts[split]), branch.low), passes=1)]


def _roundings(posts: Floats) -> list[Ints]:
    """Whole posts with the sum rounded up, and then down; the largest fractions are rounded up first."""
    whole = np.floor(posts + _ALMOST_WHOLE).astype(np.int64)
    rank, spare = np.argsort(np.argsort(whole - posts, kind="stable")), max(0.0, float((posts - whole).sum()))
    return [whole + (rank < extra) for extra in (math.ceil(spare - _ALMOST_WHOLE), math.floor(spare + _ALMOST_WHOLE))]
