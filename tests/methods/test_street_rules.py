"""Every method under the street's rules, against a flow that shares nothing with them but the case.

PODLINE_BOUND_SEEDS=300 tries many more random cases.
"""

import math
import os
from collections import Counter
from functools import cache

import pytest
from slow_optimum import slow_optimum
from small_cases import CASES, STREET_OPTIMA, on_a_free_street, random_street_case

from podline import Status, check, read_case, solve
from podline.methods.common.job import Job, Limits
from podline.model.examples import example_network
from podline.model.infeasibility import plain_obstacle
from podline.pricing.grid import Rounding, build_grid
from podline.solving.catalogue import method_named

SEEDS = range(100, 100 + int(os.environ.get("PODLINE_BOUND_SEEDS", "24")))


@cache
def case_and_optimum(seed):
    case = random_street_case(seed, steps=8).with_settings({"uncertainty.steps_per_segment": 0})
    return case, slow_optimum(case)


def solved(case, method, iterations):
    job = Job(case, Limits(iterations=iterations, threads=1))
    job.offer([])
    return job, method_named(method)(job)


@pytest.mark.parametrize("seed", SEEDS)
def test_arc_finds_the_optimum_and_no_method_proves_more(seed):
    case, best = case_and_optimum(seed)
    if plain_obstacle(case):
        assert best is None
        return
    optimum = best.summary.cost if best else math.inf
    assert best is None or check(case, best).ok
    for method, iterations in (("arc", 10), (("aip", "fcp", "benders")[seed % 3], 2), ("auto", 40)):
        job, status = solved(case, method, iterations)
        assert job.lower_bound <= optimum + 1e-6
        assert status is not Status.INFEASIBLE or best is None
        if method == "arc" and build_grid(job.network, Rounding.AGAINST).exact:
            assert job.upper_bound == pytest.approx(optimum)


def test_the_random_cases_put_each_rule_to_work():
    seen = Counter()
    for case, best in map(case_and_optimum, SEEDS):
        if best and any(duty.activities for duty in best.units):
            cost = check(case, best).nominal
            stricter = case.with_settings({"operations.layover_minutes": 5 * case.settings.horizon.step_minutes})
            seen["exact"] += build_grid(Job(case, Limits()).network, Rounding.AGAINST).exact
            seen["crews"] += cost.deadhead_crew > 0
            seen["uncoupling"] += case.settings.costs.per_uncoupling > 0 and len(case.next_leg) > 0
            seen["layover"] += case.layover_steps > 0 and not check(stricter, best).ok
            seen["spaces"] += any(hub.spaces is not None for hub in case.hubs_by_name.values())
            seen["weights"] += len({case.line_weight(line.name) for line in case.lines}) > 1
    assert seen["exact"] >= len(SEEDS) / 3
    assert min(seen.values()) >= 2, seen


@pytest.mark.parametrize(("name", "optimum"), STREET_OPTIMA.items())
def test_arc_proves_the_known_optimum(name, optimum):
    result = solve(read_case(CASES / name), method="arc", gap=0, iterations=10)
    assert result.status is Status.OPTIMAL
    assert result.cost == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("key", "price", "kind"),
    [("costs.per_deadhead_minute", 2, "deadhead_crew"), ("costs.per_uncoupling", 5, "uncoupling")],
)
def test_the_search_avoids_what_the_street_charges_for(key, price, kind):
    free = on_a_free_street(example_network(2, stops=6, hours=3)).with_settings({"costs.per_ended_trip": 0})
    priced = free.with_settings({key: price})
    careless, careful = (check(priced, solve(case, iterations=60).plan).nominal for case in (free, priced))
    assert getattr(careful, kind) < 0.8 * getattr(careless, kind)
