"""`podline report`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from podline.cli.study_common import CaseFolder, Encoding
from podline.model.errors import InputError

_WRITTEN = (".html", ".csv", ".xlsx", ".zip")


def report(
    case: CaseFolder,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or the folder that holds it.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the report, the tables and the feeds.")],
    encoding: Encoding = None,
) -> None:
    """Write a plan's report page, its tables and its feeds."""
    from podline.cli.answer import print_notes
    from podline.formats.case_folder import read_any_case
    from podline.formats.plan_file import PLAN_FILE, read_plan
    from podline.report.write import write_report

    if plan.is_file() and plan.resolve().parent == out.resolve() and plan.resolve().suffix in _WRITTEN:
        raise InputError(f"{plan}: the report could overwrite it; name it plan.json, or choose another folder")
    problem = read_any_case(case, encoding=encoding)
    print_notes(problem.notes)
    written = write_report(problem, proposal := read_plan(plan), out)
    with suppress(InputError):
        if read_plan(out / PLAN_FILE) != proposal:
            print_notes([f"{out / PLAN_FILE} is another plan than the one in the report beside it"], "warning")
    print_notes(written.warnings, "warning")
    print_notes(written.notes)
    page, *others = written.files
    typer.echo(f"Open {page} in a browser.\nBeside it: {', '.join(file.name for file in others)}")
