import gzip
import unicodedata
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from podline.formats import sources
from podline.formats.sources import Reading
from podline.formats.table import read_table
from podline.model.errors import InputError

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=80)
CLEAN = "name,km,start\nSão João,1.5,07:05\nPraça,0.25,25:10\n"
ROWS = [("São João", 1.5, 425), ("Praça", 0.25, 1510)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(content, columns=("name", "km", "start"), **choices):
        (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(folder / "t.csv", columns, Reading(**choices), required=columns)

    return read


def values(table):
    return list(zip(table.texts("name"), table.numbers("km"), table.clocks("start"), strict=True))


def column(read, *cells, **choices):
    return read("x,y\n" + "".join(f'"{cell}",1\n' for cell in cells), ["x"], **choices)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    table = read(CLEAN.replace("\n", newline).encode(encoding))
    assert values(table) == ROWS
    assert bool(table.reading.notes) == (encoding in ("cp1252", "utf-16-le", "utf-16-be"))


def test_gbk_is_guessed_and_announced(read):
    table = read(CLEAN.replace("São João", "解放碑").replace("Praça", "朝天门站").encode("gbk"))
    assert table.texts("name").to_list() == ["解放碑", "朝天门站"]
    assert "gb18030, a guess" in table.reading.notes[0]


def test_korean_is_told_from_chinese(read):
    names = ["표준버스정류장", "승차총승객수"]
    assert (
        read(CLEAN.replace("São João", names[0]).replace("Praça", names[1]).encode("cp949")).texts("name").to_list()
        == names
    )


def test_a_point_among_counts_may_part_thousands(read):
    def counts(*cells, **choices):
        text = "x;passengers\n" + "".join(f"a;{cell}\n" for cell in cells)
        return read(text, ["x", "passengers"], **choices).numbers("passengers").to_list()

    assert (counts("1.200", "85"), counts("1.234", "0.5")) == ([1200, 85], [1.234, 0.5])
    assert (counts("1.234", decimal_mark=","), counts("1,234", decimal_mark=".")) == ([1234], [1234])
    for cell in ("1.234", "1,234"):
        with pytest.raises(InputError, match=r"row 2: .* thousands separator"):
            counts(cell, "85")


def test_a_guess_can_be_overridden(read):
    table = read(CLEAN.replace("São João", "Łódź").encode("cp1250"), encoding="cp1250")
    assert (table.texts("name")[0], table.reading.notes) == ("Łódź", [])
    with pytest.raises(InputError, match="row 2: not text in ascii"):
        read(CLEAN.encode("cp1252"), encoding="ascii")
    with pytest.raises(InputError, match="not a known encoding"):
        read(CLEAN, encoding="klingon")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace("Praça,", ' "Praça", '),
        "Stops, by name\n\nexported today;;\n" + CLEAN,
        "\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("name,km,start", " NAME ,Km (road),Start"),
        CLEAN.replace("\n", ",extra,\n"),
        CLEAN.replace("\nPraça", "\nname,km,start\nPraça"),
        CLEAN.rstrip(),
        'start,remark,km,name\n7:05 AM,"two\nlines",1.5,São João\n25:10:00,a 5" gap,.25,Praça',
    ],
)
def test_ways_to_save_one_table(read, text):
    assert values(read(text)) == ROWS


def test_archives_are_read_in_place(read, tmp_path):
    assert values(read(gzip.compress(CLEAN.encode()))) == ROWS
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("export/t.csv", CLEAN)
    assert values(read((tmp_path / "t.zip").read_bytes())) == ROWS
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(gzip.compress(CLEAN.encode())[:-12])


def test_unpacking_stops_at_the_limit(read, monkeypatch):
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="above the limit"):
        read(gzip.compress(CLEAN.encode() * 100))


def test_a_zip_that_states_too_large_a_size_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", CLEAN)
        archive.filelist[0].file_size = 5 * 10**9
    with pytest.raises(InputError, match=r"5\.0 GB or more, above the limit of 4 GB"):
        sources.archive_members(tmp_path / "t.zip")


@pytest.mark.parametrize("late", [timedelta(hours=25, minutes=10), 1510 / 1440])
@pytest.mark.parametrize("style", ["[h]:mm", "hh:mm", "General"])
def test_a_workbook_with_a_cover_sheet_and_spreadsheet_times(read, tmp_path, late, style):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("About").write(0, 0, "Survey")
        sheet = book.add_worksheet("Data")
        sheet.write(0, 0, "Stops")
        sheet.write_row(2, 1, ["Name", "km", "start"])
        for row, (name, km, start) in enumerate([("São João", 1.5, time(7, 5)), ("Praça", 0.25, late)], 3):
            sheet.write_row(row, 1, [name, km])
            sheet.write(row, 3, start, book.add_format({"num_format": style}))
    table = read((tmp_path / "t.xlsx").read_bytes())
    assert values(table) == ROWS
    with pytest.raises(InputError, match="sheet 'Data', row 4: Name 'São João' is not a number"):
        table.numbers("name")


