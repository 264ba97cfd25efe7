"""A plan as tables in clock times and stop names. Units and trips are numbered from 1."""

from collections.abc import Iterable

from podline.formats.exports import Cell, Clock, Table
from podline.model.case import Case
from podline.model.line import DIRECTIONS, Direction
from podline.model.vehicles import Trip
from podline.report.findings import Findings
from podline.report.operations import mean_power_kw, steps_on_post

COST_KINDS = {
    "units": "Units",
    "posts": "Fast posts",
    "running": "Running and turning",
    "charges": "Charging sessions",
    "energy": "Energy charged by day",
    "waiting": "Queueing",
    "unserved": "Left unserved",
    "operator": "Operator in all",
    "passengers": "Riders in all",
    "total": "Total",
}


def tables_of(findings: Findings) -> list[Table]:
    return [make(findings) for make in (_trips, _timetable, _duties, _couplings, _charging, _costs)]


def stop_grids(findings: Findings) -> list[Table]:
    """Each direction as on a timetable poster: a row for each trip and a column for each stop."""
    return [_stop_grid(findings, direction) for direction in DIRECTIONS]


def unit_list(units: Iterable[int]) -> str:
    return " + ".join(str(unit + 1) for unit in units)


def composition_text(trip: Trip) -> str:
    # Not "3-2-2" or "3/2", which a spreadsheet takes for dates.
    return " > ".join(map(str, trip.composition))


def _trips(findings: Findings) -> Table:
    depots = findings.case.line.depots
    rows: list[list[Cell]] = [
        [
            *(number, trip.direction, trip.calls[0].stop.name, trip.calls[-1].stop.name),
            *(Clock(trip.calls[0].departure, True), Clock(trip.calls[-1].arrival, True)),
            *(composition_text(trip), round(sum(vehicle.leg.km for vehicle in trip.vehicles), 2)),
            "yes" if trip.origin in depots and trip.destination in depots else "no",
        ]
        for number, trip in enumerate(findings.trips, 1)
    ]
    header = ("trip", "direction", "from_stop", "to_stop", "departure", "arrival", "composition", "km", "whole_line")
    return Table("trips", header, rows)


def _timetable(findings: Findings) -> Table:
    capacity = findings.case.settings.unit.capacity
    rows: list[list[Cell]] = [
        [
            *(number, trip.direction, call.stop.seq, call.stop.name),
            *(Clock(call.arrival, True), Clock(call.departure, True)),
            *((len(call.units), _figure(len(call.units) * capacity)) if call.units else (None, None)),
            unit_list(call.units) or None,
        ]
        for number, trip in enumerate(findings.trips, 1)
        for call in trip.calls
    ]
    header = ("trip", "direction", "seq", "stop", "arrival", "departure", "length", "seats", "units")
    return Table("timetable", header, rows)


def _stop_grid(findings: Findings, direction: Direction) -> Table:
    stops = findings.case.line.stops(direction)
    rows: list[list[Cell]] = []
    for number, trip in enumerate(findings.trips, 1):
        if trip.direction == direction:
            times = {call.stop.seq: Clock(call.departure, True) for call in trip.calls}
            rows.append([number, composition_text(trip), *(times.get(stop.seq) for stop in stops)])
    return Table(f"timetable {direction}", ("trip", "composition", *(stop.name for stop in stops)), rows)


def _duties(findings: Findings) -> Table:
    case, rows = findings.case, []
    for unit, day in enumerate(findings.stints):
        for activity, before, after in day:
            row: list[Cell] = [unit + 1, activity.kind, _clock(case, activity.start), _clock(case, activity.end)]
            if activity.kind == "run":
                trip, vehicle = findings.riding[unit, activity.start]
                ends = (_stop_at(case, hub, vehicle.leg.direction) for hub in (activity.hub, vehicle.leg.destination))
                row += [activity.hub, activity.to, *ends, trip + 1, unit_list(vehicle.units)]
            else:
                row += [activity.hub, None, _stop_at(case, activity.hub), None, None, None]
            rows.append([*row, _figure(before, 1), _figure(after, 1)])
        if not day:
            depot = findings.plan.units[unit].depot
            full = _figure(case.settings.unit.soc_max_percent)
            rows.append(
                [unit + 1, "spare", None, None, depot, None, _stop_at(case, depot), None, None, None, full, full]
            )
    header = ("unit", "activity", "start", "end", "hub", "to_hub", "stop", "to_stop", "trip", "vehicle")
    return Table("duties", (*header, "soc_before_percent", "soc_after_percent"), rows)


def _couplings(findings: Findings) -> Table:
    case = findings.case
    rows: list[list[Cell]] = [
        [
            *(_clock(case, coupling.step), coupling.hub),
            _stop_at(case, coupling.hub, findings.trips[coupling.trip].direction),
            *(coupling.kind, coupling.trip + 1, sum(map(len, coupling.groups))),
            " | ".join(map(unit_list, coupling.groups)),
        ]
        for coupling in findings.couplings
    ]
    return Table("couplings", ("time", "hub", "stop", "event", "trip", "length", "parts"), rows)


def _charging(findings: Findings) -> Table:
    case = findings.case
    sessions = [
        (stint, unit) for unit, day in enumerate(findings.stints) for stint in day if stint.activity.kind == "charge"
    ]
    rows: list[list[Cell]] = []
    for (charge, before, after), unit in sorted(sessions, key=lambda session: session[0].activity.start):
        on_post = steps_on_post(case, charge)
        rows.append(
            [
                *(unit + 1, charge.hub, _stop_at(case, charge.hub)),
                *(_clock(case, step) for step in (charge.start, on_post.start, on_post.stop, charge.end)),
                *(_figure(charge.kwh), _figure(mean_power_kw(case, charge), 1), _figure(before, 1), _figure(after, 1)),
            ]
        )
    header = ("unit", "hub", "stop", "start", "on_post", "off_post", "end", "kwh", "mean_kw")
    return Table("charging", (*header, "soc_before_percent", "soc_after_percent"), rows)


def _costs(findings: Findings) -> Table:
    rows: list[list[Cell]] = [
        [label, *(_figure(getattr(cost, kind)) for cost in (findings.nominal, findings.worst))]
        for kind, label in COST_KINDS.items()
    ]
    return Table("costs", ("kind", "nominal", "worst_case"), rows)


def _clock(case: Case, step: int) -> Clock:
    return Clock(case.settings.horizon.minute(step))


def _stop_at(case: Case, hub: str, direction: Direction = "up") -> str:
    return next(stop.name for stop in case.line.stops(direction) if stop.hub == hub)


def _figure(value: float, decimals: int = 2) -> float:
    rounded = round(float(value), decimals)
    return int(rounded) if rounded.is_integer() else rounded
