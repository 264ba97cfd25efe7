"""Journeys from stop to stop: those of the case, or an estimate from the loads on its segments."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from podline.analysis.simulation.courses import SimulatedCourse, heading_of
from podline.model.arrays import Floats, Ints
from podline.model.case import Case, Heading
from podline.model.demand import FlowRow

# Waves grow longer on a line with very many stops, so that the estimate for a whole case stays near this size.
MOST_ESTIMATED_FLOWS = 600_000


class Flows(NamedTuple):
    """People who reach their origin in [start, end), in minutes of the day. Stops are positions in one direction."""

    origin: Ints
    destination: Ints
    start: Floats
    end: Floats
    passengers: Floats

    def joined(self, other: "Flows") -> "Flows":
        return Flows._make(np.concatenate(columns) for columns in zip(self, other, strict=True))

    def cut(self, minutes: float) -> "Flows":
        """The same riders, in flows that last no longer than that."""
        pieces = np.ceil((self.end - self.start) / minutes).clip(1).astype(np.int64)
        flow = np.repeat(np.arange(len(pieces)), pieces)
        length = ((self.end - self.start) / pieces)[flow]
        start = self.start[flow] + length * (np.arange(len(flow)) - (pieces.cumsum() - pieces)[flow])
        return Flows(self.origin[flow], self.destination[flow], start, start + length, (self.passengers / pieces)[flow])


def nominal_flows(case: Case, courses: Mapping[Heading, SimulatedCourse]) -> dict[Heading, Flows]:
    """The case's flows within its horizon. A line that has none gets an estimate."""
    rows: dict[Heading, list[FlowRow]] = {heading: [] for heading in courses}
    for row in case.flows:
        rows[heading_of(case, row.line, row.direction)].append(row)
    estimated = lines_without_flows(case)
    return {
        heading: estimate_flows(case, course, case.grid.nominal)
        if course.line in estimated
        else _given_flows(case, course, sorted(rows[heading]))
        for heading, course in courses.items()
    }


def lines_without_flows(case: Case) -> list[str]:
    given = {line or case.line.name for line in {row.line for row in case.flows}}
    return [line.name for line in case.lines if line.name not in given]


def _given_flows(case: Case, course: SimulatedCourse, rows: Sequence[FlowRow]) -> Flows:
    positions = {ends: course.positions(*ends) for ends in {(row.from_seq, row.to_seq) for row in rows}}
    origin, destination = np.array([positions[row.from_seq, row.to_seq] for row in rows], np.int64).reshape(-1, 2).T
    start, end, passengers = np.array([(row.start, row.end, row.passengers) for row in rows], float).reshape(-1, 3).T
    inside_start, inside_end = _within_horizon(case, start), _within_horizon(case, end)
    kept = inside_end > inside_start
    share = (inside_end - inside_start)[kept] / (end - start)[kept]
    return Flows(origin[kept], destination[kept], inside_start[kept], inside_end[kept], passengers[kept] * share)


def estimate_flows(case: Case, course: SimulatedCourse, loads: Floats) -> Flows:
    """Flows that put exactly these loads, by [segment, step], on the segments.

    Riders move down the line in waves, at the mean running times. Someone aboard is as likely to alight at the next
    stop as at any later one, unless the load falls by more than that; boardings make up the rest of the next load.
    """
    horizon, loads = case.settings.horizon, loads[course.rows]
    segments, offsets = len(loads), course.offsets
    span = horizon.end_minute - horizon.start_minute + offsets[-1]
    pairs = segments * (segments + 1) // 2
    width = max(horizon.step_minutes, math.ceil(span * pairs * len(case.courses) / MOST_ESTIMATED_FLOWS))
    waves = np.arange(-math.ceil(offsets[-1] / width), math.ceil(horizon.steps * horizon.step_minutes / width) + 1)
    edges = _within_horizon(case, horizon.start_minute + offsets[:, None] + width * waves)
    step_edges = horizon.start_minute + horizon.step_minutes * np.arange(case.steps + 1)
    totals = np.pad(loads.cumsum(axis=1), ((0, 0), (1, 0)))

    aboard, parts = np.zeros((segments, len(waves) - 1)), []
    carried = np.diff([np.interp(edges[segment], step_edges, totals[segment]) for segment in range(segments)])
    carried = np.pad(np.maximum(carried, 0), ((0, 1), (0, 0)))
    for segment in range(segments):
        load = carried[segment]
        aboard[segment] = np.maximum(load - aboard.sum(axis=0), 0)
        room = np.divide(carried[segment + 1], load, out=np.zeros_like(load), where=load > 0)
        alighting = aboard * (1 - np.minimum(room, 1 - 1 / (segments - segment)))
        aboard -= alighting
        origin, wave = np.nonzero(alighting > 1e-9)
        destination = np.full_like(origin, segment + 1)
        parts.append((origin, destination, edges[origin, wave], edges[origin, wave + 1], alighting[origin, wave]))
    return Flows._make(np.concatenate(column) for column in zip(*parts, strict=True))


def _within_horizon(case: Case, minutes: Floats) -> Floats:
    return np.clip(minutes, case.settings.horizon.start_minute, case.settings.horizon.end_minute)
