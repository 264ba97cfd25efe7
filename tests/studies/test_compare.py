from dataclasses import replace

import pytest

from podline import read_case, read_plan, write_study
from podline.analysis.simulation.simulate import Waits, simulate_timetable
from podline.methods.common.result import NoPlanError
from podline.model.check import check
from podline.model.cost import plan_cost
from podline.model.errors import InputError
from podline.model.plan import Duty, Summary
from podline.model.vehicles import vehicles_of
from podline.report.studies.comparison_page import comparison_page
from podline.studies import steps
from podline.studies.compare import (
    BASE,
    BUSES,
    FIXED,
    NO_CHARGERS,
    NOMINAL,
    SINGLE,
    TODAY,
    Comparison,
    Evidence,
    compare,
)
from podline.studies.evidence import search_noise
from podline.studies.pool import StudyRun
from podline.worstcase.adversary import worst_case_of

QUICK = {"iterations": 4, "days": 1}


def test_each_comparison_is_solved_under_its_own_rules_and_judged_in_one_world(tiny_case, tmp_path, ran):
    case = tiny_case.with_settings({"unit.max_coupled": 4})
    found = compare(case, tmp_path, **QUICK)
    assert list(found.runs) == [BASE, SINGLE, *FIXED.values(), NO_CHARGERS, NOMINAL]
    assert (found.failures, set(found.left_out), found.no_plan) == ({}, {TODAY, BUSES}, {})
    base = found.runs[BASE]
    for size, name in FIXED.items():
        fixed = found.runs[name]
        assert fixed.case.settings.fleet.fixed_composition == size
        assert fixed.plan.fleet % size == 0
        assert abs(fixed.plan.fleet - base.plan.fleet) <= size / 2
    assert not any(found.runs[NO_CHARGERS].plan.posts.values())
    assert {len(vehicle.units) for vehicle in vehicles_of(case, found.runs[SINGLE].plan)} == {1}
    for run in found.runs.values():
        assert check(run.case, run.plan).ok
        worst = plan_cost(case, run.plan, worst_case_of(case, run.plan).raised)
        assert run.figures.worst.total >= worst.total - 1e-6
    nominal = found.runs[NOMINAL]
    assert nominal.summary.cost == pytest.approx(nominal.figures.nominal.total)
    assert nominal.figures.nominal.total <= base.figures.nominal.total + 1e-6
    assert base.figures.worst.total <= min(run.figures.worst.total for run in (nominal, found.runs[NO_CHARGERS])) + 1e-3


def test_todays_timetable_is_planned_for_buses_and_judged_on_the_riders(tiny_folder, tmp_path, ran):
    folder = tiny_folder.with_name("tiny-garage")
    case, plan = read_case(folder), read_plan(folder / "optimal-plan.json")
    found = compare(case, tmp_path, plan=plan, bus_capacity=9, bus_price=70, bus_kwh_per_km=0.5, iterations=40, days=1)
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
    assert list(found.runs) == [BASE, SINGLE, FIXED[2]]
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
    assert list(found.runs) == [SINGLE, NO_CHARGERS, NOMINAL]
    assert found.failures[BASE] == "MemoryError: too big"
    assert "too big" in comparison_page(found).sections[0].text


def test_a_run_without_a_plan_is_a_finding_and_is_kept(tiny_case, optimum, tmp_path, ran, monkeypatch):
    def impossible(case, **options):
        raise NoPlanError("the headway cannot be kept")

    monkeypatch.setattr(steps, "solve", impossible)
    found = compare(tiny_case, tmp_path, plan=optimum, days=0)
    assert not found.failures
    assert found.no_plan[FIXED[2]] == steps.NoPlan("the headway cannot be kept", proven=True)
    assert found.runs[NOMINAL].borrowed_from == BASE
    page = comparison_page(found)
    assert "Fixed vehicles of 2: the headway cannot be kept." in page.sections[1].text
    assert {len(row) for row in page.tables[0].rows} == {len(page.tables[0].header)}
    ran.clear()
    assert compare(tiny_case, tmp_path, plan=optimum, days=0).no_plan == found.no_plan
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


