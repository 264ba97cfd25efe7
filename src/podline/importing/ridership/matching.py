"""Matching the routes, directions and stops in a table to the line."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.feeds.imported_route import Course, ImportedRoute, text_key
from podline.importing.known_columns import Inputs, missing_column
from podline.importing.log import Log, listed
from podline.model.errors import InputError

STOP_NUMBERS = ("from-0", "from-1", "line")
_NUMBERINGS = {
    "line": "the line's own stop numbers",
    "from-0": "their number, counted from 0",
    "from-1": "their number, counted from 1",
    "rank": "the order of their numbers, which have gaps",
}
Positions = dict[str, list[int]]


@dataclass(frozen=True)
class StopMatch:
    columns: Sequence[str]
    positions: list[Positions]
    """By course: where on it each cell's stop lies. A course may pass a stop twice."""


def on_route(table: InputTable, route: ImportedRoute, log: Log) -> InputTable:
    """The rows that may belong to the route, by their route, their trip id and, round a two-way loop, direction."""
    ours = pl.repeat(True, len(table), eager=True)
    if table.filled("route"):
        ours = table.frame["route"].is_in(_route_cells(table, route, log)).fill_null(True)
    if route.timetable and table.filled("trip"):
        elsewhere = table.frame["trip"].is_in(route.timetable.other_trips.implode()).fill_null(False)
        # Beside a route column, trip ids that are mostly other routes' come from another numbering.
        known = table.frame["trip"].is_in(route.timetable.calls["trip"].implode())
        if not table.filled("route") or known.sum() >= (elsewhere & ours).sum() or (route.has_twin and known.any()):
            ours &= ~elsewhere
    if route.has_twin and not names_feed_trips(table, route):
        if not table.filled("direction") or not set(_distinct([table.frame["direction"]])) <= {"0", "1"}:
            raise InputError(
                f"{table.name}: {route.name} is a loop run both ways, so its rows need the feed's trip ids or "
                "direction_id; with --split-at, only the busier way is imported"
            )
        ours &= (table.frame["direction"] == route.courses[0].label).fill_null(False)
    log.count("dropped", (~ours).sum(), "row", f"of other routes, or of trips that carry nobody, in {table.name}")
    return table if ours.all() else table.where(ours)


def names_feed_trips(table: InputTable, route: ImportedRoute) -> bool:
    if not route.timetable or not table.filled("trip"):
        return False
    return bool(
        table.frame["trip"]
        .is_in(pl.concat([route.timetable.calls["trip"], route.timetable.other_trips]).implode())
        .any()
    )


class NoRowsError(InputError):
    """A table holds only other routes."""


def _route_cells(table: InputTable, route: ImportedRoute, log: Log) -> list[str]:
    """The cells that mean the route. Ids are compared with ids and names with names."""
    cells, header = _distinct([table.frame["route"]]), table.headers["route"]
    if not any(route.names):
        if len(cells) > 1:
            raise InputError(f"{table.name}: holds the routes {listed(cells)}; choose one with --route")
        return cells
    keys = {cell: {text_key(cell), *map(text_key, re.split(r"[,;/|]", cell))} for cell in cells}
    ours = [[cell for cell in cells if keys[cell] & field] for field in route.names]
    explained = [
        sum(bool(keys[cell] & (field | own)) for cell in cells)
        for field, own in zip(route.all_names, route.names, strict=True)
    ]
    key = header_key(header)
    stated = 0 if key.endswith("id") else 1 if re.search("name|n[or]$|num", key) else None
    fields = [at for at in range(3) if explained[at] == max(explained)]
    if stated is not None and 2 * explained[stated] >= max(explained) and (ours[stated] or stated in fields):
        fields = [stated]
    readings = list(dict.fromkeys(tuple(ours[at]) for at in fields if ours[at]))
    if readings[1:]:
        raise OptionNeededError(
            f"{table.name}: in the column {header}, {route.name} may be '{readings[0][0]}', its id, or "
            f"'{readings[1][0]}', its name; say which",
            others=[("--where", f"{header}={reading[0]}") for reading in readings],
        )
    if not readings:
        raise NoRowsError(
            f"{table.name}: has no row of {route.name}; its routes are {listed(cells)}. If one of them is meant, "
            f"choose it with --where {header}=VALUE"
        )
    if mixed := [cell for cell in readings[0] if not any(text_key(cell) in field for field in route.names)]:
        log.warn(
            f"{table.name} counts several routes together at some stops ({header} {listed(mixed, 3)}), and all their "
            f"riders are taken; --where {header}=VALUE keeps the rows of one"
        )
    return list(readings[0])