def test_time_stamps_in_a_workbook(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        book.add_worksheet().write_column(0, 0, ["x", datetime(2024, 6, 4, 7, 5), datetime(2024, 6, 5)])
    dates, minutes = read((tmp_path / "t.xlsx").read_bytes(), ["x"]).moments("x")
    assert (dates.to_list(), minutes.to_list()) == ([date(2024, 6, 4), date(2024, 6, 5)], [425, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\n" + CLEAN.replace("0.25", "-1"), "t.csv, row 5: km '-1' is negative"),
        (CLEAN.replace("0.25", "NaN"), "row 3: km 'NaN' is not a finite number"),
        (CLEAN.replace("0.25", "inf"), "row 3: km 'inf' is not a finite number"),
        (CLEAN.replace("0.25", "1e99"), "row 3: km '1e99' is beyond the limit"),
        (CLEAN.replace("0.25", "far"), "row 3: km 'far' is not a number"),
        (CLEAN.replace("0.25", ""), "row 3: km is empty"),
        (CLEAN.replace("0.25", "0,25"), "row 3: has more cells than the header's 3"),
        (CLEAN.replace("25:10", "7.05"), "row 3: start '7.05' is not a time"),
        (CLEAN.replace("São", '"São'), "row 2: a quote opens here"),
        (CLEAN.replace("start", "strat"), "no column 'start'; is 'strat' misspelt"),
        (CLEAN.replace("start", "start,km"), "has the column 'km' twice"),
        ("\n \n", "is empty"),
        (bytes(range(256)), "neither a text file nor a workbook"),
        (b"PK\x03\x04 and no more", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0 and no more", "neither a workbook"),
    ],
)
def test_errors_name_file_row_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        values(read(text))


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234,5", "1 234,5", "1'234"], [1234.5, 1234.5, 1234]),
        (["1,234.5", "1e3", "+2"], [1234.5, 1000, 2]),
        (["1,234,567", "3"], [1234567, 3]),
        (["1.234", "\uff12"], [1.234, 2]),
    ],
)
def test_the_column_settles_its_separators(read, cells, numbers):
    assert column(read, *cells).numbers("x").to_list() == numbers


def test_a_comma_that_nothing_settles_is_refused(read):
    with pytest.raises(InputError, match="row 3: x '1,234' may have a decimal comma or a thousands separator"):
        column(read, "7", "1,234").numbers("x")


def test_the_order_of_a_date_comes_from_the_whole_column(read):
    assert column(read, "04/06/2024", "13/06/2024").dates("x")[0] == date(2024, 6, 4)
    assert column(read, "04/06/2024", "04/13/2024").dates("x")[0] == date(2024, 4, 6)
    assert column(read, "04/06/2024", date_order="month-first").dates("x")[0] == date(2024, 4, 6)
    with pytest.raises(InputError, match=r"row 2: .* day-first or month-first; say which with --date-order"):
        column(read, "04/06/2024").dates("x")
    with pytest.raises(InputError, match="is not a date"):
        column(read, "13/06/2024", "06/13/2024").dates("x")


@pytest.mark.parametrize(
    "text", ["2024-06-14T07:05:00+02:00", "14/6/2024 7:05", "6/14/24 7:05 AM", "Jun 14, 2024, 7:05 AM", "45457.295139"]
)
def test_time_stamps(read, text):
    assert [each[0] for each in column(read, text).moments("x")] == [date(2024, 6, 14), 425]


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [([381, 1349], [381, 1349]), ([705, 1930], [425, 1170]), ([25_500, 25_590], [425, 426.5]), ([7, 8], [420, 480])],
)
def test_plain_numbers_as_times_are_announced(read, cells, minutes):
    table = column(read, *cells)
    assert table.moments("x")[1].to_list() == minutes
    assert "--time-unit" in table.reading.notes[0]


def test_plain_numbers_that_fit_two_units_are_refused(read):
    with pytest.raises(InputError, match="say what it counts with --time-unit"):
        column(read, 705, 830).moments("x")
    assert column(read, 705, 830, time_unit="minutes").moments("x")[1].to_list() == [705, 830]


def test_rows_and_their_numbers_survive_being_read_in_blocks(read, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 700)
    rows = [f'"é{row}, or\r\nso",{row},07:05' for row in range(300)]
    table = read("name,km,start\r\n" + "\r\n".join(rows))
    assert values(table) == [(f"é{row}, or\nso", row, 425) for row in range(300)]
    assert table.frame["row"].to_list() == list(range(2, 302))


@seeded
@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=4),
    st.sampled_from(["", " ", "'", "other"]),
    st.sampled_from(".,"),
)
def test_any_number_reads_back_in_any_locale(read, cents, group, mark):
    group = {".": ",", ",": "."}[mark] if group == "other" else group
    cells = [f"{amount / 100:,.2f}".translate({ord(","): group, ord("."): mark}) for amount in cents]
    assert column(read, *cells).numbers("x").to_list() == [amount / 100 for amount in cents]


@seeded
@given(
    st.lists(st.text("0123456789:.,-/+ eTnaif", max_size=14), min_size=1, max_size=3),
    st.sampled_from(["numbers", "integers", "clocks", "dates", "moments"]),
)
def test_any_cells_give_values_or_a_message_with_the_row(read, cells, kind):
    table = column(read, *cells)
    try:
        result = getattr(table, kind)("x")
    except InputError as error:
        assert "t.csv, row " in str(error)
    else:
        assert (result[1] if kind == "moments" else result).null_count() == 0


@seeded
@given(
    st.lists(
        st.tuples(
            st.integers(0, 55), st.sampled_from([b'"', b",", b";", b"\n", b"\r", b"\0", b""]) | st.binary(max_size=3)
        ),
        max_size=5,
    )
)
def test_any_damage_gives_a_table_or_a_message(read, edits):
    data = bytearray(CLEAN.encode())
    for position, replacement in edits:
        data[position : position + 1] = replacement
    try:
        assert all(km >= 0 for _, km, _ in values(read(bytes(data))))
    except InputError as error:
        assert "t.csv" in str(error)


def test_accents_are_the_same_however_they_are_stored(read):
    assert values(read(unicodedata.normalize("NFD", CLEAN))) == ROWS
    table = read(CLEAN.replace("São", "São Ãé").encode().replace("ç".encode(), "ç".encode("cp1252")))
    assert table.texts("name").to_list() == ["São Ãé João", "Praça"]
    assert "some bytes that are not UTF-8" in table.reading.notes[0]
