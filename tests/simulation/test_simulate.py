from dataclasses import astuple, replace

import pytest
from simulation.small_line import SEVEN, every, runs, small_case

from podline.analysis.simulation.simulate import mean_of, simulate, simulate_timetable
from podline.model.case import Case
from podline.model.demand import Departure, LineDemand, LineDeparture, LineFlow
from podline.model.errors import InputError
from podline.model.line import Line, Link, Stop
from podline.model.plan import Activity, Duty, Plan


def figures(case, plan):
    """Riders, mean wait, 95th percentile, denied boardings, forced changes, unserved."""
    return pytest.approx(astuple(simulate(case, plan).nominal), abs=0.002)


def test_light_even_demand_waits_half_the_headway_once_however_far_it_rides():
    assert figures(small_case((1, 3, 0, 60, 30)), every(10)) == (30, 5, 9.5, 0, 0, 0)


def test_uneven_headways_weigh_by_their_squares():
    waits = simulate(small_case((1, 3, 0, 20, 4)), runs(("AMB", 5), ("AMB", 20))).nominal
    assert waits.mean_wait_minutes == pytest.approx((5**2 + 15**2) / (2 * 20), abs=0.001)


def test_a_full_vehicle_leaves_the_latest_behind():
    # 25 come in ten minutes. Those of minutes 0 to 4 leave at 10, of 4 to 8 at 20, and of 8 to 10 at 30.
    mean = (10 * 8 + 10 * 14 + 5 * 21) / 25
    assert figures(small_case((1, 3, 0, 10, 25)), every(10)) == (25, mean, 21.5, 15 + 5, 0, 0)


def test_riders_aboard_keep_their_places_and_those_who_alight_free_them():
    case = small_case((1, 3, 0, 10, 6), (1, 2, 0, 10, 4), (2, 3, 0, 10, 7))
    waits = simulate(case, runs(("AMB", 10))).nominal
    assert (waits.denied_boardings, waits.unserved, waits.forced_changes) == pytest.approx((3, 3, 0), abs=0.002)


def test_a_short_turn_puts_everyone_off_and_both_waits_count():
    assert figures(small_case((1, 3, 0, 10, 8)), runs(("AM", 10), ("AMB", 17))) == (8, 5 + 7, 9.5 + 7, 0, 8, 0)


def test_a_vehicle_that_shortens_puts_off_only_those_who_no_longer_fit():
    # The last 5 to board came after minute 20/3. It leaves M full without them, and they wait ten minutes more.
    plan = runs(("AMB", 10), ("AM", 10), ("AMB", 20))
    assert figures(small_case((1, 3, 0, 10, 15)), plan) == (15, 5 + 10 / 3, 10 + 10 / 3 - 0.5, 5, 5, 0)


def test_other_units_taking_over_force_a_change_but_no_wait():
    assert figures(small_case((1, 3, 0, 10, 8)), runs(("AM", 10), ("MB", 12))) == (8, 5, 9.5, 0, 8, 0)


def test_riders_move_into_a_unit_that_joins_as_another_leaves():
    plan = runs(("AMB", 10), ("AM", 10), ("MB", 12))
    assert figures(small_case((1, 3, 0, 10, 18)), plan) == (18, 5, 9.5, 0, 0, 0)


def test_two_vehicles_that_meet_at_a_hub_and_go_on_as_one_put_nobody_off():
    case = small_case((1, 3, 0, 10, 16))
    slow_until_ten = replace(case.line.up[0], running_times=((SEVEN, 3), (SEVEN + 10, 2)))
    case = replace(case, line=replace(case.line, up=(slow_until_ten, *case.line.up[1:])))
    slow = Duty("A", (Activity("run", "A", 9, 12, "M"), Activity("run", "M", 12, 14, "B")))
    waits = simulate(case, Plan({}, (slow, *runs(("AMB", 10)).units))).nominal
    assert (waits.forced_changes, waits.unserved) == (0, 0)


def test_a_deadhead_carries_nobody():
    case = replace(small_case((1, 3, 0, 10, 8)), links=(Link("A", "B", 2, 4),))
    assert figures(case, Plan({}, (Duty("A", (Activity("deadhead", "A", 10, 14, "B"),)),))) == (8, 0, 0, 0, 0, 8)


def network():
    """A one-way line and a loop that both run from A to M. Only the loop has flows."""

    def line(name, hubs):
        return Line(tuple(Stop("up", seq, hub, 1, 2, hub, line=name) for seq, hub in enumerate(hubs, 1)))

    demand = [LineDemand("up", 1, SEVEN, SEVEN + 20, 6, 0, "out")]
    demand += [LineDemand("up", seq, SEVEN + 2 * seq - 2, SEVEN + 2 * seq + 8, 9, 0, "loop") for seq in (1, 2)]
    flows = (LineFlow("up", 1, 3, SEVEN, SEVEN + 10, 9, "loop"),)
    case = Case(small_case().settings, line("out", "AMB"), tuple(demand), flows, other_lines=(line("loop", "AMA"),))

    def duty(name, hubs, start):
        (unit,) = runs((hubs, start)).units
        return replace(unit, activities=tuple(replace(run, line=name) for run in unit.activities))

    return case, Plan({}, (duty("out", "AMB", 20), duty("loop", "AMAMA", 10)))