def stated_courses(table: InputTable, route: ImportedRoute, given: int | None) -> pl.Series:
    """Each row's course as the user, its trip id or its direction states it; null where none does."""
    if len(route.courses) == 1 or given is not None:
        return pl.repeat(given if len(route.courses) > 1 else 0, len(table), dtype=pl.Int64, eager=True)
    courses = pl.repeat(None, len(table), dtype=pl.Int64, eager=True)
    if route.timetable and table.filled("trip"):
        trips = {trip: course for course, each in enumerate(route.timetable.trips) for trip in each.ids}
        courses = table.frame["trip"].replace_strict(trips, default=None, return_dtype=pl.Int64)
    if table.filled("direction"):
        known = {"up": 0, "down": 1} | {text_key(each.label): at for at, each in enumerate(route.courses) if each.label}
        labels = {label: known.get(text_key(label)) for label in table.frame["direction"].drop_nulls().unique()}
        # A file that counts its directions 1 and 2 does not mean the feed's 1.
        if None not in labels.values():
            courses = courses.fill_null(
                table.frame["direction"].replace_strict(labels, default=None, return_dtype=pl.Int64)
            )
    return courses


def settled_courses(frame: pl.DataFrame, group: Sequence[str]) -> pl.Series:
    """The `course` of each row, decided for its group by how often it `fits_0` and `fits_1` where none is stated.

    Overwhelming evidence also overrules what is stated, for a file whose 0 and 1 are the feed's 1 and 0.
    """
    up, down = (pl.col(f"fits_{course}").cast(pl.Int64) for course in (0, 1))
    if group:
        up, down = up.sum().over(group), down.sum().over(group)
    stated = pl.when(down > 10 * up + 10).then(1).when(up > 10 * down + 10).then(0).otherwise("course")
    return frame.select(stated.fill_null((down > up).cast(pl.Int64)).cast(pl.Int64).alias("course")).to_series()


def match_stops(
    table: InputTable,
    named: Sequence[str],
    numbered: Sequence[str],
    courses: pl.Series,
    route: ImportedRoute,
    inputs: Inputs,
    *,
    segments: bool = False,
) -> StopMatch:
    """Match by id or name where the table has them, else by number. With `segments`, no row is a last stop."""
    has_names, has_numbers = (all(map(table.filled, columns)) for columns in (named, numbered))
    if not has_names and not has_numbers:
        lacking = next(column for column in named if not table.filled(column))
        raise missing_column(
            table, {"from": "the boarding stop", "to": "the alighting stop"}.get(lacking, "the stop"), lacking
        )
    if has_names:
        texts = _distinct(table.frame[column] for column in named)
        unknown = [text for text in texts if not route.known_stops.knows(text)]
        if named == ["stop"] and 2 * len(unknown) > len(texts) and _names_fit(table, route):
            inputs.log.note("assumed", f"the stop ids in {table.name} are not the line's, so its stop names are used")
            return match_stops(table, ["stop_name"], numbered, courses, route, inputs, segments=segments)
        says_id = header_key(table.headers[named[0]]).endswith(("id", "code")) and len(unknown) < len(texts)
        are_numbers = all(text_key(text).isdecimal() for text in texts)
        if has_numbers:
            by_name = len(unknown) < len(texts)
        else:
            by_name = not are_numbers or (not inputs.stop_numbers and (says_id or 2 * len(unknown) < len(texts)))
            # 0 to 9 against the ids 1 to 10 is a numbering, not one unknown stop.
            by_name &= not (are_numbers and not says_id and list(map(text_key, unknown)) == ["0"])
        if by_name:
            _refuse_unknown(table, named, unknown, "is not a stop of the feed or stop table", inputs)
            return StopMatch(named, _by_field(table, named[0], texts, route, inputs.log))
    return _by_number(table, numbered if has_numbers else named, courses, route, inputs, segments)


