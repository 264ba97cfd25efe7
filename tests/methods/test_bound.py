"""A bound above a feasible plan is the worst fault there is, so each link of the argument is tried on its own."""

import itertools

import numpy as np
import pytest
from small_cases import random_case, slow_queue_cost

from podline import Status, generate_case, solve
from podline.methods.bound.dual import Dual
from podline.methods.bound.gaps import Policy, fill_gaps, new_gaps
from podline.methods.bound.legs import exact_legs
from podline.methods.bound.passes import Climber
from podline.methods.bound.policy import even_policy, improved_policy
from podline.methods.bound.prover import Prover
from podline.methods.budget import Budget
from podline.methods.job import Job, Limits
from podline.network.network import build_network
from podline.worstcase.queues import riders_of


def random_policy(riders, random):
    return improved_policy(riders, even_policy(riders), *random.random((2, *riders.nominal.shape)), 0.6)


def mean_cost(case, seats, raised, segments):
    """Over whole-numbered scenarios with these means, drawn so that each segment raises ⌊Σ⌋ or ⌈Σ⌉ steps."""
    sums = np.cumsum(np.pad(raised, ((0, 0), (1, 0))), axis=1)
    edges = np.unique(np.append(sums[segments] % 1, 1))
    return sum(
        (high - low) * slow_queue_cost(case, seats, np.diff(np.floor(sums - (low + high) / 2), axis=1))
        for low, high in itertools.pairwise(edges)
    )


def answer(policy, network, segments, starts, span):
    """The scenario with which the policy answers one leg's departures, worked out step by step."""
    marks = [-1]
    for start in [*starts, network.steps]:
        marks += [*range(marks[-1] + span, start, span), start]
    raised = np.zeros(policy.mass.shape)
    for segment in segments:
        served = network.served[:, segment]
        edges = [0] + [served[: mark + 1].max() + 1 for mark in marks[1:-1]] + [network.steps]
        for since, until in itertools.pairwise(edges):
            unspent = policy.mass[segment, since:until].sum()
            for step in range(since, until):
                raised[segment, step] = min(unspent, policy.cap[segment, step])
                unspent -= raised[segment, step]
    return raised


@pytest.mark.parametrize("seed", range(24))
def test_no_timetable_costs_less_than_the_legs_claim(seed):
    """Every timetable of every leg, against its own allowed scenario, at random prices. Span 3 chains long gaps."""
    case, random, span = random_case(seed, steps=6, sites=0), np.random.default_rng(seed), (3, 16)[seed % 2]
    network, riders = build_network(case), riders_of(case)
    policy, gaps = random_policy(riders, random), new_gaps(network, riders, span)
    assert policy.mass.sum(axis=1).max() <= riders.steps_per_segment + 1e-9
    assert policy.cap.sum(axis=0).max() <= riders.segments_per_step + 1e-9
    fill_gaps(network, riders, policy, gaps)
    price, behind = random.uniform(-1, 8, network.arrival.shape), random.uniform(0, 6, gaps.clock.shape)
    behind[:, -1] = riders.unserved_cost
    behind = np.minimum.accumulate((behind + gaps.clock)[:, ::-1], axis=1)[:, ::-1] - gaps.clock

    nobody, truth = np.zeros(riders.nominal.shape), 0.0
    unserved = slow_queue_cost(case, nobody, nobody)
    for index, leg in enumerate(case.line.legs.values()):
        costs = []
        choices = [range(network.most_together + 1 if end <= 6 else 1) for end in network.arrival[index]]
        for timetable in itertools.product(*choices):
            seats = nobody.copy()
            for start, vehicles in enumerate(timetable):
                seats[leg.segments, case.run(leg, start).served_steps] += vehicles * network.seats
            raised = answer(policy, network, leg.segments, np.flatnonzero(timetable), span)
            costs.append(mean_cost(case, seats, raised, leg.segments) - unserved + price[index] @ timetable)
        truth += min(costs)
    assert exact_legs(network, gaps, price, behind) <= truth + unserved + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_the_smooth_dual_has_the_slope_that_it_says(seed):
    case, random = random_case(seed, steps=24, on_grid=False), np.random.default_rng(seed)
    network, riders = build_network(case), riders_of(case)
    dual = Dual(network, riders, new_gaps(network, riders, 16 * (1 + seed % 2)))
    fill_gaps(network, riders, random_policy(riders, random), dual.gaps)
    dual.heat = 2.0
    point, way = random.uniform(0, 1, (2, dual.layout.size)) - [[0], [0.5]]
    rise = (dual.smooth(point + 2e-3 * way)[0] - dual.smooth(point - 2e-3 * way)[0]) / 4e-3
    assert dual.smooth(point)[1] @ way == pytest.approx(rise, rel=0.01, abs=0.05)


@pytest.mark.parametrize("seed", range(40))
def test_no_proof_is_above_the_exact_optimum(seed):
    """The arc model, which shares nothing with the bound but the network, gives the optimum."""
    case = random_case(seed, steps=7 + seed % 3)
    exact = solve(case, method="arc", gap=0, time_limit=120)
    if exact.status in (Status.NO_DEMAND, Status.NOTHING_CAN_RUN):
        assert exact.lower_bound == pytest.approx(exact.cost)
        return
    job = Job(case, Limits(iterations=1))
    for _ in itertools.islice(Prover(job, Budget(job)).steps(), 1300):
        pass
    assert job.lower_bound <= exact.cost + 1e-7
    # Where vehicles are free, the relaxation borrows their batteries without limit.
    assert job.lower_bound >= 0.5 * exact.cost or job.network.vehicle_cost == 0

    # Any prices at all must give a valid proof.
    climber, random = Climber(job.network, job.riders), np.random.default_rng(seed)
    fill_gaps(job.network, job.riders, random_policy(job.riders, random), climber.dual.gaps)
    vehicles, posts = exact.plan.fleet // case.settings.fleet.vehicle_units, list(exact.plan.posts.values())
    for scale in (0.01, 1, 100):
        for proof in climber.dual.proofs(climber.root().point + random.normal(0, scale, climber.dual.layout.size)):
            assert proof.base + vehicles * proof.per_vehicle + proof.per_post @ posts <= exact.cost + 1e-7


def test_answering_the_timetable_proves_more_than_a_fixed_scenario():
    case = generate_case(stops=7, hours=2, sites=0, peak_load=120)
    network, riders = build_network(case), riders_of(case)
    gaps, policy = new_gaps(network, riders, 32), even_policy(riders)
    values = []
    for each in (policy, Policy(policy.mass, policy.mass)):
        fill_gaps(network, riders, each, gaps)
        values.append(exact_legs(network, gaps, np.full(network.arrival.shape, 2.0), np.zeros(gaps.clock.shape)))
    assert values[0] > values[1]
