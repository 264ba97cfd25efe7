from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from small_cases import random_operable_case

from podline import NoPlanError, check, solve
from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.chain import Chain
from podline.methods.annealing.neighbourhood import Neighbourhoods
from podline.methods.annealing.refit import fill
from podline.methods.common.job import Job, Limits
from podline.model.case import Case
from podline.model.cost import plan_cost
from podline.model.demand import Demand, Headway
from podline.model.examples import example_line, example_network
from podline.model.line import Line, Stop
from podline.model.settings import parse_settings
from podline.problem.charging import charged_duties
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.solving.auto import solve_auto
from podline.worstcase.queues import riders_of

STEPS, LAP, SEATS, CREW, RUNNING, UNSERVED = 36, 3, 4, 2.0, 0.25, 6


def shuttle(arrivals):
    """A loop of one leg with free units and no energy, so that only its timetable matters."""
    line = Line((Stop("up", 1, "A", 1.0, LAP, "A"), Stop("up", 2, "A", hub="A")))
    settings = {
        "horizon": {"start": "07:00", "end": f"07:{STEPS}"},
        "unit": {"capacity": SEATS, "max_coupled": 3, "kwh_per_km": 0, "aux_kwh_per_minute": 0},
        "costs": {"per_unit": 0, "per_running_minute": RUNNING, "per_vehicle_minute": CREW},
        "weights": {"waiting": 1, "unserved": UNSERVED},
        "fleet": {"max_units": 3 * LAP},
    }
    demand = tuple(Demand("up", 1, 420 + step, 421 + step, riders) for step, riders in enumerate(arrivals))
    return Case(parse_settings(settings), line, demand)


@pytest.mark.parametrize("seed", range(3))
def test_a_shuttle_with_a_crew_against_a_dynamic_programme(seed):
    arrivals = np.random.default_rng(seed).integers(0, 7, STEPS).tolist()

    @cache
    def least(step, queue):
        if step == STEPS:
            return UNSERVED * queue
        costs = []
        for units in range(4 if step + LAP <= STEPS else 1):
            left = max(0, queue + arrivals[step] - SEATS * units)
            costs.append(LAP * (RUNNING * units + CREW * (units > 0)) + left + least(step + 1, left))
        return min(costs)

    result = solve(shuttle(arrivals), iterations=300, gap=0)
    assert 0.97 * least(0, 0) <= result.lower_bound <= least(0, 0) + 1e-6
    assert least(0, 0) - 1e-6 <= result.upper_bound <= 1.02 * least(0, 0)
    assert solve(shuttle(arrivals), gap=0).upper_bound == pytest.approx(least(0, 0))


SEEDS = range(12, 32)


@cache
def by_the_arc_model(seed):
    try:
        return solve(random_operable_case(seed), method="arc", gap=0.05, iterations=10)
    except NoPlanError:
        return None


def test_most_random_cases_have_a_plan_and_some_have_none():
    assert 0.6 * len(SEEDS) <= sum(by_the_arc_model(seed) is not None for seed in SEEDS) < len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_a_plan_wherever_there_is_one(seed):
    case, exact = random_operable_case(seed), by_the_arc_model(seed)
    if exact is None:
        with pytest.raises(NoPlanError):
            solve(case, iterations=20)
        return
    result = solve(case, iterations=120, gap=0.05)
    assert check(case, result.plan).violations == ()
    assert result.lower_bound <= exact.upper_bound + 1e-6
    assert exact.lower_bound <= result.upper_bound + 1e-6


def test_a_headway_holds_without_any_demand():
    case = example_line(stops=5, hours=2, sites=0)
    case = replace(case, demand=(), flows=(), headways=(Headway(450, 510, 20),))
    result = solve(case, iterations=60)
    assert result.plan.fleet > 0
    assert check(case, result.plan).ok


def test_a_move_sees_no_more_of_a_large_network_than_of_a_small_one():
    sizes = []
    for lines in (8, 20):
        case = example_network(lines, stops=5, hours=1)
        near = Neighbourhoods(build_network(case), riders_of(case), SearchParams()).for_new_units[0]
        sizes.append(((~near.scope.rows.dormant).sum(), len(near.scope.posts), len(near.scope.legs), len(near.blocks)))
    assert sizes[0] == sizes[1]


def test_the_books_hold_when_moves_see_only_some_lines():
    case = replace(example_network(4, stops=5, hours=3), headways=())
    network = build_network(case)
    chain = Chain(network, riders_of(case), new_random_state(0), SearchParams(neighbourhood_work=2e5))
    chain.load([], network.hubs.most_posts.tolist())
    list(fill(chain, 16, must_pay=False))
    chain.anneal(1.0, 3e7)
    candidate = chain.candidate(1e-4)
    plan = plan_of(case, network, charged_duties(network, candidate.duties))
    assert check(case, plan).violations == ()
    assert any(len({step.line for step in duty.activities if step.line}) > 1 for duty in plan.units)
    assert plan_cost(case, plan).operator == pytest.approx(candidate.cost - candidate.worst.upper_bound)


def test_several_chains_share_one_solve_repeatably():
    case, plans = example_line(stops=5, hours=2), []
    for _ in range(2):
        job = Job(case, Limits(iterations=80))
        solve_auto(job, chains_in_turns=3)
        plans.append(job.best_plan())
    assert plans[0] == plans[1]
    assert check(case, plans[0]).ok