def _distinct(columns: Iterable[pl.Series]) -> list[str]:
    return sorted({text for cells in columns for text in cells.drop_nulls().unique()})


def _refuse_unknown(table: InputTable, columns: Sequence[str], unknown: list[str], cause: str, inputs: Inputs) -> None:
    for column in columns if unknown and not inputs.drop_unknown_stops else ():
        table.refuse(table.frame[column].is_in(unknown), column, cause, "--drop-unknown-stops")


def _names_fit(table: InputTable, route: ImportedRoute) -> bool:
    names = _distinct([table.frame["stop_name"]]) if table.filled("stop_name") else []
    return 2 * sum(text_key(name) in route.known_stops.names for name in names) > len(names)


def _by_field(table: InputTable, column: str, texts: list[str], route: ImportedRoute, log: Log) -> list[Positions]:
    """The column holds ids, codes or names: what its header says, unless another field fits clearly better."""
    readings = [[_lookup(course, field, texts) for course in route.courses] for field in range(3)]
    fits = [sum(any(each[text] for each in reading) for text in texts) for reading in readings]
    header, key = table.headers[column], header_key(table.headers[column])
    stated = next((field for field, word in enumerate(("id", "code", "name")) if key.endswith(word)), None)
    known = [sum(text_key(text) in keys for text in texts) for keys in route.known_stops]
    field = max(range(3), key=lambda each: (known[each], each == stated, fits[each]))
    if stated is not None and known[stated] >= 0.9 * known[field]:
        field = stated
    if stated is None and field == 0 and (known[1], fits[1]) == (known[0], fits[0]) and readings[0] != readings[1]:
        log.warn(
            f"the column {header} of {table.name} fits both stop_id and stop_code, and is read as stop_id; "
            "if it holds codes, call it stop_code"
        )
    elif field != (stated or 0):
        log.note("read", f"the column {header} of {table.name} holds the stops' {('ids', 'codes', 'names')[field]}")
    # Only a cell that is nothing in the chosen field may be something in another.
    return [
        {
            text: readings[field][course][text]
            if text_key(text) in route.known_stops[field]
            else next((found for reading in readings if (found := reading[course][text])), [])
            for text in texts
        }
        for course in range(len(route.courses))
    ]


def _lookup(course: Course, field: int, texts: list[str]) -> Positions:
    """By the field of `StopNames`. Ids are tried as written, then as retyped, then as a station's platforms."""
    exact, retyped, related = (defaultdict[str, list[int]](list) for _ in range(3))
    for position, place in enumerate(course.places):
        for text in ([place.stop_id or ""], place.codes, [place.name])[field]:
            exact[text].append(position)
            retyped[text_key(text)].append(position)
        for alias in set(map(text_key, place.aliases)) if field == 0 else ():
            related[alias].append(position)
    return {text: exact[text] or retyped[text_key(text)] or related[text_key(text)] for text in texts}


def stops_by_trip(table: InputTable, pairs: Mapping[str, str], route: ImportedRoute) -> InputTable:
    """Given columns of stops and of their numbers: a number is that of the row's trip, not of the main pattern."""
    stop, seq = next(iter(pairs.items()))
    if not route.timetable or not table.filled("trip") or table.filled(stop) or not table.filled(seq):
        return table
    calls, found = route.timetable.calls, table
    if header_key(table.headers[seq]) == "tripstopsequence":
        calls = calls.with_columns(pl.col("seq").rank("ordinal").over("trip").cast(pl.Int64))
    for stop, seq in pairs.items():
        keys = pl.DataFrame({"trip": table.frame["trip"], "seq": table.integers(seq, blank=True)})
        stops = keys.join(calls, on=["trip", "seq"], how="left", maintain_order="left")["stop"]
        if stops.null_count() > keys["seq"].null_count():
            return table
        found = found.with_column(stop, stops, "stop_id")
    return found


