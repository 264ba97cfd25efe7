"""Totals, matrices and taps, and rows that share a key. The agencies' headers are theirs; all figures are made up."""

import pytest
import xlsxwriter
from importing.small_feed import DOWN, NAMES, STARTS, UP, clock, daily_loads, files, says, table, trips
from importing.test_counts import DAY, LOAD, OFF, ON, text, visits

from podline import InputError
from podline.importing.ridership import counts
from podline.importing.ridership.times import parse_period

CALLS = [(side, n, stop) for side, stops in enumerate((UP, DOWN)) for n, stop in enumerate(stops)]
HOURS = {"AM": "07:00-08:00", "MID": "08:00-09:00"}


def totals(header, row, labels=("",), buses=6):
    """The riders of that many buses at each stop, once for each label."""
    cells = [
        {
            "side": side,
            "seq": n + 1,
            "stop": stop,
            "name": NAMES[int(stop[1])],
            "on": buses * ON[n],
            "off": buses * OFF[n],
        }
        for side, n, stop in CALLS
    ]
    return table(
        header, [[row.format(label=label, way="IO"[each["side"]], **each)] for label in labels for each in cells]
    )


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (totals("stop_id,ons,offs", "{stop},{on},{off}"), {}),
        (totals("stop,hour,ons,offs", "{stop},{label},{on},{off}", (7, 8), 3), {}),
        (totals("stop,period,on,off", "{stop},{label},{on},{off}", ("Peak (0700-0759)", "8am to 9am"), 3), {}),
        (totals("dir,stop_name,on,off", "{way},{name},{on},{off}"), {}),
        (totals("stop,on,off", "{stop},{on},{off}", buses=120), {"days_covered": 20}),
        (totals("stop,date,on,off", "{stop},{label},{on},{off}", ("2024-06-04", "2024-06-05")), {}),
        (totals("stop,month,on,off", "{stop},June 2024,{on},{off}", buses=120), {}),
        (totals("stop,door,on,off", "{stop},{label},{on},{off}", "12", 3), {}),
        (totals("stop,on,off", "{stop},{on},{off}", "ab"), {}),
        (totals("stop,Plan,on,off", "{stop},{label},{on},{off}", "ab"), {"where": {"plan": "B"}}),
        (totals("stop,day,on,off", "{stop},{label},{on},{off}", ("Mon", "Tue", "Sat")), {}),
        (totals("stop,on_07,off_07,on_08,off_08", "{stop},{on},{off},{on},{off}", buses=3), {}),
        (totals("stop,07:00,,08:00,\n,On,Off,On,Off", "{stop},{on},{off},{on},{off}", buses=3), {}),
        (totals("stop,AM ons,AM offs,MID ons,MID offs", "{stop},{on},{off},{on},{off}", buses=3), {"periods": HOURS}),
        (totals("stop,type,7-8,8-9", "{stop},On,{on},{on}\n{stop},Off,{off},{off}", buses=3), {}),
        (totals("stop,weekday_ons,weekday_offs,sunday_ons,sunday_offs", "{stop},{on},{off},1,1"), {}),
        (
            totals(
                "SERVICE_CHANGE_NUM,STOP_ID,STOP_SEQUENCE_NUM,DAY_PART_CD,SERVICE_RTE_NUM,INBD_OUTBD_CD,"
                "AVG_TRIP_BOARDINGS,AVG_TOTAL_BOARDINGS,AVG_TRIP_ALIGHTINGS,AVG_TOTAL_ALIGHTINGS",
                "241,{stop},{seq},{label},7,{way},0.5,{on},0.5,{off}", HOURS, 3,
            ),
            {"periods": HOURS},
        ),
        (
            totals(
                "mode,season,route_id,stop_sequence,direction_id,day_type_name,time_period_name,stop_name,stop_id,"
                "average_ons,average_offs,num_trips",
                "Bus,Fall 2023,r1,{seq},{side},weekday,{label},{name},{stop},{on},{off},3", HOURS, 1,
            ),
            {"periods": HOURS},
        ),
        (
            totals(
                "SUMMARY_BEGIN_DATE,ROUTE_NUMBER,DIRECTION,SERVICE_KEY,STOP_SEQ,LOCATION_ID,ONS,OFFS",
                "2024-03-03,7,{side},{label},{seq}50,{stop},{on},{off}", "WSUX",
            ),
            {},
        ),
        (
            totals(
                "YEAR_MONTH,DAY_TYPE,TIME_PER_HOUR,PT_TYPE,PT_CODE,TOTAL_TAP_IN_VOLUME,TOTAL_TAP_OUT_VOLUME",
                "{label},WEEKDAY,7,BUS,{stop},{on},{off}\n{label},WEEKENDS/HOLIDAY,7,BUS,{stop},1,1",
                ("2024-06", "2024-08"), 126,
            ),
            {},
        ),
        (
            totals(
                "stop_id,routes,boardings,alightings,month_beginning,daytype", "{stop},7,{on},{off},10/01/2012,Weekday"
            ),
            {},
        ),
        (
            totals(
                "사용년월,노선번호,표준버스정류장ID,7시승차총승객수,7시하차총승객수,8시승차총승객수,8시하차총승객수",
                "202406,7,{stop},{on},{off},{on},{off}", buses=60,
            ),
            {},
        ),
    ],
    ids=[
        *("day", "hours", "clock periods", "names", "days covered", "dates", "month", "doors", "twice", "where"),
        *("weekdays", "hour columns", "two header rows", "period columns", "on and off rows", "day type columns"),
        *("King County", "MBTA", "TriMet", "Singapore", "Chicago", "Seoul"),
    ],
)  # fmt: skip
def test_totals_per_stop_give_the_running_sum(with_riders, content, options):
    imported = with_riders(content, **options)
    assert (daily_loads(imported), daily_loads(imported, "down"), imported.passengers.added) == (DAY, DAY, 0)
    assert says(imported, "read", "is the total at a stop")


