"""A plan and its cost, for a planner to read."""

import textwrap
from collections.abc import Iterable

import typer

from podline.methods.result import Result, Status
from podline.model.case import Case
from podline.model.check import Verdict, check
from podline.model.plan import Plan
from podline.report.words import amount, counted, listed

_KINDS = {
    "units": "Units",
    "posts": "Fast posts",
    "running": "Running",
    "charges": "Charging sessions",
    "energy": "Energy",
    "waiting": "Waiting",
    "unserved": "Unserved passengers",
    "total": "Total",
}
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


def _paragraph(text: str) -> None:
    typer.echo("\n" + textwrap.fill(text, 100))


def print_costs(case: Case, plan: Plan, verdict: Verdict) -> None:
    built = [f"{posts} at {site}" for site, posts in plan.posts.items() if posts]
    depots = listed([f"{sum(duty.depot == depot for duty in plan.units)} at {depot}" for depot in case.line.depots])
    typer.echo(f"Units:      {plan.fleet}" + (f" (they start {depots})" if plan.fleet else ""))
    typer.echo(f"Fast posts: {listed(built) or 'none'}\n")
    currency = case.settings.about.currency
    rows = [(f"Cost in {currency}" if currency else "Cost", "nominal", "worst case")]
    costs = (verdict.nominal, verdict.worst)
    rows += [
        (label, amount(getattr(costs[0], kind)), amount(getattr(costs[1], kind))) for kind, label in _KINDS.items()
    ]
    rows += [("", "", ""), ("Left unserved*", amount(costs[0].left_in_queues), amount(costs[1].left_in_queues))]
    for label, nominal, worst in rows:
        typer.echo(f"{label:<22}{nominal:>14}{worst:>14}".rstrip())
    typer.echo("* passengers still queueing at the end, counted once for each segment they wanted to ride")


def print_answer(case: Case, result: Result) -> None:
    typer.secho(f"\n{case.name}\n", bold=True)
    print_costs(case, result.plan, check(case, result.plan))
    _paragraph(
        f"Proven: this plan costs at most {amount(result.upper_bound)} in any allowed scenario, and no plan can "
        f"promise less than {amount(result.lower_bound)}. The gap is {100 * result.gap:.2f}\u00a0%."
    )
    if result.restricted_bound is not None:
        _paragraph(f"The paper's restricted bound, which proves nothing, is {amount(result.restricted_bound)}.")
    seconds = counted(max(1, result.seconds), "second")
    _paragraph(f"Stopped after {seconds} because {_REASONS[result.status]}. {_outlook(result)}".strip())


def _outlook(result: Result) -> str:
    """What more time would buy, judged by what the second half of this solve did."""
    if result.status not in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED) or not result.plan.origin:
        return ""
    ceiling = f"More time can save at most {amount(result.upper_bound - result.lower_bound)}"
    earlier = [past for past in result.plan.origin.history if past.seconds <= result.seconds / 2]
    if not earlier or not earlier[-1].fleet:
        return f"{ceiling}; raise --time-limit to go on."
    saved, raised = earlier[-1].upper_bound - result.upper_bound, result.lower_bound - earlier[-1].lower_bound
    return (
        f"{ceiling}. The second half of this solve saved {amount(saved)} and raised the lower bound by "
        f"{amount(raised)}; doubling --time-limit usually gains less than that again."
    )