def pass_by_number(frame: pl.DataFrame, route: ImportedRoute) -> pl.Expr | None:
    """Of the `places` at which a course passes a row's stop, the one that its `seq` means, if one numbering fits."""
    own = {
        (at << 32) + place.number: n for at, course in enumerate(route.courses) for n, place in enumerate(course.places)
    }
    by_line = (pl.col("course") * 2**32 + pl.col("seq")).replace_strict(own, default=None, return_dtype=pl.Int64)
    for position in (by_line, pl.col("seq") - 1, pl.col("seq")):
        fits = pl.col("places").list.contains(position).fill_null(False)
        if frame.select(fits.mean().fill_null(0)).item() >= 0.9:
            return pl.when(fits).then(position)
    return None


def _by_number(
    table: InputTable, columns: Sequence[str], courses: pl.Series, route: ImportedRoute, inputs: Inputs, segments: bool
) -> StopMatch:
    if courses.has_nulls():
        labels = " or ".join(f"'{course.label}'" for course in route.courses if course.label) or "'up' or 'down'"
        how = f"stops given by number need a direction of {labels}, or up= or down= before the file's name"
        if table.filled("direction"):
            known = {"up", "down", *(text_key(course.label or "up") for course in route.courses)}
            foreign = [label for label in _distinct([table.frame["direction"]]) if text_key(label) not in known]
            table.refuse(table.frame["direction"].is_in(foreign).fill_null(True), "direction", f"is unknown: {how}")
        raise InputError(f"{table.name}: its stops are no ids or names of the line, and {how}")
    parts = [table.where(courses == course) for course in range(len(route.courses))]
    numbers = [
        {
            text: number
            for column in columns
            for once in [part.where(pl.col(column).is_first_distinct() & pl.col(column).is_not_null())]
            for text, number in zip(once.frame[column], once.integers(column), strict=True)
        }
        for part in parts
    ]
    readings = {
        name: [_positions(name, found, course, segments) for found, course in zip(numbers, route.courses, strict=True)]
        for name in ([inputs.stop_numbers] if inputs.stop_numbers else _NUMBERINGS)
    }
    misses = {name: sum(not at for each in reading for at in each.values()) for name, reading in readings.items()}
    if (
        any(misses[name] == 0 for name in misses if name != "rank")
        or misses.get("rank")
        or _has_stray(parts, columns, readings)
    ):
        misses.pop("rank", None)
    best, *equals = (name for name in misses if misses[name] == min(misses.values()))
    if misses[best]:
        for course, part in enumerate(parts):
            unknown = [text for text, at in readings[best][course].items() if not at]
            size = f"{len(route.courses[course])} stops of {route.course_name(course)}"
            cause = (
                f"is not {'the start of a segment among' if segments else 'one of'} the {size}, by {_NUMBERINGS[best]}"
            )
            _refuse_unknown(part, columns, unknown, cause, inputs)
    if any(readings[name] != readings[best] for name in equals):
        raise OptionNeededError(
            f"{table.name}: its stop numbers fit the line in more than one way; say which with --stop-numbers "
            + " or ".join([best, *equals]),
            others=[("--stop-numbers", name) for name in (best, *equals) if name in STOP_NUMBERS],
            complete="rank" not in (best, *equals),
        )
    inputs.log.note("read", f"the stops in {table.name} are matched by {_NUMBERINGS[best]}")
    return StopMatch(columns, readings[best])


def _positions(numbering: str, numbers: dict[str, int], course: Course, segments: bool) -> Positions:
    size, used = len(course) - segments, sorted(set(numbers.values()))
    order = {
        "line": [place.number for place in course.places[:size]],
        "from-0": list(range(size)),
        "from-1": list(range(1, size + 1)),
        "rank": used if len(used) == size else [],
    }[numbering]
    return {text: [order.index(number)] if number in order else [] for text, number in numbers.items()}


def _has_stray(parts: Sequence[InputTable], columns: Sequence[str], readings: dict[str, list[Positions]]) -> bool:
    """Whether a number that occurs once, among others that repeat, is all that makes the numbering look gapped."""
    for course, part in enumerate(parts):
        counts = dict(pl.concat([part.frame[column] for column in columns]).drop_nulls().value_counts().rows())
        for name in readings.keys() - {"rank"}:
            odd = [text for text, at in readings[name][course].items() if not at]
            if len(odd) == 1 and counts[odd[0]] == 1 and min(n for text, n in counts.items() if text != odd[0]) > 1:
                return True
    return False
