"""A case as plain arrays: the space-time network on which every method moves its vehicles.

A *vehicle* here is what follows one duty: one unit, or the k units of a fixed composition. Seats and costs are per
vehicle, with the operator's weight applied. Energy is per unit, in kWh above the bottom of the SoC window.

Hubs count from 0 in the order of `up`. A *node* is a hub with a heading: 2·hub going up, 2·hub + 1 going down.
"""

import math
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.model.arrays import Flags, Floats, Ints
from podline.model.case import Case
from podline.model.limits import MAX_UNITS


class Network(NamedTuple):
    steps: int
    hubs: int
    node_leg: Ints
    """The leg that leaves each node, or -1."""
    leg_origin: Ints
    leg_target: Ints
    leg_segments: Ints
    """Leg l has the segments from leg_segments[l] up to leg_segments[l + 1]."""
    arrival: Ints
    """By [leg, start]; above `steps` where the run would end too late."""
    run_kwh: Floats
    """By [leg, start]."""
    served: Ints
    """By [start, segment]: the step in which a run of the segment's leg enters it."""
    can_wait: Flags
    most_posts: Ints
    band_limit: Floats
    """By [hub, band]: up to this energy a post gives `band_gain` per step."""
    band_gain: Floats
    turn_steps: int
    plug_steps: int
    unplug_steps: int
    turn_kwh: float
    window_kwh: float
    seats: float
    most_together: int
    fewest_vehicles: int
    most_vehicles: int
    vehicle_cost: float
    post_cost: float
    step_cost: float
    """Of running or turning for one step."""
    charge_cost: float
    kwh_cost: float


def build_network(case: Case) -> Network:
    line, settings, steps = case.line, case.settings, case.steps
    unit, costs, size = settings.unit, settings.costs, settings.fleet.vehicle_units
    legs, minutes = list(line.legs.values()), settings.horizon.step_minutes

    origin = np.array([2 * line.hubs.index(leg.origin) + (leg.direction == "down") for leg in legs])
    node_leg = np.full(2 * len(line.hubs), -1)
    node_leg[origin] = np.arange(len(legs))
    runs = [[case.run(leg, start) for start in range(steps)] for leg in legs]

    bands = [case.power_bands(hub) for hub in line.hubs]
    most_bands = max(map(len, bands))
    band_table = np.array([hub + hub[-1:] * (most_bands - len(hub)) for hub in bands])
    money = settings.weights.operator * size
    most_units = MAX_UNITS if settings.fleet.max_units is None else min(settings.fleet.max_units, MAX_UNITS)
    return Network(
        steps=steps,
        hubs=len(line.hubs),
        node_leg=node_leg,
        leg_origin=origin,
        leg_target=np.where(origin % 2, origin - 2, origin + 2),
        leg_segments=np.array([leg.segments.start for leg in legs] + [len(line.segments)]),
        arrival=np.array([[min(run.end, 2 * steps + 1) for run in leg] for leg in runs]),
        run_kwh=np.array([[run.kwh for run in leg] for leg in runs], dtype=float),
        served=np.hstack([[run.served_steps for run in leg] for leg in runs]),
        can_wait=np.array([station.can_wait for station in case.stations.values()]),
        most_posts=np.array([station.most_posts for station in case.stations.values()]),
        band_limit=band_table[:, :, 0] - unit.empty_kwh,
        band_gain=band_table[:, :, 1] * minutes / 60,
        turn_steps=case.turn_steps,
        plug_steps=case.plug_steps,
        unplug_steps=case.unplug_steps,
        turn_kwh=float(case.turn_kwh),
        window_kwh=float(unit.full_kwh - unit.empty_kwh),
        seats=float(unit.capacity * size),
        most_together=unit.max_coupled // size,
        fewest_vehicles=math.ceil(settings.fleet.min_units / size),
        most_vehicles=most_units // size,
        vehicle_cost=float(money * costs.per_unit / costs.capital_days),
        post_cost=float(settings.weights.operator * costs.per_post / costs.capital_days),
        step_cost=float(money * costs.per_running_minute * minutes),
        charge_cost=float(money * costs.per_charge),
        kwh_cost=float(money * costs.per_kwh),
    )


@lean_kernel
def charged(band_limit: Floats, band_gain: Floats, hub: int, energy: float, steps: float) -> float:
    """The energy after charging at full power for that many steps, before the SoC window is applied."""
    for band in range(band_limit.shape[1]):
        limit, gain = band_limit[hub, band], band_gain[hub, band]
        if energy < limit:
            if energy + gain * steps <= limit:
                return float(energy + gain * steps)
            steps -= (limit - energy) / gain
            energy = limit
    return energy


def depot_nodes(network: Network) -> tuple[int, int]:
    """The nodes from which units leave the first and the last hub."""
    return 0, 2 * network.hubs - 1
