import numpy as np
import pytest
from importing.small_feed import DOWN, UP, clock, daily_loads, files, says, table, write
from scipy.optimize import linprog

from podline import InputError
from podline.importing.ridership.uncertainty import observed_budgets, observed_deviation

HEADER = "boarding_stop,alighting_stop,time,date\n"


def by_period(imported, seq):
    return {
        row.start: pytest.approx(row.passengers, abs=1e-3) for row in imported.case.demand if row[:2] == ("up", seq)
    }


def test_riders_come_over_the_headway_and_reach_later_segments_later(with_riders):
    imported = with_riders(HEADER + "U0,U3,07:20,2024-06-04\n" * 20, period_minutes=5)
    assert by_period(imported, 1) == {420: 5, 425: 5, 430: 5, 435: 5}
    assert by_period(imported, 2) == {420: 2, 425: 5, 430: 5, 435: 5, 440: 3}
    assert by_period(imported, 3) == {425: 4, 430: 5, 435: 5, 440: 5, 445: 1}
    assert by_period(imported, 4) == {}
    assert [flow[:4] for flow in imported.case.flows] == [("up", 1, 4, start) for start in (420, 425, 430, 435)]
    assert not imported.case.settings.about.flows_estimated


def test_one_day_has_a_stated_deviation_and_waiting_follows_the_ride_length(with_riders):
    case = with_riders(HEADER + "U0,U3,07:20,\nD4,D3,07:20,", value_of_time=12).case
    assert case.grid.deviation == pytest.approx(0.3 * case.grid.nominal, abs=1e-4)
    assert case.settings.weights.waiting == pytest.approx(12 / 60 / 2)
    assert case.settings.uncertainty.segments_per_step == 4


def test_several_days_give_a_mean_a_quantile_and_budgets(with_riders):
    rows = [
        ("U0", "U1", "07:15", f"2024-06-0{day}", riders)
        for day, riders in zip(range(3, 8), [10, 10, 10, 10, 20], strict=True)
    ]
    imported = with_riders(table("from,to,time,date,passengers", rows), headway=15, quantile=1)
    assert imported.case.demand == (("up", 1, 420, 435, 12, 8),)
    assert dict(imported.case.settings.uncertainty) == {"steps_per_segment": 15, "segments_per_step": 1}
    assert says(imported, "assumed", "cover 5 of the 5 days")


def test_random_journeys_are_conserved_on_every_segment(with_riders):
    random = np.random.default_rng(3)
    pairs = np.sort([random.choice(5, 2, replace=False) for _ in range(300)])
    rows = [(DOWN[a], DOWN[b], clock(random.uniform(300, 1500)), "2024-06-04") for a, b in pairs]
    imported = with_riders(table(HEADER.strip(), rows))
    assert daily_loads(imported, "down") == [((pairs[:, 0] <= n) & (n < pairs[:, 1])).sum() for n in range(4)]
    assert imported.case.grid.nominal.sum() == pytest.approx(np.diff(pairs).sum(), abs=0.05)
    assert sum(flow.passengers for flow in imported.case.flows) == pytest.approx(300, abs=0.05)
    assert imported.case.notes == ()


def test_journeys_that_cannot_be_are_left_out_and_counted(with_riders):
    rows = ["U0,U2,07:20", "U2,U2,07:20", "U3,U1,07:20", "U0,X,07:20", ",U1,07:20", "U0,U1,"]
    imported = with_riders("from,to,time\n" + "\n".join(rows))
    assert (imported.passengers.dropped, daily_loads(imported)) == (5, [1, 1, 0, 0])
    assert says(imported, "dropped", "2 passengers who alight at or before their boarding stop")


def test_a_stop_that_does_not_exist_is_refused_unless_asked(with_riders):
    text = "from,to,time\nU0,U2,07:20\nU0,U9,07:20"
    with pytest.raises(InputError, match="row 3: to 'U9' is not a stop"):
        with_riders(text)
    assert with_riders(text, drop_unknown_stops=True).passengers.dropped == 1


def test_names_serve_as_stops_and_their_order_gives_the_direction(with_riders):
    imported = with_riders(
        "Von;Nach;Zeit\nharbour;School;7:20\nAirport;School;7:20", columns={"from": "Von", "to": "Nach", "time": "Zeit"}
    )
    assert (daily_loads(imported), daily_loads(imported, "down")) == ([1, 1, 1, 0], [1, 0, 0, 0])


def test_a_file_may_call_the_directions_otherwise(with_riders):
    for up, down in (("1", "2"), ("North", "South"), ("1", "0")):
        imported = with_riders("direction,from,to,time\n" + f"{up},U0,U1,07:20\n{down},D4,D3,07:20\n" * 20)
        assert imported.passengers.kept == pytest.approx(40)


def test_weekends_are_left_out_and_days_can_be_selected(with_riders):
    text = HEADER + "U0,U1,07:20,2024-06-07\n" * 4 + "U0,U1,07:20,2024-06-08\n"
    imported = with_riders(text)
    assert daily_loads(imported) == [4, 0, 0, 0]
    assert says(imported, "dropped", "1 passenger on 1 day other than weekdays")
    for days, riders in (("sat", 1), ("all", 2.5), ("2024-06-08..2024-06-30", 1)):
        assert daily_loads(with_riders(text, days=days)) == [riders, 0, 0, 0]
    with pytest.raises(InputError, match="has passengers only on 2024-06-07 to 2024-06-08"):
        with_riders(text, days="2024-07-01")


