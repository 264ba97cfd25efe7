"""The search for the break-even price, with a solver that picks the best of a few plans."""

from dataclasses import replace

import pytest
from simulation.small_line import runs, small_case

from podline.model.cost import plan_cost
from podline.studies.break_even import TRIED, BreakEvenSearch
from podline.studies.buses import Bus, retimed_case

CASE = small_case((1, 3, 0, 60, 40), costs={"per_vehicle_minute": 0.4, "spare_percent": 10}, weights={"waiting": 0.3})
MENU = [runs(*(("AMB", start) for start in range(62, 0, -headway))) for headway in (1, 2, 3, 4, 5, 6, 8, 10, 15, 20)]


def best_on_the_menu(case):
    return min(MENU, key=lambda plan: plan_cost(case, plan).total)


def least_total(case):
    return plan_cost(case, best_on_the_menu(case)).total


class MenuPool:
    def __init__(self, bus):
        self.plans = {"units": best_on_the_menu(CASE), "buses": best_on_the_menu(retimed_case(CASE, bus))}

    def solve_aside(self, jobs, effort):
        return {name: best_on_the_menu(case) for name, case in jobs.items()}


def test_at_each_price_found_the_best_units_and_the_best_buses_cost_the_same():
    bus = Bus()
    pool = MenuPool(bus)
    found = BreakEvenSearch(pool, CASE, "units", {"buses": bus}).run()
    assert tuple(each.assumptions for each in found) == TRIED
    for each in found:
        wage, time = each.assumptions
        riders = {"weights.waiting": 0.3 * time, "weights.unserved": 1.5 * time}
        units = CASE.with_settings(riders | {"costs.per_vehicle_minute": 0.4 * wage, "costs.per_unit": each.price})
        buses = retimed_case(units, replace(bus, crew_cost=0.42 * wage))
        assert least_total(units) == pytest.approx(least_total(buses))
    assert found[0].fleet < pool.plans["units"].fleet, "repricing alone would have found this price"


def test_there_is_no_price_where_even_free_units_lose():
    bus = Bus(price=0, running_cost=0, crew_cost=0)
    assert {each.price for each in BreakEvenSearch(MenuPool(bus), CASE, "units", {"buses": bus}).run()} == {None}
