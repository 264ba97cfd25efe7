"""Running times under which each trip of a kept timetable takes as long as it is scheduled to."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from podline.importing.assembly.drafts import Half
from podline.importing.feeds.imported_route import spans
from podline.importing.feeds.running_times import SegmentTimes
from podline.model.arrays import Floats

_HUNDREDTHS = 100


def between_hubs(half: Half, hubs: Sequence[int]) -> tuple[Floats, int]:
    """The trips, with those that start or end at no hub run on to the next at the usual pace, and their number."""
    trips, usual = half.trips.copy(), np.concatenate([[0], np.cumsum([each.usual for each in half.times])])
    extended = 0
    for trip, first, last in zip(trips, *half.trip_ends, strict=True):
        start, end = max(at for at in hubs if at <= first), min(at for at in hubs if at >= last)
        trip[start:first] = np.maximum(trip[first] + usual[start:first] - usual[first], 0)
        trip[last + 1 : end + 1] = trip[last] + usual[last + 1 : end + 1] - usual[last]
        extended += (start, end) != (first, last)
    return trips, extended


def scheduled_times(trips: Floats, hubs: Sequence[int], times: list[SegmentTimes]) -> list[SegmentTimes]:
    """A row for the minute in which each trip enters each segment.

    A leg's time is rounded up, so trips reach hubs on whole minutes. Two trips that enter a segment in one minute
    share its time, and make up the difference on the next.
    """
    first, last = spans(np.isfinite(trips))
    rows: list[dict[int, int]] = [{} for _ in times]
    now = np.zeros(len(trips), dtype=np.int64)
    for start, end in pairwise(hubs):
        for trip in np.flatnonzero((first <= start) & (end <= last)).tolist():
            scheduled = trips[trip, start : end + 1]
            leaves = int(scheduled[0] + 1e-6) * _HUNDREDTHS if first[trip] == start else int(now[trip])
            arrives = max(int(scheduled[-1] + 1e-6) * _HUNDREDTHS, leaves + _HUNDREDTHS)
            share = (scheduled[1:] - scheduled[0] + 1e-9) / (scheduled[-1] - scheduled[0] + 1e-9)
            moment = leaves
            for row, due in zip(rows[start:end], (leaves + share * (arrives - leaves)).round().tolist(), strict=True):
                moment += row.setdefault(moment // _HUNDREDTHS, max(int(due) - moment, 1))
            now[trip] = -(-moment // _HUNDREDTHS) * _HUNDREDTHS
    kept = []
    for row, segment in zip(rows, times, strict=True):
        periods, before = [], segment.usual
        for minute, hundredths in sorted(row.items()):
            if hundredths / _HUNDREDTHS != before:
                periods.append((minute, before := hundredths / _HUNDREDTHS))
        kept.append(SegmentTimes(segment.usual, tuple(periods)))
    return kept
