from dataclasses import replace

import numpy as np
import pytest
from random_prices import priced_cost, random_prices
from slow_duties import cheapest_duty
from small_cases import CASES, random_case, random_operable_case, random_street_case

from podline import read_case
from podline.model.check import check
from podline.model.errors import InputError
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.pricer import SweepPricer
from podline.problem.graph import CHARGE
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.problem.replay import PLACE

STREET_SEEDS = range(100, 160)
RULES_OF_A_FLEET = {"balance", "fleet", "headway", "timetable", "spaces"}


def mixed_case(seed):
    make = random_street_case if seed in STREET_SEEDS else random_operable_case if seed % 4 else random_case
    return make(seed, steps=8, on_grid=seed % 5 > 0)


def underprices_least_charges(network):
    """The sweep sells the whole of a least charge at the lowest price within it."""
    return network.least_post_steps > 1 and np.ptp(network.kwh_cost) > 0


@pytest.mark.parametrize("seeds", [range(50), STREET_SEEDS], ids=["operable", "street"])
def test_many_random_cases_are_compared_exactly_and_have_duties_to_trace(seeds):
    exact = traced = 0
    for seed in seeds:
        network = build_network(mixed_case(seed))
        grid = build_grid(network, Rounding.AGAINST)
        if np.isfinite(SweepPricer(network, grid).price(random_prices(network, seed))).any():
            plain = not underprices_least_charges(network)
            exact += bool(plain and grid.exact and seed % 5)
            traced += 1
    assert min(exact, traced) >= len(seeds) / 3


@pytest.mark.parametrize("seed", [*range(80), *STREET_SEEDS])
def test_no_duty_is_cheaper_than_a_generous_grid_says_and_an_exact_grid_gives_the_truth(seed):
    """Seventy levels span several vectors."""
    case = mixed_case(seed)
    network = build_network(case)
    prices = random_prices(network, seed)
    truth = cheapest_duty(case, prices)
    for level_kwh in (None, network.window_kwh / 72, network.window_kwh / 6.7):
        grid = build_grid(network, Rounding.IN_FAVOUR, level_kwh)
        pricer = SweepPricer(network, grid)
        least = pricer.price(prices).min(initial=np.inf)
        assert least - pricer.rounding_allowance() <= truth
        if grid.exact and seed % 5 and not underprices_least_charges(network):
            assert least == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize("seed", [*range(50), *STREET_SEEDS])
def test_traced_duties_are_real_and_cost_no_more_than_priced(seed):
    case = mixed_case(seed)
    network = build_network(case)
    prices, pricer = random_prices(network, seed), SweepPricer(network, build_grid(network, Rounding.AGAINST))
    costs = pricer.price(prices)
    for opening, step in np.argwhere(np.isfinite(costs))[::3]:
        duty = pricer.duty(opening, step)
        hubs = duty.of_kind(CHARGE)[:, PLACE]
        if not (len(hubs) and underprices_least_charges(network)) and not network.hubs.curved[hubs].any():
            assert priced_cost(network, duty, prices) <= costs[opening, step] + 1e-3
        verdict = check(case, plan_of(case, network, [duty]))
        assert {violation.rule for violation in verdict.violations} <= RULES_OF_A_FLEET


def test_an_infinite_price_forbids():
    network = build_network(random_case(1))
    prices, pricer = random_prices(network, 1), SweepPricer(network, build_grid(network, Rounding.AGAINST))
    assert np.isfinite(pricer.price(prices)).any()
    prices.run[:] = np.inf
    assert np.isinf(pricer.price(prices)).all()


@pytest.mark.parametrize(
    ("changes", "exact"),
    [({}, True), ({"night.hours": 0.0501234}, False), ({"hubs.M.curve": [[75, 0]]}, False)],
)
def test_a_grid_is_exact_only_if_the_night_lies_on_it_and_no_curve_meets_a_tariff(changes, exact):
    network = build_network(read_case(CASES / "tiny-energy").with_settings(changes))
    assert build_grid(network, Rounding.AGAINST).exact is exact


def test_a_deadhead_off_the_grid_makes_it_inexact():
    case = read_case(CASES / "tiny-garage")
    longer = replace(case, links=(case.links[0]._replace(km=1.0001234), *case.links[1:]))
    assert [build_grid(build_network(each), Rounding.AGAINST).exact for each in (case, longer)] == [True, False]


def test_too_many_levels_are_refused():
    with pytest.raises(InputError, match="limit of 2048 SoC levels"):
        build_grid(build_network(random_case(1)), Rounding.AGAINST, level_kwh=1e-4)
