"""The flags of the paper's methods, which `solve` and `relax` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from podline.model.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from podline.methods.common.options import PaperOptions
    from podline.model.case import Case
    from podline.model.trips.trip_case import TripCase

_PANEL = "The paper's methods"
_PARTS = ("truncation", "dive", "soc-bounds", "time-bounds", "super-arcs")

Deterministic = Annotated[
    bool, typer.Option("--deterministic", help="Set both uncertainty budgets to zero.", rich_help_panel=_PANEL)
]
Pricing = Annotated[
    str, typer.Option(metavar="NAME", help="sweep, or the paper's label-correcting: labels.", rich_help_panel=_PANEL)
]
WorstCase = Annotated[str, typer.Option(metavar="NAME", help="dp, or the paper's milp.", rich_help_panel=_PANEL)]
LevelKwh = Annotated[
    float | None,
    typer.Option(metavar="KWH", help="One SoC level; chosen from the case if left out.", rich_help_panel=_PANEL),
]
Without = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PART", help=f"Switch off one of: {', '.join(_PARTS)}. May be repeated.", rich_help_panel=_PANEL
    ),
]


def paper_options(pricing: str, worst_case: str, level_kwh: float | None, without: list[str] | None) -> "PaperOptions":
    from podline.methods.common.options import PaperOptions

    for part in without or ():
        if part not in _PARTS:
            raise InputError(f"--without {part}: there is no such part. {did_you_mean(part, _PARTS)}")
    switches = {part.replace("-", "_"): False for part in without or ()}
    return PaperOptions(pricing=pricing, worst_case=worst_case, level_kwh=level_kwh, **switches)


def without_uncertainty(case: "Case | TripCase") -> "Case":
    from podline.model.trips.trip_case import TripCase

    if isinstance(case, TripCase):
        raise InputError("--deterministic sets the uncertainty of riders to zero, and a case of trips has no riders")
    return case.with_settings({"uncertainty.steps_per_segment": 0, "uncertainty.segments_per_step": 0})


def deterministic_copy(case: "Case | TripCase", source: Path, out: Path) -> "Case":
    """The case with zero budgets. It is written beside the plan, whose bounds hold for it and not for the original."""
    from podline.formats.case_folder import write_case

    case, folder = without_uncertainty(case), out / "deterministic-case"
    if folder.resolve() != source.resolve():
        heading = {"": "Written by podline solve --deterministic, and replaced when it runs again."}
        write_case(case, folder, comments=heading, overwrite=True)
        typer.echo(f"note: the plan's costs and bounds are for the case with zero budgets, in {folder}", err=True)
    return case
