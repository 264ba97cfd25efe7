import math
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from generated_town import first_fit, town
from small_trips import (
    charge,
    deadhead,
    plan_of_blocks,
    run,
    small_trip_case,
    small_trip_plan,
    with_activity,
    with_duty,
)

import podline
from podline.analysis.late_running.day_replay import DayReplay
from podline.analysis.late_running.posts import PlannedStay
from podline.analysis.late_running.risks import schedule_of
from podline.analysis.late_running.scatter import DayFactors, Scatter
from podline.analysis.operations import stints_of
from podline.model.generator import generate_case
from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.trip_case import Trip
from podline.model.trips.trip_check import check_trips
from podline.model.trips.trip_generator import generate_trip_case
from podline.report.studies.late_remedies import late_remedies

CASES = Path(__file__).parents[1] / "cases"
T1, T2 = 0, 2
"""The positions of those trips in the small case."""


def replay(case, plan, minutes=None, kwh=None):
    """A day as planned, but for the factors given by draw."""
    schedule = schedule_of(case, plan)
    factors = ([(given or {}).get(draw, 1.0) for draw in range(schedule.draws)] for given in (minutes, kwh))
    return DayReplay(schedule, DayFactors(*factors))


def stored(name):
    return podline.read_case(CASES / name), podline.read_plan(CASES / name / "optimal-plan.json")


def coupled_town():
    case = town()
    return case.with_settings({"operations.keep_timetable": False}), first_fit(case, {"Garage": 2, "Station": 1}, 2)


def full_garage():
    """Today's blocks on large batteries, with a grid connection that the night uses up."""
    case = generate_trip_case(120).with_settings({"types.long_range.battery_kwh": 700, "hubs.Garage.grid_kw": 9000})
    plan = plan_of_blocks(case, "long_range")
    return case.with_settings({"hubs.Garage.grid_kw": check_trips(case, plan).loads["Garage"].highest_kw}), plan


def two_buses_one_post(**changes):
    """Each takes 20 kWh at B, one after the other, and comes home with 2 kWh above its floor."""
    trips = [
        Trip(f"{bus}{way}", "1", *ends, start + later, start + later + 60, 30)
        for bus, later in (("a", 0), ("b", 10))
        for way, ends, start in ((1, "AB", 420), (2, "BA", 492))
    ]
    settings = {"types.battery.aux_kwh_per_minute": 0, "types.battery.soc_min_percent": 38, "hubs.G.posts": 2}
    case = replace(small_trip_case(settings | changes), trips=tuple(trips))

    def duty(first, second):
        out, home = (
            deadhead("G", "A", first.start - 10, first.start),
            deadhead("A", "G", second.end + 6, second.end + 16),
        )
        top_up = charge("B", first.end, second.start, 20)
        return Duty("G", (out, run(first), top_up, run(second), home, charge("G", 1380, 1480, 50)), "battery")

    return case, Plan({"B": 1}, (duty(*trips[:2]), duty(*trips[2:])), format=2)


@pytest.mark.parametrize("make", [lambda: (small_trip_case(), small_trip_plan()), two_buses_one_post, full_garage])
def test_without_scatter_a_plan_of_trips_is_replayed_as_it_is(make):
    case, plan = make()
    day = replay(case, plan)
    assert (set(day.delays), day.queued_minutes, day.short_charges) == ({0}, {}, 0)
    for levels, morning, duty in zip(day.kwh_after, day.morning_kwh, check_trips(case, plan).duties, strict=True):
        assert [*levels[1:], *[morning] * duty.bus.has_battery] == pytest.approx(duty.kwh_after, abs=0.01)
    late = podline.simulate(case, plan, scatter=0, days=3)
    assert set(late.days) == {late.planned}
    assert (late.planned.late_trips, late.planned.below_floor, late.planned.not_full) == (0, 0, 0)


@pytest.mark.parametrize("name", [folder.name for folder in sorted(CASES.glob("tiny-*"))] + ["town"])
def test_without_scatter_a_plan_of_lines_is_replayed_as_it_is(name):
    case, plan = coupled_town() if name == "town" else stored(name)
    day = replay(case, plan)
    assert (set(day.delays), day.queued_minutes, day.short_charges) == ({0}, {}, 0)
    for levels, duty in zip(day.kwh_after, plan.units, strict=True):
        planned = [stint.soc_after * case.settings.unit.battery_kwh / 100 for stint in stints_of(case, duty)]
        assert levels[1:] == pytest.approx(planned, abs=0.01)
    if case.settings.night.recharge:
        assert day.morning_kwh == pytest.approx([case.settings.unit.full_kwh] * plan.fleet, abs=0.01)


def test_a_delay_eats_the_layover_and_then_the_charge():
    case, plan = small_trip_case(), small_trip_plan()
    # 12 minutes late, with 1.2 kWh more for the auxiliaries: 6 minutes are left on the post, at 120 kW.
    day = replay(case, plan, minutes={T1: 1.2})
    assert (day.delays[T2], day.short_charges) == (0, 1)
    assert day.kwh_after[0][2:4] == pytest.approx([46.8, 58.8])
    assert day.morning_kwh[0] == pytest.approx(90)


