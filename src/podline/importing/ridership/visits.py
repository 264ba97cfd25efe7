"""Counts per stop visit, also GTFS-ride `board_alight.txt` and TIDES `stop_visits`, placed on the line."""

from dataclasses import replace
from datetime import date

import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.table import Table, read_table
from podline.importing.columns import Inputs, missing_column
from podline.importing.days import UNDATED
from podline.importing.feeds.route import Route
from podline.importing.log import Log
from podline.importing.ridership.files import GivenFile, refuse_undated, service_times
from podline.importing.ridership.matching import StopMatch, match_stops, on_route, settled_courses, stated_courses
from podline.model.errors import InputError

TRIP_KEY = ("day", "course", "trip", "vehicle", "run")
_COUNTS = ("boardings", "boardings_2", "alightings", "alightings_2", "load", "load_percent")
_CANCELLED = ["1", "2", "canceled", "cancelled"]


def locate_visits(table: Table, file: GivenFile, route: Route, inputs: Inputs) -> pl.DataFrame:
    """Rows of `TRIP_KEY`, position, minute, planned, on, off, load, arriving and cancelled."""
    log, ours = inputs.log, on_route(table, route)
    log.count("dropped", (~ours).sum(), "row", f"of other routes in {table.name}")
    table = _without_repeats(_without_missing_marks(table.where(ours)), log)
    if not table.filled("trip") and not table.filled("time") and not table.filled("arrival"):
        if table.filled("start") or table.filled("period"):
            raise InputError(
                f"{table.name}: has counts per period, but loads need them per stop visit, with its time or trip"
            )
        raise missing_column(table, "the time of each stop visit, nor its trip", "time")
    if table.filled("date"):
        undated = (table.frame["date"].is_null() & (table.frame["record_use"] == "1")).fill_null(False)
        log.count("dropped", undated.sum(), "cancellation", "without a date")
        table = table.where(~undated)
    stated = stated_courses(table, route, file.course)
    match = match_stops(table, ["stop"], ["seq"], stated, route, inputs)
    frame = table.frame.select(
        ROW, "trip", "vehicle", "direction", table.integers("seq", blank=True), *_times(table, route, inputs),
        *_counts(table, file, inputs), cell=match.columns[0], course=stated,
    )  # fmt: skip
    if "record_use" in table and not any(map(table.filled, ("date", "time", "arrival"))):
        frame = _per_service_day(frame, table, file, route, inputs)
    log.passengers.read += float(frame["on"].sum())
    if len(route.courses) > 1 and file.course is None:
        frame = _with_courses(frame, table, match)
    return _with_positions(frame, table, match, route, log)


def _without_missing_marks(table: Table) -> Table:
    """TIDES writes NA or NaN for what was not observed."""
    if header_key(table.headers.get("boardings", "")) != "boarding1" and "performed" not in table.headers.get(
        "trip", ""
    ):
        return table
    columns = pl.col(*_COUNTS, "time", "arrival", "scheduled")
    return replace(table, frame=table.frame.with_columns(columns.replace(["NA", "NaN"], None)))


def _without_repeats(table: Table, log: Log) -> Table:
    if not table.filled("trip") or not (table.filled("time") or table.filled("arrival")):
        return table
    first = table.frame.select(pl.struct(pl.exclude(ROW)).is_first_distinct()).to_series()
    log.count("dropped", (~first).sum(), "row", f"of {table.name} that repeat an earlier one")
    return table.where(first)


def _times(table: Table, route: Route, inputs: Inputs) -> list[pl.Series]:
    leaving = "start" if table.filled("start") and not table.filled("time") else "time"
    days, (minute, arrival, planned) = zip(
        *(service_times(table, column, route, inputs) for column in (leaving, "arrival", "scheduled")), strict=True
    )
    day = days[0].zip_with(minute.is_not_null(), days[1].zip_with(arrival.is_not_null(), days[2]))
    refuse_undated(table, day, minute, leaving)
    if day.has_nulls() and day.null_count() < len(day):
        # A visit without any time is on the day of its neighbours in the trip.
        trips = pl.DataFrame([day, table.frame["trip"]])
        day = trips.select(pl.col("day").forward_fill().backward_fill().over("trip")).to_series()
        table.refuse(day.is_null(), leaving, "is empty throughout this trip, so its date is unknown")
    return [
        day.fill_null(UNDATED).alias("day"),
        minute.fill_null(arrival).alias("minute"),
        arrival,
        planned.alias("planned"),
    ]


