from dataclasses import replace

import pytest

from podline import read_case, read_plan, write_study
from podline.analysis.simulation.simulate import simulate_timetable
from podline.methods.common.result import NoPlanError, Status
from podline.model.check import check
from podline.model.cost import plan_cost
from podline.model.errors import InputError
from podline.model.examples import example_line
from podline.model.plan import Duty
from podline.model.vehicles import vehicles_of
from podline.report.studies.comparison_page import comparison_page
from podline.studies import pool, steps
from podline.studies.compare import compare
from podline.studies.comparison import (
    ANY_FLEET,
    BASE,
    BUSES,
    FIXED,
    MIDIBUSES,
    NO_CHARGERS,
    NOMINAL,
    RETIMED,
    SINGLE,
    TODAY,
)
from podline.studies.evidence import search_noise
from podline.worstcase.adversary import worst_case_of

# Buses at the scale of the tiny cases.
SMALL_BUS = {"bus_capacity": 12, "bus_price": 60, "bus_kwh_per_km": 0.5, "bus_crew_cost": 0}
QUICK = {"iterations": 4, "days": 1, "break_even": False, **SMALL_BUS}


def test_each_comparison_is_solved_under_its_own_rules_and_judged_in_one_world(tiny_case, tmp_path, ran):
    case = tiny_case.with_settings({"unit.max_coupled": 4})
    found = compare(case, tmp_path, **QUICK)
    assert list(found.runs) == [
        BASE,
        RETIMED,
        MIDIBUSES,
        SINGLE,
        *FIXED.values(),
        *ANY_FLEET.values(),
        NO_CHARGERS,
        NOMINAL,
    ]
    assert (found.failures, set(found.left_out), found.no_plan) == ({}, {TODAY, BUSES}, {})
    base = found.runs[BASE]
    for size, name in FIXED.items():
        fixed = found.runs[name]
        assert fixed.case.settings.fleet.fixed_composition == size
        assert fixed.plan.fleet % size == 0
        assert abs(fixed.plan.fleet - base.plan.fleet) <= size / 2
        assert found.total(ANY_FLEET[size]) <= found.total(name) + 1e-6
    assert not any(found.runs[NO_CHARGERS].plan.posts.values())
    assert {len(vehicle.units) for vehicle in vehicles_of(case, found.runs[SINGLE].plan)} == {1}
    for run in found.runs.values():
        assert check(run.case, run.plan).ok
        judged = case if run.name == NOMINAL else run.case
        assert (judged.demand, judged.settings.weights) == (case.demand, case.settings.weights)
        worst = plan_cost(judged, run.plan, worst_case_of(judged, run.plan).raised)
        assert run.figures.worst.total >= worst.total - 1e-6
    nominal = found.runs[NOMINAL]
    assert nominal.summary.cost == pytest.approx(nominal.figures.nominal.total)
    assert nominal.figures.nominal.total <= base.figures.nominal.total + 1e-6
    assert base.figures.worst.total <= min(run.figures.worst.total for run in (nominal, found.runs[NO_CHARGERS])) + 1e-3


def test_todays_timetable_is_planned_for_buses_and_judged_on_the_riders(tiny_folder, tmp_path, ran):
    folder = tiny_folder.with_name("tiny-garage")
    case, plan = read_case(folder), read_plan(folder / "optimal-plan.json")
    found = compare(case, tmp_path, plan=plan, **QUICK | {"bus_capacity": 9, "bus_price": 70, "iterations": 20})
    assert not found.failures
    assert found.today == simulate_timetable(case, bus_capacity=9, days=1)
    buses = found.runs[BUSES]
    assert buses.case.departures == case.departures
    assert buses.case.settings.operations.keep_timetable and check(buses.case, buses.plan).ok
    assert buses.figures.worst.units == 70 * buses.plan.fleet
    assert buses.figures.worst.operator == pytest.approx(buses.summary.cost)
    assert buses.figures.worst.passengers > 0
    assert buses.figures.waits.riders == found.runs[BASE].figures.waits.riders
    assert found.runs[BASE].figures.worst.total == pytest.approx(295.5)
    write_study(case, found, tmp_path)
    assert read_plan(tmp_path / "compare-plans" / "battery-buses") == buses.plan


def test_noise_is_the_largest_difference_between_two_seeds():
    costs = {BASE: 102, f"{BASE}, other seed": 100, FIXED[2]: 200, f"{FIXED[2]}, other seed": 210, NOMINAL: 50}
    assert search_noise(costs) == pytest.approx(0.05)
    assert search_noise({BASE: 100}) is None


