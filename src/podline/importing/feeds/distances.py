"""The stops and segment lengths of a trip's pattern, from the best source that gives believable ones."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import polars as pl

from podline.importing.feeds.feed import Feed
from podline.importing.feeds.geometry import (
    KM_PER_UNIT,
    UNIT_NAMES,
    USUAL_DETOUR,
    distance_unit,
    km_along_shape,
    km_between,
    plausible,
    straight_km,
)
from podline.importing.feeds.imported_route import Course
from podline.importing.feeds.patterns import Stops
from podline.importing.feeds.running_times import FASTEST_KMH, filled_times
from podline.importing.feeds.trips import FeedTrip
from podline.importing.log import Log
from podline.model.arrays import Floats
from podline.model.errors import InputError

_STRAY_KM = 3.0
"""A stop is misplaced if the way through it is this much longer than the way past it, and too long for the time."""


def read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, Floats]:
    if not wanted or not feed.has("shapes.txt"):
        return {}
    columns = "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence"
    table = feed.table("shapes.txt", columns, keep=pl.col("shape_id").is_in(list(wanted)))
    frame = table.frame.select("shape_id", *(table.numbers(column, signed=True) for column in columns.split()[1:]))
    parts = frame.sort("shape_pt_sequence").partition_by("shape_id")
    return {part[0, 0]: part[:, 1:3].to_numpy() for part in parts if part.height > 1}


def course_of(trip: FeedTrip, stops: Stops, shape: Floats | None, word: str, feed: Feed, log: Log) -> Course:
    points = mended_points(trip, stops, feed, log)
    straight, stated = straight_km(points), np.diff(trip.travelled)
    shaped = np.full_like(straight, np.nan)
    if shape is not None and np.isfinite(points).all():
        shaped = plausible(km_along_shape(points, shape), straight)
    sources = {"the shape": shaped, "straight lines, which are shorter than the road": straight}
    if unit := distance_unit(stated, np.where(np.isnan(shaped), straight * USUAL_DETOUR, shaped)):
        source = f"shape_dist_traveled, in {UNIT_NAMES[unit]} by the coordinates"
        sources = {source: plausible(stated * KM_PER_UNIT[unit], straight)} | sources
    km = np.full_like(straight, np.nan)
    for source, lengths in sources.items():
        taken = np.isnan(km) & np.isfinite(lengths)
        km[taken] = lengths[taken]
        log.count("assumed" if lengths is straight else "read", taken.sum(), "distance", f"of {word} from {source}")
    if np.isnan(km).any():
        stop = trip.stops[int(np.isnan(points[:, 0]).argmax())]
        raise InputError(f"{feed.files['stops.txt']}: stop '{stop}' has no coordinates, so its distance is unknown")
    places = (
        replace(stops.places[stop], number=number, **({} if np.isnan(lat) else {"lat": lat, "lon": lon}))
        for stop, number, (lat, lon) in zip(trip.stops, trip.numbers, points.tolist(), strict=True)
    )
    return Course(tuple(places), km, trip.direction)


def mended_points(trip: FeedTrip, stops: Stops, feed: Feed, log: Log) -> Floats:
    """A stop without coordinates, or where no bus could get to in the time, is put between its neighbours."""
    points = stops.points(trip)
    minutes, straight = filled_times(trip.minutes, np.arange(len(points), dtype=float)), straight_km(points)
    through, past = straight[:-1] + straight[1:], km_between(points[:-2], points[2:])
    reach_km = (minutes[2:] - minutes[:-2] + 1) * FASTEST_KMH / 60
    stray = np.flatnonzero((through > 3 * past + _STRAY_KM) & (through > reach_km)) + 1
    causes = {int(at): f"lies {straight[at - 1]:,.0f} km from the stop before" for at in stray}
    causes |= {int(at): "has no coordinates" for at in np.flatnonzero(np.isnan(points[1:-1, 0])) + 1}
    sound = [at for at in range(len(points)) if at not in causes]
    if np.isnan(points[sound]).any():
        return points
    along = trip.travelled if (np.diff(trip.travelled) > 0).all() else minutes
    for at, cause in causes.items():
        points[at] = [np.interp(along[at], along[sound], points[sound, axis]).round(6) for axis in (0, 1)]
        place = stops.places[trip.stops[at]]
        log.warn(
            f"{feed.files['stops.txt']}, row {place.row}: stop {place.stop_id} ('{place.name}') {cause}, so it was "
            "placed between its neighbours; correct it in the feed"
        )
    return points
