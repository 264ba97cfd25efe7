"""What a unit may cost before buses are the better buy."""

from podline.formats.exports import OutputTable
from podline.report.page import Section
from podline.report.studies.run_names import called, shown_name
from podline.report.text.numbers import amount, price
from podline.report.text.vocabulary import Wording
from podline.studies.break_even import Assumptions, BreakEven
from podline.studies.comparison import BASE, Comparison


def _rounded(value: float) -> float:
    """To two digits, as the gaps allow no more."""
    return float(f"{value:.2g}")


def break_even_sentence(comparison: Comparison) -> str:
    if not comparison.break_even:
        return ""
    found, case = comparison.break_even[0], comparison.runs[BASE].case
    say, rival = Wording(case), called(comparison, found.rival)
    if found.price is None:
        return say("Even if units were free, no plan was found that beats ") + f"{rival}."
    return (
        f"A {say('unit')} breaks even with {rival} at a price of about {say.money(_rounded(found.price))}; the case "
        f"assumes {say.money(case.settings.costs.per_unit)}."
    )


def break_even_sections(comparison: Comparison) -> list[Section]:
    if not comparison.break_even or BASE not in comparison.runs:
        return []
    say = Wording(comparison.runs[BASE].case)
    text = say(
        "Up to this price of one unit, the plan costs no more than the best battery buses, with riders' time counted. "
        "The case was solved again near each price, and the rival under each assumption. A change of the wage applies "
        "to both crews. These prices rest on the plans found, and are not proven."
    )
    header = ["", "Break-even price", "Fleet at that price", "Against", "Their total"]
    return [
        Section(
            say("What a unit may cost"),
            text,
            header=header,
            rows=[_row(comparison, each) for each in comparison.break_even],
        )
    ]


def break_even_tables(comparison: Comparison) -> list[OutputTable]:
    header = ("wage_factor", "value_of_time_factor", "break_even_price", "units", "rival", "rival_worst_case_cost")
    rows = [
        [*each.assumptions, each.price and round(each.price, 2), each.fleet, each.rival, round(each.rival_total, 4)]
        for each in comparison.break_even
    ]
    return [OutputTable("compare-break-even", header, rows)] if rows else []


def _row(comparison: Comparison, found: BreakEven) -> list[str]:
    ours = ["none", "–"] if found.price is None else [price(_rounded(found.price)), str(found.fleet)]
    label = _label(found.assumptions, comparison.bus.crew_cost)
    return [label, *ours, shown_name(comparison, found.rival), amount(found.rival_total)]


def _label(assumptions: Assumptions, crew_cost: float) -> str:
    if assumptions.wage != 1:
        return f"Wage × {assumptions.wage:g}, or {amount(60 * crew_cost * assumptions.wage)} an hour on a bus"
    return "As the case stands" if assumptions.value_of_time == 1 else f"Value of time × {assumptions.value_of_time:g}"
