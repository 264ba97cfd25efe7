"""`report.html` for a case of trips: what goes into its template."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import groupby

from podline.analysis.trips.bus_blocks import BlockPiece, BusBlock, rotations
from podline.model.trips.trip_case import DAY_MINUTES, TripCase
from podline.report.charts.drawn_plot import clock_ticks
from podline.report.page import render_template
from podline.report.tables.page_tables import PageTable
from podline.report.text import numbers as words
from podline.report.text.cautions import Caution
from podline.report.text.numbers import amount, board_clock, counted, duration, kilowatts, percent, price
from podline.report.trips import range_tables, trip_plots, trip_text
from podline.report.trips.trip_findings import TripFindings
from podline.report.trips.trip_sheets import setting_rows, settings_tables

_NOTHING = "–"
_MOST_MIDNIGHTS = 7


def render_trip_report(findings: TripFindings, cautions: Sequence[Caution], notes: Sequence[str]) -> str:
    case, minutes = findings.case, trip_plots.day_range(findings.blocks)
    return render_template(
        "trips.html",
        {},
        title=case.name,
        subtitle=_subtitle(case),
        findings=findings,
        case=case,
        cautions=cautions,
        notes=notes,
        words=words,
        text=trip_text,
        plots=trip_plots,
        ranges=range_tables,
        minutes=minutes,
        ticks=clock_ticks(*minutes),
        midnights=range(DAY_MINUTES * (minutes[0] // DAY_MINUTES + 1), minutes[1], DAY_MINUTES)[:_MOST_MIDNIGHTS],
        block_table=lambda block: _block_table(case, block),
        chargers_table=_chargers_table(findings),
        night_table=_night_table(findings),
        rotations=rotations(findings.blocks),
        cost_table=_cost_table(findings),
        settings=_settings(case),
        hubs_table=_hubs_table(case),
        version=version("podline"),
    )


def _subtitle(case: TripCase) -> str:
    counts = {"trip": case.trips, "route": {trip.route for trip in case.trips} - {""}, "depot": case.depots}
    return " · ".join(counted(len(things), noun) for noun, things in counts.items() if things)


def _soc(block: BusBlock, kwh: float) -> str:
    soc = block.soc_percent(kwh)
    return _NOTHING if soc is None else f"{soc:.0f}\u00a0%"


def _block_table(case: TripCase, block: BusBlock) -> PageTable:
    """A row for each move, and one for all the charges between two moves."""
    rows: list[list[str]] = []
    for is_charge, group in groupby(block.pieces, lambda piece: piece.work == "charge"):
        pieces = list(group)
        rows += [_charge_row(case, block, pieces)] if is_charge else [_move_row(case, block, p) for p in pieces]
    header = ("Start", "End", "Work", "Where", "km", "kWh", "Charge after")
    columns = len(header) if block.bus.has_battery else header.index("kWh")
    return PageTable(header[:columns], [row[:columns] for row in rows], words=4)


def _move_row(case: TripCase, block: BusBlock, move: BlockPiece) -> list[str]:
    work = move.work.capitalize()
    if move.trip:
        work = f"Route {move.trip.route}, trip {move.trip.trip_id}" if move.trip.route else f"Trip {move.trip.trip_id}"
    where = f"{case.hub_name(move.origin)} → {case.hub_name(move.destination)}"
    amounts = f"{move.km:,.1f}", f"−{move.kwh:,.1f}", _soc(block, move.kwh_after)
    return [board_clock(move.start), board_clock(move.end), work, where, *amounts]


def _charge_row(case: TripCase, block: BusBlock, charges: Sequence[BlockPiece]) -> list[str]:
    first, last = charges[0], charges[-1]
    work = f"Charge at {'up to ' if charges[1:] else ''}{kilowatts(max(charge.kw for charge in charges))} kW"
    amounts = "", f"+{sum(charge.kwh for charge in charges):,.1f}", _soc(block, last.kwh_after)
    return [board_clock(first.start), board_clock(last.end), work, case.hub_name(first.origin), *amounts]


def _chargers_table(findings: TripFindings) -> PageTable:
    rows = []
    for place in findings.places:
        hub, load = place.settings, place.load
        buses, kwh, *powers = (load.on_posts.max(), load.kwh, load.highest_kw, load.peak_kw) if load else (0, 0, 0, 0)
        rows.append(
            (
                *(place.name, "depot" if hub.depot else "road", f"{hub.posts:,}", f"{place.new:,}"),
                *(price(hub.power_kw), f"{buses:,}", f"{kwh:,.0f}", *map(kilowatts, powers)),
                "none" if hub.grid_kw is None else kilowatts(hub.grid_kw),
            )
        )
    header = ("Place", "Kind", "Existing", "New", "kW each", "Most in use", "kWh a day", "Highest minute, kW")
    return PageTable((*header, "Highest quarter hour, kW", "Grid limit, kW"), rows, words=2)


def _night_table(findings: TripFindings) -> PageTable:
    rows = [
        (
            *(block.number, findings.case.hub_name(block.depot), board_clock(night.back)),
            *(board_clock(night.ready), board_clock(night.leaves), block.next, duration(night.spare_minutes)),
            _soc(block, block.moves[-1].kwh_after),
            f"{block.night_kwh:,.0f}" if block.bus.has_battery else _NOTHING,
        )
        for night in findings.nights
        for block in [night.block]
    ]
    header = (
        "Block",
        "Depot",
        "Back",
        "Ready",
        "Leaves again",
        "On block",
        "To spare",
        "Charge when back",
        "kWh put in",
    )
    electric = any(block.bus.has_battery for block in findings.blocks)
    columns = len(header) if electric else header.index("Charge when back")
    return PageTable(header[:columns], [row[:columns] for row in rows], words=5)


def _cost_table(findings: TripFindings) -> PageTable:
    total = findings.audit.cost
    rows = [
        (item.label, item.detail, amount(item.amount, like=total), percent(item.amount / total) if total else "")
        for item in (*findings.capital, *findings.ledger.operating)
    ]
    return PageTable(("Kind", "For", "A day", "Share"), [*rows, ("In all", "", amount(total), "")], words=2)


def _settings(case: TripCase) -> Iterator[tuple[str, list[tuple[str, str, bool, str]]]]:
    """The tables of `case.toml` but for the hubs, which have their own, and `about`, which is said in words."""
    for name, table in settings_tables(case).items():
        if name != "about" and not name.startswith("hubs."):
            rows = []
            for key, value, given, meaning in setting_rows(table):
                shown = price(value) if isinstance(value, int | float) else str(value or "not set")
                rows.append((key, shown.replace("; ", "\n"), given, meaning))
            yield name, rows


def _hubs_table(case: TripCase) -> PageTable:
    rows = [
        (
            *(case.hub_name(name), "depot" if hub.depot else "road", f"{hub.posts:,}", f"{hub.max_posts:,}"),
            price(hub.power_kw) + "".join(f"; {power:g} from {soc:g}\u00a0%" for soc, power in hub.curve),
            *(price(hub.per_post), price(hub.per_site), "none" if hub.grid_kw is None else price(hub.grid_kw)),
            price(hub.per_peak_kw),
        )
        for name, hub in case.settings.hubs.items()
        if hub.depot or hub.posts or hub.max_posts
    ]
    header = ("Place", "Kind", "Chargers that exist", "Room for more", "kW each", "Price each", "Grid connection")
    return PageTable((*header, "Grid limit, kW", "Demand charge, a kW and day"), rows, words=2)
