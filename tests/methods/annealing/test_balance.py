import math

import numpy as np
import pytest

from podline import check, generate_case
from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.balance import balance
from podline.methods.annealing.chain import FOCUS, Chain
from podline.methods.annealing.refit import refit
from podline.methods.common.guidance import Investment
from podline.problem.charging import charged_duties
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.worstcase.queues import riders_of

CASE = generate_case(stops=7, hours=4, sites=1, peak_load=400).with_settings({"fleet.max_units": 60})


def warm_chain(case, units):
    network = build_network(case)
    chain = Chain(network, riders_of(case), new_random_state(0), SearchParams())
    list(refit(chain, [], Investment(units, tuple(network.hubs.most_posts.tolist()))))
    for _ in range(10):
        chain.anneal(0.1, 2e6)
        chain.watch()
    return chain


def fleet(chain):
    return sum(len(duty.activities) > 0 for duty in chain.duties)


def test_a_fleet_far_too_small_grows_and_the_plan_gets_cheaper():
    chain = warm_chain(CASE, 3)
    before = chain.candidate(1e-4)
    list(balance(chain, math.inf))
    after = chain.candidate(1e-4)
    assert after.investment.units > 3
    assert after.cost < before.cost
    assert check(CASE, plan_of(CASE, chain.network, charged_duties(chain.network, after.duties))).violations == ()


def test_a_fleet_never_grows_past_its_limit():
    chain = warm_chain(CASE.with_settings({"fleet.max_units": 3}), 3)
    list(balance(chain, math.inf))
    assert len(chain.duties) == 3


@pytest.mark.parametrize(("needed", "shrinks"), [(15, True), (math.inf, False), (None, False)])
def test_a_single_line_loses_units_only_far_above_the_proposal(needed, shrinks):
    chain = warm_chain(CASE, 45)
    before = fleet(chain)
    list(balance(chain, needed))
    assert (fleet(chain) < before) == shrinks


def test_windows_gather_where_riders_wait_but_reach_the_whole_day():
    chain = warm_chain(CASE, 5)
    ((_, line),) = chain.adversary.lines
    line.marginal[:, chain.network.steps // 4 :] = 0
    quantiles = chain._focus()
    assert (quantiles[0], quantiles[-1]) == pytest.approx((0, 1))
    assert (np.diff(quantiles) > 0).all()
    assert (quantiles < 0.25).mean() == pytest.approx(0.25 + 0.75 * FOCUS, abs=0.03)
