"""The recommendation with which a transition study opens, and what must be read before relying on it."""

from typing import NamedTuple

from podline.report.studies import transition_text as text
from podline.report.studies.parts import sentence, than
from podline.report.studies.transition_tables import FigureTable, TableColumn, fleet_text, missing_text
from podline.report.text.numbers import amount, counted, listed, percent
from podline.report.trips.trip_text import assumed_texts
from podline.studies.transition.scenarios import TODAY
from podline.studies.transition.transition import Transition
from podline.studies.trip_pool import WIDE_GAP

_WHOLE_YEAR_DAYS = 350


class BoardCard(NamedTuple):
    title: str
    figure: str
    rows: list[tuple[str, str]]


def board_headline(study: Transition) -> str:
    if study.recommended is None:
        names = [option.name for option in study.options]
        if all(name in study.no_plan and study.no_plan[name].proven for name in names):
            return "Batteries cannot run the whole timetable with these buses and chargers; that is proven."
        return "No way was found to run the whole timetable on batteries, though one may exist."
    if study.rival is None:
        return "Batteries can run the whole timetable."
    ours, theirs = study.ownership[study.recommended.name], study.ownership[study.rival.name]
    saved = theirs.year.co2_tonnes - ours.year.co2_tonnes
    co2 = f"{'save' if saved >= 0 else 'add'} {abs(saved):,.0f} tonnes of CO₂ a year"
    share = than(ours.total, theirs.total)
    against = "the same as" if share == "the same" else f"{share} than"
    return (
        f"Batteries can run the whole timetable. Over {ours.assumed.life_years} years they cost {against} diesel, "
        f"and they {co2}."
    )


def board_advice(study: Transition) -> str:
    """What to do, or else why there is nothing to recommend."""
    run = study.recommended
    if run is None:
        name = study.options[0].name
        return sentence(study.no_plan[name].cause if name in study.no_plan else missing_text(study, name))
    built = {hub: count for hub, count in run.plan.posts.items() if count}
    road = sum(count for hub, count in built.items() if not run.case.hubs[hub].depot)
    depot = sum(built.values()) - road
    chargers = f"build {counted(depot, 'depot charger')}" if depot else "build no depot chargers"
    blocks = "Keep today's blocks" if run.case.settings.operations.keep_blocks else "Cut new blocks"
    return (
        f"{blocks}, run them with {text.buses_against_today(study, run)}, and {chargers} and "
        f"{f'{road:,}' if road else 'none'} on the road. {text.hard_day_caveat(study)}"
    ).strip()


def board_cards(study: Transition) -> list[BoardCard]:
    if study.recommended is None:
        return []
    run, ours = study.recommended, study.ownership[study.recommended.name]
    theirs = study.ownership[study.rival.name] if study.rival else None
    buying = [(f"Buses, {name}", f"{count:,}") for name, count in sorted(ours.buses.items())]
    if spares := sum(ours.spares.values()):
        buying.append(("Spare buses", f"{spares:,}"))
    for at_depots, label in (True, "Depot chargers"), (False, "Chargers on the road"):
        hubs = [hub for hub, settings in run.case.hubs.items() if settings.depot == at_depots]
        if kw := sum(run.audit.loads[hub].highest_kw for hub in hubs if hub in run.audit.loads):
            buying.append((f"{label}, drawing {kw:,.0f}\u00a0kW", f"{sum(ours.posts.get(hub, 0) for hub in hubs):,}"))

    reblocked = TODAY in study.ownership and theirs is not study.ownership[TODAY]
    on_diesel = "On diesel, with new blocks too" if reblocked else "On diesel"

    def against(value: float, others: float | None) -> list[tuple[str, str]]:
        if others is None:
            return []
        difference = "Batteries cost more by" if value > others else "Batteries save"
        return [
            (on_diesel, text.rounded_money(study, others)),
            (difference, text.rounded_money(study, abs(value - others))),
        ]

    yearly = against(ours.year.cost, theirs.year.cost if theirs else None)
    life = against(ours.total, theirs.total if theirs else None)
    if (price := study.break_even_fuel_price) is not None and price > 0:
        life.append(("Fuel price to break even", f"{amount(price)} a litre"))
    if reblocked:
        life.append(("On diesel, with today's blocks", text.rounded_money(study, study.ownership[TODAY].total)))
    yearly.append(("CO₂, tonnes", f"{ours.year.co2_tonnes:,.0f}"))
    if theirs:
        yearly.append(("CO₂ on diesel, tonnes", f"{theirs.year.co2_tonnes:,.0f}"))
    return [
        BoardCard("Investment", text.rounded_money(study, ours.investment.total), buying),
        BoardCard(f"Operating cost of a year, {ours.days:g} days", text.rounded_money(study, ours.year.cost), yearly),
        BoardCard(f"Cost of ownership, {ours.assumed.life_years} years", text.rounded_money(study, ours.total), life),
    ]


