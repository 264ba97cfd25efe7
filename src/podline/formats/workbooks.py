"""The sheets of a workbook as a person sees them, with their merged cells and the errors of their formulas."""

import html
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from podline.formats.sources import Source
from podline.model.errors import InputError

_FORMULA_FAULT = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\br="([A-Z]{1,3})(\d+)")(?:'
    rb'[^>]*\bt="e"[^>]*(?<!/)>(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?)?<(?:\w+:)?v>([^<]*)'
    rb'|(?![^>]*\bt="str")[^>]*><f\b[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>)'
)
_UNCALCULATED = "=(a formula that was never calculated)"


class Sheet(NamedTuple):
    name: str
    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    """The first and last (row, column) of each range."""


def read_sheets(source: Source) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with source.open() as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {
                name: Sheet(name, sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or [])
                for name in book.sheet_names
                for sheet in [book.get_sheet_by_name(name)]
            }
    except CalamineError as error:
        raise InputError(f"{source}: is neither a workbook nor a zip of one table: {error}") from None
    for name, row, column, text in _formula_faults(source):
        if name in sheets and row < len(rows := sheets[name].rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    return list(sheets.values())


def _formula_faults(source: Source) -> Iterator[tuple[str, int, int, str]]:
    """Sheet, row, column and text of the xlsx cells that calamine gives as empty although they are not."""
    with source.open() as file:
        if not zipfile.is_zipfile(file):
            return
        with zipfile.ZipFile(file) as archive:
            names = set(archive.namelist())
            if not names >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
                return
            links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
            parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
            for sheet in _elements(archive.read("xl/workbook.xml"), "sheet"):
                xml = archive.read(part) if (part := parts.get(sheet.get("id"), "")) in names else b""
                for letters, row, text in _FORMULA_FAULT.findall(xml) if b't="e"' in xml or b"<f" in xml else ():
                    column = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
                    yield sheet.get("name", ""), int(row) - 1, column, text.decode(errors="replace") or _UNCALCULATED


def _elements(xml: bytes, tag: str) -> list[dict[str, str]]:
    return [
        {name: html.unescape(value) for name, value in re.findall(r'(\w+)="([^"]*)"', attributes)}
        for attributes in re.findall(rf'<(?:\w+:)?{tag}\s((?:[^>"]|"[^"]*")*)>', xml.decode(errors="replace"))
    ]


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, date) and cell.year <= 1904:
        # A spreadsheet keeps 25:10 as ten past one on the first day of 1900, or on the second of 1904.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - (datetime(1904, 1, 1) if cell.year == 1904 else datetime(1899, 12, 31))
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return unicodedata.normalize("NFC", str(cell))
