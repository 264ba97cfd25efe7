import numpy as np
import pytest
from importing.small_feed import DOWN, STARTS, UP, clock, daily_loads, files, says, table, trips, write

from podline import InputError, import_case
from podline.importing.ridership.balancing import balance, destinations

ON, OFF, LOAD = [6, 4, 2, 0, 0], [0, 1, 5, 2, 4], [6, 9, 6, 4, 0]
DAY = [6 * load for load in LOAD[:-1]]


def visits(columns=None, starts=STARTS, day="2024-06-04"):
    """The same counts on each trip of both directions, as rows of named cells."""
    columns = columns or {"boardings": ON, "alightings": OFF}
    return [
        {"date": day, "trip_id": f"{side}{start}", "stop_id": stop, "time": clock(start + 3 * n)}
        | {name: cells[n] for name, cells in columns.items()}
        for side, stops in (("u", UP), ("d", DOWN))
        for start in starts
        for n, stop in enumerate(stops)
    ]


def text(rows, *without, **renamed):
    names = [name for name in rows[0] if name not in without]
    return table(",".join(renamed.get(name, name) for name in names), [[row[name] for name in names] for row in rows])


def test_counts_become_loads_and_estimated_flows(with_riders):
    imported = with_riders(text(visits()))
    assert daily_loads(imported) == DAY and daily_loads(imported, "down") == DAY
    assert imported.case.settings.about.flows_estimated
    for position, counts in ((1, ON), (2, OFF)):
        totals = [sum(flow.passengers for flow in imported.case.flows if flow[position] == seq) for seq in range(1, 6)]
        assert totals == pytest.approx([12 * count for count in counts], abs=0.01)
    assert imported.case.demand[0][:5] == ("up", 1, 390, 405, 1.5)


@pytest.mark.parametrize(
    "content",
    [
        text(visits({"boardings": ON, "load": LOAD})),
        text(visits({"alightings": OFF, "load": LOAD})),
        text(visits(), "time"),
        text(visits(), "trip_id"),
        text(visits()[::-1]),
        text(visits() + visits()[:7]),
        text([row | {"trip_id": row["trip_id"].upper() + "x"} for row in visits()]),
        text([row | {"trip_id": row["trip_id"][0]} for row in visits()]),
        text([row | {"time": clock(int(row["trip_id"][1:]))} for row in visits()]),
        text([row | {"time": ""} if row["stop_id"] == "U2" else row for row in visits()]),
        text(visits({"seq": range(5), "boardings": ON, "alightings": OFF}), "stop_id"),
        text(visits({"seq": range(10, 60, 10), "boardings": ON, "alightings": OFF}), "stop_id"),
    ],
    ids=[
        *("on and load", "off and load", "no time", "no trip", "reversed", "repeats", "own trip ids"),
        *("one id a direction", "start time only", "blank times", "from 0", "feed's numbers"),
    ],
)
def test_ways_to_give_the_same_counts(with_riders, content):
    assert with_riders(content).case.grid.nominal == pytest.approx(
        with_riders(text(visits())).case.grid.nominal, abs=1e-4
    )


@pytest.mark.parametrize("blank", ["absent", "", 0])
def test_trips_without_a_counter_are_scaled(with_riders, blank):
    rows = [row | {"vehicle": "new"} for row in visits(starts=STARTS[::2])]
    if blank != "absent":
        rows += visits({"boardings": [blank] * 5, "alightings": [blank] * 5, "vehicle": ["old"] * 5}, STARTS[1::2])
    imported = with_riders(text(rows))
    assert daily_loads(imported) == DAY
    assert says(imported, "repaired", "3 uncounted trips of up beside 3 counted")


def test_scaling_keeps_how_busy_each_day_was(with_riders):
    double = {"boardings": [2 * n for n in ON], "alightings": [2 * n for n in OFF]}
    rows = visits(starts=STARTS[:2]) + visits(double, STARTS[1:3], "2024-06-05")
    imported = with_riders(text(rows), quantile=1)
    assert daily_loads(imported) == [1.5 * load for load in DAY]
    assert imported.case.grid.deviation.sum() == pytest.approx(sum(DAY), abs=0.05)


def test_counts_that_do_not_balance(with_riders):
    imported = with_riders(text(visits({"boardings": ON, "alightings": [n * 1.5 for n in OFF]})))
    assert daily_loads(imported) == DAY
    assert says(imported, "repaired", "6 trips of up whose boardings and alightings differ by 36 passengers")


@pytest.mark.parametrize(
    "columns", [{"boardings": [2, 0, 4, 0, 0], "alightings": [0, 3, 0, 0, 3]}, {"load": [2, -1, 4, 4, 0]}]
)
def test_negative_loads_are_announced(with_riders, columns):
    imported = with_riders(text(visits(columns)))
    assert daily_loads(imported) == [12, 0, 24, 24]
    assert says(imported, "repaired", "negative")


def test_boardings_alone_alight_where_others_board_to_go_back(with_riders):
    imported = with_riders(text(visits({"boardings": [3, 0, 1, 0, 2]})))
    assert daily_loads(imported) == [18, 18, 19.5, 19.5]
    assert says(imported, "dropped", "12 passengers who boarded at the last stop")


def test_loads_alone(with_riders):
    assert daily_loads(with_riders(text(visits({"load": LOAD})))) == DAY


def test_alightings_alone_board_evenly_before(with_riders):
    assert daily_loads(with_riders(text(visits({"alightings": [0, 0, 0, 0, 4]})))) == [6, 12, 18, 24]


