"""The tables of a case of trips, read into the model and written from it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from podline.formats.case_files import FORMULA_STARTS, csv_text
from podline.formats.case_tables import coordinates, links_from, repeats
from podline.formats.grids import ROW
from podline.formats.sources import Reading
from podline.formats.table import InputTable, read_table
from podline.model.arrays import TOLERANCE
from podline.model.clock import clock_text
from podline.model.errors import InputError, did_you_mean
from podline.model.line import Link
from podline.model.trips.trip_case import DAY_MINUTES, Trip, TripCase
from podline.model.trips.trip_settings import TripSettings

_NEEDED = {
    "trips": ("trip_id", "route", "from", "to", "start", "end", "km"),
    "links": ("from", "to", "km", "minutes"),
    "hubs": ("hub",),
}
TRIP_COLUMNS = {
    "trips": (*_NEEDED["trips"], "block_id", "types", "layover", "energy_factor", "feed_trip_id"),
    "links": _NEEDED["links"],
    "hubs": ("hub", "lat", "lon", "name"),
}
_TEXT_COLUMNS = ("trip_id", "route", "from", "to", "block_id", "types", "feed_trip_id", "hub", "name")
_LONGEST_TRIP_OVER_MIDNIGHT = 6 * 60
"""An end that lies further before its start is a slip, not a time of the next morning."""


def _read(path: Path, kind: str, reading: Reading) -> InputTable:
    columns = TRIP_COLUMNS[kind]
    table = read_table(path, columns, reading, required=_NEEDED[kind])
    for header in table.other_headers:
        for near in get_close_matches(header.lower(), [name for name in columns if name not in table], 1, 0.6):
            reading.note(f"{table.name}: the column '{header}' is ignored. Did you mean '{near}'?")
    unguarded = [pl.col(name).str.replace(r"^'('*[=+@-])", "$1") for name in columns if name in _TEXT_COLUMNS]
    return replace(table, frame=table.frame.with_columns(unguarded))


def read_trips(path: Path, settings: TripSettings, reading: Reading) -> tuple[Trip, ...]:
    table = _read(path, "trips", reading)
    if not len(table):
        raise InputError(f"{table.name}: has no trips")
    ids = table.texts("trip_id")
    table.refuse(repeats(table.frame, "trip_id"), "trip_id", "stands in an earlier row too")
    layover = table.numbers("layover", blank=True)
    table.refuse(layover > DAY_MINUTES, "layover", "is more than a day; it is given in minutes")
    columns = [
        ids,
        table.texts("route", blank=True).fill_null(""),
        table.texts("from"),
        table.texts("to"),
        *_times(table),
        table.numbers("km"),
        table.texts("block_id", blank=True).fill_null(""),
        _allowed_types(table, settings),
        layover,
        table.numbers("energy_factor", blank=True).fill_null(1.0),
        table.texts("feed_trip_id", blank=True).fill_null(""),
    ]
    trips = (Trip(*row) for row in zip(*columns, strict=True))
    # In one order whatever the file's, so that plans repeat.
    return tuple(sorted(trips, key=lambda trip: (trip.start, trip.end, trip.trip_id)))


def _times(table: InputTable) -> tuple[pl.Series, pl.Series]:
    start, end = table.clocks("start"), table.clocks("end")
    wraps = (end < start) & (end + DAY_MINUTES - start).is_between(0, _LONGEST_TRIP_OVER_MIDNIGHT)
    if wraps.any():
        table.reading.note(
            f"{table.name}: ends before their start were read as after midnight, in row "
            f"{table.frame[ROW].filter(wraps)[0]} ({wraps.sum():,} in all)"
        )
    end += DAY_MINUTES * wraps.cast(pl.Int64)
    table.refuse(end < start, "end", "is before the start; after midnight, write times such as 24:30")
    table.refuse(end - start > DAY_MINUTES, "end", "is more than a day after the start")
    first, last = ((minutes + TOLERANCE).floor().cast(pl.Int64) for minutes in (start, end))
    return first, last + (last == first).cast(pl.Int64)


def _allowed_types(table: InputTable, settings: TripSettings) -> list[tuple[str, ...]]:
    cells = table.frame["types"].fill_null("")
    named = {}
    for cell in cells.unique(maintain_order=True):
        named[cell] = tuple(name for part in cell.split("|") if (name := part.strip()))
        for name in named[cell]:
            if name not in settings.types and settings.types:
                hint = did_you_mean(name, settings.types)
                table.refuse(cells == cell, "types", f"names a type that case.toml does not have. {hint}")
    return [named[cell] for cell in cells]


def read_links(path: Path, reading: Reading) -> tuple[Link, ...]:
    table = _read(path, "links", reading)
    table.refuse(table.numbers("minutes") > DAY_MINUTES, "minutes", "is more than a day")
    return tuple(sorted(links_from(table)))


def read_hubs(path: Path, reading: Reading) -> tuple[dict[str, tuple[float, float]], dict[str, str]]:
    """By hub: its coordinates, and its name for people."""
    table = _read(path, "hubs", reading)
    hubs = table.texts("hub")
    table.refuse(repeats(table.frame, "hub"), "hub", "stands in an earlier row too")
    places = {hub: (lat, lon) for hub, lat, lon in zip(hubs, *coordinates(table), strict=True) if lat is not None}
    return places, {hub: name for hub, name in zip(hubs, table.frame["name"], strict=True) if name}


def table_texts(case: TripCase) -> dict[str, str]:
    """By kind: the CSV text of each table that the case has."""
    trips = [
        (
            *(trip.trip_id, trip.route, trip.origin, trip.destination, clock_text(trip.start), clock_text(trip.end)),
            *(trip.km, trip.block_id, "|".join(trip.types), trip.layover),
            *(None if trip.energy_factor == 1 else trip.energy_factor, trip.feed_trip_id),
        )
        for trip in case.trips
    ]
    hubs = [
        (hub, *case.places.get(hub, (None, None)), case.hub_names.get(hub))
        for hub in dict.fromkeys([*case.places, *case.hub_names])
    ]
    texts = {"trips": _text("trips", trips), "links": _text("links", case.links)}
    return texts | ({"hubs": _text("hubs", hubs)} if hubs else {})


def _text(kind: str, rows: Sequence[Sequence[object]]) -> str:
    """Optional columns that no row fills are left out."""
    kept = [
        position
        for position, name in enumerate(TRIP_COLUMNS[kind])
        if name in _NEEDED[kind] or any(row[position] not in (None, "") for row in rows)
    ]
    cells: Iterable[list[object]] = ([_guarded(row[position]) for position in kept] for row in rows)
    return csv_text([TRIP_COLUMNS[kind][position] for position in kept], cells)


def _guarded(cell: object) -> object:
    """A name from a feed must not run as a formula when the table is opened in a spreadsheet."""
    if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_STARTS):
        is_number = cell[0] == "-" and cell[1:].isdigit()
        return cell if is_number else f"'{cell}"
    return cell
