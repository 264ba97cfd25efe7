from dataclasses import replace

import pytest
from small_cases import CASES, STREET_OPTIMA

from podline import InputError, check, read_case, read_plan, write_case


def known(name, changes=None):
    plan = read_plan(CASES / name / "optimal-plan.json")
    return read_case(CASES / name).with_settings(changes or {}), replace(plan, summary=None)


@pytest.mark.parametrize(("name", "optimum"), STREET_OPTIMA.items())
def test_the_known_optima_pass_at_their_cost(name, optimum):
    verdict = check(*known(name))
    assert verdict.violations == ()
    assert verdict.worst.total == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("name", "changes", "rule"),
    [
        ("tiny-street", {"operations.layover_minutes": 2.5}, "layover"),
        ("tiny-weights", {"operations.layover_minutes": 3}, "layover"),
        ("tiny-street", {"hubs.A.spaces": 0}, "spaces"),
        ("tiny-garage", {"operations.extra_trips": False, "operations.keep_timetable": True}, "extra trip"),
        ("tiny-2", {"unit.max_charge_kw": 1}, "power"),
        ("tiny-fixed", {"unit.max_charge_kw": 0.01}, "night"),
    ],
)
def test_a_stricter_street_is_broken(name, changes, rule):
    assert rule in {violation.rule for violation in check(*known(name, changes)).violations}


def test_extra_trips_mean_nothing_without_a_kept_timetable_and_spaces_nothing_at_a_depot():
    assert check(*known("tiny-1", {"operations.extra_trips": False, "hubs.A.spaces": 0})).ok


def test_a_deadhead_takes_a_crew_for_each_full_vehicle():
    case, plan = known("tiny-street")
    duty = plan.units[0]
    minutes = sum(each.end - each.start for each in duty.activities if each.kind == "deadhead")
    costs = [check(case, replace(plan, units=(duty,) * units)).nominal.deadhead_crew for units in (1, 3, 4)]
    assert costs == [2 * minutes, 2 * minutes, 4 * minutes]
    assert minutes > 0


@pytest.mark.parametrize("name", STREET_OPTIMA)
def test_the_keys_survive_writing(name, tmp_path):
    case, _ = known(name)
    write_case(case, tmp_path / "case")
    again = read_case(tmp_path / "case")
    assert (again.hubs_by_name, again.settings.lines) == (case.hubs_by_name, case.settings.lines)
    uncapped = {"unit.max_charge_kw": None}
    assert again.with_settings(uncapped).hubs_by_name == case.with_settings(uncapped).hubs_by_name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines.11.weight": 2}, "lines.11: stops.csv has no such line"),
        ({"lines.1.wieght": 2}, "Did you mean 'weight'"),
        ({"lines.1.weight": -1}, "lines.1.weight"),
        ({"hubs.B.spaces": 1.5}, "hubs.B.spaces"),
        ({"operations.layover_minutes": 61}, "above the limit of 60"),
    ],
)
def test_wrong_keys_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        known("tiny-weights", changes)
