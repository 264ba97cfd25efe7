from dataclasses import replace

import pytest

from podline.model.cost import plan_cost
from podline.report.ledger import ledger_of


def amounts(items):
    return {item.kind: pytest.approx(item.amount) for item in items}


def test_purchases_are_whole_prices(network):
    case, plan = network
    assert amounts(ledger_of(case, plan).purchases) == {
        "units": 50_000 * plan.fleet,
        "spares": 5_000 * plan.fleet,
        "posts": 2 * 9_000 + 200_000,
        "connections": 5_000,
    }


@pytest.mark.parametrize("name", ["tiny-2", "tiny-service", "tiny-energy", "tiny-garage", "tiny-lines"])
def test_cash_adds_up_to_the_operators_cost_whatever_its_weight(solved, name):
    case, plan = solved(name)
    unweighted = plan_cost(case.with_settings({"weights.operator": 1, "costs.capital_days": 7}), plan).operator
    for weight in (0, 0.5, 1):
        ledger = ledger_of(case.with_settings({"weights.operator": weight}), plan)
        assert ledger.investment / 7 + ledger.per_day == pytest.approx(unweighted)


def test_a_year_and_a_horizon_of_two_days(tiny):
    case, plan = replace(tiny[0], demand=()), tiny[1]
    day = ledger_of(case, plan).per_day
    assert ledger_of(case.with_settings({"about.days_per_year": 250}), plan).per_year == pytest.approx(250 * day)
    assert ledger_of(case.with_settings({"horizon.end": "55:00"}), plan).per_day == pytest.approx(day / 2)
