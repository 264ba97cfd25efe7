"""Flags, months, years and ranges of dates are never counts, and never one day. All figures are made up."""

from datetime import datetime

import pytest
import xlsxwriter
from importing.small_feed import DOWN, NAMES, UP, clock, daily_loads, files, says, table, trips
from importing.test_counts import DAY, OFF, ON, visits
from importing.test_shapes import CALLS, totals

from podline import InputError
from podline.importing.days import day_type, day_type_name

WEEK = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
ROW = "{stop},{label},{on},{off}"


def wide(header, buses, title=""):
    """A column of boardings and one of alightings for each number of buses."""
    rows = [(stop, *(each * counts[n] for each in buses for counts in (ON, OFF))) for _, n, stop in CALLS]
    return title + table(header, rows)


def more(content):
    return content.partition("\n")[2]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (totals(f"stop,{WEEK},on,off", ROW, ["1,1,1,1,1,0,0"]) + more(totals("", ROW, ["0,0,0,0,0,1,1"], 1)), {}),
        (totals("stop,Weekday,Sat,Sun,on,off", ROW, ["Y,N,N"]) + more(totals("", ROW, ["N,Y,N"], 1)), {}),
        (totals("stop,Mon,Tue,Wed,on,off", ROW, ["x,,", ",x,", ",,x"]), {}),
        (wide("stop,Jun-24 ons,Jun-24 offs,Aug-24 ons,Aug-24 offs", (120, 132)), {}),
        (wide("stop,ons_2024_06,offs_2024_06,ons_2024_08,offs_2024_08", (120, 132)), {}),
        (wide("stop,June 2024,,August 2024,\n,On,Off,On,Off", (100, 152)), {}),
        (wide("stop,2024-06-30 on,2024-06-30 off,2024-08-31 on,2024-08-31 off", (120, 132)), {}),
        (
            wide(
                "stop,2024-06-04 on,2024-06-04 off,2024-06-05 on,2024-06-05 off,2024-06-08 on,2024-06-08 off", (4, 8, 1)
            ),
            {},
        ),
        (wide("stop,Jan avg ons,Jan avg offs,Feb avg ons,Feb avg offs", (4, 8)), {}),
        (wide("stop,Jan ons,Jan offs,Feb ons,Feb offs", (4, 8), "Average weekday\n"), {}),
        (wide("stop,Jan ons,Jan offs,Feb ons,Feb offs", (120, 120)), {"days_covered": 40}),
        (wide("stop,FY23_AvgOns,FY23_AvgOffs,FY24_AvgOns,FY24_AvgOffs", (1, 6)), {"where": {"season": "FY24"}}),
        (
            wide(",2023,,2024,\nstop,Ein,Aus,Ein,Aus", (1, 600)),
            {"columns": {"boardings": "Ein", "alightings": "Aus"}, "where": {"season": "2024"}, "days_covered": 100},
        ),
        (
            wide("stop,Avg ons 2023,Avg offs 2023,Avg ons 2024,Avg offs 2024", (1, 6)),
            {"columns": {"boardings": "Avg ons 2024", "alightings": "Avg offs 2024"}},
        ),
        (wide("stop,on 2000,off 2000,on 2015,off 2015,on 1945,off 1945", (2, 2, 2)), {}),
        (wide("stop,Weekday AM ons,Weekday AM offs,Sunday AM ons,Sunday AM offs", (6, 1)), {"periods": {"AM": "7-9"}}),
        (totals("stop,week,on,off", ROW, ["2024-W23", "2024-W24"], 30), {}),
        (totals("stop,Week ending,on,off", ROW, ["2024-06-09"], 30), {}),
        (totals("stop,Month start,on,off", ROW, ["2024-06-01"], 120), {}),
        (totals("stop,date,on,off", ROW, ["04JUN2024:00:00:00"]), {}),
        (wide("stop,FY19 avg on,FY19 avg off,on_1809,off_1809,on_1811,off_1811", (6, 1, 2)), {}),
        (wide("stop,45444 on,45444 off,45505 on,45505 off", (120, 132)), {}),
        (totals("stop,yr,mo,day,on,off", ROW, ["24.0,6.0,4.0"]), {}),
        (totals("stop,Monat,on,off", ROW, ["06/2024"], 120), {}),
        (totals("stop,period,on,off", ROW, ["Jun 2024", "Aug 2024"], 126), {}),
        (totals("stop,year,month,on,off", ROW, ["24,6"], 120), {}),
        (totals("stop,year,avg_ons,avg_offs", ROW, [2024]), {}),
        (totals("stop,start_date,end_date,on,off", ROW, ["2024-06-03,2024-06-16"], 60), {}),
        (totals("stop,start,end,on,off", ROW, ["03/06/2024,16/06/2024"], 60), {}),
        (totals("stop,start,end,on,off", ROW, ["2024-06-03T00:00,2024-06-07T00:00"], 24), {}),
        (totals("stop,Zeitraum,on,off", ROW, ["2024-06-03 to 2024-06-09", "2024-06-10 to 2024-06-16"], 30), {}),
        (totals("stop,period,on,off", ROW, ["2024-06-03 - 2024-06-07"], 30), {}),
        (
            totals("stop,date_from,date_to,avg_ons,avg_offs", ROW, ["2024-01-01,2024-03-31", "2024-04-01,2024-06-30"]),
            {},
        ),
        (totals("stop,date_from,date_to,on,off", ROW, ["2024-06-04,2024-06-04"]), {}),
    ],
    ids=[
        *("flags", "yes and no", "crosses", "month columns", "numbered months", "months above", "ends of months"),
        *("date columns", "mean months", "mean by its title", "months without a year", "year columns"),
        *(
            "own words under years",
            "named year",
            "hours like years",
            "day type and period",
            "weeks",
            "week ending",
            "month start",
            "compact date",
            "timetables like hours",
            "serial dates",
            "whole numbers with a point",
            "month",
            "month as period",
        ),
        *("short year", "mean of a year", "range", "range as period", "range to midnight", "ranges in one cell"),
        *("range under period", "means of ranges", "range of a day"),
    ],
)
def test_the_same_mean_day(with_riders, content, options):
    imported = with_riders(content, **options)
    assert (daily_loads(imported), daily_loads(imported, "down")) == (DAY, DAY)


