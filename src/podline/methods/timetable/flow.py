"""The timetable as a least-cost flow, for batteries that never run out and energy at its lowest price.

Its duals know which runs size the fleet, so column generation starts from them. Where the batteries last, its paths
are a plan.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from podline.methods.common.highs import Deadline, Program
from podline.methods.timetable.events import EventBuilder
from podline.methods.timetable.problem import Problem
from podline.model.arrays import Floats
from podline.pricing.acyclic_flow import incidence, peeled_paths
from podline.pricing.grid import Rounding, build_grid
from podline.problem.duties import NetworkDuty
from podline.problem.graph import PASS, WAIT
from podline.problem.network import depots_of

_ENDLESS = 1e6  # a level of this many SoC windows rounds all consumption away
_NUDGE = 0.05  # of a unit, on the rows of runs


class Flow(NamedTuple):
    duals: Floats
    """By row."""
    duties: list[NetworkDuty]
    """Those that carry a whole unit. They may run out of energy."""


def least_cost_flow(problem: Problem, deadline: Deadline) -> Flow:
    network, rows, program = problem.network, problem.rows, Program()
    grid = build_grid(network, Rounding.IN_FAVOUR, level_kwh=_ENDLESS * network.window_kwh)
    builder = EventBuilder(rows, problem.connections, grid, Rounding.AGAINST)
    events = builder.build(rows.kept, problem.runs_with_room(0 * rows.run), 0 * rows.post)
    moves, depots = events.moves[np.argsort(events.moves.tail, kind="stable")].view(np.recarray), depots_of(network)
    flow = incidence(moves.tail, moves.head, events.nodes)
    starting = sparse.csr_array(np.ones((1, len(depots))) @ flow[events.sources])
    move, offset = np.nonzero(np.arange(2) < (moves.last_row - moves.first_row)[:, None])
    places = moves.first_row[move] + offset, move
    running = sparse.csr_array((np.ones(len(move)), places), (2 * len(rows.runs), len(moves)))
    shared = np.concatenate([np.arange(2 * len(rows.runs)), rows.balance[depots], [rows.fleet]])
    inner = np.setdiff1d(np.arange(events.nodes), [*events.sources, *events.sinks])
    program.add_rows(rows.lower[shared], rows.upper[shared])
    program.add_rows(np.zeros(len(inner)), 0)
    entries = sparse.vstack([running, flow[events.sources] + flow[events.sinks], starting, flow[inner]])
    arcs = program.add_columns(
        moves.cost + network.unit_cost * starting.toarray()[0], 0, np.inf, sparse.csc_array(entries)
    )
    program.add_columns(problem.row_penalties()[shared], 0, np.inf, sparse.eye_array(len(shared), format="csc"))

    duals, outcome = np.zeros(len(rows)), program.resolve(deadline)
    if outcome.columns is None or outcome.duals is None:
        return Flow(duals, [])
    duties, first = [], np.searchsorted(moves.tail, np.arange(events.nodes + 1))
    for path, share in peeled_paths(first, moves.head, events.sources, outcome.columns[arcs]):
        taken = moves[path][~np.isin(moves.kind[path], (WAIT, PASS))].view(np.recarray)
        activities = np.column_stack([taken.kind, taken.place, taken.start, taken.end]).astype(np.int64)
        duties += [NetworkDuty(int(depots[events.sources == moves.tail[path[0]]][0]), activities)] * round(
            share - _NUDGE
        )

    # One optimal dual is an extreme one. Slightly lower right-hand sides give others, and their mean lies inside.
    vertices, random = [outcome.duals], np.random.default_rng(0)
    for _ in range(min(problem.params.flow_vertices, problem.params.flow_moves // len(moves)) - 1):
        nudge = random.uniform(0, _NUDGE, len(rows.runs)).repeat(2)
        runs = shared[: len(nudge)]
        program.set_row_bounds(runs, rows.lower[runs] - nudge, rows.upper[runs])
        if (vertex := program.resolve(deadline).duals) is not None:
            vertices.append(vertex)
    duals[shared] = np.mean(vertices, axis=0)[: len(shared)]
    return Flow(duals, duties)
