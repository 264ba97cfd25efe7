import re
from dataclasses import replace

import pytest
from slow_optimum import slow_optimum
from small_cases import CASES, OPERABLE_OPTIMA, random_operable_case

from podline import read_case
from podline.model.check import check
from podline.model.demand import Departure, Headway
from podline.model.infeasibility import plain_obstacle
from podline.model.line import Line
from podline.model.reach import start_steps

SERVICE, ENERGY, GARAGE, LINES = (read_case(CASES / name) for name in OPERABLE_OPTIMA)


def with_headway(*rule, case=SERVICE):
    return replace(case, headways=(Headway(*rule),))


def with_trips(*trips):
    return replace(GARAGE, departures=tuple(Departure(*trip) for trip in trips))


NO_POSTS = {f"hubs.{hub}.max_posts": 0 for hub in "AMB"}
IMPOSSIBLE = {
    "within a step": (with_headway(420, 430, 0.5), "headway of 0.5 minutes from 07:00 to 07:10 is shorter than a step"),
    "before the day": (with_headway(410, 430, 4), "'A' to 'M' between 06:50 and 06:53, but the day begins at 07:00"),
    "after the day": (with_trips(("up", 1, 3, 440)), "trip of 07:20 .* 'A' to 'M' at 07:20, but the day ends at 07:16"),
    "too early": (with_trips(("down", 1, 3, 421)), "'B' to 'M' at 07:01, but none can be there before 07:02"),
    "too late": (with_trips(("up", 1, 3, 433)), "'M' to 'B' at 07:14|after 07:12 is at a depot by 07:16"),
    "no link": (replace(GARAGE, links=(GARAGE.links[0]._replace(destination="Y"),)), "no unit can get there"),
    "on a named line": (with_headway(420, 430, 2, "2", case=LINES), "leg of line '2' from 'B' to 'L' .* before 07:03"),
    "no way back": (
        replace(SERVICE, line=Line(SERVICE.line.up), demand=()),
        "no line or link leads back to 'A', and each depot",
    ),
    "too far": (
        GARAGE.with_settings({"unit.battery_kwh": 2.5}),
        "run straight on to 'B', but that takes 3.00 kWh, and a full battery gives 2.50",
    ),
    "too far from posts": (
        GARAGE.with_settings({"unit.battery_kwh": 5, **NO_POSTS}),
        "nearest depot or post .* takes 6.00 kWh",
    ),
    "nothing refills": (GARAGE.with_settings({"hubs.G.posts": 0}), "night.recharge cannot refill it"),
    "short night": (
        with_headway(420, 430, 1, case=ENERGY).with_settings({f"hubs.{hub}.power_kw": 6 for hub in "AMB"}),
        "the headways need at least 50.0 kWh, .* in a night of 0.05 hours",
    ),
    "too long a vehicle": (
        with_trips(*[("up", 1, 3, 422)] * 3),
        "3 units to leave 'up-1' at 07:02, .*max_coupled is 2",
    ),
    "too many trips": (
        with_trips(("up", 1, 3, 422), ("down", 1, 3, 422)).with_settings({"fleet.max_units": 1}),
        "kept timetable needs 2 units on the road at 07:02, .*fleet.max_units is 1",
    ),
    "too dense": (
        with_headway(420, 430, 1).with_settings({"fleet.max_units": 11}),
        "headways need 12 units on the road",
    ),
    "no fleet": (SERVICE.with_settings({"fleet.max_units": 0}), "headway of 4 minutes .* fleet.max_units is 0"),
}


@pytest.mark.parametrize(("case", "message"), IMPOSSIBLE.values(), ids=IMPOSSIBLE)
def test_an_obstacle_names_rule_leg_and_time(case, message):
    assert re.search(message, plain_obstacle(case))


def test_cases_with_a_known_plan_have_none():
    assert [plain_obstacle(case) for case in (SERVICE, ENERGY, GARAGE, LINES)] == [None] * 4


def squeezed(seed):
    """On the edge of what is possible, where a test that claims too much would show."""
    case = random_operable_case(seed)
    size = case.settings.fleet.vehicle_units
    changes = (
        {"fleet.min_units": 0, "fleet.max_units": size},
        {"fleet.min_units": 0, "fleet.max_units": 2 * size},
        {"unit.battery_kwh": 2} | {f"hubs.{hub}.curve": [] for hub in case.hubs},
        {"night.recharge": True, "night.hours": 0} | {f"hubs.{hub}.max_posts": 0 for hub in case.hubs},
    )
    return case.with_settings(changes[seed % len(changes)])


def test_an_obstacle_is_never_wrong():
    blocked = {seed: case for seed in range(160) if plain_obstacle(case := squeezed(seed))}
    assert len(blocked) > 25
    assert [seed for seed, case in blocked.items() if slow_optimum(case, any_plan=True)] == []


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 13, 16, 22, 23, 25, 28, 29])
def test_exact_plans_pass_the_check_and_stay_within_reach(seed):
    case = random_operable_case(seed)
    plan, starts = slow_optimum(case), start_steps(case)
    assert check(case, plan).ok
    assert plain_obstacle(case) is None
    runs = [run for duty in plan.units for run in duty.activities if run.kind == "run"]
    assert all(run.start in starts[case.leg_between(run.hub, run.to, run.line)] for run in runs)
