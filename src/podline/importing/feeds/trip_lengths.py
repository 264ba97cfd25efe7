"""Each trip's own km, from the best source that gives a believable figure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from podline.importing.feeds.distances import mended_points, read_shapes
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.geometry import (
    KM_PER_UNIT,
    SAME_PLACE_KM,
    UNIT_NAMES,
    distance_unit,
    km_along_shape,
    km_between,
    plausible,
    straight_km,
)
from podline.importing.feeds.patterns import Stops
from podline.importing.feeds.running_times import ASSUMED_KMH, FASTEST_KMH
from podline.importing.feeds.trips import FeedTrip
from podline.importing.log import Log, counted
from podline.model.arrays import Floats

ROAD_FACTOR = 1.25
"""Road over straight lines from stop to stop, where nothing shows the road."""
STRAIGHT_LINES = f"{ROAD_FACTOR:g} times the straight lines from stop to stop"
_PATTERNS_FOR_UNIT = 30
_FEW_STOPS = 3
"""So few stops say little about the way between them."""


class TripLength(NamedTuple):
    km: float
    source: str
    estimated_km: float = 0.0
    """The part that rests on no distance or shape of the feed."""


class _Road(NamedTuple):
    """What the trips of one pattern, shape and set of stated distances have in common."""

    trip: FeedTrip
    points: Floats
    shape: Floats | None

    def along_shape(self) -> Floats:
        """By segment; NaN where the shape does not tell."""
        straight = straight_km(self.points)
        if self.shape is None or np.isnan(straight).any():
            return np.full_like(straight, np.nan)
        return np.where(straight == 0, 0, plausible(km_along_shape(self.points, self.shape), straight))

    def can_be(self, km: float) -> bool:
        straight = float(np.nansum(straight_km(self.points)))
        by_time = (self.trip.duration + 1) * FASTEST_KMH / 60 if len(self.points) <= _FEW_STOPS else 0
        return km > 0 and 0.9 * straight - 0.1 <= km <= max(2.5 * straight + 2, by_time)


def trip_lengths(
    trips: Sequence[FeedTrip], stops: Stops, feed: Feed, agency_of: Mapping[str, str], log: Log
) -> list[TripLength]:
    """`agency_of` is by route id: the agencies of a joint feed may state their distances in different units."""
    shapes = read_shapes(feed, {trip.shape for trip in trips if trip.shape})
    keys = [(trip.route_id, trip.stops, trip.shape, trip.travelled.tobytes()) for trip in trips]
    mended = Log()
    roads = {
        key: _Road(trip, mended_points(trip, stops, feed, mended), shapes.get(trip.shape or ""))
        for key, trip in dict(zip(keys, trips, strict=True)).items()
    }
    if mended.notes:
        moved = {
            stop
            for road in roads.values()
            for stop, same in zip(road.trip.stops, (road.points == stops.points(road.trip)).all(axis=1), strict=True)
            if not same
        }
        log.warn(mended.notes[0].text + (f" (and {counted(len(moved) - 1, 'other stop')})" if len(moved) > 1 else ""))
    units = {
        agency: _unit([road for road in roads.values() if agency_of[road.trip.route_id] == agency])
        for agency in set(agency_of.values())
    }
    lengths = {key: _length(road, units[agency_of[road.trip.route_id]]) for key, road in roads.items()}

    def ends(trip: FeedTrip) -> tuple[str, str, str]:
        return trip.route_id, trip.stops[0], trip.stops[-1]

    listed_in_full = {
        ends(trip): lengths[key] for key, trip in zip(keys, trips, strict=True) if len(trip.stops) > _FEW_STOPS
    }
    for key, road in roads.items():
        if len(road.trip.stops) == 2 and lengths[key].estimated_km and (full := listed_in_full.get(ends(road.trip))):
            lengths[key] = TripLength(full.km, "a trip of the route that lists the stops between its ends", full.km)
    return [lengths[key] for key in keys]


def _unit(roads: Sequence[_Road]) -> str | None:
    """Of shape_dist_traveled, judged by some patterns from all over the feed."""
    stating = [road for road in roads if np.isfinite(road.trip.travelled).sum() > 1]
    stated, expected = [np.zeros(0)], [np.zeros(0)]
    for road in stating[:: len(stating) // _PATTERNS_FOR_UNIT + 1]:
        shaped, known = road.along_shape(), np.isfinite(road.trip.travelled)
        segment_km = np.where(np.isnan(shaped), ROAD_FACTOR * straight_km(road.points), shaped)
        stated.append(np.diff(road.trip.travelled[known]))
        expected.append(np.diff(np.concatenate([[0], np.cumsum(segment_km)])[known]))
    return distance_unit(np.concatenate(stated), np.concatenate(expected))


def _length(road: _Road, unit: str | None) -> TripLength:
    stated = float(road.trip.travelled[-1] - road.trip.travelled[0])
    if unit and road.can_be(stated * KM_PER_UNIT[unit]):
        return TripLength(stated * KM_PER_UNIT[unit], f"shape_dist_traveled, in {UNIT_NAMES[unit]} by the coordinates")
    shaped = road.along_shape()
    estimated = ROAD_FACTOR * float(np.nansum(straight_km(road.points)[np.isnan(shaped)]))
    km = float(np.nansum(shaped)) + estimated
    if road.shape is not None and (km_between(road.shape[[0, -1]], road.points[[0, -1]]) < SAME_PLACE_KM).all():
        # Stops cannot be placed on a shape that they hardly touch, or that returns to them; its length still holds.
        whole = float(straight_km(road.shape).sum())
        if (estimated or km < whole - 2 * SAME_PLACE_KM) and road.can_be(whole):
            return TripLength(whole, "the shape")
    if km < SAME_PLACE_KM and len(road.points) <= _FEW_STOPS and road.trip.duration > 5:
        km = road.trip.duration * ASSUMED_KMH / 60
        return TripLength(
            km, f"their minutes at {ASSUMED_KMH:g} km/h, since they list no stop away from their ends", km
        )
    return TripLength(km, STRAIGHT_LINES if estimated > km / 2 else "the shape", estimated)
