from itertools import combinations, product

import numpy as np
import pytest

from podline.methods.common.highs import Deadline
from podline.methods.common.worst_case_milp import outer_approximation, worst_case_by_milp
from podline.worstcase.adversary import Adversary
from podline.worstcase.queues import Riders


def random_day(seed, shape=(3, 5), budgets=(2, 2)):
    random = np.random.default_rng(seed)
    riders = Riders(
        random.uniform(0, 2, shape),
        random.uniform(0, 3, shape),
        np.ones(shape[0]),
        np.full(shape[0], 3.0 * (seed % 3)),
        *budgets,
        np.array([0, shape[0]]),
    )
    return riders, 4.0 * random.integers(0, 2, shape)


def plain_cost(riders, seats, raised):
    queue, cost = 0, 0
    for surplus in (riders.nominal + raised * riders.deviation - seats).T:
        queue = np.maximum(queue + surplus, 0)
        cost += riders.wait_cost @ queue
    return cost + riders.unserved_cost @ queue


def allowed(riders, raised):
    within = (raised.sum(axis=1) <= riders.steps_per_segment).all()
    return within and (raised.sum(axis=0) <= riders.segments_per_step).all() and np.isin(raised, (0, 1)).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_milp_equals_enumeration_and_lies_between_the_bounds_of_the_dp(seed):
    riders, seats = random_day(seed, budgets=(2, 1 + seed % 2))
    rows = [np.isin(range(5), steps) for count in range(3) for steps in combinations(range(5), count)]
    scenarios = np.array(list(product(rows, repeat=3)))
    scenarios = scenarios[scenarios.sum(axis=1).max(axis=1) <= riders.segments_per_step]
    worst, quick = worst_case_by_milp(riders, seats), Adversary(riders).attack(seats)
    assert worst.cost == worst.upper_bound == pytest.approx(max(plain_cost(riders, seats, each) for each in scenarios))
    assert allowed(riders, worst.raised)
    assert plain_cost(riders, seats, worst.raised) == pytest.approx(worst.cost)
    assert quick.cost - 1e-9 <= worst.cost <= quick.upper_bound + 1e-9
    assert worst_case_by_milp(riders, seats, known=quick).upper_bound == pytest.approx(worst.cost)


def test_the_outer_approximation_finds_allowed_scenarios_near_the_worst():
    for seed in range(4):
        riders, seats = random_day(seed, (4, 12), (4, 2))
        raised = outer_approximation(riders, seats, Deadline())
        assert allowed(riders, raised)
        assert plain_cost(riders, seats, raised) >= 0.75 * Adversary(riders).attack(seats).cost


def test_without_time_the_ceiling_is_still_proven():
    riders, seats = random_day(1)
    hurried = worst_case_by_milp(riders, seats, 0)
    assert allowed(riders, hurried.raised)
    assert hurried.cost < worst_case_by_milp(riders, seats).cost <= hurried.upper_bound
