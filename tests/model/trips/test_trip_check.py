from dataclasses import asdict, replace

import pytest
from small_trips import (
    TRIPS,
    charge,
    deadhead,
    run,
    small_trip_case,
    small_trip_plan,
    with_activity,
    with_duty,
)

import podline
from podline.model.plan import Duty, Plan, Summary
from podline.model.trips.hub_load import hub_load
from podline.model.trips.trip_check import check_trips

PLAN = small_trip_plan()
BATTERY, DIESEL = PLAN.units


def broken(plan=PLAN, changes=None):
    return [violation.rule for violation in check_trips(small_trip_case(changes), plan).violations]


def test_a_plan_costs_what_was_worked_out_by_hand():
    audit = podline.check(small_trip_case(), PLAN)
    assert audit.violations == ()
    assert asdict(audit.costs) == pytest.approx(
        {
            "buses": 100 + 50,
            "spares": 15,
            "posts": 20,
            "sites": 10,
            # 20 kWh within one quarter hour are a mean of 80 kW.
            "demand_charge": 0.25 * 80 + 0.5 * 30,
            "distance": 0.25 * 70 + 60,
            "drivers": 0.5 * (576 - 405 + 560 - 440),
            "charges": 2,
            # The night's charge has an hour before midnight, where the tariff begins anew.
            "energy": 20 * 0.3 + 30 * 0.2 + 40 * 0.1,
        }
    )
    assert audit.cost == pytest.approx(471)
    assert audit.duties[0].kwh_after == pytest.approx([84, 48, 68, 26, 20, 90])
    assert audit.loads["B"].highest_kw == pytest.approx(120)
    assert audit.loads["G"].on_posts[[1379, 1380, 79, 80]].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("rules", "plan"),
    [
        (["coverage"], replace(PLAN, units=(BATTERY,))),
        (["coverage"], replace(PLAN, units=(BATTERY, DIESEL, DIESEL))),
        (["trip"], with_activity(PLAN, 1, 1, start=419)),
        (["trip", "coverage"], with_activity(PLAN, 2, 1, trip="t9")),
        (["type"], replace(PLAN, units=(BATTERY, DIESEL, Duty("G", type="steam")))),
        (["type"], replace(PLAN, units=(BATTERY, DIESEL, Duty("G")))),
        (["depot"], replace(PLAN, units=(BATTERY, DIESEL, Duty("A", type="diesel")))),
        (["depot"], with_activity(PLAN, 2, 2)),
        (["place"], with_activity(PLAN, 2, 0)),
        (["order"], with_activity(PLAN, 2, 0, start=441, end=451)),
        (["duration"], with_activity(PLAN, 2, 0, start=441)),
        (["link"], with_activity(PLAN, 2, 0, deadhead("G", "G", 0, 1), DIESEL.activities[0])),
        (["layover"], with_activity(PLAN, 1, 4, start=565, end=575)),
        (["energy"], with_activity(PLAN, 1, 5, kwh=70.01)),
        (["energy"], with_activity(with_activity(PLAN, 1, 2, kwh=9.9), 1, 5, kwh=80.1)),
        (["night"], with_activity(PLAN, 1, 5, kwh=69.99)),
        (["night"], with_activity(PLAN, 1, 5, end=405 + 1441)),
        (["power"], with_activity(PLAN, 1, 5, end=1380 + 69)),
        (["power"], with_activity(PLAN, 1, 2, end=491)),
        (["power"], with_activity(PLAN, 1, 5, charge("G", 600, 610, -1), charge("G", 1380, 1520, 71))),
        (["charge time"], with_activity(PLAN, 1, 2, BATTERY.activities[2], charge("B", 492, 497, 0))),
        (["charge time"], with_activity(PLAN, 1, 5, charge("G", 600, 600, 0), BATTERY.activities[5])),
        (["fuel"], with_activity(PLAN, 2, 0, charge("G", 400, 410, 0), DIESEL.activities[0])),
        (["kind"], with_activity(PLAN, 2, 0, replace(charge("G", 400, 410, 0), kind="turn"), DIESEL.activities[0])),
        (["occupancy"], replace(PLAN, posts={})),
        (["posts"], replace(PLAN, posts={"B": 2})),
        (["posts"], replace(PLAN, posts={"B": 1, "Nowhere": 1})),
        (["next"], with_duty(PLAN, 1, next=3)),
        (["next", "next"], with_duty(with_duty(PLAN, 1, next=2), 2, next=1)),
        (["next"], replace(PLAN, units=(BATTERY, replace(DIESEL, next=3), Duty("G", type="diesel")))),
        (["next"], replace(PLAN, units=(BATTERY, replace(DIESEL, next=3), Duty("G", type="diesel", next=2)))),
        (["summary"], replace(PLAN, summary=Summary(470, 471, 0))),
        (["summary"], replace(PLAN, summary=Summary(471, 472, 0))),
        (["summary"], replace(PLAN, summary=Summary(471, 471, 472))),
    ],
)
def test_each_fault_of_a_plan_is_reported_once(rules, plan):
    assert broken(plan) == rules


