"""Putting routes, their running times and their demand together as a case."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from podline.importing.assembly.demand_rows import DECIMALS, DemandRows
from podline.importing.assembly.drafts import Choices, Draft, Half
from podline.importing.assembly.headways import judge_headways, todays_headways
from podline.importing.assembly.hubs import Hubs
from podline.importing.assembly.kept_times import between_hubs, scheduled_times
from podline.importing.assembly.rules import LAYOVER_MINUTES, with_rules
from podline.importing.assembly.sites import place_hubs
from podline.importing.feeds.imported_route import Place
from podline.importing.feeds.running_times import judge_speeds
from podline.importing.log import Log, listed
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.demand import Demand, Departure, Flow, LineDeparture
from podline.model.limits import MAX_STEPS
from podline.model.line import Line, Stop
from podline.model.service import kept_trips
from podline.model.settings import Horizon, parse_settings

_LAST_MINUTE = 99 * 60


class Assembly:
    """`case` is the result, and `comments` say in `case.toml` where its figures come from."""

    def __init__(
        self, drafts: Sequence[Draft], choices: Choices, all_stops: Callable[[], tuple[Place, ...]], log: Log
    ) -> None:
        self._drafts, self._choices, self._log = drafts, choices, log
        self._hubs = Hubs(drafts, place_hubs(drafts, choices), choices, all_stops, log)
        self._halves = [
            [self._as_run(draft, half, sorted(names)) for half, names in zip(draft.halves, own, strict=True)]
            for draft, own in zip(drafts, self._hubs.names, strict=True)
        ]
        self._lines = [self._line(at) for at in range(len(drafts))]
        self.comments = {
            "": f"Imported from the {self._source()}.\nThe figures marked as assumed are not yours: put in your own.\n"
            "The total cost is money per day."
        }
        departures = [trip for at in range(len(drafts)) for trip in self._departures(at)]
        kept = "kept as they are" if choices.keep_timetable else "kept for comparison"
        log.count("read", len(departures), "departure", f"of today's service, {kept}")
        if choices.keep_timetable:
            self._house_the_earliest(departures)
        self.case = with_rules(self._plain_case(departures), self._hubs, choices, self.comments, log)
        if choices.keep_timetable:
            self._judge_lengths()
        elif not choices.paper_model:
            self.case = replace(self.case, headways=todays_headways(self.case, self._hubs))
            judge_headways(self.case, log)
            rule = "headways.csv holds a plan to today's longest headways and span of service; edit or delete it"
            log.note(
                "assumed", rule if self.case.headways else "with no trips of today to go by, no headway is required"
            )

    def _source(self) -> str:
        route, names = self._drafts[0].route, [draft.name for draft in self._drafts if not draft.route.is_variant]
        if not names[1:]:
            return route.source
        day = f" on {route.timetable.day}" if route.timetable else ""
        return f"{route.source.partition(', route ')[0]}, lines {listed(names, 40)}{day}"

    def _plain_case(self, departures: list[LineDeparture]) -> Case:
        drafts, horizon = self._drafts, self._covering()
        rows = DemandRows(drafts, horizon, self._choices, self._log)
        self.comments |= rows.comments
        observed = [draft.observed for draft in drafts if draft.observed]
        names = [draft.name for draft in drafts if not draft.route.is_variant]
        assumed = "; the demand is assumed, not counted" if any(each.assumed for each in observed) else ""
        self.comments[""] += "\nAssumed: all of demand.csv and flows.csv, from a number of riders a day." * bool(
            assumed
        )
        settings = parse_settings(
            {
                "name": f"Lines {listed(names)}" if names[1:] else drafts[0].route.name,
                "horizon": horizon,
                "operations": {"keep_timetable": True} if self._choices.keep_timetable else {},
                "about": {
                    **drafts[0].route.about,
                    **({"days_per_year": days} if (days := drafts[0].route.days_per_year) else {}),
                    "source": self._source() + assumed,
                    "flows_estimated": any(each.flows_estimated for each in observed),
                },
                **rows.settings,
            }
        )
        first, *others = self._lines
        if others:
            tables = tuple(rows.demand), tuple(rows.flows), tuple(departures)
            return Case(settings, first, *tables, other_lines=tuple(others), links=self._hubs.links)
        return Case(
            settings,
            first,
            tuple(Demand._make(row[:-1]) for row in rows.demand),
            tuple(Flow._make(row[:-1]) for row in rows.flows),
            tuple(Departure._make(row[:-1]) for row in departures),
            links=self._hubs.links,
        )

    def _as_run(self, draft: Draft, half: Half, hubs: list[int]) -> Half:
        if not self._choices.keep_timetable:
            return half
        trips, extended = between_hubs(half, hubs)
        how = f"of {half.direction} start or end where no hub can be, and are run on to the next; --site chooses hubs"
        draft.log.count("warning", extended, "trip", how)
        return half._replace(trips=trips, times=scheduled_times(trips, hubs, half.times))

    def _line(self, at: int) -> Line:
        draft, sides = self._drafts[at], []
        for half, hubs in zip(self._halves[at], self._hubs.names[at], strict=True):
            stops = [
                Stop(half.direction, seq + 1, place.name, hub=hubs.get(seq), lat=place.lat, lon=place.lon,
                     stop_id=place.stop_id, line=draft.name)
                for seq, place in enumerate(half.course.places)
            ]  # fmt: skip
            for seq, (km, taken) in enumerate(zip(half.course.km.tolist(), half.times, strict=True)):
                stops[seq] = replace(
                    stops[seq], km_to_next=round(km, 3), minutes_to_next=taken.usual, running_times=taken.periods
                )
            sides.append(tuple(stops))
            size = f"{half.course.km.sum():.1f} km and {sum(stop.minutes_to_next for stop in stops):.0f} minutes"
            label = draft.route.courses[len(sides) - 1].label if draft.route.split is None else None
            name = half.direction + (", a loop" if draft.is_loop else "") + (f" (direction '{label}')" if label else "")
            draft.log.note("read", f"{name}: {len(stops)} stops, {size} from '{stops[0].name}' to '{stops[-1].name}'")
            judge_speeds(half.course, half.times, half.direction, draft.log)
        return Line(*sides)

    def _departures(self, at: int) -> Iterator[LineDeparture]:
        for half in self._halves[at]:
            yield from sorted(
                LineDeparture(
                    half.direction,
                    origin + 1,
                    to + 1,
                    round(max(float(times[origin]), 0) * 60) / 60,
                    self._drafts[at].name,
                )
                for times, origin, to in zip(half.trips, *(each.tolist() for each in half.trip_ends), strict=True)
            )

    def _house_the_earliest(self, departures: list[LineDeparture]) -> None:
        """A day cannot start before midnight, so a bus that would have to leave its garage then sleeps at the hub."""
        lines = {line.name: line for line in self._lines}
        for trip in departures:
            name = lines[trip.line].stops(trip.direction)[trip.from_seq - 1].hub
            if trip.minute < 24 * 60 and int(trip.minute) < self._hubs.way_home(str(name)).minutes:
                hub = next(hub for hub in self._hubs.all if hub.name == name)
                hub.is_depot, hub.reason = True, f"{hub.reason} A depot, for the trip of {clock_text(trip.minute)}."

    def _covering(self) -> Horizon:
        """From the first trip or rider until the last can have reached the end of the line, and a depot."""
        starts, ends = [], []
        for line, halves, names in zip(self._lines, self._halves, self._hubs.names, strict=True):
            moments = [minute for half in halves for minute in self._moments(line, half)]
            pull = max(self._hubs.way_home(hub).minutes for own in names for hub in own.values())
            back = [link.minutes for link in self._hubs.links if not line.down and set(link[:2]) == set(line.depots)]
            starts += [min(moments) - pull] if moments else []
            home = max([pull, *back])
            if self._choices.keep_timetable:
                home += len(line.hubs)
            elif home and not self._choices.paper_model:
                home += LAYOVER_MINUTES
            ends += [max(moments) + home] if moments else []
        if not starts:
            default = Horizon()
            self._log.note(
                "assumed", f"with neither trips nor riders to go by, the day is {default.start} to {default.end}"
            )
            return default
        start, end = max(math.floor(min(starts) / 15), 0) * 15, min((math.floor(max(ends) / 15) + 1) * 15, _LAST_MINUTE)
        self.comments["horizon"] = "From the first trip or rider until the last one can be back at a depot."
        self._log.note("read", f"the day runs from {clock_text(start)} to {clock_text(end)}")
        return Horizon(start=clock_text(start), end=clock_text(end), step_minutes=math.ceil((end - start) / MAX_STEPS))

    def _moments(self, line: Line, half: Half) -> Iterator[float]:
        if half.trips.size:
            yield from (float(np.nanmin(half.trips)), float(np.nanmax(half.trips)))
        period, stops = self._choices.period_minutes, line.stops(half.direction)
        for seq, wanted in enumerate(() if half.loads is None else half.loads.mean(axis=0).round(DECIMALS) > 0):
            if len(periods := np.flatnonzero(wanted)):
                minute = float(periods[-1] + 1) * period
                for onward in stops[seq:-1]:
                    minute += onward.minutes_at(minute)
                yield from (float(periods[0] * period), minute + len(line.hubs))

    def _judge_lengths(self) -> None:
        """Replay the kept trips by the model's own rules."""
        horizon, due = self.case.settings.horizon, {}
        for draft, halves in zip(self._drafts, self._halves, strict=True):
            for half in halves:
                for times, first, last in zip(half.trips, *half.trip_ends, strict=True):
                    key = draft.name, half.direction, first + 1, last + 1, round(max(times[first], 0) * 60)
                    due[key] = int(times[last] + 1e-6)
        late = [
            horizon.minute(self.case.run(*runs[-1]).end) - due[(trip.line, *trip[:3], round(trip.minute * 60))]
            for trip, runs in kept_trips(self.case)
        ]
        off = [abs(minutes) for minutes in late if minutes]
        self._log.count(
            "read", len(late) - len(off), "kept trip", "with running times that end them on the scheduled minute"
        )
        how = f"end up to {max(off, default=0)} minutes off schedule, since another enters a segment in the same minute"
        how += "; --trips keeps each trip's own times"
        self._log.count("warning" if max(off, default=0) > 2 else "assumed", len(off), "kept trip", how)
