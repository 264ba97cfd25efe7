"""`podline check`."""

from pathlib import Path
from typing import Annotated

import typer

from podline.cli.study_common import Encoding


def check(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or the folder that holds it.")],
    encoding: Encoding = None,
) -> None:
    """Replay any plan and list every rule that it breaks. Exits with 1 if there is one."""
    from podline.cli.answer import print_costs, print_notes
    from podline.formats.case_folder import read_any_case
    from podline.formats.plan_file import read_plan
    from podline.report.text.numbers import counted
    from podline.solving.audit import check as audit

    problem, proposal = read_any_case(case, encoding=encoding), read_plan(plan)
    print_notes(problem.notes)
    verdict = audit(problem, proposal)
    for violation in verdict.violations:
        typer.echo(str(violation))
    if not verdict.ok:
        typer.echo(f"\n{plan}: {counted(len(verdict.violations), 'broken rule')}.")
        raise typer.Exit(1)
    typer.echo(f"{plan}: obeys every rule.\n")
    print_costs(problem, proposal, verdict)