def test_a_days_total_follows_todays_departures(with_riders):
    contents = files(trips(starts=[420, 435, 450, 1020]) + trips(DOWN, 1))
    demand = with_riders("stop,on,off\nU0,40,0\nU4,0,40", contents, period_minutes=60).case.demand
    assert {row.start: row.passengers for row in demand if row.seq == 1} == {360: 10, 420: 20, 960: 10}


def test_stops_of_both_directions_are_shared_and_said(with_riders):
    imported = with_riders("stop_name,on,off\nHarbour,8,0\nMill Lane,4,0\nAirport,0,11\n")
    assert (daily_loads(imported), daily_loads(imported, "down")) == ([8, 11, 11, 11], [0, 0, 0, 1])
    assert says(imported, "warning", "no direction for 1 stop")


@pytest.mark.parametrize(
    ("written", "minutes"),
    [("7-9", (420, 540)), ("4-6pm", (960, 1080)), ("07:00 – 07:59", (420, 480)), ("7", (420, None)), ("Midday", None)],
)
def test_spellings_of_a_period(written, minutes):
    assert parse_period(written) == minutes


@pytest.mark.parametrize("corner", ["", "from", "O/D"])
def test_a_matrix(with_riders, corner):
    rows = [(name, *("-" if a == b else 1 + (a < b) for b in range(5)), 99) for a, name in enumerate(NAMES)]
    imported = with_riders(table(",".join([corner, *NAMES, "Total"]), [*rows, ("Total", *[9] * 6)]))
    assert (daily_loads(imported), daily_loads(imported, "down")) == ([8, 12, 12, 8], [4, 6, 6, 4])


def test_flows_with_a_column_per_hour(with_riders):
    case = with_riders("from,to,07:00,08:00,total\nU0,U1,10,30,40", period_minutes=60).case
    assert [(row.start, row.passengers) for row in case.demand] == [(420, 10), (480, 30)]


def test_flows_by_month_ticket_and_a_period_that_names_its_days(with_riders):
    periods = ("Weekday (12:00am-8:29am)", "Weekday (8:30am-2:59pm)", "Weekend")
    rows = [("2024-06", 7, "Outbound", each, ticket, "U0", "U2", 200) for each in periods for ticket in "ab"]
    header = "month,route,direction,time,ticket_type,origin_stop,destination_stop,quantity"
    assert daily_loads(with_riders(table(header, rows))) == [40, 40, 0, 0]


def test_taps_alight_where_others_board_to_go_back(with_riders):
    imported = with_riders("stop_id,time,card\n" + "U0,07:21,a\n" * 4 + "D2,08:07,a\n" * 3 + "D4,08:01,a\n")
    assert daily_loads(imported) == [4, 4, 1, 1] and imported.case.settings.about.flows_estimated


def test_a_missing_tap_off_follows_others_from_the_stop(with_riders):
    assert daily_loads(with_riders("from,to,time\nU0,U1,07:21\nU0,U3,07:21\nU0,,07:21\nU0,NA,07:21")) == [4, 2, 2, 0]


