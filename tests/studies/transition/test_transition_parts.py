"""The arithmetic of a transition study, on plans that were made by hand."""

import random
from dataclasses import replace

import pytest
from small_trips import TRIPS, plan_of_blocks, small_trip_case, small_trip_plan

import podline
from podline.analysis.trips.investment import fleet_of
from podline.model.line import Link
from podline.studies.transition import phases, scenarios
from podline.studies.transition.further_days import ServiceDay, on_what_is_bought, posts_in_all, service_days
from podline.studies.transition.hard_day import Strain, strains
from podline.studies.transition.ownership import ownership, with_cost_of_ownership
from podline.studies.trip_pool import TripRun

ASSUMED = {
    "about.days_per_year": 200,
    "transition": {
        "life_years": 3,
        "discount_percent": 100,
        "battery_life_years": 2,
        "battery_per_kwh": 10,
        "litres_per_100_km": 50,
        "co2_kg_per_litre": 2,
        "co2_kg_per_kwh": 0.5,
    },
}


def owned(changes=None):
    case = scenarios.study_case(small_trip_case(ASSUMED).with_settings(changes or {}))
    run = TripRun("run", {}, case, small_trip_plan())
    return ownership(case, run, [ServiceDay("day", case, {"run": run})])


def test_the_cost_of_ownership_is_what_was_worked_out_by_hand():
    fleet = owned()
    assert fleet.investment == (300_000, 200_000, 20_000, 10_000)
    a_day = {"drivers": 145.5, "upkeep": 32.5, "fuel": 45, "electricity": 16, "demand_charge": 35, "road_charges": 2}
    assert fleet.year.costs == pytest.approx({kind: 200 * cost for kind, cost in a_day.items()})
    assert (fleet.year.litres, fleet.year.kwh, fleet.year.co2_tonnes) == pytest.approx((6000, 18_000, 21))
    # Years count a half, a quarter and an eighth. The bus and its spare get a battery of 100 kWh after the second.
    assert fleet.by_year == pytest.approx([530_000, 557_600, 571_900, 578_800])
    assert fleet.total == pytest.approx(578_800)
    assert fleet.fuel_price == pytest.approx(1.5)


def test_the_cost_of_a_day_in_the_study_is_the_cost_of_ownership_spread_over_the_days():
    without_spares = {"costs.spare_percent": 0}
    case = small_trip_case(ASSUMED | without_spares)
    case = with_cost_of_ownership(case, service_days(case, []))
    days = 200 * (1 / 2 + 1 / 4 + 1 / 8)
    assert podline.check(case, small_trip_plan()).cost * days == pytest.approx(owned(without_spares).total, rel=1e-5)


def test_no_battery_is_bought_for_after_the_end_of_the_life():
    assert list(owned({"transition.life_years": 4}).assumed.battery_years) == [2]


def test_at_the_break_even_price_of_fuel_both_fleets_cost_the_same():
    other = owned({"types.battery.per_unit": 210_000})
    price = owned().fuel_price_to_equal(other)
    assert owned({"transition.fuel_per_litre": price}).total == pytest.approx(other.total)


def test_a_hard_day_is_replayed_with_all_the_power_that_there_is():
    # 72 kWh are full and 8 the floor. It uses 7.5 and 45, gains 20, and uses 52.5 and 7.5; the night could give 140.
    case = small_trip_case({"hard_day": {"energy_factor": 1.25, "battery_factor": 0.8}})
    assert strains(case, small_trip_plan()) == (Strain(1, "battery", pytest.approx(28.5), 500, 1, 0),)
    [slow] = strains(case.with_settings({"hubs.G.power_kw": 30}), small_trip_plan())
    assert slow.unfilled_kwh == pytest.approx(72 + 20.5 - 70)
    usual = small_trip_case({"hard_day": {"energy_factor": 1, "battery_factor": 1}})
    assert strains(usual, small_trip_plan()) == (Strain(1, "battery", 0, None, 0, 0),)


