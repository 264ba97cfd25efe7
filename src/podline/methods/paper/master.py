"""The master problem, apart from how vehicles are described: paths and arcs add their own columns to it.

One variable z counts the vehicles on each [leg, start]. Duties touch only its row, and queues and cuts only z, so a
duty's column stays short however many scenarios there are. The first rows, which duties fill, are:

    Σ duties on the run - z = 0;  Σ duties on the hub's posts in the step - posts ≤ 0;
    duties that start at the first depot - those that end there = 0;  fewest ≤ Σ duties ≤ most.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from podline.methods.highs import Program
from podline.model.arrays import Floats, Ints
from podline.network.network import Network
from podline.network.pricing import Prices
from podline.network.route import CHARGE, PLACE, RUN, START, Route
from podline.worstcase.queues import Riders, queue_cost

_LIGHT_ROWS = 4000


class Master(ABC):
    def __init__(self, network: Network, riders: Riders) -> None:
        self.network, self.riders, self.program = network, riders, Program()
        runs, post_steps, program = network.arrival.size, network.hubs * network.steps, self.program
        self.cells = _cells_served(network)
        """By [segment × step, leg × start]."""
        self.link_rows = program.add_rows(np.zeros(runs), 0)
        self.post_rows = program.add_rows(np.full(post_steps, -np.inf), 0)
        self.balance_row, self.fleet_row = program.add_rows([0, network.fewest_vehicles], [0, network.most_vehicles])
        self.duty_rows = program.rows

        # Without a lower bound z stays basic, so the dual of an unused run is its true worth and no more.
        self.runs = program.add_columns(
            np.zeros(runs), -np.inf, network.most_together, -sparse.eye_array(runs, format="csc")
        )
        is_site = np.isin(np.arange(network.hubs), (0, network.hubs - 1), invert=True)
        self.post_cost, self.fewest_posts = network.post_cost * is_site, network.most_posts * ~is_site
        places = self.post_rows, np.arange(post_steps) // network.steps
        self.posts = program.add_columns(
            self.post_cost, self.fewest_posts, network.most_posts, sparse.csc_array((-np.ones(post_steps), places))
        )
        self.eta = int(program.add_columns([1.0], 0, np.inf)[0])
        # Opened only by a dive, which fixes duties before it has found those that restore the depots' balance.
        penalty = 10 * (network.vehicle_cost + network.steps * network.step_cost + network.charge_cost) + 1
        either_way = sparse.csc_array(([1.0, -1.0], ([self.balance_row] * 2, [0, 1])))
        self.imbalance = program.add_columns([penalty] * 2, 0, 0, either_way)
        # The bound on z keeps vehicles short, except where runs of two starts meet at a stop.
        self.meetings = self.cells[np.flatnonzero(self.cells.sum(axis=1) > 1)]
        self.meeting_rows = program.add_rows(-np.inf, network.most_together, self.meetings)

    def rows_of(self, route: Route) -> tuple[Ints, Floats]:
        """A duty's column: its rows and its entries."""
        network, runs = self.network, route.of_kind(RUN)
        rows = [runs[:, PLACE] * network.steps + runs[:, START]]
        for _, hub, start, end in route.of_kind(CHARGE):
            rows.append(
                self.post_rows[0]
                + hub * network.steps
                + np.arange(start + network.plug_steps, end - network.unplug_steps)
            )
        places = np.concatenate([*rows, [self.balance_row, self.fleet_row]])
        return places, np.append(np.ones(len(places) - 2), [self.crossing(route), 1])

    def crossing(self, route: Route) -> int:
        """1 for a duty from the first depot to the last, -1 for one the other way, and otherwise 0."""
        return (route.depot == 0) - (route.last_hub(self.network) == 0)

    def usage(self, shares: Iterable[tuple[Route, float]]) -> Floats:
        """The sum of these duties' columns, each times its share."""
        usage = np.zeros(self.duty_rows)
        for route, share in shares:
            rows, entries = self.rows_of(route)
            usage[rows] += share * entries
        return usage

    def posts_needed(self, usage: Floats) -> Floats:
        """By hub, for duties whose columns add up to `usage`."""
        busiest = usage[self.post_rows].reshape(self.network.hubs, -1).max(axis=1)
        return np.asarray(np.maximum(busiest, self.fewest_posts))

    def seats(self, runs: Floats) -> Floats:
        return np.asarray(self.network.seats * (self.cells @ np.maximum(runs, 0))).reshape(self.riders.nominal.shape)

    def prices(self, duals: Floats) -> Prices:
        """At these, a duty's priced cost is its reduced cost."""
        steps, balance, fleet = self.network.steps, duals[self.balance_row], duals[self.fleet_row]
        post = np.maximum(-duals[self.post_rows], 0).reshape(-1, steps)
        return Prices(-duals[self.link_rows].reshape(-1, steps), post, (-balance - fleet, -fleet), (balance, 0.0))

    def lagrangian(self, duals: Floats) -> tuple[float, Prices]:
        """Every plan costs at least this constant plus the priced costs of its duties, whatever the duals are."""
        network, prices = self.network, self.prices(duals)
        constant, marginal = self._minorant(duals)
        crowding = np.maximum(-duals[self.meeting_rows], 0)
        per_run = crowding @ self.meetings - prices.run.ravel() - network.seats * (marginal.ravel() @ self.cells)
        per_post = self.post_cost - prices.post.sum(axis=1)
        constant += network.most_together * (np.minimum(per_run, 0).sum() - crowding.sum())
        constant += np.minimum(per_post * self.fewest_posts, per_post * network.most_posts).sum()
        return float(constant), replace(prices, start=(-prices.end[0], 0.0))

    def lighter(self) -> "Master":
        """A master without duties that is much like this one and quicker to solve; or this one, if it is quick."""
        return self

    @abstractmethod
    def learn(self, raised: Floats, seats: Floats) -> None:
        """Hold η up to the passengers' cost of these seats in this scenario."""

    @abstractmethod
    def passenger_cost(self, seats: Floats) -> float:
        """The least η for these seats."""

    @abstractmethod
    def _minorant(self, duals: Floats) -> tuple[float, Floats]:
        """(c, δ) such that the passengers' worst case of any seats is at least c - Σ δ·seats."""


