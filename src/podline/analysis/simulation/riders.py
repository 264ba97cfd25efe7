"""The riders of one day: evenly spread, or drawn at random."""

import math
from typing import NamedTuple

import numpy as np

from podline.analysis.simulation.journey_flows import Flows
from podline.model.arrays import Floats, Ints

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class SimulatedRiders(NamedTuple):
    """One direction's riders, or equal parts of riders. Stops are positions in that direction."""

    origin: Ints
    destination: Ints
    minute: Floats
    """When each reaches the origin."""


def even_riders(flows: Flows, parts_per_rider: float) -> SimulatedRiders:
    """Each flow as a steady stream. What rounding takes from one flow goes to the next, so that totals are kept."""
    ends = np.rint(flows.passengers.cumsum() * parts_per_rider).astype(np.int64)
    counts = np.diff(ends, prepend=0)
    flow = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(flow)) - (ends - counts)[flow]
    # Flows that start together are staggered, or their riders would all come in the same instant.
    return _riders(flows, flow, (rank + (0.5 + flow * _GOLDEN_RATIO) % 1) / counts[flow])


def random_riders(flows: Flows, parts_per_rider: float, random: np.random.Generator) -> SimulatedRiders:
    """Poisson arrivals at each flow's rate."""
    flow = np.repeat(np.arange(len(flows.passengers)), random.poisson(flows.passengers * parts_per_rider))
    return _riders(flows, flow, random.random(len(flow)))


def _riders(flows: Flows, flow: Ints, elapsed_share: Floats) -> SimulatedRiders:
    minute = flows.start[flow] + elapsed_share * (flows.end - flows.start)[flow]
    return SimulatedRiders(flows.origin[flow], flows.destination[flow], minute)
