"""Typical running times by time of day, from observations, a timetable or a speed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from podline.importing.feeds.imported_route import Course
from podline.importing.log import Log
from podline.model.arrays import Flags, Floats, Ints

ASSUMED_KMH = 20.0
FASTEST_KMH = 150.0
_SLOWEST_KMH = 1.0
_USUAL_KMH = (4, 110)
_LEAST_OBSERVATIONS_AN_HOUR = 3
_ABSURD_SHARE = 0.25


class Timings(NamedTuple):
    """Running times along one course: one entry for each time that a segment was run."""

    source: str
    observed: bool
    segment: Ints
    period_start: Floats
    minutes: Floats
    least_per_period: int = 1


@dataclass(frozen=True)
class SegmentTimes:
    usual: float
    periods: tuple[tuple[int, float], ...] = ()

    def at(self, minute: Floats) -> Floats:
        starts, values = [start for start, _ in self.periods], [self.usual, *(value for _, value in self.periods)]
        return np.array(values)[np.searchsorted(starts, minute, side="right")]


def filled_times(minutes: Floats, along_km: Floats) -> Floats:
    """One trip's times, with those that are blank or do not advance interpolated by distance.

    A timetable in whole minutes shows several stops in one minute, although each takes some time.
    """
    known = np.isfinite(minutes)
    advancing = known & ~(minutes <= np.concatenate([[np.nan], np.fmax.accumulate(minutes)[:-1]]))
    anchors = np.flatnonzero(advancing)
    times = minutes[anchors]
    if len(anchors) > 1 and minutes[-1] == times[-1]:
        anchors[-1] = len(minutes) - 1
    position = along_km + 1e-6 * np.arange(len(minutes))
    beyond_km = position - np.clip(position, position[anchors[0]], position[anchors[-1]])
    return np.asarray(np.interp(position, position[anchors], times) + beyond_km * 60 / ASSUMED_KMH)


def trip_timings(minutes: Floats, source: str, *, observed: bool) -> Timings:
    """By the hour, from times by [trip, stop]."""
    taken = np.diff(minutes, axis=1)
    trip, segment = np.nonzero(np.isfinite(taken))
    least = _LEAST_OBSERVATIONS_AN_HOUR if observed else 1
    return Timings(source, observed, segment, minutes[trip, segment] // 60 * 60, taken[trip, segment], least)


def believable(minutes: Floats, km: float) -> Flags:
    """Which observed times of one segment a bus can have taken, and are not far out among the others."""
    possible = (minutes > 60 * km / FASTEST_KMH) & (minutes < 30 + 60 * km / _SLOWEST_KMH)
    middle = np.median(minutes[possible]) if possible.any() else 0.0
    return possible & (minutes >= middle / 4) & (minutes <= 3 * middle + 2)


def typical_times(course: Course, sources: Sequence[Timings], name: str, log: Log) -> list[SegmentTimes]:
    """For each segment the mean by period in the first source that has it; means, unlike medians, add up to a trip."""
    times: dict[int, SegmentTimes] = {}
    for source in sources:
        before, left_out = len(times), 0
        for segment in sorted(set(range(len(course.km))) - times.keys()):
            minutes, starts = (values[source.segment == segment] for values in (source.minutes, source.period_start))
            kept = believable(minutes, course.km[segment]) if source.observed else minutes > 0
            left_out += int((~kept).sum())
            if kept.any():
                times[segment] = _by_period(minutes[kept], starts[kept], source.least_per_period)
        log.count("read", len(times) - before, "segment", f"of {name} with running times from {source.source}")
        log.count("dropped", left_out, "running time", f"of {name} in {source.source}: zero, negative or absurd")
        if source.observed and left_out > _ABSURD_SHARE * len(source.minutes):
            log.warn(
                f"{left_out:,} of the {len(source.minutes):,} running times of {name} in {source.source} are left "
                "out as zero, negative or absurd for the distance. Check the distances, the stops' order and the times"
            )
    stated = np.nan_to_num(course.minutes) if course.minutes is not None else np.zeros_like(course.km)
    guessed = [segment for segment in range(len(course.km)) if segment not in times and stated[segment] <= 0]
    log.count("assumed", len(guessed), "segment", f"of {name} without a running time, run at {ASSUMED_KMH:g} km/h")
    usual = np.where(stated > 0, stated, np.maximum(course.km * 60 / ASSUMED_KMH, 0.01))
    return [times.get(segment) or SegmentTimes(round(float(usual[segment]), 2)) for segment in range(len(usual))]


def judge_speeds(course: Course, times: Sequence[SegmentTimes], name: str, log: Log) -> None:
    # A timetable in whole minutes may be up to a minute short on any one segment.
    minutes = np.array([segment.usual for segment in times])
    kmh, overall = 60 * course.km / (minutes + 1), 60 * course.km.sum() / minutes.sum()
    options = "correct the stops, or give --distance-unit or --running-times"
    if not _USUAL_KMH[0] <= overall <= _USUAL_KMH[1]:
        log.warn(
            f"{name} takes {minutes.sum():,.0f} minutes for {course.km.sum():,.1f} km: {overall:,.1f} km/h; {options}"
        )
    elif kmh[at := int(kmh.argmax())] > _USUAL_KMH[1]:
        place = course.places[at]
        log.warn(
            f"{name} takes {minutes[at]:g} minutes for the {course.km[at]:,.1f} km from '{place.name}' "
            f"(row {place.row} of the stops) to '{course.places[at + 1].name}': "
            f"{60 * course.km[at] / minutes[at]:,.0f} km/h; {options}"
        )


def _by_period(minutes: Floats, starts: Floats, least: int) -> SegmentTimes:
    def mean(values: Floats) -> float:
        return max(round(float(np.sort(values).mean()), 2), 0.01)

    usual, periods = mean(minutes), list[tuple[int, float]]()
    for start in np.unique(starts):
        within = minutes[starts == start]
        if len(within) >= least and mean(within) != (periods[-1][1] if periods else usual):
            periods.append((int(start), mean(within)))
    return SegmentTimes(usual, tuple(periods))
