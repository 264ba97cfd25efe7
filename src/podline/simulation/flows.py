"""Journeys from stop to stop: those of the case, or an estimate from the loads on its segments."""

import math
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.line import Direction

# Waves grow longer on a line with very many stops, so that an estimate stays near this size.
MOST_ESTIMATED_FLOWS = 300_000


class Flows(NamedTuple):
    """People who reach their origin in [start, end), in minutes of the day. Stops are positions in one direction."""

    origin: Ints
    destination: Ints
    start: Floats
    end: Floats
    passengers: Floats

    def joined(self, other: "Flows") -> "Flows":
        return Flows._make(np.concatenate(columns) for columns in zip(self, other, strict=True))


def nominal_flows(case: Case, direction: Direction) -> Flows:
    """The case's flows within its horizon, or an estimate if it has none."""
    if not case.flows:
        return estimate_flows(case, direction, case.grid.nominal)
    rows = sorted(flow for flow in case.flows if flow.direction == direction)
    stretches = [stop_positions(case, direction, flow.from_seq, flow.to_seq) for flow in rows]
    origin, destination = np.array(stretches, dtype=np.int64).reshape(-1, 2).T
    start, end, passengers = np.array([(row.start, row.end, row.passengers) for row in rows], float).reshape(-1, 3).T
    inside_start, inside_end = _within_horizon(case, start), _within_horizon(case, end)
    kept = inside_end > inside_start
    share = (inside_end - inside_start)[kept] / (end - start)[kept]
    return Flows(origin[kept], destination[kept], inside_start[kept], inside_end[kept], passengers[kept] * share)


def stop_positions(case: Case, direction: Direction, from_seq: int, to_seq: int) -> tuple[int, int]:
    """Where in its direction a journey or a trip begins and ends."""
    seqs = [stop.seq for stop in case.line.stops(direction)]
    if from_seq not in seqs or to_seq not in seqs[seqs.index(from_seq) + 1 :]:
        raise InputError(f"direction '{direction}' does not lead from stop {from_seq} to stop {to_seq}")
    return seqs.index(from_seq), seqs.index(to_seq)


def segment_rows(case: Case, direction: Direction) -> slice:
    """The direction's part of an array by [segment, step]."""
    boundary = len(case.line.up) - 1
    return slice(0, boundary) if direction == "up" else slice(boundary, len(case.line.segments))


def minutes_from_first_stop(case: Case, direction: Direction) -> Floats:
    """When a trip enters each segment, at the day's mean running times."""
    horizon = case.settings.horizon
    moments = np.linspace(horizon.start_minute, horizon.end_minute, 48, endpoint=False)
    means = [np.mean([stop.minutes_at(moment) for moment in moments]) for stop in case.line.stops(direction)[:-2]]
    return np.concatenate([[0.0], np.cumsum(means)])


def estimate_flows(case: Case, direction: Direction, loads: Floats) -> Flows:
    """Flows that put exactly these loads, by [segment, step], on the segments.

    Riders move down the line in waves, at the mean running times. Someone aboard is as likely to alight at the next
    stop as at any later one, unless the load falls by more than that; boardings make up the rest of the next load.
    """
    horizon, loads = case.settings.horizon, loads[segment_rows(case, direction)]
    segments, offsets = len(loads), minutes_from_first_stop(case, direction)
    span = horizon.end_minute - horizon.start_minute + offsets[-1]
    pairs = segments * (segments + 1) // 2
    width = max(horizon.step_minutes, math.ceil(span * pairs / MOST_ESTIMATED_FLOWS))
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
