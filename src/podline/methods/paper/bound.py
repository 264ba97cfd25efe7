"""A proven lower bound from any duals of the master."""

import math

import numpy as np

from podline.methods.paper.master import Master
from podline.model.arrays import Floats
from podline.network.grid import Rounding, build_grid
from podline.network.pricing import SweepPricer

_LEVELS = 1024
_ROUNDING = 1e-9  # relative; covers the double-precision sums


class LagrangianBound:
    """Prices on a grid rounded in the unit's favour, so that no real duty is cheaper than the ones it finds."""

    def __init__(self, master: Master) -> None:
        self._master = master
        self._pricer = SweepPricer(master.network, build_grid(master.network, Rounding.IN_FAVOUR, levels=_LEVELS))

    def at(self, duals: Floats, upper_bound: float) -> float:
        """The master's constant, plus the cheapest fleet at its prices. `upper_bound` is the cost of some plan.

        At most `most_together` vehicles share a first departure, and the best plan buys no more of them than
        `upper_bound` pays for.
        """
        network = self._master.network
        constant, prices = self._master.lagrangian(duals)
        costs = np.sort(self._pricer.price(prices), axis=None) - self._pricer.rounding_allowance()
        affordable = upper_bound / network.vehicle_cost + 1e-6 if network.vehicle_cost else math.inf
        cheapest = np.repeat(costs, network.most_together)[: math.floor(min(network.most_vehicles, affordable))]
        needed, optional = np.split(cheapest, [network.fewest_vehicles])
        idle = network.vehicle_cost * (network.fewest_vehicles - len(needed))
        fleet = idle + np.minimum(needed, network.vehicle_cost).sum() + np.minimum(optional, 0).sum()
        # Far from the optimum that can be negative. The duals, scaled down until no duty is a bargain, still give some.
        scale = network.vehicle_cost / (network.vehicle_cost - costs[0]) if costs[0] < 0 else 1.0
        return float(max(constant + fleet, scale * constant) - _ROUNDING * (abs(constant) + abs(fleet)))
