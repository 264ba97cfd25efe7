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
_RIVALS_UNTIL = 0.6
_FIRST_WORK = 700  # per vehicle, step and hub: about half a second on a usual line
_FRUITLESS_ROUNDS = 3


def _cheaper(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


class Explorer:
    def __init__(self, job: Job, budget: Budget, counsel: Counsel, stream: int) -> None:
        self.job, self.budget, self.counsel, self.advice = job, budget, counsel, counsel.advice
        self.cooler = Cooler(job, budget, counsel, stream)
        self._tried: set[tuple[int, ...]] = set()
        self._heeded: set[tuple[int, ...]] = set()
        self._stride = 1.0
        """The next change of fleet size to try."""

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends early only if longer runs have stopped paying."""
        network, budget = self.job.network, self.budget
        self._until = budget.spent + _TRIALS_UNTIL * (1 - budget.spent)
        leader = yield from self._start()
        self._first_work = work = max(2e6, _FIRST_WORK * leader.outfit.vehicles * network.steps * network.hubs)
        outfit = leader.outfit
        # In a very short solve the relaxation's advice comes too late to get rid of needless posts.
        if budget.spent > 0.2 and not self.advice and self._depots_would_do(leader):
            outfit = Outfit(outfit.vehicles, (0,) * len(outfit.site_posts))
        leader = _cheaper(leader, (yield from self.cooler.cool(leader, outfit, work, share=0.05)))
        fruitless = 0
        while budget.spent < self._until or (self._fresh_advice(leader) and budget.spent < _RIVALS_UNTIL):
            before, self.counsel.asked = leader, leader.outfit.site_posts
            if advised := self._fresh_advice(leader):
                self._heeded.add(advised.site_posts)
                leader = yield from self._challenge(leader, advised, work)
            elif self._heeded and (neighbour := self._neighbour(leader)):
                leader = yield from self._challenge(leader, neighbour, work)
            if not self._fresh_advice(leader) and budget.spent < self._until:
                challenged = leader
                leader = yield from self._improve(leader, work)
                work *= 2 if self._heeded and leader.outfit == challenged.outfit else 1.2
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

    def _depots_would_do(self, leader: Candidate) -> bool:
        """Whether the depots' posts could give all that the plan charges, in half of the day."""
        network, depots = self.job.network, [0, -1]
        supply = network.most_posts[depots] @ network.band_gain[depots].max(axis=1) * network.steps / 2
        return bool(sum(route.bought_kwh(network) for route in leader.routes) <= supply)

    def _fresh_advice(self, leader: Candidate) -> Outfit | None:
        """The most promising posts that the relaxation has worked out and the search has not tried."""
        fresh = [(advice.bound, posts) for posts, advice in list(self.advice.items()) if posts not in self._heeded]
        if not fresh or min(fresh)[0] >= leader.cost:
            return None
        posts = min(fresh)[1]
        # Real plans want a few vehicles more than the relaxation, which mixes timetables.
        vehicles = self.advice[posts].vehicles
        return self._within_limits(vehicles + min(0.12 * vehicles, 1.5 + 0.015 * vehicles), posts)

    def _neighbour(self, leader: Candidate) -> Outfit | None:
        """A post more, fewer or elsewhere. Untried ones come first, and those that put posts where they are busy."""
        network, chance, outfit = self.job.network, self.cooler.chain.chance, leader.outfit
        built = np.array(outfit.site_posts, dtype=int)
        shifts = np.vstack([np.eye(len(built), dtype=int), np.zeros_like(built)])
        nearby = [built + more - fewer for more in shifts for fewer in shifts]
        allowed = {
            tuple(posts.tolist()) for posts in nearby if ((posts >= 0) & (posts <= network.most_posts[1:-1])).all()
        }
        if not (allowed := allowed - {outfit.site_posts}):
            return None
        all_busy = (posts_in_use(network, leader.routes)[1:-1] >= built[:, None]).mean(axis=1)
        need = np.where(built > 0, all_busy - 0.5, -0.2)
        posts = max(sorted(allowed - self._tried or allowed), key=lambda each: (each - built) @ need + 0.3 * chance())
        # A post must earn its price, mostly by sparing vehicles.
        worth = min(network.post_cost / network.vehicle_cost, 1 + outfit.vehicles / 8) if network.vehicle_cost else 0
        return self._within_limits(outfit.vehicles - chance() * worth * (sum(posts) - sum(outfit.site_posts)), posts)

    def _within_limits(self, vehicles: float, posts: tuple[int, ...]) -> Outfit:
        network = self.job.network
        return Outfit(min(max(round(vehicles), network.fewest_vehicles), network.most_vehicles), posts)

    def _challenge(self, leader: Candidate, outfit: Outfit, most_work: float) -> Steps:
        """Give another outfit ever longer runs, for as long as it may yet catch up."""
        self._tried.add(outfit.site_posts)
        rival = yield from self.cooler.cool(leader, outfit, self._first_work, share=0.05)
        work, gain, most_work = self._first_work, 0.04 * leader.cost, max(2 * most_work, 4 * self._first_work)
        while (
            leader.cost <= rival.cost < leader.cost + 2 * gain
            and work < most_work
            and self.budget.spent < _RIVALS_UNTIL
        ):
            work, before = 2 * work, rival.cost
            rival = _cheaper(rival, (yield from self.cooler.cool(rival, rival.outfit, work, share=0.05)))
            gain = before - rival.cost
        if rival.cost < leader.cost < 1.02 * rival.cost:  # it may only have had more cooling
            leader = _cheaper(
                leader, (yield from self.cooler.cool(leader, leader.outfit, 2 * work - self._first_work, share=0.05))
            )
        winner, loser = sorted((leader, rival), key=lambda candidate: candidate.cost)
        if winner.outfit.site_posts == loser.outfit.site_posts:  # the best fleet is likely to lie between them
            self._stride = (loser.outfit.vehicles - winner.outfit.vehicles) / 3 or self._stride
        return winner

    def _improve(self, leader: Candidate, work: float) -> Steps:
        """Cool the plan as it is, and for as long with another fleet size: a step further after a gain, else back."""
        share, outfit = max(0.01, (self._until - self.budget.spent) / 3), leader.outfit
        best = control = yield from self.cooler.cool(leader, outfit, work, share)
        least = 1 + int(self.cooler.chain.chance() * max(2, outfit.vehicles / 40))
        stride = math.copysign(max(abs(self._stride), least), self._stride)
        # A short run cannot get over the change, and would always speak against it.
        if work > 2 * self._first_work or outfit.vehicles < 12:
            other = self._within_limits(outfit.vehicles + stride, outfit.site_posts)
            if other != outfit:
                best = _cheaper(control, (yield from self.cooler.cool(leader, other, work, share)))
            self._stride = -stride / 3 if best is control else 1.3 * stride
        return _cheaper(best, leader)
