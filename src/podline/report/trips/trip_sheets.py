"""The tables of a case of trips, for spreadsheets and programs. Times are the service day's, and may pass 24:00."""

from collections.abc import Iterator

from podline.analysis.trips.bus_blocks import BusBlock, peak_count, todays_spans
from podline.formats.exports import Cell, Clock, OutputTable, figure
from podline.model.settings import Table
from podline.model.trips.hub_load import PEAK_MINUTES
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_settings import BATTERY_KEYS
from podline.report.text.numbers import price
from podline.report.trips.range_tables import range_sheet
from podline.report.trips.trip_findings import TripFindings


def trip_sheets(findings: TripFindings) -> list[OutputTable]:
    """In the order of the workbook."""
    makers = (_summary, _buses, _blocks, _activities, _trips, _chargers, _charging, _power, _night, _budget, _costs)
    return [*(make(findings) for make in makers), range_sheet(findings.ranges), _assumptions(findings.case)]


def _summary(findings: TripFindings) -> OutputTable:
    case, summary, ledger, spans = findings.case, findings.summary, findings.ledger, todays_spans(findings.case)
    figures: dict[str, Cell] = {
        "name": case.name,
        "currency": case.settings.about.currency or None,
        "trips": len(case.trips),
        "buses": findings.plan.fleet,
        "spare_buses": sum(count.spares for count in findings.fleet.values()),
        "todays_blocks": len(spans) or None,
        "todays_peak_buses": peak_count(spans) or None,
        "existing_chargers": sum(place.settings.posts for place in findings.places),
        "new_chargers": sum(place.new for place in findings.places),
        "trip_km": figure(sum(block.trip_km for block in findings.blocks)),
        "empty_km": figure(sum(block.empty_km for block in findings.blocks)),
        "paid_hours": figure(sum(block.paid_minutes for block in findings.blocks) / 60),
        "kwh": figure(sum(block.used_kwh for block in findings.blocks)),
        "investment": figure(ledger.investment),
        "operating_cost_per_year": figure(ledger.per_year),
        "cost_per_day": figure(findings.audit.cost, 4),
        "lower_bound": figure(summary.lower_bound, 4) if summary else None,
        "gap_percent": figure(100 * summary.gap, 4) if summary else None,
    }
    return OutputTable("summary", ("figure", "value"), list(figures.items()))


