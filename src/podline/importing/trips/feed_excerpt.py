"""The agency's own rows for the trips of a case, kept beside it so that a plan can be handed back as a feed."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import polars as pl

from podline.formats.grids import ROW, grids
from podline.formats.headers import find_header, header_key
from podline.formats.table import read_table
from podline.importing.feeds.feed import Feed
from podline.model.errors import InputError


def feed_excerpt(feed: Feed, trip_ids: Collection[str]) -> bytes:
    """A zipped feed with every column, and the rows that those trips need."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, table in sorted(_tables(feed, trip_ids).items()):
            # Without a date, the same feed gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), table.write_csv(), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _tables(feed: Feed, trip_ids: Collection[str]) -> dict[str, pl.DataFrame]:
    tables: dict[str, pl.DataFrame] = {}

    def take(name: str, key: str, values: Collection[str] | None) -> None:
        if feed.has(name) and (rows := _rows(feed, name, key, values)).height:
            tables[name] = rows

    def named(name: str, column: str) -> list[str]:
        table = tables.get(name, pl.DataFrame())
        return table[column].drop_nulls().unique().to_list() if column in table.columns else []

    for name in ("trips.txt", "stop_times.txt", "frequencies.txt"):
        take(name, "trip_id", trip_ids)
    take("routes.txt", "route_id", named("trips.txt", "route_id"))
    if len(feed.agencies) > 1 and (agencies := named("routes.txt", "agency_id")):
        take("agency.txt", "agency_id", agencies)
    else:
        with suppress(InputError):
            take("agency.txt", "agency_name", None)
    for name in ("calendar.txt", "calendar_dates.txt"):
        take(name, "service_id", named("trips.txt", "service_id"))
    if shapes := named("trips.txt", "shape_id"):
        take("shapes.txt", "shape_id", shapes)
    take("stops.txt", "stop_id", served := named("stop_times.txt", "stop_id"))
    if stations := named("stops.txt", "parent_station"):
        take("stops.txt", "stop_id", served + stations)
    with suppress(InputError):
        # The case does not depend on these files, so a fault in them does not stop the import.
        take("feed_info.txt", "feed_publisher_name", None)
        take("levels.txt", "level_id", named("stops.txt", "level_id"))
    return tables


def _field_name(header: str) -> str:
    """`Stop Id` and `StopId` as the specification writes them."""
    return re.sub(r"[\s-]+|(?<=[a-z])(?=[A-Z])", "_", header).lower()


def _rows(feed: Feed, name: str, key: str, values: Collection[str] | None) -> pl.DataFrame:
    source = feed.files[name]
    header = find_header(source, grids(source, feed.reading), {key: [key]}, [key], lambda _: False)
    times = Counter(map(header_key, header.cells))
    columns = {
        key if header_key(cell) == header_key(key) else _field_name(cell): [cell]
        for cell in header.cells
        if header_key(cell) and times[header_key(cell)] == 1 and cell.lower() != ROW
    }
    keep = None if values is None else pl.col(key).is_in(list(values))
    return read_table(source, columns, feed.reading, keep=keep, amounts=()).frame.drop(ROW).unique(maintain_order=True)
