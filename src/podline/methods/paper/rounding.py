"""From a fractional fleet to whole units.

The paper leaves this to its MILP solver. HiGHS rarely finds a good plan in a large master unaided, so it is given one.
"""

import math
from collections.abc import Iterable

import numpy as np

from podline.kernels.stopwatch import working_clock
from podline.methods.common.highs import Deadline, Outcome
from podline.methods.paper.duties import NO_SHARE, Duties
from podline.methods.paper.master import Master, even_scenario
from podline.model.arrays import TOLERANCE, Floats
from podline.problem.network import depots_of
from podline.problem.replay import START
from podline.problem.resources import ByResource, by_resource
from podline.problem.route import Route
from podline.worstcase.queues import queue_cost

_DIVE_STEPS, _DIVE_ROUNDS = 25, 2
_FIRST_DIVE_ROUNDS = 6
_LEAST_KEENNESS = 0.7  # a random dive scales each duty's share by between this and 1


class Packing:
    """Whole units, taken one by one while coupling, posts, spaces, the night and the fleet limit allow."""

    def __init__(self, master: Master, posts: Floats) -> None:
        network = master.network
        self.master, self.usage = master, by_resource(network)
        self.routes: list[Route] = []
        self._most = most = by_resource(network, np.full(len(self.usage.flat), np.inf))
        most.run[:], most.post[:] = network.most_together, posts[:, None]
        most.space[network.hubs.is_limited] = network.hubs.spaces[network.hubs.is_limited, None]
        most.night[:] = network.hubs.most_posts * network.hubs.night_kwh + TOLERANCE / 2

    def forbid_full(self, prices: ByResource) -> None:
        prices.flat[self.usage.flat >= self._most.flat] = np.inf

    def usage_with(self, routes: Iterable[Route]) -> ByResource:
        usage = self.master.usage((route, 1) for route in routes)
        usage.flat[:] += self.usage.flat
        return usage

    def take(self, route: Route) -> None:
        network, usage = self.master.network, self.usage_with([route])
        if (
            (usage.flat <= self._most.flat).all()
            and (self.master.operations.meetings @ usage.run.ravel() <= network.most_together).all()
            and np.maximum(usage.start, usage.end).sum() <= network.most_units
        ):
            self.usage = usage
            self.routes.append(route)

    def complete(self, shares: Iterable[tuple[Route, float]]) -> list[Route]:
        """Add about as many units as the shares sum to, and return a plan whose depots are in balance.

        Duties of a kind are lined up by their first departure, and one is taken each time the shares add up to
        another unit. That spreads the units over time as the shares are.
        """
        network, owed = self.master.network, 0.5

        def kind(route: Route) -> tuple[int, int, list[int]]:
            return route.last_hub(network) - route.depot, route.depot, route.activities[:1, START].tolist()

        lined_up = sorted(shares, key=lambda pair: kind(pair[0]))
        for route, share in lined_up:
            owed += share
            for _ in range(math.floor(owed)):
                before = len(self.routes)
                self.take(route)
                owed -= len(self.routes) - before
        for route, _ in lined_up:
            gained = self.usage.end - self.usage.start
            if gained[route.depot] > 0 > gained[route.last_hub(network)]:
                self.take(route)
        plan, gained = self.routes[::-1], self.usage.end - self.usage.start
        while gained.any():
            ends = [(route.depot, route.last_hub(network)) for route in plan]
            leaving = [duty for duty, (start, end) in enumerate(ends) if start != end and gained[start] < 0]
            dropped = max(leaving, key=lambda duty: gained[ends[duty][1]] > 0)
            gained[list(ends[dropped])] += 1, -1
            del plan[dropped]
        return plan


def rounded(master: Master, shares: list[tuple[Route, float]]) -> list[Route]:
    """A plan near a fractional fleet, at once."""
    return Packing(master, np.rint(master.operations.posts_needed(master.usage(shares)))).complete(shares)


