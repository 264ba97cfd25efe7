import numpy as np
import pytest
from grid_cases import grid_case

from podline import InputError, generate_case
from podline.pricing import explicit
from podline.pricing.explicit import Reductions, build_explicit
from podline.pricing.grid import Rounding, build_grid
from podline.problem.graph import CHARGE, ENTER_DEPOT, KEEP_CHARGING, LEAVE_DEPOT, RUN, TURN, UNPLUG, WAIT
from podline.problem.network import build_network

NONE = Reductions(False, False, False)


def built(case, reductions, levels=512):
    network = build_network(case)
    return build_explicit(network, build_grid(network, Rounding.AGAINST, levels=levels), reductions)


def test_the_full_network_has_every_kind_of_arc_and_a_node_for_every_state():
    case = grid_case(1).with_settings({"hubs.A.posts": 1, "hubs.B.posts": 1})
    full = built(case, NONE)
    assert set(full.timed.kind[full.timed_arc]) == {
        LEAVE_DEPOT,
        ENTER_DEPOT,
        RUN,
        WAIT,
        TURN,
        CHARGE,
        KEEP_CHARGING,
        UNPLUG,
    }
    stations = len(case.line.segments) + 2
    assert full.nodes == (stations + len(case.line.hubs)) * (case.steps + 1) * 5 + 4


@pytest.mark.parametrize("reduction", ["soc_bounds", "time_bounds", "super_arcs"])
def test_each_reduction_alone_shrinks_the_network(reduction):
    case = generate_case(stops=7, hours=1, sites=1)
    full = built(case, NONE, levels=60)
    reduced = built(case, Reductions(**vars(NONE) | {reduction: True}), levels=60)
    assert reduced.nodes < full.nodes
    assert reduced.arcs < full.arcs


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_remove_only_arcs_that_no_duty_uses(seed):
    case = grid_case(seed, sites=seed % 3)
    full, bounded = (built(case, each).without_dead_ends() for each in (NONE, Reductions(super_arcs=False)))
    assert full.arcs == bounded.arcs > 0
    assert np.array_equal(np.sort(full.cost), np.sort(bounded.cost))


def test_a_network_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(explicit, "MAX_ARCS", 100)
    with pytest.raises(InputError, match="above the limit of 100"):
        built(grid_case(0), NONE)
