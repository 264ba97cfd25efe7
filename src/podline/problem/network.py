"""A case compiled once into priced tables: the space-time network on which every method moves its units.

Each run and arc has its cost, its kWh and its arrival here, and each run the step at which its unit is ready again.
Times and energies come from `timing.py`, and costs from `prices.py`.

A *unit* here is what follows one duty: one unit of the case, or the k of a fixed composition. Seats and costs are for
all k, with the operator's weight applied. Energy is that of one battery, in kWh above the bottom of the SoC window.

Hubs, legs and segments are numbered as in the case, and links as in `Case.deadheads`.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.model.arrays import TOLERANCE, Flags, Floats, Ints, Records, record_type, records
from podline.model.case import Case
from podline.model.limits import MAX_UNITS
from podline.problem.graph import Graph, build_graph
from podline.problem.prices import Prices
from podline.problem.timing import HubTimes, auxiliary_kwh, hub_times, link_times, required_service, run_times

HUB = record_type(
    free_node=np.int64,
    is_depot=np.bool_,
    can_wait=np.bool_,
    curved=np.bool_,  # whether a post's power depends on the battery's energy
    rising=np.bool_,  # whether it ever grows with it
    posts=np.int64,  # those that exist
    most_posts=np.int64,  # with all that may be built
    is_limited=np.bool_,  # whether it has only so many spaces
    spaces=np.int64,  # for units that wait, turn or charge
    turn_cost=np.float64,
    charge_cost=np.float64,  # without its energy
    post_cost=np.float64,
    site_cost=np.float64,  # of building any
    step_kwh=np.float64,  # the most that a charge buys at one step's price
    night_kwh=np.float64,  # what one post gives in a night; 0 without recharging
    least_final_kwh=np.float64,  # a unit that ends the day here with less cannot be refilled
)
LEG = record_type(
    origin=np.int64,  # the hub; the leg's departure node has the leg's own number
    destination=np.int64,
    arrival_node=np.int64,  # with the layover left aside
    resting_node=np.int64,  # the same with all of the layover to go
    following=np.int64,  # the next leg of its direction, or -1
    through=np.bool_,  # whether it matters that units run straight on into that leg
    line=np.int64,
    first_segment=np.int64,
    last_segment=np.int64,  # exclusive
    widest_window=np.int64,  # of its headways, in steps; 0 without any
    ended_cost=np.float64,  # for a vehicle of which no unit runs straight on
    uncoupling_cost=np.float64,  # for each unit that does not
)
LINK = record_type(
    origin=np.int64,
    destination=np.int64,
    steps=np.int64,
    kwh=np.float64,
    cost=np.float64,  # for one unit
    crew_cost=np.float64,  # for each crew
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
    resting: Ints
    """By [node, steps of a layover still to go]."""
    may_start: Flags
    """By [leg, start]: whether the timetable allows the run."""
    arrival: Ints
    """By [leg, start]; above `steps` where the run would end too late."""
    ready: Ints
    """By [leg, start]: the first step in which the unit may start another run or a deadhead."""
    run_kwh: Floats
    """By [leg, start]."""
    run_cost: Floats
    """By [leg, start], for one unit."""
    vehicle_cost: Floats
    """By [leg, start], however many units are coupled."""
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
    crew_share: float
    """The part of a deadhead's crew that one unit takes up."""
    fewest_units: int
    most_units: int
    unit_cost: float
    """With its share of the spares."""
    has_layovers: bool
    limits_spaces: bool
    bars_runs: bool
    """Whether `may_start` is ever false. These three spare the kernels a look at the tables."""
    recharges: bool
    night_kwh_cost: float
    """Of a kWh missing at the end of the day; 0 without recharging."""