@pytest.mark.parametrize(
    "text",
    [
        "from,to,time\nU0,U1,2024-06-07 23:50\nU0,U1,2024-06-08 00:30",
        "from,to,date\nU0,U1,2024-06-07 23:50\nU0,U1,2024-06-08 00:30",
        "from,to,time,date\nU0,U1,23:50,2024-06-07\nU0,U1,00:30,2024-06-08",
        "from,to,time,date\nU0,U1,23:50,2024-06-07\nU0,U1,00:30,2024-06-07",
        "from,to,time,service_date\nU0,U1,23:50,2024-06-07\nU0,U1,00:30,2024-06-07",
        "from,to,time,date\nU0,U1,23:50,2024-06-07\nU0,U1,24:30,2024-06-07",
    ],
)
def test_the_small_hours_belong_to_the_evening(with_riders, text):
    assert by_period(with_riders(text, headway=5), 1) == {1425: 1, 1455: 1}


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,start,end,passengers\nU0,U2,07:00,08:00,40",
        "origin,destination,period,trips\nU0,U2,07:00 - 08:00,40",
        "origin,destination,hour,count\nU0,U2,7,40",
    ],
)
def test_totals_per_period(with_riders, text):
    imported = with_riders(text)
    assert by_period(imported, 1) == {420: 10, 435: 10, 450: 10, 465: 10}
    assert by_period(imported, 2) == {420: 8, 435: 10, 450: 10, 465: 10, 480: 2}


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [("23:30", "00:30", 1410, 1455), ("00:00", "06:00", 0, 345), ("00:00", "24:00", 0, 1425)],
)
def test_periods_around_midnight(with_riders, start, end, first, last):
    starts = by_period(with_riders(f"from,to,start,end,passengers\nU0,U1,{start},{end},40"), 1)
    assert (min(starts), max(starts)) == (first, last)


def test_gtfs_ride_rider_trip(from_feed, tmp_path):
    header = "rider_id,trip_id,boarding_stop_sequence,alighting_stop_sequence,service_date,boarding_time"
    rows = [
        ("a", "u440", 10, 30, "20240604", ""),
        ("b", "d440", 20, 50, "20240604", "7:23:00"),
        ("c", "other", 10, 20, "20240604", ""),
    ]
    imported = from_feed(ridership=write(tmp_path / "ride.zip", files() | {"rider_trip.txt": table(header, rows)}))
    assert (daily_loads(imported), daily_loads(imported, "down")) == ([1, 1, 0, 0], [0, 1, 1, 1])
    assert by_period(imported, 1) == {420: 0.75, 435: 0.25}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\nU0,U1", "--column time=HEADER"),
        ("from,time,Ziel\nU0,07:00,U1\nU1,07:00,U0", "--column to=Ziel"),
        ("from,to,time\n", "has no rows"),
        ("from,to,time\nU1,U0,07:00", "no passengers on this line. Dropped: 1 passenger who alight"),
        ("route,from,to,time\n9,U0,U1,07:00", "has no row of 7 Harbour - Airport; its routes are 9"),
        (HEADER + f"{UP[0]},U1,07:00,04/06/2024", "--date-order"),
        ("from,to,time,passengers\nU0,U1,07:00,-2", "row 2: passengers '-2' is negative"),
    ],
)
def test_faults_are_named(with_riders, text, message):
    with pytest.raises(InputError, match=message):
        with_riders(text)


def test_times_in_utc_become_local(with_riders):
    text = "from,to,time\nU0,U1,2024-06-04T06:15:00Z"
    assert by_period(with_riders(text, headway=15), 1) == {420: 1}
    nowhere = files() | {"agency.txt": "agency_name,agency_timezone\nBus,Atlantis"}
    assert says(with_riders(text, nowhere), "to do", "marked as UTC")


def test_a_column_can_be_ignored(with_riders):
    assert with_riders("day,from,to,time\nweekday,U0,U1,07:20", columns={"date": ""}).passengers.days == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_budgets_allow_a_day_about_as_busy_as_the_busiest_seen(seed):
    random = np.random.default_rng(seed)
    loads = random.poisson(3 * random.uniform(0.9, 1.1, (5, 1, 1)) * np.ones((8, 60))).astype(float)
    deviation = observed_deviation(loads, 0.9)
    budgets, busiest = observed_budgets(loads, deviation, 15, 0.9), loads.sum(axis=(1, 2)).max()
    most = linprog(
        -deviation.ravel(),
        np.vstack([np.kron(np.eye(8), np.ones(60)), np.kron(np.ones(8), np.eye(60))]),
        [budgets.steps_per_segment / 15] * 8 + [budgets.segments_per_step] * 60,
        bounds=(0, 1),
    )
    assert 0.98 * busiest <= loads.mean(axis=0).sum() - most.fun <= budgets.heaviest + 1e-6 <= 1.1 * busiest
