from dataclasses import replace

import pytest

from podline.analysis.simulation.courses import courses_of
from podline.analysis.simulation.journey_flows import nominal_flows
from podline.analysis.simulation.simulate import simulate_timetable
from podline.formats.case_folder import read_case
from podline.model.demand import Departure
from podline.model.line import DIRECTIONS

pytestmark = pytest.mark.reference


@pytest.mark.parametrize("name", ["salvador-1522", "chongqing-278", "paper-day"])
def test_estimated_riders_carry_the_real_loads_and_wait_half_an_even_headway(reference, name):
    case = read_case(reference / "cases" / name)
    flows = nominal_flows(case, courses_of(case)).values()
    ridden = sum(way.passengers @ (way.destination - way.origin) for way in flows)
    assert ridden == pytest.approx(case.grid.nominal.sum())

    horizon = case.settings.horizon
    departures = tuple(
        Departure(direction, stops[0].seq, stops[-1].seq, minute)
        for direction in DIRECTIONS
        for stops in [case.line.stops(direction)]
        for minute in range(horizon.start_minute - 120, horizon.end_minute + 10, 10)
    )
    waits = simulate_timetable(replace(case, departures=departures), bus_capacity=10_000).nominal
    assert waits.mean_wait_minutes == pytest.approx(5, rel=0.1)
    assert (waits.denied_boardings, waits.forced_changes, waits.unserved) == (0, 0, 0)
