"""`check` and the referee were written apart, from the same rules. They must agree on plans that are nearly right."""

import json
import random
import runpy
from dataclasses import replace

import pytest
from slow_optimum import slow_optimum
from small_cases import CASES, OPERABLE_OPTIMA, STREET_OPTIMA, random_operable_case, random_street_case

from podline import read_case, read_plan, write_case
from podline.formats.plan_file import write_plan
from podline.model.check import check
from podline.model.plan import Activity

pytestmark = pytest.mark.reference


@pytest.fixture(scope="module")
def referee(reference):
    return runpy.run_path(str(reference / "referee.py"))


def mutated(case, plan, draw):
    units, unit = list(plan.units), draw.randrange(plan.fleet)
    activities = list(units[unit].activities)
    at, shift = draw.randrange(len(activities) or 1), draw.choice([-1, 1, 1, 2])
    kind = draw.choice(["posts", "drop", "twin", "shift", "shift", "cut", "skip", "kwh", "swap", "append"])
    if kind == "posts":
        hub = draw.choice(case.hubs)
        return replace(plan, posts={**plan.posts, hub: plan.posts.get(hub, 0) + shift})
    if kind == "twin" or not activities:
        return replace(plan, units=(*units, units[unit]))
    if kind == "drop":
        return replace(plan, units=tuple(units[:unit] + units[unit + 1 :] or units))
    each = activities[at]
    if kind == "shift":
        activities[at:] = [
            replace(later, start=later.start + shift, end=later.end + shift) for later in activities[at:]
        ]
    elif kind in ("cut", "skip"):
        del activities[at : None if kind == "cut" else at + 1]
    elif kind == "kwh":
        activities = [replace(one, kwh=one.kwh + shift / 2) if one.kind == "charge" else one for one in activities]
    elif kind == "swap":
        activities[at] = Activity("charge" if each.kind == "turn" else "turn", each.hub, each.start, each.end)
    else:
        hub, end = units[unit].last_hub, activities[-1].end
        activities.append(Activity(draw.choice(["turn", "charge"]), hub, end, end + abs(shift), kwh=0.5))
    units[unit] = replace(units[unit], activities=tuple(activities))
    return replace(plan, units=tuple(units))


def compare(referee, folder, plan, scratch, rounds):
    """Gives how many of the mutated plans were sound."""
    case, rules, draw, sound = read_case(folder), referee["Case"](folder), random.Random(0), 0
    plan = base = replace(plan, summary=None)
    for _ in range(rounds):
        write_plan(plan, scratch)
        verdict = check(case, read_plan(scratch))
        try:
            operator, seats, _ = referee["operate"](rules, json.loads(scratch.read_text()))
        except referee["Broken"]:
            assert not verdict.ok, plan.units
        else:
            # The referee lets one unit hand a kept trip over to another at a hub.
            assert all("straight on" in violation.message for violation in verdict.violations), verdict.violations
            assert verdict.nominal.operator == pytest.approx(operator)
            assert verdict.nominal.passengers == pytest.approx(referee["passenger_cost"](rules, seats, 0 * seats)[0])
            base, sound = plan, sound + 1
        plan = mutated(case, base, draw)
    return sound


@pytest.mark.parametrize("name", OPERABLE_OPTIMA | STREET_OPTIMA)
def test_mutations_of_the_known_optima(referee, tmp_path, name):
    plan = read_plan(CASES / name / "optimal-plan.json")
    assert 5 < compare(referee, CASES / name, plan, tmp_path / "plan.json", 120) < 110


@pytest.mark.parametrize("make", [random_operable_case, random_street_case])
def test_mutations_of_plans_for_random_cases(referee, tmp_path, make):
    sound = 0
    for seed in (0, 1, 2, 5, 13, 14, 16, 18, 22, 23, 24, 25, 28, 29):
        case = make(seed)
        if not case.settings.operations.keep_timetable:  # the referee would then allow no run at all
            case = case.with_settings({"operations.extra_trips": True})
        # The referee knows no curves and no [fleet].
        plain = {"fleet.min_units": 0, "fleet.max_units": None, "fleet.fixed_composition": None}
        case = case.with_settings(plain | {f"hubs.{hub}.curve": [] for hub in case.hubs})
        if (plan := slow_optimum(case, any_plan=True)) and plan.fleet:
            write_case(case, tmp_path / str(seed))
            sound += compare(referee, tmp_path / str(seed), plan, tmp_path / "plan.json", 25)
    assert sound > 50
