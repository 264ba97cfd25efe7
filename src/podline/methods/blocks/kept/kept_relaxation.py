"""A kept timetable as a `Relaxation`, for the bound.

Its graphs have only the likely moves, and serve to find good duals. A certificate comes from a sweep of the whole
network on a grid rounded in the unit's favour, so it holds whatever deadheads and extra runs a plan has.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from podline.methods.blocks.duty_graph import DutyGraph
from podline.methods.blocks.formulation import BlockPath, Certificate
from podline.methods.blocks.kept.kept_blocks import block_for
from podline.methods.blocks.kept.kept_formulation import POST_NODES, KeptFormulation, charge_strides
from podline.methods.blocks.kept.kept_graph import KeptGraphs
from podline.model.arrays import Flags, Floats
from podline.model.case import Case
from podline.model.least_fleet import least_fleet
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.pricer import SweepPricer, levels_that_fit
from podline.problem.resources import ByResource, by_resource

_LEVELS = 350  # of SoC, at most
_FINE_POST_NODES = 18_000
_PARTING = 30.0  # the price, in typical runs, of taking only one of two joined runs, which no plan does
_WHOLE_DUTIES = 20  # taken from each sweep of the whole network, as columns


class KeptRelaxation:
    drops_rough_duties = False

    def __init__(self, case: Case, problem: KeptFormulation) -> None:
        self._network, self._layout, network = problem.network, problem.layout, problem.network
        self.rows, self.assets, self.scale, self.bus_cost = (
            problem.rows,
            problem.assets,
            problem.scale,
            problem.bus_cost,
        )
        grid = build_grid(network, Rounding.IN_FAVOUR, levels=levels_that_fit(network, _LEVELS))
        self._graphs, self._whole = KeptGraphs(self._layout, problem.connections, grid), SweepPricer(network, grid)
        units = network.required.units
        runs = {(case.legs[leg], start): int(units[leg, start]) for leg, start in np.argwhere(units).tolist()}
        self.fewest_duties = min(max(least_fleet(case, runs), network.fewest_units), network.most_units)
        self.most_duties = network.most_units

    def graph(self, fixed: Sequence[BlockPath], lacking: Flags, bought: Floats, rough: bool) -> DutyGraph:
        layout, most_nodes = self._layout, POST_NODES if rough else _FINE_POST_NODES
        strides = charge_strides(layout, self._network.hubs.most_posts > 0, most_nodes)
        return self._graphs.build(layout.kept, np.ones_like(layout.kept), strides)

    def admits(self, fixed: Sequence[BlockPath], block: BlockPath) -> bool:
        return True

    def own_costs(self) -> Floats:
        network, layout, duals = self._network, self._layout, np.zeros(len(self._layout))
        duals[layout.runs] = (network.run_cost + self._graphs.least_kwh_cost * network.run_kwh)[layout.kept]
        return np.where(np.isfinite(self.rows.lower), duals, 0.0)

    def certify(self, duals: Floats) -> Certificate:
        network, duals = self._network, np.minimum(duals, self.rows.penalty)  # an ended trip costs no more than that
        costs = self._whole.price(self._prices(duals))
        # An idle unit is a duty too.
        duty_cost = min(costs.min(initial=np.inf) - self._whole.rounding_allowance(), network.unit_cost)
        crews = float(network.vehicle_cost[self._layout.kept].sum())
        return Certificate(duals, duty_cost, crews, self._best_blocks(costs, duals))

    def _prices(self, duals: Floats) -> ByResource:
        """At these, a duty's priced cost is its reduced cost."""
        layout, parting = self._layout, _PARTING * self.scale
        prices, (crew, ended) = by_resource(self._network), layout.extra_run_costs(in_favour=True)
        prices.run[:], prices.running_on[:] = crew + ended, -ended
        prices.run[layout.kept], prices.running_on[layout.kept] = -duals[layout.runs], -duals[layout.runs + 1]
        prices.run[:] += parting * layout.joined + parting * layout.continuing
        prices.running_on[layout.joined] -= 2 * parting
        prices.deadhead[:] = self._network.crew_share * self._network.links.crew_cost[:, None]
        prices.post[layout.chargers] = -duals[layout.posts]
        prices.night[layout.chargers] = -duals[layout.nights] * layout.posts_per_kwh[layout.chargers]
        prices.start[:], prices.end[:] = -duals[layout.balance], duals[layout.balance]
        return prices

    def _best_blocks(self, costs: Floats, duals: Floats) -> list[BlockPath]:
        """Those of the last sweep, at the costs that it saw. Its graphs may lack them."""
        blocks, steps = [], costs.argmin(axis=1)
        for opening in np.argsort(costs.min(axis=1), kind="stable")[:_WHOLE_DUTIES].tolist():
            if (cost := costs[opening, steps[opening]]) < np.inf:
                block = block_for(self._layout, self._whole.duty(opening, int(steps[opening])))
                blocks.append(replace(block, cost=float(cost + duals[block.rows] @ block.amounts)))
        return blocks
