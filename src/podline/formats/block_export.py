"""A plan for a case of trips as a GTFS feed: the trips as they are, each with its new `block_id`."""

from itertools import pairwise
from pathlib import Path

import polars as pl

from podline.formats.trip_feed import TripFeed, some_trips, write_feed
from podline.model.plan import Plan


def write_block_feed(plan: Plan, feed: TripFeed, path: Path) -> list[str]:
    """Returns a note if the feed's seconds make trips of one block overlap."""
    blocks = pl.col("trip_id").replace_strict(block_ids(plan), return_dtype=pl.String)
    write_feed(feed.tables | {"trips.txt": feed.tables["trips.txt"].with_columns(block_id=blocks)}, path)
    runs = ([each.trip for each in duty.activities if each.trip and each.trip in feed.ends] for duty in plan.units)
    overlapping = [
        late
        for trips in runs
        for early, late in pairwise(trips)
        if feed.ends[late].departure < feed.ends[early].arrival
    ]
    if not overlapping:
        return []
    return [
        f"by the feed's times, which have seconds, the trip before has not ended when {some_trips(overlapping)} "
        "begins, and a validator will say so; a layover of at least a minute prevents that"
    ]


def block_ids(plan: Plan) -> dict[str, str]:
    """By trip: the number of its duty, from 1."""
    return {
        activity.trip: str(number)
        for number, duty in enumerate(plan.units, 1)
        for activity in duty.activities
        if activity.trip is not None
    }
