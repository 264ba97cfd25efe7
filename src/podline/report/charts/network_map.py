"""The lines and hubs as a drawing for `map.html`: a map where stops have coordinates, else a diagram of distances."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.model.case import Case
from podline.model.line import Leg, Line, Stop
from podline.report.charts.axes import line_colours
from podline.report.charts.map_layout import Box, hub_positions, label_box, projected
from podline.report.findings import Findings
from podline.report.text.numbers import counted, kilowatts

ON_SCREEN, ON_PAPER = complex(1140, 580), complex(860, 880)
"""The width, and the most height."""
LEAST_HEIGHT = 170
_MARGIN = complex(130, 60)
_CHARACTER_WIDTH = 7.6
_NAME_CHARACTERS = 26
_BOW_PIXELS = 9
"""Between lines that join the same two hubs in a diagram."""
_SHIFT_PIXELS = 2.5
"""Between lines on a map, which would otherwise hide each other on a shared street."""
_MOST_STRETCH = 2.2
"""Of a flat diagram, to make room for its labels."""
_MOST_HUBS_LABELLED = 25
"""Beyond this, only those with equipment and the lines' ends."""
_MOST_STOPS_DRAWN = 600
_ROUND_KM = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


class Stroke(NamedTuple):
    points: str
    colour: str
    width: float
    title: str
    line: int | None
    """Its position in `Case.lines`; None for an empty run."""


class Mark(NamedTuple):
    at: complex
    kind: str
    title: str


class Label(NamedTuple):
    box: Box
    name: str
    detail: str


@dataclass(frozen=True)
class Drawing:
    """In pixels, with y downwards."""

    width: int
    height: int
    strokes: Sequence[Stroke]
    stops: Sequence[Mark]
    hubs: Sequence[Mark]
    labels: Sequence[Label]
    scale: tuple[float, float] | None
    """Km and their pixels; a diagram has none."""
    guessed: Sequence[str]
    """On a map: the hubs that have no coordinates."""


def drawing_of(findings: Findings, frame: complex = ON_SCREEN) -> Drawing | None:
    """None for a plain line without coordinates, which its strip shows better."""
    case = findings.case
    all_stops = [stop for line in case.lines for stop in line.up + line.down]
    located = projected(all_stops)
    if (
        len({place for stop, place in located.items() if stop.hub}) < min(2, len(case.hubs))
        or len(set(located.values())) < 2
    ):
        located = {}
    if not located and not case.other_lines and not case.links:
        return None
    hub_km = hub_positions(case, located)
    if not located:
        wide, high = (np.ptp(part(list(hub_km.values()))) for part in (np.real, np.imag))
        stretch = np.clip(wide / max(high, 1e-3) * frame.imag / frame.real, 1, _MOST_STRETCH)
        hub_km = {hub: complex(place.real, stretch * place.imag) for hub, place in hub_km.items()}
    courses = {line.name: _courses(line, located, hub_km) for line in case.lines}
    places = [*hub_km.values(), *(place for of_line in courses.values() for _, course in of_line for place in course)]
    pixel, height, per_km = _fitted(places, frame)
    hubs = {hub: pixel(place) for hub, place in hub_km.items()}
    paths = _bowed(case, {name: [(leg, [*map(pixel, way)]) for leg, way in ways] for name, ways in courses.items()})
    strokes = _empty_runs(findings, hubs) + _line_strokes(findings, paths)
    ink = [np.linspace(*pair, 1 + int(abs(pair[1] - pair[0]) / 5)) for _, path in paths for pair in pairwise(path)]
    scale_km = next((km for km in _ROUND_KM if km * per_km >= 60), _ROUND_KM[-1])
    between = [stop for stop in located if not stop.hub] if len(located) <= _MOST_STOPS_DRAWN else []
    return Drawing(
        width=int(frame.real),
        height=height,
        strokes=strokes,
        stops=[Mark(pixel(located[stop]), "stop", stop.name) for stop in between],
        hubs=[
            Mark(at, _hub_kind(findings, hub), f"{hub}: {_equipment(findings, hub) or 'site'}")
            for hub, at in hubs.items()
        ],
        labels=_labels(findings, hubs, np.concatenate(ink), Box(0, 0, frame.real, height)),
        scale=(scale_km, scale_km * per_km) if located else None,
        guessed=[hub for hub in case.hubs if located and hub not in {stop.hub for stop in located}],
    )


def _courses(
    line: Line, located: Mapping[Stop, complex], hubs: Mapping[str, complex]
) -> list[tuple[Leg, list[complex]]]:
    """Each leg's way in km. Without located stops, one stroke stands for both directions."""
    courses = []
    for leg in line.legs.values():
        passed = [
            located[stop] for stop in line.segments[leg.segments.start + 1 : leg.segments.stop] if stop in located
        ]
        start, end = hubs[leg.origin], hubs[leg.destination]
        if not passed and leg.origin == leg.destination:
            outwards = np.exp(1j * np.angle(start - np.mean(list(hubs.values())))) * max(leg.km, 0.5) / (3 * math.pi)
            passed = (start + outwards * (1 - np.exp(2j * math.pi * np.arange(1, 32) / 32))).tolist()
        if passed or leg.direction == "up":
            courses.append((leg, [start, *passed, end]))
    return courses


