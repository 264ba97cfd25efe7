"""The page of `podline sweep` for a case of trips."""

from collections.abc import Mapping

from podline.analysis.trips.investment import fleet_of, investment_of
from podline.formats.exports import Cell, OutputTable, figure
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.studies.sweep_charts import key_along, runs_by_line, setting_cell, setting_chart
from podline.report.text.numbers import amount, counted, listed, percent
from podline.report.trips.trip_text import money
from podline.studies.evidence import evidence_between
from podline.studies.sweep import TripSweep, value_text
from podline.studies.trip_pool import TripRun

_HEADER = ("Buses", "New chargers", "Highest kW", "Investment", "Cost a day", "Gap")
_COLUMNS = ("buses", "new_posts", "highest_kw", "investment", "cost", "lower_bound", "gap", "km", "paid_hours")


def trip_sweep_page(sweep: TripSweep) -> parts.StudyPage:
    sections = parts.warning_sections(sweep.runs, sweep.failures, sweep.no_plan)
    if sweep.runs:
        lines, along = runs_by_line(sweep.keys, sweep.runs), key_along(sweep.keys, sweep.runs)
        cost_chart = setting_chart(lines, along, "Cost a day", lambda run: run.summary.cost)
        charts = [
            setting_chart(lines, along, "Buses", lambda run: run.plan.fleet),
            setting_chart(lines, along, "New chargers", parts.posts_of),
            setting_chart(lines, along, "Highest kW at one place", _highest_kw),
        ]
        sections += [
            Section("The cost of a day", _cheapest_text(sweep), [cost_chart]),
            Section("Runs", header=[*sweep.keys, *_HEADER], rows=[_row(run) for run in sweep.runs]),
            Section(f"The plan by {along}", figures=charts),
            Section("How far to trust this", _trust_text(sweep)),
        ]
    folders = parts.run_folders(sweep.runs)
    return parts.StudyPage("sweep", f"Sweep of {listed(sweep.keys)}", sections, [_table(sweep, folders)], folders)


def _highest_kw(run: TripRun) -> float:
    return max((load.highest_kw for load in run.audit.loads.values()), default=0.0)


def _cheapest_text(sweep: TripSweep) -> str:
    run, *others = sorted(sweep.runs, key=lambda run: run.summary.cost)
    text = (
        f"A day costs least with “{run.name}”: {money(run.case, run.summary.cost)}, purchases included, for "
        f"{counted(run.plan.fleet, 'bus')} and {counted(parts.posts_of(run), 'new charger')}."
    )
    if others:
        evidence = evidence_between(others[0].summary, run.summary, noise=None)
        text += (
            f" With “{others[0].name}” it costs {parts.than(others[0].summary.cost, run.summary.cost)} ({evidence})."
        )
    if any(key.endswith(("battery_kwh", "power_kw", "max_charge_kw", "grid_kw")) for key in sweep.keys):
        text += " A larger battery or more power raises no price by itself, so set any saving against your quotes."
    return text


def _trust_text(sweep: TripSweep) -> str:
    return (
        "Plans come from a search, and the best possible cost may be lower by up to the gap: "
        f"{percent(max(run.summary.gap for run in sweep.runs))} at most. Plans of nearly the same cost may be made up "
        f"differently, so read the trend rather than a single step. {parts.borrowing_text(sweep.runs)} The investment "
        "includes spares, which the count of buses does not. The kW are those of the place that draws most."
    )


def _row(run: TripRun) -> list[str]:
    counts = (f"{count:,.0f}" for count in (run.plan.fleet, parts.posts_of(run), _highest_kw(run)))
    money = map(amount, (investment_of(run.case, run.plan).total, run.summary.cost))
    return [*map(value_text, run.changes.values()), *counts, *money, percent(run.summary.gap)]


def _table(sweep: TripSweep, folders: Mapping[str, TripRun]) -> OutputTable:
    types = list(dict.fromkeys(name for run in sweep.runs for name in run.case.settings.types))
    header = ("run", *sweep.keys, *_COLUMNS, *(f"buses_{name}" for name in types), "borrowed_from", "folder", "error")
    rows: list[list[Cell]] = []
    for folder, run in folders.items():
        summary, duties, fleet = run.summary, run.audit.duties, fleet_of(run.plan)
        figures = [
            *(run.plan.fleet, parts.posts_of(run), _highest_kw(run), investment_of(run.case, run.plan).total),
            *(summary.cost, summary.lower_bound, summary.gap),
            *(sum(duty.km for duty in duties), sum(duty.paid_minutes for duty in duties) / 60),
            *(fleet[name] for name in types),
        ]
        settings = map(setting_cell, run.changes.values())
        rows.append([run.name, *settings, *(figure(value, 4) for value in figures), run.borrowed_from, folder, None])
    for name, error in parts.errors(sweep.failures, sweep.no_plan).items():
        rows.append([name, *[None] * (len(header) - 2), error])
    return OutputTable("sweep", header, rows)
