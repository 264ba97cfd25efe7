from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from simulation.small_line import SEVEN, runs, small_case

from podline.analysis.simulation.simulate import mean_of, simulate
from podline.model.case import Case
from podline.model.demand import Demand, Flow
from podline.model.line import Line, Stop
from podline.model.settings import parse_settings

STOPS, PERIODS = 12, 32
PAIRS = list(combinations(range(STOPS), 2))


def case_of_days(busyness, seed):
    """A case made as an import makes it, from generated days of about 1,560 riders; and the riders of each day."""
    random = np.random.default_rng(seed)
    rates = np.multiply.outer(busyness, np.full((len(PAIRS), PERIODS), 1560 / len(PAIRS) / PERIODS))
    journeys = random.poisson(rates)
    rides = np.array([[origin <= segment < to for origin, to in PAIRS] for segment in range(STOPS - 1)])
    loads = rides @ journeys
    mean, deviation = loads.mean(axis=0), (np.quantile(loads, 0.9, axis=0) - loads.mean(axis=0)).clip(0)
    demand = tuple(
        Demand("up", segment + 1, 30 * at, 30 * at + 30, mean[segment, at], deviation[segment, at])
        for segment, at in np.ndindex(mean.shape)
    )
    flows = tuple(
        Flow("up", PAIRS[pair][0] + 1, PAIRS[pair][1] + 1, 30 * at, 30 * at + 30, passengers)
        for (pair, at), passengers in np.ndenumerate(journeys.mean(axis=0))
    )
    stops = tuple(Stop("up", seq, str(seq), 1, 0.1, {1: "A", STOPS: "B"}.get(seq)) for seq in range(1, STOPS + 1))
    tables = {
        "horizon": {"start": "00:00", "end": "16:00", "step_minutes": 5},
        "uncertainty": {"steps_per_segment": 96, "segments_per_step": STOPS},
    }
    return Case(parse_settings(tables), Line(stops), demand, flows), journeys.sum(axis=(1, 2))


def riders_inside(case):
    return np.array([day.riders for day in simulate(case, runs(), days=50).inside])


@pytest.mark.parametrize("seed", range(3))
def test_days_inside_resemble_five_days_that_differ_by_chance_alone(seed):
    case, seen = case_of_days(np.ones(5), seed)
    simulated = riders_inside(case)
    assert simulated.mean() == pytest.approx(seen.mean(), rel=0.015)
    assert simulated.std() == pytest.approx(np.sqrt(seen.mean()), rel=0.4)


def test_days_that_differ_by_more_than_chance_give_a_wider_spread_about_the_same_mean():
    case, seen = case_of_days(np.linspace(0.7, 1.3, 20), seed=0)
    simulated = riders_inside(case)
    assert simulated.mean() == pytest.approx(seen.mean(), rel=0.04)
    assert 2 * np.sqrt(seen.mean()) < simulated.std() < seen.std()


def test_extra_riders_make_the_journeys_of_the_case_however_uneven_the_deviation():
    # Once to twice 300 more on one of two segments is, on average, 225 more journeys over both.
    case = small_case((1, 3, 0, 60, 600))
    case = replace(case, demand=(case.demand[0], case.demand[1]._replace(deviation=0)))
    assert mean_of(simulate(case, runs(), days=30).beyond).riders == pytest.approx(825, rel=0.03)


def test_a_deviation_where_nobody_usually_rides_still_brings_riders():
    case = replace(small_case(), demand=(Demand("up", 2, SEVEN, SEVEN + 60, 0, 200),))
    assert mean_of(simulate(case, runs(), days=30).beyond).riders == pytest.approx(300, rel=0.08)
