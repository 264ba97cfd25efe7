"""What the columns under unknown headers hold, told from their cells."""

import re
from collections.abc import Callable

import polars as pl

from podline.formats.cells import parse_clock
from podline.formats.table import NOTHING, InputTable
from podline.importing.ridership.calendar_words import is_bare_date, is_date

SET_FLAGS = ["1", "1.0", "true", "t", "yes", "y", "x"]
_FLAGS = [*SET_FLAGS, "0", "0.0", "false", "f", "no", "n", "-"]
_USUAL_SHARE = 0.9


def header_words(header: str) -> list[str]:
    """`passengerCountDoor1Up` as passenger, count, door, 1, up."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def holding(table: InputTable, fits: Callable[[str], object]) -> list[str]:
    """The unknown headers under which nearly all of the first cells are of one kind."""
    samples = {
        header: [cell for cell in table.sample(header) if cell.lower() not in NOTHING] for header in table.other_headers
    }
    return [
        header
        for header, cells in samples.items()
        if cells and sum(bool(fits(cell)) for cell in cells) >= _USUAL_SHARE * len(cells)
    ]


def clock_columns(table: InputTable) -> list[str]:
    """Those with times of day. Durations, which stay under an hour, are none."""

    def minute(cell: str) -> float | None:
        if serial := re.fullmatch(r"4\d{4}([.,]\d{3,})", cell):
            return parse_clock(serial[1])
        clock = re.sub(r"^.*?[T ](?=\d\d?:)", "", cell) if is_date(cell) else cell
        return parse_clock(clock) if ":" in clock and not is_bare_date(cell) else None

    return [
        header
        for header in holding(table, lambda cell: minute(cell) is not None)
        if max(minute(cell) or 0 for cell in table.sample(header)) >= 60
    ]


def are_flags(cells: pl.Series) -> bool:
    return bool(cells.drop_nulls().unique().str.to_lowercase().is_in(_FLAGS).all())


def rough_numbers(cells: pl.Series) -> pl.Series:
    """Good enough to compare columns by: null for what is no number."""
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count() > cells.null_count():
        plain = cells.str.replace_all(r"[, '](\d{3})\b", "$1").str.replace(",", ".", literal=True)
        values = plain.cast(pl.Float64, strict=False)
    return values.set(~values.is_finite().fill_null(True), None)
