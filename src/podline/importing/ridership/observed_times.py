"""Tables of running times by segment and time of day."""

import numpy as np
import polars as pl

from podline.formats.table import InputTable
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.feeds.running_times import Timings
from podline.importing.known_columns import Inputs, missing_column
from podline.importing.ridership.files import GivenFile
from podline.importing.ridership.matching import match_stops, stated_courses
from podline.importing.ridership.times import service_times

_MOST_PERIODS = 200


def table_timings(table: InputTable, file: GivenFile, route: ImportedRoute, inputs: Inputs) -> list[Timings]:
    """By course. A segment is named by the stop at which it starts."""
    if "minutes" not in table:
        raise missing_column(table, "the running time in minutes", "minutes")
    courses = stated_courses(table, route, file.course)
    match = match_stops(table, ["stop"], ["seq"], courses, route, inputs, segments=True)
    if not table.filled("start"):
        inputs.log.note("assumed", f"{table.name} has no times of day; --column start=HEADER names them")
    start = service_times(table, "start", route, inputs)[1].fill_null(0).floor()
    # Many distinct starts are single observations rather than periods.
    start = start // 60 * 60 if start.n_unique() > _MOST_PERIODS else start
    minutes = table.numbers("minutes", blank=True, signed=True)
    segments = [
        table.frame[match.columns[0]].replace_strict(
            {text: found[0] for text, found in positions.items() if found and found[0] < len(course) - 1},
            default=None,
            return_dtype=pl.Int64,
        )
        for course, positions in zip(route.courses, match.positions, strict=True)
    ]
    twice = courses.is_null() & segments[0].is_not_null() & segments[-1].is_not_null()
    table.refuse(
        twice & (len(segments) > 1), match.columns[0], "is served in both directions, so the row needs a direction"
    )
    timings = []
    for course, segment in enumerate(segments):
        rows = pl.DataFrame([segment, start, minutes]).filter((courses == course).fill_null(True)).drop_nulls()
        index, period, taken = (column.to_numpy() for column in rows)
        timings.append(Timings(table.name, True, index.astype(np.int64), period, taken))
    unused = len(table) - sum(len(each.minutes) for each in timings)
    inputs.log.count("dropped", unused, "row", f"of {table.name} without a time, or of no segment of the line")
    return timings
