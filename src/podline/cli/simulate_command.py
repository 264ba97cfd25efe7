"""`podline simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from podline.cli.study_common import CaseFolder, Days, Encoding, Seed, load_case, show
from podline.model.errors import InputError


def simulate(
    case: CaseFolder,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or the folder that holds it.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a page of charts and tables here.")
    ] = None,
    days: Days = 20,
    seed: Seed = 0,
    encoding: Encoding = None,
) -> None:
    """Replay a plan with riders, to find the waits that they really have."""
    from podline.analysis.simulation import simulate as riders
    from podline.formats.plan_file import read_plan
    from podline.model.check import check

    line, duties = load_case(case, encoding), read_plan(plan)
    # Its stated costs do not matter here, so a plan can be tried on other demand than it was made for.
    if violations := check(line, replace(duties, summary=None, worst_case=())).violations:
        raise InputError(f"{plan}: does not fit the case: {violations[0]}. `podline check` lists every broken rule")
    show(line, riders.simulate(line, duties, days=days, seed=seed), out)
