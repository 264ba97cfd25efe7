"""Several lines, garages, kept timetables, assumed riders, and default rules that leave a case possible."""

import random

import numpy as np
import pytest
from importing.small_feed import DOWN, STARTS, UP, clock, daily_loads, files, point, says, table, trips, write

from podline import InputError, import_case, read_case, solve
from podline.importing.assembly.headways import longest_gaps
from podline.model.infeasibility import plain_obstacle
from podline.model.service import headway_windows, kept_trips

BRANCH = ["U2", "X"]


def two_lines():
    """Line 8 runs from Market St, halfway along line 7, to the quarry."""
    contents = files(trips() + trips(DOWN, 1) + trips(BRANCH, prefix="b") + trips(BRANCH[::-1], 1, prefix="c"))
    contents["trips.txt"] = contents["trips.txt"].replace("r1,week,b", "r2,week,b").replace("r1,week,c", "r2,week,c")
    return contents


def irregular(seed):
    """Trips at any time of day or night, each at its own pace, some turning short and some leaving the line."""
    chance, rows, runs = random.Random(seed), [], []
    opens = chance.choice([0, 300, 900])
    for number in range(24):
        stops = [UP, DOWN, UP, DOWN, UP[:3], DOWN[2:], [*UP[:3], "X"]][
            chance.randrange(7) if number > 11 else number % 2
        ]
        minute = opens + chance.randrange(chance.choice([60, 1400]))
        runs.append((f"t{number}", int(stops[0][0] == "D"), stops, minute))
        for seq, stop in enumerate(stops):
            rows.append((f"t{number}", clock(minute), stop, seq))
            minute += chance.choice([1, 2, 2.5, 9])
    return files(runs) | {"stop_times.txt": table("trip_id,departure_time,stop_id,stop_sequence", rows)}, rows


def test_the_default_rules_are_marked_and_a_flag_leaves_them_out(tmp_path):
    feed = write(tmp_path / "feed", files())
    case = import_case(tmp_path / "case", gtfs=feed, route="7").case
    settings, written = case.settings, (tmp_path / "case" / "case.toml").read_text().splitlines()
    assert settings.costs.per_vehicle_minute and settings.costs.per_ended_trip and settings.night.recharge
    assert {(each.posts, each.max_posts > 0) for each in case.stations.values()} == {(0, True)}
    assert [(rule.minutes, rule.direction) for rule in case.headways] == [(20, "down"), (20, "up")]
    for key in (
        "per_vehicle_minute",
        "per_ended_trip",
        "turn_minutes",
        "recharge",
        "layover_minutes",
        "max_charge_kw",
        "per_deadhead_minute",
        "per_uncoupling",
    ):
        assert next(written[at - 1] for at, line in enumerate(written) if line.startswith(key)).startswith("# Assumed")
    assert read_case(tmp_path / "case").headways == case.headways
    plain = import_case(gtfs=feed, route="7", paper_model=True).case
    assert (plain.headways, plain.settings.costs, plain.settings.night) == (
        (),
        type(settings.costs)(),
        type(settings.night)(),
    )
    assert {each.posts for each in plain.stations.values()} == {2}


@pytest.mark.parametrize("seed", range(20))
def test_todays_departures_meet_the_headways_and_no_gap_is_left_free(seed):
    gaps = np.random.default_rng(seed).choice([4, 10, 15, 30, 60, 200], 30, p=[0.2, 0.3, 0.2, 0.15, 0.1, 0.05])
    times = (300 + gaps.cumsum()).tolist()
    windows = [
        range(at, at + width) for start, end, width in longest_gaps(times) for at in range(start, end - width + 1)
    ]
    assert all(any(time in window for time in times) for window in windows)
    assert all(any(time in window for window in windows) for time in times)
    assert min(window.stop for window in windows) <= times[0] + 16
    assert max(window.start for window in windows) >= times[-1] - 15


@pytest.mark.parametrize("garage", [(), ",".join(point(-9))], ids=["termini", "garage"])
@pytest.mark.parametrize("seed", range(4))
def test_the_default_rules_leave_a_case_possible(from_feed, seed, garage):
    case = from_feed(irregular(seed)[0], garage=garage, sites="School").case
    assert plain_obstacle(case) is None and any(each.starts for each in headway_windows(case))
    assert case.layover_steps and case.hubs_by_name["School"].spaces == 10
    assert solve(case, iterations=1, threads=1).plan.fleet > 0


