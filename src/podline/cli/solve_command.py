"""`podline solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from podline.cli import paper_flags as flags
from podline.cli import setting_flags
from podline.cli.study_common import Encoding
from podline.model.errors import InputError
from podline.system import shell_command

if TYPE_CHECKING:
    from podline.model.case import Case
    from podline.model.trips.trip_case import TripCase

_NO_PLAN = 3
_INTERRUPTED = 130


def solve(
    context: typer.Context,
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
    regular: Annotated[
        bool, typer.Option("--regular", help="Run only whole trips, at one headway for each period of an hour or more.")
    ] = False,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Cores to use.", show_default="all")] = None,
    settings: setting_flags.Changes = None,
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
    from podline.cli.progress import ProgressPrinter
    from podline.formats.case_folder import read_any_case
    from podline.formats.folder_lock import locked
    from podline.formats.plan_file import read_plan
    from podline.methods.common.result import NoPlanError, Status, found_nothing
    from podline.model.trips.trip_case import TripCase
    from podline.solving.no_plan import nothing_found_error
    from podline.solving.plan_folder import PlanFolder
    from podline.solving.solve import limits_of, solve_watched
    from podline.solving.watcher import Watcher

    if out.is_file():
        raise InputError(f"{out}: is a file, but --out needs a folder")
    folder = PlanFolder(out, on_replace=lambda: _remove_stale_report(out))
    context.with_resource(locked(out, "solve"))
    file, limits = folder.file, limits_of(time_limit, gap, seed, iterations, threads)
    if start_from is not None and start_from.resolve() in (file.resolve(), out.resolve()):
        raise InputError(f"{file}: is the plan to start from and would be overwritten; choose another folder for --out")
    problem = read_any_case(case, encoding=encoding)
    print_notes(problem.notes)
    start = None if start_from is None else read_plan(start_from)
    paper = flags.paper_options(pricing, worst_case, level_kwh, without)
    planned = case
    if changes := setting_flags.parse_changes(settings):
        problem, planned = setting_flags.changed_copy(problem, changes, case, out), out / setting_flags.CHANGED_CASE
    if deterministic:
        problem, planned = flags.deterministic_copy(problem, planned, out), out / "deterministic-case"

    untouched = f"Nothing was written, and {file} is still the earlier plan." if file.exists() else ""
    try:
        with ProgressPrinter(isinstance(problem, TripCase)) as printer:
            watcher = Watcher(printer.show, folder, printer.wait)
            result = solve_watched(problem, method, limits, watcher, start, paper, regular)
        if found_nothing(result.plan, result.status):
            if result.status is Status.INTERRUPTED:
                raise KeyboardInterrupt
            raise nothing_found_error(result.status, limits)
    except NoPlanError as error:
        typer.echo(f"error: {error}\n{untouched}".rstrip(), err=True)
        raise typer.Exit(_NO_PLAN) from None
    except KeyboardInterrupt:
        if not folder.replaced:
            typer.echo(f"Interrupted before any plan was found. {untouched}".rstrip(), err=True)
        raise typer.Exit(_INTERRUPTED) from None

    print_answer(problem, result)
    typer.echo(f"\nThe plan is in {file}.")
    if folder.earlier:
        typer.echo(f"The one that was there before is kept as {folder.earlier}.")
        if not regular:  # a free plan is expected to cost less
            _tell_if_earlier_is_better(problem, folder.earlier, result.upper_bound)
    if result.status is Status.INTERRUPTED:
        options = ["--encoding", encoding] if encoding and planned == case else []
        typer.echo(f"For its report: {shell_command('podline', 'report', planned, file, '--out', out, *options)}")
        raise typer.Exit(_INTERRUPTED)
    if report:
        from podline.report.write import write_report

        written = write_report(problem, result.plan, out)
        typer.echo(f"Open {written.files[0]} in a browser for the report; the tables are beside it.")
        print_notes(written.notes)
        print_notes(written.warnings, "warning")


def _remove_stale_report(out: Path) -> None:
    from podline.report.file_names import remove_report

    try:
        remove_report(out)
    except InputError as error:
        typer.echo(f"warning: {error}", err=True)


def _tell_if_earlier_is_better(case: "Case | TripCase", file: Path, upper_bound: float) -> None:
    from podline.formats.plan_file import read_plan
    from podline.model.arrays import TOLERANCE
    from podline.model.check import check
    from podline.model.trips.trip_case import TripCase
    from podline.model.trips.trip_check import check_trips
    from podline.report.text.numbers import amount

    try:
        plan = read_plan(file)
        if plan.summary is None or plan.summary.upper_bound >= upper_bound * (1 - TOLERANCE):
            return
        # The check fails where the plan's summary is of another case, or of other prices.
        fits = check_trips(case, plan).ok if isinstance(case, TripCase) else check(case, plan).ok
    except InputError:
        return
    if fits:
        figures = f"{amount(plan.summary.upper_bound)} against {amount(upper_bound)}"
        typer.echo(f"That one costs less, {figures}. To improve on it, add {shell_command('--start-from', file)}")
