"""A proven lower bound from any duals of the master."""

import math

import numpy as np

from podline.methods.paper.master import Master
from podline.model.arrays import Floats
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.pricer import SweepPricer, levels_that_fit

_LEVELS = 1024
_ROUNDING = 1e-9  # relative; covers the double-precision sums


class LagrangianBound:
    """Prices on a grid rounded in the unit's favour, so that no real duty is cheaper than the ones it finds."""

    def __init__(self, master: Master) -> None:
        self._master = master
        levels = levels_that_fit(master.network, _LEVELS)
        self._pricer = SweepPricer(master.network, build_grid(master.network, Rounding.IN_FAVOUR, levels=levels))

    def at(self, duals: Floats, upper_bound: float) -> float:
        """The master's constant, plus the cheapest fleet at its prices. `upper_bound` is the cost of some plan.

        Only so many units can leave a depot on one run, and the best plan buys no more than `upper_bound` pays for.
        """
        network = self._master.network
        constant, prices = self._master.lagrangian(duals)
        costs = self._pricer.price(prices).ravel() - self._pricer.rounding_allowance()
        affordable = upper_bound / network.unit_cost + 1e-6 if network.unit_cost else math.inf
        most = math.floor(min(network.most_units, affordable))
        order = np.argsort(costs)[:most]
        units = np.minimum(np.cumsum(self._pricer.most_sharing[order // network.steps]), most)
        needed, optional = np.split(np.repeat(costs[order], np.diff(units, prepend=0)), [network.fewest_units])
        idle = network.unit_cost * (network.fewest_units - len(needed))
        fleet = idle + np.minimum(needed, network.unit_cost).sum() + np.minimum(optional, 0).sum()
        least = costs.min(initial=0)
        # Far from the optimum that can be negative. The duals, scaled down until no duty is a bargain, still give some.
        scale = network.unit_cost / (network.unit_cost - least) if least < 0 else 1.0
        return float(max(constant + fleet, scale * constant) - _ROUNDING * (abs(constant) + abs(fleet)))
