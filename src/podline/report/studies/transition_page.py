"""The page and the workbook of `podline compare` for a case of trips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from podline.analysis.trips.investment import fleet_of
from podline.formats.exports import Cell, OutputTable, figure
from podline.report.charts.drawn_plot import DrawnPlot, Tick
from podline.report.page import Section, render_template
from podline.report.studies import parts
from podline.report.studies import transition_tables as tables
from podline.report.studies import transition_text as text
from podline.report.studies import transition_verdict as verdict
from podline.report.tables.page_tables import PageTable
from podline.report.text.numbers import counted
from podline.report.trips import range_tables, trip_plots
from podline.report.trips.trip_findings import TripFindings
from podline.report.trips.trip_sheets import setting_rows, settings_tables
from podline.studies.transition.transition import HARD_DAY, HARD_DAY_KEEPING, Transition

_RULES = (
    "Both fleets are bought new, with spares as whole buses, and are worth nothing at the end of their life.",
    "Plans are made for the least cost of ownership: the life and discount rate below replace capital_days.",
    "Prices stay as they are. Grants, taxes, training and the upkeep of chargers are not counted.",
    "Each day of the year pays its own demand charge, per_peak_kw on that day's peak.",
    "Diesel buses may run every trip, in any number. The limits of the case hold for battery buses.",
    "CO₂ is that of the fuel and the electricity. Building the buses and batteries is not counted.",
    "A block is a bus's work, not a driver's: breaks and reliefs are not planned.",
)
_MOST_POWER_PLOTS = 4
_PAGE_ONLY = ("Types", "Against today", "Investment", "Against the recommended, %")
"""Columns for which a terminal is too narrow."""


@dataclass(frozen=True)
class Exhibit:
    """A table with its heading. A folded one opens on a click."""

    heading: str
    table: PageTable
    folded: bool = False
    summed: bool = False


@dataclass(frozen=True)
class StudyQuestion:
    anchor: str
    label: str
    """In the page's menu."""
    question: str
    answer: str
    note: str = ""
    exhibits: Sequence[Exhibit] = ()
    plots: Sequence[tuple[str, DrawnPlot]] = ()


def transition_brief(study: Transition) -> parts.StudyPage:
    """What the terminal shows, and the table of all runs."""
    options = tables.options_table(study)
    options = replace(options, rows=[row for row in options.rows if row[0] in study.runs])
    kept = [position for position, column in enumerate(options.columns) if column.label not in _PAGE_ONLY]
    shown = options.shown()
    sections = [
        Section("Recommendation", f"{verdict.board_headline(study)} {verdict.board_advice(study)}"),
        Section("Today", text.today_answer(study)),
        *(Section(label, answer) for label, answer in verdict.board_points(study)),
        Section("Cost", text.cost_answer(study) if study.recommended else ""),
        Section(
            "The ways to run on batteries",
            header=[shown.header[position] for position in kept] if shown.rows else [],
            rows=[[row[position] for position in kept] for row in shown.rows],
        ),
        Section("Runs without a plan", " ".join(text.no_plan_texts(study))),
        Section("Before you rely on it", " ".join(verdict.board_warnings(study))),
    ]
    folders = _folders(study)
    runs = {folders[name]: run for name, run in study.runs.items()}
    unplanned = {folders[name]: case for name, case in study.cases.items() if name not in study.runs}
    return parts.StudyPage("compare", _subtitle(study), sections, [_runs_csv(study, folders)], runs, unplanned)


def _folders(study: Transition) -> dict[str, str]:
    return dict(zip(study.cases, parts.folder_names(list(study.cases)), strict=True))


def _subtitle(study: Transition) -> str:
    return f"From diesel to batteries · {counted(len(study.case.trips), 'trip')}"


def _runs_csv(study: Transition, folders: Mapping[str, str]) -> OutputTable:
    header = ("run", "buses", "types", "new_posts", "grid_kw", "cost", "lower_bound", "gap", "borrowed_from", "folder")
    errors, rows = parts.errors(study.failures, study.no_plan), list[list[Cell]]()
    for name in study.cases:
        if run := study.runs.get(name):
            summary = run.summary
            fleet = run.plan.fleet, tables.fleet_text(fleet_of(run.plan)), parts.posts_of(run)
            figures = (
                figure(value, 4) for value in (tables.grid_kw(run), summary.cost, summary.lower_bound, summary.gap)
            )
            rows.append([name, *fleet, *figures, run.borrowed_from, folders[name], None])
        else:
            rows.append([name, *[None] * (len(header) - 2), folders[name], errors.get(name)])
    return OutputTable("compare", (*header, "error"), rows)


