"""One annealing run from warm to cold, and the offer of its result."""

import math
from collections.abc import Generator
from dataclasses import replace

from podline.kernels.chance import new_dice
from podline.methods.advice import Counsel, Outfit
from podline.methods.auto.chain import Candidate, Chain
from podline.methods.auto.refit import refit
from podline.methods.budget import Budget
from podline.methods.job import Job
from podline.methods.scale import is_tiny
from podline.methods.worst_case_milp import worst_case_by_milp
from podline.network.route import seats_offered

# Temperatures, as shares of a run's price. Longer runs can afford a warmer start.
_WARM, _WARMEST, _COLD = 0.1, 0.2, 0.006
_ADVICE_FADES_BY = 0.8  # of a run
_BATCH_WORK = 500  # per segment and step; the adversary answers after each batch


class Cooler:
    def __init__(self, job: Job, budget: Budget, counsel: Counsel, stream: int) -> None:
        self.job, self.budget, self.counsel = job, budget, counsel
        self.chain = Chain(job.network, job.riders, new_dice(job.limits.seed, stream))
        self._is_tiny = is_tiny(job.riders)
        self._next_offer = 0.0

    def cool(self, base: Candidate, outfit: Outfit, work: float, share: float) -> Generator[None, None, Candidate]:
        """Anneal a plan under that outfit, within that much work and that share of the budget."""
        job, budget, chain = self.job, self.budget, self.chain
        chain.advice = self.counsel.advice.get(outfit.site_posts)
        for _ in refit(chain, base.routes, outfit):
            if budget.spent >= 1:
                return base
            yield
        batch = int(min(work / 20, max(4e6, _BATCH_WORK * job.riders.nominal.size)))
        warm = _WARMEST if work == math.inf else _WARM * (10 ** chain.chance() if self._is_tiny else 1)
        worked, done, since = 0.0, 0.0, budget.spent
        while done < 1:
            heed = 0.7 * math.sqrt(max(0.0, 1 - done / _ADVICE_FADES_BY))
            chain.anneal(warm * (_COLD / warm) ** done, batch, heed)
            cost, worked = chain.watch(), worked + batch
            done = max(worked / work, budget.share_since(since, min(1.0, since + share)))
            if done < 1 and cost < job.upper_bound and budget.spent >= self._next_offer:
                self.offer(precision=1e-3)
            yield
        return self.offer(precision=1e-6 if work == math.inf else 5e-5)

    def offer(self, precision: float) -> Candidate:
        """Prove the chain's present plan to that share of its cost, and hand it in if it is the best so far."""
        job, budget, began, spent = self.job, self.budget, self.job.seconds, self.budget.spent
        time_limit = job.limits.time_limit
        candidate = self.chain.candidate(precision, min(job.seconds_left / 2, (time_limit or math.inf) / 50))
        doubt = candidate.worst.upper_bound - candidate.worst.cost
        if self._is_tiny and doubt > precision * candidate.cost and candidate.cost - doubt < job.upper_bound:
            candidate = self._closed(candidate)
        if candidate.cost < job.upper_bound:
            job.offer(candidate.routes, candidate.worst)
            if time_limit:
                budget.reserve_seconds = min(max(job.seconds - began, time_limit / 100), time_limit / 5)
        # Saving on the way may take a twentieth of the effort.
        self._next_offer = budget.spent + max(20 * (budget.spent - spent), 0.01 if time_limit else 0.1)
        return candidate

    def _closed(self, candidate: Candidate) -> Candidate:
        """With few cells to raise, priced budgets overstate the worst case by percents, and a MILP is quick."""
        job = self.job
        seats = seats_offered(job.network, candidate.routes)
        worst = worst_case_by_milp(
            job.riders, seats, job.seconds_left / 2, known=candidate.worst, cancelled=job.cancelled.is_set
        )
        return replace(candidate, worst=worst, cost=candidate.cost - candidate.worst.upper_bound + worst.upper_bound)