@pytest.mark.parametrize(
    ("content", "days"),
    [
        (totals("stop,year,on,off", ROW, [2024], 600), (365, 261, 1)),
        (totals("stop,Jahr,on,off", ROW, [2024], 600), (365, 261, 1)),
        (totals("stop,Fiscal,on,off", ROW, ["FY 2023/24"], 600), (365, 261, 1)),
        (totals("stop,period,on,off", ROW, ["2023-24"], 600), (365, 261, 1)),
        (totals("stop,date,on,off", ROW, [2024], 600), (365, 261, 1)),
        (totals("stop,yr,day_type,on,off", ROW, ["24,Weekday"], 600), (261, 1)),
        (totals("stop,quarter,on,off", ROW, ["2024 Q2"], 600), (91, 65, 1)),
        (wide("stop,Boardings 2024,Alightings 2024", [600]), (365, 261, 1)),
        (wide("stop,Boardings (2024),Alightings (2024)", [600]), (365, 261, 1)),
        (wide("stop,Jan ons,Jan offs,Feb ons,Feb offs", (300, 300)), (59, 42, 2)),
        (wide("stop,Boardings (per month),Alightings (per month)", [600]), (30, 21)),
        (totals("stop,Week no,on,off", ROW, [23], 600), (7, 5, 1)),
    ],
    ids=range(12),
)
def test_totals_of_an_unknown_number_of_days_are_asked_about(asked, content, days):
    riders = {f"--days-covered {number}": pytest.approx(14_400 / number, rel=0.005) for number in days}
    assert asked(content) == ("", riders)


def test_columns_numbered_as_the_days_of_a_month(with_riders):
    rows = [("U0", month, *[20] * days, *[""] * (31 - days)) for month, days in (("2024-06", 30), ("2024-07", 31))]
    account = with_riders(table("stop,month," + ",".join(map(str, range(1, 32))), rows)).passengers
    assert (account.days, account.kept) == (43, pytest.approx(43 * 20))


def test_columns_numbered_as_the_months_of_a_year(with_riders):
    content = table("stop,year," + ",".join(map(str, range(1, 13))), [("U0", 2024, *[262] * 12)])
    assert with_riders(content).passengers.kept == pytest.approx(12)


