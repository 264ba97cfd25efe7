from dataclasses import replace

import pytest

from podline.report.findings import examine
from podline.report.text.decision import headline, operating_notes, steps_note, work_facts


@pytest.mark.parametrize(
    ("posts", "ending"),
    [
        ({"Station": 1}, "build 1 fast post at Station."),
        ({"Station": 1, "Garage": 2}, "build 3 posts: 1 at Station and 2 at Garage."),
        (
            {"Station": 1, "Garage": 2, "Market": 2, "Clinic": 1},
            "build 6 posts: 2 at Garage and 4 at sites along the way.",
        ),
    ],
)
def test_the_headline_names_a_few_hubs_and_counts_many(network, posts, ending):
    case, plan = network
    text = headline(examine(case.with_settings({"night.recharge": False}), replace(plan, posts=posts)))
    assert text == f"Buy {plan.fleet} units, plus 10\u00a0% in reserve, and {ending}"


def test_coupled_units_count_once_in_a_vehicles_kilometres(network):
    case, plan = network
    km, distance = 9 * sum(leg.km for leg in case.legs), work_facts(examine(case, plan))[0]
    assert distance.value == f"{km:.0f} km"
    assert distance.detail.startswith(f"or {2 * km:.0f} unit km, and ")


def test_a_night_that_the_case_leaves_out_is_named_beside_the_cost(tiny):
    findings = examine(*tiny)
    assert "leaves out 24 kWh to refill the fleet overnight, about 12.0 a day" in " ".join(operating_notes(findings))
    assert "adds nothing to running times" in steps_note(findings)
