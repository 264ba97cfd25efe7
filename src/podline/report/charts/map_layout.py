"""Where the map draws things: places from coordinates or from distances, and room for the labels."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from podline.model.arrays import Flags, Floats
from podline.model.case import Case
from podline.model.line import Stop

KM_PER_DEGREE = 111.2
_SHORTEST_KM = 0.05
_MAJORIZATION_ROUNDS = 200


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def overlap(self, other: "Box") -> float:
        across = min(self.left + self.width, other.left + other.width) - max(self.left, other.left)
        down = min(self.top + self.height, other.top + other.height) - max(self.top, other.top)
        return max(0.0, across) * max(0.0, down)


def projected(stops: Sequence[Stop]) -> dict[Stop, complex]:
    """Each stop that has coordinates, as km east + i · km north of the first. Good for a city, anywhere on earth."""
    located = [(stop, stop.lat, stop.lon) for stop in stops if stop.lat is not None and stop.lon is not None]
    if not located:
        return {}
    _, first_lat, first_lon = located[0]
    shrink = math.cos(math.radians(first_lat))
    return {
        stop: KM_PER_DEGREE * complex(shrink * ((lon - first_lon + 180) % 360 - 180), lat - first_lat)
        for stop, lat, lon in located
    }


def hub_positions(case: Case, stops: Mapping[Stop, complex]) -> dict[str, complex]:
    """In km. A hub lies amid its located stops; any other where its distances by road fit best."""
    at_hub: dict[str, list[complex]] = defaultdict(list)
    for stop, place in stops.items():
        if stop.hub:
            at_hub[stop.hub].append(place)
    km = _distances(case)
    starts, free = [_classical_scaling(km)], np.array([hub not in at_hub for hub in case.hubs])
    if at_hub:
        known = np.array([np.mean(at_hub[hub]) if hub in at_hub else 0j for hub in case.hubs])
        # A garage fits on either side of a line nearly as well, so several sides are tried.
        turned = (1j**side * (starts[0] + km.mean()) for side in range(4))
        starts = [np.where(free, known[~free].mean() + start, known) for start in turned]
    _, places = min((_majorized(start, free, km) for start in starts), key=lambda fit: fit[0])
    return dict(zip(case.hubs, places.tolist(), strict=True))


def _majorized(places: np.ndarray, free: Flags, km: Floats) -> tuple[float, np.ndarray]:
    """Stress majorization, one free hub at a time; returns the stress that is left, and the places."""
    weights = np.divide(1, km**2, out=np.zeros_like(km), where=km > 0)
    for _ in range(_MAJORIZATION_ROUNDS if len(km) > 1 else 0):
        for hub in np.flatnonzero(free):
            wanted = places + km[hub] * np.exp(1j * np.angle(places[hub] - places))
            places[hub] = weights[hub] @ wanted / weights[hub].sum()
    return float((weights * (abs(places[:, None] - places) - km) ** 2).sum()), places


def label_box(at: complex, size: tuple[float, float], taken: Sequence[Box], frame: Box, ink: Floats) -> Box:
    """The place round a point that covers least of other labels, of the `ink` (x, y rows) and of the outside."""
    width, height = size

    def harm(box: Box) -> float:
        inside = (abs(ink - (box.left + width / 2, box.top + height / 2)) < (width / 2 + 4, height / 2 + 4)).all(axis=1)
        outside = width * height - box.overlap(frame)
        return float(3 * sum(map(box.overlap, taken)) + 2 * outside + 20 * inside.sum())

    sides = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))
    boxes = (
        Box(at.real + x * (clear + width / 2) - width / 2, at.imag + y * (clear + height / 2) - height / 2, *size)
        for x, y in sides
        for clear in [8 if x and y else 13]
    )
    return min(boxes, key=lambda box: round(harm(box)))


def _distances(case: Case) -> Floats:
    """Between all hubs, along legs and links. Parts that nothing joins are set well apart."""
    index = {hub: position for position, hub in enumerate(case.hubs)}
    direct = np.full((len(index), len(index)), np.inf)
    edges = [(leg.origin, leg.destination, leg.km) for leg in case.legs] + [link[:3] for link in case.links]
    for origin, destination, km in edges:
        cell = index[origin], index[destination]
        direct[cell] = min(direct[cell], max(km, _SHORTEST_KM))
    km_between = shortest_path(direct, directed=False)
    joined = np.isfinite(km_between)
    return np.asarray(np.where(joined, km_between, max(1.0, km_between[joined].max())))


def _classical_scaling(km: Floats) -> np.ndarray:
    """A first layout with its longest extent from left to right. A small twist keeps equal hubs from coinciding."""
    squares = km**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    axes = np.pad(vectors * np.sqrt(np.maximum(values, 0)), ((0, 0), (1, 0)))
    across, up = axes[:, -1], axes[:, -2]
    twist = 0.02 * km.mean() * np.exp(2.4j * np.arange(len(km)))
    return np.asarray((across if across[0] <= 0 else -across) + 1j * up + twist)
