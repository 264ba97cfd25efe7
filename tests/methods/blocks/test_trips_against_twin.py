"""The solver for trips on seeded tiny cases that mix the rules, against a slow twin."""

import math
from collections import Counter
from functools import cache
from typing import NamedTuple

import pytest
from slow_trips import slow_trip_plan
from tiny_trips import tiny_trip_case

from podline.methods.blocks.trips.trip_method import plan_blocks
from podline.methods.common.base_job import Limits
from podline.methods.common.result import NoPlanError
from podline.methods.common.trip_job import TripJob
from podline.model.plan import Plan

SEEDS = range(36)
CLOSE = 1.02


class Outcome(NamedTuple):
    job: TripJob
    is_refused: bool
    twin_plan: Plan | None
    twin_cost: float


@cache
def outcome(seed):
    case = tiny_trip_case(seed)
    job, twin = TripJob(case, Limits(iterations=20, gap=0.005, threads=1)), slow_trip_plan(case) or (None, math.inf)
    try:
        plan_blocks(job)
    except NoPlanError:
        return Outcome(job, True, *twin)
    return Outcome(job, False, *twin)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_holds_and_a_plan_is_found_wherever_the_twin_has_one(seed):
    job, is_refused, twin_plan, twin_cost = outcome(seed)
    assert not job.last_violations
    assert job.lower_bound <= min(twin_cost, job.upper_bound) + 1e-4
    assert twin_plan is None or job.upper_bound < math.inf
    assert not is_refused or job.upper_bound == twin_cost == math.inf


def with_plans():
    return [each for each in map(outcome, SEEDS) if each.twin_plan]


def test_nine_plans_in_ten_cost_no_more_than_two_percent_above_the_twins():
    dear = [seed for seed in SEEDS if outcome(seed).job.upper_bound > CLOSE * outcome(seed).twin_cost]
    assert len(dear) <= 0.1 * len(with_plans()), dear


def test_most_bounds_are_so_near_the_twin_that_a_false_one_would_show():
    assert sum(CLOSE * each.job.lower_bound >= each.twin_cost for each in with_plans()) >= 0.6 * len(with_plans())


def rules_met(case, plan):
    charges = [each for duty in plan.units for each in duty.activities if each.kind == "charge"]
    chargers, types = [case.hubs[each.hub] for each in charges], case.settings.types
    buses = Counter(duty.type for duty in plan.units)
    return {
        "fuel": any(not types[name].has_battery for name in buses),
        "two types": len(buses) > 1,
        "a barred type": len(types) > 1 and any(trip.types for trip in case.trips),
        "an idle bus": any(not duty.activities for duty in plan.units),
        "max_units": any(types[name].max_units == count for name, count in buses.items()),
        "two depots": len(case.depots) > 1,
        "a depot at a terminus": any(trip.destination in case.depots for trip in case.trips),
        "a charge on the road": any(not hub.depot for hub in chargers),
        "posts built": any(plan.posts.values()),
        "a layover": any(map(case.layover_minutes, case.trips)),
        "a kept block": case.settings.operations.keep_blocks and any(len(each) > 1 for each in case.blocks.values()),
        "a tariff": bool(charges and case.settings.costs.tariff),
        "a grid limit": any(hub.grid_kw is not None for hub in chargers),
        "a demand charge": any(hub.per_peak_kw for hub in chargers),
        "a curve": any(hub.curve for hub in chargers),
        "over 24 hours": max(trip.end for trip in case.trips) - case.trips[0].start > 1440,
        "a free bus": any(types[name].per_unit == 0 for name in buses),
        "a missing link": len(case.deadheads) < len(case.hubs) * (len(case.hubs) - 1),
    }


def test_the_seeds_reach_every_rule_and_some_have_no_plan():
    met = [rules_met(each.job.case, each.twin_plan) for each in with_plans()]
    assert len(met) >= 0.7 * len(SEEDS)
    assert [rule for rule in met[0] if not any(each[rule] for each in met)] == []
    assert sum(outcome(seed).is_refused for seed in SEEDS) >= 3
