"""A bound above a feasible plan is the worst fault there is. PODLINE_BOUND_SEEDS=300 tries many more random cases."""

import os
from functools import cache

import numpy as np
import pytest
from bound_helpers import proven, random_policy
from operable_cases import random_operable_case, random_street_case
from slow_optimum import slow_optimum
from small_cases import CASES, OPERABLE_OPTIMA, STREET_OPTIMA, TINY_OPTIMA

from podline import generate_case, read_case
from podline.methods.lagrangian import dual_layout, headway_costs
from podline.methods.lagrangian.passes import DualAscent
from podline.model.examples import example_network, example_timetable
from podline.problem.network import requires_service
from podline.worstcase.queues import has_demand

SEEDS = range(int(os.environ.get("PODLINE_BOUND_SEEDS", "16")))
MAKERS = [random_operable_case, random_street_case]


@cache
def case_and_optimum(make, seed):
    case = make(seed, steps=6 + seed % 3)
    if seed % 3:  # the worst case makes the exact solve slow
        case = case.with_settings({"uncertainty.steps_per_segment": 0})
    return case, slow_optimum(case)


@pytest.mark.parametrize("make", MAKERS)
def test_most_random_cases_have_a_plan_with_service_to_hold_the_bound_against(make):
    plans = [case_and_optimum(make, seed)[1] for seed in SEEDS]
    serving = [plan for plan in plans if plan and any(duty.activities for duty in plan.units)]
    assert len(serving) >= len(plans) / 2


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", MAKERS)
def test_no_proof_is_above_the_exact_optimum(make, seed, monkeypatch):
    """The optimum comes from a flow that shares nothing with the bound but the case."""
    case, best = case_and_optimum(make, seed)
    if seed % 4 == 1:  # the coarse clocks of whole days
        monkeypatch.setattr(headway_costs, "_BEHIND_PRICES", 20)
        monkeypatch.setattr(dual_layout, "_ENERGY_PERIODS", 2)
        monkeypatch.setattr(dual_layout, "_PRICE_BLOCKS", 4)
    prover = proven(case, 400)
    network, riders = prover.job.network, prover.job.riders
    assert np.isfinite(prover.job.lower_bound)
    if best is None:
        return
    assert not prover.impossible
    assert prover.job.lower_bound <= best.summary.cost + 1e-7
    if not (has_demand(riders) or requires_service(network)):
        return

    # Any prices at all must give a valid proof.
    ascent, random = DualAscent(network, riders), np.random.default_rng(seed)
    ascent.dual.adopt(ascent.riders, random_policy(ascent.riders, random))
    units, built = (
        best.fleet // case.settings.fleet.vehicle_units,
        np.array([best.posts.get(hub, 0) for hub in case.hubs]),
    )
    for scale in (0.01, 1, 100):
        for proof in ascent.dual.proofs(ascent.root().point + random.normal(0, scale, ascent.dual.layout.size)):
            claim = proof.base + units * proof.per_unit + proof.per_post @ built + network.hubs.site_cost @ (built > 0)
            assert claim <= best.summary.cost + 1e-7


@pytest.mark.parametrize(("name", "optimum"), (TINY_OPTIMA | OPERABLE_OPTIMA).items())
def test_the_bound_comes_near_the_known_optima(name, optimum):
    assert 0.8 * optimum < proven(read_case(CASES / name), 1200).job.lower_bound <= optimum


@pytest.mark.parametrize(("name", "optimum"), STREET_OPTIMA.items())
def test_the_bound_holds_on_the_street(name, optimum):
    assert 0.7 * optimum < proven(read_case(CASES / name), 1200).job.lower_bound <= optimum


def test_a_weight_on_every_line_proves_as_much_as_dearer_waiting():
    case = read_case(CASES / "tiny-lines")
    weighted = case.with_settings({f"lines.{line.name}.weight": 2 for line in case.lines})
    weights = case.settings.weights
    dearer = case.with_settings({"weights.waiting": 2 * weights.waiting, "weights.unserved": 2 * weights.unserved})
    assert proven(weighted, 300).job.lower_bound == pytest.approx(proven(dearer, 300).job.lower_bound)


@pytest.mark.parametrize(
    "rule",
    [
        {"costs.per_vehicle_minute": 1},
        {"night.recharge": True, "night.per_kwh": 1},
        {"costs.spare_percent": 20},
        {"operations.layover_minutes": 6},
    ],
    ids=str,
)
def test_a_dearer_rule_raises_the_bound(rule):
    case = generate_case(stops=5, hours=1, sites=1, peak_load=200).with_settings({"costs.capital_days": 3650})
    assert proven(case.with_settings(rule), 400).job.lower_bound > 1.001 * proven(case, 400).job.lower_bound


def test_kept_trips_are_paid_for_without_any_demand():
    prover = proven(example_timetable(lines=2, stops=4, hours=3), 400)
    network = prover.job.network
    running = (network.required.units * (network.run_cost + network.vehicle_cost)).sum()
    assert prover.job.lower_bound > running + network.unit_cost


def test_a_fleet_too_small_for_the_kept_trips_is_proven_impossible():
    prover = proven(example_timetable(lines=2, stops=4, hours=3).with_settings({"fleet.max_units": 1}), 600)
    assert prover.impossible


def test_threads_change_nothing_but_the_time():
    case = example_network(lines=2, stops=4, hours=3)
    one, three = (proven(case, 200, threads).job.lower_bound for threads in (1, 3))
    assert one == three > 0


def test_guidance_names_all_the_posts_of_every_hub():
    prover = proven(read_case(CASES / "tiny-energy"), 1200)
    hubs = prover.job.network.hubs
    assert prover.guidance.answers
    for posts, answer in prover.guidance.answers.items():
        assert (hubs.posts <= posts).all()
        assert (posts <= hubs.most_posts).all()
        assert answer.post_price.shape == (len(hubs), prover.job.network.steps)
