"""The fewest units that can run a kept timetable, if batteries never ran out. It is a bound: no plan has fewer.

This is the minimum path cover of vehicle scheduling. Each run needs a unit of its own unless it gets one from an
earlier run, and a maximum flow finds how many can.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from podline.model.case import Case
from podline.model.line import Leg
from podline.model.reach import least_steps_between

_MOST_ARCS = 2_000_000  # a larger flow would keep the search waiting


def least_fleet(case: Case, units_by_run: Mapping[tuple[Leg, int], int]) -> int:
    """A run is a leg and the step in which it starts. Gives 0 for a timetable that is too large to try."""
    starts_by_leg = defaultdict(list)
    for leg, start in sorted(units_by_run, key=lambda run: run[1]):
        starts_by_leg[leg].append(start)
    if not units_by_run or len(units_by_run) * len(starts_by_leg) > _MOST_ARCS:
        return 0
    legs = list(starts_by_leg)
    runs = [(leg, start) for leg in legs for start in starts_by_leg[leg]]
    units, ends = np.array([units_by_run[run] for run in runs]), np.array([case.run(*run).end for run in runs])
    leg_of_run = np.repeat(np.arange(len(legs)), [len(starts_by_leg[leg]) for leg in legs])
    steps_between = least_steps_between(case, legs)

    # Each run has a node for its start and one for its end.
    start_node, end_node = np.arange(len(runs)), len(runs) + np.arange(len(runs))
    source, sink, unlimited = 2 * len(runs), 2 * len(runs) + 1, int(units.sum())
    arcs = [np.broadcast_arrays(source, end_node, units), np.broadcast_arrays(start_node, sink, units)]
    for number, leg in enumerate(legs):
        nodes = start_node[leg_of_run == number]
        first = np.searchsorted(starts_by_leg[leg], ends + steps_between[leg_of_run, number])
        in_time = first < len(nodes)
        arcs.append(np.broadcast_arrays(end_node[in_time], nodes[first[in_time]], unlimited))
        arcs.append(np.broadcast_arrays(nodes[:-1], nodes[1:], unlimited))  # waiting for a later run
    tails, heads, capacities = np.hstack(arcs).astype(np.int32)
    graph = sparse.csr_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1))
    return unlimited - int(maximum_flow(graph, source, sink).flow_value)
