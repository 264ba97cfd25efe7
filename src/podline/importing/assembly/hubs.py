"""The hubs of all lines together: those that lines share, garages, and the empty runs between them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from podline.importing.assembly.drafts import Choices, Draft
from podline.importing.assembly.sites import HubPlace, km_apart
from podline.importing.feeds.geometry import FAR_GARAGE_KM, garage_point
from podline.importing.feeds.imported_route import Place, find_places
from podline.importing.log import Log, listed
from podline.model.errors import InputError
from podline.model.line import Link

_SHARED_KM = 0.4
_LINK_DETOUR = 1.3
_LINK_KMH = 30.0
_NEAREST_LINKED = 8
_LONGEST_NAME = 40


@dataclass(eq=False)
class DraftHub:
    name: str
    place: Place
    reason: str
    along_km: dict[int, float] = field(default_factory=dict)
    """By the position of each line that it is on: how far along that line."""
    is_end: bool = False
    is_depot: bool = False
    starts_trips: bool = False
    """Whether units must get here, and away again, without riders."""


class Hubs:
    def __init__(
        self,
        drafts: Sequence[Draft],
        places: list[list[HubPlace]],
        choices: Choices,
        all_stops: Callable[[], tuple[Place, ...]],
        log: Log,
    ) -> None:
        self.all: list[DraftHub] = []
        self.names: list[list[dict[int, str]]] = [[{} for _ in draft.halves] for draft in drafts]
        """By line, direction and the position of a stop."""
        self._drafts, self._log = drafts, log
        ends = [(line, place, True) for line, own in enumerate(places) for place in (own[0], own[-1])]
        for line, place, is_end in ends + [
            (line, place, False) for line, own in enumerate(places) for place in own[1:-1]
        ]:
            hub = self._hub_at(line, place, is_end)
            hub.is_end |= is_end
            hub.starts_trips |= is_end or choices.keep_timetable
            hub.is_depot |= is_end and not choices.garages and not drafts[line].route.is_variant
            for names, position in zip(self.names[line], place[:2], strict=False):
                names[position] = hub.name
        for hub in self.all:
            if len(hub.along_km) > 1:
                lines = listed(drafts[line].name for line in hub.along_km)
                hub.reason += f" Shared by {lines}."
                log.note("read", f"the hub '{hub.name}' is shared by {lines}")
        garages = [self._garage(text, all_stops) for text in choices.garages]
        self.links = self._links(garages, choices.keep_timetable)

    def _hub_at(self, line: int, at: HubPlace, is_end: bool) -> DraftHub:
        course = self._drafts[line].halves[0].course
        own, place = [hub for hub in self.all if line in hub.along_km], course.places[at.up]
        if is_end and at.up and self._drafts[line].is_loop:
            return own[0]
        near = [
            (0 if at.stated else km_apart(place, hub.place), number)
            for number, hub in enumerate(self.all)
            if hub not in own and (not at.stated or hub.name == at.name)
        ]
        if near and min(near)[0] <= _SHARED_KM:
            hub = self.all[min(near)[1]]
        else:
            self.all.append(hub := DraftHub(self._own_name(at.name), place, at.reason))
        hub.along_km[line] = float(course.along_km[at.up])
        return hub

    def _own_name(self, name: str) -> str:
        # A hub's name is also a key and a cell; it must not start as a spreadsheet formula does.
        name, taken = name.lstrip("=+-@' ") or "Hub", {hub.name for hub in self.all}
        if len(name) > _LONGEST_NAME:
            opening = name[: _LONGEST_NAME + 1]
            name = opening.rsplit(" - " if " - " in opening[10:] else " ", 1)[0].rstrip(" -,")
        return next(each for each in (name, *(f"{name} {n}" for n in range(2, len(taken) + 3))) if each not in taken)

    def _garage(self, text: str, all_stops: Callable[[], tuple[Place, ...]]) -> DraftHub:
        along = {}
        if point := garage_point(text):
            place = Place("Garage", 0, None, *point)
        else:
            served = tuple(place for draft in self._drafts for half in draft.halves for place in half.course.places)
            stops = all_stops() or served
            place = stops[find_places(text, stops, "--garage")[0]]
            along = {
                line: float(km)
                for line, draft in enumerate(self._drafts)
                for stop, km in zip(draft.halves[0].course.places, draft.halves[0].course.along_km, strict=True)
                if km_apart(place, stop) == 0
            }
        hub = min(self.all, key=lambda each: km_apart(place, each.place))
        if (km := km_apart(place, hub.place)) > _SHARED_KM / 2:
            if FAR_GARAGE_KM < km < math.inf:
                raise InputError(
                    f"--garage {text}: lies {km:,.0f} km from the nearest hub, '{hub.name}'; coordinates are the "
                    "latitude first and then the longitude"
                )
            self.all.append(hub := DraftHub(self._own_name("Garage"), place, f"The garage, at {text}.", along))
        else:
            hub.reason += " It is the garage."
            self._log.note("read", f"the garage is the hub '{hub.name}'")
        hub.is_depot = True
        return hub

    def _road_km(self, hub: DraftHub, other: DraftHub) -> float:
        if hub.place.lat is not None and other.place.lat is not None:
            return _LINK_DETOUR * km_apart(hub.place, other.place)
        shared = hub.along_km.keys() & other.along_km.keys()
        return min((abs(hub.along_km[line] - other.along_km[line]) for line in shared), default=math.inf)

    def _links(self, garages: list[DraftHub], keep_timetable: bool) -> tuple[Link, ...]:
        """To the garages, back along one-way lines and, for a kept timetable, between the places where trips end."""
        ends, by_name = [hub for hub in self.all if hub.starts_trips], {hub.name: hub for hub in self.all}
        pairs = [(garage, hub) for garage in garages for hub in ends]
        for hub in ends:
            if garages and all(math.isinf(self._road_km(garage, hub)) for garage in garages):
                raise InputError(
                    f"--garage: the way to '{hub.name}' cannot be estimated without the stops' coordinates"
                )
        for names in self.names:
            if len(names) == 1:
                pairs.append((by_name[names[0][max(names[0])]], by_name[names[0][0]]))
        if keep_timetable:
            pairs += [pair for pair in combinations(ends, 2) if pair[0].along_km.keys() & pair[1].along_km.keys()]
            for hub in ends:
                nearest = sorted(self.all, key=lambda other: self._road_km(hub, other))
                pairs += [(hub, other) for other in nearest if other.starts_trips][: _NEAREST_LINKED + 1]
                pairs.append((hub, next(other for other in nearest if other.is_depot)))
        links: dict[frozenset[str], Link] = {}
        for hub, other in pairs:
            if hub is not other and (km := self._road_km(hub, other)) < math.inf:
                link = Link(hub.name, other.name, max(round(km, 2), 0.01), max(math.ceil(60 * km / _LINK_KMH), 1))
                links.setdefault(frozenset(link[:2]), link)
        how = f"in links.csv: {_LINK_DETOUR:g} times the straight line, or else along the line, at {_LINK_KMH:g} km/h"
        self._log.count("assumed", len(links), "empty run", how)
        return tuple(links.values())

    def way_home(self, name: str) -> Link:
        """The quickest link between a hub and a depot; one of no length at a depot, or where there is none."""
        depots = {hub.name for hub in self.all if hub.is_depot}
        ways = [link for link in self.links if name in link[:2] and depots & set(link[:2]) and name not in depots]
        return min(ways, key=lambda link: link.minutes, default=Link(name, name, 0, 0))
