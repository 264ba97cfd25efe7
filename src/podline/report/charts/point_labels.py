"""Labels above the points of a chart that never overprint: points that lie too near each other share one."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from podline.report.page import chart_text

LabelledPoint = tuple[float, float, str]
Range = tuple[float, float]

_CHARACTER_PIXELS, _LINE_PIXELS = 7.5, 22
_MOST_CHARACTERS = 16


def point_labels(
    points: Sequence[LabelledPoint], ranges: tuple[Range, Range], pixels: tuple[int, int]
) -> list[dict[str, Any]]:
    """Annotations for a plot of these ranges that is at least that wide and high."""
    x_scale, y_scale = (size / (high - low) for size, (low, high) in zip(pixels, ranges, strict=True))

    def collide(one: LabelledPoint, other: LabelledPoint) -> bool:
        reach = _CHARACTER_PIXELS * (len(one[2]) + len(other[2]) + 2) / 2
        return abs(one[0] - other[0]) * x_scale < reach and abs(one[1] - other[1]) * y_scale < _LINE_PIXELS

    placed: dict[LabelledPoint, list[int]] = {}
    for number, point in enumerate(points):
        group, label = [number], _shared([point])
        while other := next((each for each in placed if collide(each, label)), None):
            group = sorted(group + placed.pop(other))
            label = _shared([points[member] for member in group])
        placed[label] = group
    style = {"showarrow": False, "yanchor": "bottom", "xanchor": "center", "yshift": 5}
    return [{"x": x, "y": y, "text": chart_text(text), **style} for x, y, text in placed]


def _shared(points: Sequence[LabelledPoint]) -> LabelledPoint:
    xs, ys, texts = zip(*points, strict=True)
    text = ", ".join(dict.fromkeys(texts))
    if len(text) > _MOST_CHARACTERS:
        text = f"{len(points)} runs" if len(points) > 1 else text[: _MOST_CHARACTERS - 1] + "…"
    return fmean(xs), max(ys), text
