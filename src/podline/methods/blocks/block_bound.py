"""A proven lower bound: Lagrangian relaxation, within branch-and-bound on the posts.

For any duals, a plan of N duties that buys P of each asset costs at least

    Σ dual · side + Σ over assets of (cost of P - what the duals pay for P) + N · least reduced cost of a duty.

The least reduced cost is the relaxation's to certify. Column generation only looks for good duals. Every certificate
bounds every node at every N; a node's bound is the least over N of the best of those.

`lagrangian/prover.py` branches on posts as well. It stays apart because its branches carry the adversary's policy,
share out a budget of passes and guide the annealing, while a node here is a master to be solved for one fleet.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from podline.methods.blocks.formulation import Relaxation
from podline.methods.blocks.restricted_master import RestrictedMaster
from podline.model.arrays import Floats

_NEAR = 0.03  # of the fleet, and at least one bus
_ROUNDING = 1e-9  # relative; covers the double-precision sums
_ROUNDS = 40  # of column generation between two certificates
_FIRST_STEPS, _STEPS = (1.0, 1.0, 1.0), (8.0, 2.0, 0.4)  # the proximal step of each such series
_FRACTIONAL = 0.005  # posts further than this from a whole number are branched on
_TOLERANCE = 2e-5  # the relative gain for which a node is solved again
_BUCKETS, _MOST_BUCKETS = 48, 400
_MOST_LABELS = 40_000_000
_MISSED = 1e-4  # relative: pricing is made more thorough if the duties that it misses cost the bound this much


class _Line(NamedTuple):
    """A certificate, as a bound that is linear in the assets and the duties."""

    constant: float
    asset_prices: Floats
    duty_cost: float


@dataclass(eq=False)
class _BoundNode:
    fewest: Floats
    """By asset."""
    most: Floats
    duals: Floats
    bounds: Floats
    """By number of duties."""
    duals_by_fleet: dict[int, Floats] = field(default_factory=dict)
    solved: dict[int, float] = field(default_factory=dict)
    """By number of duties: the bound before it was last solved."""


class BlockBound:
    def __init__(self, problem: Relaxation, duals: Floats, prove: Callable[[float], None]) -> None:
        self._problem, self._rows, self._assets, self._prove = problem, problem.rows, problem.assets, prove
        self._master, self._lines = RestrictedMaster(problem, duals), list[_Line]()
        self._fleets = np.arange(problem.most_duties + 1)
        bounds = np.where(self._fleets < problem.fewest_duties, np.inf, -np.inf)
        self._nodes = [_BoundNode(0 * self._assets.most, self._assets.most.copy(), duals, bounds)]
        self._is_rough, self._buckets, self._missed = True, _BUCKETS, 0.0
        self._inspect: Callable[[Floats], None] = lambda _: None

    def _bounds(self, node: _BoundNode, line: _Line) -> Floats:
        assets = self._assets
        counts = np.array([node.fewest, np.clip(1, node.fewest, node.most), node.most])
        bought = ((assets.cost - line.asset_prices) * counts + assets.first_cost * (counts > 0)).min(axis=0).sum()
        duties = np.append(0, self._fleets[1:] * line.duty_cost)
        return np.asarray(line.constant + bought + duties - _ROUNDING * (abs(line.constant) + abs(bought)))

    def certify(self, duals: Floats) -> None:
        rows, fleet_dual = self._rows, duals[self._rows.fleet]
        duals = np.clip(
            duals, np.where(np.isfinite(rows.upper), -np.inf, 0), np.where(np.isfinite(rows.lower), np.inf, 0)
        )
        duals[rows.fleet] = 0
        certificate = self._problem.certify(duals)
        self._inspect(duals := certificate.duals)
        sides = np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, 0))
        line = _Line(certificate.constant + float(duals @ sides), duals @ self._assets.entries, certificate.duty_cost)
        self._lines.append(line)
        self._master.add_blocks(certificate.blocks)
        for node in self._nodes:
            node.bounds = np.maximum(node.bounds, self._bounds(node, line))
        self._prove(min(float(node.bounds.min()) for node in self._nodes))
        self._missed = fleet_dual + self._master.least_reduced_cost - certificate.duty_cost

    def _use_graph(self) -> None:
        graph = self._problem.graph([], self._rows.is_task, self._assets.most, self._is_rough)
        self._master.use(graph, min(self._buckets, _MOST_LABELS // graph.nodes))

    def _price_more_thoroughly(self) -> bool:
        """Says whether there was reason and room for that."""
        if self._missed * self._master.fleet <= _MISSED * abs(self._master.value()):
            return False
        if not self._is_rough and self._buckets >= _MOST_BUCKETS:
            return False
        self._is_rough, self._buckets = False, self._buckets * (1 if self._is_rough else 3)
        self._use_graph()
        return True

    def steps(self, inspect: Callable[[Floats], None] = lambda _: None) -> Iterator[None]:
        """Yields after each pricing, and ends when the weakest node can be neither solved better nor split.

        `inspect` is shown the duals of each certificate.
        """
        self._inspect = inspect
        master, rows = self._master, self._rows
        self.certify(self._problem.own_costs())  # rules out large fleets
        yield
        self.certify(master.duals)
        self._use_graph()
        root = self._nodes[0]
        yield from self._solve(root, _FIRST_STEPS, root.duals)
        root.duals, relaxed_fleet = master.duals.copy(), min(master.fleet, self._problem.most_duties)
        while (node := min(self._nodes, key=lambda node: node.bounds.min())).bounds.min() < np.inf:
            # Duals for a fleet near those solved so far also bound the fleets further off.
            known, weakest = [relaxed_fleet, *node.duals_by_fleet], int(node.bounds.argmin())
            near = max(1.0, _NEAR * relaxed_fleet)
            fleet = int(np.clip(weakest, math.ceil(min(known) - near), math.floor(max(known) + near)))
            before = float(node.bounds[weakest])
            is_stuck = before <= node.solved.get(fleet, -math.inf) + _TOLERANCE * abs(before)
            misses_more = self._missed > -2 * master.least_reduced_cost
            if (is_stuck or misses_more) and not self._price_more_thoroughly() and is_stuck:
                return
            node.solved[fleet], lower, upper = before, rows.lower.copy(), rows.upper.copy()
            lower[rows.fleet] = upper[rows.fleet] = fleet
            master.limit_rows(lower, upper)
            yield from self._solve(node, _STEPS, node.duals_by_fleet.get(fleet, node.duals))
            node.duals_by_fleet[fleet] = master.duals.copy()
            self._branch(node, float(node.bounds[fleet] - node.bounds.min()))

    def _solve(self, node: _BoundNode, steps: tuple[float, ...], duals: Floats) -> Iterator[None]:
        master = self._master
        master.limit_assets(node.fewest, node.most)
        # A row that has no room at all can have any price, and small steps would take long to find that out.
        is_shut = self._rows.is_shared & (self._rows.upper + self._assets.room @ node.most <= 0)
        master.start_from(np.where(is_shut, -self._rows.penalty, duals))
        for step in steps:
            master.set_step(step)
            for _ in range(_ROUNDS):
                is_solved = master.generate()
                yield
                if is_solved:
                    break
            self.certify(master.duals)

    def _branch(self, node: _BoundNode, least_saving: float) -> None:
        """On the posts with which the relaxation saves most by fractions: of their site, or else of one of them."""
        shares, assets = self._master.assets["share"], self._assets
        off = np.abs(shares - np.rint(shares))
        unpaid = (
            assets.first_cost * (node.fewest == 0) * (shares > _FRACTIONAL) * (1 - shares / np.maximum(node.most, 1))
        )
        savings = (unpaid * np.minimum(shares, 1) + assets.cost * off * (off > _FRACTIONAL)) * assets.is_whole
        if savings.max(initial=0) <= least_saving:
            return
        asset = int(savings.argmax())
        split = min(math.floor(shares[asset]) * (off[asset] > _FRACTIONAL), node.most[asset] - 1)
        self._nodes.remove(node)
        for low, high in ((node.fewest[asset], split), (split + 1, node.most[asset])):
            child = _BoundNode(node.fewest.copy(), node.most.copy(), node.duals, node.bounds, dict(node.duals_by_fleet))
            child.fewest[asset], child.most[asset] = low, high
            child.bounds = np.max([node.bounds, *(self._bounds(child, line) for line in self._lines)], axis=0)
            self._nodes.append(child)