def transition_sheets(study: Transition) -> list[OutputTable]:
    made = [
        *(verdict.summary_table(study), tables.day_table(study), tables.range_table(study)),
        *(tables.options_table(study), tables.chargers_table(study)),
        *(tables.hard_day_table(study), tables.strain_table(study)),
        *(tables.phases_table(study), tables.phase_blocks_table(study), tables.year_table(study)),
        *(*tables.money_tables(study), tables.by_year_table(study), tables.runs_table(study, _folders(study))),
    ]
    sheets = [table.sheet() for table in made]
    sheets.insert(3, range_tables.range_sheet(study.block_ranges))
    assumptions = [[f"{name}.{key}", *rest] for name, rows in _settings(study) for key, *rest in rows]
    return [*sheets, OutputTable("assumptions", ("key", "value", "meaning"), assumptions)]


def _settings(study: Transition) -> list[tuple[str, list[tuple[str, Cell, str]]]]:
    """The tables of `case.toml`, those of the study first."""
    settings = study.case.settings
    ordered = {"transition": settings.transition, "hard_day": settings.hard_day} | settings_tables(study.case)
    return [
        (name, [(key, value, meaning) for key, value, _, meaning in setting_rows(table) if key != "capital_days"])
        for name, table in ordered.items()
    ]


def render_transition(study: Transition) -> str:
    return render_template(
        "transition.html",
        {},
        title=study.case.name,
        subtitle=_subtitle(study),
        study=study,
        verdict=verdict,
        questions=_questions(study),
        no_plan=text.no_plan_texts(study),
        trust=text.trust_text(study),
        runs=tables.runs_table(study, _folders(study)).shown(),
        rules=_RULES,
        settings=_settings(study),
        version=version("podline"),
    )


def _questions(study: Transition) -> list[StudyQuestion]:
    asked = [_today, _range, _blocks, _options, _hard_day, _phases, _year, _cost]
    return [ask(study) for ask in asked]


def _today(study: Transition) -> StudyQuestion:
    note = (
        "A timetable has no empty runs, so they are planned at the least cost: a bus may run several blocks in turn, "
        "and may wait at the depot. Its driver is paid while it is away from there."
    )
    return StudyQuestion("today", "Today", "What runs today?", text.today_answer(study), note)


def _range(study: Transition) -> StudyQuestion:
    ranges, question = study.block_ranges, "Which blocks can a battery run as they are?"
    answer = range_tables.range_finding(study.case, ranges)
    if not ranges:
        return StudyQuestion("range", "Range", question, answer)
    note = (
        "Each block is taken by itself, from the nearest depot and back, with no charging on the way. "
        f"{range_tables.hard_day_text(study.case)}"
    )
    exhibits = [
        Exhibit("", tables.range_table(study).shown()),
        *(
            Exhibit("The kWh that each block needs", table, folded=True)
            for table in range_tables.range_by_block(ranges)
        ),
    ]
    plots = [(name, trip_plots.range_plot(ranges, name)) for name in ranges[0].usual]
    return StudyQuestion("range", "Range", question, answer, note, exhibits, plots)


def _blocks(study: Transition) -> StudyQuestion:
    note = "Figures are for one day. The best battery run on each kind of blocks is set against diesel on that kind."
    exhibits = [Exhibit("", tables.day_table(study).shown())]
    return StudyQuestion(
        "blocks", "Blocks", "Keep the blocks, or cut new ones?", text.blocks_answer(study), note, exhibits
    )


def _options(study: Transition) -> StudyQuestion:
    note = (
        "Each way is planned by itself. “Road chargers” allows them, and the plan builds those that pay. The grid "
        "connection is the most that a place draws in any minute. The investment includes spares."
    )
    chargers, names = tables.chargers_table(study), [option.name for option in study.options]
    exhibits, plots = [Exhibit("", tables.options_table(study).shown())], []
    if run := study.recommended:
        exhibits.append(Exhibit("Chargers of the recommended plan", chargers.only(run.name).shown()))
        places = TripFindings(run.case, run.plan, run.audit, run.summary).places[:_MOST_POWER_PLOTS]
        plots = [(place.name, trip_plots.power_plot(run.case, place, place.load)) for place in places if place.load]
    exhibits.append(Exhibit("Chargers by place, for each way", chargers.only(*names).shown(), folded=True))
    answer = f"{text.chargers_answer(study)} {text.sizes_answer(study)}"
    question = "Depot only, or chargers on the road? Which sizes?"
    return StudyQuestion("options", "Chargers and sizes", question, answer, note, exhibits, plots)