def build_network(case: Case) -> Network:
    settings, steps, prices, times = case.settings, case.steps, Prices(case), hub_times(case)
    unit, size, runs = settings.unit, settings.fleet.vehicle_units, run_times(case)
    arrival = np.minimum(np.arange(steps) + runs.steps, 2 * steps + 1)
    required = required_service(case, arrival)
    band_limit, band_gain = _power_bands(case)
    hubs, links = _hubs(case, prices, times, band_gain), _links(case, prices)
    graph = build_graph(case, times, hubs, links)
    hubs.free_node = graph.free_node
    legs = _legs(case, prices, graph, required)
    kwh_cost = prices.kwh_by_day()
    tariffs, tariff_of = np.unique(kwh_cost, return_inverse=True)
    most_units = MAX_UNITS if settings.fleet.max_units is None else min(settings.fleet.max_units, MAX_UNITS)
    return Network(
        steps=steps,
        hubs=hubs,
        legs=legs,
        links=links,
        nodes=graph.nodes,
        arcs=graph.arcs,
        may_run=graph.may_run,
        resting=graph.resting,
        may_start=required.units > 0 if case.runs_only_kept_trips else np.ones(arrival.shape, dtype=bool),
        arrival=arrival,
        ready=arrival + graph.nodes.rest[legs.resting_node, None],
        run_kwh=runs.kwh,
        run_cost=prices.runs(arrival - np.arange(steps)),
        vehicle_cost=prices.vehicles(arrival - np.arange(steps)),
        required=required,
        served=runs.served,
        band_limit=band_limit,
        band_gain=band_gain,
        kwh_cost=kwh_cost,
        tariffs=np.append(0.0, tariffs),
        tariff_steps=np.pad(np.cumsum(tariff_of[:, None] == np.arange(len(tariffs)), axis=0), ((1, 0), (1, 0))),
        turn_steps=times.turn,
        plug_steps=times.plug,
        unplug_steps=times.unplug,
        least_post_steps=times.least_on_post,
        turn_kwh=float(auxiliary_kwh(case, times.turn)),
        window_kwh=float(unit.full_kwh - unit.empty_kwh),
        seats=float(unit.capacity * size),
        most_together=unit.max_coupled // size,
        crew_share=size / unit.max_coupled,
        fewest_units=math.ceil(settings.fleet.min_units / size),
        most_units=most_units // size,
        unit_cost=prices.unit(),
        has_layovers=times.layover > 0,
        limits_spaces=bool(hubs.is_limited.any()),
        bars_runs=case.runs_only_kept_trips,
        recharges=settings.night.recharge,
        night_kwh_cost=prices.kwh_by_night(),
    )


def _power_bands(case: Case) -> tuple[Floats, Floats]:
    """`band_limit` and `band_gain`. The units of a fixed composition share their post's power."""
    settings, hubs = case.settings, case.hubs_by_name.values()
    limit = np.full((len(hubs), 1 + max(len(hub.curve) for hub in hubs)), math.inf)
    power_kw = np.zeros(limit.shape)
    for number, hub in enumerate(hubs):
        power_kw[number] = hub.power_kw
        for band, (soc_percent, most_kw) in enumerate(hub.curve):
            limit[number, band] = settings.unit.battery_kwh * soc_percent / 100
            power_kw[number, band + 1 :] = min(most_kw, hub.power_kw)
    gain = power_kw / settings.fleet.vehicle_units * settings.horizon.step_minutes / 60
    return limit - settings.unit.empty_kwh, gain


def _links(case: Case, prices: Prices) -> Records:
    links, hub_of = records(LINK, len(case.deadheads)), {name: hub for hub, name in enumerate(case.hubs)}
    links.origin = [hub_of[origin] for origin, _ in case.deadheads]
    links.destination = [hub_of[destination] for _, destination in case.deadheads]
    links.steps, links.kwh = link_times(case)
    links.cost, links.crew_cost = prices.deadheads(links.steps), prices.deadhead_crews(links.steps)
    return links


def _legs(case: Case, prices: Prices, graph: Graph, required: Records) -> Records:
    legs, names = records(LEG, len(case.legs)), [line.name for line in case.lines]
    legs.origin = [case.hubs.index(leg.origin) for leg in case.legs]
    legs.destination = [case.hubs.index(leg.destination) for leg in case.legs]
    legs.following = [index + 1 if leg in case.next_leg else -1 for index, leg in enumerate(case.legs)]
    legs.arrival_node = graph.arrival_node
    legs.resting_node = np.where(legs.following < 0, graph.resting[legs.arrival_node, -1], legs.arrival_node)
    legs.ended_cost = [prices.ended_trip(leg) for leg in case.legs]
    legs.uncoupling_cost = [prices.uncoupling(leg) for leg in case.legs]
    legs.through = (legs.ended_cost + legs.uncoupling_cost > 0) | required.running_on.any(axis=1)
    legs.line = [names.index(leg.line) for leg in case.legs]
    legs.first_segment = [leg.segments.start for leg in case.legs]
    legs.last_segment = [leg.segments.stop for leg in case.legs]
    legs.widest_window = np.where(required.due <= case.steps, required.due - np.arange(case.steps), 0).max(axis=1)
    return legs


