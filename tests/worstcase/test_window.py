"""The search's objective, against the adversary's own ceiling."""

import numpy as np
import pytest

from podline import generate_case
from podline.methods.annealing.queue_layout import cells_of
from podline.problem.network import build_network
from podline.worstcase.adversary import Adversary
from podline.worstcase.queues import riders_of
from podline.worstcase.window import (
    fill_savings,
    follow_adversary,
    new_queue_tables,
    open_window,
    price_change,
    settle,
)


class Tables:
    """Random seats on a line of two blocks, whose queues are long."""

    def __init__(self, seed, peak_load=900):
        case = generate_case(stops=11, hours=1.5, seed=seed, peak_load=peak_load)
        riders, self.random = riders_of(case), np.random.default_rng(seed)
        self.cells, self.adversary = cells_of(build_network(case)), Adversary(riders)
        self.units = self.random.integers(0, 2, riders.nominal.shape)
        self.adversary.attack(16.0 * self.units, rounds=10)
        self.queues, self.blocks = new_queue_tables(riders, self.cells, 16.0, 5), np.unique(self.cells.block)
        self.queues.units.put(self.cells.position, self.units)
        self.follow(riders.nominal.shape[1])

    def follow(self, exactly):
        [(_, line)] = self.adversary.lines
        self.ceiling()
        follow_adversary(self.queues, self.cells.position, line.segment_price, line.step_price, line.marginal, exactly)

    def ceiling(self):
        return self.adversary.ceiling(16.0 * self.units)

    def add(self, segment, step, units):
        self.units[segment, step] += units
        self.queues.units.flat[self.cells.position[segment, step]] += units
        block, row = self.queues.blocks[self.cells.block[segment]], step + self.cells.shift[segment]
        block.changed_from, block.changed_to = min(block.changed_from, row), max(block.changed_to, row)


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_window_sees_the_same_changes_as_the_whole_ceiling(seed, keep):
    """Half of the changes are adopted, so that the paths which are kept go out of date."""
    tables = Tables(seed)
    queues, blocks, random = tables.queues, tables.blocks, tables.random
    first, last = (0, 89) if seed == 0 else sorted(random.integers(0, 90, 2).tolist())
    open_window(queues, blocks, first, last, 0, keep)
    for _ in range(40):
        fill_savings(queues, blocks, 1)
        cells = [(random.integers(len(tables.units)), random.integers(first, last + 1)) for _ in range(2)]
        before, saving = tables.ceiling(), queues.saving.flat[tables.cells.position[cells[0]]]
        tables.add(*cells[0], 1)
        assert saving == pytest.approx(before - tables.ceiling(), abs=3e-3)
        taken = min(1, tables.units[cells[1]])
        tables.add(*cells[1], -taken)
        assert price_change(queues, blocks)[0] == pytest.approx(tables.ceiling() - before, abs=3e-3)
        if not (adopted := random.random() < 0.5):
            tables.add(*cells[1], taken)
            tables.add(*cells[0], -1)
        settle(queues, blocks, adopted)


@pytest.mark.parametrize("seed", range(4))
def test_a_long_queue_that_is_followed_coarsely_is_seen_and_not_overrated(seed):
    """At worst its last 16 of 55 steps are missed, and its cost grows with the square of its length."""
    tables = Tables(seed, peak_load=300)
    queues, segment = tables.queues, 4
    for step in range(90):
        tables.add(segment, step, 3)
    queues.longest.fill(4)
    queues.threatened.fill(90)
    open_window(queues, tables.blocks, 0, 89, 0, True)
    before = tables.ceiling()
    for step in range(5, 60):
        tables.add(segment, step, -tables.units[segment, step])
    assert (39 / 55) ** 2 * (rise := tables.ceiling() - before) < price_change(queues, tables.blocks)[0] <= rise + 1e-2


def test_a_trip_touches_only_a_few_rows():
    network = build_network(generate_case(stops=20, hours=6, sites=2))
    cells, start, rows = cells_of(network), 60, []
    for number in range(3):
        leg = network.legs[number]
        segments = np.arange(leg.first_segment, leg.last_segment)
        rows += (network.served[start, segments] + cells.shift[segments]).tolist()
        start = network.arrival[number, start]
    assert np.ptp(rows) < (start - 60) / 4
    assert len(np.unique(cells.position)) == cells.position.size
