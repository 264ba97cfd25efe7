"""Counts per stop visit, also GTFS-ride `board_alight.txt` and TIDES `stop_visits`, placed on the line."""

from collections.abc import Sequence

import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.days import is_undated
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs, missing_column
from podline.importing.log import Log
from podline.importing.ridership.files import GivenFile
from podline.importing.ridership.gtfs_ride import capacities, undated_board_alight
from podline.importing.ridership.keys import FILE, settled
from podline.importing.ridership.matching import StopMatch, match_stops, settled_courses, stated_courses, stops_by_trip
from podline.importing.ridership.runs import TRIP_KEY, over_frequencies, with_positions, with_runs
from podline.importing.ridership.tides import CANCELLED
from podline.importing.ridership.tidying import RidershipSheet
from podline.importing.ridership.times import PART, SHARE, or_sample_day, refuse_undated, service_times

_LONGEST_VISIT_MINUTES = 30
_SAME_DEPARTURE_MINUTES = 5


def locate_visits(sheet: RidershipSheet, route: ImportedRoute, inputs: Inputs) -> pl.DataFrame:
    """Rows with their day, course, trip, vehicle, `places` on the course, times and counts."""
    log, table, file = inputs.log, sheet.table, sheet.file
    if "record_use" in table and not any(map(table.filled, ("date", "time", "arrival"))):
        table = undated_board_alight(table, file, route, inputs)
    if not any(map(table.filled, ("time", "arrival", "scheduled"))) and (
        begun := next(filter(table.filled, ("trip_start", "start")), None)
    ):
        table = table.with_column("time", pl.col(begun), table.headers[begun])
        if not table.filled("trip") and (begun == "trip_start" or table.frame[begun].n_unique() < len(table) / 3):
            table = table.with_column("trip", "leaving " + pl.col(begun), table.headers[begun])
    if not any(map(table.filled, ("trip", "time", "arrival", "scheduled"))):
        raise missing_column(table, "the time of each stop visit, nor its trip", "time")
    if table.filled("date"):
        undated = (table.frame["date"].is_null() & (table.frame["record_use"] == "1")).fill_null(False)
        log.count("dropped", undated.sum(), "cancellation", "without a date")
        table = table.where(~undated)
    table, stated = stops_by_trip(table, {"stop": "seq"}, route), stated_courses(table, route, file.course)
    match = match_stops(table, ["stop"], ["seq"], stated, route, inputs)
    frame = table.frame.select(
        ROW, PART, "trip", "vehicle", "direction", table.integers("seq", blank=True), *_times(table, route, inputs),
        *_counts(table, file, inputs), cell=match.columns[0], course=stated,
    )  # fmt: skip
    frame = frame.with_columns(pl.col("on", "off", "load") * table.frame[SHARE])
    log.passengers.read += float(frame["on"].sum())
    if len(route.courses) > 1 and file.course is None:
        frame = _with_courses(frame, table, match)
    frame = drop_elsewhere(with_places(frame, match), table, log)
    frame = frame.select(
        ROW, PART, *TRIP_KEY[:-1], "seq", "places", "minute", "arrival", "planned", "on", "off", "load",
        "arriving", "cancelled",
    )  # fmt: skip
    return frame if sheet.cancelled is None else _with_cancellations(frame, sheet.cancelled, route)


