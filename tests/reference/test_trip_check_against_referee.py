"""`check` and the referee were written apart, from the same rules. They must agree on plans that are nearly right."""

import json
import random
import runpy
from collections import Counter
from dataclasses import replace

import pytest
from small_trips import plan_of_blocks, small_trip_case, small_trip_plan, with_duty

import podline
from podline.formats.plan_file import write_plan
from podline.model.plan import Activity, Duty

pytestmark = pytest.mark.reference
_SETTINGS = ("operations.layover_minutes", "operations.plug_minutes", "operations.min_charge_minutes")


@pytest.fixture
def referee(reference, monkeypatch):
    monkeypatch.syspath_prepend(str(reference))
    return runpy.run_path(str(reference / "referee_trips.py"))


def mutated_duty(case, duty, draw):
    activities = list(duty.activities)
    at, shift = draw.randrange(len(activities)), draw.choice([-20, -2, -1, 1, 2, 20, 200])
    each = activities[at]
    kind = draw.choice(["shift", "shift", "start", "end", "skip", "kwh", "move kwh", "pause", "errand"])
    if kind == "shift":
        activities[at] = replace(each, start=each.start + shift, end=each.end + shift)
    elif kind in ("start", "end"):
        activities[at] = replace(each, **{kind: getattr(each, kind) + shift})
    elif kind == "skip":
        del activities[at]
    elif kind == "kwh":
        activities[at] = replace(each, kwh=each.kwh + shift / 7)
    elif kind == "move kwh":
        activities[at] = replace(each, kwh=each.kwh + shift / 7)
        activities[-1] = replace(activities[-1], kwh=activities[-1].kwh - shift / 7)
    elif kind == "pause":
        activities.insert(at, Activity("charge", each.hub, each.start - abs(shift), each.start))
    elif away := [to for origin, to in case.deadheads if origin == duty.depot]:
        hub, start = draw.choice(away), activities[0].start - 150
        out, back = case.deadheads[duty.depot, hub][1], case.deadheads[hub, duty.depot][1]
        activities[:0] = [
            Activity("deadhead", duty.depot, start, start + out, hub),
            Activity("deadhead", hub, start + out + 5, start + out + 5 + back, duty.depot),
        ]
    return tuple(activities)


def mutated_plan(case, plan, draw):
    number, other = draw.randint(1, plan.fleet), draw.randint(1, plan.fleet)
    duty, shift = plan.units[number - 1], draw.choice([-1, 1])
    kind = draw.choice(["posts", "idle", "twin", "type", "next", "swap next", *["duty"] * 8])
    if kind == "posts":
        hub = draw.choice(list(case.hubs))
        return replace(plan, posts={**plan.posts, hub: plan.posts.get(hub, 0) + shift})
    if kind in ("idle", "twin") or not duty.activities:
        extra = Duty(duty.depot, (), duty.type) if kind == "idle" else replace(duty, next=None)
        return replace(plan, units=(*plan.units, extra))
    if kind == "type":
        return with_duty(plan, number, type=draw.choice(list(case.settings.types)))
    if kind == "next":
        return with_duty(plan, number, next=other)
    if kind == "swap next":
        return with_duty(
            with_duty(plan, number, next=plan.units[other - 1].next or other), other, next=duty.next or number
        )
    return with_duty(plan, number, activities=mutated_duty(case, duty, draw))


def mutated_case(case, draw):
    hub = draw.choice(list(case.settings.hubs))
    changes = [
        {"operations.keep_blocks": not case.settings.operations.keep_blocks},
        {draw.choice(_SETTINGS): draw.choice([0, 2.5, 7, 31])},
        {f"hubs.{hub}.grid_kw": draw.choice([40, 100, 150])},
        {f"hubs.{hub}.power_kw": draw.choice([40, 100])},
        {f"hubs.{hub}.depot": True},
        {"types.*.max_units": draw.randint(1, 2)},
        {"types.*.soc_min_percent": draw.choice([5, 20, 30])},
    ]
    return case.with_settings(draw.choice(changes))


def case_and_plan(name, reference):
    if name == "small":
        return small_trip_case(), small_trip_plan()
    if name == "generated":
        case = podline.generate_trip_case(60)
        return case, plan_of_blocks(case, "long_range")
    folder = reference / "cases" / name
    return podline.read_case(folder), replace(podline.read_plan(folder / "known-plan.json"), summary=None)


@pytest.mark.parametrize("name", ["trips-night", "trips-blocks", "trips-mixed", "small", "generated"])
def test_both_accept_the_same_plans_at_the_same_cost(name, reference, referee, tmp_path):
    draw, outcomes = random.Random(name), Counter()
    original, known = case_and_plan(name, reference)
    for variant in range(15):
        case = mutated_case(original, draw) if variant else original
        podline.write_case(case, tmp_path, overwrite=True)
        their_case = referee["Case"](tmp_path)
        for attempt in range(40):
            plan = mutated_plan(case, known, draw) if attempt else known
            write_plan(plan, tmp_path / "plan.json")
            audit = podline.check(case, podline.read_plan(tmp_path))
            try:
                cost = referee["operate"](their_case, json.loads((tmp_path / "plan.json").read_text()))["cost"]
            except referee["Broken"] as fault:
                assert audit.violations, fault
            else:
                assert audit.violations == ()
                assert audit.cost == pytest.approx(cost, rel=1e-9)
            outcomes[audit.ok] += 1
    assert min(outcomes[True], outcomes[False]) > 40


def test_a_real_day_on_diesel_costs_what_the_referee_says(reference):
    folder = reference / "cases" / "michigan-diesel"
    plan = podline.read_plan(folder / "known-plan.json")
    audit = podline.check(podline.read_case(folder), plan)
    assert (audit.violations, audit.cost) == ((), pytest.approx(plan.summary.cost))
