"""A case as plain arrays: the space-time network on which every method moves its units.

A *unit* here is what follows one duty: one unit of the case, or the k of a fixed composition. Seats and costs are for
all k, with the operator's weight applied. Energy is that of one battery, in kWh above the bottom of the SoC window.

Hubs, legs and segments are numbered as in the case, and links as in `Case.deadheads`.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.model.arrays import TOLERANCE, Flags, Floats, Ints, Records, record_type, records, table_of
from podline.model.case import Case
from podline.model.limits import MAX_UNITS
from podline.model.line import Leg
from podline.model.service import headway_windows, kept_trips
from podline.problem.graph import build_graph

HUB = record_type(
    free_node=np.int64,
    is_depot=np.bool_,
    can_wait=np.bool_,
    curved=np.bool_,  # whether a post's power depends on the battery's energy
    rising=np.bool_,  # whether it ever grows with it
    posts=np.int64,  # those that exist
    most_posts=np.int64,  # with all that may be built
    post_cost=np.float64,
    site_cost=np.float64,  # of building any
    step_kwh=np.float64,  # the most that a charge buys at one step's price
    night_kwh=np.float64,  # what one post gives in a night; 0 without recharging
    least_final_kwh=np.float64,  # a unit that ends the day here with less cannot be refilled
)
LEG = record_type(
    origin=np.int64,  # the hub; the leg's departure node has the leg's own number
    destination=np.int64,
    arrival_node=np.int64,
    following=np.int64,  # the next leg of its direction, or -1
    through=np.bool_,  # whether it matters that units run straight on into that leg
    line=np.int64,
    first_segment=np.int64,
    last_segment=np.int64,  # exclusive
    widest_window=np.int64,  # of its headways, in steps; 0 without any
)
LINK = record_type(origin=np.int64, destination=np.int64, steps=np.int64, kwh=np.float64)
REQUIRED = record_type(
    units=np.int32,  # kept trips that start the leg in this step
    running_on=np.int32,  # those of them that go on to the next leg
    due=np.int32,  # some vehicle starts the leg from this step on and before step `due`; above `steps` if none must
)


class Network(NamedTuple):
    steps: int
    hubs: Records
    legs: Records
    links: Records
    nodes: Records
    arcs: Records
    may_run: Flags
    """By [node, leg]."""
    arrival: Ints
    """By [leg, start]; above `steps` where the run would end too late."""
    run_kwh: Floats
    """By [leg, start]."""
    required: Records
    """By [leg, start]."""
    served: Ints
    """By [start, segment]: the step in which a run of the segment's leg enters it."""
    band_limit: Floats
    """By [hub, band]: up to this energy a post gives `band_gain` per step."""
    band_gain: Floats
    kwh_cost: Floats
    """By step: that of a kWh charged."""
    tariffs: Floats
    """0 for energy that is paid for already, then the different values of `kwh_cost`, rising."""
    tariff_steps: Ints
    """By [step, tariff]: how many earlier steps have it."""
    turn_steps: int
    plug_steps: int
    unplug_steps: int
    least_post_steps: int
    turn_kwh: float
    window_kwh: float
    seats: float
    most_together: int
    fewest_units: int
    most_units: int
    unit_cost: float
    """With its share of the spares."""
    step_cost: float
    """Of one unit running, turning or deadheading for one step."""
    vehicle_step_cost: float
    """Of running for one step, however many units are coupled."""
    ended_trip_cost: float
    charge_cost: float
    recharges: bool
    night_kwh_cost: float
    """Of a kWh missing at the end of the day; 0 without recharging."""


