"""Lay out a network's segments in the search's tables.

A block holds up to sixteen segments of one line. A segment's steps are shifted by the time that it takes to get there,
so that a trip touches only a few rows, however long it lasts.
"""

import numpy as np

from podline.kernels.lanes import WIDTH, padded
from podline.problem.network import Network
from podline.worstcase.window import Cells


def cells_of(network: Network) -> Cells:
    legs, segments, taken = network.legs, network.served.shape[1], 0
    lane, shift = np.zeros((2, segments), dtype=np.int64)
    starts = np.arange(network.steps)
    # Late runs are cut off by the end of the day.
    usual = np.arange(max(1, network.steps // 2))
    into_leg = np.median((network.served - starts[:, None])[usual], axis=0)
    run_steps = np.median((network.arrival - starts)[:, usual], axis=1)
    line_segments = np.bincount(legs.line, legs.last_segment - legs.first_segment)
    for direction in np.split(np.arange(len(legs)), np.flatnonzero(legs.following[:-1] < 0) + 1):
        own, first = legs[direction], direction[0]
        if not first or legs.line[first - 1] != own.line[0] or line_segments[own.line[0]] > WIDTH:
            taken = padded(taken)
        span = np.arange(own.first_segment[0], own.last_segment[-1])
        before = np.cumsum(run_steps[direction]) - run_steps[direction]
        reached = np.minimum(np.repeat(before, own.last_segment - own.first_segment) + into_leg[span], network.steps)
        lane[span], shift[span] = taken + np.arange(len(span)), np.rint(reached.max() - reached)
        taken += len(span)
    rows = network.steps + int(shift.max()) + 1
    position = ((lane // WIDTH * rows + shift)[:, None] + starts) * WIDTH + (lane % WIDTH)[:, None]
    return Cells(lane // WIDTH, shift, position, (padded(taken) // WIDTH, rows, WIDTH))