def keyed_visits(
    frame: pl.DataFrame, tables: Sequence[InputTable], route: ImportedRoute, inputs: Inputs
) -> pl.DataFrame:
    """The rows of all files as one row for each `TRIP_KEY` and position."""
    frame = with_runs(with_positions(frame, route).drop("places"), route, inputs.log)
    if not inputs.days_covered:
        _refuse_one_trip_by_several_vehicles(frame, tables)
    key, counts = [*TRIP_KEY, "position"], ["on", "off", "load"]
    if frame.select(pl.struct(key).is_duplicated().any()).item():
        spread = frame.group_by(key).agg(pl.max("minute") - pl.min("minute"), pl.len()).filter(pl.col("len") > 1)
        dated = not any(map(is_undated, frame["day"].unique()))
        one_event = dated and not spread.select(pl.median("minute") > _LONGEST_VISIT_MINUTES).item()
        frame = settled(frame, key, counts, tables, inputs, what="stop visit", one_event=one_event, same=["minute"])
        sums = {name: pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in counts}
        load = sums.pop("load") if inputs.repeated_rows == "mean" else pl.col("load").drop_nulls().last()
        frame = frame.sort("minute", FILE, ROW).group_by(key, maintain_order=True).agg(
            pl.first(FILE, ROW, "arriving"), pl.min("minute", "arrival", "planned"), pl.col("cancelled").all(),
            **sums | {"load": load},
        )  # fmt: skip
    frame = over_frequencies(frame, route, inputs.log)
    last = pl.col("course").replace_strict({course: len(each) - 1 for course, each in enumerate(route.courses)})
    return frame.with_columns(minute=pl.coalesce(pl.when(pl.col("position") == last).then("arrival"), "minute"))


def _refuse_one_trip_by_several_vehicles(frame: pl.DataFrame, tables: Sequence[InputTable]) -> None:
    """Without dates, a trip that several vehicles ran at the same time of day is the same trip on several days."""
    if frame["vehicle"].n_unique() < 2 or not any(map(is_undated, frame["day"].unique())):
        return
    calls = (
        frame.drop_nulls("trip")
        .group_by("day", "course", "trip", "position")
        .agg(vehicles=pl.col("vehicle").n_unique(), spread=pl.max("minute") - pl.min("minute"))
    )
    again = calls.filter(pl.col("vehicles") > 1, pl.col("spread").fill_null(0) < _SAME_DEPARTURE_MINUTES)
    if 2 * again.height > calls.height:
        raise OptionNeededError(
            f"{tables[0].name}: has no dates, but most trips were run by several vehicles. Name the column of dates "
            "with --column date=HEADER, or say how many days the rows cover",
            "--days-covered",
            str(again.select(pl.max("vehicles")).item()),
            complete=False,
        )


def _with_cancellations(frame: pl.DataFrame, cancelled: pl.DataFrame, route: ImportedRoute) -> pl.DataFrame:
    """A visit without counts for each cancelled trip of the timetable, so that it is not taken for uncounted."""
    trips = route.timetable.trips if route.timetable else ()
    courses = {trip: course for course, each in enumerate(trips) for trip in each.ids}
    rows = cancelled.join(frame, on=["day", "trip"], how="anti").with_columns(
        course=pl.col("trip").replace_strict(courses, default=None, return_dtype=pl.Int64),
        places=pl.lit([0], pl.List(pl.Int64)),
        arriving=False,
        cancelled=True,
    )
    return pl.concat([frame, rows.drop_nulls("course")], how="diagonal")


def _times(table: InputTable, route: ImportedRoute, inputs: Inputs) -> list[pl.Series]:
    days, (minute, arrival, planned) = zip(
        *(service_times(table, column, route, inputs) for column in ("time", "arrival", "scheduled")), strict=True
    )
    day = days[0].zip_with(minute.is_not_null(), days[1].zip_with(arrival.is_not_null(), days[2]))
    refuse_undated(table, day, minute, "time")
    if day.has_nulls() and day.null_count() < len(day):
        # A visit without any time is on the day of its neighbours in the trip.
        trips = pl.DataFrame([day, table.frame["trip"]])
        day = trips.select(pl.col("day").forward_fill().backward_fill().over("trip")).to_series()
        table.refuse(day.is_null(), "time", "is empty throughout this trip, so its date is unknown")
    return [
        or_sample_day(table, day),
        minute.fill_null(arrival).alias("minute"),
        arrival,
        planned.alias("planned"),
    ]


def both_doors(table: InputTable, column: str, log: Log) -> pl.Series:
    front, rear = (table.numbers(name, blank=True) for name in (column, f"{column}_2"))
    if table.filled(f"{column}_2"):
        log.note("read", f"{column} are the sum of both door groups")
    return (front + rear).fill_null(front).fill_null(rear)


