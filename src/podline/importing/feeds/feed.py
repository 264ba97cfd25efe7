"""The files of a GTFS feed, in a zip or a folder."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import polars as pl

from podline.formats.case_tables import coordinates
from podline.formats.grids import ROW
from podline.formats.questions import OptionNeededError
from podline.formats.sources import Reading, Source, archive_members
from podline.formats.table import InputTable, read_table
from podline.importing.days import WEEKDAYS, Calendar
from podline.importing.feeds.imported_route import Place, StopNames, text_key
from podline.importing.log import Log, listed
from podline.model.errors import InputError, did_you_mean

_VEHICLES = {
    "tram": (0, 5, *range(900, 1000)),
    "metro": (1, 12, *range(400, 700)),
    "train": (2, *range(100, 200), *range(300, 400)),
    "bus": (3, *range(200, 300), *range(700, 800)),
    "ferry": (4, *range(1000, 1100), *range(1200, 1300)),
    "cable car": (6, 7, *range(1300, 1500)),
    "trolleybus": (11, *range(800, 900)),
    "taxi": range(1500, 1600),
}
"""By the basic and the extended values of route_type."""
_BY_ID = "id:"


class FeedRoute(NamedTuple):
    route_id: str
    short_name: str
    long_name: str
    agency_id: str
    route_type: str

    @property
    def label(self) -> str:
        return self.short_name or self.route_id

    @property
    def vehicle(self) -> str:
        """A bus, where the feed does not say."""
        if not (code := text_key(self.route_type)).isdecimal():
            return "bus"
        return next((name for name, codes in _VEHICLES.items() if int(code) in codes), "service of another kind")

    def __str__(self) -> str:
        return " ".join(dict.fromkeys(filter(None, (self.label, self.long_name))))


class RouteNeededError(InputError):
    """No route was chosen; `routes` holds the id and the name of each that could be."""

    def __init__(self, source: str, routes: Sequence[tuple[str, str]]) -> None:
        super().__init__(f"{source}: choose a route with --route: {listed((key for key, _ in routes), 30)}")
        self.routes = routes


def feed_files(path: Path, marker: Collection[str]) -> dict[str, Source]:
    """By name, the files beside the marker file in a zip or folder, or in its one subfolder or zip that has it."""
    if not path.exists():
        raise InputError(f"{path}: does not exist")
    if path.is_dir():
        sources = [Source(file) for pattern in ("*", "*/*") for file in sorted(path.glob(pattern)) if file.is_file()]
        sources = [source for source in sources if not source.name.startswith(".")]
    else:
        sources = archive_members(path)
    folders: dict[PurePosixPath, dict[str, Source]] = defaultdict(dict)
    for source in sources:
        inner = PurePosixPath((source.member or source.path.relative_to(path).as_posix()).replace("\\", "/"))
        folders[inner.parent][inner.name.lower()] = source
    found = {folder: files for folder, files in folders.items() if files.keys() & marker}
    if PurePosixPath() in found or len(found) == 1:
        return found.get(PurePosixPath()) or found.popitem()[1]
    zips = [source for source in sources if source.name.lower().endswith(".zip")]
    if not found and len(zips) == 1 and path.is_dir():
        return feed_files(zips[0].path, marker)
    if found or zips:
        raise InputError(
            f"{path}: is not one feed; {'give' if path.is_dir() else 'unpack'} one of {listed(found or zips)}"
        )
    raise InputError(f"{path}: holds no {' or '.join(marker)}")


class Feed:
    def __init__(self, path: Path, reading: Reading) -> None:
        self.path, self.reading = path, reading
        self.files = feed_files(path, ["routes.txt"])

    def table(self, name: str, required: str, optional: str = "", keep: pl.Expr | None = None) -> InputTable:
        if name not in self.files:
            raise InputError(f"{self.path}: has no {name}, which a GTFS feed needs")
        columns = [*required.split(), *optional.split()]
        return read_table(self.files[name], columns, self.reading, required=required.split(), keep=keep)

    def has(self, name: str) -> bool:
        """Whether an optional file is there with more than a header."""
        return name in self.files and len(self.files[name].head().strip(b"\0\r\n\t ").splitlines()) > 1

    def all_routes(self) -> list[FeedRoute]:
        table = self.table("routes.txt", "route_id", "route_short_name route_long_name agency_id route_type")
        table.texts("route_id")
        routes = sorted({FeedRoute(*row[1:]) for row in table.frame.fill_null("").rows()})
        if not routes:
            raise InputError(f"{table.name}: lists no routes")
        return routes

    def routes(self, routes: Sequence[FeedRoute], wanted: Sequence[str], option: str, log: Log) -> list[FeedRoute]:
        """Those with these ids or short names. Some feeds give each direction a route of its own."""
        file = self.files["routes.txt"]
        if not wanted:
            raise RouteNeededError(str(self.path), [(route.route_id, str(route)) for route in routes])
        chosen = []
        for text in wanted:
            named = [route for route in routes if text_key(text) == text_key(route.short_name)]
            named = [route for route in named if route.short_name == text] or named
            found = [route for route in routes if route.route_id == text]
            if found and named and not set(named) & set(found):
                raise self._id_or_number(text, found[0], named, routes, option)
            if found and set(named) - set(found):
                others = listed(route.route_id for route in named if route not in found)
                log.note("assumed", f"'{text}' is a route id; it is also the short name of the route with id {others}")
            found = found or [route for route in routes if _BY_ID + route.route_id == text]
            found = found or named or [r for r in routes if text_key(text) in map(text_key, (r.route_id, r.long_name))]
            if not found and "+" in text.strip("+"):
                chosen += self.routes(routes, [part.strip() for part in text.split("+", 1)], option, log)
                continue
            if not found:
                names = dict.fromkeys(name for route in routes for name in (route.short_name, route.route_id) if name)
                hint = did_you_mean(text, names)
                hint = hint if len(hint) < 200 else f"`podline import --gtfs {self.path}` lists them."
                raise InputError(f"{file}: has no route '{text}'. {hint}")
            if len({route.agency_id for route in found}) > 1:
                options = listed(f"{route.route_id} ({route})" for route in found)
                raise InputError(f"{file}: several agencies have a route '{text}'; give one of the ids {options}")
            chosen += found
        for route in chosen:
            if route.vehicle != "bus":
                log.warn(
                    f"route {route.label} is a {route.vehicle} (route_type {route.route_type}), but is planned as buses"
                )
        return list(dict.fromkeys(chosen))

    def _id_or_number(
        self, text: str, with_id: FeedRoute, named: Sequence[FeedRoute], routes: Sequence[FeedRoute], option: str
    ) -> OptionNeededError:
        numbers = {text_key(route.short_name) for route in routes}
        ids = [_BY_ID + each.route_id if text_key(each.route_id) in numbers else each.route_id for each in named]
        return OptionNeededError(
            f"{self.files['routes.txt']}: '{text}' is the number of the route with id {named[0].route_id}, but also "
            f"the id of route {with_id}, which {option} {_BY_ID}{text} would choose",
            option,
            "+".join(ids),
            replacing=text,
        )

    def calendar(self, services: Collection[str]) -> Calendar:
        if not (self.has("calendar.txt") or self.has("calendar_dates.txt")):
            raise InputError(f"{self.path}: has no rows in calendar.txt or calendar_dates.txt, so no trip ever runs")
        keep = pl.col("service_id").is_in(list(services))
        weekly = {}
        exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
        if self.has("calendar.txt"):
            table = self.table("calendar.txt", f"service_id start_date end_date {' '.join(WEEKDAYS)}", keep=keep)
            week = zip(*(table.integers(day, blank=True).fill_null(0) > 0 for day in WEEKDAYS), strict=True)
            periods = zip(table.dates("start_date"), table.dates("end_date"), week, strict=True)
            weekly = dict(zip(table.texts("service_id"), periods, strict=True))
        if self.has("calendar_dates.txt"):
            table = self.table("calendar_dates.txt", "service_id date exception_type", keep=keep)
            kinds = table.integers("exception_type")
            table.refuse(~kinds.is_in([1, 2]), "exception_type", "is neither 1 (added) nor 2 (removed)")
            for service, day, kind in zip(table.texts("service_id"), table.dates("date"), kinds, strict=True):
                exceptions[service][day] = kind == 1
        return Calendar(weekly, dict(exceptions))

    @cached_property
    def _stops(self) -> InputTable:
        columns = {name: [name] for name in ("stop_id", "stop_name", "stop_code", "parent_station")}
        columns |= {"lat": ["stop_lat"], "lon": ["stop_lon"]}
        if "stops.txt" not in self.files:
            raise InputError(f"{self.path}: has no stops.txt, which a GTFS feed needs")
        return read_table(self.files["stops.txt"], columns, self.reading, required=["stop_id"])

    def all_places(self) -> tuple[Place, ...]:
        return tuple(self.places(self._stops.frame["stop_id"].drop_nulls().to_list())[0].values())

    def places(self, stop_ids: Collection[str]) -> tuple[dict[str, Place], dict[str, str], StopNames]:
        """Those stops by id, the station of each, and what all stops of the feed are called."""
        table = self._stops
        fields = (table.frame[name].drop_nulls().unique() for name in ("stop_id", "stop_code", "stop_name"))
        known = StopNames(*(frozenset(map(text_key, texts)) for texts in fields))
        station = pl.coalesce("parent_station", "stop_id")
        wanted = table.frame.filter(pl.col("stop_id").is_in(list(stop_ids))).select(station).to_series()
        table = table.where(station.is_in(wanted.to_list()))
        rows = table.frame.with_columns(*coordinates(table), station.alias("station")).rows(named=True)
        family = defaultdict(list)
        for row in sorted(rows, key=lambda row: row["parent_station"] is not None):
            family[row["station"]].append(row)
        places = {}
        for row in rows:
            parent, stop_id = family[row["station"]][0], row["stop_id"]
            located = row if row["lat"] or row["lon"] else parent
            lat, lon = (located["lat"], located["lon"]) if located["lat"] or located["lon"] else (None, None)
            codes = frozenset(each["stop_code"] for each in family[row["station"]] if each["stop_code"])
            aliases = {row["station"], *(each["stop_id"] for each in family[row["station"]])}
            name = " ".join((parent["stop_name"] or row["stop_name"] or stop_id or "").split())
            places[stop_id] = Place(name, 0, stop_id, lat, lon, frozenset(aliases - {None, stop_id}), codes, row[ROW])
        return places, {row["stop_id"]: row["station"] for row in rows}, known

    @cached_property
    def agencies(self) -> dict[str, dict[str, str]]:
        """By id: what the table `about` of a case says of it."""
        if not self.has("agency.txt"):
            return {}
        table = self.table("agency.txt", "", "agency_id agency_name agency_url agency_timezone")
        keys = ("agency", "agency_url", "timezone")
        return {row[1]: dict(zip(keys, row[2:], strict=True)) for row in table.frame.fill_null("").rows()}

    def about(self, agency_id: str) -> dict[str, str]:
        return self.agencies.get(agency_id) or next(iter(self.agencies.values()), {})
