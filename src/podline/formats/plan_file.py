"""`plan.json`."""

import json
import math
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from podline.formats.atomic import write_text
from podline.formats.sources import Source
from podline.model.errors import InputError
from podline.model.plan import Activity, Duty, Plan

PLAN_FORMATS = (1, 2)
PLAN_FILE = "plan.json"
_MAX_PLAN_BYTES = 10**9
_PLAN = TypeAdapter(Plan)
_KINDS = {1: ("run", "turn", "charge", "deadhead"), 2: ("trip", "charge", "deadhead")}
_NEEDED_KEYS = {"run": ("to",), "turn": (), "charge": ("kwh",), "deadhead": ("to",), "trip": ("trip", "to")}


def read_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan from its file, or from the folder that holds `plan.json`."""
    file = Path(path) / PLAN_FILE if Path(path).is_dir() else Path(path)
    data = _read_json(file)
    if not isinstance(data, dict):
        raise InputError(f"{file}: a plan is a JSON object with the keys format, posts and units")
    if data.get("format", 1) not in PLAN_FORMATS:
        raise InputError(f"{file}: has format {data['format']!r}, but this Podline reads formats 1 and 2")
    try:
        plan = _PLAN.validate_python({"posts": {}} | data)
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"][0] == "worst_case" and first["loc"][1:]:
            shape = 'is not like ["up", seq, step] or, with several lines, ["up", seq, step, "line"]'
            raise InputError(f"{file}: {_place(first['loc'][:2])}: {shape}") from None
        found = "" if first["type"] == "missing" else f", not {first['input']!r:.60}"
        raise InputError(f"{file}: {_place(first['loc'])}: {first['msg']}{found}") from None
    for unit, duty in enumerate(data["units"]):
        for position, activity in enumerate(duty.get("activities", ())):
            kind = activity["kind"]
            if kind not in _KINDS[plan.format]:
                place = _place(("units", unit, "activities", position))
                raise InputError(f"{file}: {place}: a plan of format {plan.format} has no activity '{kind}'")
            for needed in _NEEDED_KEYS[kind]:
                if activity.get(needed) is None:
                    place = _place(("units", unit, "activities", position))
                    raise InputError(f"{file}: {place}: a {kind} needs '{needed}'")
    return plan


def _read_json(file: Path) -> object:
    def finite(text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise InputError(f"{file}: {text} is not a finite number")
        return number

    Source(file).refuse_larger_than(_MAX_PLAN_BYTES)
    try:
        return json.loads(file.read_bytes(), parse_float=finite, parse_constant=finite)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError(f"{file}: not a JSON text in UTF-8 or UTF-16") from None


def _place(location: tuple[int | str, ...]) -> str:
    """('units', 2, 'activities', 0, 'end') as people count: 'unit 3, activity 1, end'."""
    words: list[str] = []
    for part in location:
        if isinstance(part, int) and words:
            words[-1] = f"{ {'units': 'unit', 'activities': 'activity'}.get(words[-1], words[-1]) } {part + 1}"
        else:
            words.append(str(part))
    return ", ".join(words)


def write_plan(plan: Plan, path: Path) -> None:
    """Write a plan that has been checked, one activity to a line so that it can be edited."""
    parts = {"format": _json(plan.format), "posts": _json(dict(plan.posts))}
    if plan.summary:
        parts["summary"] = _json({key: value for key, value in asdict(plan.summary).items() if value is not None})
    parts["units"] = _lines(
        [
            f'{_json(_duty_keys(duty))[:-1]}, "activities": '
            f"{_lines([_json(_activity(activity)) for activity in duty.activities], 4)}}}"
            for duty in plan.units
        ],
        2,
    )
    if plan.format == 1:
        parts["worst_case"] = _json(plan.worst_case)
    if plan.origin:
        parts["origin"] = _json(asdict(plan.origin))
    write_text(path, "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in parts.items()) + "\n}\n")


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _lines(items: list[str], indent: int) -> str:
    margin = " " * indent
    return "[\n" + ",\n".join(f"{margin}  {item}" for item in items) + f"\n{margin}]" if items else "[]"


def _duty_keys(duty: Duty) -> dict[str, Any]:
    keys = {"type": duty.type, "depot": duty.depot, "next": duty.next}
    return {key: value for key, value in keys.items() if value is not None}


def _activity(activity: Activity) -> dict[str, Any]:
    fields: dict[str, Any] = {"kind": activity.kind, "hub": activity.hub}
    if activity.kind in ("run", "deadhead", "trip"):
        fields["to"] = activity.to
    if activity.kind == "trip":
        fields["trip"] = activity.trip
    fields |= {"start": activity.start, "end": activity.end}
    if activity.kind == "charge":
        fields["kwh"] = activity.kwh
    if activity.line:
        fields["line"] = activity.line
    return fields