def test_a_bus_stays_on_the_post_until_it_can_get_home():
    # It is back at 08:30 with 45 kWh, needs 58, and gets 2 a minute between plugging and unplugging.
    day = replay(small_trip_case(), small_trip_plan(), minutes={T1: 1.5})
    assert day.delays[T2] == 10 + 1 + 7 + 1
    assert day.kwh_after[0][-1] == pytest.approx(11)


def test_a_delay_passes_through_the_queue_at_a_post():
    # Bus a is 6 minutes late and holds the post until 08:16. Bus b, on time, gets its 18 kWh from then on.
    day = replay(*two_buses_one_post(), minutes={0: 1.1})
    assert (day.delays, day.queued_minutes) == ([0, 5, 0, 4], {"B": 5})


def test_a_grid_limit_slows_a_charge_that_has_to_make_up():
    roomy = {"types.battery.max_charge_kw": 300}
    assert replay(*two_buses_one_post(**roomy), minutes={0: 1.1}).delays == [0] * 4
    assert replay(*two_buses_one_post(**roomy, **{"hubs.B.grid_kw": 120}), minutes={0: 1.1}).delays == [0, 5, 0, 4]


def test_a_curve_slows_it_too():
    changes = {"types.battery.max_charge_kw": 300, "hubs.B.curve": [[50, 120]]}
    assert replay(*two_buses_one_post(**changes), minutes={0: 1.1}).delays == [0, 5, 0, 4]


def test_the_night_makes_up_only_what_the_depot_has_left():
    # The grid gives just the planned 70 kWh between coming home and leaving again.
    plan = with_activity(small_trip_plan(), 1, 5, charge("G", 576, 1845, 70))
    hungry = {T2: 1 + 7 / 42}
    assert replay(small_trip_case(), plan, kwh=hungry).morning_kwh[0] == pytest.approx(90)
    tight = small_trip_case({"hubs.G.grid_kw": 60 * 70 / 1269})
    assert replay(tight, plan, kwh=hungry).morning_kwh[0] == pytest.approx(83, abs=0.01)


def test_what_one_bus_does_not_need_at_night_another_gets():
    case, plan = two_buses_one_post(**{"hubs.G.grid_kw": 2 * 60 * 50 / 1262, "hubs.G.posts": 2})
    for number in (1, 2):
        plan = with_activity(plan, number, 5, start=578, end=1840)
    assert replay(case, plan, kwh={1: 1.3}).morning_kwh[0] < 85
    assert replay(case, plan, kwh={1: 1.3, 3: 0.7}).morning_kwh == pytest.approx([90, 90], abs=0.01)


def test_a_bus_that_has_to_go_out_again_goes_before_one_that_stays_the_night():
    trips = [Trip(name, "1", "A", "A", start, start + 60, 60) for name, start in (("a", 420), ("b", 420), ("c", 600))]
    settings = {"types.battery.aux_kwh_per_minute": 0, "types.battery.soc_min_percent": 20}
    case = replace(small_trip_case(settings), trips=tuple(trips))

    def outing(trip):
        return (
            deadhead("G", "A", trip.start - 10, trip.start),
            run(trip),
            deadhead("A", "G", trip.end + 6, trip.end + 16),
        )

    again = (*outing(trips[0]), charge("G", 496, 566, 70), *outing(trips[2]), charge("G", 1400, 1470, 70))
    stays = (*outing(trips[1]), charge("G", 566, 1400, 70))
    day = replay(case, Plan({}, (Duty("G", again, "battery"), Duty("G", stays, "battery")), format=2), kwh={0: 1.1})
    assert day.delays == [0, 0, 0]
    assert (day.kwh_after[0][4], *day.morning_kwh) == pytest.approx((90, 90, 90))


def test_a_bus_must_be_full_for_the_block_that_it_runs_next():
    case, plan = two_buses_one_post(**{"hubs.G.power_kw": 2.4})
    for number in (1, 2):
        plan = with_activity(plan, number, 5, start=580, end=1830)
    swapped = with_duty(with_duty(plan, 1, next=2), 2, next=1)
    own, other = (replay(case, each, kwh={1: 1.5}).morning_kwh[0] for each in (plan, swapped))
    assert other - own == pytest.approx(2.4 * 10 / 60)


def test_a_vehicle_waits_for_a_late_unit():
    case = generate_case(stops=4, hours=2, sites=0)
    (a, b), turn = case.line.depots, case.turn_steps

    def tour(*starts):
        day = []
        for ends, start in zip([(a, b), (b, a)], starts, strict=True):
            end = case.run(case.line.legs[ends], start).end
            day += [Activity("run", ends[0], start, end, ends[1]), Activity("turn", ends[1], end, end + turn)]
        return Duty(a, tuple(day))

    back = case.run(case.line.legs[a, b], 5).end + turn
    plan = Plan({}, (tour(0, back), tour(5, back)))
    leg = schedule_of(case, plan).buses[1].steps[0]
    day = replay(case, plan, minutes={leg.draw: 2})
    assert day.delays == pytest.approx([0, 0, 5 + 2 * leg.minutes + turn - back])
    assert day.delays[2] > 0