def test_a_day_with_trips_but_no_passengers(with_riders):
    empty = visits({"boardings": [0] * 5, "alightings": [0] * 5}, day="2024-06-05")
    imported = with_riders(text(visits() + empty + visits(day="2024-06-08")))
    assert (daily_loads(imported), imported.passengers.days) == (DAY, 1)
    assert says(imported, "dropped", "1 day with trips but no passengers: 2024-06-05")


@pytest.mark.parametrize("error", [-2, -30, 40, 600])
def test_observed_running_times_ignore_absurd_ones(with_riders, error):
    rows = [row | {"time": clock(int(row["trip_id"][1:]) + 2 * (n % 5))} for n, row in enumerate(visits())]
    rows[2]["time"] = clock(424 + error)
    imported = with_riders(text(rows))
    assert [(stop.minutes_to_next, stop.running_times) for stop in imported.case.line.up[1:2]] == [(2, ())]
    assert (daily_loads(imported), says(imported, "dropped", "zero, negative or absurd")) == (DAY, True)


def test_without_a_feed_the_counted_trips_are_todays(tmp_path):
    stops = table(
        "direction,stop_id,km_to_next", [(side, stop, 1) for side, each in enumerate((UP, DOWN)) for stop in each]
    )
    write(tmp_path, {"line.csv": stops, "counts.csv": text(visits())})
    imported = import_case(stops=tmp_path / "line.csv", ridership=tmp_path / "counts.csv")
    assert [each[1:] for each in imported.case.departures] == [(1, 5, start) for start in STARTS] * 2
    assert daily_loads(imported, "down") == DAY


def board_alight(columns, *without):
    return text(visits({"record_use": [0] * 5} | columns, day="20240604"), "time", *without, date="service_date")


def test_gtfs_ride_current_load_is_a_percentage(with_riders, tmp_path):
    percent = {"current_load": [0, *(2 * load for load in LOAD[:-1])]}
    assert daily_loads(with_riders(board_alight({"boardings": ON, "alightings": OFF} | percent))) == DAY
    with pytest.raises(InputError, match=r"percentage .* needs trip_capacity\.txt"):
        with_riders(board_alight(percent))
    (tmp_path / "trip_capacity.txt").write_text("trip_id,seated_capacity,standing_capacity\n,30,20")
    assert daily_loads(with_riders(board_alight(percent))) == DAY


def test_gtfs_ride_load_count_is_on_arrival_unless_stated(with_riders):
    assert daily_loads(with_riders(board_alight({"load_count": [0, *LOAD[:-1]]}))) == DAY
    assert daily_loads(with_riders(board_alight({"load_count": LOAD, "load_type": [1] * 5}))) == DAY


def test_gtfs_ride_cancelled_trips_are_not_scaled_in(with_riders):
    rows = visits({"record_use": [0] * 5, "schedule_relationship": [0] * 5, "boardings": ON, "alightings": OFF})
    rows[:5] = [rows[0] | {"record_use": 1, "schedule_relationship": 1, "boardings": 99, "time": ""}]
    imported = with_riders(text([*rows, rows[0] | {"date": ""}], date="service_date"))
    assert daily_loads(imported) == [5 * load for load in LOAD[:-1]]
    assert says(imported, "read", "1 cancelled trip")


def test_tides_door_groups_are_added(with_riders):
    doors = {
        "boarding_1": [5, 4, 1, 0, 0],
        "boarding_2": [1, "NA", 1, "NaN", ""],
        "alighting_1": [0, 1, 1, 1, 1],
        "alighting_2": [0, 0, 4, 1, 3],
    }
    rows = [row | {"time": f"2024-06-04T{row['time']}-07:00"} for row in visits(doors)]
    assert (
        daily_loads(
            with_riders(text(rows, date="service_date", trip_id="trip_id_performed", time="actual_departure_time"))
        )
        == DAY
    )


@pytest.mark.parametrize("seed", range(5))
def test_destinations_equal_iterative_proportional_fitting(seed):
    truth = np.triu(np.random.default_rng(seed).uniform(1, 9, (6, 6)), 1)
    on, off = truth.sum(axis=1), truth.sum(axis=0)
    fitted = np.triu(np.ones((6, 6)), 1)
    for _ in range(500):
        fitted *= (on / np.maximum(fitted.sum(axis=1), 1e-12))[:, None]
        fitted *= off / np.maximum(fitted.sum(axis=0), 1e-12)
    leaving = balance(on[None], off[None], np.array([5])).leaving
    for origin in range(5):
        assert on[origin] * destinations(leaving, origin)[0] == pytest.approx(fitted[origin, origin + 1 :])


def test_trip_numbers_are_not_taken_for_the_feeds_ids(with_riders):
    contents = {name: content.replace("other", "420") for name, content in files().items()}
    rows = [row | {"trip_id": row["trip_id"][1:], "direction": row["trip_id"][0]} for row in visits()]
    assert daily_loads(with_riders(text(rows, trip_id="trip"), contents)) == DAY


@pytest.mark.parametrize("next_date", ["2024-06-04", "2024-06-05"])
def test_a_trip_that_runs_past_midnight_stays_whole(with_riders, next_date):
    rows = [
        row | {"time": "00" + row["time"][2:], "date": next_date} if row["time"] >= "24" else row
        for row in visits(starts=[1435])
    ]
    imported = with_riders(text(rows), files(trips(starts=[1435]) + trips(DOWN, 1, [1435])))
    assert (daily_loads(imported), imported.passengers.days) == (LOAD[:-1], 1)
