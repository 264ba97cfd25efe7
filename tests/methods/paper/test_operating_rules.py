import math
from functools import cache

import pytest
from slow_duties import best_cost_by_enumeration
from small_cases import CASES, random_operable_case

from podline import PaperOptions, Status, check, read_case, relax, solve
from podline.methods.common.job import Job, Limits
from podline.pricing.grid import Rounding, build_grid
from podline.solving.catalogue import method_named

OPTIMA = {"tiny-service": 249.5, "tiny-energy": 293.5, "tiny-garage": 295.5, "tiny-lines": 316.0}


def solved(case, method, iterations):
    job = Job(case, Limits(iterations=iterations))
    job.offer([])
    return job, method_named(method)(job)


@cache
def tiniest(seed):
    """A case of two duties at most, whose batteries run out, and its optimum."""
    case = random_operable_case(seed, steps=6)
    limits = {"fleet.max_units": 2 * case.settings.fleet.vehicle_units, "fleet.min_units": seed % 2}
    case = case.with_settings(limits | {"uncertainty.steps_per_segment": 0, "weights.unserved": 30})
    case = case.with_settings({"unit.soc_min_percent": 100 - 200 / case.settings.unit.battery_kwh})
    return case, best_cost_by_enumeration(case)


def test_a_third_of_the_tiniest_cases_have_an_exact_grid_and_a_plan():
    exact = [
        best < math.inf
        for case, best in map(tiniest, range(12))
        if build_grid(Job(case, Limits()).network, Rounding.AGAINST).exact
    ]
    assert sum(exact) >= 4
    assert not all(exact)


@pytest.mark.parametrize("seed", range(12))
def test_arc_agrees_with_enumeration(seed):
    case, best = tiniest(seed)
    job, status = solved(case, "arc", 10)
    assert job.lower_bound <= best + 1e-6
    if build_grid(job.network, Rounding.AGAINST).exact:
        assert job.upper_bound == pytest.approx(best)
        assert status is (Status.OPTIMAL if best < math.inf else Status.INFEASIBLE)


@pytest.mark.parametrize("seed", range(12))
def test_columns_find_a_plan_wherever_there_is_one_and_their_bound_holds(seed):
    case, best = tiniest(seed)
    job, status = solved(case, ("aip", "fcp", "benders")[seed % 3], 2)
    assert job.lower_bound <= best + 1e-6
    if best < math.inf:
        assert check(case, job.best_plan()).ok
    else:
        assert job.closest_attempt
        assert status is Status.INFEASIBLE or not build_grid(job.network, Rounding.AGAINST).exact


@pytest.mark.parametrize("name", ["tiny-energy", "tiny-lines"])
def test_arc_proves_the_known_optimum(name):
    result = solve(read_case(CASES / name), method="arc", gap=0, iterations=10)
    assert result.status is Status.OPTIMAL
    assert result.cost == pytest.approx(OPTIMA[name])


@pytest.mark.parametrize("name", OPTIMA)
def test_converged_column_generation_equals_the_arc_lp_under_the_rules(name):
    case, whole = read_case(CASES / name), PaperOptions(truncation=False)
    arcs, paths = (relax(case, method=method, gap=0, iterations=50, paper=whole) for method in ("arc", "fcp"))
    assert paths.restricted_bound == pytest.approx(arcs.restricted_bound, rel=1e-5)
    assert paths.lower_bound == pytest.approx(arcs.restricted_bound, rel=1e-3)
    assert arcs.lower_bound <= arcs.restricted_bound <= OPTIMA[name]
