"""Which of today's blocks a battery can run as they are, as sentences and as tables."""

from collections.abc import Sequence
from typing import NamedTuple

from podline.analysis.trips.block_range import BlockRange
from podline.formats.exports import Cell, Clock, OutputTable, figure
from podline.model.trips.trip_case import TripCase
from podline.report.tables.page_tables import PageTable
from podline.report.text.numbers import board_clock, counted, listed, percent

_TYPES_SIDE_BY_SIDE = 3
"""As many as fit on A4."""


class MarkedCell(NamedTuple):
    """A cell that the page sets off as passing or failing."""

    text: str
    passes: bool

    def __str__(self) -> str:
        return f"{self.text}\u00a0{'✓' if self.passes else '✗'}"


def battery_types(ranges: Sequence[BlockRange]) -> list[str]:
    return list(ranges[0].usual) if ranges else []


def range_finding(case: TripCase, ranges: Sequence[BlockRange]) -> str:
    """The answer in a sentence or two."""
    if not ranges:
        return "No trip has a block_id, so today's blocks are not known."
    if not battery_types(ranges):
        return "The case has no type of bus with a battery."
    usual = sum(any(need.fits for need in block.usual.values()) for block in ranges)
    hard = sum(any(need.fits for need in block.hard.values()) for block in ranges)
    text = (
        f"Of today's {counted(len(ranges), 'block')}, a battery can run {usual:,} as they are, on one charge, "
        f"and {hard:,} on a hard day."
    )
    if loose := sum(not trip.block_id for trip in case.trips):
        text += f" That leaves out {counted(loose, 'trip')} without a block_id."
    if unlinked := sum(block.missing_links > 0 for block in ranges):
        text += f" For {counted(unlinked, 'block')}, links.csv lacks an empty run, which is counted as 0 km."
    return text


def hard_day_text(case: TripCase) -> str:
    day = case.settings.hard_day
    return (
        f"A hard day takes {day.energy_factor:g} times the usual energy, from a battery that has kept "
        f"{100 * day.battery_factor:g}\u00a0% of its capacity."
    )


def range_by_type(ranges: Sequence[BlockRange]) -> PageTable:
    rows, km = [], sum(block.km for block in ranges)
    for name in battery_types(ranges):
        for day, needs in (("usual", [b.usual[name] for b in ranges]), ("hard", [b.hard[name] for b in ranges])):
            fitting = [block for block, need in zip(ranges, needs, strict=True) if need.fits]
            share = percent(sum(block.km for block in fitting) / km) if km else ""
            rows.append((name, day, f"{needs[0].usable_kwh:,.0f}", f"{len(fitting):,} of {len(ranges):,}", share))
    return PageTable(("Type", "Day", "Usable kWh", "Blocks that fit", "Their share of the km"), rows, words=2)


def range_by_block(ranges: Sequence[BlockRange]) -> list[PageTable]:
    """The kWh that each block needs; several tables where the types are many."""
    names, tables = battery_types(ranges), []
    for first in range(0, len(names), _TYPES_SIDE_BY_SIDE):
        some = names[first : first + _TYPES_SIDE_BY_SIDE]
        header = [
            f"{name}, {day} day: of {needs[name].usable_kwh:,.0f}\u00a0kWh"
            for name in some
            for day, needs in (("usual", ranges[0].usual), ("hard", ranges[0].hard))
        ]
        rows = [
            (
                *(block.block_id, listed(_routes(block), 3)),
                *(board_clock(block.trips[0].start), board_clock(block.trips[-1].end), f"{block.km:,.0f}"),
                *(
                    MarkedCell(f"{need.needed_kwh:,.0f}" if need.allowed else "barred", need.fits)
                    for name in some
                    for need in (block.usual[name], block.hard[name])
                ),
            )
            for block in ranges
        ]
        tables.append(PageTable(("Today's block", "Routes", "From", "To", "km", *header), rows, words=4))
    return tables


def range_sheet(ranges: Sequence[BlockRange]) -> OutputTable:
    """A row for each block and type."""
    rows: list[list[Cell]] = []
    for block in ranges:
        for name in block.usual:
            row: list[Cell] = [block.block_id, name, "; ".join(_routes(block)), len(block.trips), block.depot]
            row += [Clock(block.trips[0].start), Clock(block.trips[-1].end)]
            row += [figure(block.trip_km), figure(block.empty_km), block.missing_links]
            for need in (block.usual[name], block.hard[name]):
                verdict = "yes" if need.fits else "no" if need.allowed else "barred"
                row += [figure(need.needed_kwh), figure(need.usable_kwh), verdict]
            rows.append(row)
    header = ("todays_block", "type", "routes", "trips", "depot", "start", "end", "trip_km", "empty_km")
    days = (f"{day}_{column}" for day in ("usual", "hard") for column in ("needed_kwh", "usable_kwh", "fits"))
    return OutputTable("todays-blocks", (*header, "missing_links", *days), rows)


def _routes(block: BlockRange) -> list[str]:
    return list(dict.fromkeys(trip.route for trip in block.trips if trip.route))
