"""Which fleets and posts are worth a trial."""

import math
from collections.abc import Callable, Collection

import numpy as np

from podline.methods.annealing.chain import Candidate
from podline.methods.common.guidance import GuidanceExchange, Investment, Posts
from podline.methods.common.job import Job
from podline.problem.duties import posts_in_use

_TRUSTED_BOUND = 0.95  # an answer whose bound is below this share of the best came too early
_EXTRA_UNITS = (0.15, 2.0, 0.03)  # beyond the relaxation's: a share, at most a number a line plus a share
_SPARE_POSTS_SHARE = 0.007  # of the cost: the most for posts beyond the relaxation's
_SPARE_POSTS_PER_POST = 3
_MISPLACED_UNITS = 0.08  # a proposal with this share of the fleet at other depots is tried on a new plan


class Investments:
    def __init__(self, job: Job, guidance: GuidanceExchange, chance: Callable[[], float]) -> None:
        self._job, self._network, self._guidance, self._chance = job, job.network, guidance, chance

    def within_limits(self, units: float, posts: Posts) -> Investment:
        return Investment(min(max(round(units), self._network.fewest_units), self._network.most_units), posts)

    def proposal(self, leader: Candidate, followed: Collection[Posts] = ()) -> Investment | None:
        """The most promising posts that the relaxation has worked out, but for those that were followed."""
        answers, least = dict(self._guidance.answers), _TRUSTED_BOUND * self._job.lower_bound
        if not all(own.is_early for own in answers.values()):
            answers = {posts: own for posts, own in answers.items() if not own.is_early}
        fresh = [(own.bound, posts) for posts, own in answers.items() if posts not in followed and own.bound >= least]
        if not fresh or min(fresh)[0] >= leader.cost:
            return None
        (bound, posts), (share, most, most_share) = min(fresh), _EXTRA_UNITS
        units = answers[posts].units
        extra = min(share * units, most * len(self._job.case.lines) + most_share * units)
        # Where the fleet is nearly all of the cost, a spare unit has little else to save.
        rest = max(0.0, 1 - units * self._network.unit_cost / bound) if bound > 0 else 1.0
        return self.within_limits(units + extra * math.sqrt(rest), posts)

    def with_spare_posts(self, proposal: Investment, leader: Candidate) -> Investment:
        """If it relies on posts at sites, one at some others too, where that is cheap and the leader charges most.

        The relaxation pools its batteries, so it needs no post near to the unit that runs low.
        """
        if self.depots_would_do(leader):
            return proposal
        hubs, posts = self._network.hubs, np.array(proposal.posts)
        charging = np.where(hubs.is_depot | (posts > 0), 0, posts_in_use(self._network, leader.duties).sum(axis=1))
        money, price = _SPARE_POSTS_SHARE * self._job.lower_bound, hubs.post_cost + hubs.site_cost
        spare = _SPARE_POSTS_PER_POST * int((posts - hubs.posts)[~hubs.is_depot].sum())
        for hub in np.argsort(-charging, kind="stable")[:spare]:
            if charging[hub] and price[hub] <= money:
                posts[hub], money = 1, money - price[hub]
        return Investment(proposal.units, tuple(posts.tolist()))

    def neighbour(self, leader: Candidate, tried: set[Posts]) -> Investment | None:
        """A post more, fewer or elsewhere. Untried ones come first, and those that put posts where they are busy."""
        network, chance = self._network, self._chance
        units, posts = leader.investment.units, leader.investment.posts
        hubs, present = network.hubs, np.array(posts)
        busy = posts_in_use(network, leader.duties)
        # Where the night needs more posts than the day, it decides.
        free = (hubs.most_posts > hubs.posts) & (busy.max(axis=1) >= present)
        shifts = np.vstack([np.eye(len(hubs), dtype=int)[free], np.zeros_like(present)])
        nearby = [present + more - fewer for more in shifts for fewer in shifts]
        allowed = {tuple(each.tolist()) for each in nearby if ((each >= hubs.posts) & (each <= hubs.most_posts)).all()}
        if not (allowed := allowed - {posts}):
            return None
        need = np.where(present > 0, (busy >= present[:, None]).mean(axis=1) - 0.5, -0.2)
        chosen = max(sorted(allowed - tried or allowed), key=lambda each: (each - present) @ need + 0.3 * chance())
        # A post must earn its price, mostly by sparing units.
        worth = np.minimum(hubs.post_cost / network.unit_cost, 1 + units / 8) if network.unit_cost else 0 * present
        return self.within_limits(units - chance() * float(worth @ (chosen - present)), chosen)

    def depots_would_do(self, leader: Candidate) -> bool:
        """Whether the depots' posts could give all that the plan must charge, in half of the day."""
        network = self._network
        at_depots = np.where(network.hubs.is_depot, leader.investment.posts, 0)
        supply = at_depots @ network.band_gain.max(axis=1) * network.steps / 2
        needed = sum(max(0, duty.used_kwh(network).sum() - network.window_kwh) for duty in leader.duties)
        return bool(needed <= supply)

    def starts_at_other_depots(self, leader: Candidate, posts: Posts) -> bool:
        """Whether many units start the day at other depots than in the relaxation with these posts."""
        if (guidance := self._guidance.nearest(posts, ~self._network.hubs.is_depot)) is None:
            return False
        housed = np.bincount([duty.depot for duty in leader.duties], minlength=len(posts))
        misplaced = np.abs(housed - guidance.depot_shares * len(leader.duties)).sum() / 2
        return bool(misplaced > max(2, _MISPLACED_UNITS * len(leader.duties)))