def test_riders_keep_to_their_line_even_on_a_shared_street():
    found = simulate(*network(), days=1)
    assert {line: astuple(waits) for line, waits in found.by_line.items()} == {
        "out": pytest.approx((6, 10, 19, 0, 0, 0), abs=0.01),
        "loop": pytest.approx((9, 5, 9.5, 0, 0, 0), abs=0.01),
    }
    assert found.nominal.mean_wait_minutes == pytest.approx((6 * 10 + 9 * 5) / 15, abs=0.01)
    assert [(group.line, group.direction, group.key) for group in found.by_stop] == [
        ("out", "up", 0),
        ("loop", "up", 0),
    ]
    assert "no flows for line out" in found.notes[0]


def test_a_timetable_runs_on_the_line_that_it_names():
    case = replace(network()[0], departures=(LineDeparture("up", 1, 3, SEVEN + 10, "loop"),))
    unserved = {line: waits.unserved for line, waits in simulate_timetable(case).by_line.items()}
    assert unserved == pytest.approx({"out": 6, "loop": 0}, abs=0.01)


def test_riders_stranded_midway_or_after_the_last_vehicle_are_unserved():
    case = small_case((1, 3, 0, 10, 4), (1, 2, 0, 20, 6))
    assert figures(case, runs(("AM", 10))) == (10, 5, 9.5, 0, 4, 4 + 3)


def test_an_empty_plan_serves_nobody_and_an_empty_case_has_nobody():
    assert figures(small_case((1, 3, 0, 60, 30)), runs()) == (30, 0, 0, 0, 0, 30)
    assert astuple(simulate(small_case(), every(10), days=1).beyond[0]) == (0, 0, 0, 0, 0, 0)


def test_flows_outside_the_horizon_are_left_out():
    assert simulate(small_case((1, 3, -30, 30, 20)), every(10)).nominal.riders == pytest.approx(10)


def test_waits_are_told_by_hour_and_by_stop():
    case = small_case((1, 3, 0, 60, 12), (2, 3, 62, 82, 4))
    found = simulate(case, runs(*(("AMB", start) for start in (10, 20, 30, 40, 50, 60, 80))))
    for groups, keys in ((found.by_hour, (7, 8)), (found.by_stop, (0, 1))):
        waits = {group.key: group.waits.mean_wait_minutes for group in groups}
        assert waits == pytest.approx(dict(zip(keys, (5, 10), strict=True)), abs=0.002)


def test_estimated_flows_are_marked_and_give_the_same_light_wait():
    case = small_case((1, 3, 0, 60, 30))
    observed, estimated = simulate(case, every(10)), simulate(replace(case, flows=()), every(10))
    assert (observed.flows_estimated, observed.notes) == (False, ())
    assert estimated.flows_estimated
    assert "estimated" in estimated.notes[0]
    assert estimated.nominal.mean_wait_minutes == pytest.approx(5, abs=0.01)
    assert simulate(case.with_settings({"about.flows_estimated": True}), every(10)).flows_estimated


def test_flows_that_disagree_with_the_demand_get_a_note():
    case = small_case((1, 3, 0, 60, 30))
    assert "60 segment-passengers" in simulate(replace(case, demand=case.demand * 2), every(10)).notes[0]


def test_random_days_follow_the_seed_and_not_the_plan():
    case = small_case((1, 3, 0, 60, 40), uncertainty={"steps_per_segment": 20, "segments_per_step": 2})
    first = simulate(case, every(10), days=4, seed=1)
    assert first == simulate(case, every(10), days=4, seed=1)
    assert first.inside != simulate(case, every(10), days=4, seed=2).inside
    other_plan = simulate(case, every(5), days=2, seed=1)
    assert [day.riders for day in other_plan.beyond] == [day.riders for day in first.beyond[:2]]


def test_random_days_bring_the_expected_riders_and_wait():
    case = small_case((1, 2, 0, 60, 600), unit={"capacity": 500})
    case = case.with_settings({"uncertainty": {"steps_per_segment": 20, "segments_per_step": 1}})
    found = simulate(case, every(10), days=60)
    assert mean_of(found.inside).riders == pytest.approx(600, rel=0.04)
    assert mean_of(found.beyond).riders == pytest.approx(600 + 300 * 1.5, rel=0.03)
    assert mean_of(found.inside).mean_wait_minutes == pytest.approx(5, abs=0.15)


def test_enormous_demand_is_scaled_rather_than_enumerated():
    waits = simulate(small_case((1, 2, 0, 60, 6e9), unit={"capacity": 5e8}), every(10)).nominal
    assert (waits.riders, waits.unserved) == pytest.approx((6e9, 3e9), rel=1e-4)


def test_todays_timetable_runs_with_the_capacity_given():
    departures = tuple(Departure("up", 1, 3, SEVEN + minute) for minute in (10, 20, 30))
    case = small_case((1, 3, 0, 10, 25), departures=departures)
    assert simulate_timetable(case, bus_capacity=10).nominal == simulate(case, every(10)).nominal
    assert simulate_timetable(case).nominal.mean_wait_minutes == pytest.approx(5, abs=0.001)


@pytest.mark.parametrize(
    ("departures", "capacity", "message"),
    [
        ((), 80, "no timetable"),
        ((Departure("up", 1, 3, SEVEN),), float("nan"), "at least one place"),
        ((Departure("up", 3, 1, SEVEN),), 80, "does not lead from stop 3 to stop 1"),
    ],
)
def test_a_timetable_that_cannot_run_is_refused(departures, capacity, message):
    with pytest.raises(InputError, match=message):
        simulate_timetable(small_case(departures=departures), bus_capacity=capacity)
