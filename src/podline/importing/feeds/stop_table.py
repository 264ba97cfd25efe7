"""A route from a plain table of stops, where there is no feed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from podline.formats.case_tables import coordinates
from podline.formats.grids import ROW
from podline.formats.table import InputTable
from podline.importing.feeds.feed import RouteNeededError
from podline.importing.feeds.geometry import KM_PER_UNIT, UNIT_NAMES, USUAL_DETOUR, distance_unit, straight_km
from podline.importing.feeds.imported_route import (
    Course,
    ImportedRoute,
    Place,
    RouteNames,
    StopNames,
    loop_split,
    refuse_split,
    text_key,
)
from podline.importing.feeds.stop_distances import judge_lengths, per_segment
from podline.importing.known_columns import Inputs, missing_column
from podline.importing.log import Log, listed
from podline.model.arrays import Floats
from podline.model.errors import InputError, did_you_mean
from podline.model.limits import MAX_STOPS

_UNIT_WORDS = {"km": "km", "m": "m|metres|meters", "mi": "mi|miles", "ft": "ft|feet"}
_LONGEST_SEGMENT_KM = 30


def table_routes(
    path: Path, wanted: Sequence[Sequence[str]], split_at: str | None, unit: str | None, inputs: Inputs
) -> list[ImportedRoute]:
    whole = inputs.table(path, "stops")
    if not any(whole.filled(column) for column in ("seq", "stop", "name")):
        raise missing_column(whole, "the stops' numbers, ids or names", "seq")
    if wanted[1:] and not whole.filled("route"):
        raise missing_column(whole, "the route, which several lines need", "route")
    logs = [inputs.log.of_line(texts[0]) if wanted[1:] else inputs.log for texts in wanted]
    return [_route(whole, path, texts, split_at, unit, log) for texts, log in zip(wanted, logs, strict=True)]


def _route(
    whole: InputTable, path: Path, wanted: Sequence[str], split_at: str | None, unit: str | None, log: Log
) -> ImportedRoute:
    table, routes = _one_route(whole, wanted)
    ids = table.frame["stop"].drop_nulls()
    if not table.filled("direction") and not table.filled("seq") and len(ids) - ids.n_unique() > len(ids) / 5 + 1:
        raise missing_column(table, "the direction or the route, although many stops appear twice", "direction")
    if len(table) > MAX_STOPS:
        raise InputError(f"{table.name}: {len(table)} stops are more than the limit of {MAX_STOPS}")
    if not table.filled("seq"):
        log.note("assumed", f"{table.name} has no stop numbers, so its rows are in the order driven")
    parts = _directions(table)
    courses = [_course(part, label, unit, log) for label, part in parts.items()]
    hubs = [{at: hub for at, hub in enumerate(part.frame["hub"]) if hub} for part in parts.values()]
    first, last, split = courses[0].places[0], courses[0].places[-1], None
    is_loop = len(courses) == 1 and (first.stop_id or first.name) == (last.stop_id or last.name)
    if is_loop and split_at is not None:
        split, hubs = loop_split(f"{table.name}: the line", courses[0], split_at), [{}, {}]
    elif len(courses) == 1 and not is_loop and table.filled("direction"):
        hint = "add the stops of the way back, or have them mirrored with --column direction="
        log.note("assumed", f"the line runs one way only ('{courses[0].label}'); if not, {hint}")
    elif len(courses) == 1 and not is_loop:
        log.note("assumed", f"{table.name} has no directions, so the way back serves the same stops in reverse")
        there = courses[0]
        courses.append(
            Course(there.places[::-1], there.km[::-1], None, None if there.minutes is None else there.minutes[::-1])
        )
        hubs.append({len(there) - 1 - at: hub for at, hub in hubs[0].items()})
    if split is None:
        refuse_split("the line", split_at)
    known_ids, names = (frozenset(map(text_key, whole.frame[column].drop_nulls())) for column in ("stop", "name"))
    return ImportedRoute(
        name=f"Line {routes[0]}" if routes else f"{first.name} to {last.name}",
        source=f"stop table {path.name}",
        courses=tuple(courses),
        label=routes[0] if routes else "",
        is_loop=is_loop,
        split=split,
        names=RouteNames(short=frozenset(map(text_key, routes))),
        known_stops=StopNames(ids=known_ids, names=names),
        hubs=tuple(hubs),
    )


def _one_route(table: InputTable, wanted: Sequence[str]) -> tuple[InputTable, list[str]]:
    if not table.filled("route"):
        return table, list(wanted)
    routes = sorted(table.texts("route").unique())
    if not wanted and len(routes) > 1:
        raise RouteNeededError(table.name, [(route, "") for route in routes])
    chosen = []
    for text in wanted or routes:
        found = [text] if text in routes else [route for route in routes if text_key(route) == text_key(text)]
        if not found:
            raise InputError(f"{table.name}: has no route '{text}'. {did_you_mean(text, routes)}")
        chosen += found
    return table.where(pl.col("route").is_in(chosen)), chosen


def _directions(table: InputTable) -> dict[str | None, InputTable]:
    """The rows of each direction in order: `up` first, else the first label of the alphabet."""
    if table.filled("direction"):
        labels = table.texts("direction")
        labels = labels.replace(
            {label: min(labels.filter(labels.str.to_lowercase() == label.lower())) for label in set(labels)}
        )
        names = sorted(labels.unique(), key=lambda label: (label.lower() not in ("up", "outbound"), label.lower()))
        if len(names) > 2:
            rarest = min(names, key=lambda name: (labels == name).sum())
            table.refuse(labels == rarest, "direction", f"is one of {len(names)}, {listed(names)}; a line has two")
        parts: dict[str | None, InputTable] = {name: table.where(labels == name) for name in names}
    else:
        parts = {None: table}
    for label, part in parts.items():
        if len(part) < 2:
            raise InputError(f"{table.name}, row {part.frame[ROW][0]}: is the only stop of its direction")
        if table.filled("seq"):
            numbers = part.integers("seq")
            cause = "appears twice in one direction; if the table holds several routes, variants or directions, name "
            part.refuse(
                ~numbers.is_first_distinct(),
                "seq",
                cause + "those columns with --column route=HEADER or direction=HEADER",
            )
            parts[label] = replace(part, frame=part.frame[numbers.arg_sort()])
    return parts


def _course(table: InputTable, label: str | None, unit: str | None, log: Log) -> Course:
    numbers = table.integers("seq") if table.filled("seq") else range(1, len(table) + 1)
    columns = zip(table.frame["name"], numbers, table.frame["stop"], *coordinates(table), table.frame[ROW], strict=True)
    places = tuple(
        Place(" ".join((name or stop_id or f"Stop {number}").split()), number, stop_id, lat, lon, row=row)
        for name, number, stop_id, lat, lon, row in columns
    )
    straight = straight_km(np.array([(place.lat, place.lon) for place in places], dtype=float))
    column = next((name for name in ("distance_to_next", "distance") if table.filled(name)), None)
    if column:
        lengths = per_segment(table, column, straight, log)
        km = lengths * KM_PER_UNIT[unit or _unit(table, column, lengths, straight, log)]
        judge_lengths(table, column, km, straight, log)
    elif np.isfinite(straight).all():
        log.note("assumed", f"{table.name} has no distances: they are straight lines, which are shorter than the road")
        km = straight
    else:
        raise missing_column(table, "distances, nor coordinates for every stop", "distance")
    minutes = per_segment(table, "minutes", km, log) if table.filled("minutes") else None
    return Course(places, km, label, minutes)


def _unit(table: InputTable, column: str, lengths: Floats, straight: Floats, log: Log) -> str:
    header = table.headers[column]
    for unit, words in _UNIT_WORDS.items():
        if re.search(rf"(?<![a-z])({words})(?![a-z])", header.lower()):
            return unit
    found = distance_unit(lengths, straight * USUAL_DETOUR)
    unit = found or ("m" if np.median(lengths) > _LONGEST_SEGMENT_KM else "km")
    by = "the coordinates" if found else "its size; --distance-unit changes that"
    log.note("read" if found else "assumed", f"'{header}' is in {UNIT_NAMES[unit]}, by {by}")
    return unit
