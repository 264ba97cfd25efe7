"""Charts of how hard the plan is worked: seats, queues and waits; and of how the solve converged."""

from typing import Any

import numpy as np

from podline.model.line import Line
from podline.report.charts.axes import (
    DIRECTION_COLOURS,
    clock_axis,
    hub_ticks,
    one_column,
    panel_title,
    period_edges,
    period_means,
    rounded,
    segment_names,
)
from podline.report.findings import Findings
from podline.report.page import BLUE, GREY, INK, ORANGE, RED, SKY, Figure, chart_text

_QUEUE_COLOURS = [[0, "#f7f9fb"], [0.15, "#fde6bd"], [0.4, "#f5a14f"], [0.7, "#cf4432"], [1, "#57102c"]]
_SEATS = {"name": "seats", "mode": "lines", "fill": "tozeroy", "fillcolor": "#dcebf8"}
_DEMANDS = (("worst-case demand", RED), ("nominal demand", INK))


def segment_loads(findings: Findings, line: Line) -> dict[str, Any]:
    """Seats, worst-case demand and nominal demand an hour, by [series, segment, period], for `report.js`."""
    case, horizon = findings.case, findings.case.settings.horizon
    edges = period_edges(case, most=44)
    per_hour = period_means(_seats_and_demands(findings, line), edges) * 60 / horizon.step_minutes
    return {
        "minutes": [horizon.minute(edge) for edge in edges],
        # The last value is repeated to close the last stair.
        "series": rounded(np.append(per_hour, per_hour[..., -1:], axis=-1)),
        "busiest": int(case.grid.nominal[_rows(findings, line)].sum(axis=1).argmax()),
        "names": [
            f"{stop.direction} {stop.seq}: {name}"
            for stop, name in zip(line.segments, segment_names(line), strict=True)
        ],
    }


def segment_chart(findings: Findings) -> Figure:
    """The frame that `report.js` fills for the chosen segment."""
    layout = {
        "height": 330,
        "hovermode": "x unified",
        "xaxis": clock_axis(findings.case),
        "yaxis": {"title": {"text": "per hour"}, "rangemode": "tozero", "fixedrange": True},
    }
    return {"data": _seat_traces("hv"), "layout": layout}


def profile_chart(findings: Findings, line: Line) -> Figure:
    """The whole day's seats and demand on each segment: out along `up`, back along `down`."""
    names = [chart_text(name) for name in segment_names(line)]
    # The outer points draw the first and the last stair to their full width.
    places, shown = [-0.5, *range(len(names)), len(names) - 0.5], [0, *range(len(names)), len(names) - 1]
    traces = [
        trace | {"x": places, "y": rounded(totals[shown], 0), "customdata": [(names[at], at) for at in shown]}
        for trace, totals in zip(_seat_traces("hvh"), _seats_and_demands(findings, line).sum(axis=2), strict=True)
    ]
    traces[0]["hovertemplate"] = "%{y:,} on %{customdata[0]}"
    hubs = [(leg.segments[0] - 0.5, leg.origin) for leg in line.legs.values()] + [
        (len(names) - 0.5, str((line.down or line.up)[-1].hub))
    ]
    ticks = hub_ticks([(hub, place) for place, hub in hubs], room=9, width=15)
    layout = {
        "height": 330,
        "hovermode": "x unified",
        "xaxis": {
            "range": [-0.6, len(names) - 0.4],
            "tickvals": ticks["tickvals"],
            "ticktext": [text.replace(" ", "<br>", 1) for text in ticks["ticktext"]],
            "ticklabeloverflow": "allow",
            "unifiedhovertitle": {"text": "Whole day"},
            "fixedrange": True,
        },
        "yaxis": {"title": {"text": "per day"}, "rangemode": "tozero", "fixedrange": True},
    }
    few = hub_ticks([(hub, place) for place, hub in hubs], room=4, width=12)["ticktext"]
    return {"data": traces, "layout": layout, "narrow": {"xaxis.ticktext": [t.replace(" ", "<br>", 1) for t in few]}}


def queue_chart(findings: Findings, line: Line) -> Figure:
    """Mean queues by segment and period on one scale: a row for each direction, nominal beside worst case."""
    case = findings.case
    edges, names = period_edges(case, most=96), segment_names(line)
    worlds = {
        name: period_means(waiting[_rows(findings, line)], edges)
        for name, waiting in zip(("Nominal", "Worst case"), findings.queues, strict=True)
    }
    traces: list[dict[str, Any]] = []
    annotations = []
    layout: dict[str, Any] = {
        "height": 260 * len(line.directions),
        "grid": {"rows": len(line.directions), "columns": 2, "pattern": "independent", "xgap": 0.04, "ygap": 0.22},
        "coloraxis": {
            "colorscale": _QUEUE_COLOURS,
            "cmin": 0,
            "cmax": max(1.0, float(worlds["Worst case"].max())),
            "colorbar": {"title": {"text": "people"}, "thickness": 12, "outlinewidth": 0, "len": 0.7},
        },
    }
    for direction in line.directions:
        stops = line.stops(direction)
        rows = [line.segment_index[direction, stop.seq] for stop in stops[:-1]]
        for column, (world, waiting) in enumerate(worlds.items()):
            axis = str(len(traces) + 1) if traces else ""
            traces.append(
                {
                    "type": "heatmap",
                    "x": [case.settings.horizon.minute(edge) for edge in edges],
                    "z": rounded(waiting[rows]),
                    "xaxis": f"x{axis}",
                    "yaxis": f"y{axis}",
                    "coloraxis": "coloraxis",
                    "hovertemplate": "%{y}<br>around %{x}: %{z} waiting<extra></extra>",
                }
            )
            layout[f"xaxis{axis}"] = clock_axis(case, **({"matches": "x"} if axis else {}))
            layout[f"yaxis{axis}"] = {
                "range": [len(rows) - 0.5, -0.5],
                **hub_ticks([(stop.hub, position - 0.5) for position, stop in enumerate(stops) if stop.hub], room=14),
                "labelalias": {position: chart_text(names[row]) for position, row in enumerate(rows)},
                "showticklabels": column == 0,
            }
            annotations.append(panel_title(f"<b>{world}</b>, {direction}", axis))
    narrow = one_column(len(traces), 190 * len(traces))
    narrow |= {f"yaxis{axis}.showticklabels": True for axis in range(2, len(traces) + 1)}
    return {"data": traces, "layout": layout | {"annotations": annotations}, "narrow": narrow}


