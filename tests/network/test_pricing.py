from dataclasses import replace

import numpy as np
import pytest
from small_cases import cheapest_duty, random_case

from podline.model.check import check
from podline.model.errors import InputError
from podline.network.grid import Rounding, build_grid
from podline.network.network import build_network
from podline.network.pricing import Prices, SweepPricer
from podline.network.route import RUN, plan_of, posts_in_use, routes_of


def random_prices(network, seed):
    random = np.random.default_rng(seed)
    run, post = random.uniform(-12, 2, network.arrival.shape), random.uniform(0, 1, (network.hubs, network.steps))
    return Prices(run, post, tuple(random.normal(0, 2, 2)), tuple(random.normal(0, 2, 2)))


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("levels", [None, 70])
def test_the_two_roundings_enclose_the_true_cheapest_duty(seed, levels):
    """An exact grid gives the truth itself. Seventy levels span several vectors."""
    case = random_case(seed, on_grid=seed % 3 > 0)
    network = build_network(case)
    prices = random_prices(network, seed)
    truth = cheapest_duty(case, prices)
    found = {}
    for rounding in Rounding:
        grid = build_grid(network, rounding, level_kwh=levels and network.window_kwh / (levels + 2))
        pricer = SweepPricer(network, grid)
        found[rounding] = pricer.price(prices).min()
        if grid.exact:
            assert found[rounding] == pytest.approx(truth, abs=1e-3)
        if rounding is Rounding.IN_FAVOUR:
            assert found[rounding] - pricer.rounding_allowance() <= truth
    assert found[Rounding.AGAINST] >= truth - 1e-3


@pytest.mark.parametrize("seed", range(40))
def test_traced_duties_are_real_and_cost_no_more_than_priced(seed):
    case = random_case(seed, on_grid=seed % 2 > 0).with_settings({"fleet.min_units": 0})
    network = build_network(case)
    prices, pricer = random_prices(network, seed), SweepPricer(network, build_grid(network, Rounding.AGAINST))
    costs = pricer.price(prices)
    for depot, step in np.argwhere(np.isfinite(costs)):
        route = pricer.route(depot, step)
        runs, plan = route.of_kind(RUN), plan_of(case, network, [route])
        paid = prices.run[runs[:, 1], runs[:, 2]].sum() + (prices.post * posts_in_use(network, [route])).sum()
        paid += prices.start[depot] + prices.end[route.last_hub(network) > 0]
        assert route.cost(network) + paid <= costs[depot, step] + 1e-3
        verdict = check(case, plan)
        assert {violation.rule for violation in verdict.violations} <= {"balance"}
        assert verdict.nominal.operator - verdict.nominal.posts == pytest.approx(route.cost(network))
        assert np.array_equal(routes_of(case, plan)[0].activities, route.activities)


def test_an_infinite_price_forbids():
    network = build_network(random_case(1))
    prices = random_prices(network, 1)
    pricer = SweepPricer(network, build_grid(network, Rounding.AGAINST))
    assert np.isfinite(pricer.price(prices)).any()
    assert np.isinf(pricer.price(replace(prices, run=prices.run + np.inf))).all()


def test_too_many_levels_are_refused():
    with pytest.raises(InputError, match="limit of 2048 SoC levels"):
        build_grid(build_network(random_case(1)), Rounding.AGAINST, level_kwh=1e-4)
