"""A plan's timetable as a GTFS feed, with one trip for each through run."""

import csv
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import available_timezones

from podline.formats.atomic import replacing
from podline.formats.exports import Clock
from podline.model.case import Case
from podline.model.line import DIRECTIONS, Line, Stop
from podline.model.settings import About
from podline.model.vehicles import Trip

STAND_IN_URL = "https://example.com"
STAND_IN_TIMEZONE = "Etc/UTC"
UNDETERMINED_LANGUAGE = "und"
BUS_ROUTE_TYPE = 3
_SHORT_NAME_CHARACTERS = 12
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?", re.I | re.A)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_URL = re.compile(
    r"https?://([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z]{2,}(:\d+)?([/?#][\w./?#%&=+~:,;@-]*)?", re.I | re.A
)

Row = dict[str, object]
StopKey = tuple[str, str, int]


def has_coordinates(line: Line) -> bool:
    return all(stop.lat is not None and stop.lon is not None for stop in line.up + line.down)


def write_gtfs(case: Case, trips: Sequence[Trip], path: Path, first_day: date | None = None) -> list[str]:
    """Write the feed, running daily for a year from `first_day` (today); return notes on any stand-in values.

    It needs at least one trip, and `has_coordinates` to hold for every line.
    """
    name = one_line(case.name) or "Unnamed line"
    files, notes = daily_service_files(case.settings.about, name, first_day)
    stop_ids, stops = _stops(case)
    routes, blocks = _routes(case, name), block_numbers(trips)
    files |= {
        "routes": routes.values(),
        "stops": stops,
        "trips": [
            {
                "route_id": routes[trip.vehicles[0].leg.line]["route_id"],
                "service_id": "daily",
                "trip_id": number,
                "trip_headsign": _stop_name(trip.calls[-1].stop),
                "direction_id": DIRECTIONS.index(trip.direction),
                "block_id": block,
            }
            for number, (trip, block) in enumerate(zip(trips, blocks, strict=True), 1)
        ],
        "stop_times": (
            {
                "trip_id": number,
                "arrival_time": Clock(call.arrival, with_seconds=True),
                "departure_time": Clock(call.departure, with_seconds=True),
                "stop_id": stop_ids[call.stop.line, call.stop.direction, call.stop.seq],
                "stop_sequence": position,
                "timepoint": 1,
            }
            for number, trip in enumerate(trips, 1)
            for position, call in enumerate(trip.calls, 1)
        ),
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as feed:
        for file, rows in files.items():
            with io.TextIOWrapper(feed.open(f"{file}.txt", "w"), encoding="utf-8", newline="") as text:
                writer = csv.writer(text)
                for number, row in enumerate(rows):
                    writer.writerows([row.values()] if number else [row.keys(), row.values()])
    return notes


def daily_service_files(about: About, name: str, first_day: date | None) -> tuple[dict[str, Iterable[Row]], list[str]]:
    """An agency called `agency` with a service called `daily`, for a year; and notes on any stand-in values."""
    url, timezone, language, notes = _agency_details(about)
    first_day = first_day or date.today()
    start, end = (f"{day:%Y%m%d}" for day in (first_day, first_day + timedelta(days=364)))
    agency = one_line(about.agency) or one_line(name) or "Unnamed agency"
    files: dict[str, Iterable[Row]] = {
        "agency": [{"agency_id": "agency", "agency_name": agency, "agency_url": url, "agency_timezone": timezone}],
        "calendar": [{"service_id": "daily", **dict.fromkeys(WEEKDAYS, 1), "start_date": start, "end_date": end}],
        "feed_info": [
            {
                "feed_publisher_name": agency,
                "feed_publisher_url": url,
                "feed_lang": language,
                "feed_start_date": start,
                "feed_end_date": end,
                "feed_version": start,
                "feed_contact_url": url,
            }
        ],
    }
    return files, notes


def route_names(name: str, long_name: str = "") -> Row:
    """The name as the short one, if it is short enough; otherwise it takes the place of the long one."""
    short = len(name) <= _SHORT_NAME_CHARACTERS
    return {"route_short_name": name if short else "", "route_long_name": long_name if short else name}


def block_numbers(trips: Sequence[Trip]) -> list[int | None]:
    """For each trip, the number from 1 of its first unit; None if any of its units ever runs in other company.

    A GTFS block is one vehicle's day, which units that couple or part do not have.
    """
    companies: dict[int, set[tuple[int, ...]]] = defaultdict(set)
    for trip in trips:
        on_trip = {vehicle.units for vehicle in trip.vehicles}
        for unit in {unit for units in on_trip for unit in units}:
            companies[unit] |= on_trip
    leading = (trip.vehicles[0].units for trip in trips)
    return [units[0] + 1 if all(len(companies[unit]) == 1 for unit in units) else None for units in leading]


def _routes(case: Case, name: str) -> dict[str, Row]:
    """By line name."""
    if not case.other_lines:
        return {
            case.line.name: {
                "route_id": "line",
                "agency_id": "agency",
                "route_long_name": name,
                "route_type": BUS_ROUTE_TYPE,
            }
        }
    routes: dict[str, Row] = {}
    for line in case.lines:
        route_id = text = one_line(line.name) or "line"
        while any(route["route_id"] == route_id for route in routes.values()):
            route_id += "-2"
        routes[line.name] = {
            "route_id": route_id,
            "agency_id": "agency",
            **route_names(text, f"{_stop_name(line.up[0])} - {_stop_name(line.up[-1])}"),
            "route_type": BUS_ROUTE_TYPE,
        }
    return routes


def _agency_details(about: About) -> tuple[str, str, str, list[str]]:
    """GTFS demands a web address, a time zone and a language, which a case need not have."""
    url, timezone, notes = about.agency_url.strip(), about.timezone.strip(), []

    def stand_in(key: str, given: str, kind: str, value: str) -> str:
        cause = f"'{given}' is not {kind}" if given else "is not set"
        notes.append(f"about.{key} {cause}, so the GTFS feed says {value}")
        return value

    if not _URL.fullmatch(url):
        url = stand_in("agency_url", url, "a full web address", STAND_IN_URL)
    # A system without a list of zones, as Windows may be, has to take the user's word.
    if not timezone or timezone not in (available_timezones() or {timezone}):
        timezone = stand_in("timezone", timezone, "a time zone such as Europe/Amsterdam", STAND_IN_TIMEZONE)
    language = about.language.strip() or UNDETERMINED_LANGUAGE
    if not _LANGUAGE.fullmatch(language):
        language = stand_in("language", language, "a language code such as pt-BR", UNDETERMINED_LANGUAGE)
    return url, timezone, language, notes


def _stops(case: Case) -> tuple[dict[StopKey, str], list[Row]]:
    """Each stop's id, and the rows of stops.txt. The case's own ids are kept unless one names two places."""
    ids: dict[StopKey, str] = {}
    rows: dict[str, Row] = {}
    for stop in (stop for line in case.lines for stop in line.up + line.down):
        place: Row = {"stop_name": _stop_name(stop), "stop_lat": f"{stop.lat:.6f}", "stop_lon": f"{stop.lon:.6f}"}
        made_up = (f"{one_line(stop.line)}-" if case.other_lines else "") + f"{stop.direction}-{stop.seq}"
        stop_id = one_line(stop.stop_id or "") or made_up
        while rows.setdefault(stop_id, place) != place:
            stop_id += f"-{made_up}"
        ids[stop.line, stop.direction, stop.seq] = stop_id
    return ids, [{"stop_id": stop_id, **place} for stop_id, place in rows.items()]


def _stop_name(stop: Stop) -> str:
    return one_line(stop.name) or f"{stop.direction} {stop.seq}"


def one_line(text: str) -> str:
    """GTFS allows no line breaks, tabs or marks of a failed decoding in a value."""
    return " ".join(text.replace("\ufffd", "?").split())
