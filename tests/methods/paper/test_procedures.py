from functools import cache
from pathlib import Path

import pytest
from grid_cases import grid_case

from podline import InputError, PaperOptions, Status, check, generate_case, read_case, read_plan, solve
from podline.methods.common.job import Job, Limits
from podline.solving.catalogue import method_named

CASES = Path(__file__).parents[2] / "cases"
METHODS = ("arc", "aip", "fcp", "benders")
VARIANTS = {
    "plain": {},
    "robust": {"uncertainty.steps_per_segment": 1, "uncertainty.segments_per_step": 1},
    "fixed composition": {"fleet.fixed_composition": 2},
    "few units": {"fleet.max_units": 1},
    "many units": {"fleet.min_units": 9},
    "curve": {f"hubs.{hub}.curve": [[50, 0]] for hub in ("A", "S0", "B")},
}


def variant(name):
    charging_pays = {"unit.battery_kwh": 2, "operations.plug_minutes": 0, "operations.unplug_minutes": 0}
    return grid_case(1, steps=9, stops_per_leg=1).with_settings(charging_pays | VARIANTS[name])


@cache
def optimum(name):
    result = solve(variant(name), method="arc", gap=0, iterations=30)
    assert result.status is Status.OPTIMAL
    return result


@pytest.mark.parametrize("name", list(VARIANTS)[1:])
def test_each_variant_rules_out_the_plain_optimum(name):
    assert optimum(name).cost > optimum("plain").cost + 1e-6


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize("method", METHODS[1:])
def test_plans_obey_the_case_and_bounds_enclose_the_optimum(method, name):
    case, best = variant(name), optimum(name).cost
    result = solve(case, method=method, gap=0, iterations=2)
    assert check(case, result.plan).ok
    assert 0 < result.lower_bound <= best + 1e-6 <= result.upper_bound + 2e-6
    assert result.plan.fleet and result.restricted_bound > 0
    if method != "benders":  # which needs dozens of rounds
        assert 0.5 * best < result.lower_bound and result.upper_bound <= 1.25 * best


def test_arc_reaches_the_known_optimum():
    result = solve(read_case(CASES / "tiny-3"), method="arc", gap=0, iterations=10)
    assert result.status is Status.OPTIMAL
    assert (result.cost, result.lower_bound, result.restricted_bound) == pytest.approx((294.0,) * 3)


@pytest.mark.parametrize("method", METHODS)
def test_two_rounds_on_a_robust_case_enclose_its_known_optimum(method):
    result = solve(read_case(CASES / "tiny-2"), method=method, iterations=2)
    assert 0 < result.lower_bound <= 428.5 <= result.upper_bound + 1e-6


@pytest.mark.parametrize(
    "options",
    [{"pricing": "labels", "super_arcs": False}, {"worst_case": "milp"}, {"dive": False, "truncation": False}],
)
def test_the_papers_own_parts_solve_a_case_too(options):
    best = optimum("robust").cost
    result = solve(variant("robust"), method="fcp", iterations=3, paper=PaperOptions(**options))
    assert result.lower_bound <= best <= result.upper_bound + 1e-6 <= 1.15 * best


@pytest.mark.parametrize("method", ["arc", "fcp"])
def test_a_coarse_grid_spoils_the_restricted_bound_but_not_the_proven_one(method):
    result = solve(variant("plain"), method=method, iterations=2, paper=PaperOptions(level_kwh=0.9))
    assert result.lower_bound <= optimum("plain").cost < result.restricted_bound


def test_a_plan_to_start_from_is_never_lost():
    case, best = read_case(CASES / "tiny-1"), read_plan(CASES / "tiny-1" / "optimal-plan.json")
    alone, helped = (solve(case, method="benders", iterations=1, start_from=start) for start in (None, best))
    assert helped.cost < 1.03 * 302.5 < alone.cost


def test_the_same_seed_and_iterations_give_the_same_plan():
    first, second = (solve(variant("robust"), method="aip", gap=0, iterations=3, seed=5) for _ in range(2))
    assert first.plan == second.plan


@pytest.mark.parametrize("method", METHODS)
def test_a_cancelled_method_returns_with_a_valid_plan(method):
    job = Job(generate_case(stops=5, hours=0.75, sites=1), Limits(iterations=10**6))
    job.offer([])
    job.prove = lambda _: job.cancelled.set()
    assert method_named(method)(job) is Status.INTERRUPTED
    assert check(job.case, job.best_plan()).ok


def test_wrong_options_are_refused():
    with pytest.raises(InputError, match="Did you mean 'labels'"):
        PaperOptions(pricing="label")
    with pytest.raises(InputError, match="positive number of kWh"):
        PaperOptions(level_kwh=0)
    with pytest.raises(InputError, match="more than the whole window"):
        solve(variant("plain"), method="arc", paper=PaperOptions(level_kwh=9))
    with pytest.raises(InputError, match="do nothing in method 'auto'"):
        solve(variant("plain"), paper=PaperOptions(dive=False))
