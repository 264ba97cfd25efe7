"""`podline solve`."""

from pathlib import Path
from typing import Annotated

import typer

from podline.cli import paper_flags as flags
from podline.cli.study_common import Encoding
from podline.model.errors import InputError


def solve(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for plan.json, the report and the tables.")],
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the whole solve, bounds included.", show_default="60")
    ] = None,
    gap: Annotated[
        float, typer.Option(metavar="FRACTION", help="Stop once the plan is proven this close to the best possible.")
    ] = 0.005,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the search.")] = 0,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop after this many rounds. With no time limit, a seed then gives one plan."),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, or the paper's aip, fcp, benders or arc.")
    ] = "auto",
    start_from: Annotated[Path | None, typer.Option(metavar="PLAN", help="A plan of this case to improve on.")] = None,
    threads: Annotated[int, typer.Option(metavar="N", help="Cores to use.")] = 2,
    encoding: Encoding = None,
    report: Annotated[bool, typer.Option(help="Write report.html and the tables beside the plan.")] = True,
    deterministic: flags.Deterministic = False,
    pricing: flags.Pricing = "sweep",
    worst_case: flags.WorstCase = "dp",
    level_kwh: flags.LevelKwh = None,
    without: flags.Without = None,
) -> None:
    """Plan the posts, the fleet and every unit's day. Ctrl-C stops early and keeps the best plan so far."""
    from podline.cli.answer import print_answer, print_notes
    from podline.cli.progress import progress_printer
    from podline.formats.case_folder import read_case
    from podline.formats.plan_file import PLAN_FILE, read_plan
    from podline.methods.result import Status
    from podline.methods.solve import solve as solve_case

    file = out / PLAN_FILE
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, but --out needs a folder")
    if start_from is not None and start_from.resolve() in (file.resolve(), out.resolve()):
        raise InputError(f"{file}: is the plan to start from and would be overwritten; choose another folder for --out")
    problem = read_case(case, encoding=encoding)
    print_notes(problem.notes)
    paper = flags.paper_options(pricing, worst_case, level_kwh, without)
    if deterministic:
        problem = flags.deterministic_copy(problem, case, out)
    with progress_printer() as progress:
        result = solve_case(
            problem,
            method=method,
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            iterations=iterations,
            threads=threads,
            start_from=None if start_from is None else read_plan(start_from),
            progress=progress,
            save_to=out,
            paper=paper,
        )
    print_answer(problem, result)
    typer.echo(f"\nThe plan is in {file}.")
    if result.status is Status.INTERRUPTED:
        typer.echo(f"For its report: podline report {case} {file} --out {out}")
        raise typer.Exit(130)
    if report:
        from podline.report.write import write_report

        written = write_report(problem, result.plan, out)
        typer.echo(f"Open {written.files[0]} in a browser for the report; the tables are beside it.")
        print_notes(written.notes)
        print_notes(written.warnings, "warning")
