"""The master problem, apart from how units are described: paths and arcs add their own columns to it.

Its first rows and columns are those of `Operations`. One variable z counts the units on each [leg, start]. Queues and
cuts touch only z, so a duty's column stays short however many scenarios there are.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from podline.methods.common.highs import Program
from podline.methods.paper.operator_rows import Operations
from podline.model.arrays import Floats, Ints
from podline.problem.duties import NetworkDuty
from podline.problem.network import Network
from podline.problem.resources import ByResource, by_resource, usage_of
from podline.worstcase.queues import Riders, queue_cost

_LIGHT_ROWS = 4000  # a master of up to this many rows is quick to solve


class Master(ABC):
    def __init__(self, network: Network, riders: Riders, operations: Operations | None = None) -> None:
        self.network, self.riders, self.program = network, riders, Program()
        self.operations = operations = operations or Operations(network)
        self.cells, self.runs = operations.cells, operations.runs
        self.program.add_rows(operations.row_lower, operations.row_upper)
        self.program.add_columns(operations.cost, operations.lower, operations.upper, operations.matrix)
        self.eta = int(self.program.add_columns([1.0], 0, np.inf)[0])

    def usage(self, shares: Iterable[tuple[NetworkDuty, float]]) -> ByResource:
        """Of these duties, each times its share."""
        usage = by_resource(self.network)
        for duty, share in shares:
            resources, amounts = usage_of(self.network, self.operations.numbers, duty)
            usage.flat[resources] += share * amounts
        return usage

    def seats(self, runs: Floats) -> Floats:
        seats = self.network.seats * (self.cells @ np.maximum(runs.ravel(), 0))
        return np.asarray(seats).reshape(self.riders.nominal.shape)

    def run_reward(self, marginal: Floats) -> Floats:
        """By run: what a unit on it saves the passengers, if a seat in each [segment, step] saves that much."""
        return np.asarray(self.network.seats * (marginal.ravel() @ self.cells))

    def value(self, duties: Sequence[NetworkDuty]) -> float:
        """Of these whole duties, in the master as it stands."""
        usage = self.usage((duty, 1) for duty in duties)
        shared = self.operations.cost @ self.operations.columns_for(usage) + self.passenger_cost(self.seats(usage.run))
        return float(sum(duty.cost(self.network) for duty in duties) + shared)

    def raise_penalty(self, factor: float) -> None:
        operations = self.operations
        operations.penalty *= factor
        operations.cost[artificial := np.append(operations.shortfall, operations.imbalance)] = operations.penalty
        self.program.set_costs(artificial, operations.penalty)

    def prices(self, duals: Floats) -> ByResource:
        """At these, a duty's priced cost is its reduced cost."""
        return self.operations.prices(self.operations.signed(duals))

    def lagrangian(self, duals: Floats) -> tuple[float, ByResource]:
        """Every plan costs at least this constant plus the priced costs of its duties, whatever the duals are."""
        operations, (constant, marginal) = self.operations, self._minorant(duals)
        signed = operations.signed(duals)
        signed[operations.fleet_row] = 0  # whoever sums the duties keeps the fleet's limits
        return constant + operations.least_cost(signed, self.run_reward(marginal)), operations.prices(signed)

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
    steps, sizes = riders.nominal.shape[1], np.diff(riders.line_segments)
    on_line = np.repeat(sizes, sizes)
    share = np.minimum(riders.steps_per_segment / steps, riders.segments_per_step / on_line)
    return np.outer(share, np.ones(steps))


def _weights(duals: Floats) -> Floats:
    """The duals of the rows that hold η up, made exactly feasible."""
    weights = np.maximum(duals, 0)
    return np.asarray(weights / max(1.0, weights.sum()))


class ScenarioMaster(Master):
    """Column-and-constraint generation: every scenario brings its own queues, (7e)-(7h) with b substituted out."""

    def __init__(self, network: Network, riders: Riders, operations: Operations | None = None) -> None:
        super().__init__(network, riders, operations)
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
        total[0, self.eta], total[0, first:] = 1, -np.repeat(riders.wait_cost, steps)
        total[0, first + steps - 1 :: steps] -= riders.unserved_cost
        self._eta_rows.append(int(program.add_rows(0, np.inf, sparse.csr_array(total))[0]))
        self._scenarios.append(raised)

    def lighter(self) -> Master:
        if len(self._scenarios) == 1 or self.program.rows <= _LIGHT_ROWS:
            return self
        lighter, later = ScenarioMaster(self.network, self.riders, self.operations), np.arange(len(self._scenarios))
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
            slope = weight * riders.wait_cost[:, None] * np.arange(raised.shape[1], 0, -1)
            last = weight * riders.unserved_cost[:, None]
            above = np.minimum(np.maximum(duals[rows], 0).reshape(raised.shape) - slope, last)
            marginal = np.minimum.accumulate(above[:, ::-1], axis=1)[:, ::-1] + slope
            constant += float((marginal * (riders.nominal + raised * riders.deviation)).sum())
            total += marginal
        return constant, total


class CutMaster(Master):
    """Benders: every scenario brings one cut, η ≥ Σ δ·(demand - seats)."""

    def __init__(self, network: Network, riders: Riders, operations: Operations | None = None) -> None:
        super().__init__(network, riders, operations)
        self._constants: list[float] = []
        self._marginals: list[Floats] = []
        self._cut_rows: list[int] = []

    def learn(self, raised: Floats, seats: Floats) -> None:
        cost, marginal = queue_cost(self.riders, seats, raised)
        cut = np.zeros((1, self.eta + 1))
        cut[0, self.eta], cut[0, self.runs] = 1, self.run_reward(marginal)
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
