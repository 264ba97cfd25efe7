"""Delimited text and workbooks as grids of text cells, before any column has a meaning."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

import polars as pl

from podline.formats.sources import Reading, Source, archive_members, text_blocks
from podline.formats.workbooks import Sheet, cell_text, read_sheets
from podline.model.errors import InputError

ROW = "row"
"""The column that holds each row's number, counted as a spreadsheet shows it."""
HEAD_ROWS = 50
MAX_WORKBOOK_BYTES = 10**9
MAX_ROW_CHARACTERS = 2**26
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class CellGrid:
    """One way to cut a file into cells: a sheet of a workbook, or a text with one separator."""

    name: str
    head: list[list[str]]
    """The first rows, among which the header is."""
    body: Callable[[int, Sequence[int], Collection[int]], Iterator[pl.DataFrame]]
    """Given the header's position in `head` and some column positions: those columns of the rows below.

    In the columns given last, a merged cell stands in each of its rows.
    """
    separator: str | None = None


def grids(source: Source, reading: Reading) -> list[CellGrid]:
    magic = source.head(4)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0") and not source.member:
        if magic.startswith(b"PK"):
            members = archive_members(source.path)
            if len(members) == 1:
                return grids(members[0], reading)
            archive_members(source.path, MAX_WORKBOOK_BYTES)
        source.refuse_larger_than(MAX_WORKBOOK_BYTES)
        sheets = read_sheets(source)
        return [_sheet_grid(f"{source}, sheet '{each.name}'" if sheets[1:] else str(source), each) for each in sheets]
    blocks = _whole_rows(source, text_blocks(source, reading))
    first = next(blocks, "")
    # Some programs write a byte-order mark twice, and some a page of empty lines.
    text = first.lstrip("\ufeff\n")
    skipped = first[: len(first) - len(text)].count("\n")
    *lines, _ = (text + "\n").split("\n", HEAD_ROWS)

    unread = [blocks]

    def body(separator: str, header: int, positions: Sequence[int], _: Collection[int]) -> Iterator[pl.DataFrame]:
        rest = unread.pop() if unread else islice(_whole_rows(source, text_blocks(source, reading)), 1, None)
        width, row = max([len(_cells(lines[header], separator)), *(at + 1 for at in positions)]), skipped + header + 2
        for block in chain([text[sum(len(line) + 1 for line in lines[: header + 1]) :]], rest):
            frame = _cut(source, block, separator, width, positions, row)
            row += frame.height
            yield frame

    return [
        CellGrid(str(source), [_cells(line, separator) for line in lines], partial(body, separator), separator)
        for separator in _SEPARATORS
    ]


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _whole_rows(source: Source, blocks: Iterator[str]) -> Iterator[str]:
    """The same text in pieces that end where a row ends."""
    pending = next(blocks, "")
    for block in blocks:
        end = pending.rfind("\n") + 1
        if pending.count('"', 0, end) % 2:
            # Inside a quoted cell, or after a stray quote: cut before the row that holds it.
            earlier = pending.rfind("\n", 0, pending.rfind('"', 0, end)) + 1
            end = earlier if end - earlier < 100_000 else end
        if end:
            yield pending[:end]
        pending = pending[end:] + block
        if not end and len(pending) > MAX_ROW_CHARACTERS:
            raise InputError(f"{source}: has a row of over {MAX_ROW_CHARACTERS:,} characters, so it is not a table")
    yield pending.rstrip("\x1a\n") + "\n"


def _cut(source: Source, text: str, separator: str, width: int, positions: Sequence[int], row: int) -> pl.DataFrame:
    # One column more than the header has catches rows with too many cells, as an unquoted decimal comma gives.
    wanted = sorted({*positions, width})
    mark = re.escape(separator) if separator == "|" else separator
    well_quoted = rf'\A(?:(?:"(?:[^"]|"")*"|[^"{mark}\n]*)[{mark}\n])*\z'
    if '"' not in text or pl.Series([text]).str.contains(well_quoted).item():
        names = separator.join(map(str, range(width + 1)))
        frame = pl.read_csv(
            f"{names}\n{text}".encode(),
            separator=separator,
            columns=wanted,
            infer_schema=False,
            truncate_ragged_lines=True,
        )
    else:
        frame = _frame(list(_loose_rows(source, text, separator, row)), wanted)
    frame = frame.with_row_index(ROW, row)
    overfull = frame.filter(pl.col(str(width)).str.strip_chars() != "")
    if overfull.height:
        raise InputError(
            f"{source}, row {overfull[ROW][0]}: has more cells than the header's {width}; "
            f"put quotes round a cell that holds {separator!r}"
        )
    return frame.drop(str(width))


def _loose_rows(source: Source, text: str, separator: str, row: int) -> Iterator[list[str]]:
    """Rows with quotes where the standard has none: after a space, or inside a cell."""
    lines = io.StringIO(text).readlines()
    reader, done = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells):
                list(csv.reader(lines[done : reader.line_num], delimiter=separator, skipinitialspace=True, strict=True))
            yield cells
            done, row = reader.line_num, row + 1
    except csv.Error:
        raise InputError(f"{source}, row {row}: a quote opens here and is not closed") from None


def _frame(rows: Sequence[Sequence[object]], positions: Sequence[int]) -> pl.DataFrame:
    return pl.DataFrame(
        pl.Series(str(position), [cell_text(row[position]) if position < len(row) else None for row in rows], pl.String)
        for position in positions
    )


def _sheet_grid(name: str, sheet: Sheet) -> CellGrid:
    def body(header: int, positions: Sequence[int], labels: Collection[int]) -> Iterator[pl.DataFrame]:
        rows = [list(row) for row in sheet.rows] if sheet.merged else sheet.rows
        for (top, left), (bottom, _) in sheet.merged:
            if top > header and left in labels:
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = rows[top][left : left + 1]
        yield _frame(rows[header + 1 :], positions).with_row_index(ROW, header + 2)

    return CellGrid(name, [[cell_text(cell) for cell in row] for row in sheet.rows[:HEAD_ROWS]], body)
