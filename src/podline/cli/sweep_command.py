"""`podline sweep`."""

import tomllib
from collections.abc import Sequence
from functools import partial
from typing import Annotated

import typer

from podline.cli import study_common as common
from podline.model.errors import InputError

_SET_HELP = "A key of case.toml with its values, as weights.waiting=1,3,10. Repeat it to solve every combination."


def sweep(
    case: common.CaseFolder,
    settings: Annotated[list[str], typer.Option("--set", metavar="KEY=VALUES", help=_SET_HELP)],
    out: common.Out = common.STUDY_FOLDER,
    time_limit: common.TimeLimit = None,
    gap: common.Gap = 0.005,
    seed: common.Seed = 0,
    iterations: common.Iterations = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
) -> None:
    """Solve a case for several values of its settings, and chart the operator's cost against the wait."""
    from podline.studies import sweep as studies

    study = partial(
        studies.sweep,
        values=parse_values(settings),
        folder=out,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        iterations=iterations,
        workers=workers,
        scheduler=scheduler,
        progress=common.tell,
    )
    common.run_study("sweep", case, encoding, out, study)


def parse_values(settings: Sequence[str]) -> dict[str, list[object]]:
    """Values are written as in `case.toml`, but text needs no quotes, and `none` leaves an optional key out."""
    values: dict[str, list[object]] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        words = [word.strip() for word in text.split(",")]
        if not key or not all(words):
            raise InputError(f"--set {setting}: give a key and its values, as in weights.waiting=1,3,10")
        if key in values:
            raise InputError(f"--set {key} is given twice; list all its values in one")
        together = _toml(f"[{text}]")
        values[key] = together if isinstance(together, list) else [_toml(word) for word in words]
    return values


def _toml(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return None if text.lower() == "none" else text
