"""Charts of what runs: the line, the trips and the units' duties."""

from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np

from podline.model.clock import clock_text
from podline.model.line import DIRECTIONS
from podline.report.axes import DIRECTION_COLOURS, clock_axis, hub_places, hub_ticks, label, stop_places
from podline.report.findings import Findings
from podline.report.page import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, Figure, chart_text
from podline.report.tables import composition_text, unit_list
from podline.report.words import counted

_HIDDEN = {"visible": False, "fixedrange": True}
_TRIPS_IN_VIEW = 150


def line_chart(findings: Findings) -> Figure:
    """The line as a strip: each direction is as thick as the seats that it offers over the day."""
    line, places = findings.case.line, stop_places(findings.case.line)
    hubs, passes = hub_places(line), findings.leaving.sum(axis=1)
    traces: list[dict[str, Any]] = []
    for leg in line.legs.values():
        units, side = int(passes[leg.segments[0]]), 1 if leg.direction == "up" else -1
        ends = hubs[leg.origin], hubs[leg.destination]
        traces.append(
            {
                "x": [ends[0], fmean(ends), ends[1]],
                "y": [side] * 3,
                "mode": "lines",
                "line": {"color": DIRECTION_COLOURS[leg.direction], "width": 2 + 14 * units / max(1, passes.max())},
                "hovertext": chart_text(
                    f"{leg.origin} → {leg.destination}: {leg.km:.1f} km, {counted(units, 'unit run')}"
                ),
            }
        )
    for direction, side in zip(DIRECTIONS, (1, -1), strict=True):
        stops = line.stops(direction)
        marker = {"color": "white", "size": 8, "line": {"color": DIRECTION_COLOURS[direction], "width": 1.5}}
        names = [chart_text(stop.name) for stop in stops]
        x = [places[direction, stop.seq] for stop in stops]
        traces.append({"x": x, "y": [side] * len(x), "mode": "markers", "marker": marker, "hovertext": names})
    shapes, annotations = [], []
    for position, (hub, km) in enumerate(hubs.items()):
        posts, station = findings.loads[hub].posts, findings.case.stations[hub]
        colour = INK if station.is_depot else GREEN if posts else "white"
        pill = {"xsizemode": "pixel", "xanchor": km, "x0": -8, "x1": 8, "y0": -1.8, "y1": 1.8}
        shapes.append({"type": "rect", **pill, "fillcolor": colour, "line": {"color": INK}})
        equipment = f"{posts} × {station.power_kw:g} kW" if posts else "no posts"
        above = position % 2 == 0 or len(hubs) <= 4
        annotations.append(
            {
                "x": km,
                "y": 2.1 if above else -2.1,
                "yanchor": "bottom" if above else "top",
                "text": f"<b>{label(hub)}</b><br>{'depot' if station.is_depot else 'site'}, {equipment}",
                "showarrow": False,
            }
        )
    length = max(hubs.values())
    layout = {
        "height": 190 if len(hubs) <= 4 else 240,
        "showlegend": False,
        "margin": {"t": 0},
        "xaxis": {
            "range": [-0.08 * length, 1.08 * length],
            "tickvals": list(hubs.values()),
            "ticktext": [f"{km:.1f} km" for km in hubs.values()],
            "showgrid": False,
            "fixedrange": True,
        },
        "yaxis": {"range": [-5.5 if len(hubs) > 4 else -2.2, 5.2], **_HIDDEN},
        "shapes": shapes,
        "annotations": annotations,
    }
    return {"data": [trace | {"hoverinfo": "text"} for trace in traces], "layout": layout}


def time_windows(findings: Findings) -> tuple[list[dict[str, Any]], int]:
    """Stretches of the day short enough to tell trips apart, after the whole day; and which has the most service."""
    horizon = findings.case.settings.horizon
    first, last = horizon.start_minute, horizon.end_minute
    windows: list[dict[str, Any]] = [{"name": "Whole day", "range": [first, last]}]
    minutes = next((span for span in (180, 120) if len(findings.trips) * span <= _TRIPS_IN_VIEW * (last - first)), 60)
    if last - first <= 1.5 * minutes:
        return windows, 0
    runs = []
    for start in range(first, last, minutes):
        end = min(start + minutes, last)
        windows.append(
            {"name": clock_text(start) + (f"–{clock_text(end)}" if minutes > 60 else ""), "range": [start, end]}
        )
        runs.append(findings.leaving[:, horizon.whole_steps(start - first) : horizon.whole_steps(end - first)].sum())
    return windows, 1 + int(np.argmax(runs))


