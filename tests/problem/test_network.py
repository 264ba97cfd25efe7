"""The priced tables, against the arithmetic that `check` uses."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from small_cases import random_street_case

from podline.model.infeasibility import plain_obstacle
from podline.model.service import headway_windows, kept_trips
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.pricer import SweepPricer
from podline.problem.network import build_network
from podline.problem.resources import by_resource

CASES = [case for seed in range(80) if not plain_obstacle(case := random_street_case(seed, steps=20, on_grid=False))]


def test_the_cases_have_headways_kept_trips_and_links():
    assert sum(bool(case.headways) for case in CASES) >= 10
    assert sum(any(len(trip.runs) > 1 for trip in kept_trips(case)) for case in CASES) >= 3
    assert sum(bool(case.links) for case in CASES) >= 10


def test_runs_and_links_take_what_the_case_says():
    for case in CASES:
        network = build_network(case)
        for number, leg in enumerate(case.legs):
            for start in range(case.steps):
                served, end, kwh = case.run(leg, start)
                assert tuple(network.served[start, leg.segments]) == served
                assert (network.arrival[number, start], network.run_kwh[number, start]) == (end, pytest.approx(kwh))
                assert network.ready[number, start] == end + (0 if leg in case.next_leg else case.layover_steps)
        assert network.links.steps.tolist() == [way.steps for way in case.deadheads.values()]
        assert network.links.kwh == pytest.approx([way.kwh for way in case.deadheads.values()])


def test_the_required_service_is_that_of_the_case():
    for case in CASES:
        required, size = build_network(case).required, case.settings.fleet.vehicle_units
        due = np.full(required.shape, case.steps + 1)
        for _, leg, starts, width in headway_windows(case):
            for start in starts:
                cell = case.legs.index(leg), max(start, 0)
                due[cell] = min(due[cell], start + width, case.steps)
        assert (required.due == due).all()
        runs = Counter(run for trip in kept_trips(case) for run in trip.runs)
        running_on = Counter(run for trip in kept_trips(case) for run, _ in pairwise(trip.runs))
        for table, trips in ((required.units, runs), (required.running_on, running_on)):
            found = {(case.legs[leg], start): table[leg, start] for leg, start in np.argwhere(table).tolist()}
            assert found == {run: -(-count // size) for run, count in trips.items()}


def test_no_cost_escapes_the_operators_weight():
    """The proof that nothing can run relies on it."""
    priced = 0
    for case in CASES[:30]:
        network = build_network(case.with_settings({"weights.operator": 0}))
        tables = [table for name, table in network._asdict().items() if name.endswith("cost")]
        for records in (network.hubs, network.legs, network.links, network.arcs):
            tables += [records[name] for name in records.dtype.names if name.endswith("cost")]
        assert not any(np.any(table) for table in tables)
        costs = SweepPricer(network, build_grid(network, Rounding.IN_FAVOUR, levels=31)).price(by_resource(network))
        assert not costs[np.isfinite(costs)].any()
        priced += np.isfinite(costs).any()
    assert priced >= 20