def test_ranges_that_overlap_are_asked_about(asked):
    content = totals("stop,dates,on,off", ROW, ["2024-06-03..2024-06-07", "2024-06-03..2024-06-14"], 30)
    assert sorted(asked(content)[1].values()) == [72, 144]


def test_each_stop_may_have_its_own_range(with_riders):
    content = "stop,from_date,to_date,on,off\nU0,2024-06-03,2024-06-07,100,0\nU4,2024-06-10,2024-06-11,0,40\n"
    assert daily_loads(with_riders(content)) == [20] * 4


def test_a_holiday_of_the_feed_is_no_day_of_service(with_riders):
    contents = files() | {"calendar_dates.txt": "service_id,date,exception_type\nweek,20240605,2"}
    content = totals("stop,start_date,end_date,on,off", ROW, ["2024-06-03,2024-06-09"], 24)
    assert daily_loads(with_riders(content, contents)) == DAY


def test_a_range_that_runs_backwards_is_refused(with_riders):
    with pytest.raises(InputError, match="row 2: end_date '2024-06-01' is before the first date"):
        with_riders(totals("stop,start_date,end_date,on,off", ROW, ["2024-06-03,2024-06-01"]))


def test_columns_beside_the_counts_that_are_not_their_parts(asked):
    content = totals("stop,boardings,Weekday,Saturday", "{stop},{on},1{seq},{seq}", buses=60)
    assert asked(content) == ("", {"--column boardings=boardings": 1440, "--column boardings=": 100})


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (wide("stop,ons,offs", [6], "Annual boardings\n"), "its title says 'Annual'"),
        (totals("stop,date,on,off", ROW, ["2024-06-03", "2024-06-10", "2024-06-17"]), "--days-covered 7"),
    ],
    ids=range(2),
)
def test_hints_of_longer_totals_are_warnings(with_riders, content, warning):
    assert says(with_riders(content), "warning", warning)


@pytest.mark.parametrize("label", ["date", "Tag", "hour"])
def test_a_column_for_each_stop(with_riders, label):
    header = ",".join([label, *(f"{stop} {word}" for _, _, stop in CALLS for word in ("on", "off"))])
    labels = (7, 8) if label == "hour" else ("2024-06-04", "2024-06-05")
    buses = 3 if label == "hour" else 6
    rows = [(each, *(buses * counts[n] for _, n, _ in CALLS for counts in (ON, OFF))) for each in labels]
    assert daily_loads(with_riders(table(header, rows))) == DAY


def test_a_matrix_under_a_banner(with_riders):
    rows = [(name, *(0 if a == b else 3 + a + b for b in range(5))) for a, name in enumerate(NAMES)]
    assert with_riders(
        table(f"Exits,,,,,\n{',Trips' * 5}\nEntry,{','.join(NAMES)}", rows)
    ).passengers.kept == pytest.approx(140)


@pytest.mark.parametrize("from_1904", [False, True])
def test_times_after_midnight_in_either_date_system_of_a_workbook(from_feed, tmp_path, from_1904):
    with xlsxwriter.Workbook(tmp_path / "counts.xlsx", {"date_1904": from_1904}) as book:
        sheet, day, time = (
            book.add_worksheet(),
            book.add_format({"num_format": 14}),
            book.add_format({"num_format": 20}),
        )
        sheet.write_row(0, 0, ["date", "time", "trip_id", "stop_id", "boardings", "alightings"])
        for at, row in enumerate(visits(starts=[1435]), 1):
            sheet.write_datetime(at, 0, datetime(2024, 6, 4), day)
            sheet.write_number(at, 1, next(m for m in range(1435, 1450) if clock(m) == row["time"]) / 1440, time)
            sheet.write_row(at, 2, [row[name] for name in ("trip_id", "stop_id", "boardings", "alightings")])
    imported = from_feed(files(trips(UP, 0, [1435]) + trips(DOWN, 1, [1435])), ridership=tmp_path / "counts.xlsx")
    assert (daily_loads(imported), imported.passengers.days) == ([load / 6 for load in DAY], 1)


def test_every_set_of_days_has_a_name_that_is_read_back():
    for code in range(1, 128):
        days = {day for day in range(7) if code >> day & 1}
        assert day_type(day_type_name(days)) == days
