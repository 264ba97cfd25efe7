"""The legs' share of the bound, against every timetable that a small leg can have."""

import itertools

import numpy as np
import pytest
from bound_helpers import random_policy
from operable_cases import random_operable_case, random_street_case
from small_cases import random_case, slow_queue_cost

from podline import generate_case
from podline.methods.lagrangian.dual import Dual
from podline.methods.lagrangian.headway_costs import Policy, new_headway_tables, with_demand
from podline.methods.lagrangian.legs import cheapest_timetable
from podline.methods.lagrangian.policy import even_policy
from podline.problem.network import build_network
from podline.worstcase.queues import by_line, riders_of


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
    instants = [-1]
    for start in [*starts, network.steps]:
        instants += [*range(instants[-1] + span, start, span), start]
    raised = np.zeros(policy.mass.shape)
    for segment in segments:
        served = network.served[:, segment]
        edges = [0] + [served[: instant + 1].max() + 1 for instant in instants[1:-1]] + [network.steps]
        for since, until in itertools.pairwise(edges):
            unspent = policy.mass[segment, since:until].sum()
            for step in range(since, until):
                raised[segment, step] = min(unspent, policy.cap[segment, step])
                unspent -= raised[segment, step]
    return raised


def dual_of(network, riders, span, policy):
    dual = Dual(network, new_headway_tables(network, riders, span))
    dual.adopt(with_demand(riders)[1], policy)
    return dual


@pytest.mark.parametrize("seed", range(32))
def test_no_timetable_costs_less_than_its_leg_claims(seed):
    """Each against its own allowed scenario, at random prices. Span 3 chains long headways."""
    make = random_operable_case if seed < 20 else random_street_case
    case = make(seed, steps=6) if seed % 4 else random_case(seed, steps=6, sites=0)
    random, span = np.random.default_rng(seed), (3, 16)[seed % 2]
    network, riders = build_network(case), riders_of(case)
    numbers, present = with_demand(riders)
    policy, everywhere = random_policy(present, random), Policy(*np.zeros((2, *riders.nominal.shape)))
    everywhere.mass[numbers], everywhere.cap[numbers] = policy
    assert everywhere.mass.sum(axis=1).max() <= riders.steps_per_segment + 1e-9
    assert all(
        everywhere.cap[rows].sum(axis=0).max() <= line.segments_per_step + 1e-9 for rows, line in by_line(riders)
    )
    headways = dual_of(network, riders, span, policy).headways
    price, behind = random.uniform(-1, 6, (2, *network.arrival.shape)), random.uniform(0, 6, headways.clock.shape)
    behind[:, -1] = present.unserved_cost
    behind = np.minimum.accumulate((behind + headways.clock)[:, ::-1], axis=1)[:, ::-1] - headways.clock

    nobody, plenty = np.zeros(riders.nominal.shape), np.full(riders.nominal.shape, 1e6)
    for index, leg in list(enumerate(case.legs))[:2]:
        costs, required = [np.inf], network.required[index]
        most = headways.most_units[index, 1:-1]
        for timetable in itertools.product(*map(range, required.units, most + 1)):
            if any(due <= 6 and not any(timetable[since:due]) for since, due in enumerate(required.due)):
                continue
            seats = plenty.copy()
            seats[leg.segments] = nobody[leg.segments]
            for start in np.flatnonzero(timetable):
                seats[leg.segments, case.run(leg, start).served_steps] += timetable[start] * network.seats
            raised = answer(everywhere, network, leg.segments, np.flatnonzero(timetable), span)
            bought = price[0, index] @ timetable + price[1, index] @ np.sign(timetable)
            costs.append(mean_cost(case, seats, raised, leg.segments) + bought)
        assert cheapest_timetable(headways, index, price, behind) <= min(costs) + 1e-9


@pytest.mark.parametrize("seed", range(16))
def test_the_smooth_dual_has_the_slope_that_it_says(seed):
    make = random_street_case if seed >= 8 else random_operable_case if seed > 1 else random_case
    case = make(seed, steps=24, on_grid=False)
    network, riders, random = build_network(case), riders_of(case), np.random.default_rng(seed)
    network.required.units[:], network.required.due[:] = 0, 25  # so that every leg has a timetable
    dual = dual_of(network, riders, 16 * (1 + seed % 2), random_policy(with_demand(riders)[1], random))
    dual.smoothing = 2.0
    point, way = random.uniform(0, 1, (2, dual.layout.size)) - [[0], [0.5]]
    rise = (dual.smooth(point + 2e-3 * way)[0] - dual.smooth(point - 2e-3 * way)[0]) / 4e-3
    assert dual.smooth(point)[1] @ way == pytest.approx(rise, rel=0.01, abs=0.05)


def test_answering_the_timetable_proves_more_than_a_fixed_scenario():
    case = generate_case(stops=7, hours=2, sites=0, peak_load=120)
    network, riders = build_network(case), riders_of(case)
    price, policy, values = np.ones((2, *network.arrival.shape)), even_policy(riders), []
    for each in (policy, Policy(policy.mass, policy.mass)):
        headways = dual_of(network, riders, 32, each).headways
        values.append(cheapest_timetable(headways, 0, price, np.zeros(headways.clock.shape)))
    assert values[0] > values[1]
