"""Charts of what runs on one line: its hubs, and its trips."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from podline.model.line import Line
from podline.report.charts.axes import DIRECTION_COLOURS, clock_axis, hub_places, hub_ticks, label, markers, stop_places
from podline.report.findings import Findings
from podline.report.page import GREEN, GREY, INK, Figure, chart_text
from podline.report.tables.plan_tables import composition_text, unit_list
from podline.report.text.numbers import board_clock, kilowatts, wall_clock

Point = tuple[float, float, str]
Paths = dict[tuple[str, int], list[tuple[float | None, float | None]]]

_HIDDEN = {"visible": False, "fixedrange": True}
_TRIPS_IN_VIEW = 100
# What the diagrams of all lines together may hold, so that a page opens whatever the plan's size.
_MOST_VEHICLES = 20_000
_MOST_POINTS = 250_000


def line_chart(findings: Findings, line: Line) -> Figure:
    """The line as a strip: each direction is as thick as the seats that it offers over the day."""
    say, places, hubs = findings.wording, stop_places(line), hub_places(line)
    passes = findings.leaving.sum(axis=1)[findings.case.segment_ranges[line.name]]
    traces: list[dict[str, Any]] = []
    sides = {"up": 1, "down": -1} if line.down else {"up": 0}
    for leg in line.legs.values():
        units, side = int(passes[leg.segments[0]]), sides[leg.direction]
        first = line.segments[leg.segments[0]]
        stops = line.stops(leg.direction)
        ends = [places[leg.direction, stop.seq] for stop in (first, stops[stops.index(first) + len(leg.segments)])]
        traces.append(
            {
                "x": [ends[0], fmean(ends), ends[1]],
                "y": [side] * 3,
                "mode": "lines",
                "line": {"color": DIRECTION_COLOURS[leg.direction], "width": 2 + 14 * units / max(1, passes.max())},
                "hovertext": chart_text(
                    f"{leg.origin} → {leg.destination}: {leg.km:.1f} km, {say.count(units, 'unit run')}"
                ),
            }
        )
    for direction in line.directions:
        stops, side = line.stops(direction), sides[direction]
        marker = {"color": "white", "size": 8, "line": {"color": DIRECTION_COLOURS[direction], "width": 1.5}}
        names = [chart_text(stop.name) for stop in stops]
        x = [places[direction, stop.seq] for stop in stops]
        traces.append({"x": x, "y": [side] * len(x), "mode": "markers", "marker": marker, "hovertext": names})
    shapes, annotations = [], []
    for position, (hub, km) in enumerate(hubs):
        posts, station = findings.loads[hub].posts, findings.case.stations[hub]
        colour = INK if station.is_depot else GREEN if posts else "white"
        pill = {"xsizemode": "pixel", "xanchor": km, "x0": -8, "x1": 8, "y0": -1.8, "y1": 1.8}
        shapes.append({"type": "rect", **pill, "fillcolor": colour, "line": {"color": INK}})
        equipment = f"{posts} × {kilowatts(station.power_kw)} kW" if posts else say("no posts")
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
    length = hubs[-1][1]
    layout = {
        "height": 190 if len(hubs) <= 4 else 240,
        "showlegend": False,
        "margin": {"t": 0},
        "xaxis": {
            "range": [-0.08 * length, 1.08 * length],
            "tickvals": [km for _, km in hubs],
            "ticktext": [f"{km:.1f} km" for _, km in hubs],
            "showgrid": False,
            "fixedrange": True,
        },
        "yaxis": {"range": [-5.5 if len(hubs) > 4 else -2.2, 5.2], **_HIDDEN},
        "shapes": shapes,
        "annotations": annotations,
    }
    return {"data": [trace | {"hoverinfo": "text"} for trace in traces], "layout": layout}


def drawn_span(findings: Findings) -> tuple[int, int] | None:
    """The minutes of the day whose trips the diagrams hold, the busiest; None if they hold all."""
    starts = np.sort([vehicle.minutes[0] for trip in findings.trips for vehicle in trip.vehicles])
    if len(starts) <= _MOST_VEHICLES:
        return None
    first = int(np.argmin(starts[_MOST_VEHICLES:] - starts[:-_MOST_VEHICLES]))
    return int(starts[first]), max(int(starts[first + _MOST_VEHICLES]), int(starts[first]) + 1)


def time_windows(findings: Findings, line: Line) -> tuple[list[dict[str, Any]], int]:
    """Stretches of the day short enough to tell trips apart, after the whole day; and which has the most service."""
    horizon = findings.case.settings.horizon
    cut, trips = drawn_span(findings), sum(trip.line == line.name for trip in findings.trips)
    first, last = cut or (horizon.start_minute, horizon.end_minute)
    windows: list[dict[str, Any]] = [{"name": "All drawn" if cut else "Whole day", "range": [first, last]}]
    minutes = next((span for span in (180, 120) if trips * span <= _TRIPS_IN_VIEW * (last - first)), 60)
    if last - first <= 1.5 * minutes:
        return windows, 0
    runs, leaving = [], findings.leaving[findings.case.segment_ranges[line.name]].sum(axis=0)
    for start in range(first, last, minutes):
        end = min(start + minutes, last)
        windows.append(
            {"name": wall_clock(start) + (f"–{wall_clock(end)}" if minutes > 60 else ""), "range": [start, end]}
        )
        runs.append(leaving[slice(*(horizon.whole_steps(at - horizon.start_minute) for at in (start, end)))].sum())
    return windows, 1 + int(np.argmax(runs)) if trips > _TRIPS_IN_VIEW else 0


def _trip_lines(findings: Findings, line: Line) -> tuple[Paths, dict[str, list[Point]]]:
    """The paths by (direction, units), and by direction the points that answer to pointing."""
    horizon, places, say = findings.case.settings.horizon, stop_places(line), findings.wording
    begin, end = drawn_span(findings) or (horizon.start_minute, horizon.end_minute)
    drawn = [vehicle for trip in findings.trips for vehicle in trip.vehicles if begin <= vehicle.minutes[0] < end]
    only_hubs = sum(len(vehicle.minutes) for vehicle in drawn) > _MOST_POINTS
    paths: Paths = defaultdict(list)
    tips: dict[str, list[Point]] = defaultdict(list)
    # Hovering answers only at points, so each leg gets some along its length: fewer where lines are dense.
    shares = (0.2, 0.5, 0.8) if len(drawn) < 3000 else (0.4,)
    for number, trip in enumerate(findings.trips, 1):
        first = 0
        for vehicle in trip.vehicles if trip.line == line.name else ():
            calls = trip.calls[first : first + len(vehicle.minutes)]
            first += len(vehicle.leg.segments)
            if not begin <= vehicle.minutes[0] < end:
                continue
            stride = len(vehicle.leg.segments) if only_hubs else 1
            minutes = [round(minute, 2) for minute in vehicle.minutes[::stride]]
            kms = [places[call.stop.direction, call.stop.seq] for call in calls[::stride]]
            path = [*zip(minutes, kms, strict=True), (horizon.minute(vehicle.end), kms[-1]), (None, None)]
            paths[trip.direction, len(vehicle.units)] += path
            tip = (
                f"<b>Trip {number}</b>, {chart_text(f'{trip.origin} → {trip.destination}')}"
                + ("" if say.of_buses else f" ({chart_text(composition_text(trip))} units)")
                + f"<br>leaves {chart_text(vehicle.leg.origin)} at {board_clock(horizon.minute(vehicle.start))}"
                f" as {say('unit')} {unit_list(vehicle.units)}"
            )
            for share in shares:
                minute = minutes[0] + share * (minutes[-1] - minutes[0])
                tips[trip.direction].append((round(minute, 1), round(float(np.interp(minute, minutes, kms)), 2), tip))
    return paths, tips


def time_distance_chart(findings: Findings, line: Line) -> Figure:
    case, horizon, say = findings.case, findings.case.settings.horizon, findings.wording
    (paths, tips), hubs = _trip_lines(findings, line), hub_places(line)
    begin, end = drawn_span(findings) or (horizon.start_minute, horizon.end_minute)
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
        {"x": [None], "y": [None], "mode": "lines", "name": say.count(units, "unit"), "legendgroup": str(units)}
        | {"line": {"color": GREY, "width": width}}
        for units, width in widths.items()
        if lengths != [1]
    ]
    at_hub = dict(reversed(hubs))
    turns = [
        (horizon.minute(step), at_hub[site], f"Turning back at {chart_text(site)}: {say('unit')} {unit_list(units)}")
        for (name, site, step), units in findings.short_turns.items()
        if name == line.name
    ]
    # A charge at a shared hub belongs to the line that the unit came in on.
    charges = [
        (horizon.minute(charge.start), at_hub[charge.hub], f"{say('Unit')} {unit + 1} takes {charge.kwh:.1f} kWh")
        for unit, duty in enumerate(findings.plan.units)
        for before, charge in pairwise(each for each in duty.activities if each.kind != "turn")
        if charge.kind == "charge" and charge.hub in at_hub and (before.line == line.name or not case.other_lines)
    ]
    turns, charges = ([point for point in points if begin <= point[0] < end] for points in (turns, charges))
    traces += [
        *(markers(points, mode="none", showlegend=False, meta=direction) for direction, points in tips.items()),
        markers(charges, name="charge", marker={"color": GREEN, "symbol": "square", "size": 6}),
        markers(turns, name="short turn", marker={"color": "white", "size": 6, "line": {"color": INK, "width": 1.4}}),
    ]
    windows, busiest = time_windows(findings, line)
    length = hubs[-1][1]
    layout = {
        "height": 480 if len(hubs) > 2 else 340,
        "xaxis": clock_axis(case, range=windows[busiest]["range"]),
        "yaxis": {
            "range": [-0.03 * length, 1.03 * length],
            "gridcolor": "#b9c2cc",
            **hub_ticks(hubs, room=28),
        },
    }
    return {
        "data": traces,
        "layout": layout,
        "narrow": {"yaxis.ticktext": hub_ticks(hubs, room=28, width=10)["ticktext"]},
    }