def _counts(table: Table, file: GivenFile, inputs: Inputs) -> list[pl.Series]:
    def both_doors(column: str) -> pl.Series:
        front, rear = (table.numbers(name, blank=True) for name in (column, f"{column}_2"))
        if table.filled(f"{column}_2"):
            inputs.log.note("read", f"{column} are the sum of both door groups")
        return (front + rear).fill_null(front).fill_null(rear)

    on, off, load = both_doors("boardings"), both_doors("alightings"), table.numbers("load", blank=True, signed=True)
    if table.filled("load_percent") and not any(map(table.filled, ("load", "boardings", "alightings"))):
        load = table.numbers("load_percent", blank=True) / 100 * _capacities(table, file, inputs)
    elif table.filled("load_percent"):
        inputs.log.note("read", "current_load is a percentage, not a count, and is not used")
    is_ride = "record_use" in table or "load_type" in table or "load_percent" in table
    is_ride |= header_key(table.headers.get("load", "")) == "loadcount"
    arriving = (table.integers("load_type", blank=True) == 0).fill_null(is_ride)
    countless = (table.integers("record_use", blank=True) == 1).fill_null(False)
    inputs.log.count(
        "read", countless.sum(), "row", "with record_use 1, which tell of cancellations and hold no counts"
    )
    cancelled = table.frame["status"].str.to_lowercase().is_in(_CANCELLED).fill_null(False)
    cancelled &= countless | ("record_use" not in table) & on.is_null()
    counts = [values.set(countless, None).alias(name) for name, values in (("on", on), ("off", off), ("load", load))]
    return [*counts, arriving.alias("arriving"), cancelled.alias("cancelled")]


def _capacities(table: Table, file: GivenFile, inputs: Inputs) -> pl.Series:
    if "trip_capacity.txt" not in file.neighbours:
        raise InputError(
            f"{table.name}: current_load is a percentage of the vehicle's capacity; it needs trip_capacity.txt "
            "beside it, or boardings or load_count instead"
        )
    columns = ["trip_id", "service_date", "seated_capacity", "standing_capacity"]
    known = read_table(file.neighbours["trip_capacity.txt"], columns, inputs.reading, required=["seated_capacity"])
    places = known.numbers("seated_capacity", blank=True) + known.numbers("standing_capacity", blank=True).fill_null(0)
    keys = list(zip(known.frame["trip_id"], known.dates("service_date", blank=True), strict=True))
    by_key = {(trip, None): size for (trip, _), size in zip(keys, places, strict=True)} | dict(
        zip(keys, places, strict=True)
    )
    capacity = pl.Series(
        [
            next((by_key[key] for key in ((trip, day), (trip, None), (None, day), (None, None)) if key in by_key), None)
            for trip, day in zip(table.frame["trip"], table.dates("date", blank=True), strict=True)
        ],
        dtype=pl.Float64,
    )
    table.refuse(
        capacity.is_null() & table.frame["load_percent"].is_not_null(), "trip", f"has no capacity in {known.name}"
    )
    inputs.log.note("read", f"current_load is a percentage of the seated and standing places in {known.name}")
    return capacity