@pytest.mark.parametrize(
    ("couples", "others", "verdict"),
    [
        (True, {BUSES: (150, 120), SINGLE: (120, 110)}, "modular units are worth it"),
        (True, {BUSES: (150, 120), SINGLE: (101, 95)}, "no gain from coupling them"),
        (False, {BUSES: (150, 120), SINGLE: (120, 110)}, "no gain from coupling them"),
        (True, {BUSES: (150, 120), SINGLE: (300, 80)}, "what coupling adds is not settled"),
        (True, {BUSES: (80, 79), SINGLE: (120, 110)}, "battery buses is the better buy"),
        (True, {BUSES: (101, 90)}, "too close to call"),
        (True, {BUSES: (300, 50)}, "too early to tell"),
        (True, {SINGLE: (120, 110)}, "coupling is worth it"),
        (False, {SINGLE: (120, 110), FIXED[2]: (170, 162)}, "no gain from coupling"),
    ],
)
def test_the_verdict_comes_first_and_credits_only_what_the_plan_does(tiny_case, optimum, couples, others, verdict):
    units = optimum.units[:1] * (2 if couples else 1)
    runs = {
        name: priced(tiny_case, optimum, name, *bounds, units) for name, bounds in {BASE: (100, 90), **others}.items()
    }
    sections = comparison_page(Comparison(runs, None, 80, 0, 0.02, {}, {})).sections
    assert sections[0].heading.startswith("Verdict")
    assert verdict in sections[0].heading
    assert ("never couples" in sections[0].text) != couples
    if FIXED[2] in others:
        assert any("small vehicles against large, and not coupling" in section.text for section in sections)


@pytest.mark.parametrize(("proven", "verdict"), [(True, "coupling is worth it"), (False, "too early to tell")])
def test_a_baseline_without_a_plan_loses_only_if_it_is_proven_to_have_none(tiny_case, optimum, proven, verdict):
    runs = {BASE: priced(tiny_case, optimum, BASE, 100, 90, optimum.units[:1] * 2)}
    found = Comparison(runs, None, 80, 0, None, {}, {}, {SINGLE: steps.NoPlan("too few", proven)})
    assert verdict in comparison_page(found).sections[0].heading


def test_the_buses_bound_counts_what_todays_trips_cost_riders_and_an_unproven_verdict_says_so(tiny_case, optimum):
    operator, coupled = plan_cost(tiny_case, optimum).operator, optimum.units[:1] * 2

    def heading(buses_lower_bound):
        buses = priced(tiny_case, optimum, BUSES, operator + 1000, 0, coupled)
        buses = replace(buses, plan=replace(buses.plan, summary=Summary(operator, operator, buses_lower_bound)))
        base = priced(tiny_case, optimum, BASE, 0.9 * operator + 1000, 0.8 * operator + 1000, coupled)
        found = Comparison({BASE: base, BUSES: buses}, None, 80, 0, None, {}, {})
        assert found.bounds(BUSES)[0] == pytest.approx(buses_lower_bound + 1000)
        return comparison_page(found).sections[0].heading

    assert heading(0.85 * operator) == heading(0.95 * operator) + ", on the plans found"


def test_a_plan_that_wins_only_on_riders_time_says_so(tiny_case, optimum):
    runs = {
        name: priced(tiny_case, optimum, name, cost, cost, optimum.units) for name, cost in ((BASE, 100), (BUSES, 150))
    }
    runs[BUSES] = replace(runs[BUSES], figures=replace(runs[BUSES].figures, operator_money=1))
    heading = comparison_page(Comparison(runs, None, 80, 0, None, {}, {})).sections[0].heading
    assert heading.startswith("Verdict: if riders' time counts, ")


def priced(case, plan, name, cost, lower_bound, units):
    """A run of these units that is said to cost that much."""
    worst = plan_cost(case, plan)
    worst = replace(worst, waiting=worst.waiting + cost - worst.total)
    figures = steps.Assessment(worst, worst, worst.operator, Waits(40, 2, 4, 0, 0, 0), None, None, ())
    return StudyRun(name, {}, case, replace(plan, units=units, summary=Summary(cost, cost, lower_bound)), figures, None)


@pytest.mark.parametrize(
    ("name", "cost", "lower_bound", "evidence", "words"),
    [
        (FIXED[2], 150, 120, Evidence.PROVEN, ("cost 50.0 % more", "at least 20.0 % more")),
        (FIXED[2], 80, 70, Evidence.PROVEN, ("cost 20.0 % less", "at least 11.1 % less")),
        (FIXED[2], 110, 99, Evidence.FOUND, ("cost 10.0 % more", "not proven: the gaps are 10.0 % and 10.0 %")),
        (FIXED[2], 101, 95, Evidence.NOISE, ("no finding",)),
        (FIXED[2], 150, 30, Evidence.FOUND, ("In 1 of 2 runs the gap is large, up to 80.0 %",)),
        (NOMINAL, 150, 120, Evidence.FOUND, ("50.0 % more when each meets", "these two plans")),
    ],
)
def test_a_difference_is_given_against_the_base_with_its_evidence(
    tiny_case, optimum, name, cost, lower_bound, evidence, words
):
    runs = {
        BASE: priced(tiny_case, optimum, BASE, 100, 90, optimum.units),
        name: priced(tiny_case, optimum, name, cost, lower_bound, optimum.units[1:]),
    }
    found = Comparison(runs, None, 80, 0, 0.02, {}, {})
    assert found.evidence(name) is evidence
    text = " ".join(section.text for section in comparison_page(found).sections).replace("\u00a0", " ")
    assert all(phrase in text for phrase in words), text
