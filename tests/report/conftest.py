import os
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
from generated_town import first_fit, town
from playwright.sync_api import sync_playwright

from podline.formats.case_folder import read_case
from podline.formats.plan_file import read_plan
from podline.model.plan import Activity, Duty, Plan

CASES = Path(__file__).parents[1] / "cases"


def shuttle_plan(case, units):
    """Pairs of units leave the first depot in turn, for one tour; one of each pair turns short where it may."""
    hubs, duties = case.line.hubs, []
    may_turn_short = case.line.sites and not case.settings.fleet.fixed_composition
    for number in range(units):
        out = hubs[:-1] if number % 2 and may_turn_short else hubs
        day, step = [], number // 2 * case.settings.horizon.whole_steps(15)
        for way in (out, out[::-1]):
            for origin, to in pairwise(way):
                day.append(Activity("run", origin, step, step := case.run(case.line.legs[origin, to], step).end, to))
            day.append(Activity("turn", way[-1], step, step := step + case.turn_steps))
        duties.append(Duty(hubs[0], tuple(day)))
    return Plan({}, tuple(duties))


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="session")
def shuttle():
    return shuttle_plan


@pytest.fixture(scope="session")
def tiny():
    """A case with its optimal plan, which builds a post, charges at every hub and turns a unit short."""
    return read_case(CASES / "tiny-2"), read_plan(CASES / "tiny-2" / "optimal-plan.json")


@pytest.fixture(scope="session")
def network():
    """Three lines and a garage, run by pairs of units."""
    case = town()
    return case.with_settings({"operations.keep_timetable": False}), first_fit(case, {"Garage": 2, "Station": 1}, 2)


@pytest.fixture(scope="session")
def buses():
    """The same timetable, kept, with no demand and no coordinates."""
    case = town(riders=False, located=False)
    return case, first_fit(case, {"Garage": 1, "Station": 1})


@pytest.fixture(scope="session")
def solved():
    return lambda name: (read_case(CASES / name), read_plan(CASES / name / "optimal-plan.json"))