def build_network(case: Case) -> Network:
    settings, steps, graph = case.settings, case.steps, build_graph(case)
    unit, costs, size = settings.unit, settings.costs, settings.fleet.vehicle_units
    minutes, weight = settings.horizon.step_minutes, settings.weights.operator
    hub_of = {name: hub for hub, name in enumerate(case.hubs)}

    timings = [_timing(case, leg) for leg in case.legs]
    run_steps = np.array([duration for duration, _ in timings])
    driving_kwh = np.array([case.driving_kwh(leg) for leg in case.legs])
    required = _required(case)

    bands = [case.power_bands(hub) for hub in case.hubs]
    most_bands = max(map(len, bands))
    band_table = np.array([hub + hub[-1:] * (most_bands - len(hub)) for hub in bands])
    band_gain = band_table[:, :, 1] * minutes / 60
    kwh_cost = weight * size * case.kwh_prices
    tariffs, tariff_of = np.unique(kwh_cost, return_inverse=True)
    most_units = MAX_UNITS if settings.fleet.max_units is None else min(settings.fleet.max_units, MAX_UNITS)
    return Network(
        steps=steps,
        hubs=_hubs(case, graph.free_node, band_gain),
        legs=_legs(case, graph.arrival_node, required),
        links=table_of(LINK, ((hub_of[a], hub_of[b], way.steps, way.kwh) for (a, b), way in case.deadheads.items())),
        nodes=graph.nodes,
        arcs=graph.arcs,
        may_run=graph.may_run,
        arrival=np.minimum(np.arange(steps) + run_steps, 2 * steps + 1),
        run_kwh=driving_kwh[:, None] + unit.aux_kwh_per_minute * run_steps * minutes,
        required=required,
        served=np.column_stack([served for _, leg in timings for served in leg]),
        band_limit=band_table[:, :, 0] - unit.empty_kwh,
        band_gain=band_gain,
        kwh_cost=kwh_cost,
        tariffs=np.append(0.0, tariffs),
        tariff_steps=np.pad(np.cumsum(tariff_of[:, None] == np.arange(len(tariffs)), axis=0), ((1, 0), (1, 0))),
        turn_steps=case.turn_steps,
        plug_steps=case.plug_steps,
        unplug_steps=case.unplug_steps,
        least_post_steps=case.least_post_steps,
        turn_kwh=float(case.turn_kwh),
        window_kwh=float(unit.full_kwh - unit.empty_kwh),
        seats=float(unit.capacity * size),
        most_together=unit.max_coupled // size,
        fewest_units=math.ceil(settings.fleet.min_units / size),
        most_units=most_units // size,
        unit_cost=float(weight * size * costs.per_unit * (1 + costs.spare_percent / 100) / costs.capital_days),
        step_cost=float(weight * size * costs.per_running_minute * minutes),
        vehicle_step_cost=float(weight * costs.per_vehicle_minute * minutes),
        ended_trip_cost=float(weight * costs.per_ended_trip),
        charge_cost=float(weight * size * costs.per_charge),
        recharges=settings.night.recharge,
        night_kwh_cost=float(weight * size * case.night_kwh_price * settings.night.recharge),
    )


def _timing(case: Case, leg: Leg) -> tuple[Ints, list[Ints]]:
    """`Case.run` for every start at once: the steps that it takes, and those in which it enters each segment."""
    horizon, starts = case.settings.horizon, np.arange(case.steps)
    departure, elapsed, served = horizon.start_minute + starts * horizon.step_minutes, np.zeros(case.steps), []
    for stop in case.segments[leg.segments.start : leg.segments.stop]:
        entered = starts + np.floor(np.minimum(elapsed / horizon.step_minutes + TOLERANCE, case.steps))
        served.append(np.minimum(entered.astype(np.int64), case.steps - 1))
        period = np.searchsorted([since for since, _ in stop.running_times], departure + elapsed + TOLERANCE, "right")
        elapsed = elapsed + np.array([stop.minutes_to_next, *(minutes for _, minutes in stop.running_times)])[period]
    return np.clip(np.ceil(elapsed / horizon.step_minutes - TOLERANCE), 1, 2**40).astype(np.int64), served


