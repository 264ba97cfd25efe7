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
from podline.problem.charging import charged_routes
from podline.problem.replay import whole_day
from podline.problem.route import Route, idle_route, missed_service, operator_cost, posts_needed, units_starting

_OFFER_SHARE = 0.05  # of the time, at most, goes into checking plans
_TIE = 1e-9  # relative


@dataclass(frozen=True)
class Attempt:
    routes: list[Route]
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
        self.best = self._offered = self._assessed(job.routes)
        self._next_offer = 0.0

    def _assessed(self, routes: Sequence[Route]) -> Attempt:
        network, stock = self._job.network, np.zeros(len(self._job.network.tariffs))
        routes = [
            route
            for route in routes
            if len(route.activities)
            and whole_day(network, route.activities, len(route.activities), route.depot, stock)[2] < math.inf
        ]
        routes = charged_routes(network, routes)
        posts, idle = posts_needed(network, routes), max(0, network.fewest_units - len(routes))
        sound = (
            Counter(route.depot for route in routes) == Counter(route.last_hub(network) for route in routes)
            and len(routes) <= network.most_units
            and self._problem.has_room_for(units_starting(network, routes))
        )
        faults = missed_service(network, routes) + int((posts > network.hubs.most_posts).sum()) if sound else math.inf
        return Attempt(routes, posts, faults, operator_cost(network, routes + [idle_route(network)] * idle))

    def propose(self, routes: Sequence[Route], instead_of: Sequence[Route] | None = None) -> bool:
        """A whole plan, or duties in place of some of the best. It is kept unless worse; says whether it is better."""
        with self._lock:
            best = self.best
            if instead_of is not None:
                kept = list(best.routes)
                for route in instead_of:  # another search may have replaced it meanwhile
                    same = [duty for duty, other in enumerate(kept) if other.activities is route.activities]
                    if not same:
                        return False
                    del kept[same[0]]
                routes = [*kept, *routes]
            attempt = self._assessed(routes)
            if (attempt.faults, attempt.cost) <= (best.faults, best.cost):
                self.best = attempt
        if self._job.limits.time_limit is None or self._job.seconds >= self._next_offer:
            self.offer()
        return attempt.beats(best)

    def offer(self) -> None:
        best, began = self.best, self._job.seconds
        if best.beats(self._offered):
            self._offered = best
            self._job.offer(best.routes)
            self._next_offer = began + (self._job.seconds - began) / _OFFER_SHARE
