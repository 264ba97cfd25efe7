import re
from dataclasses import replace

import pytest

from podline.model.demand import Demand, Flow, Headway
from podline.model.plan import Activity, Duty, Plan
from podline.report.findings import examine
from podline.report.text.cautions import cautions_of, long_gaps


@pytest.fixture
def roomy(tiny):
    return tiny[0].with_settings({"horizon.end": "09:00", "unit.battery_kwh": 100})


def cautions(case, plan):
    return {caution.title: caution.text for caution in cautions_of(examine(case, plan))}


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


def first_leg_gaps(case, departures):
    findings = examine(case, Plan({}, tuple(tour(start, "AM") for start in departures)))
    return [(gap.start - 420, gap.end - 420) for gap in long_gaps(findings) if gap.leg == case.legs[0]]


@pytest.mark.parametrize(
    ("demand", "departures", "gaps"),
    [
        ((420, 540, 120), [0, 29, 58, 87, 110], []),
        ((420, 540, 120), [0, 30, 50, 75, 100], [(0, 30)]),
        ((420, 540, 120), [35, 60, 80], [(81, 120), (0, 35)]),
        pytest.param((480, 490, 10), [0, 70], [(0, 70)], id="between two trips it counts though nobody comes"),
        pytest.param((480, 490, 10), [70], [], id="before the first it counts from when they come"),
        pytest.param((420, 540, 0.5), [], [], id="less than one passenger"),
    ],
)
def test_long_gaps(roomy, demand, departures, gaps):
    assert first_leg_gaps(replace(roomy, demand=(Demand("up", 1, *demand),)), departures) == gaps


def test_a_gap_that_the_headways_allow_is_no_fault(roomy):
    case = replace(roomy, demand=())
    findings = examine(case, Plan({}, (tour(0), tour(40), tour(100))))
    assert {gap.minutes for gap in long_gaps(findings)} == {40, 60}
    allowed = replace(findings, case=replace(case, headways=(Headway(420, 480, 40),)))
    assert {gap.minutes for gap in long_gaps(allowed)} == {60}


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
    assert (
        "M and B (up), riders come from 07:00, but the first trip is 48 minutes later" in found["Long gaps in service"]
    )
    found = cautions(replace(roomy, demand=()), Plan({}, (tour(5), tour(95))))
    assert "90 minutes, at A (up), from 07:05 to 08:35" in found["Long gaps in service"]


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


def test_an_empty_charge_that_dodges_a_long_turn(roomy):
    day = (Activity("run", "A", 0, 3, "M"), Activity("charge", "M", 3, 5), Activity("run", "M", 5, 8, "A"))
    case, plan = replace(roomy, demand=()), Plan({"M": 1}, (Duty("A", day),))
    (caution,) = cautions_of(examine(case.with_settings({"operations.turn_minutes": 10}), plan))
    assert caution.title == "Charges of 0 kWh"
    assert "reverses in 2 minutes where a turn takes 10" in caution.text
    assert "min_charge_minutes to 10" in caution.remedy
    assert "stands in for a turn or a wait" in cautions(case, plan)["Charges of 0 kWh"]


def test_coarse_steps_are_said_to_hide_waiting(roomy):
    case = with_riders(roomy.with_settings({"horizon.step_minutes": 10}), 3)
    runs = (Activity("run", "A", 0, 1, "M"), Activity("run", "M", 1, 2, "B"), Activity("turn", "B", 2, 3))
    back = (Activity("run", "B", 3, 4, "M"), Activity("run", "M", 4, 5, "A"))
    text = cautions(case, Plan({}, (Duty("A", runs + back),)))["The steps are coarse"]
    assert "lengthen running times by 233.3\u00a0% and hide about 5 minutes of each rider's wait" in text


def test_trips_that_a_kept_timetable_does_not_have(buses):
    case, plan = buses[0].with_settings({"costs.per_vehicle_minute": 0}), buses[1]
    assert cautions(case, plan) == {}
    assert "adds 2 trips" in cautions(replace(case, departures=case.departures[2:]), plan)["Trips beyond the timetable"]


def test_keys_stand_only_in_the_remedy(roomy):
    case = with_riders(roomy.with_settings({"hubs.A.power_kw": 0.5}), 12, end=440)
    found = cautions_of(examine(case, Plan({}, (tour(45), tour(45, "AM"), tour(50)))))
    assert len(found) >= 4
    for caution in found:
        assert not re.search(r"[a-z][._][a-z]", caution.title + " " + caution.text)
        assert re.search(r"[a-z][._][a-z]", caution.remedy)


def test_the_crew_that_many_empty_runs_would_need(network):
    case, plan = network
    empty = (each for duty in plan.units for each in duty.activities if each.kind == "deadhead")
    minutes = sum(end - start for *_, start, end in {(run.hub, run.to, run.start, run.end) for run in empty})
    assert f"add {0.4 * minutes:.1f}\u00a0EUR" in cautions(case, plan)["Empty runs have no crew"]
    assert cautions(case.with_settings({"costs.per_vehicle_minute": 0}), plan) == {}
