"""Warnings about riders who were read without fault but are hard to believe."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from podline.formats.grids import ROW
from podline.formats.questions import OptionNeededError
from podline.importing.days import is_undated
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs
from podline.importing.log import Log, counted
from podline.importing.ridership.keys import FILE
from podline.importing.ridership.runs import TRIP_KEY
from podline.model.arrays import Floats, Ints

SCALED_SHARE = 0.25
"""A warning is due if more than this share of a direction's riders is scaled in."""
_LOST_SHARE = 0.1
_FULLEST_BUS = 120
"""On board as the mean of a whole day's departures: an articulated bus that is always full."""
_BUSIEST_LINE = 30_000
"""Riders a day past one stop in one direction: 100 on a bus every three minutes for 15 hours."""
_EMPTIEST_BUS = 1
_SPIKE_LEAST = 60
_SPIKE_TIMES = 8
_MOST_TRIPS_OVER_TIMETABLE = 1.5


def judge_spikes(frame: pl.DataFrame, column: str, place: Sequence[str], files: Sequence[str], log: Log) -> None:
    """Counts far above the next largest few of the same place."""
    count = pl.col(column)
    if (frame.select(count.max()).item() or 0) < _SPIKE_LEAST:
        return
    usual = count.quantile(0.9, "lower").over(place)
    spikes = frame.with_columns(usual=usual).filter(
        count >= _SPIKE_LEAST, count > _SPIKE_TIMES * pl.col("usual").clip(1), count.count().over(place) > 2
    )
    if spikes.height:
        worst = spikes.sort(column).row(-1, named=True)
        log.warn(
            f"{files[worst[FILE]]}, row {worst[ROW]}: {worst[column]:,.0f} {'alight' if column == 'off' else 'board'} "
            f"where nine in ten counts are {worst['usual']:,.0f} or less ({counted(spikes.height, 'such row')}). It is "
            f"kept; correct the cell, or leave the row out with --where COLUMN!=VALUE"
        )


def judge_visits(frame: pl.DataFrame, files: Sequence[str], log: Log) -> None:
    before = len(log.notes)
    for column in ("on", "off"):
        judge_spikes(frame, column, ["course", "position"], files, log)
    on, off = (pl.sum(column).over(TRIP_KEY) for column in ("on", "off"))
    if len(log.notes) == before and frame["off"].sum() > frame["on"].sum() / 20:
        uneven = frame.with_columns(alight=off).filter(on > _SPIKE_TIMES * off + _SPIKE_LEAST, off > 0)
        if uneven.height:
            worst = uneven.drop_nulls("on").sort("on").row(-1, named=True)
            log.warn(
                f"{files[worst[FILE]]}, row {worst[ROW]}: {worst['on']:,.0f} board, but only {worst['alight']:,.0f} "
                "alight from the whole trip. The boardings are trusted; correct the cell, or leave the trip out with "
                "--where COLUMN!=VALUE"
            )


def judge_trips(
    counted_days: Sequence[Ints], days: Sequence[date], route: ImportedRoute, file: str, inputs: Inputs
) -> None:
    """Given by course the day of each counted trip: many more than the timetable has are of several days or routes."""
    for course, day_of_trip in enumerate(counted_days if route.timetable and not inputs.days_covered else ()):
        assert route.timetable
        found = np.bincount(day_of_trip, minlength=len(days))
        day = days[int(found.argmax())]
        scheduled = len(route.timetable.on(course, day).ids)
        if found.max() > _MOST_TRIPS_OVER_TIMETABLE * scheduled + 1:
            trips = f"{found.max():,} trips of {route.course_name(course)}"
            if is_undated(day):
                raise OptionNeededError(
                    f"{file}: has no dates and {trips}, but the timetable has {scheduled:,} a day. Name the column of "
                    "dates with --column date=HEADER, choose rows with --where, or say how many days they cover",
                    "--days-covered",
                    str(round(found.max() / max(scheduled, 1))),
                    complete=False,
                )
            inputs.log.doubt(
                f"{file} has {trips} on {day}, but the timetable has {scheduled:,}; --where leaves out rows of other "
                "routes, and --date chooses another timetable"
            )


def judge_demand(route: ImportedRoute, loads: Sequence[Floats], trips: Sequence[Floats | None], log: Log) -> None:
    """Given by course the passengers a day on each segment, and the times of today's trips by [trip, stop]."""
    account = log.passengers
    if log.unplaced > max(_LOST_SHARE * (log.unplaced + account.kept - account.added), 0):
        log.doubt(
            f"{log.unplaced:,.0f} passengers, {log.unplaced / (log.unplaced + account.kept - account.added):.0%} of "
            "those of the chosen days, could not be placed on the line; the causes and rows are under Dropped. If "
            "they are of other routes, so may be some that were kept: --where or --column route=HEADER chooses. If "
            "stops or directions are misread, see --column, --stop-numbers and up=FILE"
        )
    _judge_fullness(route, loads, trips, log)
    ridden = sum(len(each) for each, daily in zip(trips, loads, strict=True) if each is not None and daily.any())
    if (riders := account.kept / account.days) < _EMPTIEST_BUS * ridden:
        log.doubt(
            f"{counted(riders, 'rider')} a day would be {riders / ridden:.2g} for each of today's {ridden:,} "
            "departures. See that the right column is read and that the file is no sample; if the counts are means of "
            "one trip, --column trips=HEADER names the number of trips"
        )


def _judge_fullness(route: ImportedRoute, loads: Sequence[Floats], trips: Sequence[Floats | None], log: Log) -> None:
    for course, (daily, times) in enumerate(zip(loads, trips, strict=True)):
        name, places = route.course_name(course), route.courses[course].places
        if times is not None and len(times):
            load = daily / np.maximum(np.isfinite(np.diff(times, axis=1)).sum(axis=0), 1)
            stop, is_absurd = places[int(load.argmax())].name, load.max() > _FULLEST_BUS
            finding = f"today's buses of {name} would leave '{stop}' with {load.max():,.0f} on board on average"
        else:
            stop, is_absurd = places[int(daily.argmax())].name, daily.max() > _BUSIEST_LINE
            finding = f"{daily.max():,.0f} riders a day would leave '{stop}' on {name}, more than buses carry"
        if is_absurd:
            log.doubt(
                f"{finding}. If the counts are totals of several days, say how many with --days-covered; if of "
                "several routes, choose with --where"
            )


def judge_order(frame: pl.DataFrame, route: ImportedRoute, file: str, log: Log) -> None:
    """Riders get on before they get off. Only round a loop may they be on board from the start."""
    for course in () if route.is_loop else range(len(route.courses)):
        stops = frame.filter(course=course).group_by("position").agg(pl.sum("on", "off")).sort("position")
        on, off = stops["on"].to_numpy(), stops["off"].to_numpy()
        if on.any() and off.any():
            load = np.cumsum(on / on.sum() - off / off.sum())
            if -load.min() > max(load.max() / 2, _LOST_SHARE):
                log.doubt(
                    f"in {file}, {-load.min():.0%} of the riders of {route.course_name(course)} get off before they "
                    "get on. Boardings and alightings may be swapped, or the directions: see --column and up=FILE"
                )
