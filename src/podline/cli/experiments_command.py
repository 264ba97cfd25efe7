"""`podline experiments`."""

from pathlib import Path
from typing import Annotated

import typer

from podline.cli import study_common as common

_ONLY_HELP = "network, convergence, benders, methods, weights, composition or day. May be repeated."


def experiments(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the page, the tables and the kept runs.")] = Path(
        "experiments"
    ),
    quick: Annotated[
        bool, typer.Option("--quick", help="Small lines and short caps, to see that it all runs.")
    ] = False,
    only: Annotated[list[str] | None, typer.Option(metavar="STUDY", help=_ONLY_HELP)] = None,
    instance: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use this size, A_1 to H_1, in every study. May be repeated."),
    ] = None,
    cap_factor: Annotated[float, typer.Option(metavar="X", help="Multiply every run's time cap by this.")] = 1.0,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="Solves the studies of weights and composition.")
    ] = "auto",
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
) -> None:
    """Rerun the paper's studies on generated lines of its sizes. The same command resumes."""
    from podline.formats.folder_lock import locked
    from podline.report.studies.experiments_page import write_experiments
    from podline.studies.experiments.design import design_of, run_experiments

    design = design_of(quick=quick, only=only or (), instances=instance or (), cap_factor=cap_factor, method=method)
    context.with_resource(locked(out, "experiments"))
    try:
        results = run_experiments(design, out, workers=workers, scheduler=scheduler, progress=common.tell)
    except KeyboardInterrupt:
        common.tell("Interrupted. Finished runs are kept, and the same command resumes.")
        raise typer.Exit(130) from None
    page, *tables = write_experiments(results, out)
    typer.echo(f"Open {page} in a browser.\nBeside it: {', '.join(table.name for table in tables) or 'no tables'}")
    if results.failures:
        raise typer.Exit(1)
