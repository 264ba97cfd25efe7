"""`podline example`."""

from pathlib import Path
from typing import Annotated

import typer

_PREFACE = (
    "A generated example: its line, riders and prices are made up. Edit anything.\n"
    "Money is per day: the prices of units and posts are spread over capital_days."
)
_WEIGHTS = (
    "A rider stands in the queue of every segment ridden, so `waiting` is a value of time (0.20 a minute)\n"
    "divided by the mean journey's length in segments. Being left behind counts as an hour's wait."
)


def example(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the case.")],
    stops: Annotated[int, typer.Option(metavar="N", help="Stops in each direction.")] = 17,
    hours: Annotated[float, typer.Option(metavar="H", help="Length of the day.")] = 15,
    sites: Annotated[int, typer.Option(metavar="N", help="Places between the depots where posts may be built.")] = 2,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another line.")] = 0,
    peak_load: Annotated[
        float, typer.Option(metavar="N", help="Passengers an hour on the busiest segment, at the peak.")
    ] = 1300,
) -> None:
    """Write a generated case to try out and edit."""
    from podline.formats.case_folder import write_case
    from podline.model.generator import generate_case

    case = generate_case(stops, hours, sites, seed, peak_load=peak_load)
    write_case(case, folder, comments={"": _PREFACE, "weights": _WEIGHTS})
    typer.echo(f"Wrote a generated case to {folder}. To plan it:\n\n    podline solve {folder} --out {folder / 'plan'}")
