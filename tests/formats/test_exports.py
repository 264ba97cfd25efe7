import csv
import zipfile
from datetime import timedelta

import pytest
from python_calamine import CalamineWorkbook

from podline.formats import exports
from podline.formats.exports import Clock, OutputTable, write_csv, write_workbook

FORMULAS = ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1+1", "\t=1+1"]
NAMES = ["{=1+1}", "007", "http://example.com", 'a "b", c\nd', "重庆"]


@pytest.mark.parametrize(
    ("clock", "text"),
    [(Clock(425), "07:05"), (Clock(1510.5, True), "25:10:30"), (Clock(479.9999, True), "08:00:00")],
)
def test_clock_text(clock, text):
    assert str(clock) == text


def test_csv_defuses_formulas_and_nothing_else(tmp_path):
    write_csv(OutputTable("t", ["=head", "n"], [[name, -1.5] for name in FORMULAS + NAMES]), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        names, numbers = zip(*csv.reader(file), strict=True)
    assert list(names) == ["'=head", *(f"'{name}" for name in FORMULAS), *NAMES]
    assert set(numbers[1:]) == {"-1.5"}


def test_workbook_keeps_text_numbers_and_times_apart(tmp_path):
    rows = [[name, 2.5, Clock(1510), None] for name in FORMULAS + NAMES]
    write_workbook(
        [OutputTable("t", ["=1+1", "n", "time", "blank"], rows), OutputTable("empty", ["a"], [])], tmp_path / "t.xlsx"
    )
    book = CalamineWorkbook.from_path(tmp_path / "t.xlsx")
    header, *read = book.get_sheet_by_name("t").to_python()
    assert header[0] == "=1+1"
    assert read == [[name, 2.5, timedelta(minutes=1510), ""] for name in FORMULAS + NAMES]
    assert book.get_sheet_by_name("empty").to_python() == [["a"]]
    with zipfile.ZipFile(tmp_path / "t.xlsx") as parts:
        sheet = parts.read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet
    assert b"hyperlink" not in sheet


def test_a_table_too_long_for_a_sheet_loses_no_row(tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "_SHEET_ROWS", 2)
    write_workbook([OutputTable("t", ["n"], [[1], [2], [3]])], tmp_path / "t.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "t.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert sheets == {"t": [["n"], [1], [2]], "t 2": [["n"], [3]]}


def test_sheets_named_after_lines_get_names_that_excel_takes(tmp_path):
    names = ["up 7/8 [night]", "up a", "UP A", "x" * 40, "x" * 41]
    write_workbook([OutputTable(name, ["n"], []) for name in names], tmp_path / "t.xlsx")
    sheets = CalamineWorkbook.from_path(tmp_path / "t.xlsx").sheet_names
    assert sheets == ["up 7_8 _night_", "up a", "UP A (2)", "x" * 31, "x" * 27 + " (2)"]
