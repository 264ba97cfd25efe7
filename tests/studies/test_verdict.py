"""The words of `compare`, on runs whose costs and bounds are simply stated."""

from dataclasses import replace

import pytest

from podline.analysis.simulation.simulate import Waits
from podline.model.cost import plan_cost
from podline.model.plan import Summary
from podline.report.studies.comparison_page import comparison_page
from podline.studies.buses import Bus
from podline.studies.comparison import (
    BASE,
    BUSES,
    CREWED,
    FIXED,
    MIDIBUSES,
    NO_CHARGERS,
    NOMINAL,
    RETIMED,
    SINGLE,
    Comparison,
)
from podline.studies.evidence import Evidence
from podline.studies.gains import Change, stages_of
from podline.studies.pool import StudyRun
from podline.studies.steps import Assessment, NoPlan

BEATEN = {BUSES: (180, 170), RETIMED: (150, 120), SINGLE: (120, 110), FIXED[2]: (115, 105)}


@pytest.fixture
def stated(tiny_case, optimum):
    """A comparison from (cost, lower bound) or (cost, lower bound, the operator's money) by run."""

    def run(name, units, cost, lower_bound, money=50):
        worst = plan_cost(tiny_case, optimum)
        worst = replace(worst, waiting=worst.waiting + cost - worst.total)
        if name == BUSES:  # its bounds leave the riders out
            worst = replace(worst, units=worst.units + worst.passengers, waiting=0, unserved=0)
        figures = Assessment(worst, worst, money, Waits(40, 2, 4, 0, 0, 0), None, None, ())
        plan = replace(optimum, units=units, summary=Summary(cost, cost, lower_bound))
        return StudyRun(name, {}, tiny_case, plan, figures, None)

    def comparison(others, couples=True, **fields):
        units = optimum.units[:1] * (2 if couples else 1)
        runs = {BASE: run(BASE, units, *others.get(BASE, (100, 90)))}
        runs |= {name: run(name, units + optimum.units[1:2], *each) for name, each in others.items() if name != BASE}
        return replace(Comparison(runs, None, 80, 0, 0.02, {}, {}), **fields)

    return comparison


def heading(comparison):
    return comparison_page(comparison).sections[0].heading.removeprefix("Verdict: ")


def all_text(comparison):
    return " ".join(section.text for section in comparison_page(comparison).sections).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "modular units are worth it"),
        ({FIXED[2]: (104, 95)}, "modular units are worth it, on the plans found"),
        ({RETIMED: (85, 80)}, "retimed buses are the better buy"),
        ({MIDIBUSES: (95, 92)}, "retimed midibuses are the better buy, on the plans found"),
        ({BUSES: (80, 79)}, "buses on today's timetable are the better buy"),
        ({FIXED[2]: (85, 80)}, "fixed vehicles of 2 are the better buy"),
        ({RETIMED: (101, 90)}, "too close to call against retimed buses"),
        ({RETIMED: (300, 50)}, "too early to tell; solve for longer"),
        ({SINGLE: (300, 80)}, "units beat battery buses, but what coupling adds is not settled"),
        (
            {FIXED[2]: (101, 95)},
            "units beat battery buses, but no gain from coupling them was found: fixed vehicles of 2 do as well",
        ),
        ({RETIMED: (150, 120, 49)}, "if riders' time counts, modular units are worth it"),
        ({FIXED[2]: (115, 105, 49)}, "if riders' time counts, modular units are worth it"),
        ({CREWED.format(BASE): (160, 155)}, "if units need no driver, modular units are worth it"),
        ({CREWED.format(BASE): (110, 105)}, "modular units are worth it"),
    ],
)
def test_the_verdict_is_against_the_best_rival(stated, changes, verdict):
    assert heading(stated(BEATEN | changes)) == verdict


def test_a_rival_that_ties_and_is_cheaper_for_the_operator_is_named_with_that_saving(stated):
    verdict = comparison_page(stated(BEATEN | {FIXED[2]: (101, 95, 44.7)})).sections[0]
    assert "cost the operator 10.6\u00a0% less" in verdict.text
    assert verdict.header[2] == FIXED[2]


