"""Plots that are drawn as the page is written. They need no script, and stretch to any width, that of paper too.

The lines are an SVG that is stretched; the labels are text set beside it, so they keep their size.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from podline.report.text.numbers import board_clock

_SIDE = 1000
"""Of the square in which `plots.html` expects a path."""
_MOST_CLOCK_TICKS = 13

XY = tuple[float, float]


class Tick(NamedTuple):
    percent: float
    """From the left, or from the bottom."""
    label: str
    minor: bool = False
    """Left out on a narrow screen."""


class Trace(NamedTuple):
    style: str
    """Classes of `plots.css`: one of `area`, `line` and `limit`, and a colour."""
    name: str
    """For the key; left out of it if empty."""
    path: str


@dataclass
class DrawnPlot:
    """Its y axis starts at zero."""

    label: str
    """What it shows, for those who cannot see it."""
    y_title: str
    x_range: tuple[float, float]
    highest: float
    x_ticks: Sequence[Tick] = ()
    x_title: str = ""
    traces: list[Trace] = field(default_factory=list)

    @property
    def top(self) -> float:
        """Where the y axis ends."""
        return self._y_scale()[1]

    @property
    def y_ticks(self) -> list[Tick]:
        step, top = self._y_scale()
        return [Tick(100 * step * count / top, f"{step * count:,.10g}") for count in range(round(top / step) + 1)]

    def _y_scale(self) -> tuple[float, float]:
        """A round step, of 1 at least since counts have no fractions, and the multiple of it that ends the axis."""
        least = max(1.0, self.highest / 5)
        decade = 10 ** math.floor(math.log10(least))
        step = next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least)
        return step, step * max(1, math.ceil(self.highest / step - 1e-6))

    def add(self, style: str, name: str, points: Iterable[XY]) -> None:
        """A line through the points, or for an `area` what lies beneath it."""
        (left, right), top = self.x_range, self.top
        corners = [(round(_SIDE * (x - left) / (right - left), 1), round(_SIDE * (1 - y / top))) for x, y in points]
        if corners and "area" in style:
            corners = [(corners[0][0], _SIDE), *corners, (corners[-1][0], _SIDE)]
        if corners:
            self.traces.append(Trace(style, name, "M" + " ".join(f"{x:g},{y}" for x, y in corners)))

    def add_steps(self, style: str, name: str, changes: Iterable[XY]) -> None:
        """Each value holds from its x to the next, and the last to the end of the axis."""
        points: list[XY] = []
        for x, y in changes:
            if not points:
                points.append((x, y))
            elif y != points[-1][1]:
                points += [(x, points[-1][1]), (x, y)]
        self.add(style, name, [*points, (self.x_range[1], points[-1][1])] if points else [])

    def add_level(self, colour: str, name: str, y: float) -> None:
        self.add(f"limit {colour}", name, [(x, y) for x in self.x_range])


def clock_range(first: int, last: int) -> tuple[int, int]:
    """Widened to times at which `clock_ticks` puts a label."""
    step = _clock_step(first, last)
    return step * (first // step), step * max(math.ceil(last / step), first // step + 1)


def clock_ticks(first: int, last: int) -> list[Tick]:
    step = _clock_step(first, last)
    minutes = range(step * math.ceil(first / step), last + 1, step)
    return [
        Tick(100 * (minute - first) / (last - first), board_clock(minute)[:5], len(minutes) > 6 and position % 2 == 1)
        for position, minute in enumerate(minutes)
    ]


def _clock_step(first: int, last: int) -> int:
    steps = (60, 120, 180, 240, 360, 720)
    fitting = (step for step in steps if math.ceil(last / step) - first // step < _MOST_CLOCK_TICKS)
    return next(fitting, 1440 * math.ceil((last - first + 1) / 1440 / _MOST_CLOCK_TICKS))
