"""The labels, the level sweep and the flow, each against something slow and plain, on small random graphs."""

import numpy as np
import pytest
from scipy.optimize import linprog

from podline.methods.blocks.duty_graph import GRAPH_ARC, DutyGraph
from podline.methods.blocks.duty_pricer import DutyPricer
from podline.methods.blocks.least_flow import LeastFlow
from podline.methods.blocks.level_sweep import LevelSweep

ROWS = 5
NO_FULL_ROWS = np.zeros(ROWS + 1, dtype=np.int64)


def random_graph(seed, *, whole_kwh=False, one_price=False, ceilings=False):
    """Two layers on a chain of nodes with shortcuts. A charge leads into the last node. Gives duals too."""
    random, nodes = np.random.default_rng(seed), 8
    tail = np.append(np.arange(nodes - 1), random.integers(0, nodes - 2, 9))
    head = np.append(np.arange(1, nodes), random.integers(tail[nodes - 1 :] + 1, nodes - 1))
    arcs = np.zeros(len(tail), dtype=GRAPH_ARC)
    arcs["tail"], arcs["head"], arcs["kind"], arcs["amount"] = tail, head, 1, 1
    arcs["first_row"] = random.integers(0, ROWS - 1, len(arcs))
    arcs["last_row"] = np.minimum(arcs["first_row"] + random.integers(0, 3, len(arcs)), ROWS - 1)
    arcs["kwh_cost"] = 0.2 if one_price else random.uniform(0, 0.6, len(arcs))
    arcs["meter"] = 0 if one_price else random.integers(0, 2, len(arcs))
    arcs["outlet"] = random.integers(0, 2, len(arcs)) * (head < nodes - 1) * ceilings
    kwh = random.uniform(0.6, 6, (2, len(arcs))) * np.where(random.random(len(arcs)) < 0.3, -1, 1)
    kwh[:, nodes - 2] = -random.uniform(5, 14, 2)
    cost = np.where(random.random(kwh.shape) < 0.05, np.inf, random.uniform(0, 3, kwh.shape))
    graph = DutyGraph(
        nodes=nodes,
        arcs=arcs,
        cost=cost,
        kwh=np.rint(kwh) if whole_kwh else kwh,
        window=np.array([8.0, 16.0]),
        ceiling=np.array([[np.inf, 6.0], [np.inf, 9.0]]),
        meter_rows=np.array([[0, 0], [ROWS - 1, 0]]),
        meter_amounts=np.tile([[0.0, 0.0], [0.5, 0.0]], (2, 1, 1)),
        anchors=np.arange(nodes),
    )
    return graph, np.append(random.uniform(-1, 6, ROWS - 1), -random.random())


def paths_from(graph, node=0):
    if node == graph.nodes - 1:
        yield []
    for arc in np.flatnonzero(graph.arcs["tail"] == node):
        yield from ([arc, *rest] for rest in paths_from(graph, graph.arcs["head"][arc]))


def prices_of(graph, layer, path, duals):
    """The path's price without its energy, and that of a kWh on each of its arcs."""
    arcs = graph.arcs[path]
    paid = sum(duals[arc["first_row"] : arc["last_row"]].sum() for arc in arcs)
    metered = (graph.meter_amounts[layer, arcs["meter"]] * duals[graph.meter_rows[arcs["meter"]]]).sum(axis=1)
    return graph.cost[layer, path].sum() - paid, arcs["kwh_cost"] - metered


def price_when_filling_up(graph, layer, path, duals):
    (price, kwh_prices), window = prices_of(graph, layer, path, duals), graph.window[layer]
    energy = window
    for arc, kwh_price in zip(path, kwh_prices, strict=True):
        change = -graph.kwh[layer, arc]
        if change > 0:
            change = np.clip(min(window, graph.ceiling[layer, graph.arcs["outlet"][arc]]) - energy, 0, change)
            price += kwh_price * change
        if (energy := energy + change) < -1e-9:
            return np.inf
    return price if energy > window - 1e-9 else np.inf


def price_at_best_amounts(graph, layer, path, duals):
    if price_when_filling_up(graph, layer, path, duals) == np.inf:
        return np.inf
    (price, kwh_prices), kwh = prices_of(graph, layer, path, duals), graph.kwh[layer, path]
    used, so_far = np.cumsum(kwh.clip(0)), np.tri(len(path))
    rows = np.vstack([so_far, -so_far]), np.append(used, graph.window[layer] - used)
    bounds = np.column_stack([0 * kwh, (-kwh).clip(0)])
    return price + linprog(kwh_prices, *rows, so_far[-1:], used[-1:], bounds).fun