def by(name, values, share=1, **changes):
    columns = {"boardings": [n * share for n in ON], "alightings": [n * share for n in OFF]}
    return [row | {name: value} | changes for row in visits(columns) for value in values]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text(by("door", "12", 0.5)), {}),
        (text(by("door", "12", 0.5), "trip_id"), {}),
        (text(by("door", "12", 0.5), "time", "date"), {}),
        (text(by("fare", ["adult", "child"], 0.5) + by("fare", ["Total"])), {}),
        (text(by("part", "a", 0.25) + by("part", "a", 0.75), "part"), {}),
        (text(by("Betriebstag", ["04.06.2024", "05.06.2024"]), "date"), {}),
        (text(by("part", "a", 0.5) + by("part", "a", 1.5), "part", "date"), {"repeated_rows": "mean"}),
        (text(by("DAY", (4, 5), MO=6, YR=2024), "date"), {}),
        (text(by("Typ", "AB"), "date"), {"where": {"Typ!": "B"}}),
        (text(by("x", "aaaaa"), "x", "date"), {"days_covered": 5}),
        (text([row for row in visits() if row["boardings"] or row["alightings"]], "trip_id"), {}),
        (text([row | {"time": clock(int(row["trip_id"][1:]))} for row in visits()], "trip_id", time="trip_start"), {}),
        (text([row | ({} if n % 5 == 0 else {"trip_id": ""}) for n, row in enumerate(visits())]), {}),
    ],
    ids=[
        *("doors", "doors, no trip", "doors, no time", "fares and their total", "unnamed doors", "other date"),
        *("mean", "split date", "where not", "days covered", "no trip", "trip start", "merged down"),
    ],
)  # fmt: skip
def test_rows_of_one_visit(with_riders, content, options):
    imported = with_riders(content, **options)
    assert (daily_loads(imported), daily_loads(imported, "down"), imported.passengers.added) == (DAY, DAY, 0)


def test_sparse_visits_without_trip_ids_are_chained_by_their_times(with_riders):
    rows = [
        row for row in visits({"boardings": [5, 0, 0, 0, 0], "alightings": [0, 0, 0, 0, 5]}) if row["stop_id"] != "U2"
    ]
    rows += [{**rows[0], "stop_id": "U2", "time": clock(STARTS[-1] + 6), "boardings": 0, "alightings": 5}]
    rows[23]["alightings"] = 0
    case = with_riders(text(rows, "trip_id")).case
    assert min(flow.start for flow in case.flows if flow[:3] == ("up", 1, 3)) >= STARTS[-2] - 15


def test_saturdays_rows_take_saturdays_timetable(with_riders):
    contents = files() | {"calendar_dates.txt": "service_id,date,exception_type\nweek,20240608,1"}
    imported = with_riders("stop,day_type,on\nU0,Weekday,9\nU0,Saturday,4", contents, where={"day_type": "saturday"})
    assert imported.passengers.kept == pytest.approx(4) and says(imported, "assumed", "Saturday 2024-06-08")


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [("month", ("2024-06", 120), ("2024-08", 132)), ("day_type", ("Weekday", 6), ("Sunday", 1))],
)
def test_months_and_day_types_may_come_in_files_of_their_own(from_feed, tmp_path, column, first, second):
    for label, buses in (first, second):
        (tmp_path / f"{label}.csv").write_text(
            totals(f"stop,{column},on,off", "{stop},{label},{on},{off}", [label], buses)
        )
    assert daily_loads(from_feed(ridership=list(tmp_path.glob("*.csv")))) == DAY


def test_overlapping_exports_count_once(from_feed, tmp_path):
    rows = [("U0", "U1", f"2024-06-0{day} {clock(420 + n / 7)}") for day in (4, 5, 6) for n in range(20)]
    for name, part in (("a.csv", rows[:40]), ("b.csv", rows[20:])):
        (tmp_path / name).write_text(table("from,to,time", part))
    assert daily_loads(from_feed(ridership=[tmp_path / "a.csv", tmp_path / "b.csv"])) == [20, 0, 0, 0]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (totals("stop,on,off", "{stop},{on},{off}", buses=200), "--days-covered"),
        ("stop,on,off\nU0,10,0\nX,30,0\nU4,0,10", "75% of those of the chosen days, could not be placed"),
        ("stop,period,on\nU0,7-9,10\nU0,7-8,5", "row 2: its period overlaps"),
        ("stop,on,off\nU0,10,0\nU1,#REF!,0\nU4,0,10", "row 3: on '#REF!' is no count"),
        ("stop,on,off\nU0,100,0\nU4,0,10", "100 board up and 10 alight"),
        ("stop,on,Aus\nU0,9,0\nU4,0,9", "--column alightings=Aus"),
    ],
    ids=range(6),
)
def test_what_is_hard_to_believe_is_a_warning(with_riders, content, warning):
    imported = with_riders(content)
    assert says(imported, "warning", warning) and "Warnings" in str(imported).split("Assumed")[1]


def test_an_error_cell_of_a_workbook_is_not_nobody(from_feed, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "flows.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["from", "to", "07:00", "08:00"])
        sheet.write_row(1, 0, ["U0", "U1", 4])
        sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match="row 2: passengers '#DIV/0!' is not a number"):
        from_feed(ridership=tmp_path / "flows.xlsx")


def test_a_sum_that_does_not_close_makes_no_case(with_riders, monkeypatch):
    whole = counts.destinations
    monkeypatch.setattr(counts, "destinations", lambda *arguments: whole(*arguments) / 2)
    with pytest.raises(InputError, match="does not close: 144 passengers, less 0 dropped, plus 0 added, leave 72"):
        with_riders(text(visits({"load": LOAD, "boardings": ON})))
