"""The search: short trials decide what to buy, and one long annealing run makes the most of it."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from podline.methods.annealing.annealer import ROUGHEST, Annealer, Steps
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.balance import FAR_FEWER_UNITS
from podline.methods.annealing.chain import Candidate
from podline.methods.annealing.investments import Investments
from podline.methods.annealing.population import Population
from podline.methods.annealing.refit import fill
from podline.methods.blocks.kept.kept_method import duties_for_kept_trips
from podline.methods.common.budget import Budget
from podline.methods.common.guidance import GuidanceExchange, Investment
from podline.methods.common.job import Job
from podline.problem.duties import posts_in_use

_TRIALS_UNTIL = 0.18  # the share of the budget in which fleets and posts are tried
_SMALL_TRIALS_UNTIL = 0.28  # the same on a small case
_RIVALS_UNTIL = 0.35  # and for a proposal of the relaxation's
_LONG_START = 0.07  # if the first plan takes so much of the budget, there is no time to compare
_LONG_TRIAL = 0.02  # the same for the first trial
_EARLY_ANSWER_FROM = 0.2  # how long the search waits for the end of the relaxation's first pass
_WAITING_UNTIL = 0.3  # and for any answer at all
_TOO_LATE_FOR_GUIDANCE = 0.2
_TRIAL_SHARE = 0.05  # the most of the budget for a trial's first run
_LEAST_WORK = 2e6  # of that run
_RIVAL_GAIN = 0.04  # the share of the cost that a rival is expected to gain from its second run
_SPARE_UNIT_HANDICAP = 0.6  # short runs flatter spare units, so those beyond the proposal count this much dearer
_FRUITLESS_ROUNDS = 3  # trials end after so many rounds without a gain,
_SETTLED_WORK = 30  # once they are this many times as long as the first


class Search:
    def __init__(
        self, job: Job, budget: Budget, guidance: GuidanceExchange, population: Population, params: SearchParams
    ) -> None:
        self.job, self.budget, self.guidance, self.params = job, budget, guidance, params
        self.annealer = Annealer(job, budget, guidance, population, params)
        self.population, self._tried, self._followed = population, population.tried, population.followed
        self._score, self._better = population.score, population.better
        self._investments = Investments(job, guidance, self.annealer.chain.chance)
        self._first_work = _LEAST_WORK
        """Of a first trial; it is set by the size of the first plan."""
        self._stride = 1.0
        """The next change of fleet size to try."""

    @property
    def _is_small(self) -> bool:
        return self._first_work <= self.params.small_work

    @property
    def _trials_until(self) -> float:
        return _SMALL_TRIALS_UNTIL if self._is_small else _TRIALS_UNTIL

    def steps(self) -> Iterator[None]:
        """Do the work, pausing every fraction of a second. It ends early only if longer runs have stopped paying."""
        population = self.population
        leader = population.leader or (yield from self._start())
        size = leader.investment.units * self.job.network.steps * self.annealer.chain.hubs_per_line
        self._first_work = max(_LEAST_WORK, self.params.first_work * size)
        hurried = False
        if population.leader is None:
            leader, hurried = yield from self._first_leader(leader)
        leader = population.leading(leader)
        if population.last_run_since is None and not hurried:
            chosen = yield from self._compare(leader)
            if chosen is None:
                return
            leader = chosen
        yield from self.annealer.last_run(leader)

    def _first_leader(self, leader: Candidate) -> Generator[None, None, tuple[Candidate, bool]]:
        """A plan that meets the rules; and whether the case is too large to compare investments in the time given."""
        network, budget, work = self.job.network, self.budget, self._first_work
        investment, began = leader.investment, budget.spent
        # In a very short solve the relaxation's guidance comes too late to get rid of needless posts.
        unguided = budget.spent > _TOO_LATE_FOR_GUIDANCE and not self.guidance.answers
        if unguided and self._investments.depots_would_do(leader):
            posts = np.where(network.hubs.is_depot, investment.posts, network.hubs.posts)
            investment = Investment(investment.units, tuple(posts.tolist()))
        is_timed = self.job.limits.iterations is None  # rounds are too coarse a clock to tell who is in a hurry
        hurried = is_huge = is_timed and began > _LONG_START and leader.feasible
        if not (is_huge and self._investments.proposal(leader)):
            trial = yield from self.annealer.run(leader, investment, work, _TRIAL_SHARE)
            leader, hurried = self._better(leader, trial), is_timed and budget.spent - began > _LONG_TRIAL
        while not leader.feasible and budget.spent < 1:
            leader = yield from self._repair(leader, work)
            work *= 1.2
        if hurried or not self._is_small:
            leader = yield from self._await_proposal(leader, 0.0 if is_huge else _EARLY_ANSWER_FROM)
            leader = yield from self._follow(leader, hurried)
        return leader, hurried

    def _await_proposal(self, leader: Candidate, early_answer_from: float) -> Steps:
        """Anneal meanwhile. An early answer will do only after that share of the budget."""
        budget = self.budget
        while budget.spent < _WAITING_UNTIL:
            if self._investments.proposal(leader) and (
                self.guidance.has_final_answer or budget.spent >= early_answer_from
            ):
                break
            trial = yield from self.annealer.run(leader, leader.investment, self._first_work, _TRIAL_SHARE)
            leader = self._better(leader, trial)
        return leader

    def _follow(self, leader: Candidate, hurried: bool) -> Steps:
        """Take the relaxation's word for what to buy, if that can meet the rules."""
        run = self.annealer.run
        if proposal := self._investments.proposal(leader):
            self._take_up(proposal)
            rival = yield from self._first_run(leader, self._investments.with_spare_posts(proposal, leader), hurried)
            work, most_work = self._first_work, 4 * self._first_work
            while not self._will_do(rival, leader) and self.budget.spent < _WAITING_UNTIL and work < most_work:
                work *= 2
                rival = yield from run(rival, rival.investment, work, _TRIAL_SHARE)
            if self._will_do(rival, leader):
                return rival
        return leader

    def _will_do(self, rival: Candidate, leader: Candidate) -> bool:
        return rival.feasible and rival.cost < leader.cost * (1 + _RIVAL_GAIN)

    def _fresh_proposal(self, leader: Candidate) -> Investment | None:
        return self._investments.proposal(leader, self._followed)

    def _take_up(self, proposal: Investment) -> None:
        if not self._followed and not self._is_small:
            self.population.proposed_units = proposal.units
            self.population.handicap = _SPARE_UNIT_HANDICAP * self.job.network.unit_cost
        self._followed.add(proposal.posts)
        self._tried.add(proposal.posts)

    def _compare(self, leader: Candidate) -> Generator[None, None, Candidate | None]:
        """Try other posts and fleets with ever longer runs; returns the best, or None if a small case has settled."""
        budget, fruitless, work = self.budget, 0, self._first_work
        until = self._trials_until
        while budget.spent < (_RIVALS_UNTIL if self._fresh_proposal(leader) else until):
            before, self.guidance.asked = leader, leader.investment.posts
            if proposal := self._fresh_proposal(leader):
                self._take_up(proposal)
                leader = yield from self._challenge(leader, proposal, work)
            elif self._followed and (neighbour := self._investments.neighbour(leader, self._tried)):
                leader = yield from self._challenge(leader, neighbour, work)
            if not self._fresh_proposal(leader) and budget.spent < until:
                challenged = leader
                leader = yield from self._improve(leader, work)
                work *= 2 if self._followed and leader.investment.units == challenged.investment.units else 1.2
            leader = self.population.leading(leader)
            fruitless = 0 if self._score(leader) < self._score(before) * (1 - 1e-6) else fruitless + 1
            if work > _SETTLED_WORK * self._first_work and fruitless >= _FRUITLESS_ROUNDS:
                return None if self._is_small else leader
        return self.population.leading(leader)

    def _first_run(self, leader: Candidate, investment: Investment, hurried: bool = False) -> Steps:
        """A plan that loses many units does not recover, since the others have planned no charges to take over.

        So a far smaller fleet gets a new plan, and then as many more units as pay, up to half of the difference.
        A fleet that is housed far from where the relaxation has it gets one too, as units are slow to change depots.
        """
        run, work = self.annealer.run, self._first_work
        fewer = leader.investment.units - investment.units
        far_fewer = fewer > max(2, FAR_FEWER_UNITS * leader.investment.units)
        misplaced = self._investments.starts_at_other_depots(leader, investment.posts)
        if not (far_fewer or misplaced) or self.job.network.required.units.any():
            return (yield from run(leader, investment, work, _TRIAL_SHARE))
        if hurried:  # an early answer has too few units, and the last run adds any more that pay
            more = min(fewer // 3, investment.units // 16) if far_fewer and not self.guidance.has_final_answer else 0
            investment = Investment(investment.units + more, investment.posts)
            return (yield from run(leader, investment, work, _TRIAL_SHARE, afresh=True))
        rival = yield from run(leader, investment, 2 * work, 3 * _TRIAL_SHARE, afresh=True)
        if self.budget.spent >= 1 or not far_fewer:
            return rival
        yield from self._add_units(investment.units + fewer // 2)
        grown = self.annealer.offer(ROUGHEST)
        return (yield from run(grown, grown.investment, 2 * work, _TRIAL_SHARE))

    def _start(self) -> Steps:
        """Go on from the best plan so far, or draw a first one, duty by duty."""
        network, chain, hubs = self.job.network, self.annealer.chain, self.job.network.hubs
        duties = [duty for duty in self.job.duties if len(duty.activities)]
        if not duties and network.required.units.any():
            duties = duties_for_kept_trips(self.job)
        # A post at each hub keeps the first queues short, and with them the first moves.
        posts = posts_in_use(network, duties).max(axis=1) if duties else np.minimum(hubs.most_posts, 1)
        chain.load(duties, np.maximum(posts, hubs.posts).tolist())
        yield from self._add_units(network.most_units)
        return self.annealer.offer(ROUGHEST)

    def _add_units(self, most_units: int) -> Iterator[None]:
        for _ in fill(self.annealer.chain, most_units, must_pay=True):
            if self.budget.spent >= 1:
                break
            self.annealer.save_now_and_then()
            yield

    def _repair(self, leader: Candidate, work: float) -> Steps:
        """Buy more posts, and whatever units then help, and anneal with the highest penalties."""
        network, chain = self.job.network, self.annealer.chain
        more = 1 + int(chain.chance() * work / self._first_work)
        posts = tuple(np.minimum(np.add(leader.investment.posts, more), network.hubs.most_posts).tolist())
        chain.penalty = chain.most_penalty
        chain.load(leader.duties, posts)
        yield from self._add_units(network.most_units)
        grown = self.annealer.offer(ROUGHEST)
        investment = self._investments.within_limits(grown.investment.units + (1 + more) * chain.chance(), posts)
        chain.penalty *= chain.chance() ** 4  # a low start lets the plan cross to another way of meeting the rules
        return self._better(leader, grown, (yield from self.annealer.run(grown, investment, work, _TRIAL_SHARE)))

    def _challenge(self, leader: Candidate, investment: Investment, most_work: float) -> Steps:
        """Give another investment ever longer runs, for as long as it may yet catch up."""
        run, sites = self.annealer.run, ~self.job.network.hubs.is_depot
        score = self._score
        self._tried.add(investment.posts)
        rival = yield from self._first_run(leader, investment)
        work, gain = self._first_work, _RIVAL_GAIN * score(leader)
        most_work = max(2 * most_work, 4 * self._first_work)
        while (
            score(leader) <= score(rival) < score(leader) + 2 * gain
            and work < most_work
            and self.budget.spent < _RIVALS_UNTIL
        ):
            work, before = 2 * work, score(rival)
            rival = self._better(rival, (yield from run(rival, rival.investment, work, _TRIAL_SHARE)))
            gain = before - score(rival)
        if score(rival) < score(leader) < 1.02 * score(rival):  # it may only have had more annealing
            reply = yield from run(leader, leader.investment, 2 * work - self._first_work, _TRIAL_SHARE)
            leader = self._better(leader, reply)
        winner, loser = sorted((leader, rival), key=score)
        if not np.subtract(winner.investment.posts, loser.investment.posts)[sites].any():
            # The best fleet is likely to lie between them.
            self._stride = (loser.investment.units - winner.investment.units) / 3 or self._stride
        return winner

    def _improve(self, leader: Candidate, work: float) -> Steps:
        """Anneal the plan as it is, and for as long with another fleet size: a step further after a gain, else back."""
        investment, run = leader.investment, self.annealer.run
        share = max(0.01, (self._trials_until - self.budget.spent) / 3)
        best = control = yield from run(leader, investment, work, share)
        least = 1 + int(self.annealer.chain.chance() * max(2, investment.units / 40))
        stride = math.copysign(max(abs(self._stride), least), self._stride)
        # A short run cannot get over the change, and would always speak against it.
        if work > 2 * self._first_work or investment.units < 12:
            other = self._investments.within_limits(investment.units + stride, investment.posts)
            if other != investment:
                best = self._better(control, (yield from run(leader, other, work, share)))
            self._stride = -stride / 3 if best is control else 1.3 * stride
        return self._better(best, leader)
