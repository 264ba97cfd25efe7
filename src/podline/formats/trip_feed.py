"""The trips of a case as GTFS tables: the agency's own rows where the case keeps them, or else rows made from it."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from podline.formats.atomic import replacing
from podline.formats.gtfs_export import BUS_ROUTE_TYPE, Row, daily_service_files, one_line, route_names
from podline.formats.sources import Reading, Source, archive_members, text_blocks
from podline.formats.trip_folder import FEED_FILE
from podline.model.errors import InputError
from podline.model.trips.trip_case import Trip, TripCase

_NEEDED_COLUMNS = {
    "trips.txt": ("trip_id", "route_id", "service_id"),
    "stop_times.txt": ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
    "stops.txt": ("stop_id",),
    "routes.txt": ("route_id",),
}
_TIMES = ("arrival_time", "departure_time")
_TIME = r"(\d+):(\d\d)(?::(\d\d))?"


class NoFeedError(Exception):
    """Says why a feed cannot be written. The rest of a report does not depend on it."""


class TripEnds(NamedTuple):
    """A trip as the feed has it. Times are in seconds."""

    service_id: str
    first_stop: str
    last_stop: str
    start: int
    end: int
    """Both include any wait at the first and the last stop."""
    departure: int
    arrival: int


@dataclass
class TripFeed:
    """Its trips have the ids of the case's."""

    tables: dict[str, pl.DataFrame]
    """By file name. Every cell is text or null."""
    ends: dict[str, TripEnds]
    """By trip. Where the case has other times than the feed, they are the case's, which the plan was made for."""
    notes: list[str]

    def column(self, file: str, name: str) -> list[str]:
        """Its filled cells; none if the feed lacks it."""
        table = self.tables.get(file, pl.DataFrame())
        return table[name].drop_nulls().to_list() if name in table.columns else []


def trip_feed(case: TripCase, first_day: date | None = None) -> TripFeed:
    """A feed made from the case runs daily for a year from `first_day` (today)."""
    if not case.trips:
        raise NoFeedError("the case has no trips")
    if case.folder and (case.folder / FEED_FILE).is_file():
        tables, notes = _own_trips(case, _read_tables(case.folder / FEED_FILE))
    else:
        tables, notes = _made_tables(case, first_day)
    feed = TripFeed(tables, _ends(tables), notes)
    if lacking := [trip.trip_id for trip in case.trips if trip.trip_id not in feed.ends]:
        if len(lacking) == len(case.trips):
            raise NoFeedError(f"{FEED_FILE} in the case's folder has none of its trips")
        feed.notes.append(f"the feeds leave out {some_trips(lacking)}, which {FEED_FILE} does not have")
    if moved := [trip for trip in case.trips if trip.trip_id in feed.ends and _is_moved(trip, feed.ends[trip.trip_id])]:
        which = some_trips([trip.trip_id for trip in moved])
        feed.notes.append(f"the case has other times than {FEED_FILE} for {which}; the GTFS feed keeps the agency's")
        for trip in moved:
            start, end = 60 * trip.start, 60 * trip.end
            feed.ends[trip.trip_id] = feed.ends[trip.trip_id]._replace(
                start=start, end=end, departure=start, arrival=end
            )
    if "agency.txt" not in feed.tables:
        files, notes = daily_service_files(case.settings.about, case.name, first_day)
        agency_id = next(iter(feed.column("routes.txt", "agency_id")), "agency")
        feed.tables["agency.txt"] = text_table(row | {"agency_id": agency_id} for row in files["agency"])
        feed.notes += notes
    return feed


def _ends(tables: Mapping[str, pl.DataFrame]) -> dict[str, TripEnds]:
    stops = pl.col("stop_id").sort_by(pl.col("stop_sequence").cast(pl.Float64, strict=False))
    times = [_seconds(name) for name in _TIMES]
    ends = (
        tables["stop_times.txt"]
        .group_by("trip_id")
        .agg(
            first_stop=stops.first(),
            last_stop=stops.last(),
            start=pl.min_horizontal(times).min(),
            end=pl.max_horizontal(times).max(),
            departure=pl.coalesce(times[::-1]).min(),
            arrival=pl.coalesce(times).max(),
        )
    )
    trips = tables["trips.txt"].select("trip_id", "service_id").join(ends, on="trip_id", maintain_order="left")
    return {trip_id: TripEnds(*rest) for trip_id, *rest in trips.drop_nulls().iter_rows()}


