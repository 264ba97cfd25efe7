"""What the pages of sweeps have in common, whatever the kind of case."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from podline.formats.exports import Cell
from podline.report.page import PALETTE, Figure, chart_text
from podline.report.studies import parts
from podline.report.studies.parts import AnyRun
from podline.studies.sweep import value_text

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")


def key_along(keys: Sequence[str], runs: Sequence[AnyRun]) -> str:
    """The key that the charts' lines follow: the first of those with most values."""
    return max(keys, key=lambda key: len({value_text(run.changes[key]) for run in runs}))


def runs_by_line(keys: Sequence[str], runs: Sequence[AnyRun]) -> dict[str, list[AnyRun]]:
    """The runs that agree in all other keys, by a name made of those."""
    lines, along = defaultdict(list), key_along(keys, runs)
    for run in runs:
        lines[", ".join(f"{key}={value_text(run.changes[key])}" for key in keys if key != along)].append(run)
    return lines


def setting_cell(value: object) -> Cell:
    return value if isinstance(value, int | float) and not isinstance(value, bool) else value_text(value)


def line_style(number: int, name: str) -> dict[str, object]:
    colour, symbol = PALETTE[number % len(PALETTE)], _SYMBOLS[number // len(PALETTE) % len(_SYMBOLS)]
    marker = {"size": 9, "symbol": symbol}
    return {"name": chart_text(name), "showlegend": bool(name), "line": {"color": colour}, "marker": marker}


def setting_chart(
    lines: Mapping[str, Sequence[AnyRun]], along: str, title: str, measure: Callable[[AnyRun], float]
) -> Figure:
    traces = [
        {
            "mode": "lines+markers",
            "x": [chart_text(value_text(run.changes[along])) for run in runs],
            "y": [round(measure(run)) for run in runs],
            "hovertemplate": "%{y:,}<extra></extra>",
        }
        | line_style(number, name)
        for number, (name, runs) in enumerate(lines.items())
    ]
    chart = parts.figure(traces, parts.titled(chart_text(along), type="category"), title, height=240)
    if (most := max(measure(run) for runs in lines.values() for run in runs)) < 5:
        chart["layout"]["yaxis"] |= {"dtick": 1, "range": [-0.2, max(most, 1) + 0.2]}
    return chart
