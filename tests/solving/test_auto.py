import json
from dataclasses import replace

import numpy as np
import pytest
from small_cases import (
    CASES,
    OPERABLE_OPTIMA,
    STREET_OPTIMA,
    TINY_OPTIMA,
    random_case,
    random_operable_case,
    random_street_case,
)

from podline import InputError, Status, check, generate_case, read_case, read_plan, solve
from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.chain import Chain
from podline.methods.annealing.refit import refit
from podline.methods.common.guidance import Investment
from podline.model.cost import plan_cost
from podline.model.infeasibility import plain_obstacle
from podline.problem.charging import charged_duties
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.worstcase.adversary import worst_case_of
from podline.worstcase.queues import riders_of

SMALL = generate_case(stops=7, hours=3, sites=1)


@pytest.mark.parametrize(("name", "optimum"), (TINY_OPTIMA | OPERABLE_OPTIMA | STREET_OPTIMA).items())
def test_tiny_cases_are_solved_and_proven(name, optimum):
    result = solve(read_case(CASES / name), time_limit=600, gap=0)
    assert result.status is Status.OPTIMAL
    assert result.lower_bound <= optimum == pytest.approx(result.upper_bound)


@pytest.mark.parametrize("seed", range(100, 130))
def test_off_the_grid_every_plan_passes_and_none_beats_the_bound(seed):
    case = random_case(seed, on_grid=False, steps=20)
    result = solve(case, iterations=30, seed=seed, gap=0)
    assert check(case, result.plan).violations == ()
    other = solve(case, iterations=10, seed=seed + 1, gap=0)
    assert result.lower_bound <= other.upper_bound + 1e-9
    assert other.lower_bound <= result.upper_bound + 1e-9


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("make", [random_case, random_operable_case, random_street_case])
@pytest.mark.parametrize("edit_share", [0.3, 0.98])
def test_the_search_keeps_its_counts_right_while_hot(make, seed, edit_share):
    plans_costed_while_hot(make, seed, edit_share)


@pytest.mark.parametrize("make", [random_case, random_operable_case, random_street_case])
def test_most_hot_searches_have_a_plan_with_runs_whose_cost_is_compared(make):
    assert sum(plans_costed_while_hot(make, seed, 0.3) > 0 for seed in range(12)) >= 6


def plans_costed_while_hot(make, seed, edit_share):
    """At a high temperature most moves are taken, so that every count that the search keeps is exercised."""
    costed = 0
    case = make(seed, on_grid=False, steps=30).with_settings({"fleet.min_units": 0, "fleet.max_units": None})
    if plain_obstacle(case):
        case = replace(case, headways=(), departures=())
    network = build_network(case)
    chain = Chain(network, riders_of(case), new_random_state(seed), SearchParams(edit_share=edit_share))
    list(refit(chain, [], Investment(5, tuple(network.hubs.most_posts.tolist()))))
    for _ in range(5):
        chain.anneal(3.0, 500_000)
        candidate = chain.candidate(1e-6)
        plan = plan_of(case, network, charged_duties(network, candidate.duties))
        violations = check(case, plan).violations
        assert {violation.rule for violation in violations} <= {"headway", "timetable", "night", "spaces"}
        assert candidate.feasible == (not violations)
        if not any(violation.rule == "night" for violation in violations):
            stated = candidate.cost - candidate.worst.upper_bound + candidate.worst.cost
            stated -= chain.most_penalty * chain.faults
            assert plan_cost(case, plan, candidate.worst.raised).total == pytest.approx(stated)
            costed += bool(plan.units)
    return costed


def test_the_same_seed_and_iterations_give_the_same_plan():
    first, again, other = (
        solve(SMALL, iterations=40, seed=seed, threads=threads) for seed, threads in ((1, 2), (1, 1), (2, 2))
    )
    assert first.plan == again.plan != other.plan
    assert first.status is Status.ITERATION_LIMIT


def test_a_start_is_never_made_worse():
    case, start = read_case(CASES / "tiny-1"), read_plan(CASES / "tiny-1" / "optimal-plan.json")
    assert solve(case, iterations=1, start_from=start).upper_bound == pytest.approx(302.5)
    with pytest.raises(InputError, match="does not fit this case: unit 1"):
        solve(SMALL, iterations=1, start_from=start)


def test_a_wide_gap_stops_early_and_progress_is_reported_and_saved(tmp_path):
    seen = []
    result = solve(SMALL, time_limit=300, gap=0.3, progress=seen.append, save_to=tmp_path)
    assert result.status is Status.GAP_REACHED
    assert result.gap <= 0.3
    assert (seen[-1].upper_bound, seen[-1].fleet) == (result.upper_bound, result.plan.fleet)
    assert read_plan(tmp_path) == result.plan
    assert json.loads(result.write(tmp_path / "again").read_text())["origin"]["status"] == "gap reached"


def test_fast_charging_pays_in_the_example():
    case = generate_case()
    with_posts = solve(case, iterations=60)
    without = solve(case.with_settings({f"hubs.{site}.max_posts": 0 for site in case.line.sites}), iterations=60)
    assert sum(with_posts.plan.posts.values()) > 0
    assert with_posts.upper_bound < without.upper_bound
    operator = plan_cost(case, with_posts.plan).operator
    assert operator + worst_case_of(case, with_posts.plan).cost <= with_posts.upper_bound * (1 + 1e-9)


@pytest.mark.parametrize(
    ("case", "status"),
    [
        (replace(SMALL, demand=()), Status.NO_DEMAND),
        (SMALL.with_settings({"horizon.end": "07:03"}), Status.NOTHING_CAN_RUN),
        (SMALL.with_settings({"fleet.max_units": 0}), Status.NOTHING_CAN_RUN),
    ],
)
def test_an_empty_plan_says_why(case, status):
    result = solve(case)
    assert (result.status, result.plan.units) == (status, ())
    assert result.lower_bound == pytest.approx(result.cost)
    assert check(case, result.plan).ok


@pytest.mark.parametrize(
    "changes",
    [
        {"weights.operator": 0},
        {"weights.waiting": 0},
        {"weights.waiting": 0, "weights.unserved": 0},
        {"weights.unserved": 1e9},
        {"unit.kwh_per_km": 0, "unit.aux_kwh_per_minute": 0},
        {"costs.per_unit": 0, "costs.per_post": 0},
        {"horizon.step_minutes": 45},
        {"operations.turn_minutes": 1e6, "operations.plug_minutes": 1e6},
        {"fleet.min_units": 200},
        {"unit.capacity": 1e6},
    ],
    ids=str,
)
def test_extreme_settings_give_a_sound_answer(changes):
    case = SMALL.with_settings(changes)
    result = solve(case, iterations=20)
    assert check(case, result.plan).ok
    assert np.isfinite([result.lower_bound, result.upper_bound]).all()


@pytest.mark.parametrize(
    "arguments", [{"time_limit": 0}, {"gap": 5}, {"seed": -1}, {"iterations": 0}, {"method": "aut"}]
)
def test_wrong_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        solve(SMALL, **arguments)