def time_distance_chart(findings: Findings) -> Figure:
    case, horizon = findings.case, findings.case.settings.horizon
    places, hubs = stop_places(case.line), hub_places(case.line)
    paths: dict[tuple[str, int], list[tuple[float | None, float | None]]] = defaultdict(list)
    tips: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
    # Hovering answers only at points, so each leg gets some along its length: fewer where lines are dense.
    shares = (0.2, 0.5, 0.8) if len(findings.trips) < 1000 else (0.4,)
    for number, trip in enumerate(findings.trips, 1):
        first = 0
        for vehicle in trip.vehicles:
            calls = trip.calls[first : first + len(vehicle.minutes)]
            first += len(vehicle.leg.segments)
            minutes = [round(minute, 2) for minute in vehicle.minutes]
            kms = [places[call.stop.direction, call.stop.seq] for call in calls]
            path = [*zip(minutes, kms, strict=True), (horizon.minute(vehicle.end), kms[-1]), (None, None)]
            paths[trip.direction, len(vehicle.units)] += path
            tip = (
                f"<b>Trip {number}</b>, {chart_text(f'{trip.origin} → {trip.destination}')}"
                f" ({chart_text(composition_text(trip))} units)<br>leaves {chart_text(vehicle.leg.origin)}"
                f" at {horizon.clock(vehicle.start)} as {unit_list(vehicle.units)}"
            )
            for share in shares:
                minute = minutes[0] + share * (minutes[-1] - minutes[0])
                tips[trip.direction].append((round(minute, 1), round(float(np.interp(minute, minutes, kms)), 2), tip))
    lengths = sorted({units for _, units in paths})
    widths = {units: 1.1 + (units - 1) * min(1.4, 7 / lengths[-1]) for units in lengths}
    traces: list[dict[str, Any]] = [
        {
            "x": [x for x, _ in path],
            "y": [y for _, y in path],
            "mode": "lines",
            "legendgroup": str(units),
            "meta": direction,
            "showlegend": False,
            "line": {"color": DIRECTION_COLOURS[direction], "width": widths[units]},
            "opacity": 0.85,
            "hoverinfo": "skip",
        }
        for (direction, units), path in sorted(paths.items(), key=lambda item: item[0][::-1])
    ]
    # The legend's lines are grey, as they stand for both directions.
    traces += [
        {"x": [None], "y": [None], "mode": "lines", "name": counted(units, "unit"), "legendgroup": str(units)}
        | {"line": {"color": GREY, "width": width}}
        for units, width in widths.items()
    ]
    turns = [
        (horizon.minute(step), hubs[site], f"Turning back at {chart_text(site)}: unit {unit_list(units)}")
        for (site, step), units in findings.short_turns.items()
    ]
    charges = [
        (horizon.minute(charge.start), hubs[charge.hub], f"Unit {unit + 1} takes {charge.kwh:.1f} kWh")
        for unit, duty in enumerate(findings.plan.units)
        for charge in duty.activities
        if charge.kind == "charge"
    ]
    traces += [
        *(_markers(points, mode="none", showlegend=False, meta=direction) for direction, points in tips.items()),
        _markers(charges, name="charge", marker={"color": GREEN, "symbol": "square", "size": 6}),
        _markers(turns, name="short turn", marker={"color": "white", "size": 6, "line": {"color": INK, "width": 1.4}}),
    ]
    windows, busiest = time_windows(findings)
    length = max(hubs.values())
    layout = {
        "height": 480,
        "xaxis": clock_axis(case, range=windows[busiest]["range"]),
        "yaxis": {
            "range": [-0.03 * length, 1.03 * length],
            "gridcolor": "#b9c2cc",
            **hub_ticks(hubs, room=28),
        },
    }
    return {"data": traces, "layout": layout}


def duty_chart(findings: Findings) -> Figure:
    """A row for each unit. Runs, or turns, that follow each other without a pause are one bar."""
    case, horizon, fleet = findings.case, findings.case.settings.horizon, findings.plan.fleet
    colours = {**DIRECTION_COLOURS, "turn": PURPLE, "charge": GREEN}
    bars: dict[str, list[list[int]]] = {kind: [] for kind in colours}
    for unit, duty in enumerate(findings.plan.units, 1):
        for activity in duty.activities:
            is_run = activity.kind == "run"
            spans = bars[case.line.legs[activity.hub, activity.to or ""].direction if is_run else activity.kind]
            start, end = horizon.minute(activity.start), horizon.minute(activity.end)
            if activity.kind != "charge" and spans and (spans[-1][0], spans[-1][2]) == (unit, start):
                spans[-1][2] = end
            else:
                spans.append([unit, start, end])
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": kind,
            "y": [unit for unit, _, _ in spans],
            "base": [start for _, start, _ in spans],
            "x": [end - start for _, start, end in spans],
            "width": 0.72 if fleet > 12 else 0.4,
            "marker": {"color": colours[kind]},
            "hovertext": [f"Unit {unit}: {kind}, {clock_text(start)}–{clock_text(end)}" for unit, start, end in spans],
            "hoverinfo": "text",
        }
        for kind, spans in bars.items()
        if spans
    ]
    layout = {
        "height": min(780, max(620, 80 + 7 * fleet)),
        "barmode": "overlay",
        "xaxis": clock_axis(case),
        "yaxis": {
            "range": [fleet + 0.7, 0.3],
            "title": {"text": "unit"},
            "showgrid": False,
            **({"dtick": 1} if fleet <= 20 else {}),
        },
    }
    return {"data": traces, "layout": layout}


