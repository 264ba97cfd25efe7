from itertools import combinations

import numpy as np
import pytest

from podline.analysis.simulation.courses import courses_of
from podline.analysis.simulation.journey_flows import estimate_flows
from podline.analysis.simulation.random_days import raised_beyond, swings_inside
from podline.model.case import Case
from podline.model.demand import Demand
from podline.model.line import DIRECTIONS, Line, Stop
from podline.model.settings import parse_settings


def line_case(minutes=2.0, step_minutes=1, budgets=(0, 0)):
    """Six stops up and four down, for two hours, with a deviation everywhere."""

    def stops(direction, count, ends):
        hubs = {1: ends[0], count: ends[1]}
        return tuple(Stop(direction, seq, str(seq), 1, minutes, hubs.get(seq)) for seq in range(1, count + 1))

    line = Line(stops("up", 6, "AB"), stops("down", 4, "BA"))
    tables = {
        "horizon": {"start": "00:00", "end": "02:00", "step_minutes": step_minutes},
        "uncertainty": {"steps_per_segment": budgets[0], "segments_per_step": budgets[1]},
    }
    demand = tuple(Demand(stop.direction, stop.seq, 0, 120, 50, 10) for stop in line.segments)
    return Case(parse_settings(tables), line, demand)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("minutes", "step_minutes"), [(2, 1), (1.37, 1), (0.4, 5), (0, 1), (70, 2)])
def test_estimated_flows_carry_each_segments_load(direction, minutes, step_minutes):
    case, random = line_case(minutes, step_minutes), np.random.default_rng(1)
    loads = random.exponential(5, (8, case.steps)) * (random.random((8, case.steps)) < 0.7)
    course = courses_of(case)["", direction]
    flows = estimate_flows(case, course, loads)
    assert (flows.end > flows.start).all()
    for segment, load in enumerate(loads[course.rows]):
        riding = (flows.origin <= segment) & (segment < flows.destination)
        assert flows.passengers[riding].sum() == pytest.approx(load.sum())
        if minutes == 2:
            entering = (flows.start + 2 * (segment - flows.origin))[riding].astype(int)
            np.testing.assert_allclose(np.bincount(entering, flows.passengers[riding], 120), load, atol=1e-6)


def test_equal_flows_between_all_stops_are_recovered():
    loads = np.zeros((8, 120))
    for origin, destination in combinations(range(6), 2):
        for segment in range(origin, destination):
            loads[segment, 30 + 2 * segment] += 3
    flows = estimate_flows(line_case(), courses_of(line_case())["", "up"], loads)
    assert sorted(zip(flows.origin, flows.destination, strict=True)) == list(combinations(range(6), 2))
    np.testing.assert_allclose(flows.passengers, 3)


@pytest.mark.parametrize("budgets", [(0, 0), (0, 3), (7, 0), (1, 1), (40, 2), (40, 8), (500, 500)])
def test_days_inside_keep_both_budgets_and_days_beyond_do_not(budgets):
    case = line_case(budgets=budgets)
    courses = courses_of(case)
    for seed in range(10):
        swings = swings_inside(case, courses, np.random.default_rng(seed))
        assert swings.any() == (min(budgets) > 0)
        for raised in (swings.clip(0), -swings.clip(max=0)):
            assert raised.max() <= 1
            assert raised.sum(axis=1).max() <= budgets[0] + 1e-9
            assert raised.sum(axis=0).max() <= budgets[1] + 1e-9
        assert raised_beyond(case, courses, np.random.default_rng(seed)).min() > 1
