"""A kept timetable has a plan at once wherever a unit for each trip would do."""

from dataclasses import replace

import pytest

from podline import check, solve
from podline.methods.blocks.kept.kept_formulation import KeptFormulation
from podline.methods.blocks.kept.single_trips import single_trip_plans
from podline.methods.common.job import Job, Limits
from podline.model.examples import example_timetable
from podline.model.reach import least_kwh_between
from podline.model.service import kept_trips


def just_enough_for_each_trip(seed, coupled, garages):
    """Trips of three legs, every third of them doubled if units couple. No charging by day is of any use."""
    case = example_timetable(lines=2, stops=9, hours=2, sites=2, seed=seed)
    case = replace(case, departures=(*case.departures, *(case.departures[::3] if coupled > 1 else ())))
    changes = {f"hubs.{hub}.max_posts": 0 for hub in case.hubs} | {"unit.max_coupled": coupled, "night.recharge": False}
    changes |= {f"hubs.{hub}.depot": True for hub in case.hubs[: garages - 1]}
    case = case.with_settings(changes | {"unit.aux_kwh_per_minute": 0, "costs.per_ended_trip": 2})
    between = least_kwh_between(case)

    def kwh_alone(trip):
        legs = [leg for leg, _ in trip.runs]
        ways = (between[depot, legs[0].origin] + between[legs[-1].destination, depot] for depot in case.depots)
        return sum(map(case.driving_kwh, legs)) + min(ways)

    window = {"unit.soc_min_percent": 0, "unit.soc_max_percent": 100}
    return case.with_settings(window | {"unit.battery_kwh": max(map(kwh_alone, kept_trips(case)))})


@pytest.mark.parametrize(("seed", "coupled", "garages"), [(0, 1, 1), (1, 3, 1), (2, 2, 2), (3, 1, 2)])
def test_a_battery_that_just_lasts_for_each_trip_gives_a_first_plan_and_then_a_better_one(seed, coupled, garages):
    case = just_enough_for_each_trip(seed, coupled, garages)
    job = Job(case, Limits())
    graph = KeptFormulation(job.network).graph_without_charges()
    *_, duties = single_trip_plans(job.network, graph)
    job.offer(duties)
    assert job.best_plan().fleet == len(case.departures)

    result = solve(case, iterations=10, threads=1)
    assert check(case, result.plan).ok and result.upper_bound <= job.upper_bound
