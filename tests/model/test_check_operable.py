from dataclasses import replace

import pytest
from small_cases import CASES, OPERABLE_OPTIMA

from podline import read_case, read_plan
from podline.model.check import check
from podline.model.demand import Departure, Headway
from podline.model.plan import Activity, Duty, Plan

SERVICE, ENERGY, GARAGE, LINES = (read_case(CASES / name) for name in OPERABLE_OPTIMA)
PLANS = {name: replace(read_plan(CASES / name / "optimal-plan.json"), summary=None) for name in OPERABLE_OPTIMA}
SERVICE_PLAN, ENERGY_PLAN, GARAGE_PLAN, LINES_PLAN = PLANS.values()


def duty(depot, *steps):
    """Each step is (kind, to, start, end), and the line of a run."""
    hub, activities = depot, []
    for kind, to, start, end, *line in steps:
        activities.append(Activity(kind, hub, start, end, to, line=line[0] if line else None))
        hub = to or hub
    return Duty(depot, tuple(activities))


def alone(depot, *steps):
    return Plan({}, (duty(depot, *steps),))


def with_headway(*rule):
    return replace(SERVICE, headways=(Headway(*rule),))


def with_trips(*trips):
    return replace(GARAGE, departures=tuple(Departure(*trip) for trip in trips))


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("tiny-service", {"crew": 15 * 3 * 2, "ended_trips": 3}),
        ("tiny-energy", {"energy": 3 + 1 + (4 + 3 * 0.5) + 1 + 0.5, "night_energy": 6 * 0.25, "posts": 4}),
        ("tiny-garage", {"units": 3 * 45, "spares": 27, "posts": 2 * 6, "running": 30}),
        ("tiny-lines", {"crew": 26, "ended_trips": 0}),
    ],
)
def test_the_known_optima_pass_at_their_cost(name, kinds):
    verdict = check(read_case(CASES / name), PLANS[name])
    assert verdict.ok
    assert verdict.worst.total == pytest.approx(OPERABLE_OPTIMA[name])
    assert {kind: getattr(verdict.worst, kind) for kind in kinds} == pytest.approx(kinds)


