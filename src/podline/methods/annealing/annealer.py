"""One annealing run from warm to cold, and the offer of its result."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.balance import balance
from podline.methods.annealing.chain import QUENCH_TEMPERATURE, TRIAL_TEMPERATURE, Candidate, Chain
from podline.methods.annealing.population import Population, Snapshot
from podline.methods.annealing.refit import refit
from podline.methods.common.budget import Budget
from podline.methods.common.guidance import DualGuidance, GuidanceExchange, Investment, Posts
from podline.methods.common.job import Job
from podline.methods.common.scale import is_tiny
from podline.methods.common.worst_case_milp import closed_worst_case
from podline.problem.duties import idle_duty, seats_offered

Steps = Generator[None, None, Candidate]

# How closely a worst case is proven, as a share of the cost: at first, on the way, after a trial, and at the end.
ROUGHEST, _ROUGH, _FINE, _FINEST = 1e-2, 1e-3, 5e-5, 1e-6
_LEAST_BATCHES = 20
_FORGETTING = 0.3  # per batch: chains are compared by a mean of their last costs, which swing while they are warm
_FIRST_SAVE_SECONDS = 5.0
_SAVING_SHARE = 0.05  # of the effort, for saving plans on the way

_FINAL_TEMPERATURE = 0.2  # at the start of the last, long run
_END_TEMPERATURE = 0.025
_QUENCH_FROM = 0.9  # the share of a run after which it is quenched, to settle
_DUAL_WEIGHT = 0.85  # of the relaxation's prices, at the start of a run
_GUIDED_UNTIL = 0.8  # the share of a run by which that weight has faded
_PRICE_SHARE_UNTIL = 0.6  # the share of a run by which the moves see all of μ
_BATCH_WORK = 400  # per segment and step; the adversary answers after each batch
_LEAST_BATCH_WORK = 4e6
_STAGES = 12  # how often in the last run the chains that lag go on from the best one's plan
_PROBING_UNTIL = 0.55  # the share of the last run in which every second chain tries other fleets
_BALANCING_EVERY = 0.05  # lines get or lose units after each such share of the last run
_BALANCING_UNTIL = 0.6
_DROPPING_UNTIL = 0.42


class Annealer:
    def __init__(
        self, job: Job, budget: Budget, guidance: GuidanceExchange, population: Population, params: SearchParams
    ) -> None:
        self.job, self.budget, self.guidance, self.params = job, budget, guidance, params
        self._member = population.join()
        self.chain = Chain(job.network, job.riders, new_random_state(job.limits.seed, self._member), params)
        self.population = population
        self._batch_work = max(_LEAST_BATCH_WORK, _BATCH_WORK * job.riders.nominal.size)
        self._is_tiny = is_tiny(job.riders)
        self._next_offer = 0.0

    def run(self, base: Candidate, investment: Investment, work: float, share: float, afresh: bool = False) -> Steps:
        """A trial: anneal a plan under that investment, within that much work and that share of the budget."""
        budget, chain = self.budget, self.chain
        chain.guidance = self._guidance_for(investment.posts)
        for _ in refit(chain, [] if afresh else base.duties, investment):
            if budget.spent >= 1:
                return base
            yield
        batch = min(work / _LEAST_BATCHES, self._batch_work)
        warm = TRIAL_TEMPERATURE * (10 ** chain.chance() if self._is_tiny else 1)
        worked, done, since = 0.0, 0.0, budget.spent
        while done < 1:
            self._anneal(warm, done, batch)
            worked += batch
            done = max(worked / work, budget.share_since(since, min(1.0, since + share)))
            yield
        return self.offer(_FINE)

    def last_run(self, base: Candidate) -> Iterator[None]:
        """Anneal for the rest of the budget. After each stage, the chains that lag go on from the best one's plan."""
        budget, chain, population = self.budget, self.chain, self.population
        if (since := population.last_run_since) is None:
            since = population.last_run_since = budget.spent
        start = population.latest() or Snapshot(base.cost, base.duties, base.investment.posts)
        idle = [idle_duty(self.job.network)] * (self.job.network.fewest_units - len(start.duties))
        chain.load(start.duties + idle, start.posts)
        stage, shown, cost = int(budget.share_since(since, 1.0) * _STAGES), None, math.inf
        balanced = budget.share_since(since, 1.0) + _BALANCING_EVERY
        yield from self._probe(since)
        while (done := budget.share_since(since, 1.0)) < 1:
            chain.guidance = self._guidance_for(chain.posts)
            if balanced + _BALANCING_EVERY <= done < _BALANCING_UNTIL:
                balanced = done
                yield from balance(chain, population.proposed_units if done < _DROPPING_UNTIL else None)
            latest = self._anneal(_FINAL_TEMPERATURE, done, self._batch_work)
            cost = latest if cost == math.inf else cost + _FORGETTING * (latest - cost)
            # A batch later, the others have shown theirs too.
            if shown:
                if (best := population.best_of(stage, shown)) is not shown:
                    chain.load(best.duties, best.posts)
                    cost = best.cost
                yield from self._probe(since)
            shown = None
            if (reached := int(budget.share_since(since, 1.0) * _STAGES)) > stage and reached < _STAGES:
                stage, shown = reached, Snapshot(cost, chain.duties, chain.posts)
                population.best_of(stage, shown)
            yield
        self.offer(_FINEST)

    def _probe(self, since: float) -> Iterator[None]:
        """While the plan is warm, every second chain tries the next stage with a few more units, or fewer."""
        chain, network, population = self.chain, self.job.network, self.population
        if self._member % 2 and self.budget.share_since(since, 1.0) < _PROBING_UNTIL:
            duties = [duty for duty in chain.duties if len(duty.activities)]
            units = len(duties) + population.next_stride(len(duties)) * (1 + int(chain.chance() * len(duties) / 30))
            if max(network.fewest_units, 1) <= units <= network.most_units:
                yield from refit(chain, duties, Investment(units, chain.posts))

    def _anneal(self, warm: float, done: float, work: float) -> float:
        """One batch of a run that is that far on; returns the plan's cost after it."""
        chain, params, best = self.chain, self.params, self.job.upper_bound
        dual_weight = _DUAL_WEIGHT * math.sqrt(max(0.0, 1 - done / _GUIDED_UNTIL))
        cooled = warm * (_END_TEMPERATURE / warm) ** (done / _QUENCH_FROM)
        chain.price_share = 1 - (1 - params.price_share) * max(0.0, 1 - done / _PRICE_SHARE_UNTIL)
        chain.anneal(cooled if done < _QUENCH_FROM else QUENCH_TEMPERATURE, work, dual_weight)
        cost = chain.watch()
        chain.adapt_penalty(done)
        if cost < best and not chain.faults and (self._next_offer <= self.budget.spent < 1 or best == math.inf):
            self.offer(_ROUGH)
        return cost

    def save_now_and_then(self) -> None:
        """While a first plan is drawn on a large case, so that Ctrl-C finds something."""
        if (
            self.job.limits.time_limit
            and self.job.seconds > _FIRST_SAVE_SECONDS
            and self._next_offer <= self.budget.spent
        ):
            self.offer(ROUGHEST)

    def _guidance_for(self, posts: Posts) -> DualGuidance | None:
        return self.guidance.nearest(posts, ~self.job.network.hubs.is_depot)

    def offer(self, precision: float) -> Candidate:
        """Prove the chain's present plan to that share of its cost, and hand it in if it is the best so far."""
        job, budget, began, spent = self.job, self.budget, self.job.seconds, self.budget.spent
        time_limit = job.limits.time_limit
        candidate = self.chain.candidate(precision, min(job.seconds_left / 2, (time_limit or math.inf) / 50))
        doubt = candidate.worst.upper_bound - candidate.worst.cost
        if self._is_tiny and doubt > precision * candidate.cost and candidate.cost - doubt < job.upper_bound:
            seats = seats_offered(job.network, candidate.duties)
            worst = closed_worst_case(job.riders, seats, candidate.worst, job.seconds_left / 2, job.cancelled.is_set)
            candidate = replace(
                candidate, worst=worst, cost=candidate.cost - candidate.worst.upper_bound + worst.upper_bound
            )
        if candidate.cost < job.upper_bound:
            job.offer(candidate.duties, candidate.worst)
            if time_limit:
                budget.reserve_seconds = min(max(job.seconds - began, time_limit / 100), time_limit / 5)
        self._next_offer = budget.spent + max((budget.spent - spent) / _SAVING_SHARE, 0.01 if time_limit else 0.1)
        return candidate
