from dataclasses import replace

import pytest
from small_cases import CASES, TINY_OPTIMA

from podline import check, read_case, read_plan
from podline.model.plan import Activity, Duty, Summary

CASE = read_case(CASES / "tiny-2")
STATED = read_plan(CASES / "tiny-2" / "optimal-plan.json")
PLAN = replace(STATED, summary=None)


def with_duty(unit, duty):
    return replace(PLAN, units=(*PLAN.units[: unit - 1], duty, *PLAN.units[unit:]))


def edited(unit, position, **changes):
    activities = list(PLAN.units[unit - 1].activities)
    activities[position] = replace(activities[position], **changes)
    return with_duty(unit, replace(PLAN.units[unit - 1], activities=tuple(activities)))


def added(*activities, depot="A", units=1):
    return replace(PLAN, units=PLAN.units + (Duty(depot, activities),) * units)


def run(hub, to, start):
    return Activity("run", hub, start, start + 3, to=to)


def turn(hub, start):
    return Activity("turn", hub, start, start + 1)


@pytest.mark.parametrize("name", TINY_OPTIMA)
def test_the_known_optima_pass_at_their_cost(name):
    verdict = check(read_case(CASES / name), read_plan(CASES / name / "optimal-plan.json"))
    assert verdict.ok
    assert verdict.worst.total == pytest.approx(TINY_OPTIMA[name])


BROKEN = {
    "starts at a site": ("depot", added(depot="M"), {}, "unit 7 at 07:00: starts at M"),
    "ends at a site": ("depot", added(run("A", "M", 9)), {}, "unit 7 at 07:12: ends at M"),
    "jumps": (
        "place",
        added(turn("B", 2), run("B", "M", 9), run("M", "A", 12)),
        {},
        "unit 7 at 07:02: the turn begins at B",
    ),
    "unknown hub": ("place", added(turn("X", 2)), {}, "unit 7 at 07:02: the case has no hub X"),
    "overlaps": ("order", edited(3, 1, start=6, end=9), {}, "unit 3 at 07:06: the run begins before 07:07"),
    "waits": (
        "waiting",
        edited(3, 1, start=8, end=11),
        {"hubs.M.can_wait": False},
        "unit 3 at 07:07: waits until 07:08",
    ),
    "too quick": ("duration", edited(3, 1, end=9), {}, "unit 3 at 07:07: the run ends at 07:10, not 07:09"),
    "too late": ("horizon", edited(3, 1, start=14, end=17), {}, "unit 3 at 07:14: the run ends after the day does"),
    "flat": ("energy", edited(2, 2, kwh=3.0), {}, "unit 2 at 07:13: the run leaves -1.000 kWh"),
    "overfull": (
        "energy",
        added(Activity("charge", "A", 0, 2, kwh=1)),
        {},
        "unit 7 at 07:00: the charge leaves 5.000 kWh",
    ),
    "skips a hub": ("leg", added(run("A", "B", 0)), {}, "unit 7 at 07:00: runs to B, which is not next to A"),
    "reverses": ("reversal", added(run("A", "M", 8), run("M", "A", 11)), {}, "unit 7 at 07:11: reverses at M"),
    "only plugs": (
        "charge time",
        added(Activity("charge", "A", 0, 1)),
        {},
        "unit 7 at 07:00: the charge leaves no step",
    ),
    "too strong": ("power", edited(1, 2, kwh=3.0), {}, "unit 1 at 07:06: charges 3 kWh, where 0 to 2"),
    "past the curve": ("power", PLAN, {"hubs.B.curve": [[25, 60]]}, "unit 1 at 07:06: charges 2 kWh, where 0 to 1.5"),
    "unbalanced": ("balance", replace(PLAN, units=PLAN.units[1:]), {}, "07:16: depot A begins the day with 2 units"),
    "too many": ("fleet", PLAN, {"fleet.max_units": 5}, "6 units are more than fleet.max_units"),
    "too few": ("fleet", PLAN, {"fleet.min_units": 7}, "6 units are fewer than fleet.min_units"),
    "splits": ("composition", PLAN, {"fleet.fixed_composition": 2}, "unit 1: 1 units have this duty"),
    "too long": (
        "coupling",
        added(run("A", "M", 0), turn("M", 3), run("M", "A", 4), units=2),
        {},
        "07:00: 3 units leave up-1",
    ),
    "overbuilt": ("posts built", replace(PLAN, posts={"M": 3}), {}, "M gets 3 posts, not 0 to 2"),
    "builds at a depot": ("posts built", replace(PLAN, posts={"M": 1, "A": 1}), {}, "A gets 1 posts, not 0 to 0"),
    "no post": ("posts in use", replace(PLAN, posts={}), {}, "07:12: 1 units charge on 0 posts at M (units 1)"),
    "no such cell": ("scenario", replace(PLAN, worst_case=(("up", 3, 0),)), {}, "up segment 3 in step 0"),
    "segment's budget": ("budget", PLAN, {"uncertainty.steps_per_segment": 1}, "in more than 1 steps"),
    "step's budget": ("budget", PLAN, {"uncertainty.segments_per_step": 1}, "07:00: worst_case raises more than 1"),
    "wrong cost": ("summary", replace(PLAN, summary=Summary(400, 500, 0)), {}, "summary.cost is 400"),
    "low ceiling": ("summary", replace(PLAN, summary=Summary(428.5, 420, 0)), {}, "upper_bound, 420, is below"),
    "high floor": ("summary", replace(PLAN, summary=Summary(428.5, 430, 440)), {}, "lower_bound, 440, is above"),
    "mild scenario": (
        "summary",
        replace(PLAN, worst_case=(), summary=Summary(368, 368, 0)),
        {},
        "an allowed scenario costs",
    ),
}


@pytest.mark.parametrize(("rule", "plan", "changes", "message"), BROKEN.values(), ids=BROKEN)
def test_each_rule_broken_once(rule, plan, changes, message):
    verdict = check(CASE.with_settings(changes), plan)
    assert not verdict
    assert any(violation.rule == rule and message in str(violation) for violation in verdict.violations), [
        str(violation) for violation in verdict.violations
    ]


def test_every_broken_rule_is_listed_and_one_slip_only_once():
    plan = replace(edited(3, 0, end=6), posts={"M": 3})
    assert [violation.rule for violation in check(CASE, plan).violations] == ["duration", "posts built"]
