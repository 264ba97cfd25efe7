"""An answer is proposed only if it was tried and is the only reading. All figures are made up."""

import shlex
from pathlib import Path

import pytest
from importing.small_feed import daily_loads, table
from importing.test_counts import DAY, LOAD, OFF, ON, text, visits
from importing.test_shapes import by, totals

from podline import InputError, import_case
from podline.formats.questions import OptionNeededError
from podline.importing import answers

SHEETS = Path(__file__).parent / "hard_inputs" / "sheets"
FRONT, REAR = [4, 3, 1, 0, 0], [0, 1, 4, 1, 3]
DOORS = {
    "passengerCountTripUp": [12] * 5,
    "passengerCountTripDown": [12] * 5,
    "passengerCountDoor1Up": FRONT,
    "passengerCountDoor1Down": [all_doors - rear for all_doors, rear in zip(OFF, REAR, strict=True)],
    "passengerCountDoor2Up": [all_doors - front for all_doors, front in zip(ON, FRONT, strict=True)],
    "passengerCountDoor2Down": REAR,
    "passengerCountStopUp": ON,
    "passengerCountStopDown": OFF,
}
JOURNEYS = "U0,U1,07:21,{}\nU0,U2,07:41,{}\n"


def columns(**named):
    return shlex.join(word for name, header in named.items() for word in ("--column", f"{name}={header}"))


