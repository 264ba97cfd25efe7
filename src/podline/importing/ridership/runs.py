"""Putting stop visits together as trips: which pass of a stop a row is, and which run of a trip id."""

from collections import Counter
from itertools import groupby

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

from podline.formats.grids import ROW
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.feeds.running_times import ASSUMED_KMH
from podline.importing.log import Log
from podline.importing.ridership.keys import FILE
from podline.importing.ridership.matching import pass_by_number
from podline.model.arrays import Floats, Ints

TRIP_KEY = ("day", "course", "trip", "vehicle", "run")
_GROUP = TRIP_KEY[:-1]
_ONE_VISIT_MINUTES = 1.0
_ONE_TRIP_MINUTES = 15.0
"""By how much the start that a visit implies may differ from that of the same trip's visit before."""


def with_positions(frame: pl.DataFrame, route: ImportedRoute) -> pl.DataFrame:
    """Choose each row's `position` from its `places`: by its number, else by the rows before and after it."""
    frame = frame.with_columns(position=pl.when(pl.col("places").list.len() == 1).then(pl.col("places").list.first()))
    if frame["position"].has_nulls() and (numbered := pass_by_number(frame, route)) is not None:
        frame = frame.with_columns(pl.col("position").fill_null(numbered))
    if not frame["position"].has_nulls():
        return frame
    time = pl.coalesce("minute", "planned")
    by_time = frame.select(time.is_not_null().all()).item()
    frame = frame.sort(*_GROUP, *([time] if by_time else []), "seq", FILE, ROW)
    scheduled = {
        trip: row
        for trips in (route.timetable.trips if route.timetable else ())
        for trip, row in zip(trips.ids, trips.minutes, strict=True)
    }
    positions: list[int] = []
    rows = frame.select(*_GROUP, "position", "places", time, "on", "seq").rows()
    for (_, _, trip, vehicle), group in groupby(rows, key=lambda row: row[:4]):
        visits = [row[4:] for row in group]
        for at, (position, places, minute, on, seq) in enumerate(visits):
            if position is not None:
                pass
            elif trip is None and vehicle is None:
                position = places[0] if on else places[-1]
            elif at:
                _, places_before, minute_before, _, seq_before = visits[at - 1]
                soon = minute is not None and minute_before is not None and minute - minute_before <= _ONE_VISIT_MINUTES
                again = places == places_before and (seq == seq_before if seq is not None else soon)
                position = next((place for place in places if place > positions[-1] - again), places[0])
            elif trip in scheduled and minute is not None and not any(each[0] is not None for each in visits[1:2]):
                position = places[int(np.nan_to_num(np.abs(scheduled[trip][places] - minute), nan=np.inf).argmin())]
            else:
                following = visits[1][0] if visits[1:] and visits[1][0] is not None else 0
                position = max((place for place in places if place < following), default=places[0])
            positions.append(position)
    return frame.with_columns(position=pl.Series(positions, dtype=pl.Int64))


def with_runs(frame: pl.DataFrame, route: ImportedRoute, log: Log) -> pl.DataFrame:
    """Number the runs of each trip id or vehicle, or of the day where the rows have neither."""
    runs = _timetabled_runs(route)
    once = pl.col("trip").is_in([trip for trip, number in runs.items() if number == 1]).fill_null(False)
    revisited = pl.struct(*_GROUP, "position").is_duplicated().any().over(_GROUP)
    frame = frame.with_columns(run=pl.lit(0, pl.Int64), open=~once & (revisited | pl.col("trip").is_null()))
    if frame["trip"].has_nulls():
        log.note("assumed", "the counts have no trip ids, so visits are put together as trips by their times")
    groups = frame.filter("open").sort(pl.coalesce("minute", "planned"), FILE, ROW).partition_by(_GROUP)
    paces = [_pace(route, course) for course in range(len(route.courses))]
    numbered = [
        group.with_columns(run=_numbered(group, paces[group["course"][0]], group["trip"][0] in runs))
        for group in groups
    ]
    return pl.concat([frame.filter(~pl.col("open")), *numbered]).drop("open")