def unit_days(findings: Findings) -> list[dict[str, Any]]:
    """For the panel beside the duty chart: each unit's battery, its way along the line, and what it does."""
    case, horizon = findings.case, findings.case.settings.horizon
    hubs = hub_places(case.line)
    events: dict[int, list[tuple[int, int, str, str]]] = defaultdict(list)
    for coupling in findings.couplings:
        for group in coupling.groups:
            others = unit_list(sorted(unit for rest in coupling.groups if rest != group for unit in rest))
            verb, order = ("couples with", 2) if coupling.kind == "couple" else ("parts from", 0)
            for unit in group:
                events[unit].append((coupling.step, order, coupling.kind, f"{coupling.hub}: {verb} {others}"))
    days = []
    for unit, stints in enumerate(findings.stints):
        points, km = [], 0.0
        for activity, before, after in stints:
            destination = activity.to if activity.kind == "run" and activity.to else activity.hub
            points += [(activity.start, before, hubs[activity.hub]), (activity.end, after, hubs[destination])]
            if activity.kind == "run":
                km += case.line.legs[activity.hub, destination].km
            elif activity.kind == "charge":
                text = f"{activity.hub}: charges {activity.kwh:.1f} kWh, to {after:.0f} %"
                events[unit].append((activity.start, 1, "charge", text))
        depot = findings.plan.units[unit].depot
        summary = f"Stands spare at {depot} all day."
        if points:
            summary = (
                f"Out from {depot} at {horizon.clock(points[0][0])}, in at {destination} at"
                f" {horizon.clock(points[-1][0])}."
                f" {km:,.0f}\u00a0km; lowest charge {min(soc for _, soc, _ in points):.0f}\u00a0%."
            )
        days.append(
            {
                "summary": summary,
                "points": [(horizon.minute(step), round(soc, 1), at) for step, soc, at in dict.fromkeys(points)],
                "events": [
                    {"minute": horizon.minute(step), "kind": kind, "text": text}
                    for step, _, kind, text in sorted(events[unit])
                ],
            }
        )
    return days


def battery_chart(findings: Findings) -> Figure:
    """The frame that `report.js` fills for the chosen unit: its battery above, its way along the line below."""
    unit, hubs = findings.case.settings.unit, hub_places(findings.case.line)
    traces = [
        {
            "mode": "lines",
            "showlegend": False,
            "line": {"color": INK, "width": 1.8},
            "hovertemplate": "%{x}: %{y} %<extra></extra>",
        },
        {
            "mode": "lines",
            "showlegend": False,
            "line": {"color": GREY, "width": 1.3},
            "hoverinfo": "skip",
            "yaxis": "y2",
        },
        *(
            _markers([], name=name, yaxis=axis, marker={"color": colour, "symbol": symbol, "size": 7})
            for name, colour, symbol, axis in (
                ("charge", GREEN, "square", "y"),
                ("couple", BLUE, "triangle-right", "y2"),
                ("decouple", ORANGE, "x", "y2"),
            )
        ),
    ]
    window = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": unit.soc_min_percent, "y1": unit.soc_max_percent}
    layout = {
        "height": 380,
        "xaxis": clock_axis(findings.case, anchor="y2"),
        "yaxis": {"domain": [0.48, 1], "range": [-3, 103], "ticksuffix": " %", "fixedrange": True},
        "yaxis2": {
            "domain": [0, 0.4],
            "range": [-0.08 * max(hubs.values()), 1.08 * max(hubs.values())],
            **hub_ticks(hubs, room=8, width=15),
        },
        "shapes": [window | {"fillcolor": PALE, "opacity": 0.45, "line": {"width": 0}, "layer": "below"}],
    }
    return {"data": traces, "layout": layout}


def _markers(points: list[tuple[Any, float, str]], **style: object) -> dict[str, Any]:
    x, y, texts = zip(*points, strict=True) if points else ((), (), ())
    return {"x": x, "y": y, "hovertext": texts, "hoverinfo": "text", "mode": "markers", **style}
