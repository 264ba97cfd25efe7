"""The axes that the report's charts share: the time of day, and the place along the line."""

import math
import textwrap
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from podline.model.arrays import Floats
from podline.model.case import Case
from podline.model.line import DIRECTIONS, Line
from podline.report.page import BLUE, ORANGE, chart_text

Axis = dict[str, Any]
DIRECTION_COLOURS = {"up": BLUE, "down": ORANGE}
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
    # A leg of no length still needs room on the page.
    up_legs = [leg for leg in line.legs.values() if leg.direction == "up"]
    hub_km = dict(zip(line.hubs, accumulate((max(leg.km, 0.1) for leg in up_legs), initial=0.0), strict=True))
    places: dict[tuple[str, int], float] = {
        (stop.direction, stop.seq): hub_km[stop.hub] for stop in line.up + line.down if stop.hub
    }
    for leg in line.legs.values():
        first, last = hub_km[leg.origin], hub_km[leg.destination]
        driven = 0.0
        for position, segment in enumerate(leg.segments):
            stop = line.segments[segment]
            share = driven / leg.km if leg.km else position / len(leg.segments)
            places[stop.direction, stop.seq] = round(first + share * (last - first), 3)
            driven += stop.km_to_next
    return places


def hub_places(line: Line) -> dict[str, float]:
    places = stop_places(line)
    return {stop.hub: places["up", stop.seq] for stop in line.up if stop.hub}


def hub_ticks(places: Mapping[str, float], room: int, width: int = 18) -> Axis:
    """A tick at each hub, on an axis with room for that many labels. Sites too near a label go without one."""
    first, *_, last = places.values()
    nearest, labelled, texts = (last - first) / room, -math.inf, []
    for hub, place in places.items():
        fits = place == last or min(place - labelled, last - place) >= nearest
        texts.append(label(hub, width) if fits else "")
        labelled = place if fits else labelled
    return {"tickvals": list(places.values()), "ticktext": texts, "fixedrange": True}


def segment_names(line: Line) -> list[str]:
    return [
        f"{stop.name} → {following.name}"
        for stops in map(line.stops, DIRECTIONS)
        for stop, following in pairwise(stops)
    ]


def label(name: str, width: int = 18) -> str:
    """A name cut to fit beside a chart."""
    return chart_text(textwrap.wrap(name, width - 1)[0] + "…" if len(name.strip()) > width else name)
