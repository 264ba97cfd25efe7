"""Blocks at once, for a first plan: each trip in turn goes to the bus that gets there most cheaply.

No bus charges by day. Trips that need that are left out.
"""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.methods.blocks.duty_graph import GRAPH_ARC
from podline.methods.blocks.formulation import BlockPath
from podline.methods.blocks.trips.timelines import MOVE, TRIP
from podline.methods.blocks.trips.trip_formulation import TripFormulation
from podline.model.arrays import Flags, Floats, Ints, Records, record_type, records
from podline.model.trips.trip_case import DAY_MINUTES

_NIGHT_FACTOR = 2.0  # a bus leaves itself so many times the minutes that it needs on a post
# Trips that have to go to one bus: a kept block, or a single trip.
_CHAIN = record_type(
    origin=np.int64, destination=np.int64, start=np.int64, ready=np.int64, km=np.float64, minutes=np.float64
)
_BUS = record_type(layer=np.int64, hub=np.int64, ready=np.int64, left=np.int64, used=np.float64)
_LAYER = record_type(
    bus=np.int64, depot=np.int64, window=np.float64, per_km=np.float64, per_minute=np.float64, rate=np.float64
)


class _Roads(NamedTuple):
    minutes: Floats
    km: Floats
    pay: float
    per_km: float


@lean_kernel
def _kwh(roads: _Roads, layer: Records, origin: int, destination: int) -> float:
    if roads.km[origin, destination] == np.inf:
        return np.inf
    return float(layer.per_km * roads.km[origin, destination] + layer.per_minute * roads.minutes[origin, destination])


@lean_kernel
def _gets_home(roads: _Roads, layer: Records, chain: Records, left: float, used: float, night_factor: float) -> bool:
    used += _kwh(roads, layer, chain.destination, layer.depot)
    home = chain.ready + roads.minutes[chain.destination, layer.depot]
    return bool(used <= layer.window + 1e-9 and home + night_factor * used / layer.rate <= left + DAY_MINUTES)


@lean_kernel
def _assign(
    chains: Records,
    allowed: Flags,
    layers: Records,
    unsold: Floats,
    roads: _Roads,
    shares: bool,
    buses: Records,
    chosen: Ints,
) -> None:
    """chosen: by chain, its bus or -1, and whether that goes by its depot."""
    count = 0
    for index in range(len(chains)):
        chain, best, best_used = chains[index], np.inf, 0.0
        for number in range(count * shares):
            bus = buses[number]
            layer, wait = layers[bus.layer], chain.start - bus.ready
            if wait < roads.minutes[bus.hub, chain.origin] or not allowed[layer.bus, index]:
                continue
            for by_depot in range(2):
                via = layer.depot if by_depot else bus.hub
                driven = roads.minutes[bus.hub, via] + roads.minutes[via, chain.origin]
                km = roads.km[bus.hub, via] + roads.km[via, chain.origin]
                cost = roads.pay * (driven if by_depot else wait) + roads.per_km * km + 1e-6 * wait
                used = bus.used + layer.per_km * (km + chain.km) + layer.per_minute * (driven + chain.minutes)
                if driven <= wait and cost < best and _gets_home(roads, layer, chain, bus.left, used, _NIGHT_FACTOR):
                    best, best_used, chosen[index, 0], chosen[index, 1] = cost, used, number, by_depot
        bus, largest = buses[count], -1.0
        for number in range(len(layers) * (best == np.inf)):
            layer = layers[number]
            used = (
                _kwh(roads, layer, layer.depot, chain.origin)
                + layer.per_km * chain.km
                + layer.per_minute * chain.minutes
            )
            left, km = chain.start - roads.minutes[layer.depot, chain.origin], roads.km[layer.depot, chain.origin]
            is_possible = (
                unsold[layer.bus] > 0 and allowed[layer.bus, index] and _gets_home(roads, layer, chain, left, used, 1.0)
            )
            if is_possible and (layer.window, -km) > (largest, -best):
                largest, best, best_used, bus.layer, bus.left = layer.window, km, used, number, left
        if largest >= 0:
            unsold[layers[bus.layer].bus] -= 1
            chosen[index, 0], count = count, count + 1
        if chosen[index, 0] >= 0:
            bus = buses[chosen[index, 0]]
            bus.hub, bus.ready, bus.used = chain.destination, chain.ready, best_used


