"""Tables for spreadsheets, as CSV files and as one workbook. Text stays text in both."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from podline.formats.atomic import replacing, write_text
from podline.model.clock import clock_text

_FORMULA_STARTS = ("=", "+", "-", "@")
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


@dataclass(frozen=True)
class Clock:
    """A time in minutes of the day, shown to the minute or to the second; it may pass 24:00."""

    minutes: float
    with_seconds: bool = False

    @property
    def seconds(self) -> int:
        return round(self.minutes * 60)

    def __str__(self) -> str:
        minutes, seconds = divmod(self.seconds, 60)
        return clock_text(minutes) + (f":{seconds:02d}" if self.with_seconds else "")


Cell = str | int | float | Clock | None


@dataclass(frozen=True)
class Table:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def write_csv(table: Table, path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel guesses the encoding."""
    text = io.StringIO()
    csv.writer(text).writerows([_defused(cell) for cell in row] for row in (table.header, *table.rows))
    write_text(path, "\ufeff" + text.getvalue())


def _defused(cell: Cell) -> Cell:
    """CSV has no types, so an apostrophe is all that keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def write_workbook(tables: Sequence[Table], path: Path) -> None:
    """One sheet a table, or several for a table that is too long for one. Times are the spreadsheet's own."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#14263a"})
        clocks = [book.add_format({"num_format": pattern}) for pattern in ("[hh]:mm", "[hh]:mm:ss")]
        for table in tables:
            for part, first in enumerate(range(0, max(len(table.rows), 1), _SHEET_ROWS), 1):
                rows = table.rows[first : first + _SHEET_ROWS]
                sheet = book.add_worksheet(table.name if part == 1 else f"{table.name} {part}")
                for column, name in enumerate(table.header):
                    sheet.write_string(0, column, name, heading)
                    sheet.set_column(column, column, _width(name, [row[column] for row in rows[:200]]))
                for number, row in enumerate(rows, 1):
                    for column, cell in enumerate(row):
                        if isinstance(cell, str):
                            sheet.write_string(number, column, cell)
                        elif isinstance(cell, Clock):
                            sheet.write_number(number, column, cell.seconds / 86_400, clocks[cell.with_seconds])
                        elif cell is not None:
                            sheet.write_number(number, column, cell)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, len(rows), len(table.header) - 1)
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())


def _width(name: str, cells: Sequence[Cell]) -> int:
    """In characters, with room for the filter's arrow."""
    return min(50, max([len(name) + 4, *(len(str(cell)) + 2 for cell in cells)]))