def greedy(duties: Duties, deadline: Deadline) -> list[Route]:
    """First columns: round trips from any depot, each priced against the queues and rules that earlier ones leave."""
    master, network, operations = duties.master, duties.master.network, duties.master.operations
    packing, raised = Packing(master, network.hubs.posts.astype(float)), even_scenario(master.riders)

    def shared_cost(*more: Route) -> tuple[float, Floats]:
        usage = packing.usage_with(more)
        cost, marginal = queue_cost(master.riders, master.seats(usage.run), raised)
        return cost + float(operations.cost @ operations.columns_for(usage)), marginal

    while not deadline.passed():
        (cost, marginal), prices, routes = shared_cost(), operations.prices_beside(packing.usage), []
        prices.run[:] -= master.run_reward(marginal).reshape(prices.run.shape)
        packing.forbid_full(prices)
        for depot in depots_of(network):
            prices.start[:] = prices.end[:] = np.where(np.arange(len(network.hubs)) == depot, 0, np.inf)
            costs = duties.pricer.price(prices)
            if costs.min(initial=0) < 0:
                routes.append(duties.pricer.route(*divmod(int(costs.argmin()), network.steps)))
        totals, before = [shared_cost(route)[0] + route.cost(network) for route in routes], len(packing.routes)
        for choice in np.argsort(totals).tolist():
            if totals[choice] < cost and len(packing.routes) == before:
                packing.take(routes[choice])
        if len(packing.routes) == before:
            break
    return packing.routes


def dive(
    duties: Duties, posts: Floats, kept: list[Route], random: np.random.Generator | None, deadline: Deadline
) -> list[Route]:
    """A plan with at most these posts by day, and with the duties `kept`; empty if there was no time to begin.

    It fixes the duties most used, a few at a time, and prices for the rest after each fixing. With `random`, near
    ties fall differently each time.
    """
    master, program, outcome = duties.master, duties.master.program, Outcome()
    operations, hubs = master.operations, master.network.hubs
    # How many posts the night needs shows only as the duties are fixed.
    posts = np.where(hubs.night_kwh > 0, hubs.most_posts, posts)
    packing, upper = Packing(master, posts), operations.upper.copy()
    for route in kept:
        packing.take(route)
    upper[operations.built], upper[operations.imbalance] = posts - hubs.posts, np.inf
    paid = np.concatenate(
        [operations.vehicles, operations.crews, operations.built, operations.connected, operations.imbalance]
    )
    decided = by_resource(master.network)
    decided.post[:, 0] = np.where(hubs.night_kwh == 0, posts, 0)
    for step in range(_DIVE_STEPS):
        began, rounds = working_clock(), _DIVE_ROUNDS if step else _FIRST_DIVE_ROUNDS
        program.set_bounds(duties.columns, duties.counts(packing.routes), np.inf)
        sunk = np.maximum(operations.columns_for(packing.usage), operations.columns_for(decided))[paid]
        program.set_bounds(paid, np.where(sunk > 0, sunk, operations.lower[paid]), upper[paid])
        for pricing_round in range(rounds + 1):
            if not (latest := program.resolve(deadline, primal=pricing_round > 0)).finished:
                break
            outcome = latest
            if pricing_round == rounds or not duties.generate(outcome, deadline, posts):
                break
        free, fixed = duties.units(outcome) - duties.counts(packing.routes), len(packing.routes)
        if not latest.finished or free.sum() < 0.5:
            break
        step_seconds = (working_clock() - began) * (_DIVE_ROUNDS + 1) / (rounds + 1)
        steps_left = min(_DIVE_STEPS - step, 1 + deadline.seconds_left / max(step_seconds, 1e-6))
        keenness = free if random is None else free * random.uniform(_LEAST_KEENNESS, 1, len(free))
        for duty in np.argsort(-keenness, kind="stable")[: np.count_nonzero(free > NO_SHARE)]:
            if len(packing.routes) - fixed < free.sum() / steps_left:
                packing.take(duties.routes[duty])
        if len(packing.routes) == fixed:
            break
    program.set_bounds(duties.columns, 0, np.inf)
    program.set_bounds(paid, operations.lower[paid], operations.upper[paid])
    if outcome.columns is None:
        return []
    free = np.maximum(duties.units(outcome) - duties.counts(packing.routes), 0)
    wanted = max(duties.units(outcome).sum() - len(packing.routes), 0)
    return packing.complete(duties.shares(free * wanted / max(free.sum(), NO_SHARE)))
