"""`podline report`."""

from pathlib import Path
from typing import Annotated

import typer

from podline.model.errors import InputError

_WRITTEN = (".html", ".csv", ".xlsx", ".zip")


def report(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or the folder that holds it.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the report, the tables and the GTFS feed.")],
) -> None:
    """Write a plan's report page, its tables and its GTFS feed."""
    from podline.formats.case_folder import read_case
    from podline.formats.plan_file import read_plan
    from podline.report.write import write_report

    if plan.is_file() and plan.resolve().parent == out.resolve() and plan.resolve().suffix in _WRITTEN:
        raise InputError(f"{plan}: the report could overwrite it; name it plan.json, or choose another folder")
    written = write_report(read_case(case), read_plan(plan), out)
    for kind, messages in (("warning", written.warnings), ("note", written.notes)):
        for message in messages:
            typer.echo(f"{kind}: {message}", err=True)
    page, *others = written.files
    typer.echo(f"Open {page} in a browser.\nBeside it: {', '.join(file.name for file in others)}")