def _timetabled_runs(route: ImportedRoute) -> Counter[str]:
    return Counter(trip for trips in (route.timetable.trips if route.timetable else ()) for trip in trips.ids)


def _pace(route: ImportedRoute, course: int) -> Floats:
    """The usual minutes from the first stop to each."""
    taken = route.courses[course].km * 60 / ASSUMED_KMH
    if route.timetable:
        steps = np.diff(route.timetable.trips[course].minutes, axis=1)
        taken = np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1)
    return np.concatenate([[0], np.cumsum(taken)])


def _numbered(group: pl.DataFrame, pace: Floats, by_frequency: bool) -> Ints:
    """The run of each of the rows, which are in order of time."""
    position, minute = (
        group["position"].to_numpy(),
        group.select(pl.coalesce("minute", "planned")).to_series().to_numpy(),
    )
    stops = [np.flatnonzero(position == stop) for stop in np.unique(position)]
    start, run = minute - pace[position], np.zeros(len(position), dtype=np.int64)
    if group["trip"][0] is not None and not by_frequency:
        spans = [np.nan_to_num(np.ptp(minute[rows])) for rows in stops]
        if np.median(spans) < _ONE_TRIP_MINUTES and (len(stops) > 2 or max(spans) < _ONE_TRIP_MINUTES):
            return run
    visit = [np.cumsum(~(np.diff(minute[rows], prepend=-np.inf) <= _ONE_VISIT_MINUTES)) - 1 for rows in stops]
    if np.isnan(minute).any() or (len({each[-1] for each in visit}) == 1 and len(stops) > len(pace) / 2):
        for rows, numbers in zip(stops, visit, strict=True):
            run[rows] = numbers
        return run
    latest = np.zeros(0)
    for rows, numbers in zip(stops, visit, strict=True):
        implied = start[rows[np.unique(numbers, return_index=True)[1]]]
        apart = np.minimum(np.abs(implied[:, None] - latest), _ONE_TRIP_MINUTES)
        visits, trips = linear_sum_assignment(apart**2)
        chosen, near = np.full(len(implied), -1), apart[visits, trips] < _ONE_TRIP_MINUTES
        chosen[visits[near]] = trips[near]
        new = np.flatnonzero(chosen < 0)
        chosen[new] = len(latest) + np.arange(len(new))
        latest = np.concatenate([latest, implied[new]])
        latest[chosen], run[rows] = implied, chosen[numbers]
    return run


def over_frequencies(frame: pl.DataFrame, route: ImportedRoute, log: Log) -> pl.DataFrame:
    """Untimed counts of a trip id that `frequencies.txt` runs many times are those of its runs in turn, or of all."""
    repeated = [trip for trip, number in _timetabled_runs(route).items() if number > 1]
    untimed = pl.col("trip").is_in(repeated).fill_null(False) & pl.coalesce("minute", "planned").is_null().all().over(
        _GROUP
    )
    rows = frame.filter(untimed).drop("planned")
    if not rows.height or not route.timetable:
        return frame
    times = pl.DataFrame(
        [
            (trip, run, len(own), position, minute)
            for trips in route.timetable.trips
            for trip in set(rows["trip"]) & set(trips.ids)
            for own in [trips.minutes[np.array(trips.ids) == trip]]
            for run, row in enumerate(own.tolist())
            for position, minute in enumerate(row)
        ],
        {"trip": pl.String, "run": pl.Int64, "runs": pl.Int64, "position": pl.Int64, "planned": pl.Float64},
        orient="row",
    )
    is_total = pl.col("run").max().over(_GROUP) == 0
    totals = rows.filter(is_total).drop("run").join(times, on=["trip", "position"])
    log.count(
        "assumed", totals["trip"].n_unique(), "trip id", "of frequencies.txt whose counts are shared by all its runs"
    )
    totals = totals.with_columns(pl.col("on", "off", "load") / pl.col("runs"))
    in_turn = rows.filter(~is_total).join(times, on=["trip", "run", "position"], how="left")
    return pl.concat([frame.filter(~untimed), totals.select(frame.columns), in_turn.select(frame.columns)])
