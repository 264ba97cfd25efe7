"""`--set`, which `solve`, `compare` and `sweep` share."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from podline.model.errors import InputError

if TYPE_CHECKING:
    from podline.model.case import Case
    from podline.model.trips.trip_case import TripCase

CHANGED_CASE = "changed-case"

Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Another value for a key of case.toml, as costs.per_kwh=0.2. May be repeated.",
    ),
]


def parse_values(settings: Sequence[str]) -> dict[str, list[object]]:
    """Values are written as in `case.toml`, but text needs no quotes, and `none` leaves an optional key out."""
    values: dict[str, list[object]] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        words = [word.strip() for word in text.split(",")]
        if not key or not all(words):
            raise InputError(f"--set {setting}: give a key and its values, as in costs.per_kwh=0.2")
        if key in values:
            raise InputError(f"--set {key} is given twice; list all its values in one")
        together = _toml(f"[{text}]")
        values[key] = together if isinstance(together, list) else [_toml(word) for word in words]
    return values


def parse_changes(settings: Sequence[str] | None) -> dict[str, object]:
    """One value for each key."""
    values = parse_values(settings or ())
    for key, given in values.items():
        if len(given) > 1:
            raise InputError(f"--set {key} has {len(given)} values; give one, or solve them all with `podline sweep`")
    return {key: given[0] for key, given in values.items()}


def changed_copy(case: "Case | TripCase", changes: dict[str, object], source: Path, out: Path) -> "Case | TripCase":
    """The case with those changes. It is written beside the plan, which holds for it and not for the original."""
    from podline.formats.case_files import folder_of
    from podline.formats.case_folder import write_case

    case, folder = case.with_settings(changes), out / CHANGED_CASE
    if folder.resolve() == folder_of(source).resolve():
        raise InputError(f"{folder}: is the case, and would be overwritten; choose another folder for --out")
    heading = {"": "Written by podline solve --set, and replaced when it runs again."}
    write_case(case, folder, comments=heading, overwrite=True)
    typer.echo(f"note: the plan is for the case with these settings, which is in {folder}", err=True)
    return case


def _toml(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return None if text.lower() == "none" else text
