from dataclasses import replace

import numpy as np
import pytest
from small_cases import enumerated_worst_case, random_case, slow_queue_cost

from podline import generate_case
from podline.model.demand import Demand
from podline.worstcase.adversary import Adversary
from podline.worstcase.queues import queue_cost, riders_of


def random_seats(case, seed, most=1):
    units = np.random.default_rng(seed).integers(0, most + 1, case.grid.nominal.shape)
    return float(case.settings.unit.capacity) * units


@pytest.mark.parametrize("seed", range(10))
def test_queue_cost_and_its_dual(seed):
    case = random_case(seed).with_settings({"uncertainty.steps_per_segment": 3})
    riders, seats = riders_of(case), random_seats(case, seed)
    raised = np.random.default_rng(seed).random(seats.shape)
    cost, marginal = queue_cost(riders, seats, raised)
    assert cost == pytest.approx(slow_queue_cost(case, seats, raised))
    assert (marginal * (riders.nominal + raised * riders.deviation - seats)).sum() == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(40))
def test_the_adversary_encloses_the_enumerated_worst_case(seed):
    random = np.random.default_rng(seed)
    case = random_case(seed, steps=5, sites=0)
    budgets = {"uncertainty.steps_per_segment": seed % 3, "uncertainty.segments_per_step": 1 + seed % 2}
    minute = case.settings.horizon.minute
    demand = [
        Demand(stop.direction, stop.seq, minute(step), minute(step + 1), *random.uniform(0, 3, 2))
        for stop in case.line.segments[:3]
        for step in range(5)
    ]
    case = replace(case, demand=tuple(demand)).with_settings(budgets)
    seats = random_seats(case, seed)
    seats[3:] = 0
    truth = enumerated_worst_case(case, seats[:3])
    worst = Adversary(riders_of(case)).attack(seats)
    assert 0.95 * truth <= worst.cost <= truth + 1e-9 <= worst.upper_bound + 2e-9
    assert worst.cost == pytest.approx(slow_queue_cost(case, seats, worst.raised))
    assert worst.raised.sum(axis=1).max() <= seed % 3
    assert worst.raised.sum(axis=0).max() <= 1 + seed % 2


def test_on_a_real_sized_line_the_ceiling_meets_the_scenario():
    case = generate_case(hours=5)
    worst = Adversary(riders_of(case)).attack(random_seats(case, 0))
    assert worst.cost <= worst.upper_bound <= 1.001 * worst.cost
