"""Charts of the units' days: all of them as bars, and one with its battery."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from podline.analysis.operations import Stint, hub_after, leg_of
from podline.report.blocks import Piece, blocks_of
from podline.report.charts.axes import (
    DIRECTION_COLOURS,
    clock_axis,
    hub_places,
    hub_ticks,
    label,
    line_colours,
    markers,
)
from podline.report.findings import Findings
from podline.report.page import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, Figure
from podline.report.tables.plan_tables import unit_list
from podline.report.text.numbers import board_clock, clock_span

_MOST_ACTIVITIES = 40_000
"""That the page holds, so that it opens whatever the plan's size."""
_MOST_NUMBERED_UNITS = 70
_EMPTY_RUN, _CHARGE = "#a9b3be", "#14e08c"
_COUPLING_EVENTS = {
    "decouple": (0, "decouple", "parts from"),
    "start coupled": (1, "couple", "starts the day coupled with"),
    "couple": (2, "couple", "couples with"),
}

Event = tuple[int, int, str, str]
"""Step, order within the step, kind and text."""


def units_drawn(findings: Findings) -> int:
    return sum(total <= _MOST_ACTIVITIES for total in accumulate(map(len, findings.stints)))


def shows_the_way(findings: Findings) -> bool:
    """Whether every place that a unit can be at lies along one axis."""
    case = findings.case
    return not case.other_lines and not case.line.is_loop and case.hubs == case.line.hubs


def duty_chart(findings: Findings) -> Figure:
    """A row for each unit. Runs one way, or turns, that follow each other without a pause are one bar."""
    case, horizon, say, fleet = findings.case, findings.case.settings.horizon, findings.wording, units_drawn(findings)
    runs = line_colours(case) if case.other_lines else DIRECTION_COLOURS
    others = {
        "turn": GREY if case.other_lines else PURPLE,
        "deadhead": _EMPTY_RUN,
        "charge": _CHARGE if case.other_lines else GREEN,
    }
    colours = {("run", name): colour for name, colour in runs.items()} | {(kind, kind): others[kind] for kind in others}
    bars: dict[tuple[str, str], list[list[int]]] = {key: [] for key in colours}
    for unit, duty in enumerate(findings.plan.units[:fleet], 1):
        for activity in duty.activities:
            name: str = activity.kind
            if activity.kind == "run":
                name = leg_of(case, activity).line if case.other_lines else leg_of(case, activity).direction
            spans, start, end = bars[activity.kind, name], horizon.minute(activity.start), horizon.minute(activity.end)
            if activity.kind != "charge" and spans and (spans[-1][0], spans[-1][2]) == (unit, start):
                spans[-1][2] = end
            else:
                spans.append([unit, start, end])
    numbered = say.of_buses and fleet <= _MOST_NUMBERED_UNITS
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": shown,
            "y": [unit for unit, _, _ in spans],
            "base": [start for _, start, _ in spans],
            "x": [end - start for _, start, end in spans],
            # Among many lines' colours, shape tells best what is not a trip.
            "width": (0.76 if fleet > 12 else 0.4) * (0.45 if case.other_lines and kind in ("turn", "deadhead") else 1),
            "marker": {"color": colours[kind, name]},
            "hovertext": [f"{say('Unit')} {unit}: {shown}, {clock_span(start, end)}" for unit, start, end in spans],
            "hoverinfo": "text",
        }
        for (kind, name), spans in bars.items()
        for shown in ["empty run" if kind == "deadhead" else label(name)]
        if spans
    ]
    layout = {
        "height": max(620, 130 + 14 * fleet) if numbered else min(780, max(620, 80 + 7 * fleet)),
        "barmode": "overlay",
        "legend": {"traceorder": "normal"},
        "xaxis": clock_axis(case),
        "yaxis": {
            "range": [fleet + 0.7, 0.3],
            "title": {"text": say("unit")},
            "showgrid": False,
            **({"dtick": 1} if fleet <= 20 or numbered else {}),
        },
    }
    return {"data": traces, "layout": layout}


