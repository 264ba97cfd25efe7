"""The answer of `podline sweep`: which run is best, what it costs, and what the comparison takes for granted."""

from collections.abc import Callable, Sequence

from podline.model.case import Case
from podline.report.ledger import ledger_of
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.text.numbers import listed, percent
from podline.report.text.vocabulary import Wording
from podline.studies.pool import StudyRun

_YARDSTICKS: dict[str, Callable[[Case], object]] = {
    "weights": lambda case: case.settings.weights,
    "worst cases": lambda case: case.settings.uncertainty,
    "hours or steps": lambda case: case.settings.horizon,
}
"""Totals compare only between runs that agree in these."""
_SIZES: dict[str, Callable[[Case], object]] = {
    "A larger battery does not make a unit dearer here, as costs.per_unit does not follow it.": (
        lambda case: case.settings.unit.battery_kwh
    ),
    "More places do not make a unit dearer here, as costs.per_unit does not follow them.": (
        lambda case: case.settings.unit.capacity
    ),
    "More power does not make a post dearer here, as per_post does not follow it.": (
        lambda case: [station.power_kw for station in case.stations.values()]
    ),
}


def best_run_section(runs: Sequence[StudyRun]) -> Section:
    say = Wording(runs[0].case)
    unpriced = [say(text) for text, size in _SIZES.items() if _differ(runs, size)]
    if unpriced:
        unpriced.append("Weigh what it saves against what it would add to the price.")
    if differing := [name for name, yardstick in _YARDSTICKS.items() if _differ(runs, yardstick)]:
        serving = [run for run in runs if run.figures.waits.served] or runs
        cheapest = min(serving, key=lambda run: run.figures.operator_money)
        text = (
            f"The runs have different {listed(differing)}, so their totals do not compare, and the choice is yours. "
            f"The operator pays least with “{cheapest.name}”. {_money_text(cheapest)}"
        )
        return Section("No one run is best", " ".join([text, *unpriced]))
    best, *others = sorted(runs, key=lambda run: run.summary.cost)
    texts = [_money_text(best)]
    if others:
        counted = ", with riders' time counted at the case's weights" if say.has_riders else ""
        texts = [f"It has the lowest total{counted}.", *texts, _margin_text(best, others)]
    return Section(f"Best run: {best.name}", " ".join([*texts, *unpriced]))


def _differ(runs: Sequence[StudyRun], aspect: Callable[[Case], object]) -> bool:
    return any(aspect(run.case) != aspect(runs[0].case) for run in runs)


def _a_year(run: StudyRun, for_the_horizon: float) -> str | None:
    """None where the case charges each purchase in full to the one day, which no year repeats."""
    if run.case.settings.costs.capital_days <= 1:
        return None
    ledger = ledger_of(run.case, run.plan)
    return Wording(run.case).money(for_the_horizon / ledger.days * ledger.days_per_year)


def _money_text(run: StudyRun) -> str:
    say, ledger = Wording(run.case), ledger_of(run.case, run.plan)
    text = (
        f"It takes {say.count(run.plan.fleet, 'unit')} and {say.count(parts.posts_of(run), 'new post')}, and costs "
        f"the operator {say.money(ledger.investment)} once and {say.money(ledger.per_year)} a year to run"
    )
    in_all = _a_year(run, run.figures.operator_money)
    return f"{text}: {in_all} a year with the purchases spread over their years of use." if in_all else f"{text}."


def _margin_text(best: StudyRun, others: Sequence[StudyRun]) -> str:
    second, weight = others[0], best.case.settings.weights.operator
    more = second.summary.cost - best.summary.cost
    if tied := [f"“{run.name}”" for run in others if run.summary.cost <= best.summary.cost * (1 + parts.NEGLIGIBLE)]:
        return f"{listed(tied, 4)} {'is' if len(tied) == 1 else 'are'} just as good."
    text = f"The total of the next best, “{second.name}”, is {parts.than(second.summary.cost, best.summary.cost)}"
    if weight and (yearly := _a_year(best, more / weight)):
        text += f", or {yearly} a year"
    if all(run.summary.lower_bound > best.summary.upper_bound for run in others):
        return f"{text}. The bounds prove that no other run can do better."
    gap = max(run.summary.gap for run in others if run.summary.lower_bound <= best.summary.upper_bound)
    return f"{text}. The order is not proven, as gaps of up to {percent(gap)} remain."
