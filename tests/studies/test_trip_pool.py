"""The pool and the sweep for a case of trips, around a solver whose answers are known."""

import csv
from dataclasses import replace

import pytest
from small_trips import small_trip_case, small_trip_plan, with_activity

import podline
from podline.methods.common.base_job import Limits
from podline.model.plan import Summary
from podline.report.studies.trip_sweep_page import trip_sweep_page
from podline.studies import steps
from podline.studies.trip_pool import TripPool, TripVariant

GOOD = small_trip_plan()
POOR = with_activity(GOOD, 2, 0, start=340, end=350)
"""It pays its driver for 100 minutes more."""


@pytest.fixture
def unlucky_solver(monkeypatch):
    """Finds the good plan only where the driver costs 1, and none where a diesel bus is barred."""

    def solve(case, start_from, **_):
        if case.settings.types["diesel"].max_units == 0:
            raise podline.NoPlanError("trip t3 needs a diesel bus")
        plan = start_from or (GOOD if case.settings.costs.per_vehicle_minute == 1 else POOR)
        cost = podline.check(case, replace(plan, summary=None)).cost
        summary = Summary(cost, cost, 100 if start_from else 200)
        return podline.Result(replace(plan, summary=summary), podline.Status.TIME_LIMIT, summary, 0)

    monkeypatch.setattr(steps, "solve", solve)


def test_a_run_takes_over_a_better_plan_and_keeps_its_own_bound(tmp_path, ran, unlucky_solver):
    sweep = podline.sweep(small_trip_case(), {"costs.per_vehicle_minute": [0.5, 1]}, tmp_path)
    assert [run.plan.units for run in sweep.runs] == [GOOD.units, GOOD.units]
    assert [run.borrowed_from for run in sweep.runs] == ["costs.per_vehicle_minute=1", None]
    assert sweep.runs[0].summary == Summary(pytest.approx(471), pytest.approx(471), 200)
    assert "it costs 30.9\u00a0% more (not proven)" in trip_sweep_page(sweep).sections[1].text
    assert ran[2:] == ["costs.per_vehicle_minute=0.5 (again)"]


def test_a_change_that_no_plan_depends_on_solves_nothing_anew(tmp_path, ran, unlucky_solver):
    values = {"hubs.*.per_post": [1, 2]}
    podline.sweep(small_trip_case(), values, tmp_path)
    podline.sweep(small_trip_case({"name": "Other", "about.days_per_year": 200}), values, tmp_path)
    assert len(ran) == 2


def test_the_command_writes_each_run_and_says_which_has_no_plan(tmp_path, ran, unlucky_solver, command):
    podline.write_case(small_trip_case(), tmp_path / "case")
    code, printed = command("sweep", tmp_path / "case", "--set", "types.*.max_units=0,1", "--out", tmp_path / "out")
    assert code == 0
    assert "trip t3 needs a diesel bus" in printed
    planned, unplanned = csv.DictReader((tmp_path / "out" / "sweep.csv").read_text("utf-8-sig").splitlines())
    # One spare for the two buses, and the post and its site at B.
    assert (planned["cost"], planned["investment"], planned["buses_diesel"]) == ("521", "530000", "1")
    assert unplanned["error"] == "trip t3 needs a diesel bus"
    kept = tmp_path / "out" / "sweep-plans" / planned["folder"]
    assert podline.check(podline.read_case(kept), podline.read_plan(kept)).ok


def test_a_decisive_run_that_found_no_plan_gets_three_times_as_long(tmp_path, ran, monkeypatch):
    def solve(case, iterations, **_):
        if iterations < 30:
            raise podline.NoPlanError("none found", podline.Status.ITERATION_LIMIT)
        summary = Summary(471, 471, 470)
        return podline.Result(replace(GOOD, summary=summary), podline.Status.GAP_REACHED, summary, 0)

    monkeypatch.setattr(steps, "solve", solve)
    pool, no_posts = TripPool(tmp_path, Limits(iterations=10), None, None, None), {"hubs.B.max_posts": 0}
    pool.add(
        [TripVariant("decisive", small_trip_case(), decisive=True), TripVariant("other", small_trip_case(no_posts))]
    )
    assert ran == ["decisive", "other", "decisive (again)"]
    assert (list(pool.runs), pool.no_plan) == (["decisive"], {"other": steps.NoPlan("none found", proven=False)})
