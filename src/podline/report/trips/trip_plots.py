"""The plots of a case of trips."""

from collections.abc import Sequence

import numpy as np

from podline.analysis.trips.block_range import BlockRange
from podline.analysis.trips.bus_blocks import BusBlock, counts_over_time, todays_spans
from podline.model.trips.hub_load import PEAK_MINUTES, HubLoad
from podline.model.trips.trip_case import DAY_MINUTES, TripCase
from podline.report.charts.drawn_plot import DrawnPlot, clock_range, clock_ticks
from podline.report.text.numbers import board_clock, counted, kilowatts, price
from podline.report.trips.trip_findings import ChargingPlace, TripFindings

_LIMIT_IN_VIEW = 2
"""A grid limit above so many times the highest power would flatten the plot, and is only named."""


def day_range(blocks: Sequence[BusBlock]) -> tuple[int, int]:
    """The minutes that the blocks' strips span, night charges included."""
    busy = [block.pieces for block in blocks if block.pieces]
    first = min((pieces[0].start for pieces in busy), default=0)
    return clock_range(first, max((pieces[-1].end for pieces in busy), default=DAY_MINUTES))


def strip_paths(block: BusBlock) -> dict[str, str]:
    """By style: the bars of the block's strip, in minutes. Trips alternate in shade, so that each can be told."""
    paths: dict[str, str] = {}
    trips = 0
    for piece in block.pieces:
        if piece.trip:
            trips += 1
            style = ("blue", "sky")[trips % 2 == 0] if block.bus.has_battery else ("brown", "sand")[trips % 2 == 0]
        else:
            style = "green" if piece.draw else "grey"
        paths[style] = paths.get(style, "") + f"M{piece.start},1H{piece.end}V9H{piece.start}z"
    return paths


def battery_plot(block: BusBlock, minutes: tuple[int, int]) -> DrawnPlot | None:
    if block.bus.battery_kwh is None or not block.pieces:
        return None
    plot = DrawnPlot(f"State of charge of block {block.number}", "Charge, %", minutes, 100, clock_ticks(*minutes))
    points, kwh = [], block.bus.full_kwh
    for piece in block.pieces:
        start, end = (piece.draw.start, piece.draw.end) if piece.draw else (piece.start, piece.end)
        points += [(start, kwh), (end, piece.kwh_after)]
        kwh = piece.kwh_after
    plot.add("line green", "", [(minute, 100 * kwh / block.bus.battery_kwh) for minute, kwh in points])
    plot.add_level("red", f"Floor, {block.bus.soc_min_percent:g}\u00a0%", block.bus.soc_min_percent)
    return plot


def service_plot(findings: TripFindings) -> DrawnPlot:
    """Buses on trips, and away from a depot, beside today's blocks."""
    case = findings.case
    away = counts_over_time(span for block in findings.blocks for span in _spans_away(case, block))
    on_trips = counts_over_time((trip.start, trip.end) for trip in case.trips)
    today = counts_over_time(todays_spans(case))
    minutes, highest = clock_range(away[0][0], away[-1][0]), max(count for _, count in [*away, *today])
    plot = DrawnPlot("Buses at work through the day", "Buses", minutes, highest, clock_ticks(*minutes))
    plot.add_steps("area pale", "Away from a depot", away)
    plot.add_steps("area blue", "On a trip", on_trips)
    plot.add_steps("line orange", "Today's blocks, from first trip to last", [(minutes[0], 0), *today] if today else [])
    return plot


def _spans_away(case: TripCase, block: BusBlock) -> list[tuple[int, int]]:
    spans, left = [], None
    for move in block.moves:
        left = move.start if left is None else left
        if case.hubs[move.destination].depot:
            spans.append((left, move.end))
            left = None
    return spans


def power_plot(case: TripCase, place: ChargingPlace, load: HubLoad) -> DrawnPlot:
    grid_kw, day = place.settings.grid_kw, (0, DAY_MINUTES)
    limit = grid_kw if grid_kw is not None and grid_kw <= _LIMIT_IN_VIEW * load.highest_kw else None
    highest = max(load.highest_kw, limit or 0)
    plot = DrawnPlot(f"Power at {place.name} over 24 hours", "kW", day, highest, clock_ticks(*day))
    prices = case.kwh_prices
    if prices.max() > prices.min():
        dearest = np.where(prices == prices.max(), plot.top, 0.0)
        plot.add_steps("area cream", f"Dearest energy, {price(prices.max())} a kWh", enumerate(dearest.tolist()))
    plot.add_steps("area green", "Drawn", enumerate(np.round(load.kw, 1).tolist()))
    plot.add_level("ink", f"Highest quarter hour, {kilowatts(load.peak_kw)} kW", load.peak_kw)
    if limit is not None:
        plot.add_level("red", f"Grid limit, {kilowatts(limit)} kW", limit)
    return plot


def quarter_hour_texts(load: HubLoad) -> list[str]:
    """What the page says of each quarter hour, when it is chosen."""
    kw, buses = load.kw.reshape(-1, PEAK_MINUTES).mean(axis=1), load.on_posts.reshape(-1, PEAK_MINUTES).max(axis=1)
    return [
        f"{board_clock(start)} to {board_clock(start + PEAK_MINUTES)[:5]}: "
        + (f"{kilowatts(mean)} kW on average, up to {counted(most, 'bus')} charging" if most else "no bus charges")
        for start, mean, most in zip(range(0, DAY_MINUTES, PEAK_MINUTES), kw.tolist(), buses.tolist(), strict=True)
    ]


def busiest_quarter_hour(load: HubLoad) -> int:
    return int(load.kw.reshape(-1, PEAK_MINUTES).mean(axis=1).argmax())


def range_plot(ranges: Sequence[BlockRange], bus_type: str) -> DrawnPlot:
    """Today's blocks from the lightest to the heaviest, against what the battery gives."""
    ranked = sorted(ranges, key=lambda block: block.usual[bus_type].needed_kwh)
    usual, hard = [block.usual[bus_type] for block in ranked], [block.hard[bus_type] for block in ranked]
    highest = max(usual[-1].needed_kwh, hard[-1].needed_kwh, usual[0].usable_kwh)
    label, x_title = f"Energy that today's blocks need on {bus_type}", "Today's blocks, the lightest first"
    plot = DrawnPlot(label, "kWh", (0, len(ranked)), highest, x_title=x_title)
    plot.add_steps("area sand", "Needed on a hard day", enumerate(need.needed_kwh for need in hard))
    plot.add_steps("area sky", "Needed on a usual day", enumerate(need.needed_kwh for need in usual))
    plot.add_level("ink", f"Usable, {usual[0].usable_kwh:,.0f} kWh", usual[0].usable_kwh)
    plot.add_level("red", f"Usable when aged, {hard[0].usable_kwh:,.0f} kWh", hard[0].usable_kwh)
    return plot
