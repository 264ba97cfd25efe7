"""Rough sizes of things in a case, from which temperatures and smoothing take their scale."""

import numpy as np

from podline.model.arrays import Floats
from podline.problem.network import Network
from podline.worstcase.queues import Riders


def run_steps(network: Network) -> Floats:
    """By leg: the mean length of a run."""
    return np.asarray((network.arrival - np.arange(network.steps)).mean(axis=1))


def leg_demand(network: Network, riders: Riders) -> Floats:
    """By [leg, step], summed over the leg's segments."""
    return np.add.reduceat(riders.nominal + riders.deviation / 4, network.legs.first_segment)


def run_price(network: Network, riders: Riders) -> float:
    """What one run of a leg is typically worth: the operator's cost of it, or more where units are scarce."""
    steps = run_steps(network)
    outlay = steps.mean() * (network.step_cost + network.vehicle_step_cost + network.unit_cost / network.steps)
    tightest_headway = max(1.0, steps.sum() / max(1, network.most_units))
    demand = leg_demand(network, riders).mean()
    waiting = demand * (riders.wait_cost * tightest_headway**2 / 2 + riders.unserved_cost / network.steps)
    return float(max(outlay, waiting, 1e-9))


def is_tiny(riders: Riders) -> bool:
    """Whether there are so few cells that the whole case can be solved exactly."""
    return riders.nominal.size <= 150
