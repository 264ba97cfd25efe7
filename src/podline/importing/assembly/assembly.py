"""Putting a route, its running times and its demand together as a case."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from podline.importing.assembly.sites import HubPlace, place_hubs
from podline.importing.days import UNDATED
from podline.importing.feeds.route import Route, spans
from podline.importing.feeds.running_times import SegmentTimes
from podline.importing.log import Log, counted, listed
from podline.importing.ridership.demand import CourseDemand, observed_budgets, observed_deviation
from podline.model.arrays import Floats
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.demand import Demand, Departure, Flow
from podline.model.limits import MAX_STEPS
from podline.model.line import DIRECTIONS, Line, Stop
from podline.model.settings import Horizon, parse_settings

ONE_DAY_DEVIATION_PERCENT = 30.0
_DECIMALS = 4
_FEW_DAYS = 5
_UNSERVED_MINUTES = 60
_LAST_MINUTE = 99 * 60


@dataclass(frozen=True)
class Choices:
    sites: Sequence[str] | None
    period_minutes: int
    quantile: float
    deviation_percent: float | None
    value_of_time: float


@dataclass(frozen=True)
class Observed:
    days: list[date]
    courses: list[CourseDemand]
    flows_estimated: bool


class Assembly:
    """`case` is the result, and `comments` say in `case.toml` where its figures come from."""

    def __init__(
        self,
        route: Route,
        times: list[list[SegmentTimes]],
        trips: list[Floats | None],
        observed: Observed | None,
        choices: Choices,
        log: Log,
    ) -> None:
        self._route, self._choices, self._log = route, choices, log
        self.comments = {
            "": f"Imported from the {route.source}.\nThe unit, the prices, the posts and their power are assumptions: "
            "put in your own.\nThe total cost is money per day.",
        }
        loads = [observed.courses[at].loads[:, first:last] for at, first, last in route.halves] if observed else None
        halves = [route.courses[at].part(first, last) for at, first, last in route.halves]
        daily = [each.mean(axis=0).sum(axis=1) for each in loads] if loads else None
        hubs = place_hubs(halves[0], halves[1], choices.sites, route.hubs, daily, log)
        self.comments |= {f"hubs.{hub.name}": hub.reason for hub in hubs}
        self._line = self._with_stops(times, hubs)
        by_day = np.concatenate(loads, axis=1) if loads else None
        self._horizon = self._covering(trips, by_day)
        self._settings: dict[str, Any] = {
            "name": route.name,
            "horizon": self._horizon,
            "about": {
                **route.about,
                "source": route.source,
                "flows_estimated": bool(observed and observed.flows_estimated),
            },
        }
        if observed and by_day is not None:
            demand, flows = self._demand(by_day, observed.days), self._flows(observed)
            self._weigh_waiting(by_day.sum() / sum(each.boardings.sum() for each in observed.courses))
        else:
            demand, flows = self._template(), ()
        self.case = Case(parse_settings(self._settings), self._line, demand, flows, self._departures(trips))

    def _with_stops(self, times: list[list[SegmentTimes]], hubs: list[HubPlace]) -> Line:
        sides = []
        for side, (at, first, last) in enumerate(self._route.halves):
            course, names, stops = self._route.courses[at], {hub[side]: hub.name for hub in hubs}, []
            for seq, place in enumerate(course.places[first : last + 1], 1):
                stop = Stop(
                    DIRECTIONS[side],
                    seq,
                    place.name,
                    hub=names.get(seq - 1),
                    lat=place.lat,
                    lon=place.lon,
                    stop_id=place.stop_id,
                )
                if (segment := first + seq - 1) < last:
                    km, taken = round(float(course.km[segment]), 3), times[at][segment]
                    stop = replace(stop, km_to_next=km, minutes_to_next=taken.usual, running_times=taken.periods)
                stops.append(stop)
            sides.append(tuple(stops))
            size = f"{course.km[first:last].sum():.1f} km and {sum(stop.minutes_to_next for stop in stops):.0f} minutes"
            label = f" (direction '{course.label}')" if course.label and self._route.split is None else ""
            self._log.note(
                "read",
                f"{DIRECTIONS[side]}{label}: {len(stops)} stops, {size} from '{stops[0].name}' to '{stops[-1].name}'",
            )
        return Line(sides[0], sides[1])

    def _covering(self, trips: list[Floats | None], loads: Floats | None) -> Horizon:
        """From the first trip or rider until the last can have reached the end of the line."""
        period = self._choices.period_minutes
        moments = [
            float(end(each)) for each in trips if each is not None and each.size for end in (np.nanmin, np.nanmax)
        ]
        wanted = [] if loads is None else loads.mean(axis=0).round(_DECIMALS) > 0
        for index, stop in enumerate(self._line.segments if len(wanted) else ()):
            if len(periods := np.flatnonzero(wanted[index])):
                minute = float(periods[-1] + 1) * period
                for onward in self._line.stops(stop.direction)[stop.seq - 1 : -1]:
                    minute += onward.minutes_at(minute)
                moments += [periods[0] * period, minute + len(self._line.hubs)]
        if not moments:
            self._log.note(
                "assumed", f"with neither trips nor riders to go by, the day is {Horizon().start} to {Horizon().end}"
            )
            return Horizon()
        start, end = (
            max(math.floor(min(moments) / 15), 0) * 15,
            min((math.floor(max(moments) / 15) + 1) * 15, _LAST_MINUTE),
        )
        self.comments["horizon"] = "From the first trip or rider until the last one has reached the end of the line."
        self._log.note("read", f"the day runs from {clock_text(start)} to {clock_text(end)}")
        return Horizon(start=clock_text(start), end=clock_text(end), step_minutes=math.ceil((end - start) / MAX_STEPS))

    def _demand(self, loads: Floats, days: list[date]) -> tuple[Demand, ...]:
        choices, log, nominal = self._choices, self._log, loads.mean(axis=0)
        dates = "" if days == [UNDATED] else f" ({days[0]})" if len(days) == 1 else f" ({days[0]} to {days[-1]})"
        log.note(
            "read",
            f"demand is {counted(nominal.sum(), 'segment-passenger')} a day, "
            f"the mean of {counted(len(days), 'day')}{dates}",
        )
        totals = loads.sum(axis=(1, 2))
        if quiet := [day for day, total in zip(days, totals, strict=True) if total < 0.6 * np.quantile(totals, 0.9)]:
            log.note(
                "to do", f"check whether these quiet days are holidays, and leave them out with --days: {listed(quiet)}"
            )
        if len(days) > 1 and choices.deviation_percent is None:
            deviation = observed_deviation(loads, choices.quantile)
            how = f"the deviation is the {choices.quantile:g} quantile of the {len(days)} days less their mean"
            if len(days) < _FEW_DAYS:
                how += "; so few days understate it, and --deviation-percent states one instead"
            found = observed_budgets(
                loads, deviation, choices.period_minutes / self._horizon.step_minutes, choices.quantile
            )
            steps, segments = found.steps_per_segment, found.segments_per_step
            why = (
                f"cover {found.days_covered} of the {len(days)} days ({found.days_covered / len(days):.0%}), "
                f"apart from the {found.share_beyond:.1%} of demand that lay above nominal plus deviation"
            )
        else:
            percent = ONE_DAY_DEVIATION_PERCENT if choices.deviation_percent is None else choices.deviation_percent
            deviation = nominal * percent / 100
            how = f"the deviation is {percent:g} % of the demand (--deviation-percent)"
            steps, segments = math.ceil(self._horizon.steps / 4), math.ceil(len(nominal) / 2)
            why = "are a quarter of the day and half of the segments; several days of ridership would measure them"
        budgets = (
            f"the budgets, {counted(steps, 'step')} per segment and {counted(segments, 'segment')} per step, {why}"
        )
        log.note("assumed", how)
        log.note("assumed", budgets)
        self.comments["uncertainty"] = f"In demand.csv, {how}.\nHere {budgets}."
        self._settings["uncertainty"] = {"steps_per_segment": steps, "segments_per_step": segments}
        nominal, deviation, period = nominal.round(_DECIMALS), deviation.round(_DECIMALS), choices.period_minutes
        return tuple(
            Demand(
                stop.direction,
                stop.seq,
                at * period,
                (at + 1) * period,
                float(nominal[index, at]),
                float(deviation[index, at]),
            )
            for index, stop in enumerate(self._line.segments)
            for at in np.flatnonzero(nominal[index] > 0).tolist()
        )

    def _flows(self, observed: Observed) -> tuple[Flow, ...]:
        if observed.flows_estimated:
            self._log.note(
                "assumed", "who rides from where to where, in flows.csv, is estimated by proportional fitting"
            )
        period, flows = self._choices.period_minutes, []
        for direction, (at, first, last) in zip(DIRECTIONS, self._route.halves, strict=True):
            table = observed.courses[at].flows[first : last + 1, first : last + 1].round(_DECIMALS)
            flows += [
                Flow(direction, origin + 1, to + 1, start * period, (start + 1) * period, passengers)
                for (origin, to, start), passengers in zip(
                    np.argwhere(table > 0).tolist(), table[table > 0].tolist(), strict=True
                )
            ]
        return tuple(flows)

    def _weigh_waiting(self, segments_per_ride: float, measured: str = "The mean ride is") -> None:
        hourly = self._choices.value_of_time
        waiting = float(f"{hourly / 60 / segments_per_ride:.3g}")
        self._settings["weights"] = {"waiting": waiting, "unserved": round(waiting * _UNSERVED_MINUTES, 8)}
        self.comments["weights.waiting"] = (
            f"{measured} {segments_per_ride:.2f} segments, and a rider queues for each. At {hourly:g} an hour, a "
            f"minute in one queue costs {hourly:g} / 60 / {segments_per_ride:.2f}."
        )
        self.comments["weights.unserved"] = f"As much as {_UNSERVED_MINUTES} minutes of waiting."
        ride = f"a ride of {segments_per_ride:.1f} segments"
        self._log.note(
            "assumed", f"waiting costs {hourly:g} an hour (--value-of-time): a weight of {waiting:g} for {ride}"
        )

    def _template(self) -> tuple[Demand, ...]:
        self._log.note(
            "to do",
            "demand.csv is a template of zeros. In each row, put the people who ride that segment in that hour under "
            "passengers and how many more there may be under deviation, then set [uncertainty] in case.toml; or import "
            "again with --ridership",
        )
        self._weigh_waiting(max(len(self._line.segments) / 6, 1), "A ride is taken as a third of the line,")
        start, end = self._horizon.start_minute, self._horizon.end_minute
        return tuple(
            Demand(stop.direction, stop.seq, max(hour, start), min(hour + 60, end), 0.0, 0.0)
            for stop in self._line.segments
            for hour in range(start // 60 * 60, end, 60)
        )

    def _departures(self, trips: list[Floats | None]) -> tuple[Departure, ...]:
        departures = []
        for direction, (at, first, last) in zip(DIRECTIONS, self._route.halves, strict=True):
            if (minutes := trips[at]) is not None:
                minutes = minutes[:, first : last + 1]
                minutes = minutes[np.isfinite(minutes).sum(axis=1) > 1]
                departures += sorted(
                    Departure(direction, int(origin) + 1, int(to) + 1, round(max(float(times[origin]), 0) * 60) / 60)
                    for times, origin, to in zip(minutes, *spans(np.isfinite(minutes)), strict=True)
                )
        self._log.count("read", len(departures), "departure", "of today's service, kept for comparison")
        return tuple(departures)
