"""The best duties so far, which all searches share."""

import math
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from podline.methods.common.job import Job
from podline.methods.timetable.problem import Problem
from podline.model.arrays import Ints
from podline.problem.charging import charged_duties
from podline.problem.duties import NetworkDuty, idle_duty, missed_service, operator_cost, posts_needed, units_starting
from podline.problem.replay import whole_day

_OFFER_SHARE = 0.05  # of the time, at most, goes into checking plans
_TIE = 1e-9  # relative


@dataclass(frozen=True)
class Attempt:
    duties: list[NetworkDuty]
    """With their amounts to charge."""
    posts: Ints
    """By hub."""
    faults: float
    """Units lacking on kept runs, and posts beyond the limits. Infinite if `Job.offer` could not even judge it."""
    cost: float

    def beats(self, other: "Attempt") -> bool:
        return (self.faults, self.cost) < (other.faults, other.cost * (1 - _TIE))


class Incumbent:
    def __init__(self, job: Job, problem: Problem) -> None:
        self._job, self._problem, self._lock = job, problem, threading.Lock()
        self.best = self._offered = self._assessed(job.duties)
        self._next_offer = 0.0

    def _assessed(self, duties: Sequence[NetworkDuty]) -> Attempt:
        network, stock = self._job.network, np.zeros(len(self._job.network.tariffs))
        duties = [
            duty
            for duty in duties
            if len(duty.activities)
            and whole_day(network, duty.activities, len(duty.activities), duty.depot, stock)[2] < math.inf
        ]
        duties = charged_duties(network, duties)
        posts, idle = posts_needed(network, duties), max(0, network.fewest_units - len(duties))
        sound = (
            Counter(duty.depot for duty in duties) == Counter(duty.last_hub(network) for duty in duties)
            and len(duties) <= network.most_units
            and self._problem.has_room_for(units_starting(network, duties))
        )
        faults = missed_service(network, duties) + int((posts > network.hubs.most_posts).sum()) if sound else math.inf
        return Attempt(duties, posts, faults, operator_cost(network, duties + [idle_duty(network)] * idle))

    def propose(self, duties: Sequence[NetworkDuty], instead_of: Sequence[NetworkDuty] | None = None) -> bool:
        """A whole plan, or duties in place of some of the best. It is kept unless worse; says whether it is better."""
        with self._lock:
            best = self.best
            if instead_of is not None:
                kept = list(best.duties)
                for duty in instead_of:  # another search may have replaced it meanwhile
                    same = [number for number, other in enumerate(kept) if other.activities is duty.activities]
                    if not same:
                        return False
                    del kept[same[0]]
                duties = [*kept, *duties]
            attempt = self._assessed(duties)
            if (attempt.faults, attempt.cost) <= (best.faults, best.cost):
                self.best = attempt
        if self._job.limits.time_limit is None or self._job.seconds >= self._next_offer:
            self.offer()
        return attempt.beats(best)

    def offer(self) -> None:
        best, began = self.best, self._job.seconds
        if best.beats(self._offered):
            self._offered = best
            self._job.offer(best.duties)
            self._next_offer = began + (self._job.seconds - began) / _OFFER_SHARE
