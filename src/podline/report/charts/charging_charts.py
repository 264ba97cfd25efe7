"""Charts of the posts: their use by day, and who stands on which at night."""

from typing import Any

import numpy as np

from podline.report.charts.axes import clock_axis, label, one_column, panel_title, rounded
from podline.report.findings import Findings
from podline.report.page import GREEN, PURPLE, Figure
from podline.report.text.numbers import clock_span, kilowatts

MOST_HUBS_DRAWN = 12
_MOST_POSTS_LABELLED = 44


def charging_chart(findings: Findings) -> Figure:
    """A row for each hub where units charge: posts in use on the left, power on the right."""
    case, say = findings.case, findings.wording
    busiest = sorted(findings.loads, key=lambda hub: (-findings.loads[hub].kwh, -findings.loads[hub].charges))[
        :MOST_HUBS_DRAWN
    ]
    loads = {hub: load for hub, load in findings.loads.items() if load.charges and hub in busiest}
    minutes = np.array([case.settings.horizon.minute(step) for step in range(case.steps + 1)])
    traces: list[dict[str, Any]] = []
    annotations, short_titles = [], []
    layout: dict[str, Any] = {
        "height": 60 + 125 * len(loads),
        "showlegend": False,
        "grid": {"rows": len(loads), "columns": 2, "pattern": "independent", "xgap": 0.11, "ygap": 0.42},
    }
    for hub, load in loads.items():
        rated_kw = load.posts * case.stations[hub].power_kw
        panels = (
            (load.in_use, load.posts, GREEN, f"{say('posts')} in use, of {load.posts}", " in use"),
            (load.power_kw, rated_kw, PURPLE, f"power, of {kilowatts(rated_kw)} kW", " kW"),
        )
        for values, limit, colour, title, suffix in panels:
            axis = str(len(traces) + 1) if traces else ""
            closed = np.append(values, values[-1])
            corners = np.union1d(np.flatnonzero(np.diff(closed)) + 1, [0, case.steps])
            traces.append(
                {
                    "x": minutes[corners].tolist(),
                    "y": rounded(closed[corners]),
                    "xaxis": f"x{axis}",
                    "yaxis": f"y{axis}",
                    "mode": "lines",
                    "line": {"shape": "hv", "color": colour, "width": 0},
                    "fill": "tozeroy",
                    "fillcolor": colour + "c0",
                    "hovertemplate": "from %{x}: %{y}" + suffix + "<extra></extra>",
                }
            )
            layout[f"xaxis{axis}"] = clock_axis(case, **({"matches": "x"} if axis else {}))
            layout[f"yaxis{axis}"] = {"range": [0, 1.05 * limit], "tickvals": [0, limit], "fixedrange": True}
            annotations.append(panel_title(f"<b>{label(hub, 30)}</b>: {title}", axis))
            short_titles.append(panel_title(f"<b>{label(hub, 18)}</b>: {title}", axis))
    # On paper it has to fit one page, so only the last row has the hours.
    paper = {f"xaxis{axis if axis > 1 else ''}.showticklabels": False for axis in range(1, len(traces) - 1)}
    return {
        "data": traces,
        "layout": layout | {"annotations": annotations},
        "narrow": one_column(len(traces), 60 + 105 * len(traces)) | {"annotations": short_titles},
        "paper": paper | {"annotations": short_titles, "height": 70 + 68 * len(loads)},
    }


def night_chart(findings: Findings) -> Figure:
    """A row for each post, and a bar for each unit on it."""
    case, say = findings.case, findings.wording
    charges = [(night.depot, charge) for night in findings.nights for charge in night.charges]
    rows = {post: row for row, post in enumerate(dict.fromkeys((depot, charge.post) for depot, charge in charges))}
    first, last = min(each.start for _, each in charges), max(each.end for _, each in charges)
    fit = len(rows) <= _MOST_POSTS_LABELLED
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [rows[depot, charge.post] for depot, charge in charges],
        "base": [round(charge.start, 1) for _, charge in charges],
        "x": [round(charge.end - charge.start, 1) for _, charge in charges],
        "width": 0.8,
        "marker": {"color": GREEN, "line": {"color": "white", "width": 1.5}},
        "text": [
            str(each.unit + 1) if fit and each.end - each.start > (last - first) / 60 else "" for _, each in charges
        ],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "constraintext": "none",
        "textfont": {"color": "white", "size": 10},
        "hovertext": [
            f"{say('Unit')} {each.unit + 1}: {each.kwh:.1f} kWh, {clock_span(each.start, each.end)}"
            f"<br>{label(depot, 30)}, {say('post')} {each.post}"
            for depot, each in charges
        ],
        "hoverinfo": "text",
    }
    labelled = list(rows.items())[:: 1 + len(rows) // (_MOST_POSTS_LABELLED + 1)]
    layout = {
        "height": min(800, 50 + (24 if len(rows) < 12 else 17) * len(rows)),
        "margin": {"t": 8},
        "barmode": "overlay",
        "xaxis": clock_axis(case, range=[first, max(last, first + min(60 * case.night_hours, 60))]),
        "yaxis": {
            "range": [len(rows) - 0.4, -0.6],
            "tickvals": [row for _, row in labelled],
            "ticktext": [f"{label(depot)}, {say('post')} {post}" for (depot, post), _ in labelled],
            "showgrid": False,
            "fixedrange": True,
        },
    }
    short = [f"{label(depot, 9)} {post}" for (depot, post), _ in labelled]
    return {"data": [bars], "layout": layout, "narrow": {"yaxis.ticktext": short}}
