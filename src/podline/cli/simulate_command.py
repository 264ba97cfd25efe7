"""`podline simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from podline.cli.study_common import CaseFolder, Encoding, Seed, show
from podline.model.errors import InputError

_RIDERS_DAYS = 20
_LATE = "Late running"


def simulate(
    case: CaseFolder,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or the folder that holds it.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a page of charts and tables here.")
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(metavar="N", help="Random days of each kind.", show_default="20, or 100 for a case of trips"),
    ] = None,
    seed: Seed = 0,
    encoding: Encoding = None,
    scatter: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            help="Standard deviation of each trip's running time. A case of lines runs late only if this is given.",
            show_default="10",
            rich_help_panel=_LATE,
        ),
    ] = None,
    energy_scatter: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="That of its energy use.", show_default="as --scatter", rich_help_panel=_LATE
        ),
    ] = None,
    common_share: Annotated[
        float | None,
        typer.Option(
            metavar="FRACTION",
            help="The part of the variance that is common to the whole day.",
            show_default="0.3",
            rich_help_panel=_LATE,
        ),
    ] = None,
    late_after: Annotated[
        float | None,
        typer.Option(
            metavar="MINUTES", help="A trip that starts later is late.", show_default="3", rich_help_panel=_LATE
        ),
    ] = None,
) -> None:
    """Replay a plan on random days: how late its buses run, how low their batteries get, and how long riders wait."""
    from podline.analysis.simulation import simulate as replay
    from podline.cli.answer import print_notes
    from podline.formats.case_folder import read_any_case
    from podline.formats.plan_file import read_plan
    from podline.model.check import check
    from podline.model.trips.trip_case import TripCase
    from podline.model.trips.trip_check import check_trips

    problem, duties = read_any_case(case, encoding=encoding), read_plan(plan)
    print_notes(problem.notes)
    # Its stated costs do not matter here, so a plan can be tried on another case than it was made for.
    bare = replace(duties, summary=None, worst_case=())
    if violations := (check_trips(problem, bare) if isinstance(problem, TripCase) else check(problem, bare)).violations:
        raise InputError(f"{plan}: does not fit the case: {violations[0]}. `podline check` lists every broken rule")
    if days is None and not isinstance(problem, TripCase):
        days = _RIDERS_DAYS
    options = {
        "scatter": scatter,
        "energy_scatter": energy_scatter,
        "common_share": common_share,
        "late_after": late_after,
    }
    result = replay.simulate(problem, duties, days=days, seed=seed, **options)
    show(problem, result, out)
    if isinstance(result, replay.Simulation) and result.late_running is None:
        print_notes(
            ["every vehicle kept its time here; add --scatter 10 to see how the plan stands up to late running"]
        )
