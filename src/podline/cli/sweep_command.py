"""`podline sweep`."""

from functools import partial
from typing import Annotated

import typer

from podline.cli import study_common as common
from podline.cli.setting_flags import parse_values

_SET_HELP = "A key of case.toml with its values, as weights.waiting=1,3,10. Repeat it to solve every combination."
_RIVAL_HELP = "Show the best retimed battery buses beside each run. --set bus.KEY and midibus.KEY give their figures."


def sweep(
    case: common.CaseFolder,
    settings: Annotated[list[str], typer.Option("--set", metavar="KEY=VALUES", help=_SET_HELP)],
    out: common.Out = common.STUDY_FOLDER,
    time_limit: common.TimeLimit = None,
    gap: common.Gap = 0.005,
    seed: common.Seed = 0,
    iterations: common.Iterations = None,
    rival: Annotated[bool, typer.Option("--rival", help=_RIVAL_HELP)] = False,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
) -> None:
    """Solve a case for several values of its settings, and chart how its cost and its plan change."""
    from podline.studies import sweep as studies

    study = partial(
        studies.sweep,
        values=parse_values(settings),
        folder=out,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        iterations=iterations,
        rival=rival,
        workers=workers,
        scheduler=scheduler,
        progress=common.tell,
    )
    common.run_study("sweep", case, encoding, out, study)
