"""A plan's blocks with their pull-outs, deadheads and pull-ins, as TODS 2.1: supplements to the plan's GTFS feed."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

from podline.formats.block_export import block_ids
from podline.formats.gtfs_export import BUS_ROUTE_TYPE, WEEKDAYS, Row, one_line
from podline.formats.trip_feed import NoFeedError, TripEnds, TripFeed, hub_stop, stop_call, text_table, write_feed
from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.trip_case import TripCase

_DAY_SECONDS = 86_400


def write_tods(case: TripCase, plan: Plan, feed: TripFeed, path: Path) -> None:
    supplement = _Supplement(case, feed)
    for trip_id, block in block_ids(plan).items():
        if trip_id in feed.ends:
            supplement.add_trip(trip_id, block)
    for number, duty in enumerate(plan.units, 1):
        supplement.add_empty_runs(duty, str(number))
    write_feed({f"{name}_supplement.txt": text_table(rows) for name, rows in supplement.files.items() if rows}, path)


class _Supplement:
    def __init__(self, case: TripCase, feed: TripFeed) -> None:
        self._case, self._feed = case, feed
        self.files: dict[str, list[Row]] = {
            name: [] for name in ("trips", "stop_times", "stops", "routes", "calendar", "calendar_dates")
        }
        self._stop_ids = set(feed.column("stops.txt", "stop_id"))
        self._service_ids = set(feed.column("trips.txt", "service_id"))
        self._route_id = _unused("empty-runs", feed.column("routes.txt", "route_id"))
        self._days_before: dict[str, str] = {}
        self._hub_stops: dict[str, str] = {}
        for trip in case.trips:
            if ends := feed.ends.get(trip.trip_id):
                self._hub_stops.setdefault(trip.origin, ends.first_stop)
                self._hub_stops.setdefault(trip.destination, ends.last_stop)

    def add_trip(self, trip_id: str, block: str, route_id: str = "", service_id: str = "", kind: str = "") -> None:
        """A blank cell leaves the feed's own as it is."""
        ids = {"route_id": route_id, "service_id": service_id, "trip_id": trip_id, "block_id": block}
        self.files["trips"].append({**ids, "TODS_trip_type": kind})

    def add_empty_runs(self, duty: Duty, block: str) -> None:
        moves = [activity for activity in duty.activities if activity.kind != "charge"]
        trips = [self._feed.ends[move.trip] for move in moves if move.trip in self._feed.ends]
        position = 0
        for before, runs, after in self._between_trips(moves):
            # A bus with no trip of its own takes the days of any other.
            service_id = (after or before or next(iter(trips or self._feed.ends.values()))).service_id
            # The feed has seconds, and may have a bus wait at its first stop; the plan has neither.
            earlier = max(0, 60 * runs[-1].end - after.start) if after else 0
            for run in runs:
                position += 1
                to = run.to or run.hub
                kind = "pull-out" if run.hub == duty.depot else "pull-in" if to == duty.depot else "deadhead"
                trip_id = _unused(f"{kind}-{block}-{position}", self._feed.ends)
                start, end = (60 * minute - earlier for minute in (run.start, run.end))
                if before:
                    start, end = max(start, before.end), max(end, before.end)
                origin = before.last_stop if before and run is runs[0] else self._stop_of(run.hub)
                destination = after.first_stop if after and run is runs[-1] else self._stop_of(to)
                days = service_id
                while start < 0:  # GTFS has no such times, so the run belongs to the day before
                    days, start, end = self._day_before(days), start + _DAY_SECONDS, end + _DAY_SECONDS
                self.add_trip(trip_id, block, self._route(), days, kind)
                self.files["stop_times"] += [
                    stop_call(trip_id, 1, origin, start),
                    stop_call(trip_id, 2, destination, end),
                ]

    def _between_trips(
        self, moves: Sequence[Activity]
    ) -> Iterator[tuple[TripEnds | None, list[Activity], TripEnds | None]]:
        """Each row of deadheads, between the trips before and after it."""
        groups = [list(group) for _, group in groupby(moves, lambda move: move.kind)]
        for position, group in enumerate(groups):
            if group[0].kind == "deadhead":
                before = groups[position - 1][-1].trip if position else None
                after = groups[position + 1][0].trip if groups[position + 1 :] else None
                yield self._feed.ends.get(before or ""), group, self._feed.ends.get(after or "")

    def _route(self) -> str:
        if not self.files["routes"]:
            agency_id = next(iter(self._feed.column("agency.txt", "agency_id")), "")
            named = {"route_long_name": "Empty runs", "route_type": BUS_ROUTE_TYPE}
            self.files["routes"].append({"route_id": self._route_id, "agency_id": agency_id, **named})
        return self._route_id

    def _stop_of(self, hub: str) -> str:
        """A stop at which trips begin or end there, or else a new one."""
        if hub not in self._hub_stops:
            if hub not in self._case.places:
                raise NoFeedError(f"buses run empty to {hub}, which has no lat and lon in hubs.csv")
            self._hub_stops[hub] = stop_id = _unused(one_line(hub), self._stop_ids)
            self._stop_ids.add(stop_id)
            kind = "garage" if self._case.hubs[hub].depot else "layover"
            self.files["stops"].append({**hub_stop(self._case, hub, stop_id), "TODS_location_type": kind})
        return self._hub_stops[hub]

    def _day_before(self, service_id: str) -> str:
        """A service that runs on the day before each of that one's."""
        if service_id not in self._days_before:
            self._days_before[service_id] = new_id = _unused(f"{service_id}-day-before", self._service_ids)
            self._service_ids.add(new_id)
            for row in self._calendar_rows("calendar", service_id):
                days = {day: row.get(WEEKDAYS[(position + 1) % 7]) or 0 for position, day in enumerate(WEEKDAYS)}
                dates = {key: _date_before(row.get(key)) for key in ("start_date", "end_date")}
                self.files["calendar"].append({"service_id": new_id, **days, **dates})
            for row in self._calendar_rows("calendar_dates", service_id):
                exception = {"date": _date_before(row.get("date")), "exception_type": row.get("exception_type")}
                self.files["calendar_dates"].append({"service_id": new_id, **exception})
        return self._days_before[service_id]

    def _calendar_rows(self, name: str, service_id: str) -> list[Row]:
        table = self._feed.tables.get(f"{name}.txt")
        rows = [*([] if table is None else table.iter_rows(named=True)), *self.files[name]]
        return [row for row in rows if row.get("service_id") == service_id]


def _date_before(date: object) -> str:
    try:
        return f"{datetime.strptime(str(date), '%Y%m%d') - timedelta(days=1):%Y%m%d}"
    except (ValueError, OverflowError):
        raise NoFeedError(f"the feed's calendar has '{date}', which is not a date such as 20260302") from None


def _unused(wanted: str, taken: Collection[str]) -> str:
    while wanted in taken:
        wanted += "-2"
    return wanted
