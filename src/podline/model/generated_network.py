"""The map of a generated network: lines that fan out from one station, a loop among them, and a garage."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from podline.model.errors import InputError
from podline.model.generator import coordinates_of, day_of, generate_line, place_names, refuse_arguments, spacing_km
from podline.model.limits import MAX_HUBS, MAX_LINES, MAX_STOPS
from podline.model.line import Line, Link, Stop

STATION, GARAGE = "Central Station", "Garage"
_GARAGE_PLACE = -1.5 - 1j
_DETOUR = 1.3  # road distance over straight line
_EMPTY_KM_PER_MINUTE = 0.6
_LOOP_EVERY = 6
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # spreads any number of lines evenly
_QUARTERS = ("", "North ", "South ", "East ", "West ", "Old ", "New ")

Places = NDArray[np.complex128]
"""Km east, and as the imaginary part km north, of the station."""


class Layout(NamedTuple):
    lines: tuple[Line, ...]
    randoms: tuple[np.random.Generator, ...]
    """One for each line, so that what is drawn for a line does not depend on the others."""
    links: tuple[Link, ...]
    start: int
    end: int
    """Of the service, in minutes of the day."""
    pull_minutes: int
    """Enough to get between the garage and the end of any line."""


def generate_layout(lines: int, stops: int, hours: float, sites: int, seed: int, peak_load: float = 1.0) -> Layout:
    refuse_arguments(stops, hours, sites, seed, peak_load)
    if not 1 <= lines <= MAX_LINES:
        raise InputError(f"lines must be from 1 to {MAX_LINES}, not {lines}")
    if 2 * lines * stops > MAX_STOPS or lines * (sites + 1) + 2 > MAX_HUBS:
        limits = f"the limits of {MAX_STOPS:,} stops and {MAX_HUBS} hubs"
        raise InputError(f"{lines} lines of {stops} stops each way and {sites} sites do not fit in {limits}")
    farthest_km = 1.3 * (stops - 1) * spacing_km(stops) + abs(_GARAGE_PLACE)
    pull_minutes = 15 * math.ceil(_DETOUR * farthest_km / _EMPTY_KM_PER_MINUTE / 15)
    start, end = day_of(hours)
    start, end = max(start, pull_minutes), max(start, pull_minutes) + end - start
    shuffled = np.random.default_rng(seed).permutation(place_names()).tolist()
    names = [quarter + name for quarter in _QUARTERS for name in shuffled]
    randoms = tuple(np.random.default_rng([seed, number]) for number in range(lines))
    made, links = [], [_link(STATION, 0)]
    for number, random in enumerate(randoms):
        line, is_loop = generate_line(random, stops, sites, start, end), number % _LOOP_EVERY == 1
        places = _places(random, line, is_loop) * np.exp(1j * _GOLDEN_ANGLE * number)
        own = [STATION, *names[number * stops : (number + 1) * stops - 1]]
        own[-1] = STATION if is_loop else own[-1]
        up = _placed(line.up, str(number + 1), own, places)
        made.append(Line(up, () if is_loop else _placed(line.down, str(number + 1), own[::-1], places[::-1])))
        links += [] if is_loop else [_link(own[-1], places[-1])]
    return Layout(tuple(made), randoms, tuple(links), start, end, pull_minutes)


def _places(random: np.random.Generator, line: Line, is_loop: bool) -> Places:
    """Those of the stops of `up`."""
    km = np.array([stop.km_to_next for stop in line.up[:-1]])
    if is_loop:
        return np.asarray(km.sum() / math.tau * (1 - np.exp(1j * math.tau * np.append(0, np.cumsum(km)) / km.sum())))
    return np.append(0, np.cumsum(km * np.exp(1j * np.cumsum(random.normal(0, 0.1, len(km))))))


def _placed(stops: tuple[Stop, ...], line: str, names: list[str], places: Places) -> tuple[Stop, ...]:
    return tuple(
        replace(stop, line=line, name=name, hub=name if stop.hub else None, lat=lat, lon=lon)
        for stop, name, (lat, lon) in zip(stops, names, map(coordinates_of, places.real, places.imag), strict=True)
    )


def _link(hub: str, place: complex) -> Link:
    km = round(_DETOUR * float(abs(place - _GARAGE_PLACE)), 1)
    return Link(GARAGE, hub, km, float(math.ceil(km / _EMPTY_KM_PER_MINUTE)))
