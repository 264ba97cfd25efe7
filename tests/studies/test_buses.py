from dataclasses import replace

import pytest
from simulation.small_line import SEVEN, small_case

from podline.model.case import Case
from podline.model.demand import Departure, Headway
from podline.model.errors import InputError
from podline.model.line import Line
from podline.studies.buses import Bus, bus_service, retimed_case


def timetable(*minutes, **settings):
    departures = tuple(Departure("up", 1, 3, SEVEN + minute) for minute in minutes)
    return small_case((1, 3, 0, 60, 30), departures=departures, **settings)


def test_the_buses_run_todays_trips_and_nothing_asks_for_more():
    case = timetable(10, 20, costs={"per_vehicle_minute": 0.4}, fleet={"max_units": 1})
    case = replace(case, headways=(Headway(SEVEN, SEVEN + 60, 5),))
    buses, notes = bus_service(
        case, Bus(capacity=70, battery_kwh=300, kwh_per_km=2, price=9, running_cost=0.3, capital_days=7, crew_cost=0.5)
    )
    unit, costs = buses.settings.unit, buses.settings.costs
    assert (buses.departures, notes) == (case.departures, ())
    assert buses.settings.operations.keep_timetable
    assert (buses.demand, buses.headways, buses.settings.fleet.max_units) == ((), (), None)
    assert (unit.capacity, unit.battery_kwh, unit.max_coupled) == (70, 300, 1)
    assert (costs.per_unit, costs.per_running_minute, costs.per_vehicle_minute) == (9, 0.3, 0.5)
    assert costs.capital_days == 7


def test_a_bus_does_not_get_by_on_the_energy_stated_for_a_unit():
    case = timetable(10)
    line = Line(tuple(replace(stop, kwh_to_next=0.1) for stop in case.line.up), case.line.down)
    buses = bus_service(replace(case, line=line), Bus(kwh_per_km=2)).case
    assert buses.run(buses.legs[0], 0).kwh == 2


def test_buses_that_leave_in_one_step_each_pay_a_driver():
    case = timetable(10, 10.5, costs={"per_vehicle_minute": 0.4, "per_running_minute": 0.1})
    settings = bus_service(case, Bus()).case.settings
    assert settings.unit.max_coupled == 2
    assert (settings.costs.per_running_minute, settings.costs.per_vehicle_minute) == pytest.approx((0.2 + 0.42, 0))


def test_trips_that_do_not_fit_the_day_are_left_out_and_counted():
    # With no depot at B, a bus needs 4 minutes to get there, 1 to turn and 4 to get home by 09:00.
    buses, notes = bus_service(timetable(-5, 0, 111, 112, 130, hubs={"B": {"depot": False}}), Bus())
    assert [trip.minute - SEVEN for trip in buses.departures] == [0, 111]
    assert "3 of today's 5 trips" in notes[0]


def test_a_trip_from_a_plain_stop_starts_at_the_hub_before_and_keeps_its_times():
    case = small_case()
    line = Line(
        *(tuple(replace(s, hub=None) if s.hub == "M" else s for s in way) for way in (case.line.up, case.line.down))
    )
    departures = (Departure("up", 2, 3, SEVEN + 10), Departure("down", 1, 2, SEVEN + 20))
    buses, notes = bus_service(Case(case.settings, line, (), (), departures), Bus())
    assert buses.departures == (Departure("up", 1, 3, SEVEN + 8), Departure("down", 1, 3, SEVEN + 20))
    assert "2 start or end between hubs" in notes[0]


def test_new_posts_get_the_power_of_a_bus_at_the_same_price_for_a_kw():
    hubs = {"A": {"posts": 0, "power_kw": 50, "per_post": 10}, "B": {"power_kw": 50}, "M": {"power_kw": 300}}
    stations = bus_service(timetable(10, 11, hubs=hubs), Bus(charger_kw=150)).case.stations
    assert (stations["A"].power_kw, stations["A"].per_post) == (150, 30)
    assert stations["A"].max_posts >= 2
    assert (stations["B"].power_kw, stations["B"].posts, stations["M"].power_kw) == (50, 2, 300)


@pytest.mark.parametrize("figures", [{"battery_kwh": 0}, {"price": -1}, {"kwh_per_km": float("nan")}])
def test_a_bus_that_cannot_be_is_refused(figures):
    with pytest.raises(InputError, match=f"bus_{next(iter(figures))} must be"):
        Bus().with_figures("bus", **figures)


@pytest.mark.parametrize("with_buses", [retimed_case, lambda case, bus: bus_service(case, bus).case])
def test_a_bus_keeps_its_crew_and_upkeep_whatever_the_units_have(with_buses):
    for crew, upkeep in ((0, 0.1), (0.0001, 0.1), (0.42, 0.5)):
        case = timetable(10, costs={"per_vehicle_minute": crew, "per_running_minute": upkeep})
        costs = with_buses(case, Bus()).settings.costs
        assert (costs.per_vehicle_minute, costs.per_running_minute) == (0.42, 0.2)


def test_retimed_buses_keep_the_rules_of_service_and_drop_those_of_units():
    settings = {
        "costs": {"per_uncoupling": 2, "per_deadhead_minute": 0.1, "per_ended_trip": 10},
        "unit": {"max_charge_kw": 80},
        "fleet": {"max_units": 3},
        "operations": {"layover_minutes": 4},
    }
    case = replace(timetable(10, **settings), headways=(Headway(SEVEN, SEVEN + 60, 5),))
    buses = retimed_case(case, Bus())
    assert (buses.demand, buses.headways) == (case.demand, case.headways)
    for table in ("weights", "operations", "uncertainty", "night", "horizon"):
        assert getattr(buses.settings, table) == getattr(case.settings, table)
    costs = buses.settings.costs
    assert (costs.per_uncoupling, costs.per_deadhead_minute, costs.per_ended_trip) == (0, 0.42, 10)
    assert (buses.settings.unit.max_coupled, buses.settings.fleet.max_units) == (1, None)
    assert buses.hubs_by_name["M"].power_kw == 600


def test_more_than_one_retimed_bus_may_leave_in_a_step_where_the_riders_need_it():
    settings = retimed_case(small_case((1, 3, 0, 10, 1000)), Bus()).settings
    assert (settings.unit.max_coupled, settings.costs.per_vehicle_minute) == (2, 0)


def test_a_bus_does_not_pay_for_twenty_slow_posts():
    hubs = {"A": {"posts": 0, "power_kw": 7.5, "per_post": 11_000}}
    assert retimed_case(timetable(10, hubs=hubs), Bus()).hubs_by_name["A"].per_post == 120_000


def test_a_midibus_is_priced_in_the_money_of_the_bus():
    assert Bus(price=1e8).midibus().price == 7e7
