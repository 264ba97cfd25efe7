"""A plan as tables in clock times and stop names. Units and trips are numbered from 1.

Where the case has several lines, the tables of trips and of duties end with a column `line`.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from podline.analysis.operations import hub_after, mean_power_kw, steps_on_post
from podline.analysis.timetable import heading_of, trip_km
from podline.formats.exports import Cell, Clock, LongTable, OutputTable, figure
from podline.model.case import Case, Heading
from podline.model.vehicles import Trip
from podline.report.blocks import blocks_of
from podline.report.findings import Findings
from podline.report.ledger import COST_KINDS, kinds_priced

LineCell = TypeVar("LineCell", str, str | None)

MOST_GRID_CELLS = 400_000
"""Beyond this, the workbook's timetables keep only the hubs."""


def tables_of(findings: Findings) -> list[OutputTable]:
    return [make(findings) for make in (_trips, _duties, _couplings, _charging, _costs, _blocks, _night)]


def long_timetable(findings: Findings) -> LongTable:
    case = findings.case
    rows: Iterator[list[Cell]] = (
        [
            *(number, trip.direction, call.stop.seq, call.stop.name),
            *(Clock(call.arrival, True), Clock(call.departure, True)),
            *((len(call.units), figure(len(call.units) * case.settings.unit.capacity)) if call.units else (None, None)),
            unit_list(call.units) or None,
            *_line(case, call.stop.line),
        ]
        for number, trip in enumerate(findings.trips, 1)
        for call in trip.calls
    )
    header = ("trip", "direction", "seq", "stop", "arrival", "departure", "length", "seats", "units")
    return LongTable("timetable", (*header, *_line(case, "line")), rows)


def stop_grids(findings: Findings) -> list[OutputTable]:
    """Each heading as on a timetable poster: a row for each trip and a column for each stop."""
    return [_stop_grid(findings, heading, grids_are_cut(findings)) for heading in findings.services]


def grids_are_cut(findings: Findings) -> bool:
    return sum(len(vehicle.leg.segments) for trip in findings.trips for vehicle in trip.vehicles) > MOST_GRID_CELLS


def unit_list(units: Iterable[int]) -> str:
    return " + ".join(str(unit + 1) for unit in units)


def composition_text(trip: Trip) -> str:
    # Not "3-2-2" or "3/2", which a spreadsheet takes for dates.
    return " > ".join(map(str, trip.composition))


def _trips(findings: Findings) -> OutputTable:
    case, kept = findings.case, findings.case.settings.operations.keep_timetable
    rows: list[list[Cell]] = []
    for position, trip in enumerate(findings.trips):
        heading, (first, *_, last) = heading_of(trip), trip.calls
        rows.append(
            [
                *(position + 1, trip.direction, first.stop.name, last.stop.name),
                *(Clock(first.departure, True), Clock(last.arrival, True)),
                *(composition_text(trip), round(trip_km(trip), 2)),
                "yes" if len(trip.vehicles) == len(case.courses[heading]) else "no",
                *(["no" if position in findings.added_trips else "yes"] if kept else []),
                *_line(case, heading[0]),
            ]
        )
    header = ("trip", "direction", "from_stop", "to_stop", "departure", "arrival", "composition", "km", "whole_line")
    return OutputTable("trips", (*header, *(["in_timetable"] if kept else []), *_line(case, "line")), rows)


def _stop_grid(findings: Findings, heading: Heading, only_hubs: bool) -> OutputTable:
    case, (name, direction) = findings.case, heading
    line = next(line for line in case.lines if line.name == name)
    stops = [stop for stop in line.stops(direction) if stop.hub or not only_hubs]
    rows: list[list[Cell]] = []
    for number, trip in enumerate(findings.trips, 1):
        if heading_of(trip) == heading:
            times = {call.stop.seq: call.departure for call in trip.calls}
            clocks = (Clock(times[stop.seq], True) if stop.seq in times else None for stop in stops)
            rows.append([number, composition_text(trip), *clocks])
    # The direction comes before the name, which a sheet's title may cut short.
    title = f"timetable {direction}" + (f" {name}" if case.other_lines else "")
    return OutputTable(title, ("trip", "composition", *(stop.name for stop in stops)), rows)