def test_what_a_case_does_not_allow_is_left_out_with_the_reason(tiny_case, tmp_path, ran):
    changes = {"uncertainty.steps_per_segment": 0, "hubs.M.max_posts": 0, "fleet.fixed_composition": 2}
    found = compare(tiny_case.with_settings(changes), tmp_path, **QUICK)
    assert list(found.runs) == [BASE, RETIMED, MIDIBUSES, SINGLE, FIXED[2], ANY_FLEET[2]]
    assert found.runs[BASE].case.settings.fleet.fixed_composition is None
    assert set(found.left_out) == {FIXED[4], NO_CHARGERS, NOMINAL, TODAY, BUSES}
    assert "max_coupled is 2" in comparison_page(found).sections[-1].text


def test_the_other_runs_are_shown_when_the_base_fails(tiny_case, tmp_path, ran, monkeypatch):
    real_solve = steps.solve

    def failing(case, **options):
        if case.settings == tiny_case.with_settings({"fleet.fixed_composition": None}).settings:
            raise MemoryError("too big")
        return real_solve(case, **options)

    monkeypatch.setattr(steps, "solve", failing)
    found = compare(tiny_case, tmp_path, **QUICK)
    assert list(found.runs) == [RETIMED, MIDIBUSES, SINGLE, ANY_FLEET[2], NO_CHARGERS, NOMINAL]
    assert found.failures[BASE] == "MemoryError: too big"
    assert "too big" in comparison_page(found).sections[0].text


def test_a_run_without_a_plan_is_a_finding_and_is_kept(tiny_case, optimum, tmp_path, ran, monkeypatch):
    def impossible(case, **options):
        raise NoPlanError("the headway cannot be kept")

    monkeypatch.setattr(steps, "solve", impossible)
    found = compare(tiny_case, tmp_path, plan=optimum, days=0, **SMALL_BUS)
    assert not found.failures
    assert found.no_plan[FIXED[2]] == steps.NoPlan("the headway cannot be kept", proven=True)
    assert found.runs[NOMINAL].borrowed_from == BASE
    page = comparison_page(found)
    assert "Fixed vehicles of 2: the headway cannot be kept." in page.sections[1].text
    assert {len(row) for row in page.tables[0].rows} == {len(page.tables[0].header)}
    ran.clear()
    assert compare(tiny_case, tmp_path, plan=optimum, days=0, **SMALL_BUS).no_plan == found.no_plan
    assert not ran


def test_a_plan_that_is_given_stays_the_base_even_if_a_better_one_turns_up(tiny_case, optimum, tmp_path, ran):
    idle = (Duty("A"),) * 20
    wasteful = steps.with_worst_case(tiny_case, replace(optimum, units=optimum.units + idle), lower_bound=400)
    found = compare(tiny_case, tmp_path, plan=wasteful, **QUICK)
    assert found.runs[BASE].plan == wasteful
    assert not any(name.startswith(BASE) for name in ran)
    assert "not the best known" in comparison_page(found).sections[0].text


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"costs.per_unit": 1}, "does not fit this case: summary"), ({"fleet.fixed_composition": 2}, "flexible units")],
)
def test_a_plan_of_another_case_is_refused_as_the_base(tiny_case, optimum, tmp_path, ran, changes, message):
    with pytest.raises(InputError, match=message):
        compare(tiny_case.with_settings(changes), tmp_path, plan=optimum)
    assert not ran


def test_a_run_that_ran_out_of_time_gets_more(tiny_case, optimum, tmp_path, ran, monkeypatch):
    real_solve = steps.solve

    def slow_for_single_units(case, **options):
        if case.settings.unit.max_coupled == 1 and case.settings.costs.per_unit < 40 and options["iterations"] < 36:
            raise NoPlanError("none yet", Status.ITERATION_LIMIT)
        return real_solve(case, **options)

    monkeypatch.setattr(steps, "solve", slow_for_single_units)
    monkeypatch.setattr(pool.PlanPool, "_exchange", lambda self, fresh: [])
    found = compare(tiny_case, tmp_path, plan=optimum, **QUICK)
    assert SINGLE in found.runs and SINGLE in found.solved_longer and not found.no_plan
    assert [name for name in ran if name.startswith(f"{SINGLE} (")] == [f"{SINGLE} ({n} times as long)" for n in (3, 9)]


def test_a_unit_that_is_worse_than_a_bus_in_every_way_gets_no_credit_for_retiming(tmp_path, ran):
    line = example_line(stops=4, hours=2, sites=0, peak_load=200)
    worse = {"unit.capacity": 40, "unit.max_coupled": 2, "costs.per_unit": 700_000, "costs.per_running_minute": 0.25}
    case = replace(line, departures=line.departures[::2]).with_settings(worse | {"weights.waiting": 0.2})
    found = compare(case, tmp_path, iterations=10, days=0)
    assert found.total(found.best_rival) < found.total(BASE) < found.total(BUSES)
    assert "buses are the better buy" in comparison_page(found).sections[0].heading
    assert (found.break_even[0].price or 0) < 700_000
    assert found.break_even[0].rival_total == pytest.approx(found.total(found.best_rival), rel=1e-3)
    assert "compare-break-even.csv" in [path.name for path in write_study(case, found, tmp_path)]
