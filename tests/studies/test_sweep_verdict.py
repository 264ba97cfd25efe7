from dataclasses import replace

import pytest

from podline.model.plan import Plan
from podline.report.studies.sweep_verdict import best_run_section
from podline.studies import steps
from podline.studies.pool import StudyRun


@pytest.fixture
def verdict(tiny_case, optimum):
    def run(key, value, days, proven):
        case = tiny_case.with_settings({"costs.capital_days": days, "about.days_per_year": 300, key: value})
        plan = steps.with_worst_case(case, Plan(optimum.posts, optimum.units), 0)
        plan = replace(plan, summary=replace(plan.summary, lower_bound=proven * plan.summary.cost))
        return StudyRun(f"{key}={value}", {key: value}, case, plan, steps.assess(case, plan, 0, 0), None)

    return lambda key, values, days=100, proven=True: best_run_section([run(key, v, days, proven) for v in values])


def test_the_best_run_is_named_with_its_lead_in_money_a_year(verdict):
    section = verdict("costs.per_unit", [2000, 1000, 3000])
    assert section.heading == "Best run: costs.per_unit=1000"
    assert "or 18,000 a year. The bounds prove" in section.text  # 6 units × 1,000 more, over 100 days, 300 days a year
    assert "not proven" in verdict("costs.per_unit", [2000, 1000], proven=False).text


def test_a_purchase_that_is_charged_to_one_day_is_not_repeated_for_a_year(verdict):
    assert verdict("costs.per_unit", [2000, 1000], days=1).text.count("a year") == 1


def test_totals_at_different_weights_name_no_winner(verdict):
    assert verdict("weights.waiting", [1, 2]).heading == "No one run is best"


def test_a_larger_battery_at_the_same_price_is_pointed_out(verdict):
    assert "A larger battery does not make a unit dearer" in verdict("unit.battery_kwh", [4, 8]).text
    assert "battery" not in verdict("costs.per_unit", [2000, 1000]).text