def _fitted(places: Sequence[complex], frame: complex) -> tuple[Callable[[complex], complex], int, float]:
    """From km to pixels at one scale both ways; the height needed; and the pixels of a km."""
    points = np.array(places)
    low, high = (complex(edge(points.real), edge(points.imag)) for edge in (np.min, np.max))
    size, room = high - low, frame - 2 * _MARGIN
    per_km = min(room.real / max(size.real, 1e-3), room.imag / max(size.imag, 1e-3))
    height = max(LEAST_HEIGHT, round(size.imag * per_km + 2 * _MARGIN.imag))
    centre = complex(frame.real, height) / 2
    return lambda km: centre + ((km - (low + high) / 2) * per_km).conjugate(), height, per_km


def _bowed(case: Case, courses: Mapping[str, list[tuple[Leg, list[complex]]]]) -> list[tuple[Leg, list[complex]]]:
    """Straight legs between the same two hubs fan out, so that each can be seen."""
    paths, straight = [], defaultdict(list)
    for position, line in enumerate(case.lines):
        shift = _SHIFT_PIXELS * math.sqrt(position) * np.exp(2.4j * position)  # a sunflower's seeds
        for leg, path in courses[line.name]:
            if len(path) > 2:
                paths.append((leg, [path[0], *(point + shift for point in path[1:-1]), path[-1]]))
            else:
                straight[frozenset((leg.origin, leg.destination))].append((leg, path))
    along = np.linspace(0, 1, 17)
    for bundle in straight.values():
        start, end = bundle[0][1]
        aside = 1j * np.exp(1j * np.angle(end - start)) * _BOW_PIXELS * 4 * along * (1 - along)
        for position, (leg, _) in enumerate(bundle):
            paths.append((leg, (start + along * (end - start) + (position - (len(bundle) - 1) / 2) * aside).tolist()))
    return paths


def _line_strokes(findings: Findings, paths: Sequence[tuple[Leg, list[complex]]]) -> list[Stroke]:
    case, colours = findings.case, line_colours(findings.case)
    positions = {line.name: position for position, line in enumerate(case.lines)}
    runs = Counter(
        (each.leg.line, each.leg.origin, each.leg.destination) for trip in findings.trips for each in trip.vehicles
    )
    strokes = []
    for leg, path in paths:
        count = runs[leg.line, leg.origin, leg.destination]
        title = f"{leg.origin} → {leg.destination}: {leg.km:.1f} km, {counted(count, 'trip')}"
        width = 2 + 3 * count / max(runs.values(), default=1)
        title = f"Line {leg.line}, {title}" if case.other_lines else title
        strokes.append(Stroke(_points(path), colours[leg.line], round(width, 1), title, positions[leg.line]))
    return strokes


def _empty_runs(findings: Findings, hubs: Mapping[str, complex]) -> list[Stroke]:
    """The links that the plan uses, and any others that a hub off the lines would float without."""
    case = findings.case
    runs = Counter(
        tuple(sorted((activity.hub, activity.to or "")))
        for duty in findings.plan.units
        for activity in duty.activities
        if activity.kind == "deadhead"
    )
    joined = {hub for line in case.lines for hub in line.hubs} | {hub for pair in runs for hub in pair}
    unused = {tuple(sorted(link[:2])): 0 for link in case.links if not joined.issuperset(link[:2])}
    most = max(runs.values(), default=1)
    return [
        Stroke(
            _points([hubs[one], hubs[other]]),
            "#a9b3be",
            round(0.8 + 1.7 * count / most, 1),
            f"{one} – {other}: {counted(count, 'empty run')}",
            None,
        )
        for (one, other), count in (unused | runs).items()
    ]


def _hub_kind(findings: Findings, hub: str) -> str:
    return "depot" if findings.case.stations[hub].is_depot else "powered" if findings.loads[hub].posts else "site"


def _equipment(findings: Findings, hub: str) -> str:
    station, posts, new = findings.case.stations[hub], findings.loads[hub].posts, findings.plan.posts.get(hub, 0)
    parts = ["depot"] if station.is_depot else []
    if posts:
        parts.append(
            f"{posts} × {kilowatts(station.power_kw)} kW" + (" new" if new == posts else f", {new} new" if new else "")
        )
    return ", ".join(parts)


def _labels(findings: Findings, hubs: Mapping[str, complex], ink: np.ndarray, frame: Box) -> list[Label]:
    """Hubs with equipment choose first. A label with no free place is left to the hub's tooltip."""
    taken = [Box(at.real - 8, at.imag - 8, 16, 16) for at in hubs.values()]
    inked, labels = np.column_stack([ink.real, ink.imag]), []
    ends = Counter(hub for line in findings.case.lines for hub in line.depots)
    wanted = [hub for hub in hubs if len(hubs) <= _MOST_HUBS_LABELLED or ends[hub] or _equipment(findings, hub)]
    for hub in sorted(wanted, key=lambda hub: (not _equipment(findings, hub), -ends[hub])):
        name, detail = (
            hub if len(hub) <= _NAME_CHARACTERS else hub[: _NAME_CHARACTERS - 1] + "…",
            _equipment(findings, hub),
        )
        size = _CHARACTER_WIDTH * max(1.08 * len(name), 0.83 * len(detail)), 30 if detail else 16
        box = label_box(hubs[hub], size, taken, frame, inked)
        if sum(map(box.overlap, taken)) < 0.1 * box.width * box.height:
            taken.append(box)
            labels.append(Label(box, name, detail))
    return labels


def _points(path: Sequence[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in path)
