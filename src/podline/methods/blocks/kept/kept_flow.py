"""A kept timetable as a least-cost flow, for batteries that never run out and energy at its lowest price.

Its duals know which runs size the fleet, so column generation starts from them. Where the batteries last, its paths
are a plan. Coupled units and the depots' balance are rows beside the flow, so it takes HiGHS and not `LeastFlow`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from podline.methods.blocks.duty_graph import DutyGraph
from podline.methods.blocks.kept.kept_blocks import duty_along
from podline.methods.blocks.kept.kept_formulation import KeptFormulation
from podline.methods.blocks.kept.kept_rows import KeptRows
from podline.methods.common.highs import Deadline, Program
from podline.model.arrays import Floats
from podline.pricing.acyclic_flow import incidence, peeled_paths
from podline.problem.duties import NetworkDuty
from podline.problem.network import depots_of

_NUDGE = 0.05  # of a unit, on the rows of runs
_VERTICES, _MOST_ARCS = 8, 160_000  # the duals are the mean of so many, or of fewer whose graphs have so many arcs


class KeptFlow(NamedTuple):
    duals: Floats
    """By row."""
    duties: list[NetworkDuty]
    """Those that carry a whole unit. They may run out of energy."""


def kept_flow(problem: KeptFormulation, graph: DutyGraph, deadline: Deadline) -> KeptFlow:
    """The graph is the one without charges."""
    layout, rows, program = problem.layout, problem.rows, Program()
    # Of the nights from one evening, the first stands for all.
    is_night = graph.arcs["head"] == graph.nodes - 1
    nights = np.flatnonzero(is_night)[np.unique(graph.arcs["tail"][is_night], return_index=True)[1]]
    chosen = np.append(np.flatnonzero(~is_night), nights)
    chosen = chosen[np.argsort(graph.arcs["tail"][chosen], kind="stable")]
    for_posts = _night_post_cost(layout)
    kwh_cost = problem.graphs.least_kwh_cost + for_posts
    arcs, cost = graph.arcs[chosen], (graph.cost + kwh_cost * graph.kwh.clip(0))[0, chosen]
    arc, offset = np.nonzero(np.arange(2) < (arcs["last_row"] - arcs["first_row"])[:, None])
    places = arcs["first_row"][arc] + offset, arc
    taken = sparse.csr_array((arcs["amount"][arc].astype(float), places), (len(layout), len(arcs)))
    shared = np.concatenate([np.arange(2 * len(layout.runs)), layout.balance[depots_of(problem.network)], [rows.fleet]])
    program.add_rows(rows.lower[shared], rows.upper[shared])
    program.add_rows(np.zeros(graph.nodes - 2), 0)
    entries = sparse.vstack([taken[shared], incidence(arcs["tail"], arcs["head"], graph.nodes)[1:-1]])
    columns = program.add_columns(cost, 0, np.inf, sparse.csc_array(entries))
    program.add_columns(rows.penalty[shared], 0, np.inf, sparse.eye_array(len(shared), format="csc"))

    duals, outcome = np.zeros(len(layout)), program.resolve(deadline)
    if outcome.columns is None or outcome.duals is None:
        return KeptFlow(duals, [])
    duties, first = [], np.searchsorted(arcs["tail"], np.arange(graph.nodes + 1))
    for path, share in peeled_paths(first, arcs["head"], np.zeros(1, dtype=np.int64), outcome.columns[columns]):
        duties += [duty_along(arcs[path])] * round(share - _NUDGE)

    # One optimal dual is an extreme one. Slightly lower right-hand sides give others, and their mean lies inside.
    vertices, random, runs = [outcome.duals], np.random.default_rng(0), shared[: 2 * len(layout.runs)]
    for _ in range(min(_VERTICES, _MOST_ARCS // len(arcs)) - 1):
        nudge = random.uniform(0, _NUDGE, len(layout.runs)).repeat(2)
        program.set_row_bounds(runs, rows.lower[runs] - nudge, rows.upper[runs])
        if (vertex := program.resolve(deadline).duals) is not None:
            vertices.append(vertex)
    duals[shared] = np.mean(vertices, axis=0)[: len(shared)]
    duals[layout.nights] = -for_posts * problem.network.hubs.night_kwh[layout.chargers]
    return KeptFlow(duals, duties)


def _night_post_cost(layout: KeptRows) -> float:
    """For each kWh: that of the cheapest post to build, if those that exist cannot refill what the trips use."""
    network, hubs = layout.network, layout.network.hubs
    may_build = (layout.posts_per_kwh > 0) & (hubs.most_posts > hubs.posts)
    if not may_build.any() or (network.run_kwh * network.required.units).sum() <= hubs.posts @ hubs.night_kwh:
        return 0.0
    return float((hubs.post_cost * layout.posts_per_kwh)[may_build].min())
