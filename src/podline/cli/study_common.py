"""The options that the study commands share, and how they print."""

import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from podline.model.errors import InputError

if TYPE_CHECKING:
    from podline.model.case import Case
    from podline.model.trips.trip_case import TripCase
    from podline.report.page import Section
    from podline.report.studies.write_study import Study
    from podline.studies.comparison import Comparison
    from podline.studies.sweep import Sweep, TripSweep
    from podline.studies.transition.transition import Transition

STUDY_FOLDER = Path("study")
_TERMINAL_WIDTH = 80

CaseFolder = Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the page, the table, the plans and the kept runs.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="Seconds for each solve. Unless --iterations is given: 60, or 30 to compare trips."
    ),
]
Gap = Annotated[float, typer.Option(metavar="FRACTION", help="End a solve once its gap is at most this.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed for all that is random.")]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", help="Rounds for each solve; without a time limit, results repeat exactly.")
]
Days = Annotated[int, typer.Option(metavar="N", help="Random days inside the uncertainty set, and as many beyond it.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Runs at once on this machine; one per core if left out.")
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of the case's files, where it is guessed wrongly.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this dask scheduler, as tcp://HOST:PORT.")
]


def tell(line: str) -> None:
    typer.echo(line, err=True)


def load_case(folder: Path, encoding: str | None) -> "Case | TripCase":
    from podline.cli.answer import print_notes
    from podline.formats.case_folder import read_any_case

    case = read_any_case(folder, encoding=encoding)
    print_notes(case.notes)
    return case


def refuse_overwriting(given: Path, what: str, out: Path, command: str) -> None:
    from podline.report.studies.write_study import plans_folder

    if given.resolve().is_relative_to(plans_folder(out, command).resolve()):
        raise InputError(f"{given}: the study could overwrite this {what}; choose another folder for --out")


def run_study(
    command: str,
    folder: Path,
    encoding: str | None,
    out: Path,
    study: "Callable[[Any], Comparison | Sweep | Transition | TripSweep]",
    changes: Mapping[str, object] | None = None,
) -> None:
    """Run a study of many solves, and show it. The exit code is 1 if any run failed, and 3 if none has a plan."""
    from podline.formats.folder_lock import locked

    refuse_overwriting(folder, "case", out, command)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, but --out needs a folder")
    case = load_case(folder, encoding)
    if changes:
        case = case.with_settings(changes)
    with locked(out, command):
        try:
            result = study(case)
        except KeyboardInterrupt:
            tell("Interrupted. Finished runs are kept, and the same command resumes.")
            raise typer.Exit(130) from None
        show(case, result, out)
    if result.failures:
        raise typer.Exit(1)
    if not result.runs:
        raise typer.Exit(3)


def _column_widths(section: "Section") -> list[int]:
    """Headings wrap and figures do not. Where a terminal has room, a heading gets enough to take three lines."""
    widths = [
        max(map(len, [*name.split(), *(str(row[position]) for row in section.rows)]), default=0)
        for position, name in enumerate(section.header)
    ]
    roomy = [max(width, min(len(name), len(name) // 3 + 4)) for width, name in zip(widths, section.header, strict=True)]
    return roomy if sum(roomy) + 3 * len(roomy) <= _TERMINAL_WIDTH else widths


def show(case: "Case | TripCase", study: "Study", out: Path | None) -> None:
    """Print a study's text and tables, and write its files if there is a folder for them."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from podline.report.studies.write_study import study_page, write_study

    written = () if out is None else write_study(case, study, out)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000  # a file has no edge at which to fold a table
    for section in study_page(case, study).sections:
        if section.text or section.header:
            console.print(f"\n{section.heading}", style="bold")
        if section.text:
            console.print(textwrap.fill(section.text, min(console.width, 100), break_on_hyphens=False), soft_wrap=True)
        if section.header:
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for position, (name, width) in enumerate(zip(section.header, _column_widths(section), strict=True)):
                justify: Literal["left", "right"] = "right" if position >= section.words else "left"
                table.add_column(name, justify=justify, overflow="fold", max_width=width)
            for row in section.rows:
                table.add_row(*map(str, row))
            console.print(table)
    if written:
        page, *others = written
        typer.echo(f"\nOpen {page} in a browser.\nBeside it: {', '.join(file.name for file in others)}")