def _duties(findings: Findings) -> OutputTable:
    case, names, rows = findings.case, _StopNames(findings.case), []
    for unit, day in enumerate(findings.stints):
        for activity, before, after, _ in day:
            row: list[Cell] = [unit + 1, activity.kind, _clock(case, activity.start), _clock(case, activity.end)]
            if activity.kind == "run":
                trip, vehicle = findings.riding[unit, activity.start]
                leg = vehicle.leg
                ends = case.segments[leg.segments.start].name, names.on(leg.destination, (leg.line, leg.direction))
                row += [activity.hub, activity.to, *ends, trip + 1, unit_list(vehicle.units)]
            elif activity.kind == "deadhead":
                row += [activity.hub, activity.to, names.at(activity.hub), names.at(hub_after(activity)), None, None]
            else:
                row += [activity.hub, None, names.at(activity.hub), None, None, None]
            rows.append([*row, figure(before, 1), figure(after, 1), *_line(case, activity.line)])
        if not day:
            depot, full = findings.plan.units[unit].depot, figure(case.settings.unit.soc_max_percent)
            place = depot, None, names.at(depot), None
            rows.append([unit + 1, "spare", None, None, *place, None, None, full, full, *_line(case, None)])
    header = ("unit", "activity", "start", "end", "hub", "to_hub", "stop", "to_stop", "trip", "vehicle")
    return OutputTable("duties", (*header, "soc_before_percent", "soc_after_percent", *_line(case, "line")), rows)


def _blocks(findings: Findings) -> OutputTable:
    case, rows = findings.case, list[list[Cell]]()
    for unit, block in enumerate(blocks_of(findings), 1):
        for piece, following in zip(block, [*block[1:], None], strict=False):
            trip = (None,) * 3 if piece.trip is None else (piece.trip + 1, *heading_of(findings.trips[piece.trip]))
            rows.append(
                [
                    *(unit, piece.work, _clock(case, piece.start), _clock(case, piece.end)),
                    *(piece.origin, piece.destination, *trip),
                    *(figure(piece.km) or None, figure(piece.kwh) if piece.work == "charge" else None),
                    figure(piece.soc_after, 1),
                    (following.start - piece.end) * case.settings.horizon.step_minutes if following else None,
                ]
            )
    header = ("unit", "work", "start", "end", "from_hub", "to_hub", "trip", "line", "direction", "km", "kwh")
    return OutputTable("blocks", (*header, "soc_after_percent", "layover_minutes"), rows)


def _night(findings: Findings) -> OutputTable:
    rows: list[list[Cell]] = [
        [night.depot, each.post, each.unit + 1, Clock(each.start, True), Clock(each.end, True), figure(each.kwh)]
        for night in findings.nights
        for each in night.charges
    ]
    return OutputTable("night", ("depot", "post", "unit", "on_post", "off_post", "kwh"), rows)


def _couplings(findings: Findings) -> OutputTable:
    case, names = findings.case, _StopNames(findings.case)
    rows: list[list[Cell]] = [
        [
            *(_clock(case, coupling.step), coupling.hub),
            names.on(coupling.hub, heading_of(findings.trips[coupling.trip])),
            *(coupling.kind, coupling.trip + 1, sum(map(len, coupling.groups))),
            " | ".join(map(unit_list, coupling.groups)),
        ]
        for coupling in findings.couplings
    ]
    return OutputTable("couplings", ("time", "hub", "stop", "event", "trip", "length", "parts"), rows)


def _charging(findings: Findings) -> OutputTable:
    case, names = findings.case, _StopNames(findings.case)
    sessions = [
        (stint, unit) for unit, day in enumerate(findings.stints) for stint in day if stint.activity.kind == "charge"
    ]
    rows: list[list[Cell]] = []
    for (charge, before, after, _), unit in sorted(sessions, key=lambda session: session[0].activity.start):
        on_post = steps_on_post(case, charge)
        rows.append(
            [
                *(unit + 1, charge.hub, names.at(charge.hub)),
                *(_clock(case, step) for step in (charge.start, on_post.start, on_post.stop, charge.end)),
                *(figure(charge.kwh), figure(mean_power_kw(case, charge), 1), figure(before, 1), figure(after, 1)),
            ]
        )
    header = ("unit", "hub", "stop", "start", "on_post", "off_post", "end", "kwh", "mean_kw")
    return OutputTable("charging", (*header, "soc_before_percent", "soc_after_percent"), rows)


def _costs(findings: Findings) -> OutputTable:
    rows: list[list[Cell]] = [
        [COST_KINDS[kind], *(figure(getattr(cost, kind)) for cost in (findings.nominal, findings.worst))]
        for kind in kinds_priced(findings.case)
    ]
    return OutputTable("costs", ("kind", "nominal", "worst_case"), rows)


def _clock(case: Case, step: int) -> Clock:
    return Clock(case.settings.horizon.minute(step))


def _line(case: Case, cell: LineCell) -> list[LineCell]:
    return [cell] if case.other_lines else []


class _StopNames:
    """The stop that stands for a hub. A garage has none."""

    def __init__(self, case: Case) -> None:
        stops = [stop for line in case.lines for stop in line.up + line.down if stop.hub]
        # Read so that a loop's hub is the stop at which it ends.
        self._by_heading = {(stop.hub, (stop.line, stop.direction)): stop.name for stop in stops}
        self._first = {stop.hub: stop.name for stop in reversed(stops)}

    def on(self, hub: str, heading: Heading) -> str:
        return self._by_heading[hub, heading]

    def at(self, hub: str) -> str | None:
        return self._first.get(hub)
