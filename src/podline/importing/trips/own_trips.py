"""The feed's trips as rows of `trips.csv`, each with its own id, block, times and km."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from podline.importing.feeds.feed import Feed
from podline.importing.feeds.geometry import straight_km
from podline.importing.feeds.patterns import Stops
from podline.importing.feeds.running_times import ASSUMED_KMH, filled_times
from podline.importing.feeds.trip_lengths import ROAD_FACTOR, TripLength, trip_lengths
from podline.importing.feeds.trips import FeedTrip
from podline.importing.log import Log, counted
from podline.importing.trips.connections import connections
from podline.importing.trips.service_day import ServiceDay
from podline.model.clock import clock_text
from podline.model.trips.trip_case import Trip

_USUAL_KMH = (3, 110)
_SHORTEST_KM = 0.01


class OwnTrips(NamedTuple):
    trips: list[Trip]
    """In the order of their departures. Their ends are stop ids, since there are no hubs yet."""
    estimated_km_percent: float
    has_guessed_times: bool


def own_trips(service: ServiceDay, feed: Feed, log: Log) -> OwnTrips:
    agency_of = {key: route.agency_id for key, route in service.routes.items()}
    lengths = trip_lengths(service.trips, service.stops, feed, agency_of, log)
    blocks, trips = _block_names(service), []
    for trip, length in zip(service.trips, lengths, strict=True):
        first_second, last_second = _seconds(trip, service)
        start = first_second // 60
        departure = f"@{clock_text(start)}:{first_second % 60:02}" if trip.from_frequencies else ""
        trips.append(
            Trip(
                trip_id=trip.trip_id + departure,
                route=service.routes[trip.route_id].label,
                origin=trip.stops[0],
                destination=trip.stops[-1],
                start=start,
                end=max(last_second // 60, start + 1),
                km=max(round(length.km, 3), _SHORTEST_KM),
                block_id=blocks[trip.block, agency_of[trip.route_id]],
                feed_trip_id=trip.trip_id if trip.from_frequencies else "",
            )
        )
    last_timed = {
        own.trip_id: int(np.nanmax(trip.minutes))
        for own, trip in zip(trips, service.trips, strict=True)
        if not trip.minutes[0] <= trip.minutes[-1]
    }
    how = (
        f"with a blank or backward time at the first or last stop, run there at {ASSUMED_KMH:g} km/h, or faster where "
        "the block's next trip needs it; put the real times in trips.csv"
    )
    log.count("warning" if len(last_timed) > len(trips) / 10 else "assumed", len(last_timed), "trip", how)
    trips = _in_order(_ending_in_time(_in_order(trips), last_timed, service.stops))
    _judge_speeds(trips, log)
    return OwnTrips(trips, _estimated_percent(lengths, log), bool(last_timed))


def _in_order(trips: list[Trip]) -> list[Trip]:
    return sorted(trips, key=lambda trip: (trip.start, trip.end, trip.trip_id))


def _ending_in_time(trips: list[Trip], last_timed: Mapping[str, int], stops: Stops) -> list[Trip]:
    """A guessed end must not break a block: the rest of the trip and the way to the next share the time there is."""
    ends = {}
    for before, after in connections(trips):
        known = last_timed.get(before.trip_id, before.end)
        guessed, available = before.end - known, after.start - known
        way = ROAD_FACTOR * stops.km_apart(before.destination, after.origin) * 60 / ASSUMED_KMH
        if guessed > 0 and 0 <= available < guessed + way:
            ends[before.trip_id] = max(known + int(available * guessed / (guessed + way)), before.start + 1)
    return [replace(trip, end=ends.get(trip.trip_id, trip.end)) for trip in trips]


def _seconds(trip: FeedTrip, service: ServiceDay) -> tuple[int, int]:
    """When it leaves its first stop and reaches its last."""
    minutes = trip.minutes
    if not minutes[0] <= minutes[-1]:
        along_km = np.cumsum(np.nan_to_num(straight_km(service.stops.points(trip))))
        minutes = filled_times(minutes, np.concatenate([[0], along_km]))
    return max(round(minutes[0] * 60), 0), round(minutes[-1] * 60)


def _block_names(service: ServiceDay) -> dict[tuple[str, str], str]:
    """By block id and agency: two agencies of a joint feed may both have a block 1."""
    blocks = {(trip.block, service.routes[trip.route_id].agency_id) for trip in service.trips}
    agencies = Counter(block for block, agency in blocks if agency)
    return {
        (block, agency): f"{block} ({agency})" if block and agency and agencies[block] > 1 else block
        for block, agency in blocks
    }


def _estimated_percent(lengths: Sequence[TripLength], log: Log) -> float:
    estimates = {length.source for length in lengths} - {each.source for each in lengths if not each.estimated_km}
    for source, number in Counter(length.source for length in lengths).most_common():
        km = sum(length.km for length in lengths if length.source == source)
        log.count("assumed" if source in estimates else "read", number, "trip", f"with {km:,.0f} km from {source}")
    total = max(sum(length.km for length in lengths), _SHORTEST_KM)
    percent = min(round(100 * sum(length.estimated_km for length in lengths) / total, 1), 100)
    if percent:
        log.note(
            "warning" if percent >= 10 else "assumed",
            f"{percent:g} % of the trips' km are estimated, since the feed has no distances or shapes for them; "
            "energy and battery sizes rest on these, so put your own in trips.csv",
        )
    return percent


def _judge_speeds(trips: Sequence[Trip], log: Log) -> None:
    # Times in whole minutes may be a minute off either way.
    fast = [trip for trip in trips if 60 * trip.km / (trip.end - trip.start + 1) > _USUAL_KMH[1]]
    slow = [trip for trip in trips if 60 * trip.km < _USUAL_KMH[0] * (trip.end - trip.start - 10)]
    for odd, limit in (fast, f"over {_USUAL_KMH[1]}"), (slow, f"under {_USUAL_KMH[0]}"):
        if odd:
            log.warn(
                f"{counted(len(odd), 'trip')} at {limit} km/h, such as {odd[0].trip_id} of route {odd[0].route}, with "
                f"{odd[0].km:,.1f} km in {counted(odd[0].end - odd[0].start, 'minute')}; correct them in trips.csv"
            )
