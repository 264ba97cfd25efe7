"""Whether the plan without any service is plainly the best."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from podline.methods.common.result import Status
from podline.model.case import Case
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.pricer import SweepPricer, levels_that_fit
from podline.problem.network import Network, build_network, depots_of, requires_service
from podline.problem.resources import by_resource
from podline.worstcase.queues import Riders, has_demand

_LEVELS = 127


def reason_for_no_service(case: Case, network: Network, riders: Riders) -> Status | None:
    if requires_service(network):
        return None
    if not has_demand(riders):
        return Status.NO_DEMAND
    return None if network.most_units > 0 and _can_run(case) else Status.NOTHING_CAN_RUN


def _can_run(case: Case) -> bool:
    """Whether some duty has a run, and others can take a unit back to the depot at which it began."""
    # Every cost of the operator's has this weight, so none is left that could outweigh the reward for a run.
    network = build_network(case.with_settings({"weights.operator": 0}))
    pricer = SweepPricer(network, build_grid(network, Rounding.IN_FAVOUR, levels=levels_that_fit(network, _LEVELS)))
    prices, costs = by_resource(network), np.full((len(network.hubs),) * 2, np.inf)  # by [last depot, first depot]
    prices.run[:] = -1
    for depot in depots_of(network):
        prices.end[:] = np.where(np.arange(len(network.hubs)) == depot, 0, np.inf)
        np.minimum.at(costs[depot], pricer.depots, pricer.price(prices).min(axis=1))
        cycle = connected_components(np.isfinite(costs), connection="strong")[1]
        if (costs[cycle[:, None] == cycle] < 0).any():
            return True
    return False