@pytest.mark.parametrize(
    ("content", "proposal"),
    [
        (totals("stop,Ein,Aus", "{stop},{on},{off}"), columns(boardings="Ein", alightings="Aus")),
        (totals("stop,Aus,Ein", "{stop},{off},{on}"), columns(boardings="Ein", alightings="Aus")),
        (totals("stop,bench,all_riders", "{stop},{side},{on}"), columns(boardings="all_riders")),
        (
            totals("stop,trips,xboardings,xalightings", "{stop},6,{on},{off}"),
            columns(boardings="xboardings", alightings="xalightings"),
        ),
        (
            text(visits({name: cells for name, cells in DOORS.items() if "Door" in name})),
            columns(
                boardings="passengerCountDoor1Up+passengerCountDoor2Up",
                alightings="passengerCountDoor1Down+passengerCountDoor2Down",
            ),
        ),
        (
            text(
                visits({"E": ON, "A": OFF, "Besetzung": LOAD}), date="Datum", trip_id="Fahrt", stop_id="Halt", time="Ab"
            ),
            f"{columns(stop='Halt')} {columns(time='Ab')} {columns(boardings='E', alightings='A')}",
        ),
        (text(visits(DOORS)), columns(boardings="passengerCountStopUp", alightings="passengerCountStopDown")),
        (
            text(visits(DOORS), "trip_id"),
            columns(boardings="passengerCountStopUp", alightings="passengerCountStopDown"),
        ),
        (text(visits({"c": LOAD, "b": OFF, "a": ON, "sats": [7, 9, 8, 6, 9]})), columns(boardings="a", alightings="b")),
        (
            text(visits({"Umschlag": [a + b for a, b in zip(ON, OFF, strict=True)], "E": ON, "A": OFF})),
            columns(boardings="E", alightings="A"),
        ),
        (
            text(visits({"E": ON, "A": OFF}), "trip_id", stop_id="Halt", time="Zeit"),
            f"{columns(stop='Halt')} {columns(time='Zeit')} {columns(boardings='E', alightings='A')}",
        ),
        (
            text(
                [row | {"time": f"{day} {row['time']}"} for day in ("2024-06-04", "2024-06-05") for row in visits()],
                "date",
                "trip_id",
                time="Doors",
            ),
            columns(time="Doors"),
        ),
        ("from,to,time,Anzahl\n" + JOURNEYS.format(40, 1), columns(passengers="Anzahl")),
        (totals("stop,rte_cd,on,off", "{stop},{label},{on},{off}", "78"), columns(route="rte_cd")),
        (totals("stop,Zeit,on,off", "{stop},{label},{on},{off}", ("7-8", "8-9")), columns(period="Zeit")),
        (totals("stop,date,on,off", "{stop},{label},{on},{off}", ("6/4/2024", "6/5/2024")), "--date-order month-first"),
        (
            totals("stop,period,on,off", "{stop},{label},{on},{off}", ("A-Early AM", "B-AM Peak", "Midday", "Base")),
            "--period 'A-Early AM=04:00-06:00' --period 'B-AM Peak=06:00-09:00' --period Midday=09:00-12:00 "
            "--period Base=12:00-15:00",
        ),
    ],
    ids=[
        *(
            "pair",
            "pair, offs first",
            "flag",
            "vague header",
            "doors",
            "no known header",
            "doors and trip totals",
            "the same without trips",
            "load",
            "activity",
        ),
        *("three questions", "time stamps of two days", "party", "route", "period", "date order", "hours"),
    ],
)
def test_the_only_reading_is_proposed(asked, content, proposal):
    assert asked(content) == (proposal, {})


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        (
            text(by("Typ", "A") + by("Typ", "B", 2), "date"),
            {"--where Typ=A": 144, "--where Typ=B": 288, "--repeated-rows add": 432, "--repeated-rows mean": 216},
        ),
        (text(by("x", "a") + by("x", "a", 2), "x", "date"), {"--repeated-rows add": 432, "--repeated-rows mean": 216}),
        (
            text(by("season", ["Fall 2019"]) + by("season", ["Fall 2023"], 2), "date"),
            {"--where 'season=Fall 2023'": 288, "--where 'season=Fall 2019'": 144},
        ),
        (
            text([row | {"trip_id": row["trip_id"] + n} for row in visits() for n in "abc"], "date"),
            {"--days-covered 3": 144},
        ),
        (text(by("vehicle", "ab"), "date"), {"--days-covered 2": 144}),
        (totals("stop,monthly_ons", "{stop},{on}", buses=210), {"--days-covered 30": 168, "--days-covered 21": 240}),
        (totals("stop,day_type,monthly_ons", "{stop},Weekday,{on}", buses=210), {"--days-covered 21": 240}),
        (
            "from,to,time,Stufe\n" + 10 * JOURNEYS.format(3, 1),
            {columns(passengers="Stufe"): 40, columns(passengers=""): 20},
        ),
        (
            "from,to,time,transfer_count\n" + 10 * JOURNEYS.format(3, 0),
            {columns(passengers="transfer_count"): 30, columns(passengers=""): 20},
        ),
        (
            "from,to,time,valid_from\n" + 10 * JOURNEYS.format("2024-06-04", "2024-06-05"),
            {columns(date="valid_from"): 10, columns(date=""): 20},
        ),
        (
            "from,to,time,Tagtyp\n"
            + 10 * JOURNEYS.format("Werktag", "Werktag")
            + 5 * JOURNEYS.format("Sa.", "Werktag"),
            {"--where Tagtyp=Werktag": 25, "--where Tagtyp=Sa.": 5},
        ),
        (
            table("stop,Ein,Aus,Ein2,Aus2", [("U0", 40, 0, 120, 0), ("U1", 0, 30, 0, 90), ("U4", 0, 10, 0, 30)]),
            {columns(boardings="Ein", alightings="Aus"): 40, columns(boardings="Ein2", alightings="Aus2"): 120},
        ),
        (
            "Von,Nach,time\n" + "Harbour,School,07:21\nMill Lane,School,07:21\nHarbour,Mill Lane,07:21\n" * 5,
            {columns(**{"from": "Von", "to": "Nach"}): 15, columns(**{"from": "Nach", "to": "Von"}): 15},
        ),
        (totals("stop,ward", "{stop},{on}"), {columns(boardings="ward"): 144}),
        (
            "stop,Ein,Aus\nU0,4,0\nU1,0,4",
            {columns(boardings="Ein", alightings="Aus"): 4, columns(boardings="Aus", alightings="Ein"): 4},
        ),
    ],
    ids=[
        *("label", "no label", "seasons", "too many trips", "vehicles", "month", "month of weekdays", "party or not"),
        *(
            "another count",
            "date or not",
            "day types",
            "two pairs",
            "from and to",
            "a lone column",
            "too few to believe",
        ),
    ],
)
def test_several_readings_are_listed_with_their_riders(asked, content, readings):
    assert asked(content) == ("", readings)