def _is_moved(trip: Trip, ends: TripEnds) -> bool:
    return (trip.start, trip.end) != (ends.departure // 60, max(ends.departure // 60 + 1, ends.arrival // 60))


def some_trips(trip_ids: Sequence[str]) -> str:
    return f"trip {trip_ids[0]}" + (f" and {len(trip_ids) - 1:,} more" if trip_ids[1:] else "")


def feed_time(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def text_table(rows: Iterable[Row]) -> pl.DataFrame:
    """Rows with the same keys. Empty text becomes null, which is written as nothing."""
    listed = list(rows)
    columns = {key: [str(row[key]) or None for row in listed] for key in listed[0]}
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def write_feed(tables: Mapping[str, pl.DataFrame], path: Path) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in tables.items():
            archive.writestr(name, table.write_csv())


def _read_tables(path: Path) -> dict[str, pl.DataFrame]:
    try:
        tables = {source.name: _read(source) for source in archive_members(path) if source.name.endswith(".txt")}
    except InputError as error:
        raise NoFeedError(str(error)) from None
    for name, columns in _NEEDED_COLUMNS.items():
        for column in columns:
            if name not in tables or column not in tables[name].columns:
                raise NoFeedError(f"{path}: has no {name} with a column {column}; import the case again")
    return tables


def _read(source: Source) -> pl.DataFrame:
    try:
        return pl.read_csv(io.StringIO("".join(text_blocks(source, Reading()))), infer_schema=False)
    except pl.exceptions.PolarsError:
        raise NoFeedError(f"{source}: is not a plain table with commas; import the case again") from None


def _own_trips(case: TripCase, tables: dict[str, pl.DataFrame]) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Only the case's trips. One row of `frequencies.txt` cannot carry several blocks, so each trip gets its own."""
    wanted = pl.DataFrame(
        [(trip.feed_trip_id or trip.trip_id, trip.trip_id, _repeated_start(trip)) for trip in case.trips],
        schema={"trip_id": pl.String, "_own_id": pl.String, "_start": pl.Int64},
        orient="row",
    )
    trips, calls = (
        tables[name].join(wanted, on="trip_id", maintain_order="left_right").with_columns(trip_id="_own_id")
        for name in ("trips.txt", "stop_times.txt")
    )
    notes = []
    if repeated := trips["_start"].count():
        first = pl.coalesce(_seconds("departure_time"), _seconds("arrival_time")).min().over("trip_id")
        calls = calls.with_columns(_shifted(name, pl.col("_start") - first) for name in _TIMES)
        notes.append(f"the GTFS feed spells out the {repeated:,} trips of frequencies.txt, so that each has its block")
    own = {"trips.txt": trips.drop("_own_id", "_start"), "stop_times.txt": calls.drop("_own_id", "_start")}
    return {name: own.get(name, table) for name, table in tables.items() if name != "frequencies.txt"}, notes


def _repeated_start(trip: Trip) -> int | None:
    """For a trip out of `frequencies.txt`: its departure, of which the import puts the seconds at the end of its id."""
    if trip.feed_trip_id in ("", trip.trip_id):
        return None
    seconds = re.search(r"@\d+:\d\d:([0-5]\d)$", trip.trip_id)
    return 60 * trip.start + (int(seconds[1]) if seconds else 0)


def _seconds(column: str) -> pl.Expr:
    hours, minutes, seconds = (pl.col(column).str.extract(_TIME, group).cast(pl.Int64) for group in (1, 2, 3))
    return 3600 * hours + 60 * minutes + seconds.fill_null(0)


def _shifted(column: str, by: pl.Expr) -> pl.Expr:
    """The cell as it is, where there is no shift."""
    seconds = (_seconds(column) + by).clip(lower_bound=0)
    parts = (part.cast(pl.String).str.zfill(2) for part in (seconds // 3600, seconds // 60 % 60, seconds % 60))
    return pl.coalesce(pl.concat_str(parts, separator=":"), column).alias(column)


def _made_tables(case: TripCase, first_day: date | None) -> tuple[dict[str, pl.DataFrame], list[str]]:
    hubs = dict.fromkeys(hub for trip in case.trips for hub in (trip.origin, trip.destination))
    if unplaced := [hub for hub in hubs if hub not in case.places]:
        others = f" and {len(unplaced) - 1:,} more" if unplaced[1:] else ""
        raise NoFeedError(f"the case has no {FEED_FILE}, and no lat and lon in hubs.csv for {unplaced[0]}{others}")
    if early := [trip.trip_id for trip in case.trips if trip.start < 0]:
        raise NoFeedError(f"GTFS has no times before 00:00, as {some_trips(early)} would need")
    files, notes = daily_service_files(case.settings.about, case.name, first_day)
    routes = {trip.route: one_line(trip.route) or "bus" for trip in case.trips}
    files["routes"] = [
        {"route_id": route_id, "agency_id": "agency", **route_names(route_id), "route_type": BUS_ROUTE_TYPE}
        for route_id in dict.fromkeys(routes.values())
    ]
    files["stops"] = [hub_stop(case, hub, one_line(hub)) for hub in hubs]
    files["trips"] = [
        {"route_id": routes[trip.route], "service_id": "daily", "trip_id": trip.trip_id} for trip in case.trips
    ]
    files["stop_times"] = [
        stop_call(trip.trip_id, position, one_line(hub), 60 * minute)
        for trip in case.trips
        for position, (hub, minute) in enumerate([(trip.origin, trip.start), (trip.destination, trip.end)], 1)
    ]
    notes.insert(0, f"the case has no {FEED_FILE}, so the GTFS feed has only each trip's ends, and runs every day")
    return {f"{name}.txt": text_table(rows) for name, rows in files.items()}, notes


def hub_stop(case: TripCase, hub: str, stop_id: str) -> Row:
    """A row of `stops.txt`, for a hub that has coordinates."""
    lat, lon = case.places[hub]
    name = one_line(case.hub_name(hub))
    return {"stop_id": stop_id, "stop_name": name, "stop_lat": f"{lat:.6f}", "stop_lon": f"{lon:.6f}"}


def stop_call(trip_id: str, position: int, stop_id: str, seconds: int) -> Row:
    """A row of `stop_times.txt`."""
    times = dict.fromkeys(_TIMES, feed_time(seconds))
    return {"trip_id": trip_id, **times, "stop_id": stop_id, "stop_sequence": position, "timepoint": 1}
