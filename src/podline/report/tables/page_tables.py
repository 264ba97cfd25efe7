"""The page's tables: the sums of `totals`, with headings in words and without the columns that say nothing."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from podline.analysis.operations import power_profile_kw, steps_on_post
from podline.analysis.overnight import OvernightCharging
from podline.analysis.timetable import Hour
from podline.formats.exports import Cell, Clock, OutputTable
from podline.model.arrays import TOLERANCE
from podline.report.findings import Findings
from podline.report.tables import summary_tables as totals
from podline.report.text.numbers import board_clock, kilowatts, price, wall_clock

_MOST_LEGS_SHOWN = 12
"""Up to here the table by hour has a row for each leg; beyond, one for each heading."""
_MOST_IDLE_HUBS = 6
"""With more hubs than this, their table leaves out those at which it would show nothing."""
_ROOM_FOR_UNITS = 2
"""Any terminus is taken to have it."""
_SHADES_MINUTES = (6, 12, 22, 40)


class PageTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    words: int
    """The leading columns that hold text."""


class HourCell(NamedTuple):
    headway: str
    lengths: str = ""
    shade: int = 0
    title: str = ""


def line_table(findings: Findings) -> PageTable:
    say, table = findings.wording, totals.lines(findings, totals.unrounded)
    headings = {
        "line": "Line" if findings.case.other_lines else "",
        "direction": "Direction",
        "from_hub": "From",
        "to_hub": "To",
        "length_km": "km",
        "trips": "Trips",
        "whole_line_trips": "Over the whole line" if any(row[5] != row[6] for row in table.rows) else "",
        "first": "First",
        "last": "Last",
        "longest_gap_minutes": "Longest gap, min",
        "vehicle_km": say("Vehicle km"),
        "vehicle_hours": say("Vehicle hours"),
        "riders": "Riders",
    }
    return _shown(table, headings, decimals=("length_km", "vehicle_hours"))


def hub_table(findings: Findings) -> PageTable:
    say = findings.wording
    headings = {
        "hub": "Hub",
        "kind": "Kind",
        "existing_posts": say("Posts there"),
        "new_posts": say("Posts to build"),
        "post_kw": "kW each",
        "units_based": say("Units based"),
        "most_standing": "Most standing at once",
        "short_turns": "Short turns",
        "couplings": "Couplings",
        "decouplings": "Decouplings",
        "charges": "Charges",
        "day_kwh": "kWh by day",
        "day_peak_kw": "Peak kW by day",
        "night_kwh": "kWh at night",
        "night_peak_kw": "Peak kW at night",
    }
    table = totals.hubs(findings, totals.unrounded)
    rows = [[*row[:4], row[4] if row[2] or row[3] else None, *row[5:]] for row in table.rows]
    if len(rows) > _MOST_IDLE_HUBS:
        rows = [row for row in rows if any(row[2:-1]) or row[-1] not in range(_ROOM_FOR_UNITS + 1)]
    return _shown(OutputTable(table.name, table.header, rows), headings, zero="–")


def block_table(findings: Findings) -> PageTable:
    say = findings.wording
    headings = {
        "unit": say("Unit"),
        "from_depot": "From" if len(findings.case.depots) > 1 else "",
        "lines": "Lines" if findings.case.other_lines else "",
        "start": "Out",
        "end": "In",
        "trips": "Trips",
        "service_km": "km in service",
        "empty_km": "km empty",
        "charges": "Charges",
        "charged_kwh": "kWh by day",
        "lowest_soc_percent": "Lowest charge, %",
    }
    return _shown(totals.units(findings, totals.unrounded), headings)


def night_table(findings: Findings) -> PageTable:
    say = findings.wording
    rows = [
        [
            *(night.depot, str(night.units), f"{night.kwh:,.0f}", f"{night.hours:.1f}"),
            *("no number would do" if night.posts_needed is None else str(night.posts_needed), str(night.posts)),
            *_schedule_cells(night),
        ]
        for night in findings.nights
    ]
    header = [
        "Depot",
        "Units",
        "kWh to charge",
        "Hours",
        "Posts needed",
        "Posts in the plan",
        "Schedule",
        "Posts busy",
        "Plug moves",
    ]
    return PageTable([*map(say, header)], rows, 1)


def _schedule_cells(night: OvernightCharging) -> tuple[str, str, str]:
    if night.busy_share is None:
        return "–", "–", "–"
    percent = math.floor(100 * night.busy_share + TOLERANCE)  # down, so that 100 means never idle
    return "–".join(map(wall_clock, night.span)), f"{percent}\u00a0%", str(night.plug_moves)


def rider_table(findings: Findings) -> PageTable:
    simulation, several = findings.simulation, bool(findings.case.other_lines)
    groups = [*simulation.by_line.items(), ("All lines", simulation.nominal)] if several else [("", simulation.nominal)]
    rows = [
        [
            *([name] if several else []),
            f"{waits.riders:,.0f}",
            *(f"{wait:.1f} min" if waits.served else "–" for wait in (waits.mean_wait_minutes, waits.p95_wait_minutes)),
            *(f"{count:,.0f}" for count in (waits.denied_boardings, waits.forced_changes, waits.unserved)),
        ]
        for name, waits in groups
    ]
    header = ["Riders", "Mean wait", "95 % wait at most", "Denied boardings", "Forced changes", "Unserved"]
    return PageTable(["Line", *header] if several else header, rows, int(several))


def tariff_table(findings: Findings) -> PageTable:
    """What is bought at each price by day."""
    case = findings.case
    bought = dict.fromkeys(sorted(set(case.kwh_prices.tolist())), 0.0)
    for charge in (each for duty in findings.plan.units for each in duty.activities if each.kind == "charge"):
        for step, power_kw in zip(steps_on_post(case, charge), power_profile_kw(case, charge), strict=True):
            bought[case.kwh_prices[step]] += power_kw * case.settings.horizon.step_minutes / 60
    rows = [["kWh charged by day", *(f"{kwh:,.0f}" for kwh in bought.values())]]
    return PageTable(["Price of a kWh", *map(price, bought)], rows, 1)


def hour_table(findings: Findings) -> tuple[list[str], list[tuple[str, str, list[HourCell]]]]:
    """The hours, and for each leg shown its heading, its ends and its cells."""
    case, services = findings.case, findings.services.values()
    served = [hour for service in services for hours in service.hours.values() for hour in hours]
    hours, rows = range(min(served), max(served) + 1), []
    couples = any(units > 1 for trip in findings.trips for units in trip.composition)
    for service in services:
        for leg in service.legs if len(case.legs) <= _MOST_LEGS_SHOWN else [service.least_served_leg]:
            known = service.hours[leg]
            cells = [
                _hour_cell(known[hour], couples)
                if hour in known
                else HourCell("–", shade=len(_SHADES_MINUTES) + 1)
                if known and min(known) < hour < max(known)
                else HourCell("")
                for hour in hours
            ]
            name = f"{leg.line} {leg.direction}" if case.other_lines else leg.direction
            rows.append((name, f"{leg.origin} → {leg.destination}", cells))
    return [wall_clock(60 * hour)[:-3] for hour in hours], rows


def _hour_cell(hour: Hour, couples: bool) -> HourCell:
    lengths = "–".join(map(str, dict.fromkeys((hour.fewest_units, hour.most_units)))) if couples else ""
    if hour.headway_minutes is None:
        return HourCell("last", lengths)
    shade = 1 + sum(hour.headway_minutes > limit for limit in _SHADES_MINUTES)
    title = f"Departures: {hour.departures}; longest gap: {hour.longest_gap_minutes} min"
    return HourCell(f"{hour.headway_minutes:.0f}", lengths, shade, title)


def _shown(table: OutputTable, headings: Mapping[str, str], decimals: Sequence[str] = (), zero: str = "0") -> PageTable:
    """The named columns in that order. One with no heading, or with nothing but blanks and zeros, is left out."""
    columns = {name: [row[table.header.index(name)] for row in table.rows] for name in headings if headings[name]}
    columns = {name: cells for name, cells in columns.items() if any(cells)}

    def text(name: str, cell: Cell) -> str:
        if isinstance(cell, Clock):
            return board_clock(cell.seconds // 60)
        if isinstance(cell, int | float):
            if abs(cell) < TOLERANCE:
                return zero
            return kilowatts(cell) if name.endswith("_kw") else f"{cell:z,.{1 if name in decimals else 0}f}"
        return "" if cell is None else str(cell)

    texts = [[text(name, cell) for cell in cells] for name, cells in columns.items()]
    worded = [position for position, cells in enumerate(columns.values(), 1) if any(isinstance(c, str) for c in cells)]
    return PageTable([headings[name] for name in columns], list(zip(*texts, strict=True)), max(worded, default=1))