@pytest.mark.parametrize(
    "content",
    [totals("stop,on,off,first_bus", "{stop},{on},{off},07:0{seq}"), text(visits(), time="Doors")],
    ids=["one row a stop", "trips of the feed"],
)
def test_times_that_are_not_needed_are_no_question(with_riders, content):
    assert daily_loads(with_riders(content)) == DAY


def test_the_counts_of_several_columns_are_added(with_riders):
    named = {"boardings": "front+rear", "alightings": "off"}
    rows = visits({"front": FRONT, "rear": [2, 1, 1, "", 0], "off": OFF})
    assert daily_loads(with_riders(text(rows), columns=named)) == DAY


def test_trips_without_any_time_are_parts_of_their_period(with_riders):
    rows = [row | {"trip_id": "x" + row["trip_id"], "period": "7-9"} for row in visits()]
    assert daily_loads(with_riders(text(rows, "time"))) == DAY


def test_an_answer_that_fails_is_not_proposed(asked):
    content = totals("stop,Ein,Aus", "{stop},{on},{off}") + "nowhere,500,500\n"
    proposal, readings = asked(content)
    assert proposal == "" and all("--drop-unknown-stops" in answer for answer in readings)


def test_periods_whose_names_tell_no_hours_get_none(with_riders):
    with pytest.raises(InputError, match=r"names the periods A, B, but not their hours. Give each with --period NAME="):
        with_riders(totals("stop,period,on,off", "{stop},{label},{on},{off}", "AB"))


def test_nothing_is_proposed_while_an_answer_is_untried(asked, monkeypatch):
    monkeypatch.setattr(answers, "_MOST_TRIALS", 1)
    proposal, readings = asked(totals("stop,Ein,Aus", "{stop},{on},{off}"))
    assert (proposal, list(readings.values())) == ("", [144, None])


def test_a_trial_writes_nothing(tmp_path):
    with pytest.raises(OptionNeededError):
        import_case(tmp_path / "case", stops=SHEETS / "stops.csv", ridership=SHEETS / "trip-totals.csv")
    assert not list(tmp_path.iterdir())


def sheet(name, **options):
    stops = next(path for path in (SHEETS / f"{name}-stops.csv", SHEETS / "stops.csv") if path.exists())
    account = import_case(stops=stops, ridership=SHEETS / f"{name}.csv", **options).passengers
    return pytest.approx(account.kept / account.days)


@pytest.mark.parametrize(
    ("name", "riders"),
    [("column-per-stop", 260), ("date-in-three", 120), ("day-flags", 400), ("matrix", 390), ("month-columns", 400)],
)
def test_sheets_that_need_no_question(name, riders):
    assert sheet(name) == riders


def test_periods_of_the_same_hours_add_up():
    hours = {"A-Early AM": "6-9", "B-AM Peak": "6-9", "C-Midday": "9-15", "D-PM Peak": "15-19"}
    assert sheet("same-hours", periods=hours) == 560


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("unknown-times", {"time": "Doors Opened"}),
        ("trip-totals", {"boardings": "riders_up_here", "alightings": "riders_down_here"}),
    ],
)
def test_the_proposed_columns_give_the_right_riders(name, named):
    with pytest.raises(OptionNeededError, match="gives 160 riders a day") as raised:
        sheet(name)
    assert (shlex.join(raised.value.options), sheet(name, columns=named)) == (columns(**named), 160)


def test_a_years_total_is_not_one_day():
    with pytest.raises(OptionNeededError, match=r"--days-covered 365\s+1,000 riders a day") as raised:
        sheet("fiscal-year")
    assert (raised.value.options, sheet("fiscal-year", days_covered=365)) == ((), 1000)


@pytest.mark.parametrize("named", [{}, {"boardings": "Avg. Boards", "alightings": "Avg. Alights"}])
def test_one_of_several_years_is_chosen(named):
    with pytest.raises(OptionNeededError, match=r"2025'\s+440 riders a day\s+--where 'season=FY 2024'\s+400 riders"):
        sheet("years-side-by-side", columns=named)
    assert sheet("years-side-by-side", columns=named, where={"season": "FY 2025"}) == 440
