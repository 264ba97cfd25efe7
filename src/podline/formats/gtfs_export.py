"""A plan's timetable as a GTFS feed, with one trip for each through run."""

import csv
import io
import re
import zipfile
from collections.abc import Sequence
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
_BUS = 3
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_URL = re.compile(
    r"https?://([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z]{2,}(:\d+)?([/?#][\w./?#%&=+~:,;@-]*)?", re.I | re.A
)

Row = dict[str, object]


def has_coordinates(line: Line) -> bool:
    return all(stop.lat is not None and stop.lon is not None for stop in line.up + line.down)


def write_gtfs(case: Case, trips: Sequence[Trip], path: Path, first_day: date | None = None) -> list[str]:
    """Write the feed, running daily for a year from `first_day` (today); return notes on any stand-in values.

    It needs at least one trip, and a line that `has_coordinates`.
    """
    url, timezone, notes = _agency_details(case.settings.about)
    first_day = first_day or date.today()
    start, end = (f"{day:%Y%m%d}" for day in (first_day, first_day + timedelta(days=364)))
    name = _one_line(case.name) or "Unnamed line"
    agency = _one_line(case.settings.about.agency) or name
    stop_ids, stops = _stops(case.line)
    files: dict[str, list[Row]] = {
        "agency": [{"agency_id": "agency", "agency_name": agency, "agency_url": url, "agency_timezone": timezone}],
        "routes": [{"route_id": "line", "agency_id": "agency", "route_long_name": name, "route_type": _BUS}],
        "calendar": [{"service_id": "daily", **dict.fromkeys(_WEEKDAYS, 1), "start_date": start, "end_date": end}],
        "feed_info": [
            {
                "feed_publisher_name": agency,
                "feed_publisher_url": url,
                "feed_lang": "mul",
                "feed_start_date": start,
                "feed_end_date": end,
                "feed_version": start,
                "feed_contact_url": url,
            }
        ],
        "stops": stops,
        "trips": [
            {
                "route_id": "line",
                "service_id": "daily",
                "trip_id": number,
                "trip_headsign": _stop_name(trip.calls[-1].stop),
                "direction_id": DIRECTIONS.index(trip.direction),
            }
            for number, trip in enumerate(trips, 1)
        ],
        "stop_times": [
            {
                "trip_id": number,
                "arrival_time": Clock(call.arrival, with_seconds=True),
                "departure_time": Clock(call.departure, with_seconds=True),
                "stop_id": stop_ids[call.stop.direction, call.stop.seq],
                "stop_sequence": position,
                "timepoint": 1,
            }
            for number, trip in enumerate(trips, 1)
            for position, call in enumerate(trip.calls, 1)
        ],
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as feed:
        for file, rows in files.items():
            text = io.StringIO()
            writer = csv.DictWriter(text, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
            feed.writestr(f"{file}.txt", text.getvalue())
    return notes


def _agency_details(about: About) -> tuple[str, str, list[str]]:
    """GTFS demands a web address and a time zone, which a case need not have."""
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
    return url, timezone, notes


def _stops(line: Line) -> tuple[dict[tuple[str, int], str], list[Row]]:
    """Each stop's id, and the rows of stops.txt. The case's own ids are kept unless one names two places."""
    ids: dict[tuple[str, int], str] = {}
    rows: dict[str, Row] = {}
    for stop in line.up + line.down:
        place: Row = {"stop_name": _stop_name(stop), "stop_lat": f"{stop.lat:.6f}", "stop_lon": f"{stop.lon:.6f}"}
        stop_id = _one_line(stop.stop_id or "") or f"{stop.direction}-{stop.seq}"
        while rows.setdefault(stop_id, place) != place:
            stop_id += f"-{stop.direction}-{stop.seq}"
        ids[stop.direction, stop.seq] = stop_id
    return ids, [{"stop_id": stop_id, **place} for stop_id, place in rows.items()]


def _stop_name(stop: Stop) -> str:
    return _one_line(stop.name) or f"{stop.direction} {stop.seq}"


def _one_line(text: str) -> str:
    """GTFS allows no line breaks, tabs or marks of a failed decoding in a value."""
    return " ".join(text.replace("\ufffd", "?").split())