def unit_days(findings: Findings) -> list[dict[str, Any]]:
    """For the panel beside the duty chart: each unit's battery, its way along the line, and what it does."""
    horizon, way = findings.case.settings.horizon, shows_the_way(findings)
    at_hub = dict(hub_places(findings.case.line)) if way else {}
    events, days = _coupling_events(findings), []
    for unit, block in enumerate(blocks_of(findings)[: units_drawn(findings)]):
        stints = findings.stints[unit]
        points = [
            (horizon.minute(step), round(soc, 1), at_hub.get(hub, 0))
            for each, before, after, _ in stints
            for step, soc, hub in ((each.start, before, each.hub), (each.end, after, hub_after(each)))
        ]
        # Where the panel draws the unit's way, its trips need no words.
        told = [piece for piece in block if piece.work != "trip" or not way or findings.wording.of_buses]
        events[unit] += [(piece.start, 3 if piece.km else 1, piece.work, _told(findings, piece)) for piece in told]
        days.append(
            {
                "summary": _summary(findings, unit, stints),
                "points": list(dict.fromkeys(points)),
                "events": [
                    {"minute": horizon.minute(step), "kind": kind, "text": text}
                    for step, _, kind, text in sorted(events[unit])
                ],
            }
        )
    return days


def battery_chart(findings: Findings) -> Figure:
    """The frame that `report.js` fills for the chosen unit: its battery and, below it, its way along a single line."""
    unit, hubs, way = findings.case.settings.unit, hub_places(findings.case.line), shows_the_way(findings)
    lower = "y2" if way else "y"
    quiet = {"mode": "lines", "showlegend": False}
    traces = [
        quiet | {"line": {"color": INK, "width": 1.8}, "hovertemplate": "%{x}: %{y} %<extra></extra>"},
        quiet | {"line": {"color": GREY, "width": 1.3}, "hoverinfo": "skip", "yaxis": lower, "opacity": int(way)},
        *(
            markers([], name=name, yaxis=axis, marker={"color": colour, "symbol": symbol, "size": 7})
            for name, colour, symbol, axis in (
                ("charge", GREEN, "square", "y"),
                ("couple", BLUE, "triangle-right", lower),
                ("decouple", ORANGE, "x", lower),
            )
        ),
    ]
    window = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": unit.soc_min_percent, "y1": unit.soc_max_percent}
    layout = {
        "height": 380 if way else 240,
        "xaxis": clock_axis(findings.case, anchor=lower),
        "yaxis": {"domain": [0.48 if way else 0, 1], "range": [-3, 103], "ticksuffix": " %", "fixedrange": True},
        "shapes": [window | {"fillcolor": PALE, "opacity": 0.45, "line": {"width": 0}, "layer": "below"}],
    }
    if way:
        reach = [-0.08 * hubs[-1][1], 1.08 * hubs[-1][1]]
        layout["yaxis2"] = {"domain": [0, 0.4], "range": reach, **hub_ticks(hubs, room=8, width=15)}
    return {"data": traces, "layout": layout}


def _coupling_events(findings: Findings) -> dict[int, list[Event]]:
    events: dict[int, list[Event]] = defaultdict(list)
    for coupling in findings.couplings:
        order, kind, verb = _COUPLING_EVENTS[coupling.kind]
        for group in coupling.groups:
            others = unit_list(sorted(unit for rest in coupling.groups if rest != group for unit in rest))
            for unit in group:
                events[unit].append((coupling.step, order, kind, f"{coupling.hub}: {verb} {others}"))
    return events


def _told(findings: Findings, piece: Piece) -> str:
    way = f"{piece.origin} → {piece.destination}"
    if piece.work == "charge":
        return f"{piece.origin}: charges {piece.kwh:.1f} kWh, to {piece.soc_after:.0f} %"
    if piece.trip is None:
        return f"Empty, {way}"
    return f"Line {findings.trips[piece.trip].line}, {way}" if findings.case.other_lines else way


def _summary(findings: Findings, unit: int, stints: Sequence[Stint]) -> str:
    depot, horizon = findings.plan.units[unit].depot, findings.case.settings.horizon
    if not stints:
        return f"Stands spare at {depot} all day."
    first, last = stints[0].activity, stints[-1].activity
    out, home = board_clock(horizon.minute(first.start)), board_clock(horizon.minute(last.end))
    in_service, empty = (sum(each.km for each in stints if each.activity.kind == kind) for kind in ("run", "deadhead"))
    distance = f"{in_service:,.0f}\u00a0km" + (f" in service and {empty:,.0f} empty" if empty else "")
    return (
        f"Out from {depot} at {out}, in at {hub_after(last)} at {home}. {distance}; "
        f"lowest charge {min(stint.soc_after for stint in stints):z.0f}\u00a0%."
    )
