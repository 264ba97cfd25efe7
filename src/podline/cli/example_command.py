"""`podline example`."""

from pathlib import Path
from typing import Annotated, Any

import typer

_PREFACE = (
    "A generated example: its lines, riders and trips are made up, and its prices assumed. Edit anything.\n"
    "Money is per day: the prices of units and posts are spread over capital_days."
)
_TRIPS_PREFACE = (
    "A generated example: its routes, trips and blocks are made up, and its prices assumed. Edit anything.\n"
    "Money is per day: the prices of buses and posts are spread over capital_days."
)
_WEIGHTS = (
    "A rider stands in the queue of every segment ridden, so `waiting` is a value of time (0.20 a minute)\n"
    "divided by the mean journey's length in segments. Being left behind counts as an hour's wait."
)


def example(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the case.")],
    stops: Annotated[
        int | None, typer.Option(metavar="N", help="Stops in each direction: 17, or 12 for a network with riders.")
    ] = None,
    hours: Annotated[float | None, typer.Option(metavar="H", help="Length of the day.", show_default="15")] = None,
    sites: Annotated[
        int | None,
        typer.Option(metavar="N", help="Places along a line where posts may be built: 1, or 0 for a timetable."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another line.")] = 0,
    peak_load: Annotated[
        float | None,
        typer.Option(metavar="N", help="Peak passengers an hour on the busiest segment: 350, or 250 in a network."),
    ] = None,
    lines: Annotated[
        int | None, typer.Option(metavar="N", help="A network of N lines with one garage, a station and a loop.")
    ] = None,
    keep_timetable: Annotated[
        bool, typer.Option("--keep-timetable", help="A timetable to run on battery buses: 3 lines, and no riders.")
    ] = False,
    trips: Annotated[
        bool, typer.Option("--trips", help="A case of trips: an agency's timetable and blocks, to run on batteries.")
    ] = False,
    trip_count: Annotated[
        int | None, typer.Option(metavar="N", help="Trips of such a case.", show_default="300")
    ] = None,
) -> None:
    """Write a generated case to try out and edit."""
    from podline.formats.case_folder import write_case
    from podline.model.errors import InputError
    from podline.model.examples import example_line, example_network, example_timetable
    from podline.model.trips.trip_generator import generate_trip_case
    from podline.system import shell_command

    if keep_timetable and peak_load is not None:
        raise InputError("--peak-load does not go with --keep-timetable, whose case has no riders")
    options = {"lines": lines, "stops": stops, "hours": hours, "sites": sites, "seed": seed, "peak_load": peak_load}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if trips or trip_count is not None:
        if others := [*(name for name in given if name != "seed"), *(["keep_timetable"] if keep_timetable else [])]:
            raise InputError(f"--{others[0].replace('_', '-')} does not go with --trips, whose size --trip-count sets")
        agency = generate_trip_case(seed=seed) if trip_count is None else generate_trip_case(trip_count, seed=seed)
        write_case(agency, folder, comments={"": _TRIPS_PREFACE})
    else:
        if keep_timetable:
            case = example_timetable(**given)
        else:
            case = example_line(**given) if lines is None else example_network(**given)
        write_case(case, folder, comments={"": _PREFACE, "weights": _WEIGHTS if case.demand else ""})
    command = shell_command("podline", "solve", folder, "--out", folder / "plan")
    typer.echo(f"Wrote a generated case to {folder}. To plan it:\n\n    {command}")
