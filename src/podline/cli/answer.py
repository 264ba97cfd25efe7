"""A plan and its cost, for a planner to read."""

import textwrap
from collections import Counter
from collections.abc import Iterable

import typer

from podline.cli.printing import WIDTH, print_facts, print_ledger, print_paragraph, print_remark, print_table
from podline.cli.regular_answer import print_regularity
from podline.cli.trip_answer import print_trip_answer, print_trip_costs
from podline.methods.common.result import Result, Status
from podline.model.case import Case
from podline.model.check import Verdict
from podline.model.cost import Cost, raised_demand
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import TripAudit
from podline.report.findings import Findings
from podline.report.ledger import CAPITAL_KINDS, OPERATING_KINDS
from podline.report.text import decision
from podline.report.text.numbers import amount, bound, counted, listed, price
from podline.report.trips.trip_findings import TripFindings, examine_trips

_NAMED = 6
_REASONS = {
    Status.OPTIMAL: "the plan is proven to be the best possible",
    Status.GAP_REACHED: "the gap asked for is proven",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.ITERATION_LIMIT: "the iteration limit was reached",
    Status.CONVERGED: "the method had nothing left to try",
    Status.INTERRUPTED: "it was interrupted",
    Status.NO_DEMAND: "the case has no demand within its horizon, so there is nothing to run",
    Status.NOTHING_CAN_RUN: "nothing can run: the horizon, the battery or the fleet limit allows no unit to leave a "
    "depot and the depots to end the day as they began",
}


def print_notes(notes: Iterable[str], kind: str = "note") -> None:
    for note in notes:
        typer.echo(f"{kind}: {note}", err=True)


def print_costs(case: Case | TripCase, plan: Plan, verdict: Verdict | TripAudit) -> None:
    """Of a plan that obeys every rule, with what `check` said of it."""
    if isinstance(case, TripCase):
        assert isinstance(verdict, TripAudit)
        print_trip_costs(TripFindings(case, plan, verdict, plan.summary))
        return
    assert isinstance(verdict, Verdict)
    findings = Findings(case, plan, raised_demand(case, plan), verdict.worst.total, plan.summary)
    _print_money(findings)
    _print_total(findings, verdict.nominal, verdict.worst)


def print_answer(case: Case | TripCase, result: Result) -> None:
    if isinstance(case, TripCase):
        print_trip_answer(examine_trips(case, result.plan))
    else:
        _print_line_answer(case, result)
        print_regularity(case, result)
    seconds = counted(max(1, result.seconds), "second")
    print_paragraph(f"Stopped after {seconds} because {_REASONS[result.status]}. {_outlook(result)}".strip())


def _print_line_answer(case: Case, result: Result) -> None:
    findings = Findings(case, result.plan, raised_demand(case, result.plan), result.upper_bound, result.summary)
    typer.secho(f"\n{case.name}", bold=True)
    print_paragraph(f"{decision.headline(findings)} {decision.service_line(findings)}")
    typer.echo()
    _print_money(findings)
    print_facts("What riders get", decision.rider_facts(findings))
    print_facts("The day's work", decision.work_facts(findings) + _night_facts(findings))
    _print_total(findings, findings.nominal, findings.worst)
    upper, lower = amount(bound(result.upper_bound, upper=True)), amount(bound(result.lower_bound, upper=False))
    scenarios = " in any allowed scenario" if findings.wording.has_riders else ""
    print_paragraph(
        f"Proven: this plan's total is at most {upper}{scenarios}, and no plan can promise less than {lower}. "
        f"The gap is {100 * result.gap:.2f}\u00a0%."
    )
    if result.restricted_bound is not None:
        print_paragraph(f"The paper's restricted bound, which proves nothing, is {amount(result.restricted_bound)}.")
    if findings.trips:
        print_paragraph(decision.steps_note(findings))


def _print_money(findings: Findings) -> None:
    case, plan, say, ledger = findings.case, findings.plan, findings.wording, findings.ledger
    based = Counter(duty.depot for duty in plan.units)
    starts = listed(
        [f"{units} at {depot}" if len(based) > 1 else f"at {depot}" for depot, units in based.items()], _NAMED
    )
    built = {hub: f"{posts} at {hub}" for hub, posts in plan.posts.items() if posts}
    at_depots = [built.pop(depot) for depot in case.depots if depot in built]
    rows = [
        (say("Units:"), f"{plan.fleet}" + (f" (they start {starts})" if plan.fleet else "")),
        *([(say("Depot posts:"), listed(at_depots))] if at_depots else []),
        ("Other chargers:" if say.of_buses and at_depots else say("Fast posts:"), listed([*built.values()]) or "none"),
    ]
    indent = 1 + max(len(label) for label, _ in rows)
    for label, text in rows:
        typer.echo(textwrap.fill(label.ljust(indent) + text, WIDTH, subsequent_indent=" " * indent))

    print_ledger(ledger, case.settings.about.currency)
    print_remark(" ".join(decision.operating_notes(findings)))


def _night_facts(findings: Findings) -> list[decision.Fact]:
    say, facts = findings.wording, []
    for night in sorted((night for night in findings.nights if night.units), key=lambda night: -night.kwh)[:_NAMED]:
        posts = f"on {say.count(night.posts, 'post')}" + ("" if night.suffices else ", which cannot do it")
        detail = f"for {say.count(night.units, 'unit')} in {night.hours:.3g} hours, {posts}"
        facts.append(decision.Fact(f"Night at {night.depot}", f"{night.kwh:,.0f} kWh", detail))
    return facts


def _print_total(findings: Findings, nominal: Cost, worst: Cost) -> None:
    settings, has_riders = findings.case.settings, findings.wording.has_riders
    weighted = f" × {settings.weights.operator:g}" if settings.weights.operator != 1 else ""
    days = settings.costs.capital_days
    parts = {
        f"Investment{weighted}" + (f" over {price(days)} days" if days != 1 else ""): CAPITAL_KINDS,
        f"Operating cost{weighted}": OPERATING_KINDS,
        **({"Waiting, as priced": ("waiting",), "Left unserved, as priced": ("unserved",)} if has_riders else {}),
        "Total": ("total",),
    }
    costs = (nominal, worst) if has_riders else (worst,)
    rows = [
        (label, "", *(amount(sum(getattr(cost, kind) for kind in kinds), like=worst.total) for cost in costs))
        for label, kinds in parts.items()
    ]
    print_table(("The solver's total", "", *(("nominal", "worst case") if has_riders else ("",))), rows)


def _outlook(result: Result) -> str:
    """What more time would buy, judged by what the second half of this solve did."""
    if result.status not in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED) or not result.plan.origin:
        return ""
    if result.regularity:
        return ""  # most of its gap is the price of regularity, which more time does not lower
    ceiling = f"More time can save at most {amount(result.upper_bound - result.lower_bound)}"
    limit = "--iterations" if result.status is Status.ITERATION_LIMIT else "--time-limit"
    earlier = [past for past in result.plan.origin.history if past.seconds <= result.seconds / 2]
    if not earlier or not earlier[-1].fleet:
        return f"{ceiling}; raise {limit} to go on."
    saved, raised = earlier[-1].upper_bound - result.upper_bound, result.lower_bound - earlier[-1].lower_bound
    return (
        f"{ceiling}. The second half of this solve saved {amount(saved)} and raised the lower bound by "
        f"{amount(raised)}; doubling {limit} usually gains less than that again."
    )
