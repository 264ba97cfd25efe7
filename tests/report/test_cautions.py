from dataclasses import replace

import numpy as np
import pytest

from podline.model.demand import Demand, Flow
from podline.model.plan import Activity, Duty, Plan
from podline.report.cautions import Gap, cautions_of, long_gaps
from podline.report.findings import examine


@pytest.fixture
def roomy(tiny):
    return tiny[0].with_settings({"horizon.end": "09:00", "unit.battery_kwh": 100})


def cautions(case, plan):
    return dict(cautions_of(examine(case, plan)))


def with_riders(case, passengers, end=421):
    """They come from 07:00 on, and ride all the way up."""
    demand = tuple(Demand("up", seq, 420, end, passengers) for seq in (1, 2))
    return replace(case, demand=demand, flows=(Flow("up", 1, 3, 420, end, passengers),))


def tour(start, hubs="AMB"):
    day = []
    for way in (hubs, hubs[::-1]):
        for position, to in enumerate(way[1:]):
            day.append(Activity("run", way[position], start, start := start + 3, to))
        day.append(Activity("turn", way[-1], start, start := start + 1))
    return Duty("A", tuple(day))


@pytest.mark.parametrize(
    ("demand", "departures", "gaps"),
    [
        ((420, 540, 120), [0, 29, 58, 87, 116], []),
        ((420, 540, 120), [0, 30, 50, 75, 100], [Gap(0, 0, 30, 29)]),
        ((420, 540, 120), [35, 60, 80], [Gap(0, 80, 120, 39), Gap(0, 0, 35, 35)]),
        pytest.param((480, 490, 10), [0, 70], [], id="nobody comes for most of it"),
        pytest.param((420, 540, 0.5), [], [], id="less than one passenger"),
    ],
)
def test_long_gaps(roomy, demand, departures, gaps):
    case = replace(roomy, demand=(Demand("up", 1, *demand),))
    leaving = np.zeros((4, case.steps), dtype=int)
    leaving[0, departures] = 1
    assert long_gaps(case, leaving) == gaps


def test_those_who_catch_a_departure_open_no_gap(roomy):
    case = replace(roomy, demand=(Demand("up", 1, 420, 421, 5), Demand("up", 1, 480, 490, 5)))
    leaving = np.zeros((4, case.steps), dtype=int)
    leaving[0, [0, 70]] = 1
    assert long_gaps(case, leaving) == []


def test_a_plan_that_serves_everyone_gets_no_warning(roomy):
    assert cautions(with_riders(roomy, 3), Plan({}, (tour(1),))) == {}


def test_riders_left_behind(roomy):
    found = cautions(with_riders(roomy, 6), Plan({}, (tour(1),)))
    assert "2 of 6 riders (33.3\u00a0%)" in found["Riders are left unserved"]
    assert "2 times" in found["Full vehicles pass riders by"]


def test_riders_put_off(roomy):
    found = cautions(with_riders(roomy, 6), Plan({}, (tour(1), tour(1, "AM"), tour(5))))
    assert "Riders are left unserved" not in found
    assert "2 times" in found["Riders have to change vehicles"]


def test_a_long_gap_is_named(roomy):
    found = cautions(with_riders(roomy, 3, end=440), Plan({}, (tour(45),)))
    assert "48 minutes, at up-2 (up) from 07:00 to 07:48" in found["Long gaps in service"]


def test_riders_unserved_only_in_the_worst_case(roomy):
    case = replace(roomy, demand=(Demand("up", 1, 420, 421, 3, 4),))
    assert "3 segment-passengers" in cautions(case, Plan({}, (tour(1),)))["Riders are left unserved in the worst case"]


def test_turning_on_the_spot_is_waiting_in_disguise(roomy):
    turns = (Activity("turn", "M", step, step + 1) for step in (3, 4, 5))
    plan = Plan({}, (Duty("A", (Activity("run", "A", 0, 3, "M"), *turns, Activity("run", "M", 6, 9, "A"))),))
    case = replace(roomy, demand=())
    assert cautions(case, plan) == {}
    (text,) = cautions(case.with_settings({"hubs.M.can_wait": False}), plan).values()
    assert "may not wait at M, but spend 2 minutes" in text


def test_too_few_depot_posts_for_the_night(roomy):
    case = with_riders(roomy.with_settings({"hubs.A.power_kw": 0.5}), 3)
    (text,) = cautions(case, Plan({}, (tour(1), tour(2)))).values()
    assert "At A, 2 units must take 16 kWh; that needs 2 posts, and it has 1." in text


def test_a_changed_case_dates_the_summary(tiny):
    case, plan = tiny
    assert "The plan's summary is out of date" not in cautions(case, plan)
    assert "The plan's summary is out of date" in cautions(case.with_settings({"costs.per_unit": 41}), plan)