TO_B = ("run", "B", 0, 2, "1")
RELAY = Plan(
    {},
    (
        duty("G", ("deadhead", "A", 1, 2), ("run", "M", 2, 3), ("turn", None, 3, 4), ("run", "A", 4, 5)),
        duty("G", ("deadhead", "A", 0, 1), ("run", "M", 1, 2), ("run", "B", 3, 4)),
    ),
)
BROKEN = {
    "turns twice": (
        "repeated turn",
        SERVICE,
        alone("A", ("turn", None, 0, 1), ("turn", None, 3, 4)),
        "unit 1 at 07:03: turns twice in a row at A",
    ),
    "long gap": (
        "headway",
        with_headway(420, 430, 3),
        SERVICE_PLAN,
        "07:01: no vehicle starts the leg from 'A' to 'M' until 07:04, but one must every 3 minutes",
    ),
    "gap on a later leg": (
        "headway",
        with_headway(426, 430, 4, "", "up"),
        replace(SERVICE_PLAN, units=SERVICE_PLAN.units[5:]),
        "07:09: no vehicle starts the leg from 'M' to 'B' until 07:13",
    ),
    "headway past the day": ("headway", with_headway(440, 450, 4), SERVICE_PLAN, "07:20: no vehicle"),
    "headway within a step": ("headway", with_headway(420, 430, 0.5), SERVICE_PLAN, "shorter than a step"),
    "short charge": (
        "charge time",
        GARAGE.with_settings({"operations.min_charge_minutes": 2.5}),
        GARAGE_PLAN,
        "unit 1 at 07:07: the charge has 2 minutes on the post",
    ),
    "dropped trip": (
        "timetable",
        with_trips(("up", 1, 3, 423)),
        GARAGE_PLAN,
        "07:03: 0 units start the leg from 'A' to 'M', but the kept timetable needs 1",
    ),
    "two trips on one unit": ("timetable", with_trips(*[("up", 1, 3, 422.5)] * 2), GARAGE_PLAN, "timetable needs 2"),
    "relay": (
        "timetable",
        with_trips(("up", 1, 3, 422)),
        RELAY,
        "07:03: 0 units run straight on into the leg from 'M'",
    ),
    "one unit's night": (
        "night",
        ENERGY.with_settings({"night.hours": 0.04}),
        replace(ENERGY_PLAN, posts={"A": 1, "B": 1}),
        "unit 3 at 07:16: needs 3.000 kWh at night, but a post at B gives 2.4 kWh",
    ),
    "a depot's night": (
        "night",
        ENERGY.with_settings({"night.hours": 0.04}),
        ENERGY_PLAN,
        "the units at A need 3.000 kWh at night, but its 1 posts each give 2.4 kWh",
    ),
    "overbuilt depot": (
        "posts built",
        ENERGY,
        replace(ENERGY_PLAN, posts={"A": 1, "B": 2}),
        "B gets 2 posts, not 0 to 1",
    ),
    "builds nowhere": ("posts built", ENERGY, replace(ENERGY_PLAN, posts={"X": 1}), "at X, which is no hub"),
    "depot without posts": ("posts in use", ENERGY, replace(ENERGY_PLAN, posts={}), "on 0 posts at A"),
    "uphill": ("energy", ENERGY.with_settings({"unit.battery_kwh": 3.5}), ENERGY_PLAN, "leaves -0.500 kWh"),
    "sleeps at a line's end": ("depot", GARAGE, alone("G", ("deadhead", "A", 0, 1)), "ends at A, which is no depot"),
    "no link": ("link", GARAGE, alone("G", ("deadhead", "M", 0, 1)), "from G to M, which no link joins"),
    "quick deadhead": ("duration", GARAGE, alone("G", ("deadhead", "B", 0, 1)), "the deadhead ends at 07:02"),
    "the way back has its own row": (
        "energy",
        GARAGE.with_settings({"unit.battery_kwh": 2.5}),
        alone("G", ("deadhead", "B", 0, 2), ("deadhead", "G", 2, 4)),
        "the deadhead leaves -0.500 kWh",
    ),
    "changes line": ("reversal", LINES, alone("A", TO_B, ("run", "L", 2, 3, "2")), "changes to line 2 at B without"),
    "turns where no other heading is": (
        "reversal",
        LINES,
        alone("A", TO_B, ("turn", None, 2, 3), ("run", "L", 3, 4, "2"), ("turn", None, 4, 5), ("run", "B", 5, 7, "2")),
        "07:05: leaves L with a heading that its turns there do not give it",
    ),
    "no line named": ("leg", LINES, alone("A", TO_B[:-1]), "names no line"),
    "unknown line": ("leg", LINES, alone("A", (*TO_B[:-1], "9")), "line 9, which the case does not have"),
    "another line's leg": ("leg", LINES, alone("A", (*TO_B[:-1], "2")), "not next to A on line 2"),
    "cell without a line": ("scenario", LINES, replace(LINES_PLAN, worst_case=(("up", 1, 5),)), "which is not there"),
    "a line's budget": (
        "budget",
        LINES,
        replace(LINES_PLAN, worst_case=(("up", 1, 5, "2"), ("up", 2, 5, "2"))),
        "07:05: worst_case raises more than 1 segments of line 2",
    ),
}


@pytest.mark.parametrize(("rule", "case", "plan", "message"), BROKEN.values(), ids=BROKEN)
def test_each_rule_broken_once(rule, case, plan, message):
    found = [str(violation) for violation in check(case, plan).violations if violation.rule == rule]
    assert any(message in each for each in found), found


def test_a_unit_goes_round_a_loop_again_without_a_turn():
    rounds = [
        ("run", to, start + lap, end + lap, "2") for lap in (0, 3) for to, start, end in (("L", 3, 4), ("B", 4, 6))
    ]
    plan = alone("A", TO_B, ("turn", None, 2, 3), *rounds, ("turn", None, 9, 10), ("run", "A", 10, 13, "1"))
    verdict = check(LINES.with_settings({"unit.battery_kwh": 6}), plan)
    assert verdict.ok
    assert verdict.nominal.ended_trips == 0


def test_each_line_has_its_own_budget():
    assert check(LINES, replace(LINES_PLAN, worst_case=(("up", 1, 5, "1"), ("up", 1, 5, "2")))).ok


def test_a_trip_ends_though_another_vehicle_stands_ready():
    assert check(GARAGE.with_settings({"costs.per_ended_trip": 7}), RELAY).nominal.ended_trips == 2 * 7


def test_a_grid_connection_is_paid_once_and_only_where_posts_are_built():
    cost = check(ENERGY, replace(ENERGY_PLAN, posts={"A": 1, "M": 2})).nominal
    assert (cost.posts, cost.connections, check(ENERGY, ENERGY_PLAN).nominal.connections) == (4 + 2 * 3, 7, 0)


def test_the_units_of_a_fixed_vehicle_share_the_cheap_steps_of_their_post():
    plan = Plan({}, (Duty("B", (Activity("charge", "B", 6, 8, kwh=1),)),) * 2)
    assert check(ENERGY, plan).nominal.energy == 2 * 1
    assert check(ENERGY.with_settings({"fleet.fixed_composition": 2}), plan).nominal.energy == 2 * (0.5 * 1 + 0.5 * 3)