def wait_chart(findings: Findings, line: Line) -> Figure:
    """The replayed riders' mean and 95th-percentile wait, by the hour in which they reach their stop."""
    horizon, traces = findings.case.settings.horizon, []
    served = [hour for hour in findings.simulation.by_hour if hour.line in ("", line.name) and hour.waits.served]
    for direction in line.directions:
        colour, hours = DIRECTION_COLOURS[direction], [hour for hour in served if hour.direction == direction]
        spans = [
            (max(60 * hour.key, horizon.start_minute), min(60 * hour.key + 60, horizon.end_minute)) for hour in hours
        ]
        for name, dash, minutes in (
            ("mean", "solid", [hour.waits.mean_wait_minutes for hour in hours]),
            ("95th percentile", "dot", [hour.waits.p95_wait_minutes for hour in hours]),
        ):
            traces.append(
                {
                    "name": f"{direction}, {name}",
                    "x": [(start + end) // 2 for start, end in spans],
                    "y": rounded(np.array(minutes)),
                    "mode": "lines+markers",
                    "line": {"color": colour, "dash": dash, "width": 2 if dash == "solid" else 1.3},
                    "marker": {"size": 5},
                }
            )
    layout = {
        "height": 300,
        "hovermode": "x unified",
        "xaxis": clock_axis(findings.case),
        "yaxis": {"title": {"text": "minutes"}, "rangemode": "tozero", "fixedrange": True},
    }
    return {"data": traces, "layout": layout}


def convergence_chart(findings: Findings) -> Figure:
    """The bounds, and the fleet beside them, against the seconds of the solve."""
    history = findings.history
    stairs = {"x": [round(point.seconds, 2) for point in history], "mode": "lines+markers", "marker": {"size": 4}}
    series = (
        ("upper bound", [point.upper_bound for point in history], BLUE, ""),
        ("lower bound", [point.lower_bound for point in history], ORANGE, ""),
        (findings.wording("units"), [point.fleet for point in history], GREY, "2"),
    )
    traces = [
        stairs
        | {
            "name": name,
            "y": values,
            "xaxis": f"x{axis}",
            "yaxis": f"y{axis}",
            "line": {"shape": "hv", "color": colour},
        }
        for name, values, colour, axis in series
    ]
    # First plans can cost many times the last, and would flatten all that follows.
    last = history[-1]
    span = max(last.upper_bound - last.lower_bound, 0.05 * last.upper_bound, 1e-6)
    top = min(max(point.upper_bound for point in history), last.upper_bound + 2 * span)
    seconds = {"title": {"text": "seconds"}, "rangemode": "tozero"}
    layout = {
        "height": 320,
        "xaxis": {"domain": [0, 0.62], **seconds},
        "xaxis2": {"domain": [0.7, 1], "anchor": "y2", **seconds},
        "yaxis": {
            "title": {"text": "the solver's total"},
            "range": [max(0, last.lower_bound - span), top + 0.15 * span],
        },
        "yaxis2": {"title": {"text": findings.wording("units")}, "anchor": "x2", "rangemode": "tozero"},
    }
    narrow = {"xaxis.domain": [0, 1], "xaxis2.domain": [0, 1], "yaxis.domain": [0.5, 1], "yaxis2.domain": [0, 0.33]}
    return {"data": traces, "layout": layout, "narrow": narrow | {"height": 460}}


def _rows(findings: Findings, line: Line) -> slice:
    segments = findings.case.segment_ranges[line.name]
    return slice(segments.start, segments.stop)


def _seats_and_demands(findings: Findings, line: Line) -> Any:
    grid, rows = findings.case.grid, _rows(findings, line)
    seats, nominal = findings.leaving[rows] * findings.case.settings.unit.capacity, grid.nominal[rows]
    return np.stack([seats, nominal + findings.raised[rows] * grid.deviation[rows], nominal])


def _seat_traces(shape: str) -> list[dict[str, Any]]:
    return [
        _SEATS | {"line": {"shape": shape, "color": SKY, "width": 1.5}},
        *(
            {"name": name, "mode": "lines", "line": {"shape": shape, "color": colour, "width": 1.5}}
            for name, colour in _DEMANDS
        ),
    ]
