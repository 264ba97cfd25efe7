"""Generated cases with the operating rules: one line, a network, and a timetable for battery buses.

Nothing in them was observed. Vehicles and prices are assumed, near published figures (docs/case-format.md).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from podline.model import default_bus
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.demand import Demand, Departure, Flow, Headway, LineDemand, LineDeparture, LineFlow
from podline.model.generated_network import GARAGE, STATION, Layout, generate_layout
from podline.model.generator import PEAK_HOURS, PEAK_SLOWDOWN, day_of, generate_case, queue_weights, riders_of
from podline.model.line import Line
from podline.model.settings import parse_settings

_POD = {
    "capacity": 16,
    "max_coupled": 4,
    "battery_kwh": 88,
    "kwh_per_km": 0.33,
    "aux_kwh_per_minute": 0.08,
    "max_charge_kw": 80,
}
_POD_COSTS = {
    "per_unit": 150_000,
    "per_post": 80_000,
    "per_vehicle_minute": default_bus.DRIVER_PER_MINUTE,
    "per_deadhead_minute": default_bus.DRIVER_PER_MINUTE,
    "per_ended_trip": 10,
    "per_uncoupling": 1,
}
# Chargers cost about 1,000 a kW, and a site for several fast ones needs a medium-voltage connection.
_POD_NIGHT_POST = {"posts": 0, "per_post": 22_000, "power_kw": 22}
_POD_FAST_POST = {"per_site": 140_000, "power_kw": 80, "spaces": 8}
_BUS_COSTS = {
    "per_unit": default_bus.PRICE,
    "per_post": default_bus.FAST_POST["per_post"],
    "capital_days": default_bus.CAPITAL_DAYS,
    "per_running_minute": default_bus.UPKEEP_PER_MINUTE + default_bus.DRIVER_PER_MINUTE,
}
_COMMON_COSTS = {"per_kwh": 0.1, "tariff": [["06:00", 0.18], ["22:00", 0.1]], "per_charge": 3, "spare_percent": 10}
_OPERATIONS = {"repeated_turns": False, "min_charge_minutes": 3, "layover_minutes": 3}
_HEADWAY_MINUTES = 15
_PLANNED_BUS_LOAD = 60
_PEAK_HALF_HOURS = 1.5
_OFF_PEAK = 0.35
_QUIET_MINUTES = 30
_LONGEST_DAY_WITH_A_NIGHT = 22 * 60


def example_line(stops: int = 17, hours: float = 15, sites: int = 1, seed: int = 0, *, peak_load: float = 350) -> Case:
    """The line of `generate_case`, with crews, a headway, a tariff, the night, and all posts to buy."""
    case = generate_case(stops, hours, sites, seed, peak_load=peak_load)
    line, (start, end) = case.line, day_of(hours)
    flows, demand = _riders(np.random.default_rng(seed), line, start, end, peak_load)
    hubs = {hub: _POD_NIGHT_POST | {"max_posts": _most_night_posts(line, peak_load)} for hub in line.depots}
    hubs |= {hub: _POD_FAST_POST | {"max_posts": 8, "can_wait": True} for hub in line.sites}
    settings = case.settings.model_dump(exclude_unset=True) | _rules(start, end)
    settings |= {
        "unit": _POD,
        "costs": _COMMON_COSTS | _POD_COSTS,
        "weights": queue_weights(flows, demand),
    }
    parsed = parse_settings(settings | {"hubs": hubs})
    today = tuple(Departure(*trip[:-1]) for trip in _todays_trips(line, demand, start, end))
    return Case(parsed, line, demand, flows, today, headways=_headways(line, start, end))


def example_network(
    lines: int = 3, stops: int = 12, hours: float = 15, sites: int = 1, seed: int = 0, *, peak_load: float = 250
) -> Case:
    """Lines that share a station, a garage and a fleet. The second is a loop. No line depends on how many there are."""
    layout = generate_layout(lines, stops, hours, sites, seed, peak_load)
    flows, demand, today = list[LineFlow](), list[LineDemand](), list[LineDeparture]()
    waiting = {}
    for line, random in zip(layout.lines, layout.randoms, strict=True):
        own_flows, own_demand = _riders(random, line, layout.start, layout.end, peak_load)
        waiting[line.name] = queue_weights(own_flows, own_demand)["waiting"]
        flows += [LineFlow(*row, line.name) for row in own_flows]
        demand += [LineDemand(*row, line.name) for row in own_demand]
        today += _todays_trips(line, own_demand, layout.start, layout.end)
    night_posts = sum(_most_night_posts(line, peak_load) for line in layout.lines)
    settings = _network_settings(layout, _POD_NIGHT_POST | {"max_posts": night_posts}, _POD_FAST_POST, seed)
    settings |= {
        "name": "Generated example network",
        "unit": _POD,
        "costs": _COMMON_COSTS | _POD_COSTS,
        "weights": queue_weights(flows, demand),
        "uncertainty": {"steps_per_segment": (layout.end - layout.start) // 4, "segments_per_step": stops - 1},
    }
    settings["hubs"][STATION]["spaces"] *= lines
    if lines > 1:
        usual = settings["weights"]["waiting"]
        settings["lines"] = {name: {"weight": round(own / usual, 2)} for name, own in waiting.items()}
    case = _network_case(layout, settings, demand, flows, today)
    return replace(case, headways=sum((_headways(line, layout.start, layout.end) for line in layout.lines), ()))


def example_timetable(lines: int = 3, stops: int = 17, hours: float = 15, sites: int = 0, seed: int = 0) -> Case:
    """The lines of `example_network` with a timetable to keep on 12 m battery buses, and no demand."""
    layout = generate_layout(lines, stops, hours, sites, seed)
    trips = []
    for line, random in zip(layout.lines, layout.randoms, strict=True):
        headway_at = partial(_headway_by_peak, int(random.choice([10, 12, 15])))
        trips += _trips(line, layout.start + int(random.integers(10)), layout.end, headway_at)
    night_post = default_bus.DEPOT_POST | {"posts": 0, "max_posts": 15 * lines}
    settings = _network_settings(layout, night_post, default_bus.FAST_POST, seed) | {
        "name": "Generated timetable for battery buses",
        "unit": default_bus.UNIT_SETTINGS,
        "operations": {"turn_minutes": 2, "min_charge_minutes": 4, "keep_timetable": True},
        "costs": _COMMON_COSTS | _BUS_COSTS,
    }
    return _network_case(layout, settings, [], [], trips)


def _rules(start: int, end: int) -> dict[str, Any]:
    return {
        "horizon": {"start": clock_text(start), "end": clock_text(end)},
        "operations": _OPERATIONS,
        "night": {"recharge": end - start <= _LONGEST_DAY_WITH_A_NIGHT},
    }


def _network_settings(
    layout: Layout, night_post: dict[str, Any], fast_post: dict[str, int], seed: int
) -> dict[str, Any]:
    site = fast_post | {"depot": False, "max_posts": 2, "can_wait": True}
    hubs = {hub: site for line in layout.lines for hub in line.hubs}
    hubs |= {STATION: site | {"max_posts": 2 + 2 * len(layout.lines)}, GARAGE: night_post | {"depot": True}}
    about = {"currency": "EUR", "source": f"Generated by Podline with seed {seed}; nothing in it was observed."}
    return _rules(layout.start - layout.pull_minutes, layout.end + layout.pull_minutes) | {"about": about, "hubs": hubs}


def _network_case(
    layout: Layout,
    settings: dict[str, Any],
    demand: list[LineDemand],
    flows: list[LineFlow],
    trips: list[LineDeparture],
) -> Case:
    parsed, (first, *others) = parse_settings(settings), layout.lines
    if others:
        rows = tuple(demand), tuple(flows), tuple(trips)
        return Case(parsed, first, *rows, other_lines=tuple(others), links=layout.links)
    return Case(
        parsed,
        first,
        tuple(Demand(*row[:-1]) for row in demand),
        tuple(Flow(*row[:-1]) for row in flows),
        tuple(Departure(*row[:-1]) for row in trips),
        links=layout.links,
    )


def _riders(
    random: np.random.Generator, line: Line, start: int, end: int, peak_load: float
) -> tuple[tuple[Flow, ...], tuple[Demand, ...]]:
    """They stop coming before the headway's period ends, so that a trip follows the last of them."""
    return riders_of(random, line, start, end - min(_QUIET_MINUTES, (end - start) // 6), peak_load, _OFF_PEAK)


def _slowest_trip_minutes(line: Line) -> int:
    """In the peak, with each leg rounded up."""
    slowest = (
        sum(max([stop.minutes_to_next, *dict(stop.running_times).values()]) for stop in line.stops(direction))
        for direction in line.directions
    )
    return math.ceil(max(slowest)) + len(line.hubs)


def _most_night_posts(line: Line, peak_load: float) -> int:
    """Enough for one to each unit that the peak needs, so that the limit does not bind."""
    departures_an_hour = (1 + PEAK_SLOWDOWN) * peak_load / _POD["capacity"] + 60 / _HEADWAY_MINUTES
    return 10 * math.ceil(departures_an_hour * 2 * _slowest_trip_minutes(line) / 60 / 10)


def _headways(line: Line, start: int, end: int) -> tuple[Headway, ...]:
    """From when units can be anywhere on the line, until they must be on their way home."""
    trip = _slowest_trip_minutes(line)
    first, last = start + 15 * math.ceil(PEAK_SLOWDOWN * trip / 15), end - 5 * math.ceil(trip / 5)
    return (Headway(first, last, float(_HEADWAY_MINUTES), line.name),) if last - first >= _HEADWAY_MINUTES else ()


def _trips(line: Line, start: int, end: int, headway_at: Callable[[int], int]) -> list[LineDeparture]:
    """Up to the last that can end by `end`."""
    minutes, last = [start], end - _slowest_trip_minutes(line)
    while minutes[-1] <= last:
        minutes.append(minutes[-1] + headway_at(minutes[-1]))
    return [
        LineDeparture(direction, 1, len(line.up), float(minute), line.name)
        for direction in line.directions
        for minute in minutes[:-1]
    ]


def _headway_by_peak(peak_headway: int, minute: int) -> int:
    return peak_headway * (1 if any(abs(minute / 60 - hour) < _PEAK_HALF_HOURS for hour in PEAK_HOURS) else 2)


def _todays_trips(line: Line, demand: Sequence[Demand], start: int, end: int) -> list[LineDeparture]:
    """Buses that are a fair rival in a comparison: as frequent as the busiest segment needs in the coming half hour."""
    riders = np.zeros(end)  # by minute of the day
    for row in demand:
        riders[row.start : row.end] = np.maximum(riders[row.start : row.end], row.passengers / (row.end - row.start))

    def headway_at(minute: int) -> int:
        busiest = max(riders[minute : minute + 30].max(), _PLANNED_BUS_LOAD / _HEADWAY_MINUTES)
        return max(1, int(_PLANNED_BUS_LOAD / busiest))

    return _trips(line, start, end, headway_at)
