"""From counts per stop visit to riders: trips balanced, and those without a counter scaled in."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

from podline.importing.days import is_undated
from podline.importing.feeds.imported_route import ImportedRoute, spans
from podline.importing.feeds.running_times import SegmentTimes, Timings, filled_times, trip_timings
from podline.importing.known_columns import Inputs
from podline.importing.log import counted
from podline.importing.ridership.balancing import balance, counts_from_loads, destinations, guessed_alightings, ratio
from podline.importing.ridership.files import ASSUMED_HEADWAY_MINUTES, Rides, headways
from podline.importing.ridership.judging import SCALED_SHARE, judge_trips, judge_visits
from podline.importing.ridership.runs import TRIP_KEY
from podline.importing.ridership.spreading import appeal
from podline.model.arrays import Flags, Floats, Ints
from podline.model.errors import InputError

_TRIPS_THAT_SHOW_NO_COUNTER = 4
_STRAY_MINUTES = 45
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class _Trips:
    """The trips of one course in the files. Tables are by [trip, stop], with NaN for what is not given."""

    day: Ints
    ids: list[str | None]
    listed: Flags
    minutes: Floats
    planned: Floats
    on: Floats
    off: Floats
    load: Floats
    """On leaving the stop."""
    counted: Flags
    cancelled: Flags


def _is_counted() -> pl.Expr:
    """A visit has counts unless they are blank, or its vehicle reports nothing but zeros all day."""
    silent = (pl.sum_horizontal("on", "off", pl.col("load").abs()).sum() == 0) & pl.col("vehicle").is_not_null().all()
    no_counter = silent & (pl.struct(TRIP_KEY).n_unique() >= _TRIPS_THAT_SHOW_NO_COUNTER)
    return pl.any_horizontal(pl.col("on", "off", "load").is_not_null()) & ~no_counter.over("day", "vehicle")


def _trips(frame: pl.DataFrame, stops: int) -> _Trips:
    frame = frame.sort(*TRIP_KEY, "position").with_columns(index=pl.struct(TRIP_KEY).rle_id())
    trips = frame.group_by("index", maintain_order=True)
    about = trips.agg(pl.first("day", "trip"), pl.col("counted").any(), pl.col("cancelled").all())

    def table(column: str, rows: pl.DataFrame = frame) -> Floats:
        values = np.full((about.height, stops), np.nan)
        values[rows["index"].to_numpy(), rows["position"].to_numpy()] = rows[column].cast(pl.Float64).to_numpy()
        return values

    on, off = table("on"), table("off")
    arriving, load = table("load", frame.filter("arriving")), table("load", frame.filter(~pl.col("arriving")))
    load[:, :-1] = np.where(np.isnan(load[:, :-1]), arriving[:, 1:], load[:, :-1])
    minutes = table("minute")
    # A time that is the same at every stop is when the trip began.
    same = (np.fmax.reduce(minutes, axis=1) == np.fmin.reduce(minutes, axis=1))[:, None]
    minutes[same & (np.isfinite(minutes).cumsum(axis=1) > 1)] = np.nan
    day, is_counted, cancelled = (about[name].to_numpy() for name in ("day", "counted", "cancelled"))
    listed = np.isfinite(table("position"))
    return _Trips(
        day.astype(np.int64),
        about["trip"].to_list(),
        listed,
        minutes,
        table("planned"),
        on,
        off,
        load,
        is_counted,
        cancelled,
    )


class Counts:
    flows_estimated = True

    def __init__(
        self, frame: pl.DataFrame, days: list[date], route: ImportedRoute, files: list[str], inputs: Inputs
    ) -> None:
        self.days, self._route, self._headway, self._log = days, route, inputs.headway, inputs.log
        self._scales = inputs.uncounted_trips == "scale"
        number = pl.col("day").replace_strict(days, range(len(days)), default=None, return_dtype=pl.Int64)
        frame = frame.with_columns(number).drop_nulls("day").with_columns(counted=_is_counted())
        self._trips = [_trips(frame.filter(course=at), len(course)) for at, course in enumerate(route.courses)]
        judge_visits(frame, files, self._log)
        judge_trips([trips.day[trips.counted] for trips in self._trips], days, route, files[0], inputs)
        if not route.timetable:
            self._log.note("assumed", "with no timetable to compare, the counts are taken to list every trip that ran")

    def timings(self, course: int) -> list[Timings]:
        trips, along_km = self._trips[course], self._route.courses[course].along_km
        minutes, steps = trips.minutes, np.diff(trips.minutes, axis=1)
        steps = steps[np.isfinite(steps)]
        if len(steps) and (steps % 1 == 0).all() and np.median(steps) <= 1 and (steps == 0).mean() > 0.15:
            # Times in whole minutes: a zero is rounding here, and leaving it out would slow the line down.
            minutes = _spread_ties(minutes, along_km)
        return [
            trip_timings(minutes, "the stop visits", observed=True),
            trip_timings(_spread_ties(trips.planned, along_km), "the visits' scheduled times", observed=False),
        ]

    def departures(self, course: int, times: list[SegmentTimes]) -> Floats | None:
        trips = self._trips[course]
        minutes = self._minutes(course, times)
        ran = ~trips.cancelled & np.isfinite(minutes).any(axis=1)
        totals = sum(np.bincount(each.day, minlength=len(self.days)) for each in self._trips)
        day = int(np.argsort(totals, kind="stable")[len(self.days) // 2])
        self._log.note("assumed", f"today's departures are the trips counted{self._on(day)}")
        return minutes.compress(ran & (trips.day == day), axis=0)

    def _on(self, day: int) -> str:
        return "" if is_undated(self.days[day]) else f" on {self.days[day]}"

    def rides(self, course: int, times: list[SegmentTimes]) -> Iterator[Rides]:
        trips, name = self._trips[course], self._route.course_name(course)
        minutes = self._minutes(course, times)
        timed = np.isfinite(minutes).sum(axis=1) > 0
        if len(timed) and not timed.any():
            raise InputError(
                f"the counts of {name} have no times, and their trips are in no timetable; name the column of times "
                "with --column time=HEADER"
            )
        self._log.drop(float(np.nansum(trips.on[~timed])), f"on trips of {name} without any time")
        self._log.count("read", trips.cancelled.sum(), "cancelled trip", f"of {name}, which carried nobody")
        seen, unseen = trips.counted & timed, ~trips.counted & ~trips.cancelled & timed
        empty = seen & (np.nansum([trips.on, trips.off, np.abs(trips.load)], axis=(0, 2)) == 0)
        self._log.count(
            "assumed", empty.sum(), "trip", f"of {name} with counts of 0 ran empty; a blank means no counter"
        )
        on, off = self._repaired(course, seen, np.isfinite(minutes[seen]))
        absent_day, absent = self._absent_trips(course, minutes, timed)
        day = np.concatenate([trips.day[seen], trips.day[unseen], absent_day])
        minutes = np.concatenate([minutes[seen], minutes[unseen], absent])
        if not len(on):
            self._log.note("to do", f"no trip of {name} was counted, so it has no demand")
            return
        on, off = self._with_uncounted(on, off, day, minutes, name)
        leaving = balance(on, off, spans(np.isfinite(minutes))[1]).leaving
        for origin in range(len(times)):
            wait = self._waits(day, minutes[:, origin])
            riders = on[:, origin, None] * destinations(leaving, origin)
            trip, later = np.nonzero(riders > 0)
            boarding = minutes[trip, origin]
            yield Rides(origin, day[trip], origin + 1 + later, boarding - wait[trip], boarding, riders[trip, later])

    def _waits(self, day: Ints, passing: Floats) -> Floats:
        wait = np.full(len(day), self._headway or ASSUMED_HEADWAY_MINUTES)
        for number in () if self._headway else np.unique(day):
            today = np.flatnonzero((day == number) & np.isfinite(passing))
            distinct, index = np.unique(passing[today], return_inverse=True)
            wait[today] = headways(distinct, ASSUMED_HEADWAY_MINUTES)[index]
        return wait

    def _minutes(self, course: int, times: list[SegmentTimes]) -> Floats:
        """Each trip's time at every stop that it served: as observed, else as planned, else at the usual pace."""
        trips, timetable = self._trips[course], self._route.timetable
        usual = np.concatenate([[0], np.cumsum([segment.usual for segment in times])])
        stops, served, planned = np.arange(len(usual)), trips.listed.copy(), trips.planned.copy()
        if timetable:
            scheduled = timetable.trips[course]
            rows = {trip: row for row, trip in enumerate(scheduled.ids)}
            for index, trip in enumerate(trips.ids):
                if trip in rows:
                    served[index] |= np.isfinite(scheduled.minutes[rows[trip]])
                    planned[index] = np.where(np.isnan(planned[index]), scheduled.minutes[rows[trip]], planned[index])
        first, last = spans(served)
        # Some files list only the stops at which someone boarded.
        last[trips.on[np.arange(len(last)), last] > 0] = len(usual) - 1
        delay = np.where(np.isfinite(trips.minutes).any(axis=1, keepdims=True), trips.minutes, planned) - usual
        for row in np.flatnonzero(np.isfinite(delay).any(axis=1) & ~(np.ptp(delay, axis=1) <= _STRAY_MINUTES)):
            known = np.sort(delay[row, np.isfinite(delay[row])])
            sound = np.abs(delay[row] - known[len(known) // 2]) <= _STRAY_MINUTES + usual[-1] / 2
            delay[row] = np.interp(stops, stops[sound], delay[row, sound])
        return np.where((first[:, None] <= stops) & (stops <= last[:, None]), delay + usual, np.nan)

    def _repaired(self, course: int, chosen: Flags, served: Flags) -> tuple[Floats, Floats]:
        """Boardings and alightings of the chosen trips that balance. Boardings are trusted more, and kept."""
        trips, log, name = self._trips[course], self._log, self._route.course_name(course)
        on, off, load = np.nan_to_num(trips.on[chosen]), np.nan_to_num(trips.off[chosen]), trips.load[chosen]
        (first, last), stops = spans(served), np.arange(served.shape[1])
        boards, alights = stops < last[:, None], stops > first[:, None]
        log.drop(float(on[~boards].sum()), f"who boarded at the last stop of a trip of {name}")
        on, given = on * boards, on[boards].sum()
        log.count("repaired", (load < 0).any(axis=1).sum(), "trip", f"of {name} with a negative load, balanced")
        for given_counts in (trips.on[chosen], trips.off[chosen]):
            partly = np.isfinite(given_counts).any(axis=1, keepdims=True) & trips.listed[chosen] & boards & alights
            log.count(
                "assumed",
                (partly & np.isnan(given_counts)).sum(),
                "blank count",
                f"on counted trips of {name} taken as 0",
            )
        has_load = np.isfinite(load).any(axis=1)
        by_load = has_load & ~(np.isfinite(trips.on[chosen]).any(axis=1) & np.isfinite(trips.off[chosen]).any(axis=1))
        held = np.take_along_axis(load, np.maximum.accumulate(np.isfinite(load) * stops, axis=1), axis=1)
        held = np.maximum(np.nan_to_num(held), 0) * boards
        on[by_load], off[by_load] = counts_from_loads(held[by_load], on[by_load], (off * alights)[by_load])
        only_off = ~by_load & ~np.isfinite(trips.on[chosen]).any(axis=1)
        on[only_off] = guessed_alightings(off[only_off, ::-1], served[only_off, ::-1].astype(float))[:, ::-1]
        log.count("assumed", only_off.sum(), "trip", f"of {name} without boardings: riders got on evenly before")
        log.add(max(float(on.sum() - given), 0), f"to {name} as boardings that the loads or alightings imply")
        # Where the file's own loads follow from its counts, those left over did ride to the end.
        consistent = has_load & (np.abs(np.cumsum(on - off, axis=1) * boards - held) < 0.5).all(axis=1)
        only_on = ~consistent & (on.sum(axis=1) > 0) & ((off * alights).sum(axis=1) == 0)
        excess = np.abs(on.sum(axis=1) - off.sum(axis=1)) * ~only_on
        off *= alights
        off *= np.where(consistent, 1, ratio(on.sum(axis=1), off.sum(axis=1)))[:, None]
        if only_on.any():
            boardings = [np.nansum(each.on, axis=0) for each in self._trips]
            draw, source = appeal(self._route, course, off.sum(axis=0), boardings)
            off[only_on] = guessed_alightings(on[only_on], served[only_on] * draw)
            log.count("assumed", only_on.sum(), "trip", f"of {name} without alightings: riders got off {source}")
        for same, how in (
            (True, "those left on board ride to the last stop"),
            (False, "alightings scaled to boardings"),
        ):
            uneven = (excess > _NEGLIGIBLE) & (consistent == same)
            why = f"of {name} whose boardings and alightings differ by {counted(excess[uneven].sum(), 'passenger')}"
            log.count("repaired", uneven.sum(), "trip", f"{why}, balanced: {how}")
        balanced = balance(on, off, last)
        log.count(
            "repaired",
            balanced.overdrawn.sum(),
            "trip",
            f"of {name} whose load would go negative, balanced: those alightings are moved later",
        )
        return on, balanced.off

    def _absent_trips(self, course: int, minutes: Floats, timed: Flags) -> tuple[Ints, Floats]:
        """The day and times of the timetable's trips that no trip in the files stands for."""
        trips, timetable = self._trips[course], self._route.timetable
        days, absent = [np.zeros(0, dtype=np.int64)], [minutes[:0]]
        for number, day in enumerate(self.days if timetable else ()):
            assert timetable
            scheduled, today = timetable.on(course, day), np.flatnonzero(timed & (trips.day == number))
            apart = np.fmin.reduce(np.abs(minutes[today, None] - scheduled.minutes), axis=2)
            same_id = np.equal.outer(np.array(trips.ids, dtype=object)[today], np.array(scheduled.ids, dtype=object))
            matched = linear_sum_assignment(np.nan_to_num(apart, nan=1e4) + 1e5 * ~same_id)[1]
            absent.append(np.delete(scheduled.minutes, matched, axis=0))
            days.append(np.full(len(absent[-1]), number))
        return np.concatenate(days), np.concatenate(absent)

    def _with_uncounted(self, on: Floats, off: Floats, day: Ints, minutes: Floats, name: str) -> tuple[Floats, Floats]:
        """Counts for all trips, given those of the first ones.

        An uncounted trip gets the mean of the counted ones of its hour, or of the nearest hour that has any, times
        how busy its day was. On a single day, that scales each hour by trips run over trips counted.
        """
        seen, (first, last) = len(on), spans(np.isfinite(minutes))
        if seen == len(day):
            return on, off
        if not self._scales:
            self._log.count("assumed", len(day) - seen, "uncounted trip", f"of {name} ran empty (--uncounted-trips)")
            nobody = np.zeros((len(day) - seen, on.shape[1]))
            return np.concatenate([on, nobody]), np.concatenate([off, nobody])
        hour = minutes[np.arange(len(day)), first] // 60
        hours = np.unique(hour[:seen])
        band = np.abs(hour[:, None] - hours).argmin(axis=1)
        far = (np.abs(hour - hours[band]) > 1).sum()
        self._log.count("to do", far, "trip", f"of {name} ran over an hour from any counted one; check their demand")
        mean_on, mean_off = (
            np.array([each[band[:seen] == at].mean(axis=0) for at in range(len(hours))]) for each in (on, off)
        )
        found, expected = (
            np.bincount(day[:seen], each.sum(axis=1), len(self.days)) for each in (on, mean_on[band[:seen]])
        )
        level, stops = ratio(found.astype(float), expected.astype(float), 1.0)[day[seen:], None], np.arange(on.shape[1])
        more_on = level * mean_on[band[seen:]] * ((first[seen:, None] <= stops) & (stops < last[seen:, None]))
        more_off = mean_off[band[seen:]] * (stops > first[seen:, None])
        more_off *= ratio(more_on.sum(axis=1), more_off.sum(axis=1))[:, None]
        self._log.count(
            "repaired", len(day) - seen, "uncounted trip",
            f"of {name} beside {seen:,} counted: unobserved, not empty, so scaled from those of the same hour",
        )  # fmt: skip
        self._log.add(float(more_on.sum()), f"for the uncounted trips of {name}")
        if more_on.sum() > SCALED_SHARE * (on.sum() + more_on.sum()):
            self._log.warn(
                f"only {seen:,} of the {len(day):,} trips of {name} were counted, so "
                f"{more_on.sum() / (on.sum() + more_on.sum()):.0%} of its riders are scaled in. If the rows are totals "
                "of all buses, say --rows totals; if the other trips did not run or ran empty, --uncounted-trips empty"
            )
        return np.concatenate([on, more_on]), np.concatenate([off, more_off])


def _spread_ties(minutes: Floats, along_km: Floats) -> Floats:
    spread = minutes.copy()
    for row in np.flatnonzero((np.diff(minutes, axis=1) == 0).any(axis=1)):
        known = np.isfinite(minutes[row])
        spread[row, known] = filled_times(minutes[row, known], along_km[known])
    return spread