def _hubs(case: Case, prices: Prices, times: HubTimes, band_gain: Floats) -> Records:
    """All but their free nodes."""
    settings, given, hubs = case.settings, list(case.hubs_by_name.values()), records(HUB, len(case.hubs))
    size, power_kw = settings.fleet.vehicle_units, np.array([hub.power_kw for hub in given], dtype=float)
    for field in ("is_depot", "can_wait", "posts", "most_posts"):
        hubs[field] = [getattr(hub, field) for hub in given]
    hubs.is_limited = [hub.spaces is not None for hub in given]
    hubs.spaces = [MAX_UNITS if hub.spaces is None else min(hub.spaces // size, MAX_UNITS) for hub in given]
    hubs.curved = np.ptp(band_gain, axis=1) > 0
    hubs.rising = [any(low < high for low, high in pairwise(gains)) for gains in band_gain]
    hubs.turn_cost = [prices.turn(hub, times.turn) for hub in given]
    hubs.charge_cost = [prices.charge(hub) for hub in given]
    hubs.post_cost = [prices.post(hub) for hub in given]
    hubs.site_cost = [prices.site(hub) for hub in given]
    hubs.step_kwh = power_kw / size * settings.horizon.step_minutes / 60
    if settings.night.recharge:
        hubs.night_kwh = np.where(hubs.is_depot, power_kw * case.night_hours / size, 0)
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
    return float(network.hubs.post_cost @ built + network.hubs.site_cost[built > 0].sum())


def charge_ends(network: Network, hub: int) -> list[int]:
    """The nodes at which a charge there may end: the free node, then those with ever more of a layover to go."""
    longest = network.resting.shape[1] - 1 - network.plug_steps - network.least_post_steps - network.unplug_steps
    ends = network.resting[network.hubs.free_node[hub], : max(longest, 0) + 1]
    return [node for node in ends.tolist() if node >= 0]


def crews_for(network: Network, units: Ints | Floats) -> Floats:
    """For so many units that start one link in one step."""
    return np.asarray(np.ceil(network.crew_share * units - TOLERANCE))


def run_steps(network: Network) -> Ints:
    """By [leg, start]."""
    return network.arrival - np.arange(network.steps)


def dearest_step(network: Network) -> float:
    """The most that a step of running, turning or deadheading costs a unit with a crew of its own, energy aside."""
    links, running = network.links, (network.run_cost + network.vehicle_cost) / run_steps(network)
    deadheading = ((links.cost + links.crew_cost) / links.steps).max(initial=0)
    return float(max(running.max(), deadheading, network.hubs.turn_cost.max() / network.turn_steps))


def dearest_stop(network: Network) -> float:
    """The most that it costs not to run straight on."""
    return float((network.legs.ended_cost + network.legs.uncoupling_cost).max())


def most_kwh_a_step(network: Network) -> float:
    running, deadheading = network.run_kwh / run_steps(network), network.links.kwh / network.links.steps
    return float(max(running.max(), deadheading.max(initial=0), network.turn_kwh / network.turn_steps))


def prices_vehicles(network: Network) -> bool:
    """Whether anything is paid once for all the units on a run."""
    return bool(network.vehicle_cost.any() or network.legs.ended_cost.any())


def has_street_rules(network: Network) -> bool:
    """Whether there are layovers, limited spaces, runs that are barred, or a price on empty crews or on uncoupling."""
    limits = network.has_layovers or network.limits_spaces or network.bars_runs
    return bool(limits or network.links.crew_cost.any() or network.legs.uncoupling_cost.any())


def requires_service(network: Network) -> bool:
    return bool(network.required.units.any() or (network.required.due <= network.steps).any())
