"""The empty runs between hubs: estimated from their places, or as the planner's table gives them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from pathlib import Path

import numpy as np

from podline.formats.grids import ROW
from podline.formats.table import InputTable, read_table
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.geometry import KM_PER_UNIT, km_between
from podline.importing.feeds.imported_route import text_key
from podline.importing.feeds.running_times import FASTEST_KMH
from podline.importing.log import Log, counted
from podline.importing.trips.termini import Termini
from podline.model.errors import InputError, did_you_mean
from podline.model.line import Link
from podline.model.trips.trip_case import DAY_MINUTES, Trip

Way = tuple[str, str]
"""From one hub to another."""

_DETOUR = 1.3
_TOWN_KM, _TOWN_KMH, _OPEN_ROAD_KMH = 10, 30, 60
_SHORTEST_KM = 0.1
_MOST_LINKS = 30_000
_ROUTE_TERMINI = 12
"""The busiest of one route, which are linked however far apart they lie."""
ESTIMATE = (
    f"{_DETOUR:g} times the straight line, at {_TOWN_KMH} km/h for the first {_TOWN_KM} km and {_OPEN_ROAD_KMH} beyond"
)
_COLUMNS = {
    "from": ["from", "from_stop_id", "from_stop", "from_hub", "from_place", "origin"],
    "to": ["to", "to_stop_id", "to_stop", "to_hub", "to_place", "destination"],
    "minutes": ["minutes", "min", "mins", "deadhead_minutes", "time_minutes", "duration_minutes", "duration_min"],
    "km": ["km", "distance_km", "kilometres", "kilometers"],
    "miles": ["miles", "mi", "distance_miles", "distance_mi"],
}


class Deadheads:
    """The way between any two hubs, of which `links` chooses those that go into the case."""

    def __init__(self, termini: Termini) -> None:
        self._termini = termini
        self._number = {name: at for at, name in enumerate(termini.places)}
        points = np.array(list(termini.places.values()))
        self._straight_km = km_between(points[:, None], points)
        self.given: dict[Way, Link] = {}
        self.shortened: dict[Way, int] = {}
        """The minutes in which a bus of today does it, where they are fewer than the estimate."""

    def straight_km(self, origin: str, destination: str) -> float:
        return float(self._straight_km[self._number[origin], self._number[destination]])

    def is_given(self, origin: str, destination: str) -> bool:
        return (origin, destination) in self.given or (destination, origin) in self.given

    def between(self, origin: str, destination: str) -> Link:
        if origin == destination:
            return Link(origin, destination, 0, 0)
        if given := self.given.get((origin, destination)) or self.given.get((destination, origin)):
            return Link(origin, destination, given.km, given.minutes)
        km = max(round(_DETOUR * self.straight_km(origin, destination), 2), _SHORTEST_KM)
        hours = min(km, _TOWN_KM) / _TOWN_KMH + max(km - _TOWN_KM, 0) / _OPEN_ROAD_KMH
        return Link(origin, destination, km, self.shortened.get((origin, destination), math.ceil(60 * hours - 1e-9)))

    def nearest_garage(self, trip: Trip) -> str:
        return min(self._termini.garages, key=lambda garage: self.round_trip_km(garage, trip))

    def round_trip_km(self, garage: str, trip: Trip) -> float:
        return self.between(garage, trip.origin).km + trip.km + self.between(trip.destination, garage).km

    def refuse_out_of_reach(self, trips: Sequence[Trip], feed: Feed) -> None:
        for trip in trips:
            garage = self.nearest_garage(trip)
            out, home = self.between(garage, trip.origin), self.between(trip.destination, garage)
            if out.minutes + trip.minutes + home.minutes >= DAY_MINUTES:
                hub, km = (trip.origin, out.km) if out.km >= home.km else (trip.destination, home.km)
                raise InputError(
                    f"{feed.path}: no bus can run trip {trip.trip_id} of route {trip.route} and be home within a day, "
                    f"as '{hub}' is about {km:,.0f} km from the nearest garage; correct that stop in stops.txt, give "
                    "--garage for each garage, or choose routes with --line"
                )

    def read(self, path: Path, feed: Feed, log: Log) -> None:
        """Take the planner's table. Of several rows for one way, the longest holds."""
        table = read_table(path, _COLUMNS, feed.reading, required=["from", "to", "minutes"])
        if not len(table):
            raise InputError(f"{table.name}: has no rows")
        minutes, km = table.numbers("minutes"), table.numbers("km", blank=True)
        table.refuse(minutes > DAY_MINUTES / 2, "minutes", "is over twelve hours; give minutes, not seconds")
        km = km.fill_null(table.numbers("miles", blank=True) * KM_PER_UNIT["mi"])
        hubs, given, unused = self._hubs_named(table, feed), dict[Way, Link](), 0
        for row, start, end, taken, length in zip(
            table.frame[ROW], table.texts("from"), table.texts("to"), minutes, km, strict=True
        ):
            ways = [way for way in product(hubs[start], hubs[end]) if way[0] != way[1]]
            unused += not ways
            for way in ways:
                own_km = self.between(*way).km if length is None else round(length, 3)
                link = Link(*way, own_km, max(math.ceil(taken - 1e-9), 1))
                if max(link.km, self.straight_km(*way)) > (link.minutes + 1) * FASTEST_KMH / 60:
                    raise InputError(
                        f"{table.name}, row {row}: no bus covers the {max(link.km, self.straight_km(*way)):,.1f} km "
                        f"from '{way[0]}' to '{way[1]}' in {counted(taken, 'minute')}"
                    )
                given[way] = max(link, given.get(way, link), key=lambda each: (each.minutes, each.km))
        self.given = given
        log.count("read", len(given), "deadhead", f"from {table.name}")
        why = f"of {table.name} within one hub, or for a stop at which no trip of the day starts or ends"
        log.count("dropped" if given else "warning", unused, "row", why)

    def _hubs_named(self, table: InputTable, feed: Feed) -> dict[str, list[str]]:
        """For each text of the table: the hubs that it means, as a hub's name, or a stop's id, code or name."""
        hub_of = self._termini.hub_of
        places, _, known = feed.places(list(hub_of))
        by_id, by_code, by_name = (defaultdict[str, set[str]](set) for _ in range(3))
        for stop, hub in hub_of.items():
            by_name[text_key(places[stop].name)].add(hub)
            for index, texts in (by_id, (stop, *places[stop].aliases)), (by_code, places[stop].codes):
                for text in texts:
                    index[text_key(text)].add(hub)
        by_hub, found = {text_key(name): {name} for name in self._number}, dict[str, list[str]]()
        for column in ("from", "to"):
            cells = table.texts(column)
            for text in cells.unique(maintain_order=True):
                key = text_key(text)
                if text in hub_of:
                    found[text] = [hub_of[text]]
                elif key in by_hub or key in by_id or key in known.ids:
                    found[text] = sorted(by_hub.get(key) or by_id[key])
                elif known.knows(text):
                    found[text] = sorted(by_code[key] or by_name[key])
                else:
                    hint = did_you_mean(text, self._number)
                    hint = hint if len(hint) < 200 else f"The garages are {', '.join(self._termini.garages)}."
                    table.refuse(cells == text, column, f"is no garage, hub or stop of the feed. {hint}")
        return found

    def links(self, trips: Sequence[Trip], todays: Iterable[Way]) -> tuple[Link, ...]:
        """Between all hubs if they are few; else to the garages, the nearest hubs, and along routes and blocks."""
        names = list(self._number)
        complete = len(names) * (len(names) - 1) <= 2 * _MOST_LINKS
        nearest = np.argsort(self._straight_km, axis=1, kind="stable")
        nearest = nearest if complete else nearest[:, : _MOST_LINKS // len(names)]
        ways = [(name, names[other]) for name, row in zip(names, nearest.tolist(), strict=True) for other in row]
        ways += [*product(self._termini.garages, names), *todays, *self.given]
        of_route: dict[str, set[str]] = defaultdict(set)
        for trip in trips:
            of_route[trip.route] |= {trip.origin, trip.destination}
            ways.append((trip.origin, trip.destination))
        for hubs in of_route.values():
            ways += combinations(sorted(hubs, key=self._number.__getitem__)[:_ROUTE_TERMINI], 2)
        links = []
        for first, second in sorted({tuple(sorted(self._number[hub] for hub in way)) for way in ways}):
            if first != second:
                there, back = self.between(names[first], names[second]), self.between(names[second], names[first])
                if max(there.minutes, back.minutes) < DAY_MINUTES:
                    links += [there] if there[2:] == back[2:] else [there, back]
        return tuple(links)