def _counts(table: InputTable, file: GivenFile, inputs: Inputs) -> list[pl.Series]:
    on, off = (both_doors(table, column, inputs.log) for column in ("boardings", "alightings"))
    load = table.numbers("load", blank=True, signed=True)
    if table.filled("load_percent") and not any(map(table.filled, ("load", "boardings", "alightings"))):
        load = table.numbers("load_percent", blank=True) / 100 * capacities(table, file, inputs)
    elif table.filled("load_percent"):
        inputs.log.note("read", "current_load is a percentage, not a count, and is not used")
    is_ride = "record_use" in table or "load_type" in table or "load_percent" in table
    is_ride |= header_key(table.headers.get("load", "")) == "loadcount"
    arriving = (table.integers("load_type", blank=True) == 0).fill_null(is_ride)
    countless = (table.integers("record_use", blank=True) == 1).fill_null(False)
    inputs.log.count(
        "read", countless.sum(), "row", "with record_use 1, which tell of cancellations and hold no counts"
    )
    cancelled = table.frame["status"].str.to_lowercase().is_in(CANCELLED).fill_null(False)
    cancelled &= countless | ("record_use" not in table) & on.is_null()
    # TIDES says so where a stop's counts were lost, whatever stands in their cells.
    countless |= table.frame["status"].str.to_lowercase().str.starts_with("missing").fill_null(False) & (
        on.fill_null(0) == 0
    )
    counts = [values.set(countless, None).alias(name) for name, values in (("on", on), ("off", off), ("load", load))]
    return [*counts, arriving.alias("arriving"), cancelled.alias("cancelled")]


def _with_courses(frame: pl.DataFrame, table: InputTable, match: StopMatch) -> pl.DataFrame:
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
        missing = missing_column(
            table, "the direction or the trip, which stops served in both directions need", "direction"
        )
        unread = table.unread(table.other_headers) if table.other_headers else pl.DataFrame()
        answers = [("--column", f"direction={cells.name}") for cells in unread if cells.n_unique() == 2]
        raise OptionNeededError(str(missing).removesuffix("."), others=answers, by_trial=True) if answers else missing
    for course in (0, 1):
        here, there = pl.col(f"at_{course}"), pl.col(f"at_{1 - course}")
        onward = (here.shift(-1) > here).fill_null(here > here.shift(1)).over(trip).fill_null(False)
        frame = frame.with_columns((onward | here.is_not_null() & there.is_null()).alias(f"fits_{course}"))
    group = ["direction"] if table.filled("direction") else trip if table.filled("trip") else []
    courses = settled_courses(frame, group)
    if not table.filled("direction") and table.filled("trip"):
        # One id, or one time of leaving, may stand for a trip each way.
        only = [pl.col(f"at_{1 - course}").is_null() & pl.col(f"at_{course}").is_not_null() for course in (0, 1)]
        both_ways = frame.select(((only[0].sum() > 1) & (only[1].sum() > 1)).over(trip)).to_series()
        courses = settled_courses(frame, []).zip_with(both_ways & frame["course"].is_null(), courses)
    return frame.with_columns(courses)


def with_places(frame: pl.DataFrame, match: StopMatch) -> pl.DataFrame:
    """With the positions at which each row's course passes its `cell`; null if it does not."""
    places = pl.DataFrame(
        [(course, text, found) for course, each in enumerate(match.positions) for text, found in each.items() if found],
        schema={"course": pl.Int64, "cell": pl.String, "places": pl.List(pl.Int64)},
        orient="row",
    )
    return frame.join(places, on=["course", "cell"], how="left", maintain_order="left")


def drop_elsewhere(frame: pl.DataFrame, table: InputTable, log: Log) -> pl.DataFrame:
    elsewhere = frame.filter(pl.col("places").is_null()).sort(ROW)
    if elsewhere.height:
        where = f"at stops that are not on the line in their direction ({table.name}, first in row {elsewhere[ROW][0]})"
        log.count("dropped", elsewhere.height, "row", where)
        log.drop(float(elsewhere["on"].sum()), "who boarded at those stops")
    return frame.drop_nulls("places")
