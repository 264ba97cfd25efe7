"""From a fractional fleet to whole vehicles.

The paper leaves this to its MILP solver. HiGHS rarely finds a good plan in a large master unaided, so it is given one.
"""

import math
from collections.abc import Iterable

import numpy as np

from podline.kernels.compile import working_clock
from podline.methods.highs import Deadline, Outcome
from podline.methods.paper.duties import NO_SHARE, Duties
from podline.methods.paper.master import Master, even_scenario
from podline.model.arrays import Floats
from podline.network.pricing import Prices
from podline.network.route import START, Route
from podline.worstcase.queues import queue_cost

_DIVE_STEPS, _DIVE_ROUNDS = 25, 2
_FIRST_DIVE_ROUNDS = 6


class Packing:
    """Whole vehicles, taken one by one while coupling, posts and the fleet limit allow."""

    def __init__(self, master: Master, posts: Floats) -> None:
        network = master.network
        self.master, self.usage = master, np.zeros(master.duty_rows)
        self.routes: list[Route] = []
        self._most = np.append(np.full(len(master.runs), network.most_together), np.repeat(posts, network.steps))

    def tolls(self) -> tuple[Floats, Floats]:
        """Infinite on each [leg, start] and [hub, step] that is full."""
        tolls = np.where(self.usage[: len(self._most)] < self._most, 0, np.inf).reshape(-1, self.master.network.steps)
        return tolls[: -self.master.network.hubs], tolls[-self.master.network.hubs :]

    def take(self, route: Route) -> None:
        master, network = self.master, self.master.network
        usage = self.usage + master.usage([(route, 1)])
        if (
            (usage[: len(self._most)] <= self._most).all()
            and (master.meetings @ usage[master.link_rows] <= network.most_together).all()
            and usage[master.fleet_row] + abs(usage[master.balance_row]) <= network.most_vehicles
        ):
            self.usage = usage
            self.routes.append(route)

    def complete(self, shares: Iterable[tuple[Route, float]]) -> list[Route]:
        """Add about as many vehicles as the shares sum to, and return a plan whose depots are in balance.

        Duties of a kind are lined up by their first departure, and one is taken each time the shares add up to
        another vehicle. That spreads the vehicles over time as the shares are.
        """
        master, owed = self.master, 0.5
        lined_up = sorted(
            shares, key=lambda pair: (master.crossing(pair[0]), pair[0].depot, pair[0].activities[:1, START].tolist())
        )
        for route, share in lined_up:
            owed += share
            for _ in range(math.floor(owed)):
                before = len(self.routes)
                self.take(route)
                owed -= len(self.routes) - before
        for route, _ in lined_up:
            if master.crossing(route) * self.usage[master.balance_row] < 0:
                self.take(route)
        surplus, plan = self.usage[master.balance_row], []
        for route in reversed(self.routes):
            if master.crossing(route) * surplus > 0:
                surplus -= master.crossing(route)
            else:
                plan.append(route)
        return plan


def rounded(master: Master, shares: list[tuple[Route, float]]) -> list[Route]:
    """A plan near a fractional fleet, at once."""
    return Packing(master, np.rint(master.posts_needed(master.usage(shares)))).complete(shares)


def greedy(duties: Duties, deadline: Deadline) -> list[Route]:
    """First columns: round trips from either depot, each priced against the queues that the earlier ones leave."""
    master, network = duties.master, duties.master.network
    packing, raised = Packing(master, master.fewest_posts.astype(float)), even_scenario(master.riders)

    def queues(*more: Route) -> tuple[float, Floats]:
        usage = packing.usage + master.usage((route, 1) for route in more)
        return queue_cost(master.riders, master.seats(usage[master.link_rows]), raised)

    while not deadline.passed():
        (cost, marginal), (run_toll, post_toll), routes = queues(), packing.tolls(), []
        run_price = run_toll - network.seats * (marginal.ravel() @ master.cells).reshape(run_toll.shape)
        for only in ((0.0, np.inf), (np.inf, 0.0)):
            costs = duties.pricer.price(Prices(run_price, post_toll, only, only))
            if costs.min() < 0:
                routes.append(duties.pricer.route(*divmod(int(costs.argmin()), network.steps)))
        totals, before = [queues(route)[0] + route.cost(network) for route in routes], len(packing.routes)
        for choice in np.argsort(totals).tolist():
            if totals[choice] < cost and len(packing.routes) == before:
                packing.take(routes[choice])
        if len(packing.routes) == before:
            break
    return packing.routes


def dive(
    duties: Duties, posts: Floats, kept: list[Route], random: np.random.Generator | None, deadline: Deadline
) -> list[Route]:
    """A plan with at most these posts and with the duties `kept`; empty if there was no time to begin.

    It fixes the duties most used, a few at a time, and prices for the rest after each fixing. With `random`, near
    ties fall differently each time.
    """
    master, program, outcome = duties.master, duties.master.program, Outcome()
    packing = Packing(master, posts)
    for route in kept:
        packing.take(route)
    program.set_bounds(master.posts, posts, posts)
    program.set_bounds(master.imbalance, 0, np.inf)
    for step in range(_DIVE_STEPS):
        began, rounds = working_clock(), _DIVE_ROUNDS if step else _FIRST_DIVE_ROUNDS
        program.set_bounds(duties.columns, duties.counts(packing.routes), np.inf)
        for pricing_round in range(rounds + 1):
            if not (latest := program.resolve(deadline, primal=pricing_round > 0)).finished:
                break
            outcome = latest
            if pricing_round == rounds or not duties.generate(outcome, deadline, posts):
                break
        free, fixed = duties.vehicles(outcome) - duties.counts(packing.routes), len(packing.routes)
        if not latest.finished or free.sum() < 0.5:
            break
        step_seconds = (working_clock() - began) * (_DIVE_ROUNDS + 1) / (rounds + 1)
        steps_left = min(_DIVE_STEPS - step, 1 + deadline.seconds_left / max(step_seconds, 1e-6))
        keenness = free if random is None else free * random.uniform(0.7, 1, len(free))
        for duty in np.argsort(-keenness, kind="stable")[: np.count_nonzero(free > NO_SHARE)]:
            if len(packing.routes) - fixed < free.sum() / steps_left:
                packing.take(duties.routes[duty])
        if len(packing.routes) == fixed:
            break
    program.set_bounds(duties.columns, 0, np.inf)
    program.set_bounds(master.posts, master.fewest_posts, master.network.most_posts)
    program.set_bounds(master.imbalance, 0, 0)
    if outcome.columns is None:
        return []
    free = np.maximum(duties.vehicles(outcome) - duties.counts(packing.routes), 0)
    wanted = max(duties.vehicles(outcome).sum() - len(packing.routes), 0)
    return packing.complete(duties.shares(free * wanted / max(free.sum(), NO_SHARE)))
