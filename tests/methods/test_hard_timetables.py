"""Small generated kept timetables on which rounding or a stalled search easily costs a bus, or the plan."""

from pathlib import Path

import pytest

import podline

CASES = Path(__file__).parent / "hard_timetables"


def planned(name, changes=None):
    case = podline.read_case(CASES / name).with_settings(changes or {})
    plan = podline.solve(case, iterations=20, threads=1, gap=0).plan
    assert podline.check(case, plan).violations == ()
    return plan


@pytest.mark.parametrize("changes", [{}, {"fleet.max_units": 1}])
def test_a_slow_post_at_noon_saves_the_second_bus(changes):
    plan = planned("slow-post", changes)
    assert (plan.fleet, plan.summary.cost) == (1, pytest.approx(240.8, abs=0.1))


def test_trips_that_run_through_a_hub_get_a_plan_at_once():
    assert planned("through-trips").fleet <= 19


def test_a_battery_with_half_a_percent_to_spare_is_enough():
    assert planned("tight-battery").fleet <= 2
