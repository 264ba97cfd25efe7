"""The search: short trials decide what to buy, and one long cooling makes the most of it."""

import math
import os
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from podline.kernels.chance import new_dice
from podline.methods.auto.chain import Candidate, Chain
from podline.methods.auto.refit import fill, refit
from podline.methods.bound.prover import Outfit
from podline.methods.budget import Budget
from podline.methods.job import Job
from podline.methods.worst_case_milp import worst_case_by_milp
from podline.network.route import posts_in_use, vehicles_leaving

P = lambda k, d: float(os.environ.get(k, d))
_TRIALS_UNTIL = 0.5  # of the budget
_FRUITLESS_ROUNDS = 3
_EXACT_CELLS = 150


class Explorer:
    def __init__(self, job: Job, budget: Budget, advice: list[Outfit], stream: int) -> None:
        self.job, self.budget, self.advice = job, budget, advice
        self.chain = Chain(job.network, job.riders, new_dice(job.limits.seed, stream))
        self._heeded: set[Outfit] = set()
        self._next_offer = 0.0
        self._is_tiny = np.count_nonzero(job.riders.deviation) <= _EXACT_CELLS
        self._has_plan = any(len(route.activities) for route in job.routes)

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends early only if longer runs have stopped paying."""
        network, since = self.job.network, self.budget.spent
        trials_until = since + _TRIALS_UNTIL * (1 - since)
        yield from self._start()
        work = first_work = max(2e6, P("L0", 700) * len(self.chain.routes) * network.steps * network.hubs)
        best = yield from self._cool(work, (trials_until - since) / 8)
        while not self.advice and self.budget.spent < trials_until:
            best = min(best, (yield from self._cool(work / 2, 0.05)), key=lambda each: each.cost)
        while self.budget.spent < 0.8 and (advised := self._fresh_advice({best.outfit})):
            best = min(best, (yield from self._trial(best, advised, 2 * work, 0.1)), key=lambda each: each.cost)
        fruitless = 0
        while self.budget.spent < trials_until:
            before = best
            best = yield from self._tournament(best, work, trials_until)
            fruitless = 0 if best.cost < before.cost * (1 - 1e-6) else fruitless + 1
            if work > 30 * first_work and fruitless >= _FRUITLESS_ROUNDS:
                return
            if best.outfit == before.outfit:
                work *= 2
        yield from refit(self.chain, best.routes, best.outfit)
        yield from self._cool(math.inf, 1.0, P("TF", 0.1))

    def _start(self) -> Iterator[None]:
        network, routes = self.job.network, self.job.routes
        # Without a plan to go by, a post at each site keeps the first queues short, and with them the first moves.
        used = posts_in_use(network, routes).max(axis=1) if self._has_plan else np.minimum(network.most_posts, 1)
        posts = tuple(used[1:-1].tolist())
        self.chain.load([route for route in routes if len(route.activities)], posts)
        for _ in fill(self.chain, Outfit(network.most_vehicles, posts), must_pay=True):
            if self.budget.spent > 0.8:
                return
            yield

    def _tournament(self, base: Candidate, work: float, until: float) -> Generator[None, None, Candidate]:
        """Cool the plan as it is, and again with other outfits for as long; the cheapest result wins."""
        share = (until - self.budget.spent) / 6
        best = yield from self._trial(base, base.outfit, work, share)
        tried = {base.outfit}
        for change in self._changes(base.outfit):
            while self.budget.spent < until:
                if advised := self._fresh_advice(tried):
                    tried.add(advised)
                    best = min(best, (yield from self._trial(base, advised, work, share)), key=lambda each: each.cost)
                    continue
                outfit = self._changed(best.outfit, change)
                if outfit is None or outfit in tried:
                    break
                tried.add(outfit)
                # A neighbour of a winner starts from it, and so has had more cooling: let the next round judge that.
                result = yield from self._trial(base if best.outfit == base.outfit else best, outfit, work, share)
                if result.cost >= best.cost:
                    break
                best, change = result, (2 * change[0], *change[1:])
            if best.outfit != base.outfit:
                break
        return min(best, base, key=lambda each: each.cost)

    def _fresh_advice(self, tried: set[Outfit]) -> Outfit | None:
        for outfit in self.advice[::-1]:
            if outfit not in self._heeded:
                self._heeded.add(outfit)
                if outfit not in tried:
                    return outfit
        return None

    def _changes(self, outfit: Outfit) -> list[tuple[int, ...]]:
        """Steps in (vehicles, posts at each site): the fleet both ways, and one or two changes of posts at random."""
        chance, sites = self.chain.chance, range(len(outfit.site_posts))
        stride = 1 + int(chance() * (1 + outfit.vehicles / 25 if outfit.vehicles > 12 else 2))
        changes = [(sign * stride, *(0 for _ in sites)) for sign in (1, -1)]
        # A post must earn its price, mostly by sparing vehicles.
        network = self.job.network
        worth = min(network.post_cost / network.vehicle_cost, outfit.vehicles / 4) if network.vehicle_cost else 0
        spared = round(2 * chance() * worth)
        posts = [(-sign * spared, *(sign * (site == at) for site in sites)) for at in sites for sign in (1, -1)]
        posts += [(0, *((site == to) - (site == at) for site in sites)) for at in sites for to in sites if to != at]
        possible = sorted((change for change in posts if self._changed(outfit, change)), key=lambda _: chance())
        return changes + possible[: 2 if any(outfit.site_posts) else 1]

    def _changed(self, outfit: Outfit, change: tuple[int, ...]) -> Outfit | None:
        network = self.job.network
        vehicles = min(max(outfit.vehicles + change[0], network.fewest_vehicles), network.most_vehicles)
        posts = tuple(built + more for built, more in zip(outfit.site_posts, change[1:], strict=True))
        possible = all(0 <= built <= most for built, most in zip(posts, network.most_posts[1:-1], strict=True))
        return Outfit(vehicles, posts) if possible else None

    def _trial(self, base: Candidate, outfit: Outfit, work: float, share: float) -> Generator[None, None, Candidate]:
        for _ in refit(self.chain, base.routes, outfit):
            if self.budget.spent >= 1:
                return base
            yield
        result = yield from self._cool(work, share, P("TT", 0.1))
        if P("V", 0):
            print(f"{self.job.seconds:.1f} {work:.1e} {outfit} {result.outfit.vehicles} {result.cost:.6g}")
        return result

    def _cool(self, work: float, share: float, warm: float = 0.1) -> Generator[None, None, Candidate]:
        """Anneal from warm to cold within that much work and that share of the budget, and offer the result."""
        job, chain, since = self.job, self.chain, self.budget.spent
        batch = int(min(work / 20, max(4e6, P("B", 500) * job.riders.nominal.size)))
        worked, done = 0.0, 0.0
        while done < 1:
            chain.anneal(warm * (P("T1", 0.004) / warm) ** done, batch)
            cost, worked = chain.watch(P("PULL", 0.3)), worked + batch
            done = max(worked / work, self.budget.share_since(since, min(1.0, since + share)))
            if done < 1 and cost < job.upper_bound and self.budget.spent >= self._next_offer:
                self._offer(precision=1e-3)
            yield
        return self._offer(precision=1e-6 if work == math.inf else 2e-5)

    def _offer(self, precision: float) -> Candidate:
        job, budget, began, spent = self.job, self.budget, self.job.seconds, self.budget.spent
        candidate = self.chain.candidate(precision, max(job.seconds_left / 4, budget.reserve_seconds / 2))
        doubt = candidate.worst.upper_bound - candidate.worst.cost
        if self._is_tiny and doubt > precision * candidate.cost and candidate.cost - doubt < job.upper_bound:
            candidate = self._closed(candidate)
        if candidate.cost < job.upper_bound:
            job.offer(candidate.routes, candidate.worst)
            if job.limits.time_limit:
                budget.reserve_seconds = min(
                    max(budget.reserve_seconds, job.seconds - began), job.limits.time_limit / 5
                )
        # Saving on the way may take a twentieth of the effort.
        self._next_offer = budget.spent + max(20 * (budget.spent - spent), 0.01 if job.limits.time_limit else 0.1)
        return candidate

    def _closed(self, candidate: Candidate) -> Candidate:
        """With few cells to raise, priced budgets overstate the worst case by percents, and a MILP is quick."""
        job = self.job
        seats = job.network.seats * vehicles_leaving(job.network, candidate.routes)
        worst = worst_case_by_milp(
            job.riders, seats, job.seconds_left / 2, known=candidate.worst, cancelled=job.cancelled.is_set
        )
        return replace(candidate, worst=worst, cost=candidate.cost - candidate.worst.upper_bound + worst.upper_bound)