def even_scenario(riders: Riders) -> Floats:
    """Both budgets spread evenly: an allowed scenario, and a better start than the worst case of no service."""
    segments, steps = riders.nominal.shape
    return np.full((segments, steps), min(riders.steps_per_segment / steps, riders.segments_per_step / segments))


def _cells_served(network: Network) -> sparse.csr_array:
    steps, segments = network.served.shape
    leg = np.repeat(np.arange(len(network.arrival)), np.diff(network.leg_segments))
    start, segment = np.nonzero(steps >= network.arrival[leg].T)
    places = segment * steps + network.served[start, segment], leg[segment] * steps + start
    return sparse.csr_array((np.ones(len(start)), places), (segments * steps, network.arrival.size))


def _weights(duals: Floats) -> Floats:
    """The duals of the rows that hold η up, made exactly feasible."""
    weights = np.maximum(duals, 0)
    return np.asarray(weights / max(1.0, weights.sum()))


class ScenarioMaster(Master):
    """Column-and-constraint generation: every scenario brings its own queues, (7e)-(7h) with b substituted out."""

    def __init__(self, network: Network, riders: Riders) -> None:
        super().__init__(network, riders)
        self._scenarios: list[Floats] = []
        self._queue_rows: list[Ints] = []
        self._eta_rows: list[int] = []

    def learn(self, raised: Floats, seats: Floats) -> None:
        riders, program, (segments, steps) = self.riders, self.program, raised.shape
        first = int(program.add_columns(np.zeros(raised.size), 0, np.inf)[0])
        growth = sparse.kron(sparse.eye_array(segments), sparse.eye_array(steps) - sparse.eye_array(steps, k=-1))
        between = sparse.csr_array((raised.size, first - len(self.runs)))
        entries = sparse.csr_array(sparse.hstack([self.network.seats * self.cells, between, growth]))
        self._queue_rows.append(program.add_rows((riders.nominal + raised * riders.deviation).ravel(), np.inf, entries))
        total = np.zeros((1, program.columns))
        total[0, self.eta], total[0, first:] = 1, -riders.wait_cost
        total[0, first + steps - 1 :: steps] -= riders.unserved_cost
        self._eta_rows.append(int(program.add_rows(0, np.inf, sparse.csr_array(total))[0]))
        self._scenarios.append(raised)

    def lighter(self) -> Master:
        if len(self._scenarios) == 1 or self.program.rows <= _LIGHT_ROWS:
            return self
        lighter, later = ScenarioMaster(self.network, self.riders), np.arange(len(self._scenarios))
        lighter.learn(np.average(self._scenarios, axis=0, weights=later + 1), np.zeros_like(self.riders.nominal))
        return lighter

    def passenger_cost(self, seats: Floats) -> float:
        return max(queue_cost(self.riders, seats, raised)[0] for raised in self._scenarios)

    def _minorant(self, duals: Floats) -> tuple[float, Floats]:
        riders, constant, total = self.riders, 0.0, np.zeros_like(self.riders.nominal)
        for raised, rows, weight in zip(
            self._scenarios, self._queue_rows, _weights(duals[self._eta_rows]), strict=True
        ):
            # Lower δ until it obeys (3b)-(3d) exactly, scaled by the scenario's weight.
            slope = weight * riders.wait_cost * np.arange(raised.shape[1], 0, -1)
            above = np.minimum(np.maximum(duals[rows], 0).reshape(raised.shape) - slope, weight * riders.unserved_cost)
            marginal = np.minimum.accumulate(above[:, ::-1], axis=1)[:, ::-1] + slope
            constant += float((marginal * (riders.nominal + raised * riders.deviation)).sum())
            total += marginal
        return constant, total


class CutMaster(Master):
    """Benders: every scenario brings one cut, η ≥ Σ δ·(demand - seats)."""

    def __init__(self, network: Network, riders: Riders) -> None:
        super().__init__(network, riders)
        self._constants: list[float] = []
        self._marginals: list[Floats] = []
        self._cut_rows: list[int] = []

    def learn(self, raised: Floats, seats: Floats) -> None:
        cost, marginal = queue_cost(self.riders, seats, raised)
        cut = np.zeros((1, self.eta + 1))
        cut[0, self.eta], cut[0, self.runs] = 1, self.network.seats * (marginal.ravel() @ self.cells)
        self._constants.append(cost + float((marginal * seats).sum()))
        self._marginals.append(marginal)
        self._cut_rows.append(int(self.program.add_rows(self._constants[-1], np.inf, sparse.csr_array(cut))[0]))

    def passenger_cost(self, seats: Floats) -> float:
        cuts = zip(self._constants, self._marginals, strict=True)
        return max(0.0, *(constant - float((marginal * seats).sum()) for constant, marginal in cuts))

    def _minorant(self, duals: Floats) -> tuple[float, Floats]:
        weights, total = _weights(duals[self._cut_rows]), np.zeros_like(self.riders.nominal)
        for cut in np.flatnonzero(weights):
            total += weights[cut] * self._marginals[cut]
        return float(weights @ self._constants), total
