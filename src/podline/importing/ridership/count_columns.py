"""Which columns count riders: the candidates, where no known header says so."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.known_columns import Inputs
from podline.importing.log import listed
from podline.importing.ridership.unread import header_words, holding, rough_numbers
from podline.model.arrays import Floats

_RIDERS = (
    r"\w?(board|alight|passenger|rider|patron|journey)\w*|pax|psgr|ons?|offs?|entries|exits|taps|count|qty|quantity|"
    r"anzahl"
)
_OTHER_FIGURES = (
    r"ids?|\w+id|seq\w*|index|row|unnamed|lat|latitude|lon|lng|longitude|[xy]|coord|time\w*|date|year|month|day|hour|"
    r"min(ute)?s?|sec(ond)?s?|duration|dwell|delay|speed|code|zone|route|line|fare|price|amount|cost|revenue|age|"
    r"dist\w*|length|odometer|km|miles?|type|class|stop|station|door|block|run|vehicle|bus|operator|driver|transfers?|"
    r"serial|device|card|gender|sex|flag|status|nr|no|order|direction"
)
"""A header with one of these words counts riders only if it also says so."""
_NEVER_RIDERS = (
    r"ids?|code|seq\w*|type|class|category|age|status|zone|time\w*|date|lat|latitude|lon|longitude|km|miles?|minutes|"
    r"hours|percent|pct|share|rank|std\w*|amount|price|revenue|bikes?|ramp|wheelchair|capacity"
)
ON_WORDS, OFF_WORDS = r"\w?board\w*|ons?|ins?|up|entr\w+", r"\w?alight\w*|offs?|outs?|down|exits?"
_LOAD = r"load\w*|ld|onboard|occupancy"
_UNEVEN_SHARE = 0.25
_ROUNDING = 0.11
_MOST_READINGS = 8
_MOST_ROWS = 200_000
"""Enough to see how columns relate."""


def says(header: str, words: str) -> bool:
    return any(re.fullmatch(words, word) for word in header_words(header))


def names_riders(header: str) -> bool:
    return says(header, _RIDERS) and not says(header, _NEVER_RIDERS)


def names_only_riders(header: str) -> bool:
    """Unlike `transfer count`."""
    return names_riders(header) and not says(header, _OTHER_FIGURES)


def count_candidates(table: InputTable, *, worded: bool = False) -> dict[str, Floats]:
    """By header, the unread columns whose numbers may be riders; with `worded`, if the header speaks of riders."""
    headers = [
        header
        for header in holding(table, lambda cell: re.fullmatch(r"\d[\d.,' ]*|\.\d+", cell))
        if names_riders(header) or not (worded or says(header, f"{_OTHER_FIGURES}|{_NEVER_RIDERS}"))
    ]
    if not headers:
        return {}
    cells = table.where(pl.col(ROW).is_first_distinct()).unread(headers, amounts=True)
    columns = {each.name: rough_numbers(each).fill_null(0).to_numpy() for each in cells}
    return {header: values for header, values in columns.items() if _may_count(values, names_riders(header))}


def _may_count(values: Floats, worded: bool) -> bool:
    if not values.any() or values.min() < 0 or are_years(values):
        return False
    numbers_rows = len(values) > 2 and bool((np.diff(values) == 1).all())
    return worded or not (numbers_rows or np.isin(values, (0, 1)).all())


def are_years(values: Floats) -> bool:
    distinct = np.unique(values)
    return bool(((distinct >= 1990) & (distinct < 2050) & (distinct % 1 == 0)).all()) and 2 * len(distinct) < len(
        values
    )


def is_steady(table: InputTable, values: Floats) -> bool:
    """Whether a figure stays the same from stop to stop, as a trip's total does and its boardings cannot."""
    rows = table.frame.filter(pl.col(ROW).is_first_distinct()).with_columns(value=values)
    if table.filled("trip") or table.filled("trip_start"):
        trips = rows.group_by("date", "trip", "trip_start", "vehicle", "direction").agg(
            stops=pl.len(), most=pl.max("value"), same=pl.min("value") == pl.max("value")
        )
        same = trips.filter(pl.col("stops") > 2, pl.col("most") > 0)["same"].to_numpy()
        return bool(len(same) and same.mean() > 0.9)
    return len(values) > 4 and (values == 0).mean() < 0.02 and (np.diff(values) == 0).mean() > 0.7


