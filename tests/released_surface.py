"""What a program can lean on, one fact to a line: arguments, attributes, flags, files and columns.

At a release, run `python tests/released_surface.py` to add that release's facts to `released/surface.txt`.
"""

import csv
import dataclasses
import enum
import inspect
import json
import numbers
import tempfile
from collections.abc import Mapping
from pathlib import Path

import typer

import podline
from podline.cli.app import app

RELEASED = Path(__file__).parent / "released"
_LISTED_ONCE = ("Case", "Plan")


def arguments():
    for name in podline.__all__:
        yield f"name {name}"
        thing = getattr(podline, name)
        if isinstance(thing, enum.EnumType):
            yield from (f"member {name}.{member.name} = {member.value}" for member in thing)
        elif inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            parameters = inspect.signature(thing).parameters.values()
            yield f"{name} needs {[p.name for p in parameters if p.default is p.empty]}"
            for position, parameter in enumerate(parameters):
                by_position = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
                yield f"{name} takes {parameter.name}" + (f" at {position}" if by_position else "")


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from (f"podline {name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))


def attributes(path, value, inner=False):
    if isinstance(value, numbers.Number | str | Path):
        yield f"{path}: {'number' if isinstance(value, numbers.Number) else 'text'}"
    elif inspect.ismethod(value):
        yield f"{path}: method"
    elif inner and (kind := type(value).__name__) in _LISTED_ONCE:
        yield f"{path}: {kind}"
    elif isinstance(value, Mapping):
        for item in value.values():
            yield from attributes(f"{path}{{}}", item, True)
    elif isinstance(value, tuple | list) and not hasattr(value, "_fields"):
        if len({type(item) for item in value} & {str, int}) == 2:
            yield f"{path}: {len(value)} items"
        for item in value:
            yield from attributes(f"{path}[]", item, True)
    elif type(value).__module__.startswith("podline"):
        if isinstance(value, tuple):
            yield f"{path}: unpacks into {len(value)}"
        names = getattr(type(value), "model_fields", None) or [name for name in dir(value) if name[0] != "_"]
        for name in names:
            yield f"{path}.{name}"
            if path.count(".") < 4:
                yield from attributes(f"{path}.{name}", getattr(value, name), True)


def files(folder):
    for file in sorted(folder.glob("*/*.*")):
        name = file.relative_to(folder).as_posix()
        yield f"file {name}"
        if file.suffix == ".csv":
            header = next(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
            yield from (f"file {name} column {position} {column}" for position, column in enumerate(header))
        elif file.name == "plan.json":
            yield from (f"file {name} key {key}" for key in json.loads(file.read_bytes()))


def calls(folder):
    case, plan = podline.read_case(RELEASED / "case"), podline.read_plan(RELEASED / "plan.json")
    example = RELEASED / "import"
    counts = {"ridership": example / "counts.csv", "columns": {"alightings": "Alighters"}}
    returned = {
        "read_case": case,
        "read_plan": plan,
        "solve": podline.solve(case, iterations=2, start_from=plan, save_to=folder / "solve"),
        "relax": podline.relax(case, iterations=1),
        "check": podline.check(case, plan),
        "write_report": podline.write_report(case, plan, folder / "solve"),
        "simulate": podline.simulate(case, plan, days=1),
        "compare": podline.compare(case, folder / "study", iterations=2, days=1, workers=2),
        "sweep": podline.sweep(case, {"weights.waiting": [0.1]}, folder / "study", iterations=2, workers=1),
        "import_case": podline.import_case(folder / "import", gtfs=example / "feed", route="7", **counts),
    }
    podline.write_case(case, folder / "case")
    for study in ("simulate", "compare", "sweep"):
        podline.write_study(case, returned[study], folder / "study")
    for name, value in returned.items():
        yield from attributes(f"{name}()", value)
    yield from files(folder)


def promised():
    return set((RELEASED / "surface.txt").read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = {*promised(), *arguments(), *flags(), *calls(Path(scratch))}
    (RELEASED / "surface.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)), encoding="utf-8")
