"""A proven lower bound for a kept timetable: Lagrangian relaxation, within branch-and-bound on the posts.

For any duals, a plan of N units with P posts built costs at least

    Σ dual · side + Σ over hubs of (cost of P - price of a post · P) + N · least reduced cost of a duty.

The least reduced cost comes from a sweep of the whole network on a grid rounded in the unit's favour, so it holds
whatever deadheads and extra runs a plan has. Column generation on the events only looks for good duals. Every dual
bounds every node at every N; a node's bound is the least over N of the best of those.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from podline.methods.timetable.master import Master
from podline.methods.timetable.problem import Problem
from podline.model.arrays import Floats, Ints, Singles
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.pricer import SweepPricer, levels_that_fit

_NEAR = 1.1  # units
_ROUNDING = 1e-9  # relative; covers the double-precision sums


@dataclass(frozen=True)
class _Certificate:
    constant: float
    post_prices: Floats
    """By charger."""
    duty_cost: float


@dataclass(eq=False)
class _Node:
    fewest: Ints
    """Posts built, by charger."""
    most: Ints
    duals: Floats
    bounds: Floats
    """By fleet size."""
    solved: dict[int, float] = field(default_factory=dict)
    """By fleet size: the bound before it was last solved."""


class Bound:
    def __init__(self, problem: Problem, duals: Floats, prove: Callable[[float], None]) -> None:
        self._problem, self._rows, self._params, self._prove = problem, problem.rows, problem.params.bound, prove
        network, self._hubs = problem.network, problem.rows.charger_hubs
        self._master = master = Master(problem, Rounding.IN_FAVOUR, duals)
        levels = levels_that_fit(network, self._params.levels)
        self._whole = SweepPricer(network, build_grid(network, Rounding.IN_FAVOUR, levels=levels))
        self._fleets = np.arange(network.most_units + 1)
        # No unit is on two runs at once.
        running = np.zeros(2 * network.steps + 2)
        np.add.at(running, network.arrival, -network.required.units)
        running[: network.steps] += network.required.units.sum(axis=0)
        fewest = min(max(np.cumsum(running).max(), network.fewest_units), network.most_units)
        bounds = np.where(self._fleets < fewest, np.inf, self._fleets * network.unit_cost)
        self._nodes = [_Node(0 * master.most_built, master.most_built, duals, bounds)]
        self._certificates: list[_Certificate] = []

    def _bounds(self, node: _Node, certificate: _Certificate) -> Floats:
        """By fleet size. Apart from its step at the first post, the cost of posts is linear."""
        built = np.stack([node.fewest, np.clip(1, node.fewest, node.most), node.most])
        posts = (self._hubs.post_cost - certificate.post_prices) * built + self._hubs.site_cost * (built > 0)
        terms = np.broadcast_arrays(certificate.constant, posts.min(axis=0).sum(), self._fleets * certificate.duty_cost)
        return np.asarray(np.sum(terms, axis=0) - _ROUNDING * np.abs(terms).sum(axis=0))

    def certify(self, given: Floats | Singles) -> None:
        """Prove what these duals can, and keep the best duties of the whole network as columns."""
        rows, network, master = self._rows, self._problem.network, self._master
        fleet_dual, duals = given[rows.fleet], np.array(given, dtype=np.float64)
        duals[rows.fleet] = 0
        duals = np.clip(
            duals,
            np.where(np.isfinite(rows.upper), -np.inf, 0),
            np.where(np.isfinite(rows.lower), self._problem.row_penalties(), 0),
        )
        costs = self._whole.price(rows.prices(duals, self._params.parting * self._problem.scale))
        sides = np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, 0))
        certificate = _Certificate(
            constant=rows.kept_crew_cost + float(duals @ sides),
            post_prices=-duals[rows.posts].sum(axis=1) - duals[rows.nights],
            duty_cost=min(costs.min(initial=np.inf) - self._whole.rounding_allowance(), network.unit_cost),
        )
        self._certificates.append(certificate)
        for node in self._nodes:
            node.bounds = np.maximum(node.bounds, self._bounds(node, certificate))
        self._prove(min(float(node.bounds.min()) for node in self._nodes))
        best = costs.argmin(axis=1)
        for opening in np.argsort(costs.min(axis=1), kind="stable")[: self._params.whole_duties].tolist():
            if (cost := costs[opening, best[opening]]) < fleet_dual:
                usage = rows.usage([self._whole.duty(opening, int(best[opening]))])
                usage[np.isinf(rows.lower) & np.isinf(rows.upper)] = 0
                master.add(usage, cost + duals @ usage)

    def steps(self) -> Iterator[None]:
        """Yields after each pricing, and ends when the weakest node can be neither solved better nor split."""
        master, rows, network = self._master, self._rows, self._problem.network
        own_costs, params = np.zeros(len(rows)), self._params
        energy_cost = min(network.night_kwh_cost, network.kwh_cost.min()) * network.run_kwh
        own_costs[rows.runs] = (network.run_cost + energy_cost)[rows.kept]
        self.certify(own_costs)  # rules out large fleets
        self.certify(master.state.dual)
        yield
        for post_nodes, steps in ((params.first_post_nodes, params.first_steps), (params.post_nodes, params.steps)):
            charge_steps = master.charge_steps(network.hubs.most_posts > 0, post_nodes)
            master.pricer.use(master.builder.build(rows.kept, np.ones_like(rows.kept), charge_steps))
            yield from self._solve(self._nodes[0], steps)
        while True:
            node = min(self._nodes, key=lambda node: node.bounds.min())
            # Duals for a fleet near the relaxation's also bound those further off.
            near = float(master.state.activity[rows.fleet])
            fleet = int(np.clip(node.bounds.argmin(), math.ceil(near - _NEAR), math.floor(near + _NEAR)))
            before = float(node.bounds.min())
            if before <= node.solved.get(fleet, -math.inf) * (1 + self._params.tolerance):
                return
            node.solved[fleet] = before
            master.state.lower[rows.fleet] = master.state.upper[rows.fleet] = fleet
            yield from self._solve(node, params.steps)
            if node.bounds.argmin() == fleet:
                self._branch(node)

    def _solve(self, node: _Node, steps: tuple[float, ...]) -> Iterator[None]:
        master = self._master
        master.limit_posts(node.fewest, node.most)
        master.start_from(node.duals)
        for step in steps:
            master.set_step(step)
            for _ in range(self._params.rounds):
                is_solved = master.generate()
                yield
                if is_solved:
                    break
            self.certify(master.state.dual)
        node.duals = master.state.dual.astype(float)

    def _branch(self, node: _Node) -> None:
        """On the hub where the relaxation saves most by fractions: of its site, or else of a post."""
        shares, hubs, fractional = self._master.posts["share"], self._hubs, self._params.fractional
        off = np.abs(shares - np.rint(shares))
        site_unpaid = (
            hubs.site_cost * (node.fewest == 0) * (shares > fractional) * (1 - shares / np.maximum(node.most, 1))
        )
        savings = site_unpaid * np.minimum(shares, 1) + hubs.post_cost * off * (off > fractional)
        if savings.max(initial=0) <= 0:
            return
        hub = int(savings.argmax())
        split = min(math.floor(shares[hub]) * (off[hub] > fractional), node.most[hub] - 1)
        self._nodes.remove(node)
        for low, high in ((node.fewest[hub], split), (split + 1, node.most[hub])):
            child = _Node(node.fewest.copy(), node.most.copy(), node.duals, node.bounds)
            child.fewest[hub], child.most[hub] = low, high
            child.bounds = np.max([node.bounds, *(self._bounds(child, each) for each in self._certificates)], axis=0)
            self._nodes.append(child)
