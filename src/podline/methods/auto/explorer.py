"""The search: short trials decide what to buy, and one long cooling makes the most of it."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from podline.methods.advice import Counsel, Outfit
from podline.methods.auto.chain import Candidate
from podline.methods.auto.cooling import Cooler
from podline.methods.auto.refit import fill
from podline.methods.budget import Budget
from podline.methods.job import Job
from podline.network.route import posts_in_use

Steps = Generator[None, None, Candidate]

_TRIALS_UNTIL = 0.45  # of the budget
_FIRST_WORK = 700  # per vehicle, step and hub: about half a second on a usual line
_FRUITLESS_ROUNDS = 3


def _cheaper(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


class Explorer:
    def __init__(self, job: Job, budget: Budget, counsel: Counsel, stream: int) -> None:
        self.job, self.budget, self.counsel, self.advice = job, budget, counsel, counsel.advice
        self.cooler = Cooler(job, budget, counsel, stream)
        self._tried: set[tuple[int, ...]] = set()
        self._growing = True

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends early only if longer runs have stopped paying."""
        network, budget = self.job.network, self.budget
        self._until = budget.spent + _TRIALS_UNTIL * (1 - budget.spent)
        leader = yield from self._start()
        self._first_work = work = max(2e6, _FIRST_WORK * leader.outfit.vehicles * network.steps * network.hubs)
        leader = yield from self.cooler.cool(leader, leader.outfit, work, share=0.05)
        fruitless = 0
        while budget.spent < self._until or (self._fresh_advice(leader) and budget.spent < 0.7):
            before, self.counsel.asked = leader, leader.outfit.site_posts
            if rival := self._fresh_advice(leader) or (work > 2 * self._first_work and self._neighbour(leader.outfit)):
                leader = yield from self._challenge(leader, rival, work)
            if not self._fresh_advice(leader) and budget.spent < self._until:
                challenged = leader
                leader = yield from self._improve(leader, work)
                work *= 2 if self.advice and leader.outfit == challenged.outfit else 1.2
            fruitless = 0 if leader.cost < before.cost * (1 - 1e-6) else fruitless + 1
            if work > 30 * self._first_work and fruitless >= _FRUITLESS_ROUNDS:
                return
        yield from self.cooler.cool(leader, leader.outfit, math.inf, share=1.0)

    def _start(self) -> Steps:
        """Go on from the best plan so far, or draw a first one, duty by duty."""
        network, chain = self.job.network, self.cooler.chain
        routes = [route for route in self.job.routes if len(route.activities)]
        # A post at each site keeps the first queues short, and with them the first moves.
        posts = posts_in_use(network, routes).max(axis=1) if routes else np.minimum(network.most_posts, 1)
        outfit = Outfit(network.most_vehicles, tuple(posts[1:-1].tolist()))
        chain.load(routes, outfit.site_posts)
        for _ in fill(chain, outfit, must_pay=True):
            if self.budget.spent >= 1:
                break
            yield
        return self.cooler.offer(precision=1e-2)

    def _fresh_advice(self, leader: Candidate) -> Outfit | None:
        """The most promising posts that the relaxation has worked out and the search has not tried."""
        fresh = [(advice.bound, posts) for posts, advice in list(self.advice.items()) if posts not in self._tried]
        if not fresh or min(fresh)[0] >= leader.cost:
            return None
        posts = min(fresh)[1]
        # Real plans want a few vehicles more than the relaxation, which mixes timetables.
        vehicles = self.advice[posts].vehicles
        return self._within_limits(vehicles + min(0.12 * vehicles, 1.5 + 0.015 * vehicles), posts)

    def _neighbour(self, outfit: Outfit) -> Outfit | None:
        """A post more, fewer or elsewhere, at random; untried ones first."""
        network, chance = self.job.network, self.cooler.chain.chance
        shifts = np.vstack([np.eye(len(outfit.site_posts), dtype=int), np.zeros(len(outfit.site_posts), dtype=int)])
        nearby = [outfit.site_posts + more - fewer for more in shifts for fewer in shifts]
        allowed = {
            tuple(posts.tolist())
            for posts in nearby
            if (posts >= 0).all() and (posts <= network.most_posts[1:-1]).all()
        }
        if not (allowed := allowed - {outfit.site_posts}):
            return None
        options = sorted(allowed - self._tried or allowed)
        posts = options[int(chance() * len(options))]
        # A post must earn its price, mostly by sparing vehicles.
        worth = min(network.post_cost / network.vehicle_cost, 1 + outfit.vehicles / 8) if network.vehicle_cost else 0
        return self._within_limits(
            outfit.vehicles - 2 * chance() * worth * (sum(posts) - sum(outfit.site_posts)), posts
        )

    def _within_limits(self, vehicles: float, posts: tuple[int, ...]) -> Outfit:
        network = self.job.network
        return Outfit(min(max(round(vehicles), network.fewest_vehicles), network.most_vehicles), posts)

    def _challenge(self, leader: Candidate, outfit: Outfit, most_work: float) -> Steps:
        """Give another outfit ever longer runs, for as long as it may yet catch up."""
        self._tried.add(outfit.site_posts)
        rival = yield from self.cooler.cool(leader, outfit, self._first_work, share=0.05, may_grow=True)
        work, gain = self._first_work, math.inf
        while leader.cost <= rival.cost < leader.cost + 2 * gain and work <= 2 * most_work and self.budget.spent < 0.7:
            work, before = 2 * work, rival.cost
            rival = _cheaper(rival, (yield from self.cooler.cool(rival, rival.outfit, work, share=0.05, may_grow=True)))
            gain = before - rival.cost
        return _cheaper(leader, rival)

    def _improve(self, leader: Candidate, work: float) -> Steps:
        """Cool the plan as it is, and for as long with another fleet size. What fails is tried the other way next."""
        share, outfit = max(0.01, (self._until - self.budget.spent) / 3), leader.outfit
        stride = 1 + int(self.cooler.chain.chance() * max(2, outfit.vehicles / 25))
        best = control = yield from self.cooler.cool(leader, outfit, work, share)
        other = self._within_limits(outfit.vehicles + (stride if self._growing else -stride), outfit.site_posts)
        # A short run cannot get over the change, and would always speak against it.
        if other != outfit and (work > 2 * self._first_work or outfit.vehicles < 12):
            best = _cheaper(control, (yield from self.cooler.cool(leader, other, work, share)))
            self._growing ^= best is control
        return _cheaper(best, leader)
