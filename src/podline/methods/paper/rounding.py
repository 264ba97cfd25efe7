"""From a fractional fleet to whole units.

The paper leaves this to its MILP solver. HiGHS rarely finds a good plan in a large master unaided, so it is given one.
"""

import math
from collections.abc import Iterable

import numpy as np

from podline.kernels.stopwatch import working_clock
from podline.methods.common.highs import Deadline, Outcome
from podline.methods.paper.duty_columns import NO_SHARE, DutyColumns
from podline.methods.paper.master import Master, even_scenario
from podline.model.arrays import TOLERANCE, Floats
from podline.problem.duties import NetworkDuty
from podline.problem.network import depots_of
from podline.problem.replay import START
from podline.problem.resources import ByResource, by_resource
from podline.worstcase.queues import queue_cost

_DIVE_STEPS, _DIVE_ROUNDS = 25, 2
_FIRST_DIVE_ROUNDS = 6
_LEAST_KEENNESS = 0.7  # a random dive scales each duty's share by between this and 1


class Packing:
    """Whole units, taken one by one while coupling, posts, spaces, the night and the fleet limit allow."""

    def __init__(self, master: Master, posts: Floats) -> None:
        network = master.network
        self.master, self.usage = master, by_resource(network)
        self.duties: list[NetworkDuty] = []
        self._most = most = by_resource(network, np.full(len(self.usage.flat), np.inf))
        most.run[:], most.post[:] = network.most_together, posts[:, None]
        most.space[network.hubs.is_limited] = network.hubs.spaces[network.hubs.is_limited, None]
        most.night[:] = network.hubs.most_posts * network.hubs.night_kwh + TOLERANCE / 2

    def forbid_full(self, prices: ByResource) -> None:
        prices.flat[self.usage.flat >= self._most.flat] = np.inf

    def usage_with(self, duties: Iterable[NetworkDuty]) -> ByResource:
        usage = self.master.usage((duty, 1) for duty in duties)
        usage.flat[:] += self.usage.flat
        return usage

    def take(self, duty: NetworkDuty) -> None:
        network, usage = self.master.network, self.usage_with([duty])
        if (
            (usage.flat <= self._most.flat).all()
            and (self.master.operations.meetings @ usage.run.ravel() <= network.most_together).all()
            and np.maximum(usage.start, usage.end).sum() <= network.most_units
        ):
            self.usage = usage
            self.duties.append(duty)

    def complete(self, shares: Iterable[tuple[NetworkDuty, float]]) -> list[NetworkDuty]:
        """Add about as many units as the shares sum to, and return a plan whose depots are in balance.

        Duties of a kind are lined up by their first departure, and one is taken each time the shares add up to
        another unit. That spreads the units over time as the shares are.
        """
        network, owed = self.master.network, 0.5

        def kind(duty: NetworkDuty) -> tuple[int, int, list[int]]:
            return duty.last_hub(network) - duty.depot, duty.depot, duty.activities[:1, START].tolist()

        lined_up = sorted(shares, key=lambda pair: kind(pair[0]))
        for duty, share in lined_up:
            owed += share
            for _ in range(math.floor(owed)):
                before = len(self.duties)
                self.take(duty)
                owed -= len(self.duties) - before
        for duty, _ in lined_up:
            gained = self.usage.end - self.usage.start
            if gained[duty.depot] > 0 > gained[duty.last_hub(network)]:
                self.take(duty)
        plan, gained = self.duties[::-1], self.usage.end - self.usage.start
        while gained.any():
            ends = [(duty.depot, duty.last_hub(network)) for duty in plan]
            leaving = [number for number, (start, end) in enumerate(ends) if start != end and gained[start] < 0]
            dropped = max(leaving, key=lambda number: gained[ends[number][1]] > 0)
            gained[list(ends[dropped])] += 1, -1
            del plan[dropped]
        return plan


def rounded(master: Master, shares: list[tuple[NetworkDuty, float]]) -> list[NetworkDuty]:
    """A plan near a fractional fleet, at once."""
    return Packing(master, np.rint(master.operations.posts_needed(master.usage(shares)))).complete(shares)