@pytest.mark.parametrize("seed", range(6))
def test_kept_trips_are_all_there_and_take_their_scheduled_time(tmp_path, seed):
    contents, rows = irregular(seed)
    garage = ",".join(point(-9)) if seed % 2 else ()
    import_case(
        tmp_path / "case", gtfs=write(tmp_path / "feed", contents), route="7", keep_timetable=True, garage=garage
    )
    case, scheduled = read_case(tmp_path / "case"), {}
    for trip, time, _, _ in rows:
        scheduled.setdefault(trip, []).append(time[:5])
    at = case.settings.horizon.clock
    run = sorted((at(runs[0][1]), at(case.run(*runs[-1]).end)) for _, runs in kept_trips(case))
    wanted = sorted((times[0], times[-1]) for times in scheduled.values())
    assert [start for start, _ in run] == [start for start, _ in wanted]
    # Two trips that enter a last segment in one minute share its time.
    assert sum(got != due for got, due in zip(run, wanted, strict=True)) <= 2
    assert (plain_obstacle(case), case.demand) == (None, ())


def test_lines_share_hubs_by_place(from_feed):
    imported = from_feed(two_lines(), route=(), lines=["7", "8"], riders_per_day={"7": 500, "8": 100})
    case = imported.case
    assert [line.hubs for line in case.lines] == [("Harbour", "Market St", "Airport"), ("Market St", "Quarry")]
    assert says(imported, "assumed", "line 8 ends here") and imported.passengers.kept == pytest.approx(600)
    assert sum(flow.passengers for flow in case.flows if flow.line == "8") == pytest.approx(100, abs=0.05)


def test_each_line_gets_its_own_riders(with_riders, from_feed, tmp_path):
    several = {"route": (), "lines": ["7", "8"]}
    case = with_riders("route,from,to,time\n7,U0,U1,07:21\n8,U2,X,07:21\n8,U2,X,07:41", two_lines(), **several).case
    assert [sum(row.passengers for row in case.demand if row.line == name) for name in "78"] == pytest.approx([1, 2])
    with pytest.raises(InputError, match="no column says which line"):
        with_riders("from,to,time\nU2,X,07:21", two_lines(), **several)
    imported = from_feed(two_lines(), ridership=f"8={tmp_path / 'riders.csv'}", **several)
    assert {row.line for row in imported.case.demand} == {"8"} and says(imported, "warning", "7: has no riders")


def test_an_hour_of_waiting_is_worth_the_same_on_every_line(with_riders):
    riders = "route,from,to,time\n7,U0,U4,07:21\n8,U2,X,07:21\n8,U2,X,07:41"
    case = with_riders(riders, two_lines(), route=(), lines=["7", "8"], value_of_time=12).case
    for line, segments in (("7", 4), ("8", 1)):
        assert 60 * segments * case.settings.weights.waiting * case.line_weight(line) == pytest.approx(12, rel=0.01)


def test_a_loop_run_both_ways_is_two_lines(with_riders):
    ring = [*UP, "X", "U0"]
    imported = with_riders(
        "trip_id,from,to\nu420,U0,U1\nd420,U0,X\nd440,U0,X", files(trips(ring) + trips(ring[::-1], 1))
    )
    assert [(line.name, line.is_loop) for line in imported.case.lines] == [("7", True), ("7 reverse", True)]
    assert (imported.passengers.kept, len(imported.case.departures)) == (pytest.approx(3), 12)


@pytest.mark.parametrize("garage", ["Quarry", ", ".join(point(2.5, 0.5))])
def test_a_garage_is_the_only_depot(from_feed, garage):
    case = from_feed(garage=garage).case
    assert case.depots == ("Garage",) and case.settings.horizon.start == "06:45"
    assert [link[1:] for link in case.links] == [("Harbour", 3.31, 7), ("Airport", 2.06, 5)]


def test_a_garage_at_a_terminus_or_far_away(from_feed):
    assert from_feed(garage="Harbour").case.depots == ("Harbour",)
    with pytest.raises(InputError, match="km from the nearest hub"):
        from_feed(garage="20,10")


def test_riders_per_day_follow_the_timetable_and_are_marked(from_feed):
    imported = from_feed(
        files(trips(starts=range(360, 1200, 20)) + trips(DOWN, 1, range(360, 1200, 20))), riders_per_day=2000
    )
    case = imported.case
    by_hour = np.bincount([flow.start // 60 for flow in case.flows], [flow.passengers for flow in case.flows])
    assert by_hour.sum() == pytest.approx(2000, abs=0.5) and by_hour[7] > 2 * by_hour[12] < by_hour[16]
    assert "assumed" in case.settings.about.source and case.line.sites == ()


def test_a_site_needs_a_reason(with_riders):
    even = with_riders("from,to,time,passengers\nU0,U4,07:00,50\nU0,U2,07:00,5")
    assert even.case.line.sites == () and daily_loads(even) == [55, 55, 50, 50]


def test_ends_far_apart_and_impossible_speeds_are_warnings(from_feed):
    assert says(from_feed(files(trips() + trips(DOWN[2:], 1, STARTS))), "warning", "2.0 km apart")
    far = files(per_km=None)
    far["stops.txt"] = far["stops.txt"].replace(f"U4,Airport,{point(4)[0]}", f"U4,Airport,{point(19)[0]}")
    assert says(from_feed(far), "warning", "320 km/h")
