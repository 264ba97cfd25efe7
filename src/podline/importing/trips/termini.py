"""The hubs of a case of trips: the places where trips start and end, and the garages."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from podline.importing.feeds.feed import Feed
from podline.importing.feeds.geometry import FAR_ENDS_KM, FAR_GARAGE_KM, garage_point, km_between
from podline.importing.feeds.imported_route import Place, find_places
from podline.importing.feeds.patterns import Stops
from podline.importing.log import Log, counted
from podline.importing.trips.connections import connections
from podline.model.arrays import Floats
from podline.model.errors import InputError
from podline.model.trips.trip_case import MAX_TRIP_HUBS, Trip

_SAME_HUB_KM = 0.2
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Termini:
    places: dict[str, tuple[float, float]]
    """By hub, the garages first and then the busiest: its latitude and longitude."""
    hub_of: dict[str, str]
    """By the id of each stop at which a trip starts or ends, the busiest first."""
    garages: tuple[str, ...]


def find_termini(trips: Sequence[Trip], stops: Stops, garages: Sequence[str], feed: Feed, log: Log) -> Termini:
    """The ends of `trips` are stop ids."""
    uses = Counter(stop for trip in trips for stop in (trip.origin, trip.destination))
    ends = sorted(uses, key=lambda stop: (-uses[stop], stop))
    radius_km = _SAME_HUB_KM
    while len(set((leader := _leaders(ends, stops, radius_km)).values())) + max(len(garages), 1) > MAX_TRIP_HUBS:
        if (radius_km := 1.25 * radius_km) > FAR_ENDS_KM:
            raise InputError(
                f"{feed.path}: the trips start and end at more places than the limit of {MAX_TRIP_HUBS:,}; "
                "choose one operator with --agency, or the routes of one garage with --line"
            )
    _join_through_runs(leader, trips, stops, log)
    busy = Counter[str]()
    for stop in ends:
        busy[leader[stop]] += uses[stop]
    leaders = [stop for stop, _ in busy.most_common()]
    points = _points(stops.places[stop] for stop in leaders)
    places: dict[str, tuple[float, float]] = {}
    for text in garages:
        name, point = _garage(text, points, feed)
        places[_own_name(name, places)] = point
    if not garages:
        central = leaders[int((km_between(points[:, None], points) @ [busy[stop] for stop in leaders]).argmin())]
        places["Garage"] = _point(stops.places[central])
        log.warn(
            f"no garage was given, so one is assumed at the most central terminus, '{stops.places[central].name}'; "
            "--garage=LATITUDE,LONGITUDE gives the real one"
        )
    depots, names = tuple(places), {}
    for stop in leaders:
        names[stop] = _own_name(stops.places[stop].name, places)
        places[names[stop]] = _point(stops.places[stop])
    how = f"those of one station or within {1000 * radius_km:.0f} m are one"
    log.note("read", f"trips start and end at {counted(len(ends), 'stop')} in {counted(len(leaders), 'hub')}; {how}")
    return Termini(places, {stop: names[leader[stop]] for stop in ends}, depots)


def _point(place: Place) -> tuple[float, float]:
    assert place.lat is not None and place.lon is not None
    return place.lat, place.lon


def _points(places: Iterable[Place]) -> Floats:
    return np.array([_point(place) for place in places])


def _leaders(ends: Sequence[str], stops: Stops, radius_km: float) -> dict[str, str]:
    """For each stop, the busiest of its hub. Each joins a leader, so a row of near stops does not become one hub."""
    points, leading = _points(stops.places[stop] for stop in ends), list[int]()
    of_station: dict[str, str] = {}
    for at, stop in enumerate(ends):
        if stops.stations[stop] not in of_station:
            apart = km_between(points[at], points[leading])
            if leading and apart.min() <= radius_km:
                of_station[stops.stations[stop]] = ends[leading[apart.argmin()]]
            else:
                of_station[stops.stations[stop]] = stop
                leading.append(at)
    return {stop: of_station[stops.stations[stop]] for stop in ends}


def _join_through_runs(leader: dict[str, str], trips: Sequence[Trip], stops: Stops, log: Log) -> None:
    """A deadhead takes a minute, so where a bus of today runs on at once from a stop nearby, the two are one hub."""
    rank, joined = {stop: at for at, stop in enumerate(leader)}, 0
    for before, after in connections(trips):
        kept, other = sorted((leader[before.destination], leader[after.origin]), key=rank.__getitem__)
        if before.end == after.start and kept != other and stops.km_apart(kept, other) <= FAR_ENDS_KM:
            leader.update({stop: kept for stop, own in leader.items() if own == other})
            joined += 1
    log.count(
        "repaired", joined, "hub", "joined to another nearby, from which a bus of today runs on in the same minute"
    )


def _garage(text: str, termini: Floats, feed: Feed) -> tuple[str, tuple[float, float]]:
    """`PLACE` or `NAME=PLACE`, where a place is a stop or a pair of coordinates."""
    name, _, where = (part.strip() for part in text.rpartition("="))
    if (point := garage_point(where)) is None:
        located = tuple(place for place in feed.all_places() if place.lat is not None)
        point = _point(located[find_places(where, located, "--garage")[0]])
    if (km := km_between(np.array(point), termini).min()) > FAR_GARAGE_KM:
        lat, lon = termini[0]
        raise InputError(
            f"--garage {text}: lies {km:,.0f} km from the nearest terminus; coordinates are the latitude first and "
            f"then the longitude, and the busiest terminus is at {lat:.4f},{lon:.4f}"
        )
    return name or "Garage", point


def _own_name(name: str, taken: Collection[str]) -> str:
    # A hub's name is also a key and a cell; it must not start as a spreadsheet formula does.
    name = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split()).lstrip("=+-@'* ")
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME + 1].rsplit(" ", 1)[0].rstrip(" -,")
    name, used = name or "Hub", {each.casefold() for each in taken}
    numbered = (f"{name} {number}" for number in range(2, len(used) + 3))
    return name if name.casefold() not in used else next(each for each in numbered if each.casefold() not in used)
