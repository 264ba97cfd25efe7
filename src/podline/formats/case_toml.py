"""`case.toml`: read with line numbers in its errors, written with every key and its meaning."""

import json
import re
import textwrap
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from podline.formats.cells import parse_clock
from podline.formats.sources import Reading, Source, text_blocks
from podline.model.case import Case, usual_power_kw
from podline.model.clock import clock_text
from podline.model.errors import InputError
from podline.model.settings import HubSettings, SettingError, Settings, Table, parse_settings
from podline.model.trips.trip_settings import BATTERY_KEYS, BusType, TripHub, TripSettings

_KEY_PART = r"""\s*("[^"]*"|'[^']*'|[\w-]+)\s*"""
_KEY_LINE = re.compile(rf"\s*(\[?)((?:{_KEY_PART}\.)*{_KEY_PART})[\]=]")
_EXAMPLES = {
    "max_units": "100",
    "fixed_composition": "2",
    "curve": "[[60, 300], [75, 150]]",
    "tariff": '[["07:00", 0.16], ["17:00", 0.3]]',
    "per_kwh": "0.1",
    "hours": "6",
    "spaces": "8",
    "per_post": "100000",
    "grid_kw": "2000",
    "fuel_per_litre": "1.5",
    "fuel_bus_upkeep_per_km": "0.4",
    "max_charge_kw": "150",
}
_MAX_SETTINGS_BYTES = 10**7


class SettingsFile:
    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        Source(path).refuse_larger_than(_MAX_SETTINGS_BYTES)
        self.text = "".join(text_blocks(Source(path), reading))

    def settings(self) -> Settings:
        try:
            return parse_settings(self.data())
        except SettingError as error:
            raise self.located(error) from None

    def data(self) -> dict[str, Any]:
        try:
            data = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).partition(" (at ")
            line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else self.text.rstrip().count("\n") + 1
            shown = self.text.split("\n")[line - 1].strip()
            hint = "; text and clock times need straight quotes, and numbers a decimal point" * ("=" in shown)
            raise InputError(f"{self.path}, line {line}: {cause} in `{shown:.80}`{hint}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{self.path}: holds a value that is too long or too deeply nested") from None
        if isinstance(horizon := data.get("horizon"), dict):
            for key in horizon.keys() & {"start", "end"}:
                horizon[key] = _plain_clock(horizon[key])
        if isinstance(costs := data.get("costs"), dict) and isinstance(costs.get("tariff"), list):
            for pair in costs["tariff"]:
                if isinstance(pair, list) and pair:
                    pair[0] = _plain_clock(pair[0])
        return data

    def located(self, error: SettingError) -> SettingError:
        """The same error, starting with the file and the line of its key."""
        unknown = re.search(r"unknown key '(.*?)'\.", str(error))
        key = (*error.key, unknown[1]) if unknown else error.key
        table: list[str] = []
        place, longest = "", 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if match := _KEY_LINE.match(line):
                parts = [part.strip("\"'") for part in re.findall(_KEY_PART, match[2])]
                table, path = (parts, parts) if match[1] else (table, table + parts)
                shared = min(len(path), len(key))
                if shared > longest and tuple(path[:shared]) == key[:shared]:
                    place, longest = f", line {number}", shared
        return SettingError(f"{self.path}{place}: {error}", error.key)


def _plain_clock(value: object) -> object:
    """`7:00 AM` and its like as `07:00`; what is no time is left for the settings to refuse."""
    minutes = parse_clock(value) if isinstance(value, str) else None
    return value if minutes is None else clock_text(round(minutes))


def settings_text(case: Case, comments: Mapping[str, str]) -> str:
    """`comments` go above the dotted key or table that they name; the one for "" opens the file."""
    settings = case.settings
    lines = [*_comment(comments.get("", "")), *_keys(settings, "", comments, ("format", "name"))]
    for name, table in settings:
        if isinstance(table, Table):
            if name == "horizon" and settings.horizon.end < settings.horizon.start:
                table = table.model_copy(update={"end": clock_text(settings.horizon.end_minute)})
            lines += ["", *_comment(comments.get(name, "")), f"[{name}]"]
            lines += _keys(table, f"{name}.", comments, type(table).model_fields)
    for name, hub in case.hubs_by_name.items():
        given = settings.hubs.get(name, HubSettings())
        filled_in = {key: getattr(hub, key) for key in ("posts", "max_posts", "can_wait")}
        # The post's own power, which `unit.max_charge_kw` has not capped.
        filled_in["power_kw"] = usual_power_kw(hub.is_depot) if given.power_kw is None else given.power_kw
        unused = ("can_wait", "spaces") if hub.is_depot else ()
        keys = [key for key in HubSettings.model_fields if key not in unused]
        lines += ["", *_comment(comments.get(f"hubs.{name}", "")), f"[hubs.{_key_text(name)}]"]
        lines += _keys(given.model_copy(update={"depot": hub.is_depot, **filled_in}), f"hubs.{name}.", comments, keys)
    for name, line in settings.lines.items():
        lines += ["", *_comment(comments.get(f"lines.{name}", "")), f"[lines.{_key_text(name)}]"]
        lines += _keys(line, f"lines.{name}.", comments, type(line).model_fields)
    return "\n".join(lines) + "\n"


def trip_settings_text(settings: TripSettings, comments: Mapping[str, str]) -> str:
    """The same for a case of trips."""
    lines = [*_comment(comments.get("", "")), *_keys(settings, "", comments, ("format", "name"))]

    def add(dotted: str, header: str, table: Table, keys: Collection[str]) -> None:
        lines.extend(["", *_comment(comments.get(dotted, "")), f"[{header}]"])
        lines.extend(_keys(table, f"{dotted}.", comments, keys))

    for name, table in settings:
        if isinstance(table, Table):
            add(name, name, table, type(table).model_fields.keys() - {"flows_estimated"})
    for name, bus in settings.types.items():
        unused = () if bus.has_battery else BATTERY_KEYS
        add(f"types.{name}", f"types.{_key_text(name)}", bus, BusType.model_fields.keys() - unused)
    for name, hub in settings.hubs.items():
        add(f"hubs.{name}", f"hubs.{_key_text(name)}", hub, TripHub.model_fields)
    return "\n".join(lines) + "\n"


def _key_text(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _keys(table: Table, prefix: str, comments: Mapping[str, str], keys: Collection[str]) -> list[str]:
    settings = {
        key: f"# {key} = {_EXAMPLES.get(key, '')}" if value in (None, ()) else f"{key} = {_value(value)}"
        for key, value in table
        if key in keys
    }
    width = min(max(map(len, settings.values())), 34)
    lines = []
    for key, setting in settings.items():
        lines += _comment(comments.get(prefix + key, ""))
        lines.append(f"{setting:<{width}}  # {type(table).model_fields[key].description}")
    return lines


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    return [f"# {line}" for paragraph in printable.split("\n") for line in textwrap.wrap(paragraph, 110)]


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # TOML's strings, numbers and truth values are JSON's, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
