"""A plan for a case of trips as a GTFS feed: the trips as they are, each with its new `block_id`."""

from itertools import pairwise
from pathlib import Path

import polars as pl

from podline.formats.trip_feed import TripEnds, TripFeed, some_trips, write_feed
from podline.formats.trip_folder import FEED_FILE
from podline.model.plan import Plan
from podline.model.trips.trip_case import Trip, TripCase


def write_block_feed(case: TripCase, plan: Plan, feed: TripFeed, path: Path) -> list[str]:
    """Returns notes on where the feed's times and the plan's disagree."""
    blocks = pl.col("trip_id").replace_strict(block_ids(plan), return_dtype=pl.String)
    write_feed(feed.tables | {"trips.txt": feed.tables["trips.txt"].with_columns(block_id=blocks)}, path)
    notes = []
    moved = [trip.trip_id for trip in case.trips if trip.trip_id in feed.ends and _moved(trip, feed.ends[trip.trip_id])]
    if moved:
        notes.append(f"the case has other times than {FEED_FILE} for {some_trips(moved)}; the feeds keep the latter")
    runs = ([each.trip for each in duty.activities if each.trip and each.trip in feed.ends] for duty in plan.units)
    overlapping = [
        late
        for trips in runs
        for early, late in pairwise(trips)
        if feed.ends[late].departure < feed.ends[early].arrival
    ]
    if overlapping:
        notes.append(
            f"by the feed's times, which have seconds, the trip before has not ended when {some_trips(overlapping)} "
            "begins, and a validator will say so; a layover of at least a minute prevents that"
        )
    return notes


def _moved(trip: Trip, ends: TripEnds) -> bool:
    return (trip.start, trip.end) != (ends.departure // 60, max(ends.departure // 60 + 1, ends.arrival // 60))


def block_ids(plan: Plan) -> dict[str, str]:
    """By trip: the number of its duty, from 1."""
    return {
        activity.trip: str(number)
        for number, duty in enumerate(plan.units, 1)
        for activity in duty.activities
        if activity.trip is not None
    }
