from dataclasses import replace

import pytest

from podline.model.check import check
from podline.model.cost import plan_cost
from podline.model.demand import Departure
from podline.model.plan import Summary
from podline.report.study_comparison import comparison_page
from podline.simulation.simulate import simulate_timetable
from podline.studies import steps
from podline.studies.compare import BASE, FIXED, NO_CHARGERS, NOMINAL, TODAY, Comparison, Evidence, _noise, compare
from podline.studies.pool import Run
from podline.worstcase.adversary import worst_case_of

QUICK = {"iterations": 4, "days": 1}


def test_each_comparison_is_solved_under_its_own_rules_and_judged_in_one_world(tiny_case, tmp_path, ran):
    departures = (Departure("up", 1, 3, 425), Departure("down", 1, 3, 430))
    case = replace(tiny_case.with_settings({"unit.max_coupled": 4}), departures=departures)
    found = compare(case, tmp_path, bus_capacity=9, **QUICK)
    assert list(found.runs) == [BASE, *FIXED.values(), NO_CHARGERS, NOMINAL]
    assert (found.failures, found.left_out) == ({}, {})
    assert found.today == simulate_timetable(case, bus_capacity=9, days=1)
    base = found.runs[BASE]
    for size, name in FIXED.items():
        fixed = found.runs[name]
        assert fixed.case.settings.fleet.fixed_composition == size
        assert fixed.plan.fleet % size == 0
        assert abs(fixed.plan.fleet - base.plan.fleet) <= size / 2
    assert not any(found.runs[NO_CHARGERS].plan.posts.values())
    for run in found.runs.values():
        assert check(run.case, run.plan).ok
        worst = plan_cost(case, run.plan, worst_case_of(case, run.plan).raised)
        assert run.figures.worst.total >= worst.total - 1e-6
    nominal = found.runs[NOMINAL]
    assert nominal.summary.cost == pytest.approx(nominal.figures.nominal.total)
    assert nominal.figures.nominal.total <= base.figures.nominal.total + 1e-6
    assert base.figures.worst.total <= min(run.figures.worst.total for run in (nominal, found.runs[NO_CHARGERS])) + 1e-3


def test_noise_is_the_largest_difference_between_two_seeds():
    costs = {BASE: 102, f"{BASE}, other seed": 100, FIXED[2]: 200, f"{FIXED[2]}, other seed": 210, NOMINAL: 50}
    assert _noise(costs) == pytest.approx(0.05)
    assert _noise({BASE: 100}) is None


def test_what_a_case_does_not_allow_is_left_out_with_the_reason(tiny_case, tmp_path, ran):
    changes = {"uncertainty.steps_per_segment": 0, "hubs.M.max_posts": 0, "fleet.fixed_composition": 2}
    found = compare(tiny_case.with_settings(changes), tmp_path, **QUICK)
    assert list(found.runs) == [BASE, FIXED[2]]
    assert found.runs[BASE].case.settings.fleet.fixed_composition is None
    assert set(found.left_out) == {FIXED[4], NO_CHARGERS, NOMINAL, TODAY}
    assert "max_coupled is 2" in comparison_page(found).sections[-1].text


def test_the_other_runs_are_shown_when_the_base_fails(tiny_case, tmp_path, ran, monkeypatch):
    real_solve = steps.solve

    def failing(case, **options):
        if case.settings == tiny_case.with_settings({"fleet.fixed_composition": None}).settings:
            raise MemoryError("too big")
        return real_solve(case, **options)

    monkeypatch.setattr(steps, "solve", failing)
    found = compare(tiny_case, tmp_path, **QUICK)
    assert list(found.runs) == [NO_CHARGERS, NOMINAL]
    assert found.failures[BASE] == "MemoryError: too big"
    assert "too big" in comparison_page(found).sections[0].text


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
    figures = steps.assess(tiny_case, optimum, 0, 0)

    def run(name, cost, lower_bound, units):
        worst = replace(figures.worst, waiting=figures.worst.waiting + cost - figures.worst.total)
        plan = replace(optimum, units=units, summary=Summary(cost, cost, lower_bound))
        return Run(name, {}, tiny_case, plan, replace(figures, worst=worst), None)

    runs = {BASE: run(BASE, 100, 90, optimum.units), name: run(name, cost, lower_bound, optimum.units[1:])}
    found = Comparison(runs, None, 80, 0, 0.02, {}, {})
    assert found.evidence(name) is evidence
    text = comparison_page(found).sections[0].text.replace("\u00a0", " ")
    assert all(phrase in text for phrase in words), text
