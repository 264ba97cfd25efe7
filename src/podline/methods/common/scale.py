"""Rough sizes of things in a case, from which temperatures and smoothing take their scale."""

import numpy as np

from podline.model.arrays import Floats
from podline.problem.network import Network, run_steps
from podline.worstcase.queues import Riders


def mean_run_steps(network: Network) -> Floats:
    """By leg: the mean length of a run."""
    return np.asarray(run_steps(network).mean(axis=1))


def leg_demand(network: Network, riders: Riders) -> Floats:
    """By [leg, step], summed over the leg's segments."""
    return np.add.reduceat(riders.nominal + riders.deviation / 4, network.legs.first_segment)


def run_price(network: Network, riders: Riders) -> float:
    """What one run of a leg is typically worth: the operator's cost of it, or more where units are scarce."""
    steps, first = mean_run_steps(network), network.legs.first_segment
    outlay = (network.run_cost + network.vehicle_cost).mean() + steps.mean() * network.unit_cost / network.steps
    tightest_headway = max(1.0, steps.sum() / max(1, network.most_units))
    per_rider = riders.wait_cost[first] * tightest_headway**2 / 2 + riders.unserved_cost[first] / network.steps
    waiting = (leg_demand(network, riders) * per_rider[:, None]).mean()
    return float(max(outlay, waiting, 1e-9))


def is_tiny(riders: Riders) -> bool:
    """Whether there are so few cells that the whole case can be solved exactly."""
    return riders.nominal.size <= 150