def test_a_part_of_a_fleet_has_the_size_asked_for_and_lies_within_it():
    draw = random.Random(0)
    for _ in range(300):
        fleet = {name: draw.randint(0, 9) for name in "abc"} | {"d": 1}
        size = draw.randint(1, sum(fleet.values()))
        part = phases.part_of(fleet, size)
        assert sum(part.values()) == size
        assert all(abs(part[name] - count * size / sum(fleet.values())) < 1 for name, count in fleet.items())


def test_phases_that_round_to_the_same_fleet_are_one():
    assert phases.phase_sizes([50, 25, 100], 42) == [21, 11]
    assert phases.phase_sizes([25, 50, 100], 2) == [1]
    assert phases.phase_sizes([25, 50], 1) == phases.phase_sizes([25, 50], 0) == []


def test_a_plan_thinned_to_a_phase_obeys_that_phase():
    case = podline.generate_trip_case(100)
    last = plan_of_blocks(case, "long_range")
    phase = phases.phase_case(case, {"long_range": 3}, last.posts)
    plan = phases.thinned(phase, last, {"long_range": 3})
    assert podline.check(phase, plan).violations == ()
    assert fleet_of(plan) == {"long_range": 3, "diesel": last.fleet - 3}


def test_diesel_may_run_trips_that_are_kept_for_batteries():
    case = replace(small_trip_case({"types.diesel.max_units": 0}), trips=(replace(TRIPS[0], types=("battery",)),))
    on_diesel = scenarios.on_diesel(case, keep_blocks=True)
    assert podline.check(on_diesel, plan_of_blocks(case, "diesel")).ok


def test_a_case_without_diesel_gets_the_default_bus_and_one_without_batteries_is_refused():
    case = podline.generate_trip_case(10)
    types = {name: bus for name, bus in case.settings.types.items() if bus.has_battery}
    only_batteries = replace(case, settings=case.settings.model_copy(update={"types": types}))
    assert scenarios.study_case(only_batteries).settings.types == case.settings.types
    with pytest.raises(podline.InputError, match="needs a type of bus with battery_kwh"):
        scenarios.study_case(case.with_settings({"types.*.max_units": 0}))


def saturday():
    """Its import has named the terminus B after another of its stops, 100 m away."""
    trips = (replace(TRIPS[0], destination="B2"),)
    settings = small_trip_case({"about.days_per_year": 52, "costs.per_kwh": 9}).settings
    settings = settings.model_copy(update={"hubs": {"G": settings.hubs["G"]}})
    links = (Link("G", "A", 1, 1), Link("G", "B2", 1, 1))
    return podline.TripCase(settings, trips, links, places={"A": (50.0, 8.01), "B2": (50.0009, 8.0)})


def test_a_further_day_gets_the_buses_and_posts_that_were_bought():
    base = TripRun("run", {}, replace(small_trip_case(), places={"B": (50.0, 8.0)}), small_trip_plan())
    day = on_what_is_bought(saturday(), base, may_buy=False)
    assert [(bus.min_units, bus.max_units) for bus in day.settings.types.values()] == [(1, 1), (1, 1)]
    assert {name: (hub.posts, hub.max_posts) for name, hub in day.settings.hubs.items()} == {"G": (1, 0), "B2": (1, 0)}
    assert day.settings.costs.per_kwh == 9
    buying = on_what_is_bought(saturday(), base, may_buy=True)
    assert (buying.hubs["G"].max_posts, buying.hubs["B2"].per_site) == (1, 0)
    further = [TripRun("day", {}, buying, podline.Plan({"G": 1}, (), format=2))] * 2
    assert posts_in_all(base, further) == {"B": 1, "G": 1}


def test_days_that_do_not_fit_together_are_refused():
    with pytest.raises(podline.InputError, match=r"417 days a year .* set about.days_per_year"):
        service_days(small_trip_case(), [saturday()])
    elsewhere = small_trip_case({"about.days_per_year": 200, "hubs.G.depot": False, "hubs.B.depot": True})
    with pytest.raises(podline.InputError, match="no hub that is a depot of the main day"):
        service_days(elsewhere, [saturday()])
