from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from podline import read_case
from podline.methods.common.result import NoPlanError, Status
from podline.model.check import check
from podline.model.errors import InputError
from podline.model.plan import Plan, Summary
from podline.report.studies.sweep_page import sweep_page
from podline.studies import steps
from podline.studies.sweep import sweep

QUICK = {"iterations": 4}


def test_every_combination_gets_a_valid_plan_and_a_wider_sweep_solves_only_what_is_new(tiny_case, tmp_path, ran):
    values = {"weights.waiting": [0.1, 5], "hubs.M.max_posts": np.array([0, 1])}
    first = sweep(tiny_case, values, tmp_path, **QUICK)
    assert [tuple(run.changes.values()) for run in first.runs] == [(0.1, 0), (0.1, 1), (5, 0), (5, 1)]
    for run in first.runs:
        assert check(tiny_case.with_settings(run.changes), run.plan).ok
        for other in first.runs:
            if rival := steps.best_rival(run.case, run.plan, {other.name: other.plan}):
                pytest.fail(f"{rival[0]} beats {run.name}")

    ran.clear()
    assert sweep(tiny_case, values, tmp_path, **QUICK) == first
    assert ran == []
    sweep(tiny_case, values | {"weights.waiting": [0.1, 5, 9]}, tmp_path, **QUICK)
    solves = [name for name in ran if name.startswith("weights") and "again" not in name]
    assert solves == ["weights.waiting=9, hubs.M.max_posts=0", "weights.waiting=9, hubs.M.max_posts=1"]


def test_an_unlucky_run_takes_over_a_better_plan_but_only_one_that_obeys_its_case(
    tiny_case, optimum, tmp_path, ran, monkeypatch
):
    def lucky_once(case, start_from, **limits):
        if case.settings.fleet.max_units == 50:
            return SimpleNamespace(plan=optimum, status=Status.CONVERGED)
        empty = steps.with_worst_case(case, Plan({}, ()), lower_bound=200 if start_from else 100)
        return SimpleNamespace(plan=empty, status=Status.CONVERGED)

    monkeypatch.setattr(steps, "solve", lucky_once)
    lucky, unlucky, too_small = sweep(tiny_case, {"fleet.max_units": [50, 60, 1]}, tmp_path).runs
    assert (lucky.borrowed_from, unlucky.borrowed_from, too_small.borrowed_from) == (None, lucky.name, None)
    assert "fleet.max_units=60 (again)" in ran
    assert unlucky.plan.units == optimum.units
    assert (unlucky.summary.cost, unlucky.summary.lower_bound) == (pytest.approx(428.5), 200)
    assert unlucky.summary.upper_bound == pytest.approx(428.5)
    assert check(unlucky.case, unlucky.plan).ok
    assert too_small.plan.fleet == 0


def test_a_network_is_swept_and_its_plans_are_exchanged(tiny_folder, tmp_path, ran):
    case = read_case(tiny_folder.with_name("tiny-lines"))
    found = sweep(case, {"costs.per_vehicle_minute": [1, 1.01]}, tmp_path, **QUICK)
    assert len(found.runs) == 2
    for run in found.runs:
        assert check(run.case, run.plan).ok
        judged = steps.with_worst_case(run.case, Plan(run.plan.posts, run.plan.units), 0)
        assert check(run.case, judged).ok
        assert judged.summary.cost == pytest.approx(run.summary.cost)


def test_values_without_a_plan_are_listed_and_the_rest_is_shown(tiny_case, optimum, tmp_path, ran, monkeypatch):
    def solve(case, **limits):
        if case.settings.fleet.max_units == 1:
            raise NoPlanError("one unit is too few")
        return SimpleNamespace(plan=optimum, status=Status.CONVERGED)

    monkeypatch.setattr(steps, "solve", solve)
    found = sweep(tiny_case, {"fleet.max_units": [1, 50]}, tmp_path)
    assert [run.name for run in found.runs] == ["fleet.max_units=50"]
    assert (found.no_plan, found.failures) == ({"fleet.max_units=1": steps.NoPlan("one unit is too few", True)}, {})
    page = sweep_page(found)
    assert page.sections[0].heading == "Runs without a plan"
    assert "one unit is too few" in page.tables[0].rows[-1]


def test_the_operators_cost_is_money_whatever_its_weight(tiny_case, optimum):
    plan = replace(optimum, summary=Summary(0, 0, 0))
    plain, weighted = (steps.assess(tiny_case.with_settings({"weights.operator": w}), plan, 0, 0) for w in (1, 3))
    assert weighted.operator_money == plain.nominal.operator == pytest.approx(weighted.nominal.operator / 3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "at least one key"),
        ({"weights.wating": [1]}, "Did you mean 'waiting'"),
        ({"weights.waiting": [1, -2]}, "weights.waiting=-2: "),
        ({"weights.waiting": [1, 1]}, "repeated"),
        ({"weights.waiting": []}, "no values"),
        ({"weights.waiting": "13"}, "as a list"),
        ({"hubs.X.max_posts": [1]}, "has this hub"),
        ({"weights.waiting": range(40), "weights.unserved": range(40)}, "1,600 combinations"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_run(tiny_case, tmp_path, ran, values, message):
    with pytest.raises(InputError, match=message):
        sweep(tiny_case, values, tmp_path)
    assert not ran


def test_a_solve_that_ctrl_c_cut_short_is_not_kept_as_a_run(tiny_case, optimum, tmp_path, ran, monkeypatch):
    monkeypatch.setattr(steps, "solve", lambda *_, **__: SimpleNamespace(plan=optimum, status=Status.INTERRUPTED))
    with pytest.raises(KeyboardInterrupt):
        sweep(tiny_case, {"weights.waiting": [1]}, tmp_path)
    assert list(tmp_path.rglob("*.json")) == []


def test_each_run_gets_the_best_buses_under_its_settings_and_none_is_solved_twice(tiny_case, tmp_path, ran):
    values = {"costs.per_unit": [10, 30], "bus.price": [40, 60], "bus.capacity": [12]}
    found = sweep(tiny_case, values, tmp_path, iterations=2)
    assert [run.changes["bus.price"] for run in found.runs] == [40, 60, 40, 60]
    solves = [name for name in ran if not name.startswith(("rivals of", "riders of")) and "again" not in name]
    assert len(solves) == 2 + 2 * 2
    for run in found.runs:
        rival = found.rivals[run.name]
        assert run.case.settings.costs.per_unit == run.changes["costs.per_unit"]
        assert rival.case.settings.costs.per_unit == run.changes["bus.price"] * (0.7 if "midi" in rival.name else 1)
        assert rival.case.demand == tiny_case.demand
    page = sweep_page(found)
    assert "Against battery buses" in [section.heading for section in page.sections]
    column = page.tables[0].header.index("rival_worst_case_cost")
    assert page.tables[0].rows[0][column] == pytest.approx(found.rivals[found.runs[0].name].summary.cost, abs=1e-3)


@pytest.mark.parametrize(("values", "message"), [({"bus.prize": [1]}, "price"), ({"midibus.price": ["x"]}, "a number")])
def test_a_wrong_figure_of_the_rival_is_refused_before_any_solve(tiny_case, tmp_path, ran, values, message):
    with pytest.raises(InputError, match=message):
        sweep(tiny_case, values, tmp_path)
    assert not ran
