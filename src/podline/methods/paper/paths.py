"""The fleet as a choice of duties, which column generation finds: the paper's path model."""

import numpy as np

from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job
from podline.methods.paper.duty_columns import NO_SHARE, DutyColumns
from podline.methods.paper.fleet import Fleet, WholeFleet, planning_grid, reductions_of
from podline.methods.paper.master import Master
from podline.methods.paper.rounding import dive, greedy
from podline.pricing.explicit import build_explicit
from podline.pricing.label_correcting import LabelPricer
from podline.pricing.pricer import SweepPricer
from podline.problem.duties import NetworkDuty, idle_duty

_TRUNCATION_ROUNDS, _TRUNCATION_GAIN = 10, 0.005
_FRESH_DIVE_EVERY, _SHARE_KEPT = 4, 0.7
_PENALTY_RAISES, _PENALTY_FACTOR = 3, 10.0


class PathFleet(Fleet):
    def __init__(self, job: Job, master: Master) -> None:
        super().__init__(job, master)
        network, labels = job.network, job.paper.pricing == "labels"
        grid = planning_grid(network, job.paper, explicit=labels)
        explicit = build_explicit(network, grid, reductions_of(job.paper)) if labels else None
        pricer = LabelPricer(explicit) if explicit else SweepPricer(network, grid)
        self._pool = DutyColumns(master, pricer, job.duties)
        self._random, self._dives = np.random.default_rng(job.limits.seed), 0
        self._raises_left = _PENALTY_RAISES

    def relax(self, deadline: Deadline) -> bool:
        if self.job.paper.dive and not self.values:
            self._pool.add(plan := greedy(self._pool, deadline.share(0.5)))
            self.job.offer(plan)
        first, outcome = len(self.values), self.master.program.resolve(deadline)
        while outcome.finished:
            self._accept(outcome)
            if len(self.values).bit_count() == 1 and len(self.values) > 2:  # so that an early stop finds a plan
                self.offer_rounded()
            if (
                self._has_tailed_off(self.values[first:])
                or deadline.passed()
                or not self._pool.generate(outcome, deadline)
            ):
                break
            outcome = self.master.program.resolve(deadline, primal=True)
        return len(self.values) > first

    def shares(self) -> list[tuple[NetworkDuty, float]]:
        return self._pool.shares(self._pool.units(self.relaxed))

    def make_whole(self, deadline: Deadline) -> WholeFleet:
        job, master, pool = self.job, self.master, self._pool
        starts = [self._dive(deadline.share(0.8)), job.duties] if job.paper.dive else [job.duties]
        idle = [idle_duty(master.network)] * master.network.fewest_units
        start = min(([*duties, *idle[len(duties) :]] for duties in starts), key=master.value)
        pool.add(start)
        shared = master.operations.columns_for(master.usage((duty, 1) for duty in start))
        first = np.append(shared[master.operations.whole], pool.counts(start))
        outcome = self._branch(deadline, pool.columns, first)
        if outcome.columns is None:
            return WholeFleet(start, outcome.bound, False)
        return WholeFleet.of(pool.shares(np.rint(pool.units(outcome))), outcome)

    def insist(self) -> bool:
        if self._raises_left == 0:
            return False
        self._raises_left -= 1
        self.master.raise_penalty(_PENALTY_FACTOR)
        return True

    def _has_tailed_off(self, values: list[float]) -> bool:
        if not self.job.paper.truncation or len(values) <= _TRUNCATION_ROUNDS:
            return False
        return values[-1] >= values[-1 - _TRUNCATION_ROUNDS] * (1 - _TRUNCATION_GAIN)

    def _dive(self, deadline: Deadline) -> list[NetworkDuty]:
        """The first dive follows the linear master. Later ones keep part of the best plan, or draw the posts by lot."""
        job, master, random = self.job, self.master, self._random
        if self.relaxed.columns is None:
            return []
        kept = [duty for duty in job.duties if self._dives % _FRESH_DIVE_EVERY and random.random() < _SHARE_KEPT]
        operations, hubs = master.operations, master.network.hubs
        lot = random.random(len(hubs)) if self._dives else 0.5
        if job.upper_bound == np.inf:  # any plan at all comes first
            lot = np.full(len(hubs), 1 - NO_SHARE)
        posts = hubs.posts + np.floor(self.relaxed.columns[operations.built] + lot)
        if kept:
            posts = operations.posts_needed(master.usage((duty, 1) for duty in job.duties))
        posts = np.clip(posts, hubs.posts, hubs.most_posts)
        pool = self._pool
        if (lighter := master.lighter()) is not master:
            pool = DutyColumns(lighter, pool.pricer, [duty for duty, _ in self.shares()])
        pool.add(job.duties)
        plan = dive(pool, posts, kept, random if self._dives else None, deadline)
        self._dives += 1
        self._pool.add(plan)
        job.offer(plan)
        return plan
