from itertools import product

import numpy as np
import pytest
from grid_cases import grid_case
from random_prices import priced_cost, random_prices
from slow_duties import cheapest_duty
from small_cases import random_operable_case, random_street_case

from podline import check
from podline.pricing.explicit import Reductions, build_explicit
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.label_correcting import LabelPricer
from podline.pricing.pricer import SweepPricer
from podline.problem.network import build_network
from podline.problem.plans import plan_of

VARIANTS = [
    {},
    {"hubs.A.curve": [[50, 0]], "hubs.B.curve": [[75, 0]]},
    {"unit.aux_kwh_per_minute": 0.25, "unit.battery_kwh": 6},
    {"fleet.fixed_composition": 2},
]


@pytest.mark.parametrize("seed", range(16))
def test_all_reductions_and_both_pricers_give_the_same_least_reduced_cost(seed):
    case = grid_case(seed, steps=24, sites=seed % 3).with_settings(VARIANTS[seed % 4])
    network = build_network(case)
    grid, prices = build_grid(network, Rounding.AGAINST), random_prices(network, seed)
    assert grid.exact
    least = SweepPricer(network, grid).price(prices).min()
    assert least < network.unit_cost
    for switches in product((False, True), repeat=3):
        pricer = LabelPricer(build_explicit(network, grid, Reductions(*switches)))
        costs = pricer.price(prices)
        assert costs.min() == pytest.approx(least, abs=1e-3)
        duty = pricer.duty(*np.unravel_index(costs.argmin(), costs.shape))
        assert priced_cost(network, duty, prices) == pytest.approx(least, abs=1e-3)
        assert {fault.rule for fault in check(case, plan_of(case, network, [duty])).violations} <= {"balance"}


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("make", [random_operable_case, random_street_case])
def test_labels_find_the_true_cheapest_duty_under_every_rule(make, seed):
    case = make(seed, steps=8)
    network = build_network(case)
    grid, prices = build_grid(network, Rounding.AGAINST), random_prices(network, seed)
    idle = network.unit_cost + (prices.start + prices.end)[network.hubs.is_depot].min()
    truth = min(cheapest_duty(case, prices), idle)
    for reductions in (Reductions(), Reductions(False, False, False)):
        least = min(LabelPricer(build_explicit(network, grid, reductions)).price(prices).min(), idle)
        assert least == pytest.approx(truth, abs=1e-6) if grid.exact else least < np.inf


def test_plain_python_gives_the_same_labels_as_the_compiled_kernel():
    network = build_network(grid_case(4, steps=24))
    explicit = build_explicit(network, build_grid(network, Rounding.AGAINST), Reductions())
    compiled, plain, prices = LabelPricer(explicit), LabelPricer(explicit, compiled=False), random_prices(network, 0)
    costs = compiled.price(prices)
    assert np.array_equal(costs, plain.price(prices))
    for entry in np.argwhere(np.isfinite(costs)):
        assert np.array_equal(compiled.duty(*entry).activities, plain.duty(*entry).activities)


@pytest.mark.parametrize("seed", range(6))
def test_merging_ample_levels_keeps_the_least_reduced_cost(seed):
    network = build_network(grid_case(seed, steps=24, sites=seed % 3).with_settings({"unit.battery_kwh": 9}))
    grid, prices = build_grid(network, Rounding.AGAINST), random_prices(network, seed)
    reductions = Reductions(super_arcs=seed % 2 == 0)
    plain, merged = (build_explicit(network, grid, reductions, merge).without_dead_ends() for merge in (False, True))
    assert merged.arcs < plain.arcs
    assert LabelPricer(merged).price(prices) == pytest.approx(LabelPricer(plain).price(prices))