def which_counts(table: InputTable) -> OptionNeededError | None:
    """The question for a table without a known column of counts, if any column may hold them."""
    found = count_candidates(table)
    if not found:
        return None
    totals = listed((f"{header} ({values.sum():,.0f} in all)" for header, values in found.items()), 20)
    varying = {header: values[:_MOST_ROWS] for header, values in found.items() if not is_steady(table, values)}
    columns = _without_parts(varying) or found
    pairs, is_evident = _pairs(columns)
    explained = {part for pair in pairs for header in pair for part in (header, *header.split("+"))}
    explained |= {load for pair in pairs if set(pair) <= columns.keys() and (load := _load_of(*pair, columns))}
    explained |= {header for header in columns if is_load(header)}
    alone = [header for header in columns if header not in explained and (names_riders(header) or not is_evident)]
    answers = [
        *(("--column", f"boardings={on}", "--column", f"alightings={off}") for on, off in pairs),
        *(("--column", f"{'alightings' if says(header, OFF_WORDS) else 'boardings'}={header}") for header in alone),
    ] or [("--column", f"load={header}") for header in columns]
    return OptionNeededError(
        f"{table.name}: has no column that is known to hold counts or journeys; it has numbers under {totals}",
        others=answers[:_MOST_READINGS],
        # A lone column of numbers may be anything, and the riders may be missing.
        complete=len(answers) <= _MOST_READINGS and (bool(pairs) or any(map(names_only_riders, columns))),
        by_trial=not alone,
    )


def _pairs(columns: dict[str, Floats]) -> tuple[list[tuple[str, str]], bool]:
    """The likely boardings and alightings, and whether more than their sums speaks for them."""
    balanced = sorted(
        (pair for pair in permutations(columns, 2) if _may_pair(*pair, columns)),
        key=lambda pair: abs(np.log(columns[pair[0]].sum() / columns[pair[1]].sum())),
    )
    if with_load := [pair for pair in balanced if _load_of(*pair, columns)]:
        return with_load, True
    twins = [
        (on, off)
        for on, off in permutations(columns, 2)
        if says(on, ON_WORDS) and says(off, OFF_WORDS) and _stem(on) == _stem(off)
    ]
    if twins[1:] and _balance(*(np.sum([columns[pair[end]] for pair in twins], axis=0) for end in (0, 1))):
        # People leave by another door than they came in, so doors balance only together.
        together = "+".join(on for on, _ in twins), "+".join(off for _, off in twins)
        return [together, *(twins if set(twins) <= set(balanced) else [])], True
    worded = [pair for pair in balanced if says(pair[0], ON_WORDS) and says(pair[1], OFF_WORDS)]
    return twins or worded or balanced, bool(twins or worded)


def _stem(header: str) -> list[str]:
    return [word for word in header_words(header) if not re.fullmatch(f"{ON_WORDS}|{OFF_WORDS}", word)]


def is_load(header: str) -> bool:
    return says(header, _LOAD) or "onboard" in header_key(header)


def with_summed_columns(table: InputTable, inputs: Inputs) -> InputTable:
    """For `--column boardings=Front+Rear`."""
    for column in ("boardings", "alightings", "passengers"):
        for text in () if inputs.named(table, column) else inputs.mapped.get(column, ()):
            known = {header_key(header): header for header in (*table.other_headers, *table.headers.values())}
            headers = [known.get(header_key(part), "") for part in text.split("+")]
            if headers[1:] and all(headers):
                cells = table.unread(headers, amounts=True)
                parts = [table.with_column(column, each, each.name).numbers(column, blank=True) for each in cells]
                total = pl.DataFrame(part.alias(str(at)) for at, part in enumerate(parts)).select(
                    pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all()).round(2))
                )
                table = table.with_column(column, total.to_series().cast(pl.String), text)
                table = replace(table, other_headers=tuple(each for each in table.other_headers if each not in headers))
    return table


def _without_parts(columns: dict[str, Floats]) -> dict[str, Floats]:
    """Without those that add up to another, as the doors of a bus do."""
    parts = set()
    for whole, values in columns.items():
        smaller = [header for header, own in columns.items() if header != whole and (own <= values).mean() > 0.99]
        if smaller[1:] and np.isclose(sum(columns[header] for header in smaller), values).mean() > 0.99:
            # Boardings and alightings also add up, to a stop's activity, and then they are what is wanted.
            is_activity = len(smaller) == 2 and _balance(*(columns[header] for header in smaller)) and not _moves(whole)
            parts.update([whole] if is_activity else smaller)
    return {header: values for header, values in columns.items() if header not in parts and values.any()}


def _moves(header: str) -> bool:
    return says(header, ON_WORDS) != says(header, OFF_WORDS)


def _balance(on: Floats, off: Floats) -> bool:
    return bool(abs(on.sum() - off.sum()) <= _UNEVEN_SHARE * max(on.sum(), off.sum()))


def _may_pair(on: str, off: str, columns: dict[str, Floats]) -> bool:
    against = (_moves(on) and says(on, OFF_WORDS)) or (_moves(off) and says(off, ON_WORDS))
    return not against and _balance(columns[on], columns[off]) and not np.array_equal(columns[on], columns[off])


def _load_of(on: str, off: str, columns: dict[str, Floats]) -> str | None:
    """The column that rises and falls from row to row as these boardings and alightings make it."""
    change = columns[on] - columns[off]
    return next((name for name, values in columns.items() if name not in (on, off) and follows(values, change)), None)


def follows(load: Floats, change: Floats) -> bool:
    moved = change[1:] != 0
    return bool(moved.any() and (abs(np.diff(load) - change[1:]) < _ROUNDING)[moved].mean() > 0.7)