def board_points(study: Transition) -> list[tuple[str, str]]:
    """Each with its catchword."""
    points = [("Blocks", text.blocks_answer(study))]
    if study.recommended:
        points += [
            ("Chargers", text.chargers_answer(study)),
            ("Sizes", text.sizes_answer(study)),
            ("Winter and age", text.hard_day_answer(study)),
        ]
    points.append(("First step", text.phases_answer(study)))
    if study.recommended:
        points.append(("The year", text.year_answer(study)))
    return points


def board_warnings(study: Transition) -> list[str]:
    warnings = []
    if study.failures:
        names = listed([f"“{name}”" for name in study.failures], 4)
        warnings.append(f"The study is not complete: {names} failed. Running it again retries them.")
    if wide := {f"“{name}”": run.summary.gap for name, run in study.runs.items() if run.summary.gap > WIDE_GAP}:
        warnings.append(
            f"For {listed(list(wide), 4)}, a plan may exist that is up to {percent(max(wide.values()))} cheaper. "
            "A longer --time-limit narrows that."
        )
    if study.recommended and study.rival:
        totals = [study.ownership[run.name].total for run in (study.recommended, study.rival)]
        dearer = study.recommended if totals[0] > totals[1] else study.rival
        if max(totals) - min(totals) < dearer.summary.gap * max(totals):
            warnings.append(
                f"Which of the two is cheaper is not proven: “{dearer.name}” has a gap of "
                f"{percent(dearer.summary.gap)}, more than they differ."
            )
    if study.recommended and (days := study.ownership[study.recommended.name].days) < _WHOLE_YEAR_DAYS:
        warnings.append(
            f"Only {days:g} days a year are counted. If the buses run on others too, batteries have more days on which "
            "to pay back: add those days' cases with --further-day."
        )
    if study.diesel_assumed:
        warnings.append("The case has no diesel bus, so one is assumed. Check its prices under Assumptions.")
    return [*warnings, *assumed_texts(study.case, with_source=False)]


def summary_table(study: Transition) -> FigureTable:
    """The figures of the recommendation that no other table holds."""
    rows: list[list[str | float | None]] = [["Finding", board_headline(study)], ["Advice", board_advice(study)]]
    if study.recommended:
        ours = study.ownership[study.recommended.name]
        rows += [["Recommended run", study.recommended.name], ["Buses", fleet_text(ours.buses)]]
        rows.append(["Spare buses", fleet_text(ours.spares)])
    if study.rival:
        rows.append(["Weighed against", study.rival.name])
        rows.append(["Fuel price taken, a litre", study.ownership[study.rival.name].fuel_price])
    rows.append(["Fuel price at which they break even, a litre", study.break_even_fuel_price])
    rows.append(["Noise of the search, %", None if study.noise is None else 100 * study.noise])
    rows.append(["Today", text.today_answer(study)])
    rows += [[label, answer] for label, answer in board_points(study)]
    rows += [["Caution", warning] for warning in board_warnings(study)]
    return FigureTable("summary", [TableColumn("Subject"), TableColumn("Value")], rows)
