"""The timetable of a regular solve, and what its regularity costs."""

import math

from podline.cli.printing import print_paragraph, print_table
from podline.methods.common.result import Result
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.report.text.numbers import amount, percent
from podline.report.text.vocabulary import Wording


def print_regularity(case: Case, result: Result) -> None:
    if result.regularity is None or not result.regularity.periods:
        return
    say, rows = Wording(case), []
    for line, direction, first, last, headway in result.regularity.periods:
        origin = case.courses[line, direction][0].origin
        hours = f"{clock_text(first)} to {clock_text(last)}"
        rows.append((f"From {origin} ({say.heading(line, direction)})", hours, f"{headway} min"))
    print_table(("The timetable", "", "every"), rows)

    texts = []
    if free := result.regularity.free_cost:
        share = result.cost / free - 1
        texts.append(
            f"This plan costs {percent(abs(share))} {'more' if share >= 0 else 'less'} than the best plan with a free "
            f"timetable that a shorter search found, {amount(free)}."
        )
    if result.lower_bound > 0:
        most = math.ceil(1000 * (result.upper_bound / result.lower_bound - 1)) / 1000
        texts.append(f"The lower bound holds for free timetables too, so regularity costs at most {percent(most)}.")
    if texts:
        print_paragraph(" ".join(texts))
