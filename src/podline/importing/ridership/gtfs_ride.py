"""What GTFS-ride says, and leaves unsaid, about its own files."""

from datetime import date

import polars as pl

from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable, read_table
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs
from podline.importing.ridership.files import GivenFile
from podline.importing.ridership.unread import rough_numbers
from podline.model.errors import InputError


def ridership_at_stops(table: InputTable, inputs: Inputs) -> InputTable:
    """Of `ridership.txt`, the rows that name a stop. The others are totals of a trip, a route or the agency."""
    if table.headers.get("first_date", "").lower() != "ridership_start_date":
        return table
    if not table.filled("stop"):
        raise InputError(
            f"{table.name}: no row has a stop_id, so it does not say where riders board; --riders-per-day makes an "
            "assumed day from the line's total"
        )
    inputs.log.count("dropped", table.frame["stop"].null_count(), "row", f"of {table.name} without a stop_id")
    table = table.where(pl.col("stop").is_not_null())
    for name in ("boardings", "alightings"):
        # The totals are required, and the optional averages do not say over what they are taken.
        if (header := f"total_{name}") in table.other_headers and not inputs.named(table, name):
            cells = table.unread([header], amounts=True)[header]
            table = table.with_column(name, cells, header) if cells.null_count() < len(cells) else table
    windows = table.frame.select("start", "end").n_unique()
    if table.filled("start") and windows == 1 and (table.frame["first_date"] != table.frame["last_date"]).all():
        inputs.log.note(
            "assumed", f"the times in {table.name} are those at which counting began and ended, so it holds whole days"
        )
        return table.without("start").without("end")
    return table


def undated_board_alight(table: InputTable, file: GivenFile, route: ImportedRoute, inputs: Inputs) -> InputTable:
    """Counts without a service_date. An early draft made them totals over a trip's dates; the standard is silent."""
    timetable = route.timetable
    if timetable is None:
        return table
    today = [timetable.on(course) for course in range(len(route.courses))]
    services = {trip: service for trips in today for trip, service in zip(trips.ids, trips.services, strict=True)}
    known = [trip for trips in timetable.trips for trip in trips.ids]
    elsewhen = (table.frame["trip"].is_in(known) & ~table.frame["trip"].is_in(list(services))).fill_null(False)
    inputs.log.count("dropped", elsewhen.sum(), "row", f"of trips that do not run on {timetable.day}")
    table = table.where(~elsewhen)
    if inputs.days_covered:
        return table
    first, last = _counted_dates(file, inputs)
    days = sorted({timetable.calendar.count_dates(service, first, last) for service in services.values()} - {0, 1})
    riders = rough_numbers(table.frame["boardings" if table.filled("boardings") else "alightings"])
    is_total = days and riders.sum() >= days[0] * table.frame["trip"].n_unique() and (riders % 1 == 0).all()
    if is_total:
        raise OptionNeededError(
            f"{table.name}: has no service_date, and GTFS-ride does not say whether its counts are then of one day or "
            f"totals over the {' or '.join(map(str, days))} dates on which the trips run",
            others=[("--days-covered", str(number)) for number in (1, *days)],
        )
    inputs.log.note("assumed", f"{table.name} has no service_date, so it is taken as one day; see --days-covered")
    return table


def _counted_dates(file: GivenFile, inputs: Inputs) -> tuple[date, date]:
    if "ride_feed_info.txt" not in file.neighbours:
        return date.min, date.max
    columns = ["ride_files", "ride_start_date", "ride_end_date"]
    info = read_table(file.neighbours["ride_feed_info.txt"], columns, inputs.reading)
    first, last = (next(iter(info.dates(name, blank=True)), None) for name in columns[1:])
    return first or date.min, last or date.max


def capacities(table: InputTable, file: GivenFile, inputs: Inputs) -> pl.Series:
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