def _buses(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = []
    for name, count in findings.fleet.items():
        bus, bought = findings.case.settings.types[name], count.planned + count.spares
        battery = None if bus.battery_kwh is None else figure(bus.battery_kwh)
        rows.append([name, battery, *count, bought, figure(bus.per_unit), figure(bought * bus.per_unit)])
    header = ("type", "battery_kwh", "running", "idle", "spares", "in_all", "price", "investment")
    return OutputTable("buses", header, rows)


def _kwh(block: BusBlock, kwh: float) -> Cell:
    return figure(kwh) if block.bus.has_battery else None


def _soc(block: BusBlock, kwh: float) -> Cell:
    soc = block.soc_percent(kwh)
    return None if soc is None else figure(soc, 1)


def _blocks(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = [
        [
            *(block.number, block.type, block.depot),
            *((Clock(block.moves[0].start), Clock(block.moves[-1].end)) if block.moves else (None, None)),
            *(len(block.trips), "; ".join(block.routes) or None),
            *(figure(km) for km in (block.trip_km, block.empty_km, block.km)),
            figure(block.paid_minutes / 60),
            *(_kwh(block, kwh) for kwh in (block.used_kwh, block.day_kwh, block.night_kwh)),
            *(_soc(block, block.lowest_kwh), block.next),
            "; ".join(dict.fromkeys(trip.block_id for trip in block.trips if trip.block_id)) or None,
        ]
        for block in findings.blocks
    ]
    header = ("block", "type", "depot", "leaves", "back", "trips", "routes", "trip_km", "empty_km", "km", "paid_hours")
    energy = ("kwh", "day_charged_kwh", "night_charged_kwh", "lowest_soc_percent")
    return OutputTable("blocks", (*header, *energy, "next_block", "todays_blocks"), rows)


def _activities(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = [
        [
            *(block.number, position, piece.work, Clock(piece.start), Clock(piece.end)),
            *(piece.origin, piece.destination),
            *((piece.trip.trip_id, piece.trip.route) if piece.trip else (None, None)),
            *((None, None, figure(piece.kwh)) if piece.draw else (figure(piece.km), _kwh(block, piece.kwh), None)),
            _soc(block, piece.kwh_after),
        ]
        for block in findings.blocks
        for position, piece in enumerate(block.pieces, 1)
    ]
    header = ("block", "position", "work", "start", "end", "from", "to", "trip_id", "route", "km")
    return OutputTable("activities", (*header, "used_kwh", "charged_kwh", "soc_after_percent"), rows)


def _trips(findings: TripFindings) -> OutputTable:
    runs = {piece.trip.trip_id: (block, piece) for block in findings.blocks for piece in block.pieces if piece.trip}
    rows: list[list[Cell]] = []
    for trip in findings.case.trips:
        block, piece = runs[trip.trip_id]
        timetable = (trip.trip_id, trip.route, trip.origin, trip.destination, Clock(trip.start), Clock(trip.end))
        rows.append([*timetable, figure(trip.km), _kwh(block, piece.kwh), block.number, block.type])
        rows[-1].append(trip.block_id or None)
    header = ("trip_id", "route", "from", "to", "start", "end", "km", "kwh", "block", "type", "todays_block")
    return OutputTable("trips", header, rows)


def _chargers(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = []
    for place in findings.places:
        hub, load = place.settings, place.load
        drawn = (load.on_posts.max(), load.kwh, load.highest_kw, load.peak_kw) if load else (0, 0, 0, 0)
        rows.append(
            [
                *(place.hub, place.name, "depot" if hub.depot else "road", hub.posts, place.new, place.chargers),
                *(figure(hub.power_kw), *map(figure, drawn), None if hub.grid_kw is None else figure(hub.grid_kw)),
                *findings.case.places.get(place.hub, (None, None)),
            ]
        )
    header = ("hub", "name", "kind", "existing", "new", "in_all", "charger_kw", "most_in_use", "kwh", "highest_kw")
    return OutputTable("chargers", (*header, "quarter_hour_peak_kw", "grid_kw", "lat", "lon"), rows)


def _charging(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = [
        [
            *(piece.origin, block.number, Clock(piece.draw.start), Clock(piece.draw.end)),
            *(figure(piece.kwh), figure(piece.kw)),
            *(_soc(block, kwh) for kwh in (piece.kwh_after - piece.kwh, piece.kwh_after)),
        ]
        for block in findings.blocks
        for piece in block.pieces
        if piece.draw
    ]
    header = ("hub", "block", "on_charger", "off_charger", "kwh", "kw", "soc_before_percent", "soc_after_percent")
    return OutputTable("charging", header, rows)


def _power(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = []
    prices = findings.case.kwh_prices.reshape(-1, PEAK_MINUTES)
    for place in findings.places:
        if place.load:
            kw, buses = place.load.kw.reshape(-1, PEAK_MINUTES), place.load.on_posts.reshape(-1, PEAK_MINUTES)
            for quarter in range(len(kw)):
                rows.append(
                    [
                        *(place.hub, Clock(quarter * PEAK_MINUTES), figure(kw[quarter].mean())),
                        *(figure(kw[quarter].max()), int(buses[quarter].max()), figure(prices[quarter].mean(), 6)),
                    ]
                )
    return OutputTable("power", ("hub", "quarter_hour", "mean_kw", "highest_kw", "most_buses", "price_per_kwh"), rows)


def _night(findings: TripFindings) -> OutputTable:
    rows: list[list[Cell]] = [
        [
            *(block.number, block.type, block.depot, Clock(night.back), _soc(block, block.moves[-1].kwh_after)),
            *(_kwh(block, block.night_kwh), Clock(night.ready), block.next, Clock(night.leaves), night.spare_minutes),
        ]
        for night in findings.nights
        for block in [night.block]
    ]
    header = ("block", "type", "depot", "back", "soc_back_percent", "charged_kwh", "ready", "next_block", "leaves")
    return OutputTable("night", (*header, "spare_minutes"), rows)


def _budget(findings: TripFindings) -> OutputTable:
    ledger = findings.ledger
    rows: list[list[Cell]] = [[item.label, item.detail, figure(item.amount), None, None] for item in ledger.purchases]
    for item in ledger.operating:
        rows.append([item.label, item.detail, None, figure(item.amount), figure(item.amount * ledger.days_per_year)])
    rows.append(["Total", None, figure(ledger.investment), figure(ledger.per_day), figure(ledger.per_year)])
    return OutputTable("budget", ("item", "quantity", "investment", "per_day", "per_year"), rows)


def _costs(findings: TripFindings) -> OutputTable:
    items = (*findings.capital, *findings.ledger.operating)
    rows: list[list[Cell]] = [[item.label, item.detail, figure(item.amount, 4)] for item in items]
    return OutputTable(
        "costs", ("kind", "quantity", "per_day"), [*rows, ["Total", None, figure(findings.audit.cost, 4)]]
    )


def _assumptions(case: TripCase) -> OutputTable:
    rows = [
        (f"{name}.{key}", value, "given" if given else "default", meaning)
        for name, table in settings_tables(case).items()
        for key, value, given, meaning in setting_rows(table)
    ]
    return OutputTable("assumptions", ("key", "value", "source", "meaning"), rows)


def settings_tables(case: TripCase) -> dict[str, Table]:
    """Every table of `case.toml` by its dotted name, but for that which only `compare` reads."""
    settings = case.settings
    return {
        **{name: table for name, table in settings if isinstance(table, Table) and name != "transition"},
        **{f"types.{name}": bus for name, bus in settings.types.items()},
        **{f"hubs.{name}": hub for name, hub in settings.hubs.items()},
    }


def setting_rows(table: Table) -> Iterator[tuple[str, Cell, bool, str]]:
    """Each key that bears on a plan, its value, whether the case gives it, and its meaning."""
    burns_fuel = getattr(table, "has_battery", True) is False
    for key, value in table:
        if key != "flows_estimated" and not (burns_fuel and key in BATTERY_KEYS):
            meaning = type(table).model_fields[key].description or ""
            yield key, _setting_cell(value), key in table.model_fields_set, meaning


def _setting_cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        parts = (
            f"from {part[0]}: {price(part[1])}" if isinstance(part, tuple) else str(_setting_cell(part))
            for part in value
        )
        return "; ".join(parts) or None
    return figure(value, 10) if isinstance(value, int | float) else str(value or "") or None
