"""What a set of duties costs as a plan for a kept timetable. The job is offered the best so far."""

import math
import threading
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from podline.methods.blocks.formulation import BlockPath
from podline.methods.blocks.kept.kept_blocks import duty_along, is_possible
from podline.methods.blocks.kept.kept_formulation import KeptFormulation
from podline.methods.common.job import Job
from podline.problem.charging import charged_duties
from podline.problem.duties import (
    NetworkDuty,
    crowding,
    operator_cost,
    posts_needed,
    units_running_on,
    units_standing,
    units_starting,
)

_OFFER_SHARE = 0.05  # of the time, at most, goes into checking plans
_TIE = 1e-9  # relative
_CROWDED = 0.5  # faults: the annealer mends that more easily than a missing trip


class _Attempt(NamedTuple):
    faults: float
    """Units lacking on kept runs, and hubs with too many posts. Infinite if `Job.offer` could not even judge it."""
    cost: float
    duties: list[NetworkDuty]

    def beats(self, other: "_Attempt") -> bool:
        return (self.faults, self.cost) < (other.faults, other.cost * (1 - _TIE))


_NO_ATTEMPT = _Attempt(math.inf, math.inf, [])


class KeptJudge:
    is_quick = True

    def __init__(self, job: Job, problem: KeptFormulation) -> None:
        self._job, self._problem, self._lock = job, problem, threading.Lock()
        self._best = self._offered = _NO_ATTEMPT
        self._next_offer = 0.0
        self.saw_crowding = False
        """Whether some duties that ran all trips needed more spaces than a hub has."""

    @property
    def best_duties(self) -> list[NetworkDuty]:
        """They may lack some trips or posts."""
        return self._best.duties

    def cost(self, blocks: Sequence[BlockPath]) -> float:
        return self.cost_of_duties([duty_along(block.arcs) for block in blocks])

    def cost_of_duties(self, duties: Sequence[NetworkDuty]) -> float:
        """The operator's; infinite if they do not run all kept trips within the rules."""
        attempt = self._assessed([duty for duty in duties if len(duty.activities)])
        with self._lock:
            if attempt.beats(self._best):
                self._best = attempt
        is_first_plan = self._offered.faults and not attempt.faults
        if self._job.limits.time_limit is None or is_first_plan or self._job.seconds >= self._next_offer:
            self.offer()
        return math.inf if attempt.faults else attempt.cost

    def _assessed(self, duties: list[NetworkDuty]) -> _Attempt:
        network, required = self._job.network, self._job.network.required
        if len(duties) > network.most_units or not all(is_possible(network, duty) for duty in duties):
            return _NO_ATTEMPT
        starting = units_starting(network, duties)
        is_balanced = Counter(duty.depot for duty in duties) == Counter(duty.last_hub(network) for duty in duties)
        if not is_balanced or not self._problem.has_room_for(starting):
            return _NO_ATTEMPT
        duties = charged_duties(network, duties)
        running_on = units_running_on(network, duties)
        lacking = (required.units - starting).clip(0) + (required.running_on - running_on).clip(0)
        faults = lacking.sum() + (posts_needed(network, duties) > network.hubs.most_posts).sum()
        idle_cost = network.unit_cost * max(0, network.fewest_units - len(duties))
        if not faults and self._is_crowded(duties):
            faults, self.saw_crowding = _CROWDED, True
        return _Attempt(float(faults), operator_cost(network, duties) + idle_cost, duties)

    def _is_crowded(self, duties: list[NetworkDuty]) -> bool:
        """Even with their empty runs at the times that the job would give them."""
        network = self._job.network
        if not (network.limits_spaces and crowding(network, units_standing(network, duties))):
            return False
        return crowding(network, units_standing(network, self._job.retimed(duties))) > 0

    def offer(self) -> None:
        """Call this at the end, since not every gain is offered at once."""
        with self._lock:
            best, began = self._best, self._job.seconds
            if not best.beats(self._offered):
                return
            self._offered = best
        self._job.offer(best.duties)
        self._next_offer = began + (self._job.seconds - began) / _OFFER_SHARE
