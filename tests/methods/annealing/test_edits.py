"""The search's edits, and where it houses a fleet."""

import numpy as np
import pytest

from podline import check, generate_case
from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.chain import Chain
from podline.methods.annealing.population import Population
from podline.methods.annealing.refit import refit
from podline.methods.common.guidance import DualGuidance, Investment
from podline.model.examples import example_line
from podline.problem.charging import charged_duties
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.worstcase.queues import riders_of


def chain_for(case, units, guidance=None, **params):
    network = build_network(case)
    chain = Chain(network, riders_of(case), new_random_state(0), SearchParams(**params))
    chain.guidance = guidance
    list(refit(chain, [], Investment(units, tuple(network.hubs.most_posts.clip(max=8).tolist()))))
    return chain


@pytest.mark.parametrize("case", [generate_case(stops=9, hours=5, sites=2), example_line(stops=7, hours=5)])
def test_edits_alone_improve_a_plan_and_keep_it_sound(case):
    chain = chain_for(case, 16, edit_share=1.0)
    chain.anneal(0.01, 1e5)  # its first window is one of redraws
    before, redraws = chain.candidate(1e-4).cost, chain.moves
    for _ in range(5):
        chain.anneal(0.01, 1e7)
        chain.watch()
    after = chain.candidate(1e-4)
    assert chain.moves == redraws
    assert after.cost < 0.995 * before
    plan = plan_of(case, chain.network, charged_duties(chain.network, after.duties))
    assert {violation.rule for violation in check(case, plan).violations} <= {"headway"}


@pytest.mark.parametrize("share", [0.0, 0.25, 1.0])
def test_a_new_fleet_is_housed_as_the_relaxation_has_it(share):
    case = generate_case(stops=7, hours=3, sites=1, peak_load=600)
    guidance = DualGuidance(12, 0, np.zeros((3, case.steps)), 0, np.array([share, 0, 1 - share]))
    depots = [duty.depot for duty in chain_for(case, 12, guidance).duties if len(duty.activities)]
    assert (len(depots), depots.count(0)) == (12, 12 * share)


def test_probes_go_on_the_way_that_paid_and_otherwise_turn_back():
    population = Population()
    assert [population.next_stride(units) for units in (20, 21, 22, 22, 21, 21)] == [1, 1, 1, -1, -1, 1]