def greedy(pool: DutyColumns, deadline: Deadline) -> list[NetworkDuty]:
    """First columns: round trips from any depot, each priced against the queues and rules that earlier ones leave."""
    master, network, operations = pool.master, pool.master.network, pool.master.operations
    packing, raised = Packing(master, network.hubs.posts.astype(float)), even_scenario(master.riders)

    def shared_cost(*more: NetworkDuty) -> tuple[float, Floats]:
        usage = packing.usage_with(more)
        cost, marginal = queue_cost(master.riders, master.seats(usage.run), raised)
        return cost + float(operations.cost @ operations.columns_for(usage)), marginal

    while not deadline.passed():
        (cost, marginal), prices, duties = shared_cost(), operations.prices_beside(packing.usage), []
        prices.run[:] -= master.run_reward(marginal).reshape(prices.run.shape)
        packing.forbid_full(prices)
        for depot in depots_of(network):
            prices.start[:] = prices.end[:] = np.where(np.arange(len(network.hubs)) == depot, 0, np.inf)
            costs = pool.pricer.price(prices)
            if costs.min(initial=0) < 0:
                duties.append(pool.pricer.duty(*divmod(int(costs.argmin()), network.steps)))
        totals, before = [shared_cost(duty)[0] + duty.cost(network) for duty in duties], len(packing.duties)
        for choice in np.argsort(totals).tolist():
            if totals[choice] < cost and len(packing.duties) == before:
                packing.take(duties[choice])
        if len(packing.duties) == before:
            break
    return packing.duties


def dive(
    pool: DutyColumns, posts: Floats, kept: list[NetworkDuty], random: np.random.Generator | None, deadline: Deadline
) -> list[NetworkDuty]:
    """A plan with at most these posts by day, and with the duties `kept`; empty if there was no time to begin.

    It fixes the duties most used, a few at a time, and prices for the rest after each fixing. With `random`, near
    ties fall differently each time.
    """
    master, program, outcome = pool.master, pool.master.program, Outcome()
    operations, hubs = master.operations, master.network.hubs
    # How many posts the night needs shows only as the duties are fixed.
    posts = np.where(hubs.night_kwh > 0, hubs.most_posts, posts)
    packing, upper = Packing(master, posts), operations.upper.copy()
    for duty in kept:
        packing.take(duty)
    upper[operations.built], upper[operations.imbalance] = posts - hubs.posts, np.inf
    paid = np.concatenate(
        [operations.vehicles, operations.crews, operations.built, operations.connected, operations.imbalance]
    )
    decided = by_resource(master.network)
    decided.post[:, 0] = np.where(hubs.night_kwh == 0, posts, 0)
    for step in range(_DIVE_STEPS):
        began, rounds = working_clock(), _DIVE_ROUNDS if step else _FIRST_DIVE_ROUNDS
        program.set_bounds(pool.columns, pool.counts(packing.duties), np.inf)
        sunk = np.maximum(operations.columns_for(packing.usage), operations.columns_for(decided))[paid]
        program.set_bounds(paid, np.where(sunk > 0, sunk, operations.lower[paid]), upper[paid])
        for pricing_round in range(rounds + 1):
            if not (latest := program.resolve(deadline, primal=pricing_round > 0)).finished:
                break
            outcome = latest
            if pricing_round == rounds or not pool.generate(outcome, deadline, posts):
                break
        free, fixed = pool.units(outcome) - pool.counts(packing.duties), len(packing.duties)
        if not latest.finished or free.sum() < 0.5:
            break
        step_seconds = (working_clock() - began) * (_DIVE_ROUNDS + 1) / (rounds + 1)
        steps_left = min(_DIVE_STEPS - step, 1 + deadline.seconds_left / max(step_seconds, 1e-6))
        keenness = free if random is None else free * random.uniform(_LEAST_KEENNESS, 1, len(free))
        for number in np.argsort(-keenness, kind="stable")[: np.count_nonzero(free > NO_SHARE)]:
            if len(packing.duties) - fixed < free.sum() / steps_left:
                packing.take(pool.duties[number])
        if len(packing.duties) == fixed:
            break
    program.set_bounds(pool.columns, 0, np.inf)
    program.set_bounds(paid, operations.lower[paid], operations.upper[paid])
    if outcome.columns is None:
        return []
    free = np.maximum(pool.units(outcome) - pool.counts(packing.duties), 0)
    wanted = max(pool.units(outcome).sum() - len(packing.duties), 0)
    return packing.complete(pool.shares(free * wanted / max(free.sum(), NO_SHARE)))
