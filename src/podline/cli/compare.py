"""`podline compare`."""

from functools import partial
from typing import Annotated

import typer

from podline.cli import study_common as common


def compare(
    case: common.CaseFolder,
    out: common.Out = common.STUDY_FOLDER,
    time_limit: common.TimeLimit = None,
    gap: common.Gap = 0.005,
    seed: common.Seed = 0,
    iterations: common.Iterations = None,
    days: common.Days = 10,
    bus_capacity: Annotated[int, typer.Option(metavar="N", help="Places in a bus of today's timetable.")] = 80,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
) -> None:
    """Weigh flexible units against fixed vehicles, a nominal plan, no fast chargers and today's timetable."""
    from podline.studies import compare as studies

    study = partial(
        studies.compare,
        folder=out,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        iterations=iterations,
        days=days,
        bus_capacity=bus_capacity,
        workers=workers,
        scheduler=scheduler,
        progress=common.tell,
    )
    common.run_study("compare", case, encoding, out, study)
