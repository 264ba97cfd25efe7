"""Tables for spreadsheets, as CSV files and as one workbook. Text stays text in both."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from pathlib import Path

from podline.formats.atomic import replacing
from podline.model.clock import clock_text

_FORMULA_STARTS = ("=", "+", "-", "@")
_SHEET_NAME_CHARACTERS = 31
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


@dataclass(frozen=True)
class Clock:
    """A time in minutes of the day, shown to the minute or to the second; it may pass 24:00, or lie before 00:00."""

    minutes: float
    with_seconds: bool = False

    @property
    def seconds(self) -> int:
        return round(self.minutes * 60)

    def __str__(self) -> str:
        return _time_text(self.seconds, self.with_seconds)


@lru_cache(maxsize=4096)  # a long timetable says each time many times over
def _time_text(seconds: int, with_seconds: bool) -> str:
    if seconds < 0:
        return f"-{_time_text(-seconds, with_seconds)}"
    return clock_text(seconds // 60) + (f":{seconds % 60:02d}" if with_seconds else "")


Cell = str | int | float | Clock | None


@dataclass(frozen=True)
class OutputTable:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class LongTable:
    """A table whose rows are made as they are written, so that they need no memory."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def figure(value: float, decimals: int = 2) -> float:
    """A number for a cell: rounded, and without a fraction of nothing."""
    rounded = round(float(value), decimals)
    return int(rounded) if rounded.is_integer() else rounded


def write_csv(table: OutputTable | LongTable, path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel guesses the encoding."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_defused, row) for row in chain([table.header], table.rows))


def _defused(cell: Cell) -> Cell:
    """CSV has no types, so an apostrophe is all that keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def write_workbook(tables: Sequence[OutputTable], path: Path) -> None:
    """One sheet a table, or several for a table that is too long for one. Times are the spreadsheet's own."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#14263a"})
        clocks = [book.add_format({"num_format": pattern}) for pattern in ("[hh]:mm", "[hh]:mm:ss")]
        for table in tables:
            for part, first in enumerate(range(0, max(len(table.rows), 1), _SHEET_ROWS), 1):
                rows = table.rows[first : first + _SHEET_ROWS]
                sheet = book.add_worksheet(
                    _sheet_name(table.name if part == 1 else f"{table.name} {part}", book.sheetnames)
                )
                for column, name in enumerate(table.header):
                    sheet.write_string(0, column, name, heading)
                    sheet.set_column(column, column, _width(name, [row[column] for row in rows[:200]]))
                for number, row in enumerate(rows, 1):
                    for column, cell in enumerate(row):
                        # A spreadsheet shows a time before 00:00 as ####.
                        if isinstance(cell, str) or (isinstance(cell, Clock) and cell.minutes < 0):
                            sheet.write_string(number, column, str(cell))
                        elif isinstance(cell, Clock):
                            sheet.write_number(number, column, cell.seconds / 86_400, clocks[cell.with_seconds])
                        elif cell is not None:
                            sheet.write_number(number, column, cell)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, len(rows), len(table.header) - 1)
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())


def _sheet_name(wanted: str, taken: Iterable[str]) -> str:
    """Excel refuses some characters, long names, and names that differ only in case."""
    base = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", wanted)
    used, name, copy = {name.lower() for name in taken}, base[:_SHEET_NAME_CHARACTERS], 1
    while name.lower() in used:
        suffix = f" ({(copy := copy + 1)})"
        name = base[: _SHEET_NAME_CHARACTERS - len(suffix)] + suffix
    return name


def _width(name: str, cells: Sequence[Cell]) -> int:
    """In characters, with room for the filter's arrow."""
    return min(50, max([len(name) + 4, *(len(str(cell)) + 2 for cell in cells)]))
