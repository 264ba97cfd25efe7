"""Deciding what one row of a ridership file is."""

import re
from enum import Enum

import numpy as np
import polars as pl

from podline.formats.headers import header_key
from podline.formats.table import InputTable
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import COUNTS, Inputs, missing_column
from podline.importing.ridership.count_columns import (
    count_candidates,
    which_counts,
)
from podline.importing.ridership.count_doubts import judge_estimates
from podline.importing.ridership.unread_questions import (
    refuse_unread_destination,
    refuse_unread_quantity,
    refuse_unread_stops,
    refuse_unread_times,
)

ROW_CHOICES = ("visits", "totals")
_VAGUE_HEADERS = ("count", "trips", "totaltrips", "total", "volume", "flow")
"""At a stop these may count buses or samples, so they are riders only if no other column can be."""
_TAP_WORDS = "tap|card|transaction|fare|ticket|boardingtime|boardtime"


class Shape(Enum):
    JOURNEYS = "a journey, or several that start together"
    TAPS = "a boarding, without the stop at which the rider got off"
    FLOWS = "the total of the journeys between two stops over a period"
    VISITS = "one visit of a vehicle to a stop"
    TOTALS = "the total at a stop over a period"

    @property
    def family(self) -> "Shape":
        """Files of one family can be used together."""
        return Shape.JOURNEYS if self in (Shape.TAPS, Shape.FLOWS) else self


def decide(table: InputTable, route: ImportedRoute, inputs: Inputs) -> tuple[Shape, InputTable]:
    """The shape, and the table with its columns under the names that this shape uses."""
    refuse_unread_stops(table, route.known_stops)
    refuse_unread_times(table, route, inputs)
    has_origin = table.filled("from") or table.filled("from_seq")
    if has_origin and (table.filled("to") or table.filled("to_seq")):
        if not table.filled("passengers") and table.filled("boardings"):
            table = table.with_column("passengers", pl.col("boardings"), table.headers["boardings"])
        shape = Shape.FLOWS if _are_periods(table, inputs, journeys=True) else Shape.JOURNEYS
    else:
        shape, table = _at_stops(table, inputs)
    if shape.family is Shape.JOURNEYS and "passengers" not in table:
        refuse_unread_quantity(table, inputs)
    meaning = shape.value
    if shape in (Shape.FLOWS, Shape.TOTALS) and not (table.filled("time") or table.filled("start")):
        meaning = meaning.replace("a period", "a day")
    inputs.log.note("read", f"a row of {table.name} is {meaning}")
    return shape, table


def _at_stops(table: InputTable, inputs: Inputs) -> tuple[Shape, InputTable]:
    has_origin = table.filled("from") or table.filled("from_seq")
    if not any(column in table for column in COUNTS):
        headers = " ".join(map(header_key, (*table.headers.values(), *table.other_headers)))
        tapped = table.filled("time") and (has_origin or bool(re.search(_TAP_WORDS, headers)))
        if tapped and not (table.filled("passengers") and _are_periods(table, inputs, journeys=True)):
            refuse_unread_destination(table, inputs)
            return Shape.TAPS, table if has_origin else _renamed(table, {"stop": "from", "seq": "from_seq"})
        is_vague = header_key(table.headers.get("passengers", "")) in _VAGUE_HEADERS
        if is_vague and not inputs.named(table, "passengers") and count_candidates(table):
            table = table.as_unread("passengers")
        if table.filled("passengers"):
            header = table.headers["passengers"]
            inputs.log.note("assumed", f"{header} in {table.name} counts those who board")
            if is_vague and not inputs.named(table, "passengers"):
                inputs.log.warn(
                    f"{header} in {table.name} is read as boardings, but may count buses, or boardings and alightings "
                    f"together; --column boardings={header} confirms it"
                )
            table = _renamed(table, {"passengers": "boardings"})
        elif question := which_counts(table):
            raise question
        elif has_origin:
            raise missing_column(table, "the alighting stop, nor the time of boarding", "to")
        else:
            what = "counts (boardings, alightings or load) or journeys (from and to)"
            raise missing_column(table, what, "boardings")
    judge_estimates(table, inputs)
    if has_origin and not table.filled("stop"):
        table = _renamed(table, {"from": "stop", "from_seq": "seq"})
    return Shape.TOTALS if _are_periods(table, inputs, journeys=False) else Shape.VISITS, table


def _renamed(table: InputTable, names: dict[str, str]) -> InputTable:
    for old, new in names.items():
        if old in table:
            table = table.with_column(new, pl.col(old), table.headers[old]).without(old)
    return table


def _are_periods(table: InputTable, inputs: Inputs, *, journeys: bool) -> bool:
    if inputs.rows:
        return inputs.rows == "totals"
    hourly = "hour" in header_key(table.headers.get("start", "")) or "period" in table
    if not journeys and any(map(table.filled, ("trip", "trip_start", "arrival", "scheduled"))):
        return False
    if not table.filled("time"):
        if journeys:
            has_own_time = table.filled("trip") or table.frame["date"].head(50).str.contains(":").any()
            return (
                (hourly or table.filled("passengers"))
                if table.filled("start")
                else table.filled("passengers") and not has_own_time
            )
        if not table.filled("start") or hourly or table.filled("end"):
            return True
    if table.filled("trip") or table.filled("vehicle"):
        return False
    # No bus is at every stop on the quarter hour.
    column, stop = "time" if table.filled("time") else "start", "from" if table.filled("from") else "stop"
    for rows in (table.where(pl.int_range(pl.len()) < 200) if len(table) > 200 else table, table):
        if rows.frame[column].head(200).str.contains(r":\d[1-46-9]").any():
            return False
    minutes = table.moments(column)[1].drop_nulls().unique().to_numpy()
    if not len(minutes) or (minutes % 5).any():
        return False
    grid = int(np.gcd.reduce([60, *minutes.astype(int)]))
    stops = table.frame[stop if table.filled(stop) else "from_seq" if table.filled("from_seq") else "seq"]
    if journeys:
        periodic = grid >= 15 and len(minutes) >= (2 if grid == 60 else 4) and stops.n_unique() > 1
    else:
        at_once = table.frame.select(stops.alias("at"), column).unique().height / len(minutes)
        periodic = stops.n_unique() > 2 and at_once >= (2 if grid >= 15 else 0.8 * stops.n_unique())
    if periodic:
        inputs.log.note(
            "assumed" if journeys or column == "start" else "warning",
            f"every time in {table.name} is a multiple of {grid} minutes and no row names a trip, so each is taken as "
            "the start of a period; if they are the times of single buses, say --rows visits",
        )
    return periodic
