"""Late running on the page of `podline simulate`, for both kinds of case."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from podline.analysis.late_running.risks import BAD_DAY_PERCENTILE, BlockRisk, ConnectionRisk, LateDay, LateRunning
from podline.formats.exports import Cell, Clock, OutputTable, figure
from podline.model.case import Case
from podline.model.trips.trip_case import TripCase
from podline.report.charts.drawn_plot import DrawnPlot, clock_range, clock_ticks
from podline.report.page import Section
from podline.report.studies.late_remedies import late_remedies, speaker
from podline.report.studies.parts import NOTHING, StudyPage
from podline.report.text.numbers import board_clock, counted, percent

_SHOWN = 10


def late_running_page(case: Case | TripCase, late: LateRunning) -> StudyPage:
    subtitle = f"The plan replayed on {counted(len(late.days), 'day')} of late running"
    return StudyPage("simulate", subtitle, late_sections(case, late), late_tables(late))


def late_sections(case: Case | TripCase, late: LateRunning) -> list[Section]:
    if not late.connections:
        return [Section("Late running", "The plan runs no trips, so none can be late.")]
    sections = [_overview(case, late), Section("What would help", " ".join(late_remedies(case, late)))]
    if late.late_share:
        sections.append(_connections(case, late))
    if any(map(_is_at_risk, late.blocks)):
        sections.append(_blocks(case, late))
    return [*sections, Section("How late running is drawn", _method(case, late))]


def _has_batteries(late: LateRunning) -> bool:
    return late.planned.lowest_soc_percent is not None


def _overview(case: Case | TripCase, late: LateRunning) -> Section:
    say, days, scatter = speaker(case), late.days, late.scatter
    drawn = f"With {scatter.time_percent:g}\u00a0% of scatter in running times"
    drawn += f" and {scatter.energy_percent:g}\u00a0% in energy use" if _has_batteries(late) else ""
    text = (
        f"{drawn}, {percent(late.late_share)} of the {counted(len(late.connections), 'trip')} start more than "
        f"{late.late_after:g} minute{'' if late.late_after == 1 else 's'} late on a mean day."
    )
    if _has_batteries(late):
        batteries = sum(block.planned_soc_percent is not None for block in late.blocks)
        low, short = fmean(day.below_floor for day in days), fmean(day.not_full for day in days)
        text += (
            f" Of {counted(batteries, say('unit'))} with a battery, {low:,.1f} fall below the floor, their lowest "
            f"allowed charge, and {short:,.1f} are not full by morning."
        )
        if flat := sum((day.lowest_soc_percent or 0) < 0 for day in days):
            text += f" On {flat:,} of {counted(len(days), 'day')}, a battery runs empty."
    labels = {
        "late_trips": "Trips that start late",
        "mean_delay_minutes": "Mean delay at the start, min",
        "longest_delay_minutes": "Longest delay, min",
    }
    if _has_batteries(late):
        labels |= {
            "lowest_soc_percent": "Lowest charge, %",
            "below_floor": "Units below the floor",
            "not_full": "Units not full by morning",
            "short_charges": "Charges cut short",
            "queued_minutes": "Queueing for posts, min",
        }
    rows = []
    for name, label in labels.items():
        values = [getattr(day, name) for day in days]
        sign, decimals = -1 if name == "lowest_soc_percent" else 1, 0 if isinstance(values[0], int) else 1
        bad, worst = sign * np.percentile(sign * np.array(values), [BAD_DAY_PERCENTILE, 100], method="inverted_cdf")
        planned, bad, worst = (f"{value:,.{decimals}f}" for value in (getattr(late.planned, name), bad, worst))
        rows.append((say(label), planned, f"{fmean(values):,.1f}", bad, worst))
    header = ("", "As planned", "Mean day", "One day in ten", f"Worst of {len(days):,}")
    return Section("Late running", text, header=header, rows=rows)


def _connections(case: Case | TripCase, late: LateRunning) -> Section:
    say, worst = speaker(case), dict[int, ConnectionRisk]()
    for each in sorted(late.connections, key=lambda each: (-each.late_share, -each.mean_delay_minutes)):
        if each.late_share:
            worst.setdefault(each.block, each)
    rows = [
        (
            *(
                each.trip_id,
                each.route,
                each.hub,
                board_clock(each.start),
                each.previous_trip_id or NOTHING,
                each.block,
            ),
            *(f"{each.spare_minutes:.0f}", _share(each.late_share), f"{each.bad_day_delay_minutes:.1f}"),
        )
        for each in list(worst.values())[:_SHOWN]
    ]
    header = ("Trip", "Route", "From", "At", "After trip", say("Duty"), "Minutes to spare", "Days late")
    return Section(
        "Connections most at risk",
        say("The trips that start late most often, one for each duty."),
        header=(*header, "Delay one day in ten, min"),
        rows=rows,
        words=5,
        plots=[_hour_plot(late.connections)],
    )


def _hour_plot(connections: Sequence[ConnectionRisk]) -> DrawnPlot:
    shares: dict[int, list[float]] = defaultdict(list)
    for each in connections:
        shares[each.start // 60].append(100 * each.late_share)
    means = [(60 * hour, fmean(shares.get(hour, [0]))) for hour in range(min(shares), max(shares) + 2)]
    minutes, highest = clock_range(means[0][0], means[-1][0]), max(mean for _, mean in means)
    plot = DrawnPlot("Late trips by hour", "Trips that start late, % by hour", minutes, highest, clock_ticks(*minutes))
    plot.add_steps("area orange", "", means)
    return plot


def _is_at_risk(block: BlockRisk) -> bool:
    return bool(block.below_floor_share or block.not_full_share or block.late_trips)


def _blocks(case: Case | TripCase, late: LateRunning) -> Section:
    say = speaker(case)
    ranked = sorted(late.blocks, key=lambda block: (-block.below_floor_share, -block.not_full_share, -block.late_trips))
    header = (say("Duty"), "Trips", "Late on a mean day", "Lowest charge planned, %", "One day in ten, %")
    rows = [
        (
            *(block.block, block.trips, f"{block.late_trips:.1f}"),
            *(
                NOTHING if soc is None else f"{soc:.0f}"
                for soc in (block.planned_soc_percent, block.bad_day_soc_percent)
            ),
            *(_share(block.below_floor_share), _share(block.not_full_share)),
        )
        for block in filter(_is_at_risk, ranked[:_SHOWN])
    ]
    if not _has_batteries(late):
        return Section(say("Duties most at risk"), header=header[:3], rows=[row[:3] for row in rows])
    days, plot = ("Days below the floor", "Days not full by morning"), _charge_plot(case, late.blocks)
    return Section(say("Duties most at risk"), header=(*header, *days), rows=rows, plots=[plot])


def _charge_plot(case: Case | TripCase, blocks: Sequence[BlockRisk]) -> DrawnPlot:
    levels = sorted(
        (block.bad_day_soc_percent, block.planned_soc_percent)
        for block in blocks
        if block.bad_day_soc_percent is not None and block.planned_soc_percent is not None
    )
    x_title, highest = speaker(case)("Duties, the lowest first"), max(max(pair) for pair in levels)
    plot = DrawnPlot("The lowest charge of each day", "Lowest charge, %", (0, len(levels)), highest, x_title=x_title)
    plot.add_steps("area pale", "As planned", enumerate(planned for _, planned in levels))
    plot.add_steps("line green", "One day in ten", enumerate(max(0.0, bad) for bad, _ in levels))
    return plot


def _share(share: float) -> str:
    return "under 1\u00a0%" if 0 < share < 0.005 else f"{100 * share:.0f}\u00a0%"


def _method(case: Case | TripCase, late: LateRunning) -> str:
    text = (
        "Each trip and empty run takes its planned minutes and energy on average, and "
        f"{100 * late.scatter.common_share:g}\u00a0% of the variance is common to the whole day. A timetable with "
        "padding will do better than this. A late unit gives up its layover."
    )
    if _has_batteries(late):
        text += (
            " It charges to the level planned if there is time, and stays on past its time only if it would not reach "
            "its next charge above the floor. Every day begins with full batteries."
        )
    if isinstance(case, Case):
        text += " A vehicle waits for all its units. Riders' waits are those of the plan's own times."
    return speaker(case)(text)


def late_tables(late: LateRunning) -> list[OutputTable]:
    def cells(row: Sequence[Cell]) -> list[Cell]:
        return [figure(cell, 3) if isinstance(cell, float) else cell for cell in row]

    days = [cells(("planned", *late.planned)), *(cells((number, *day)) for number, day in enumerate(late.days, 1))]
    at = ConnectionRisk._fields.index("start")
    connections = [cells((*each[:at], Clock(each.start), *each[at + 1 :])) for each in late.connections]
    return [
        OutputTable("simulate-late-days", ("day", *LateDay._fields), days),
        OutputTable("simulate-late-blocks", BlockRisk._fields, [cells(block) for block in late.blocks]),
        OutputTable("simulate-late-trips", ConnectionRisk._fields, connections),
    ]