def _required(case: Case) -> Records:
    """What lies outside the horizon is left out: such a case is refused before any method sees it."""
    steps, number = case.steps, {leg: index for index, leg in enumerate(case.legs)}
    required = records(REQUIRED, (len(number), steps))
    units, running_on, due = required.units, required.running_on, required.due
    due[:] = steps + 1
    for _, leg, starts, width in headway_windows(case):
        first = np.arange(max(starts.start, 1 - width), min(starts.stop, steps))
        np.minimum.at(due[number[leg]], np.maximum(first, 0), np.minimum(first + width, steps).astype(np.int32))
    for trip in kept_trips(case):
        for leg, start in trip.runs:
            if 0 <= start < steps:
                units[number[leg], start] += 1
                running_on[number[leg], start] += leg != trip.runs[-1][0]
    for trips in (units, running_on):  # each unit of a fixed composition may have a trip of its own
        trips[:] = -(-trips // case.settings.fleet.vehicle_units)
    return required


def _legs(case: Case, arrival_node: list[int], required: Records) -> Records:
    legs, names = records(LEG, len(case.legs)), [line.name for line in case.lines]
    legs.origin = [case.hubs.index(leg.origin) for leg in case.legs]
    legs.destination = [case.hubs.index(leg.destination) for leg in case.legs]
    legs.arrival_node = arrival_node
    legs.following = [index + 1 if leg in case.next_leg else -1 for index, leg in enumerate(case.legs)]
    priced = case.settings.costs.per_ended_trip * case.settings.weights.operator > 0
    legs.through = (legs.following >= 0) & (priced | required.running_on.any(axis=1))
    legs.line = [names.index(leg.line) for leg in case.legs]
    legs.first_segment = [leg.segments.start for leg in case.legs]
    legs.last_segment = [leg.segments.stop for leg in case.legs]
    legs.widest_window = np.where(required.due <= case.steps, required.due - np.arange(case.steps), 0).max(axis=1)
    return legs


def _hubs(case: Case, free_node: list[int], band_gain: Floats) -> Records:
    settings, stations, hubs = case.settings, list(case.stations.values()), records(HUB, len(case.hubs))
    money, size = settings.weights.operator / settings.costs.capital_days, settings.fleet.vehicle_units
    power_kw = np.array([station.power_kw for station in stations], dtype=float)
    hubs.free_node = free_node
    for field in ("is_depot", "can_wait", "posts", "most_posts"):
        hubs[field] = [getattr(station, field) for station in stations]
    hubs.curved = np.ptp(band_gain, axis=1) > 0
    hubs.rising = [any(low < high for low, high in pairwise(gains)) for gains in band_gain]
    hubs.post_cost = [money * station.per_post for station in stations]
    hubs.site_cost = [money * station.per_site for station in stations]
    hubs.step_kwh = power_kw / size * settings.horizon.step_minutes / 60
    if settings.night.recharge:
        hubs.night_kwh = hubs.is_depot * power_kw * case.night_hours / size
        most_kwh = np.minimum(size, hubs.most_posts) * hubs.night_kwh
        hubs.least_final_kwh = np.maximum(settings.unit.full_kwh - settings.unit.empty_kwh - most_kwh, 0)
    return hubs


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


def depots_of(network: Network) -> Ints:
    return np.flatnonzero(network.hubs.is_depot)


def leg_of_segments(network: Network) -> Ints:
    return np.repeat(np.arange(len(network.legs)), network.legs.last_segment - network.legs.first_segment)


def posts_cost(network: Network, posts: Ints) -> float:
    """Of having these posts by hub, those that exist included."""
    built = np.maximum(posts - network.hubs.posts, 0)
    return float(network.hubs.post_cost @ built + network.hubs.site_cost @ (built > 0))


def requires_service(network: Network) -> bool:
    return bool(network.required.units.any() or (network.required.due <= network.steps).any())
