"""The riders of one route, from the ridership files."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from podline.formats.table import InputTable
from podline.importing.days import DaySelection, choose_days
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs
from podline.importing.log import Log
from podline.importing.ridership.count_doubts import judge_counts
from podline.importing.ridership.counts import Counts
from podline.importing.ridership.files import GivenFile, Ridership
from podline.importing.ridership.journeys import ObservedJourneys, keyed_journeys, locate_journeys
from podline.importing.ridership.judging import judge_order
from podline.importing.ridership.keys import FILE
from podline.importing.ridership.matching import NoRowsError, names_feed_trips, on_route
from podline.importing.ridership.one_day import count_header, for_one_day, is_mean
from podline.importing.ridership.shapes import Shape, decide
from podline.importing.ridership.tidying import RidershipSheet, chosen_rows, read_sheet
from podline.importing.ridership.times import PART, with_period_bounds
from podline.importing.ridership.totals import Totals, keyed_totals, locate_totals
from podline.importing.ridership.visits import keyed_visits, locate_visits
from podline.model.errors import InputError


def read_sheets(files: Sequence[GivenFile], routes: Sequence[ImportedRoute], inputs: Inputs) -> list[RidershipSheet]:
    for position, file in enumerate(files):
        if file in files[:position]:
            raise InputError(f"--ridership: {file.source} is given twice")
    sheets = [read_sheet(file, routes[0].known_stops, inputs) for file in files]
    tables = chosen_rows([sheet.table for sheet in sheets], inputs)
    return [replace(sheet, table=table) for sheet, table in zip(sheets, tables, strict=True)]


def rows_of(table: InputTable, file: GivenFile, route: ImportedRoute, alone: bool, log: Log) -> InputTable | None:
    """The route's rows of a table, if it has any. `alone` says that there is no other line or file to have them."""
    if file.line is not None:
        if not route.is_called(file.line):
            return None
        if table.frame["route"].n_unique() == 1:
            table = table.without("route")
    try:
        rows = on_route(table, route, log)
    except NoRowsError as error:
        if alone:
            raise
        log.note("dropped", str(error).partition(". ")[0])
        return None
    return rows if len(rows) else None


def refuse_unassigned(table: InputTable, file: GivenFile, routes: Sequence[ImportedRoute]) -> None:
    several = len({route.names for route in routes}) > 1
    if several and file.line is None and not table.filled("route") and not names_feed_trips(table, routes[0]):
        raise InputError(
            f"{table.name}: no column says which line a row is of; name one with --column route=HEADER, or give a "
            f"file for each line, as in {routes[0].label}={file.source}"
        )


def _untimed_trips_added(table: InputTable, route: ImportedRoute, log: Log) -> InputTable:
    """Counted trips that neither the file nor the timetable gives a time are parts of their period's total."""
    timed = any(map(table.filled, ("time", "arrival", "scheduled", "trip_start", "start")))
    counted = table.filled("boardings") and "trip" not in count_header(table).lower() and not table.filled("trips")
    if timed or not counted or not table.filled("trip") or names_feed_trips(table, route):
        return table
    log.note(
        "warning" if route.timetable else "assumed",
        f"the trips in {table.name} have no times and are in no timetable, so they are added up as if no other ran; "
        "--column time=HEADER names a column of times",
    )
    frame = table.frame.with_columns(pl.col(PART) + pl.col("trip").fill_null(""))
    return replace(table, frame=frame).without("trip").without("vehicle")


def route_riders(
    sheets: list[RidershipSheet], route: ImportedRoute, alone: bool, asked: DaySelection | None, inputs: Inputs
) -> Ridership | None:
    """None if no file has a row of the route."""
    frames, tables, families = [], list[InputTable](), set()
    ours = [(sheet, rows) for sheet in sheets if (rows := rows_of(sheet.table, sheet.file, route, alone, inputs.log))]
    for (sheet, _), rows in zip(ours, for_one_day([rows for _, rows in ours], route, asked, inputs), strict=True):
        if not len(rows):
            continue
        shape, table = decide(with_period_bounds(_untimed_trips_added(rows, route, inputs.log), inputs), route, inputs)
        judge_counts(table, is_mean(table), inputs)
        families.add(family := shape.family)
        if len(families) > 1:
            raise InputError(
                "--ridership: give journeys or counts, not both, and counts of visits or totals, not both, "
                "which would count each rider twice"
            )
        if family is Shape.JOURNEYS:
            frame = locate_journeys(table, shape, sheet.file, route, inputs)
        elif family is Shape.VISITS:
            frame = locate_visits(replace(sheet, table=table), route, inputs)
        else:
            frame = locate_totals(table, sheet.file, route, inputs)
        frames.append(frame.with_columns(pl.lit(len(tables), pl.Int16).alias(FILE)))
        tables.append(table)
    if not frames:
        return None
    frame = pl.concat(frames, how="vertical_relaxed")
    if family is Shape.JOURNEYS:
        frame, weight = keyed_journeys(frame, tables, inputs), pl.sum("passengers")
        active = weight
    else:
        frame = (
            keyed_visits(frame, tables, route, inputs)
            if family is Shape.VISITS
            else keyed_totals(frame, tables, inputs)
        )
        judge_order(frame, route, tables[0].name, inputs.log)
        weight, active = pl.sum("on"), pl.sum_horizontal("on", "off", pl.col("load").clip(0)).sum()
    totals = {day: people for day, people, busy in frame.group_by("day").agg(weight, busy=active > 0).rows() if busy}
    days = choose_days(
        totals,
        set(frame["day"].unique()) - totals.keys(),
        asked,
        DaySelection.like(route.timetable.day if route.timetable else None),
        inputs.log,
        fragments=family is not Shape.VISITS or not route.timetable,
    )
    if family is Shape.VISITS:
        return Counts(frame, days, route, [table.name for table in tables], inputs)
    return (ObservedJourneys if family is Shape.JOURNEYS else Totals)(frame, days, route, inputs)