def first_blocks(problem: TripFormulation, shares_buses: bool) -> list[BlockPath]:
    """If not `shares_buses`, each trip or kept block has a bus of its own."""
    tables, trips, (minutes, km) = problem.tables, problem.tables.trips, (each[0] for each in problem.tables.ways[:2])
    following, members = trips.following.tolist(), []
    for first in np.flatnonzero(trips.previous < 0)[
        np.argsort(trips.start[trips.previous < 0], kind="stable")
    ].tolist():
        members.append([first])
        while following[members[-1][-1]] >= 0:
            members[-1].append(following[members[-1][-1]])
    order, sizes = np.concatenate(members), np.array([len(each) for each in members])
    firsts, chains = np.cumsum(sizes) - sizes, records(_CHAIN, len(members))
    onward = trips.destination, np.where(trips.following >= 0, trips.origin[trips.following], trips.destination)
    in_time = (trips.following < 0) | (trips.ready + minutes[onward] <= trips.start[trips.following])
    chains.origin, chains.start = trips.origin[order[firsts]], trips.start[order[firsts]]
    chains.destination, chains.ready = (
        trips.destination[order[firsts + sizes - 1]],
        trips.ready[order[firsts + sizes - 1]],
    )
    chains.km = np.add.reduceat((trips.energy_km + km[onward])[order], firsts)
    chains.minutes = np.add.reduceat((trips.end - trips.start + minutes[onward])[order], firsts)
    allowed = np.logical_and.reduceat((tables.allowed & in_time)[:, order], firsts, axis=1)

    layers, types = records(_LAYER, len(tables.layer_type)), tables.types[tables.layer_type]
    layers.bus, layers.depot, layers.per_km, layers.per_minute = (
        tables.layer_type,
        tables.layer_depot,
        types.kwh_per_km,
        types.kwh_per_minute,
    )
    slowest = tables.rate[layers.bus, np.maximum(tables.hubs.last_outlet[layers.depot] - 1, 0)]
    layers.window, layers.rate = np.where(types.has_battery, types.window, 1e12), np.maximum(slowest, 1e-9)
    roads, buses = _Roads(minutes, km, tables.pay, float(types.per_km.min())), records(_BUS, len(chains) + 1)
    chosen = np.tile([-1, 0], (len(chains), 1))
    _assign(chains, np.ascontiguousarray(allowed), layers, tables.types.most.copy(), roads, shares_buses, buses, chosen)

    runs: dict[int, list[tuple[int, bool]]] = {}
    for chain, (bus, by_depot) in zip(members, chosen.tolist(), strict=True):
        if bus >= 0:
            runs.setdefault(bus, []).extend((trip, bool(by_depot) and trip == chain[0]) for trip in chain)
    return [_block(problem, int(buses.layer[bus]), own) for bus, own in runs.items()]


def _block(problem: TripFormulation, layer: int, runs: list[tuple[int, bool]]) -> BlockPath:
    """Good for a plan, but its cost and its charging are not worked out."""
    tables, depot, numbers = problem.tables, int(problem.tables.layer_depot[layer]), [trip for trip, _ in runs]
    hub, ready, arcs = depot, 0, list[tuple[int, ...]]()
    for (trip, by_depot), (origin, destination, start, end, rested, *_) in zip(
        runs, tables.trips[numbers].tolist(), strict=True
    ):
        if by_depot or not arcs:
            arcs.append((MOVE, hub, depot, ready, ready))
            hub, ready = depot, start - int(tables.ways.minutes[0, depot, origin])
        arcs += [(MOVE, hub, origin, ready, ready), (TRIP, trip, 0, start, end)]
        hub, ready = destination, rested
    table = np.zeros(len(arcs) + 1, dtype=GRAPH_ARC)
    table[["kind", "place", "to", "start", "end"]] = [*arcs, (MOVE, hub, depot, ready, ready)]
    rows = np.array([*numbers, problem.layout.fleet, problem.layout.types[tables.layer_type[layer]]])
    return BlockPath(layer, table, 0.0, rows, np.ones(len(rows)))