def test_a_plan_that_never_couples_gets_no_credit_for_coupling(stated):
    found = stated(BEATEN, couples=False)
    assert "no gain from coupling" in heading(found)
    assert "small vehicles against large, and not coupling" in all_text(found)


def test_beating_todays_timetable_alone_is_not_called_worth_it(stated):
    none = dict.fromkeys((RETIMED, MIDIBUSES), NoPlan("too slow", proven=True))
    found = stated({BUSES: (180, 170), SINGLE: (120, 110)}, no_plan=none)
    assert heading(found) == "modular units beat today's timetable on battery buses"


@pytest.mark.parametrize("name", [RETIMED, BUSES, SINGLE, FIXED[2], NO_CHARGERS])
def test_a_run_is_said_to_have_no_plan_only_if_that_is_proven(stated, name):
    others = {other: figures for other, figures in BEATEN.items() if other != name}
    unfound, failed = stated(others, no_plan={name: NoPlan("x", False)}), stated(others, failures={name: "x"})
    assert "no plan was found in the time given" in all_text(unfound)
    for found in (unfound, failed):
        assert "proven that no plan" not in all_text(found)
        assert ("worth it" in heading(found)) == (name == NO_CHARGERS)
    proven = stated(others, no_plan={name: NoPlan("x", True)})
    assert "proven that no plan" in all_text(proven) and heading(proven).startswith("modular units")


def test_the_bound_of_todays_buses_counts_what_their_trips_cost_riders(stated):
    found = stated({BUSES: (150, 120)})
    buses = found.runs[BUSES]
    figures = replace(buses.figures, worst=replace(buses.figures.worst, waiting=1000))
    assert replace(found, runs={**found.runs, BUSES: replace(buses, figures=figures)}).bounds(BUSES)[0] == 1120


@pytest.mark.parametrize(("borrower", "lender"), [(NOMINAL, BASE), (NOMINAL, SINGLE), (BASE, NOMINAL)])
def test_a_borrowed_plan_is_no_finding_on_robustness(stated, borrower, lender):
    found = stated({NOMINAL: (150, 120)})
    found = replace(found, runs={**found.runs, borrower: replace(found.runs[borrower], borrowed_from=lender)})
    assert "says nothing of what robustness is worth" in all_text(found)
    assert found.evidence(NOMINAL) is Evidence.NOISE


def test_the_gain_is_split_with_a_buss_crew_on_every_vehicle_until_the_last_step(stated):
    crewed = {CREWED.format(BASE): (135, 130), CREWED.format(SINGLE): (170, 160), CREWED.format(FIXED[2]): (142, 138)}
    stages = stages_of(stated(BEATEN | crewed | {MIDIBUSES: (145, 140)}, bus=Bus(crew_cost=1)))
    assert [(stage.change, stage.run, round(stage.total)) for stage in stages] == [
        (Change.NONE, BUSES, 180),
        (Change.RETIMING, RETIMED, 150),
        (Change.SIZE, FIXED[2], 142),
        (Change.COUPLING, BASE, 135),
        (Change.CREW, BASE, 100),
    ]


@pytest.mark.parametrize(
    ("name", "cost", "lower_bound", "evidence", "words"),
    [
        (FIXED[2], 150, 120, Evidence.PROVEN, ("cost 50.0 % more", "at least 20.0 % more")),
        (FIXED[2], 80, 70, Evidence.PROVEN, ("cost 20.0 % less", "at least 11.1 % less")),
        (FIXED[2], 110, 99, Evidence.FOUND, ("cost 10.0 % more", "not proven: the gaps are 10.0 % and 10.0 %")),
        (FIXED[2], 101, 95, Evidence.NOISE, ("within the search's noise",)),
        (FIXED[2], 150, 30, Evidence.FOUND, ("In 1 of 2 runs the gap is large, up to 80.0 %",)),
        (NOMINAL, 150, 120, Evidence.FOUND, ("50.0 % more when each meets", "these two plans")),
    ],
)
def test_a_difference_is_given_against_the_base_with_its_evidence(stated, name, cost, lower_bound, evidence, words):
    found = stated({name: (cost, lower_bound)})
    assert found.evidence(name) is evidence
    assert all(phrase in all_text(found) for phrase in words), all_text(found)