@pytest.mark.parametrize(
    ("rules", "changes"),
    [
        ([], {"hubs.B.grid_kw": 120, "types.diesel.min_units": 1, "types.*.max_units": 1}),
        (["grid"], {"hubs.B.grid_kw": 119.9}),
        (["fleet"], {"types.diesel.min_units": 2}),
        (["fleet"], {"types.diesel.max_units": 0}),
        (["layover"], {"operations.layover_minutes": 6.1}),
        (["charge time"], {"operations.min_charge_minutes": 10.5}),
        (["power"], {"operations.plug_minutes": 1.5}),
        ([], {"hubs.B.curve": [[68, 10]]}),
        (["power"], {"hubs.B.curve": [[67, 119]]}),
        (["power"], {"hubs.B.curve": [[10, 119], [49, 300]]}),
        ([], {"hubs.B.curve": [[10, 50], [48, 300]]}),
    ],
)
def test_each_limit_of_a_case_holds_exactly(rules, changes):
    assert broken(PLAN, changes) == rules


def test_a_trip_takes_only_the_types_that_it_allows():
    case = small_trip_case()
    case = replace(case, trips=(replace(TRIPS[0], types=("diesel",)), *TRIPS[1:]))
    assert [str(fault) for fault in check_trips(case, PLAN).violations] == [
        "unit 1 at 07:00: trip t1 is for diesel, not for battery"
    ]


def test_a_night_may_run_long_if_the_bus_takes_a_later_duty_next():
    late = Duty("G", (charge("G", 600, 610, 0),), "battery", next=1)
    plan = with_activity(replace(PLAN, units=(replace(BATTERY, next=3), DIESEL, late)), 1, 5, end=600 + 1440)
    assert broken(plan) == []
    assert broken(with_activity(plan, 1, 5, end=601 + 1440)) == ["occupancy", "night"]


def test_a_driver_is_not_paid_while_the_bus_is_at_home():
    away = (deadhead("G", "A", 100, 110), deadhead("A", "G", 115, 125), *DIESEL.activities)
    assert check_trips(small_trip_case(), with_duty(PLAN, 2, activities=away)).duties[1].paid_minutes == 25 + 120


def test_kept_blocks_stay_on_one_bus_with_nothing_between():
    def diesel_plan(*days):
        return Plan({}, tuple(Duty("G", day, "diesel") for day in days), format=2)

    first, _, second = map(run, TRIPS)
    cut = diesel_plan(
        (deadhead("G", "A", 405, 415), first, deadhead("B", "G", 490, 530)),
        (deadhead("G", "B", 460, 500), second, deadhead("A", "G", 566, 576)),
        DIESEL.activities,
    )
    kept = {"operations.keep_blocks": True}
    assert (broken(cut), broken(cut, kept), broken(PLAN, kept)) == ([], ["block"], [])

    between = replace(TRIPS[1], origin="B", destination="B", start=486, end=500)
    case = replace(small_trip_case(kept), trips=(TRIPS[0], between, TRIPS[2]))
    mixed = diesel_plan((deadhead("G", "A", 405, 415), first, run(between), second, deadhead("A", "G", 566, 576)))
    assert [fault.rule for fault in check_trips(case, mixed).violations] == ["block"]


def test_a_charge_of_more_than_a_day_holds_two_posts_for_a_while():
    audit = check_trips(small_trip_case(), with_activity(PLAN, 1, 5, start=-60, end=1440 - 20))
    load = hub_load([draw for draw in audit.duties[0].draws if draw.hub == "G"])
    assert load.on_posts[[0, 1379, 1380, 1419, 1420]].tolist() == [1, 1, 2, 2, 1]
    assert load.kwh == pytest.approx(70)


def test_a_plan_of_the_other_kind_of_case_is_refused_in_a_sentence():
    with pytest.raises(podline.InputError, match="this is a case of trips"):
        podline.check(small_trip_case(), Plan({}, (Duty("G"),)))
    with pytest.raises(podline.InputError, match="this is a case of lines"):
        podline.check(podline.generate_case(4, 1), PLAN)
