"""Tables that sum a plan up: by kind of cost, by line, by hour, by unit and by hub. The page shows them too."""

from collections import Counter
from collections.abc import Callable

from podline.analysis.operations import hub_after
from podline.analysis.timetable import heading_of
from podline.formats.exports import Cell, Clock, OutputTable, figure
from podline.report.findings import Findings

Rounding = Callable[..., float]
"""The page passes `unrounded`, since rounding twice can turn 197.46 into 198."""


def unrounded(value: float, _decimals: int = 0) -> float:
    return float(value)


def totals_of(findings: Findings) -> list[OutputTable]:
    return [make(findings) for make in (budget, lines, headways, units, hubs)]


def budget(findings: Findings) -> OutputTable:
    ledger, days = findings.ledger, findings.ledger.days_per_year
    rows: list[list[Cell]] = [[item.label, item.detail, figure(item.amount), None, None] for item in ledger.purchases]
    for item in ledger.operating:
        rows.append([item.label, item.detail, None, figure(item.amount), figure(item.amount * days)])
    rows.append(["Total", None, figure(ledger.investment), figure(ledger.per_day), figure(ledger.per_year)])
    return OutputTable("budget", ("item", "quantity", "investment", "per_day", "per_year"), rows)


def lines(findings: Findings, figure: Rounding = figure) -> OutputTable:
    """A row for each heading."""
    case, rows = findings.case, list[list[Cell]]()
    riders = dict.fromkeys(findings.services, 0.0)
    for group in findings.simulation.by_hour if findings.wording.has_riders else ():
        riders[group.line or case.line.name, group.direction] += group.waits.riders
    for heading, service in findings.services.items():
        vehicles = [vehicle for on_leg in service.vehicles.values() for vehicle in on_leg]
        starts = [Clock(trip.vehicles[0].minutes[0]) for trip in service.trips]
        gaps = (service.longest_gap, service.longest_through_gap)
        rows.append(
            [
                *(*heading, service.legs[0].origin, service.legs[-1].destination),
                *(figure(sum(leg.km for leg in service.legs), 1), len(service.trips), len(service.through_trips)),
                *((starts[0], starts[-1]) if starts else (None, None)),
                *(gap.minutes if gap else None for gap in gaps),
                figure(service.km, 1),
                figure(sum(each.end - each.start for each in vehicles) * case.settings.horizon.step_minutes / 60, 1),
                round(riders[heading]) if findings.wording.has_riders else None,
            ]
        )
    header = ("line", "direction", "from_hub", "to_hub", "length_km", "trips", "whole_line_trips", "first", "last")
    gap_names = ("longest_gap_minutes", "longest_whole_line_gap_minutes")
    return OutputTable("lines", (*header, *gap_names, "vehicle_km", "vehicle_hours", "riders"), rows)


def headways(findings: Findings) -> OutputTable:
    rows: list[list[Cell]] = [
        [
            *(leg.line, leg.direction, leg.origin, leg.destination, Clock(60 * start), hour.departures),
            None if hour.headway_minutes is None else figure(hour.headway_minutes, 1),
            *(hour.longest_gap_minutes, hour.fewest_units, figure(hour.mean_units), hour.most_units),
        ]
        for service in findings.services.values()
        for leg, hours in service.hours.items()
        for start, hour in hours.items()
    ]
    header = ("line", "direction", "from_hub", "to_hub", "hour", "departures", "headway_minutes", "longest_gap_minutes")
    return OutputTable("headways", (*header, "shortest_vehicle", "mean_vehicle", "longest_vehicle"), rows)


def units(findings: Findings, figure: Rounding = figure) -> OutputTable:
    horizon, unit, rows = findings.case.settings.horizon, findings.case.settings.unit, list[list[Cell]]()
    for number, (duty, day) in enumerate(zip(findings.plan.units, findings.stints, strict=True)):
        runs = [activity for activity in duty.activities if activity.kind == "run"]
        trips = dict.fromkeys(findings.riding[number, run.start][0] for run in runs)
        served = dict.fromkeys(heading_of(findings.trips[trip])[0] for trip in trips)
        charges = [activity.kwh for activity in duty.activities if activity.kind == "charge"]
        socs = [unit.soc_max_percent, *(stint.soc_after for stint in day)]
        out = (day[0].activity.start, day[-1].activity.end) if day else ()
        rows.append(
            [
                *(number + 1, duty.depot, hub_after(day[-1].activity) if day else duty.depot),
                *([Clock(horizon.minute(step)) for step in out] or (None, None)),
                *(len(trips), "; ".join(served) or None),
                *(figure(sum(s.km for s in day if s.activity.kind == kind), 1) for kind in ("run", "deadhead")),
                *(len(charges), figure(sum(charges), 1), figure(min(socs), 1), figure(socs[-1], 1)),
            ]
        )
    header = ("unit", "from_depot", "to_depot", "start", "end", "trips", "lines", "service_km", "empty_km", "charges")
    return OutputTable("units", (*header, "charged_kwh", "lowest_soc_percent", "last_soc_percent"), rows)


def hubs(findings: Findings, figure: Rounding = figure) -> OutputTable:
    plan, nights, rows = findings.plan, {night.depot: night for night in findings.nights}, list[list[Cell]]()
    based = Counter(duty.depot for duty in plan.units)
    events = Counter((coupling.hub, coupling.kind) for coupling in findings.couplings)
    turning = Counter(hub for (_, hub, _), turned in findings.short_turns.items() for _ in turned)
    for hub, station in findings.case.stations.items():
        load, night = findings.loads[hub], nights.get(hub)
        rows.append(
            [
                *(hub, "depot" if station.is_depot else "site", station.posts, plan.posts.get(hub, 0)),
                *(figure(station.power_kw), based[hub], turning[hub], events[hub, "couple"], events[hub, "decouple"]),
                *(load.charges, figure(load.kwh, 1), figure(load.power_kw.max(), 1)),
                *((figure(night.kwh, 1), figure(night.peak_kw) if night.charges else None) if night else (None, None)),
                int(findings.standing[hub].max()),
            ]
        )
    header = ("hub", "kind", "existing_posts", "new_posts", "post_kw", "units_based", "short_turns", "couplings")
    return OutputTable(
        "hubs",
        (*header, "decouplings", "charges", "day_kwh", "day_peak_kw", "night_kwh", "night_peak_kw", "most_standing"),
        rows,
    )
