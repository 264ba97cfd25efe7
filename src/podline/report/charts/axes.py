"""The axes that the report's charts share: the time of day, and the place along the line."""

import math
import textwrap
from collections.abc import Sequence
from itertools import accumulate, cycle, pairwise
from typing import Any

import numpy as np

from podline.model.arrays import Floats
from podline.model.case import Case
from podline.model.line import Line
from podline.report.page import BLUE, ORANGE, chart_text

Axis = dict[str, Any]
DIRECTION_COLOURS = {"up": BLUE, "down": ORANGE}
# Dark enough for white text, and none is the green of a charge or the grey of an empty run.
_LINE_COLOURS = (
    *(BLUE, "#d9760c", "#8b5fb0", "#c23b32", "#1795b5", "#8c6239", "#d1579b", "#8f8a14"),
    *("#203a72", "#7d1f45", "#5b7fe0", "#e0603f", "#55307d", "#4f6b2a"),
)
_ROUND_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60, 120)


def clock_axis(case: Case, **more: object) -> Axis:
    """Minutes of the day; `page.js` labels an axis with `clock` set as clock times."""
    horizon = case.settings.horizon
    return {"clock": True, "range": [horizon.start_minute, horizon.end_minute], **more}


def period_edges(case: Case, most: int) -> list[int]:
    """The steps that divide the horizon into at most that many periods, of a round length if there is one."""
    step_minutes, fewest_steps = case.settings.horizon.step_minutes, math.ceil(case.steps / most)
    round_steps = (minutes // step_minutes for minutes in _ROUND_MINUTES if minutes % step_minutes == 0)
    length = next((steps for steps in round_steps if steps >= fewest_steps), fewest_steps)
    return [*range(0, case.steps, length), case.steps]


def period_means(by_step: Floats, edges: list[int]) -> Floats:
    """Means over the last axis."""
    return np.asarray(np.add.reduceat(by_step, edges[:-1], axis=-1) / np.diff(edges))


def rounded(values: Floats, decimals: int = 1) -> Any:
    """As nested lists of short numbers, which keep the page small."""
    return np.round(values, decimals).tolist()


def stop_places(line: Line) -> dict[tuple[str, int], float]:
    """Each stop's km along `up`, by (direction, seq). The stops of `down` are stretched to meet the same hubs."""
    hub_km = [km for _, km in hub_places(line)]
    places: dict[tuple[str, int], float] = {}
    for direction in line.directions:
        legs = [leg for leg in line.legs.values() if leg.direction == direction]
        ends = hub_km if direction == "up" else hub_km[::-1]
        for leg, (first, last) in zip(legs, pairwise(ends), strict=True):
            driven = 0.0
            for position, segment in enumerate(leg.segments):
                stop = line.segments[segment]
                share = driven / leg.km if leg.km else position / len(leg.segments)
                places[direction, stop.seq] = round(first + share * (last - first), 3)
                driven += stop.km_to_next
        places[direction, line.stops(direction)[-1].seq] = ends[-1]
    return places


def hub_places(line: Line) -> list[tuple[str, float]]:
    """The hubs along `up` with their km; a loop's first comes again at the end."""
    legs = [leg for leg in line.legs.values() if leg.direction == "up"]
    # A leg of no length still needs room on the page.
    kms = accumulate((max(leg.km, 0.1) for leg in legs), initial=0.0)
    return [
        (hub, round(km, 3)) for hub, km in zip([line.hubs[0], *(leg.destination for leg in legs)], kms, strict=True)
    ]


def hub_ticks(places: Sequence[tuple[str, float]], room: int, width: int = 18) -> Axis:
    """A tick at each hub, on an axis with room for that many labels. Sites too near a label go without one."""
    first, last = places[0][1], places[-1][1]
    nearest, labelled, texts = (last - first) / room, -math.inf, []
    for hub, place in places:
        fits = place == last or min(place - labelled, last - place) >= nearest
        texts.append(label(hub, width) if fits else "")
        labelled = place if fits else labelled
    return {"tickvals": [place for _, place in places], "ticktext": texts, "fixedrange": True}


def line_colours(case: Case) -> dict[str, str]:
    return {line.name: colour for line, colour in zip(case.lines, cycle(_LINE_COLOURS))}


def segment_names(line: Line) -> list[str]:
    return [
        f"{stop.name} → {following.name}"
        for stops in map(line.stops, line.directions)
        for stop, following in pairwise(stops)
    ]


def markers(points: Sequence[tuple[float, float, str]], **style: object) -> dict[str, Any]:
    """A trace of (x, y, text shown on pointing)."""
    x, y, texts = zip(*points, strict=True) if points else ((), (), ())
    return {"x": x, "y": y, "hovertext": texts, "hoverinfo": "text", "mode": "markers", **style}


def panel_title(text: str, axis: str) -> dict[str, Any]:
    place = {"xref": f"x{axis} domain", "yref": f"y{axis} domain", "x": 0, "y": 1}
    return {"text": text, **place, "xanchor": "left", "yanchor": "bottom", "showarrow": False}


def one_column(panels: int, height: int) -> dict[str, Any]:
    """What `page.js` changes in a grid of panels where the chart is narrow."""
    return {"grid.rows": panels, "grid.columns": 1, "grid.ygap": 0.4, "height": height}


def label(name: str, width: int = 18) -> str:
    """A name cut to fit beside a chart."""
    return chart_text(textwrap.wrap(name, width - 1)[0] + "…" if len(name.strip()) > width else name)