def least_by_layer(price_of, graph, duals):
    return [min(price_of(graph, layer, path, duals) for path in paths_from(graph)) for layer in (0, 1)]


@pytest.mark.parametrize("ceilings", [False, True])
def test_with_fine_buckets_and_one_price_the_labels_find_the_best_duty(ceilings):
    negative = 0
    for seed in range(60):
        graph, duals = random_graph(seed, one_price=True, ceilings=ceilings)
        best = min(0, *least_by_layer(price_when_filling_up, graph, duals))
        assert DutyPricer(graph, ROWS, 1000).price(duals, NO_FULL_ROWS)[0] == pytest.approx(best, abs=1e-6), seed
        negative += best < 0
    assert negative >= 30


@pytest.mark.parametrize("buckets", [1, 24])
def test_each_column_is_a_possible_duty_with_its_true_reduced_cost(buckets):
    columns = 0
    for seed in range(60):
        graph, duals = random_graph(seed, ceilings=True)
        _, new = DutyPricer(graph, ROWS, buckets).price(duals, NO_FULL_ROWS)
        for column, layer in enumerate(new.layer):
            entries, path = slice(*new.entry_first[column:][:2]), new.arc[slice(*new.arc_first[column:][:2])].tolist()
            reduced_cost = new.cost[column] - new.amount[entries] @ duals[new.row[entries]]
            assert path in paths_from(graph)
            assert reduced_cost == pytest.approx(price_when_filling_up(graph, layer, path, duals), abs=1e-5), seed
            columns += 1
    assert columns >= 60


def test_one_bucket_finds_a_duty_wherever_the_battery_allows_one():
    outcomes = set()
    for seed in range(60):
        graph, duals = random_graph(seed, ceilings=True)
        graph = graph._replace(cost=graph.cost - 1000, window=graph.window / 2)  # so that every duty pays
        is_possible = min(least_by_layer(price_when_filling_up, graph, duals)) < np.inf
        assert (DutyPricer(graph, ROWS, 1).price(duals, NO_FULL_ROWS)[0] < 0) == is_possible, seed
        outcomes.add(is_possible)
    assert outcomes == {False, True}


def test_no_column_takes_a_row_that_is_full():
    graphs = [random_graph(seed) for seed in range(20)]
    for full_before, takes_it in ((NO_FULL_ROWS, True), (np.array([0, 0, 1, 1, 1, 1]), False)):
        rows = np.concatenate([DutyPricer(graph, ROWS, 24).price(duals, full_before)[1].row for graph, duals in graphs])
        assert len(rows) and (1 in rows) == takes_it


@pytest.mark.parametrize("whole_kwh", [False, True])
def test_the_level_sweep_never_overstates_the_best_duty_and_is_exact_on_its_grid(whole_kwh):
    possible = 0
    for seed in range(12):
        graph, duals = random_graph(seed, whole_kwh=whole_kwh)
        best = np.array(least_by_layer(price_at_best_amounts, graph, duals))
        for levels in (1, 7, 50, 4096):
            assert (LevelSweep(graph, levels).least_prices(duals) <= best + 1e-7).all(), (seed, levels)
        assert LevelSweep(graph, 4096).least_prices(duals) == pytest.approx(best, abs=1e-7 if whole_kwh else 0.02), seed
        possible += np.isfinite(best).sum()
    assert possible >= 12


def test_the_flow_and_its_duals_match_a_linear_programme():
    for seed in range(30):
        graph, _ = random_graph(seed)
        random, arcs = np.random.default_rng(seed), graph.arcs
        cost = random.uniform(0, 5, len(arcs)).round(seed % 3)
        is_task = (np.arange(len(arcs)) >= graph.nodes - 1) & (random.random(len(arcs)) < 0.6)
        inner = np.arange(1, graph.nodes - 1)[:, None]
        balance = (arcs["tail"] == inner).astype(float) - (arcs["head"] == inner)
        bounds = [(1, 1) if each else (0, None) for each in is_task]
        best = linprog(cost, A_eq=balance, b_eq=np.zeros(len(inner)), bounds=bounds).fun

        flow = LeastFlow(graph, cost, is_task)
        list(flow.steps())
        paths = [path.tolist() for path in flow.paths()]
        assert all(path in paths_from(graph) for path in paths)
        assert (np.bincount(np.concatenate(paths), minlength=len(arcs))[is_task] == 1).all()
        assert sum(cost[path].sum() for path in paths) == pytest.approx(best), seed
        cost[is_task] -= (duals := flow.duals())
        assert duals.sum() == pytest.approx(best, abs=1e-5), seed
        assert min(cost[path].sum() for path in paths_from(graph)) >= -1e-5, seed
