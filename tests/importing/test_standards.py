"""GTFS-ride and TIDES, as their specifications describe them. All figures are made up."""

import pytest
from importing.small_feed import STARTS, UP, clock, daily_loads, files, says, table, write
from importing.test_calendar_labels import WEEK, more
from importing.test_counts import DAY, OFF, ON, board_alight, text, visits
from importing.test_shapes import totals

from podline import InputError

RANGE = "stop_id,total_boardings,total_alightings,ridership_start_date,ridership_end_date"
FORTNIGHT = "{stop},{on},{off},20240603,20240616"


@pytest.mark.parametrize(
    "content",
    [
        totals(RANGE, FORTNIGHT, buses=60),
        totals(RANGE, FORTNIGHT, buses=60) + ",1440,1440,20240603,20240616\n",
        totals(f"{RANGE},avg_boardings,avg_alightings", FORTNIGHT + ",,", buses=60),
        totals(f"{RANGE},{WEEK}", FORTNIGHT + ",0,1,0,1,0,0,0", buses=24)
        + more(totals("", FORTNIGHT + ",0,0,0,0,0,1,1", buses=1)),
        totals(f"{RANGE},service_id", "{stop},{on},{off},20240101,20241231,week", buses=60),
        totals(f"{RANGE},ridership_start_time,ridership_end_time", FORTNIGHT + ",04:00:00,02:00:00", buses=60),
        totals(
            f"{RANGE},ridership_start_time,ridership_end_time", FORTNIGHT + ",{label}", ("7:00,8:00", "8:00,9:00"), 30
        ),
        totals(RANGE, "{stop},{on},{off},{label}", ("20240603,20240609", "20240610,20240616"), 30),
    ],
    ids=["range", "agency's total", "no averages", "flags", "service", "first and last time", "hours", "two ranges"],
)
def test_gtfs_ride_ridership_holds_totals_of_its_dates(from_feed, tmp_path, content):
    assert daily_loads(from_feed(ridership=write(tmp_path / "ride.zip", files() | {"ridership.txt": content}))) == DAY


def test_gtfs_ride_ridership_without_stops(with_riders):
    with pytest.raises(InputError, match=r"no row has a stop_id.*--riders-per-day"):
        with_riders(f"{RANGE}\n,1440,1440,20240603,20240616\n")


def test_gtfs_ride_does_not_say_what_counts_without_a_date_are_of(asked, with_riders, tmp_path):
    content = board_alight({"boardings": ON, "alightings": OFF}, "date")
    assert asked(content) == ("", {"--days-covered 1": 144, "--days-covered 10": 14.4})
    (tmp_path / "ride_feed_info.txt").write_text("ride_files,ride_start_date,ride_end_date\n0,20240607,20240610")
    assert asked(content) == ("", {"--days-covered 1": 144, "--days-covered 2": 72})
    (tmp_path / "ride_feed_info.txt").write_text("ride_files,ride_start_date,ride_end_date\n0,20240607,20240607")
    assert daily_loads(with_riders(content)) == DAY


@pytest.mark.parametrize("kind", ["Deadhead", "Pullin", "Other not in service"])
def test_tides_trips_that_are_not_in_service_are_left_out(from_feed, tmp_path, kind):
    rows = visits()
    rows += [
        row | {"trip_id": "empty", "time": clock(425 + n), "boardings": 0, "alightings": 0}
        for n, row in enumerate(rows[:5])
    ]
    names = {row["trip_id"] for row in rows} - {"empty"}
    performed = [("2024-06-04", name, name, "In service") for name in names] + [("2024-06-04", "empty", "", kind)]
    contents = {
        "stop_visits.csv": text(rows, date="service_date", trip_id="trip_id_performed"),
        "trips_performed.csv": table("service_date,trip_id_performed,trip_id_scheduled,trip_type", performed),
    }
    imported = from_feed(ridership=write(tmp_path / "tides", contents))
    assert (daily_loads(imported), [stop.minutes_to_next for stop in imported.case.line.up[:-1]]) == (DAY, [3] * 4)
    assert says(imported, "dropped", f"not in service ({kind})")


def fares(header="fare_action,trip_id_scheduled,token_id", on="Enter", off="Exit", trip="u{}", card="{}-{}"):
    """On each trip two ride from the first stop to the last, and one from the second to the third."""
    rows = [
        (
            "2024-06-04",
            f"2024-06-04T{clock(start + 3 * at)}",
            UP[at],
            riders,
            action,
            trip.format(start),
            card.format(start, riders),
        )
        for start in STARTS
        for riders, ends in ((2, (0, 4)), (1, (1, 2)))
        for action, at in zip((on, off), ends, strict=True)
    ]
    return table(f"service_date,event_timestamp,stop_id,num_riders,{header}", rows)


@pytest.mark.parametrize(
    ("content", "estimated"),
    [
        (fares(), False),
        (fares(trip="NA"), False),
        (fares(card="NA"), True),
        (fares(on="Transfer entrance", off="Transfer exit"), False),
        (fares() + "2024-06-04,2024-06-04T07:00:00,U0,NA,Add,NA,x\n", False),
        (fares("Art,trip_id,card_id", "Check-in", "Check-out"), False),
    ],
    ids=["card and trip", "card", "trip", "transfers", "a top-up", "other words"],
)
def test_an_entry_and_an_exit_are_one_rider(with_riders, content, estimated):
    imported = with_riders(content)
    assert (imported.passengers.kept, daily_loads(imported)) == (pytest.approx(18), [12, 18, 12, 12])
    assert imported.case.settings.about.flows_estimated == estimated


def test_exits_that_nothing_pairs_are_no_riders(with_riders):
    imported = with_riders(fares(trip="", card=""))
    assert imported.passengers.kept == pytest.approx(18) and says(imported, "dropped", "12 exits")


def test_purchases_may_be_riders(with_riders):
    imported = with_riders(fares() + "2024-06-04,2024-06-04T07:00:00,U0,1,Purchase,u420,\n" * 5)
    assert imported.passengers.kept == pytest.approx(18) and says(imported, "warning", "5 rows")


def test_tides_passenger_events_are_counts(from_feed, tmp_path):
    kinds = {
        "Passenger boarded": "boardings",
        "Passenger alighted": "alightings",
        "Individual bike boarded": "boardings",
    }
    rows = [
        (row["date"], f"{row['date']}T{row['time']}", row["trip_id"], row["stop_id"], kind, row[column])
        for row in visits(starts=STARTS[::2])
        for kind, column in kinds.items()
        if row[column]
    ]
    header = "service_date,event_timestamp,trip_id_performed,stop_id,event_type,event_count"
    imported = from_feed(ridership=write(tmp_path / "tides", {"passenger_events.csv": table(header, rows)}))
    assert daily_loads(imported) == DAY and says(imported, "repaired", "3 uncounted trips")


@pytest.mark.parametrize(
    "period", ["2024-06-04T07:00:00,2024-06-04T09:00:00", "2024-06-04T00:00:00,2024-06-05T00:00:00"]
)
def test_tides_station_activities(with_riders, period):
    header = "service_date,stop_id,time_period_start,time_period_end,total_entries,total_exits"
    assert daily_loads(with_riders(totals(header, "2024-06-04,{stop},{label},{on},{off}", [period]))) == DAY
