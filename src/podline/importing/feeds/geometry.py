"""Distances on the ground, from coordinates, shapes and figures in an unknown unit."""

import re

import numpy as np

from podline.model.arrays import Floats
from podline.model.errors import InputError

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344}
UNIT_NAMES = {"m": "metres", "km": "km", "ft": "feet", "mi": "miles"}
USUAL_DETOUR = 1.2
"""Road over straight line, between neighbouring stops."""
SAME_PLACE_KM = 0.5
FAR_ENDS_KM = 1.0
"""Ends of two directions that lie further apart are hardly one terminus."""
FAR_GARAGE_KM = 50
"""A garage that lies further from every terminus was most likely mistyped."""
_OFF_SHAPE_KM = 0.3
_COORDINATES = re.compile(r"\s*([+-]?\d+(?:\.\d+)?)\s*[,; ]\s*([+-]?\d+(?:\.\d+)?)\s*")


def garage_point(text: str) -> tuple[float, float] | None:
    """The latitude and longitude that `--garage` gives; None if it names a stop."""
    if not (match := _COORDINATES.fullmatch(text)):
        return None
    if abs(float(match[1])) > 90 or abs(float(match[2])) > 180:
        raise InputError(f"--garage {text}: give the latitude first and then the longitude, in degrees")
    return float(match[1]), float(match[2])


def km_between(first: Floats, second: Floats) -> Floats:
    """Great-circle distance between points given as [..., (latitude, longitude)]."""
    one, two = np.radians(first), np.radians(second)
    half = np.sin((two - one) / 2) ** 2
    chord = half[..., 0] + np.cos(one[..., 0]) * np.cos(two[..., 0]) * half[..., 1]
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1))))


def straight_km(points: Floats) -> Floats:
    return km_between(points[:-1], points[1:])


def distance_unit(lengths: Floats, expected_km: Floats) -> str | None:
    """The unit in which the lengths come nearest to what is expected, if any comes near."""
    usable = (lengths > 0) & (expected_km > 0)
    if not usable.any():
        return None
    km_per_unit = np.median(expected_km[usable] / lengths[usable])
    misfit, unit = min((abs(np.log(km_per_unit / size)), unit) for unit, size in KM_PER_UNIT.items())
    return unit if misfit < np.log(2.5) else None


def km_along_shape(stops: Floats, shape: Floats) -> Floats:
    """The length of shape between each stop and the next; NaN beside a stop that is not on it.

    Stops are put on the shape's edges in order, with the least total offset, so that a road driven twice is told
    apart: total[i, e] = offset[i, e] + the least total[i − 1, f] over f ≤ e.
    """
    scale = np.radians(EARTH_RADIUS_KM) * np.array([1, np.cos(np.radians(shape[0, 0]))])
    corners, places = (((points - shape[0] + 180) % 360 - 180) * scale for points in (shape, stops))
    edges, edge_km = np.diff(corners, axis=0), straight_km(shape)
    relative = places[:, None] - corners[:-1]
    share = np.clip((relative * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), 1e-12), 0, 1)
    offset = np.linalg.norm(relative - share[..., None] * edges, axis=2)
    total = offset.copy()
    for stop in range(1, len(stops)):
        # Two stops may share an edge only in its direction; going back along it counts as being off it.
        same = total[stop - 1] + np.maximum(share[stop - 1] - share[stop], 0) * edge_km
        total[stop] += np.minimum(same, np.concatenate([[np.inf], np.minimum.accumulate(total[stop - 1])[:-1]]))
    chosen = [int(total[-1].argmin())]
    for stop in range(len(stops) - 2, -1, -1):
        edge, before = chosen[-1], total[stop, : chosen[-1] + 1].copy()
        before[edge] += max(share[stop, edge] - share[stop + 1, edge], 0) * edge_km[edge]
        chosen.append(int(before.argmin()))
    index = np.arange(len(stops)), np.array(chosen[::-1])
    along = np.concatenate([[0], np.cumsum(edge_km)])[index[1]] + share[index] * edge_km[index[1]]
    return np.diff(np.where(offset[index] <= _OFF_SHAPE_KM, along, np.nan))


def plausible(km: Floats, straight: Floats) -> Floats:
    """NaN for a length that no road between the two stops can have."""
    return np.where(
        (km > 0.7 * straight - 0.02) & (km > 0) & ~(km > 10 * straight + 10) | np.isnan(straight), km, np.nan
    )
