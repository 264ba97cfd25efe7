import re
from dataclasses import replace

import pytest
from generated_town import first_fit, town
from small_cases import CASES

from podline import check, read_case, read_plan
from podline.cli.answer import print_answer
from podline.methods.common.result import Result, Status
from podline.model.plan import Summary


@pytest.fixture
def answer(capsys):
    def printed(case, plan):
        total = check(case, plan := replace(plan, summary=None)).worst.total
        print_answer(case, Result(plan, Status.CONVERGED, Summary(total, total, total / 2), 1))
        return capsys.readouterr().out

    return printed


def tiny(name, **changes):
    return read_case(CASES / name).with_settings(changes), read_plan(CASES / name / "optimal-plan.json")


def test_cash_riders_and_the_solvers_total_stand_apart(answer):
    text = answer(*tiny("tiny-energy", **{"about.currency": "EUR", "about.days_per_year": 300}))
    headings = ["Investment in EUR", "Operating cost in EUR", "What riders get", "The solver's total"]
    assert re.findall(f"^({'|'.join(headings)})", text, re.M) == headings
    words = " ".join(text.split())
    for expected in ("Total 164.0", "Total 58.5 17,550", "Total 293.5 293.5", "Night at A", "Longest gap"):
        assert expected in words
    assert "counts no waiting within a step. Costs at different steps do not compare." in words


def test_long_figures_keep_their_columns_apart(answer):
    text = answer(*tiny("tiny-2", **{"weights.waiting": 1e12, "costs.per_kwh": 1e12}))
    totals = [line.split()[1:] for line in text.splitlines() if line.startswith("  Total")]
    assert [len(figures) for figures in totals] == [1, 2, 2]
    assert all(len(figure) > 14 for figure in totals[-1])


def test_a_kept_timetable_is_answered_in_buses_and_chargers(answer):
    case = town(riders=False)
    text = answer(case, first_fit(case, {"Garage": 1, "Station": 1}))
    assert "build 2 chargers: 1 at Station and 1 at Garage" in text
    assert re.findall(r"(?i)\b(?:queue\w*|waiting|units?|posts?|worst)\b", text) == []