def _hard_day(study: Transition) -> StudyQuestion:
    note = (
        f"{range_tables.hard_day_text(study.case)} The recommended plan is replayed with its own trips and minutes "
        "on the chargers, and with all the power that charger and bus allow, so a bus that fails here needs "
        "other work or more time on a charger. One plan for the hard day is free to choose its sizes and chargers; "
        "the other keeps the recommended buses, and adds to them."
    )
    exhibits = [
        Exhibit("", tables.hard_day_table(study).shown()),
        Exhibit(
            "Chargers for the hard day",
            tables.chargers_table(study).only(HARD_DAY, HARD_DAY_KEEPING).shown(),
            folded=True,
        ),
        Exhibit("The buses that fail under the usual plan", tables.strain_table(study).shown(), folded=True),
    ]
    return StudyQuestion(
        "hard", "Hard day", "Winter, and an aged battery?", text.hard_day_answer(study), note, exhibits
    )


def _phases(study: Transition) -> StudyQuestion:
    note = (
        "Each phase has a share of the final battery fleet, with the types in its proportions, and only chargers that "
        "the next phase has too. So nothing is bought that is not kept. Diesel buses are counted in the cost of a "
        "day, but not in the investment."
    )
    blocks, chargers = tables.phase_blocks_table(study), tables.chargers_table(study).only(*study.phases)
    by_phase: list[list[Cell]] = [[tables.phase_label(study, str(name)), *rest] for name, *rest in chargers.rows]
    exhibits = [
        Exhibit("", tables.phases_table(study).shown()),
        Exhibit("Chargers by place", replace(chargers, rows=by_phase).shown()),
    ]
    for label in (tables.phase_label(study, name) for name in study.phases):
        exhibits.append(Exhibit(f"The battery blocks of {label.lower()}", blocks.only(label).shown(), folded=True))
    return StudyQuestion("phases", "Phases", "Which buses go first?", text.phases_answer(study), note, exhibits)


def _year(study: Transition) -> StudyQuestion:
    note = "A further day has its own trips, layovers, wages and tariff, and the buses and chargers of the main day."
    exhibits = [Exhibit("", tables.year_table(study).shown())]
    return StudyQuestion(
        "year", "Year", "The whole year?", text.year_answer(study), note if study.days[1:] else "", exhibits
    )


def _cost(study: Transition) -> StudyQuestion:
    assumed = study.case.settings.transition
    note = f"Later costs are discounted by {assumed.discount_percent:g}\u00a0% a year. " + (
        f"Every battery is replaced after {counted(assumed.battery_life_years, 'year')}."
        if assumed.battery_years
        else "No battery is replaced."
    )
    *sums, quantities = tables.money_tables(study)
    exhibits = [*(Exhibit("", table.shown(), summed=True) for table in sums), Exhibit("", quantities.shown())]
    plots = [("What has been spent by the end of each year", _ownership_plot(study))] if study.ownership else []
    return StudyQuestion("cost", "Cost", "What does it cost?", text.cost_answer(study), note, exhibits, plots)


def _ownership_plot(study: Transition) -> DrawnPlot:
    years, highest = study.case.settings.transition.life_years, max(each.total for each in study.ownership.values())
    unit, title = (1e6, "Present value, millions") if highest >= 5e6 else (1.0, "Present value")
    ticks = [Tick(100 * year / years, str(year)) for year in range(0, years + 1, 1 + years // 16)]
    plot = DrawnPlot("The cost of ownership, year by year", title, (0, years), highest / unit, ticks, "Year")
    for name, fleet in study.ownership.items():
        is_battery = study.recommended is not None and name == study.recommended.name
        colour = "green" if is_battery else "ink" if study.rival and name == study.rival.name else "grey"
        plot.add(f"line {colour}", tables.fleet_label(study, name), enumerate(spent / unit for spent in fleet.by_year))
    return plot
