"""What the searches of one solve share, so that each core tries other things and all go on from the best."""

import math
import threading
from dataclasses import dataclass, field
from typing import NamedTuple

from podline.methods.annealing.chain import Candidate
from podline.methods.common.guidance import Posts
from podline.problem.duties import NetworkDuty


class Snapshot(NamedTuple):
    """A chain's plan at the end of a stage of the last run."""

    cost: float
    duties: list[NetworkDuty]
    posts: Posts


@dataclass
class Population:
    leader: Candidate | None = None
    tried: set[Posts] = field(default_factory=set)
    followed: set[Posts] = field(default_factory=set)
    """The relaxation's proposals that some search has taken up."""
    last_run_since: float | None = None
    """The share of the budget at which the last run began. All chains keep to its temperatures."""
    proposed_units: float = math.inf
    """The fleet of the first proposal."""
    handicap: float = 0.0
    """Per unit beyond that."""
    members: int = 0
    _stride: int = -1
    _probed_from: int | None = None
    _best_of_stage: dict[int, Snapshot] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def join(self) -> int:
        """Returns the new member's number."""
        with self._lock:
            self.members += 1
            return self.members - 1

    def score(self, candidate: Candidate) -> float:
        """What trials are compared by."""
        return candidate.cost + self.handicap * max(0, candidate.investment.units - self.proposed_units)

    def better(self, *candidates: Candidate) -> Candidate:
        return min(candidates, key=self.score)

    def leading(self, candidate: Candidate) -> Candidate:
        """The best of all that were shown here, this one included."""
        with self._lock:
            self.leader = self.better(candidate, self.leader or candidate)
            return self.leader

    def best_of(self, stage: int, snapshot: Snapshot) -> Snapshot:
        """The cheapest that was shown for this stage, this one included."""
        with self._lock:
            if stage not in self._best_of_stage or snapshot.cost < self._best_of_stage[stage].cost:
                self._best_of_stage[stage] = snapshot
            return self._best_of_stage[stage]

    def next_stride(self, units: int) -> int:
        """Whether to try more units (+1) or fewer (-1): the same way again if that changed the fleet, else back."""
        with self._lock:
            if self._probed_from is None or (units - self._probed_from) * self._stride <= 0:
                self._stride = -self._stride
            self._probed_from = units
            return self._stride

    def latest(self) -> Snapshot | None:
        with self._lock:
            return self._best_of_stage[max(self._best_of_stage)] if self._best_of_stage else None
