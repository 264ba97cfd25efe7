import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import floyd_warshall
from slow_optimum import slow_optimum
from small_cases import CASES, random_operable_case, random_street_case

from podline import Status, check, read_case, solve
from podline.methods.blocks.block_bound import BlockBound
from podline.methods.blocks.kept.kept_formulation import KeptFormulation
from podline.methods.blocks.kept.kept_method import plan_kept_timetable, suits
from podline.methods.blocks.kept.kept_relaxation import KeptRelaxation
from podline.methods.common.job import Job, Limits
from podline.model.demand import Headway
from podline.model.examples import example_timetable
from podline.model.infeasibility import plain_obstacle
from podline.model.line import Link
from podline.model.service import kept_trips


def solved(case, **limits):
    job = Job(case, Limits(**limits))
    job.offer([])
    return job, plan_kept_timetable(job)


@cache
def tiny_timetables(make, count=12):
    """Random mixes of every rule that have a plan, each with its optimum."""
    found = []
    for seed in range(1000):
        case = replace(make(seed), demand=(), headways=())
        case = case.with_settings({f"hubs.{hub}.spaces": None for hub in case.hubs})
        case = case.with_settings({"uncertainty.steps_per_segment": 0})
        if case.settings.operations.keep_timetable and not plain_obstacle(case) and (best := slow_optimum(case)):
            found.append((case, best.summary.cost))
        if len(found) == count:
            break
    return found


@pytest.mark.parametrize("number", range(12))
@pytest.mark.parametrize("make", [random_operable_case, random_street_case])
def test_plan_and_bound_enclose_the_optimum_of_a_tiny_timetable(make, number):
    case, best = tiny_timetables(make)[number]
    job, _ = solved(case, iterations=40)
    assert check(case, job.best_plan()).ok
    assert 0.5 * best <= job.lower_bound <= best + 1e-6 <= job.upper_bound + 2e-6 <= 1.1 * best + 1e-5


@pytest.mark.parametrize("number", range(12))
@pytest.mark.parametrize("make", [random_operable_case, random_street_case])
def test_no_duals_however_wrong_prove_more_than_the_optimum(make, number):
    (case, best), random, proven = tiny_timetables(make)[number], np.random.default_rng(number), []
    problem = KeptFormulation(Job(case, Limits()).network)
    bound = BlockBound(KeptRelaxation(case, problem), np.zeros(len(problem.layout)), proven.append)
    for spread in (0.01, 0.1, 1, 10):
        for _ in range(5):
            duals = spread * random.normal(size=len(problem.layout))
            duals[problem.layout.runs] += best / len(problem.layout.runs)
            bound.certify(duals)
    assert max(proven) <= best + 1e-6


def least_cost_flow(case):
    """Each trip is followed by another or by the garage: an assignment, for buses that use no energy."""
    hubs, costs, garage = list(case.hubs), case.settings.costs, list(case.hubs).index(case.depots[0])
    minutes = np.full((len(hubs), len(hubs)), np.inf)
    for (origin, to), way in case.deadheads.items():
        minutes[hubs.index(origin), hubs.index(to)] = way.steps
    minutes = floyd_warshall(minutes)
    trips = [(trip.runs[0], trip.runs[-1]) for trip in kept_trips(case)]
    origin, start = np.array([(hubs.index(leg.origin), step) for (leg, step), _ in trips]).T
    to, end = np.array([(hubs.index(leg.destination), case.run(leg, step).end) for _, (leg, step) in trips]).T
    heading = np.array([list(case.courses).index((leg.line, leg.direction)) for (leg, _), _ in trips])
    turning = case.turn_steps * (heading[:, None] != heading)  # a loop needs no turn
    between = np.where(to[:, None] == origin, turning, minutes[np.ix_(to, origin)])
    between = np.where(end[:, None] + between <= start, between, np.inf) * costs.per_running_minute
    bus = costs.per_unit * (1 + costs.spare_percent / 100) / costs.capital_days
    by_garage = bus + costs.per_running_minute * (minutes[to, garage][:, None] + minutes[garage, origin])
    following = np.minimum(between, by_garage)
    running = (costs.per_running_minute + costs.per_vehicle_minute) * (end - start).sum()
    return following[linear_sum_assignment(following)].sum() + running


@pytest.mark.parametrize("seed", range(3))
def test_with_batteries_that_never_run_out_it_finds_the_least_cost_flow(seed):
    case = example_timetable(lines=2, stops=9, hours=4, seed=seed)
    # Quick links between all termini, so that no extra run is of use.
    ends = [hub for hub in case.hubs if hub not in case.depots]
    links = [Link(a, b, 1.0, 5.0 + first + seed) for first, a in enumerate(ends) for b in ends[first + 1 :]]
    free = {"unit.kwh_per_km": 0, "unit.aux_kwh_per_minute": 0, "night.recharge": False}
    case = replace(case, links=(*case.links, *links)).with_settings(free)
    job, _ = solved(case, iterations=1)
    assert job.upper_bound == pytest.approx(least_cost_flow(case), rel=1e-3)
    assert job.upper_bound * 0.995 <= job.lower_bound <= least_cost_flow(case)


@cache
def hungry():
    """Trips of two legs, on batteries that do not last the day."""
    return example_timetable(lines=2, stops=9, hours=4, sites=1).with_settings({"unit.battery_kwh": 60})


def test_a_timetable_that_needs_charging_by_day_is_proven_within_a_few_percent():
    job, status = solved(hungry(), iterations=80, gap=0.03)
    plan = job.best_plan()
    assert status is Status.GAP_REACHED and check(hungry(), plan).ok
    assert any(activity.kind == "charge" for duty in plan.units for activity in duty.activities)
    for duty in plan.units:
        pull_out = next(position for position, each in enumerate(duty.activities) if each.kind != "deadhead")
        assert duty.activities[pull_out].start - duty.activities[pull_out - 1].end <= 3


def test_the_same_seed_and_iterations_give_the_same_plan():
    first, second = (solved(hungry(), iterations=5, seed=3)[0].best_plan() for _ in range(2))
    assert first is not None and first == second


def test_a_cancelled_solve_ends_on_every_thread():
    job = Job(hungry(), Limits(time_limit=600, threads=3))
    job.prove = lambda _: job.cancelled.set()
    assert plan_kept_timetable(job) is Status.INTERRUPTED


def test_too_few_buses_give_no_plan_but_the_closest_attempt():
    job = Job(hungry().with_settings({"fleet.max_units": 2}), Limits(iterations=2))
    plan_kept_timetable(job)
    assert job.upper_bound == math.inf and "kept timetable needs" in job.closest_attempt


@pytest.mark.parametrize(("spaces", "is_handed_over"), [(20, False), (1, True)])
def test_the_annealing_takes_over_only_where_spaces_bind(spaces, is_handed_over):
    case = hungry().with_settings({"hubs.Central Station.spaces": spaces})
    assert (solved(case, iterations=1)[1] is None) == is_handed_over
    assert check(case, solve(case, iterations=20).plan).ok


def test_it_suits_only_a_timetable_that_is_all_there_is_to_serve():
    case, horizon = hungry(), hungry().settings.horizon
    wide, tight = (Headway(horizon.start_minute + 90, horizon.start_minute + 180, minutes) for minutes in (60, 3))
    cases = case, replace(case, headways=(wide,)), replace(case, headways=(tight,)), read_case(CASES / "tiny-garage")
    assert [suits(Job(each, Limits())) for each in cases] == [True, True, False, False]