def _per_service_day(frame: pl.DataFrame, table: Table, file: GivenFile, route: Route, inputs: Inputs) -> pl.DataFrame:
    """Without dates and times, GTFS-ride counts are totals over all dates on which the trip runs."""
    if route.timetable is None:
        raise InputError(f"{table.name}: has no service_date, so its counts are totals over a calendar; give --gtfs")
    timetable, first, last = route.timetable, date.min, date.max
    if "ride_feed_info.txt" in file.neighbours:
        columns = ["ride_files", "ride_start_date", "ride_end_date"]
        info = read_table(file.neighbours["ride_feed_info.txt"], columns, inputs.reading)
        first, last = (
            next(iter(info.dates(name, blank=True)), None) or end
            for name, end in zip(columns[1:], (first, last), strict=True)
        )
    today = [timetable.on(course) for course in range(len(route.courses))]
    services = {trip: service for trips in today for trip, service in zip(trips.ids, trips.services, strict=True)}
    dates = {
        service: max(timetable.calendar.count_dates(service, first, last), 1) for service in set(services.values())
    }
    running = frame["trip"].is_in(list(services)).fill_null(False)
    inputs.log.count("dropped", (~running).sum(), "row", f"of trips that do not run on {timetable.day}")
    inputs.log.note(
        "assumed",
        f"{table.name} has no service_date, so by GTFS-ride its counts are totals over each trip's dates of service: "
        f"they are divided by {' or '.join(map(str, sorted(set(dates.values()))))}. If they are of one day, add "
        "service_date",
    )
    divisor = pl.col("trip").replace_strict({trip: dates[service] for trip, service in services.items()})
    return frame.filter(running).with_columns(pl.col("on", "off", "load") / divisor)


def _with_courses(frame: pl.DataFrame, table: Table, match: StopMatch) -> pl.DataFrame:
    """A trip belongs to the direction in which its stops come in order."""
    trip = ["day", "trip", "vehicle", "direction"]
    frame = frame.sort(*trip, "seq" if table.filled("seq") and table.filled("trip") else "minute", ROW)
    at = [
        pl.col("cell").replace_strict(
            {text: found[0] for text, found in each.items() if found}, default=None, return_dtype=pl.Int64
        )
        for each in match.positions
    ]
    frame = frame.with_columns(at_0=at[0], at_1=at[1])
    shared = frame.filter(pl.col("course").is_null()).drop_nulls(["at_0", "at_1"])["cell"].n_unique()
    if shared and not any(map(table.filled, trip[1:])):
        raise missing_column(
            table, "the direction or the trip, which stops served in both directions need", "direction"
        )
    for course in (0, 1):
        here, there = pl.col(f"at_{course}"), pl.col(f"at_{1 - course}")
        onward = (here.shift(-1) > here).fill_null(here > here.shift(1)).over(trip).fill_null(False)
        frame = frame.with_columns((onward | here.is_not_null() & there.is_null()).alias(f"fits_{course}"))
    group = ["direction"] if table.filled("direction") else trip if table.filled("trip") else []
    return frame.with_columns(settled_courses(frame, group))


def _with_positions(frame: pl.DataFrame, table: Table, match: StopMatch, route: Route, log: Log) -> pl.DataFrame:
    places = pl.DataFrame(
        [(course, text, found) for course, each in enumerate(match.positions) for text, found in each.items() if found],
        schema={"course": pl.Int64, "cell": pl.String, "places": pl.List(pl.Int64)},
        orient="row",
    )
    frame = frame.join(places, on=["course", "cell"], how="left")
    elsewhere = frame.filter(pl.col("places").is_null()).sort(ROW)
    if elsewhere.height:
        where = f"at stops that are not on the line in their direction ({table.name}, first in row {elsewhere[ROW][0]})"
        log.count("dropped", elsewhere.height, "row", where)
        log.drop(float(elsewhere["on"].sum()), "who boarded at those stops")
    if not table.filled("trip"):
        log.note("assumed", f"{table.name} has no trip ids, so the n-th visit to each stop is of the n-th trip")
    # One trip id may be run several times a day, and one course may pass a stop twice.
    visit, passes = pl.int_range(pl.len()).over(*TRIP_KEY[:-1], "cell"), pl.col("places").list.len()
    frame = frame.drop_nulls("places").sort(pl.coalesce("minute", "planned"), "seq", ROW)
    if table.filled("seq") and table.filled("trip") and frame["minute"].has_nulls():
        frame = frame.sort("seq", maintain_order=True)
    frame = frame.with_columns(run=visit // passes, position=pl.col("places").list.get(visit % passes))
    last = pl.col("course").replace_strict({course: len(each) - 1 for course, each in enumerate(route.courses)})
    minute = pl.coalesce(pl.when(pl.col("position") == last).then("arrival"), "minute").alias("minute")
    return frame.select(*TRIP_KEY, "position", minute, "planned", "on", "off", "load", "arriving", "cancelled")