@pytest.mark.parametrize("make", [two_buses_one_post, full_garage, coupled_town])
def test_no_day_takes_more_posts_or_power_than_there_are(make):
    schedule = schedule_of(*make())
    stays = [step for bus in schedule.buses for step in (*bus.steps, bus.night) if isinstance(step, PlannedStay)]
    for factors in Scatter(30, 30).days(10, schedule.draws, seed=1):
        day = DayReplay(schedule, factors)
        for free in {stay.posts._free for stay in stays if hasattr(stay.posts, "_free")}:
            assert min(free.posts.min(), free.kw.min()) > -1e-6
        for bus, levels, morning in zip(schedule.buses, day.kwh_after, day.morning_kwh, strict=True):
            assert len(levels) == len(bus.steps) + 1
            assert max(*levels, morning) <= bus.full_kwh + 0.01


def test_the_factors_have_the_scatter_and_the_common_part_asked_for():
    days = list(Scatter(10, 20, 0.4).days(1000, 50, seed=3))
    minutes, kwh = np.array(days).transpose(1, 0, 2)
    assert [minutes.mean(), minutes.std(), kwh.mean(), kwh.std()] == pytest.approx([1, 0.1, 1, 0.2], abs=0.003)
    assert np.corrcoef(np.log(minutes).T)[np.triu_indices(50, 1)].mean() == pytest.approx(0.4, abs=0.02)
    assert next(Scatter(10, 20, 0.4).days(1000, 60, seed=3)).minutes[:50] == days[0].minutes


def test_the_share_of_late_days_is_that_of_the_formula():
    first, second = Trip("1", "r", "A", "A", 480, 580, 10, "b"), Trip("2", "r", "A", "A", 590, 600, 1, "b")
    case = replace(small_trip_case(), trips=(first, second))
    # The pull-out is early, so that only the first trip can make the second late.
    plan = with_activity(plan_of_blocks(case, "diesel"), 1, 0, start=400, end=410)
    late = podline.simulate(case, plan, days=1000, late_after=2)
    sigma = math.sqrt(math.log(1.01))
    assert late.connections[1].late_share == pytest.approx(
        1 - NormalDist(-(sigma**2) / 2, sigma).cdf(math.log(1.12)), abs=0.025
    )
    assert late.connections[1][:7] == ("2", "r", "A", 590, 1, "1", 10)


def test_riders_fare_the_same_with_or_without_late_running():
    case, plan = stored("tiny-2")
    plain, late = podline.simulate(case, plan, days=2), podline.simulate(case, plan, days=2, scatter=10)
    assert (plain.late_running, len(late.late_running.days)) == (None, 2)
    assert replace(late, late_running=None) == plain


def test_the_command_names_the_remedies_and_writes_its_tables(command, tmp_path):
    case, plan = two_buses_one_post()
    podline.write_case(case, tmp_path / "case")
    podline.Result(plan, podline.Status.CONVERGED, None, 0).write(tmp_path)
    code, printed = command("simulate", tmp_path / "case", tmp_path, "--out", tmp_path / "out", "--scatter", 15)
    assert code == 0
    assert "operations.layover_percent = 20, from 10 now" in printed
    assert "types.*.soc_min_percent = " in printed
    assert "Blocks most at risk" in printed
    assert len((tmp_path / "out" / "simulate-late-days.csv").read_text().splitlines()) == 1 + 1 + 100
    assert "Nothing is needed" in command("simulate", tmp_path / "case", tmp_path, "--scatter", 0, "--days", 1)[1]
    for option, value in (("--scatter", "nan"), ("--common-share", 30), ("--days", 0), ("--late-after", -1)):
        code, printed = command("simulate", tmp_path / "case", tmp_path, option, value)
        assert (code, "error:" in printed) == (2, True)


def test_layovers_that_the_trips_table_cuts_short_are_named_first():
    first, second = Trip("1", "r", "A", "A", 480, 580, 10, "b", layover=0), Trip("2", "r", "A", "A", 580, 600, 1, "b")
    case = replace(small_trip_case(), trips=(first, second))
    remedy, _ = late_remedies(case, podline.simulate(case, plan_of_blocks(case, "diesel")))
    assert "whose layover in trips.csv is shorter" in remedy


def test_a_case_of_lines_runs_late_on_request(command):
    files = CASES / "tiny-2", CASES / "tiny-2" / "optimal-plan.json"
    assert "Late running" not in command("simulate", *files, "--days", 1)[1]
    printed = command("simulate", *files, "--days", 5, "--scatter", 40, "--late-after", 0)[1]
    assert "operations.layover_minutes = " in printed
    assert "Duties most at risk" in printed
    assert "What riders feel" in printed
