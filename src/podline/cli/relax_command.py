"""`podline relax`."""

from typing import Annotated

import typer

from podline.cli import paper_flags as flags
from podline.cli import study_common as common


def relax(
    case: common.CaseFolder,
    method: Annotated[str, typer.Option(metavar="NAME", help="aip or fcp (the same here), benders or arc.")] = "fcp",
    time_limit: common.TimeLimit = None,
    gap: common.Gap = 0.005,
    iterations: common.Iterations = None,
    encoding: common.Encoding = None,
    deterministic: flags.Deterministic = False,
    pricing: flags.Pricing = "sweep",
    worst_case: flags.WorstCase = "dp",
    level_kwh: flags.LevelKwh = None,
    without: flags.Without = None,
) -> None:
    """Solve the linear relaxation of one of the paper's models. It prints figures, and makes no plan."""
    from podline.methods.common.result import Status
    from podline.solving.relaxation import of_lines
    from podline.solving.relaxation import relax as relax_case

    paper = flags.paper_options(pricing, worst_case, level_kwh, without)
    problem = of_lines(common.load_case(case, encoding))
    if deterministic:
        problem = flags.without_uncertainty(problem)
    result = relax_case(problem, method=method, time_limit=time_limit, gap=gap, iterations=iterations, paper=paper)
    figures = {
        "Restricted bound (proves nothing)": result.restricted_bound,
        "Worst case of the fractional fleet": result.relaxed_cost,
        "Proven lower bound on every plan": result.lower_bound,
    }
    for label, value in figures.items():
        typer.echo(f"{label:<36}{'not reached' if value is None else f'{value:,.2f}':>18}")
    effort = f"Rounds: {result.rounds}. Master solves: {len(result.values)}. Seconds: {result.seconds:.1f}."
    typer.echo(f"\n{effort} Ended: {result.status}.")
    if result.status is Status.INTERRUPTED:
        raise typer.Exit(130)
