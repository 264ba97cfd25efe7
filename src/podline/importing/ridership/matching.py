"""Matching the routes, directions and stops in a table to the line."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from podline.formats.headers import header_key
from podline.formats.table import Table
from podline.importing.columns import Inputs, missing_column
from podline.importing.feeds.route import Course, Route, text_key
from podline.importing.log import listed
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


def on_route(table: Table, route: Route) -> pl.Series:
    """Whether each row may belong to the route, by its route or trip id."""
    ours = pl.repeat(True, len(table), eager=True)
    if table.filled("route"):
        names = sorted(table.frame["route"].drop_nulls().unique())
        matching = [name for name in names if text_key(name) in route.keys]
        if not route.keys and len(names) > 1:
            raise InputError(f"{table.name}: holds the routes {listed(names)}; choose one with --route")
        if route.keys and not matching:
            raise InputError(
                f"{table.name}: has no row of {route.name}; its routes are {listed(names)}. "
                "--column route= ignores that column"
            )
        ours = table.frame["route"].is_in(matching or names).fill_null(True)
    elif route.timetable and table.filled("trip"):
        ours = ~table.frame["trip"].is_in(route.timetable.other_trips.implode()).fill_null(False)
    return ours


def stated_courses(table: Table, route: Route, given: int | None) -> pl.Series:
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
    table: Table,
    named: Sequence[str],
    numbered: Sequence[str],
    courses: pl.Series,
    route: Route,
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
        unknown = [text for text in texts if text_key(text) not in route.known_stops]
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
            return StopMatch(named, [_by_name(course, texts) for course in route.courses])
    return _by_number(table, numbered if has_numbers else named, courses, route, inputs, segments)


def _distinct(columns: Iterable[pl.Series]) -> list[str]:
    return sorted({text for cells in columns for text in cells.drop_nulls().unique()})


def _refuse_unknown(table: Table, columns: Sequence[str], unknown: list[str], cause: str, inputs: Inputs) -> None:
    if unknown and not inputs.drop_unknown_stops:
        for column in columns:
            table.refuse(
                table.frame[column].is_in(unknown), column, f"{cause}; --drop-unknown-stops leaves such rows out"
            )


def _by_name(course: Course, texts: list[str]) -> Positions:
    exact, ids, aliases, names = (defaultdict[str, list[int]](list) for _ in range(4))
    for position, place in enumerate(course.places):
        exact[place.stop_id or ""].append(position)
        ids[text_key(place.stop_id or "")].append(position)
        names[text_key(place.name)].append(position)
        for alias in set(map(text_key, place.aliases)):
            aliases[alias].append(position)
    return {
        text: exact[text] or ids[text_key(text)] or aliases[text_key(text)] or names[text_key(text)] for text in texts
    }


def _by_number(
    table: Table, columns: Sequence[str], courses: pl.Series, route: Route, inputs: Inputs, segments: bool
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
        raise InputError(
            f"{table.name}: its stop numbers fit the line in more than one way; say which with --stop-numbers "
            + " or ".join([best, *equals])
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


def _has_stray(parts: Sequence[Table], columns: Sequence[str], readings: dict[str, list[Positions]]) -> bool:
    """Whether a number that occurs once, among others that repeat, is all that makes the numbering look gapped."""
    for course, part in enumerate(parts):
        counts = dict(pl.concat([part.frame[column] for column in columns]).drop_nulls().value_counts().rows())
        for name in readings.keys() - {"rank"}:
            odd = [text for text, at in readings[name][course].items() if not at]
            if len(odd) == 1 and counts[odd[0]] == 1 and min(n for text, n in counts.items() if text != odd[0]) > 1:
                return True
    return False
