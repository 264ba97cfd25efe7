from types import SimpleNamespace

import numpy as np

from podline import generate_case
from podline.methods.annealing.investments import Investments
from podline.methods.annealing.population import Population, Snapshot
from podline.methods.common.guidance import DualGuidance, GuidanceExchange
from podline.methods.common.job import Job, Limits

CASE = generate_case(stops=9, hours=2, sites=2).with_settings({"fleet.max_units": 500})
SITES = np.array([False, True, True, False])
DEAR_LEADER = SimpleNamespace(cost=1e12)


def answer(units=100.0, bound=1e9, is_early=False):
    return DualGuidance(units, bound, np.zeros((4, 1)), 0.0, np.array([0.5, 0, 0, 0.5]), is_early)


def proposal(answers):
    investments = Investments(Job(CASE, Limits(iterations=1)), GuidanceExchange(answers), lambda: 0.5)
    return investments.proposal(DEAR_LEADER)


def test_fewer_spare_units_are_proposed_where_the_fleet_is_all_of_the_cost():
    fleet_cost = 100 * Job(CASE, Limits(iterations=1)).network.unit_cost
    assert proposal({(2, 0, 0, 2): answer(bound=fleet_cost)}).units == 100
    assert proposal({(2, 0, 0, 2): answer(bound=100 * fleet_cost)}).units == 105


def test_an_early_answer_counts_only_until_there_is_a_final_one():
    early = {(2, 2, 0, 2): answer(bound=1e8, is_early=True)}
    assert not GuidanceExchange(early).has_final_answer
    assert proposal(early).posts == (2, 2, 0, 2)
    assert proposal(early | {(2, 1, 0, 2): answer()}).posts == (2, 1, 0, 2)


def test_guidance_serves_more_posts_than_its_own_unless_it_has_none():
    none, one = answer(), answer()
    exchange = GuidanceExchange({(2, 0, 0, 2): none, (2, 1, 0, 2): one})
    assert exchange.nearest((5, 0, 0, 2), SITES) is none
    assert exchange.nearest((2, 1, 1, 2), SITES) is one
    assert exchange.nearest((2, 0, 1, 2), SITES) is None


def test_probes_keep_their_way_while_it_changes_the_fleet():
    population = Population()
    assert [population.next_stride(units) for units in (30, 31, 32, 32, 31, 31)] == [1, 1, 1, -1, -1, 1]


def test_chains_go_on_from_the_cheapest_plan_of_the_latest_stage():
    population, (dear, cheap, later) = Population(), (Snapshot(cost, [], ()) for cost in (3.0, 1.0, 2.0))
    assert [population.best_of(1, shown) for shown in (dear, cheap, dear)] == [dear, cheap, cheap]
    population.best_of(2, later)
    assert population.latest() is later
