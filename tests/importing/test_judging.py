"""Whatever led to a result, it is held against what else is known. All figures are made up."""

import pytest
from importing.small_feed import DOWN, STARTS, UP, clock, files, point, says, table, trips, write
from importing.test_answers import DOORS
from importing.test_counts import LOAD, OFF, ON, text, visits
from importing.test_shapes import totals

from podline import import_case, read_case

LINE = table("direction,stop_id,km_to_next", [(at, stop, 1) for at, each in enumerate((UP, DOWN)) for stop in each])


def warnings(imported):
    return [note.text for note in imported.notes if note.kind == "warning"]


@pytest.mark.parametrize(
    ("content", "columns", "warning"),
    [
        (totals("stop,on,off", "{stop},{on},{off}", buses=90), {}, "135 on board"),
        (totals("stop,on,off", "{stop},{on},{off}", buses=0.25), {}, "0.5 for each of today's 12 departures"),
        (totals("stop,on,all_riders", "{stop},{on},{on}0"), {}, "all_riders adds up to 1,440"),
        (totals("stop,a,b", "{stop},{on},{on}0"), {"boardings": "a"}, "say --column boardings=b"),
        (text(visits({"on": [4, 3, 0, 0, 0], "rear_on": [2, 1, 2, 0, 0]})), {}, "--column boardings=on+rear_on"),
        (totals("stop,07:00,O8:00,09:00", "{stop},{on},{on},{on}"), {}, "the column O8:00 stands among"),
        (
            "from,U0,U1,U2,U3,U-4\nU0,0,9,9,9,9\nU1,0,0,9,9,9\nU2,0,0,0,9,9\nU4,0,0,0,0,0",
            {},
            "a row for U4 but no column",
        ),
        (totals("stop,Total", "{stop},{on}"), {}, "Total in"),
        (totals("stop,a", "{stop},2024"), {"boardings": "a"}, "holds years"),
        (totals("stop,off,on", "{stop},{on},{off}"), {}, "get off before they get on"),
        (text(visits(DOORS)), {"boardings": "passengerCountTripUp"}, "the same from stop to stop"),
        (text(visits({"on": [1, 0, 0, 0, 0], "load": LOAD})), {}, "more are on board by load"),
    ],
    ids=[
        "too full",
        "too empty",
        "another column",
        "another named column",
        "another door",
        "mistyped hour",
        "mistyped stop",
        "vague header",
        "years",
        "swapped",
        "trip total",
        "load",
    ],
)
def test_riders_that_are_hard_to_believe(with_riders, content, columns, warning):
    assert says(with_riders(content, columns=columns), "warning", warning)


@pytest.mark.parametrize(
    "content",
    [
        text(visits({"on": ON, "off": OFF, "passenger load now": [9 * n for n in LOAD], "trip_riders": [99] * 5})),
        text(visits({"on": ON, "off": OFF, "passenger_km": [90 * n for n in LOAD], "rider_type": [70, 1, 90, 3, 5]})),
        totals("stop,ons,offs,^riders$", "{stop},{on},{off},{on}"),
        totals("stop,avg_ons,avg_offs,total_ons", "{stop},{on},{off},{on}00"),
    ],
    ids=range(4),
)
def test_larger_figures_of_other_things_raise_no_doubt(with_riders, content):
    assert warnings(with_riders(content)) == []


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (totals("stop,on,off", "{stop},{on},{off}", buses=4000), "36,000 riders a day would leave"),
        (text(visits({"on": [30 * n for n in ON], "off": [30 * n for n in OFF]})), "270 on board"),
        (
            text([row | {"time": clock(int(row["trip_id"][1:]) + n % 5 / 60)} for n, row in enumerate(visits())]),
            "24 of the 24 running times",
        ),
    ],
    ids=["totals", "counted trips", "absurd times"],
)
def test_without_a_timetable(tmp_path, content, warning):
    write(tmp_path, {"line.csv": LINE, "riders.csv": content})
    assert says(import_case(stops=tmp_path / "line.csv", ridership=tmp_path / "riders.csv"), "warning", warning)


GAPS = [0.3, 0.5, 0.4, 0.7, 0.2, 0.6, 0.4, 0.5, 0.3]
ALONG = [round(sum(GAPS[:n]), 1) for n in range(10)]


def line_of(tmp_path, cells, header="km", coordinates=True):
    rows = [(f"S{n}", *(point(ALONG[n]) if coordinates else ("", "")), cell) for n, cell in enumerate(cells)]
    (tmp_path / "line.csv").write_text(table(f"name,lat,lon,{header}", rows))
    return import_case(stops=tmp_path / "line.csv")


@pytest.mark.parametrize("coordinates", [True, False])
@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(("at", "wrong"), [(None, None), (9, 0), (4, 0), (4, 19), (5, 1.9), (1, 30)])
def test_one_wrong_cell_of_a_running_total(tmp_path, at, wrong, backwards, coordinates):
    cells = [round(ALONG[-1] - km, 1) for km in ALONG] if backwards else list(ALONG)
    if at is not None:
        at = 9 - at if backwards else at
        cells[at] = cells[at + (1 if backwards else -1)] if wrong == 1.9 else wrong
    imported = line_of(tmp_path, cells, coordinates=coordinates)
    lengths = [stop.km_to_next for stop in imported.case.line.up[:-1]]
    assert lengths == pytest.approx(GAPS, abs=0.002 if coordinates or at is None else 0.5)
    assert len(warnings(imported)) == (at is not None)
    if coordinates and at is not None:
        assert f"row {at + 2}: km" in warnings(imported)[0]


@pytest.mark.parametrize(
    ("cells", "header", "coordinates", "warning"),
    [
        ([*GAPS[:3], 7, *GAPS[4:], ""], "km_to_next", True, "rows 5 and 6: are 7.0 km apart by km_to_next, but 0.7 km"),
        ([*GAPS[:3], 70, *GAPS[4:], ""], "km_to_next", False, "rows 5 and 6: are 70.0 km apart"),
        ([*ALONG[:-1], 39], "km", True, "rows 10 and 11: are 35.4 km apart"),
        ([*ALONG[1:], ""], "km_to_next", True, "by their coordinates 3.9 km"),
    ],
    ids=range(4),
)
def test_lengths_that_the_rest_contradicts(tmp_path, cells, header, coordinates, warning):
    assert says(line_of(tmp_path, cells, header, coordinates), "warning", warning)


def test_a_headway_rule_far_looser_than_most_of_the_line_has_today(from_feed):
    starts = range(420, 610, 10)
    short = [start for start in starts if start % 60]
    runs = trips(starts=starts[::6]) + trips(UP[:-1], starts=short) + trips(DOWN, 1)
    imported = from_feed(files(runs))
    assert says(imported, "warning", "only 4 of today's trips of up run from end to end, while up to 19 run 3 of its 4")
    assert not says(from_feed(files(trips(starts=STARTS) + trips(DOWN, 1))), "warning", "headways.csv")


def test_no_table_of_a_case_holds_a_formula(tmp_path):
    rows = [(line, "A", name, 1, f"@{name}") for line in ("=1+1", "+5") for name in ("=2+2", "Mill")]
    (tmp_path / "line.csv").write_text(table("route,direction,name,km_to_next,hub", rows))
    case = import_case(tmp_path / "case", stops=tmp_path / "line.csv", lines=["=1+1", "+5"], riders_per_day=100).case
    cells = [
        cell for file in (tmp_path / "case").glob("*.csv") for cell in file.read_text().replace("\n", ",").split(",")
    ]
    assert "'=1+1" in cells and not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert read_case(tmp_path / "case").lines == case.lines
