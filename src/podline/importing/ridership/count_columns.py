"""Which columns count riders: candidates where no header says so, and doubts about those that were read."""

import re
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
    r"(board|alight|passenger|rider|patron|journey)\w*|pax|psgr|ons?|offs?|entries|exits|taps|count|qty|quantity|anzahl"
)
_OTHER_FIGURES = (
    r"ids?|\w+id|seq\w*|index|row|unnamed|lat|latitude|lon|lng|longitude|[xy]|coord|time\w*|date|year|month|day|hour|"
    r"min(ute)?s?|sec(ond)?s?|duration|dwell|delay|speed|code|zone|route|line|fare|price|amount|cost|revenue|age|"
    r"dist\w*|length|odometer|km|miles?|type|class|stop|station|door|block|run|vehicle|bus|operator|driver|transfer|"
    r"serial|device|card|gender|sex|flag|status|nr|no|order|direction"
)
_NEVER_RIDERS = (
    r"ids?|code|seq\w*|type|class|category|age|status|zone|time\w*|date|lat|latitude|lon|longitude|km|miles?|minutes|"
    r"hours|percent|pct|share|rank|std\w*|amount|price|revenue|bikes?|ramp|wheelchair|capacity"
)
_ON, _OFF = r"board\w*|ons?|ins?|up|entr\w+", r"alight\w*|offs?|outs?|down|exits?"
_LOAD = r"load\w*|ld|onboard|occupancy"
_UNEVEN_SHARE = 0.25
_TINY_SHARE = 0.2
_MOST_READINGS = 8
_MOST_ROWS = 200_000
"""Enough to see how columns relate."""


def _says(header: str, words: str) -> bool:
    return any(re.fullmatch(words, word) for word in header_words(header))


def names_riders(header: str) -> bool:
    return _says(header, _RIDERS) and not _says(header, _NEVER_RIDERS)


def names_only_riders(header: str) -> bool:
    """Unlike `transfer count`."""
    return names_riders(header) and not _says(header, _OTHER_FIGURES)


def count_candidates(table: InputTable, *, worded: bool = False) -> dict[str, Floats]:
    """By header, the unread columns whose numbers may be riders; with `worded`, if the header speaks of riders."""
    headers = [
        header
        for header in holding(table, lambda cell: re.fullmatch(r"\d[\d.,' ]*|\.\d+", cell))
        if names_riders(header) or not (worded or _says(header, f"{_OTHER_FIGURES}|{_NEVER_RIDERS}"))
    ]
    if not headers:
        return {}
    cells = table.where(pl.col(ROW).is_first_distinct()).unread(headers, amounts=True)
    columns = {each.name: rough_numbers(each).fill_null(0).to_numpy() for each in cells}
    return {header: values for header, values in columns.items() if _may_count(values, names_riders(header))}


def _may_count(values: Floats, worded: bool) -> bool:
    if not values.any() or values.min() < 0 or _are_years(values):
        return False
    numbers_rows = len(values) > 2 and bool((np.diff(values) == 1).all())
    return worded or not (numbers_rows or np.isin(values, (0, 1)).all())


def _are_years(values: Floats) -> bool:
    distinct = np.unique(values)
    return bool(((distinct >= 1990) & (distinct < 2050) & (distinct % 1 == 0)).all()) and 2 * len(distinct) < len(
        values
    )


def _is_steady(table: InputTable, values: Floats) -> bool:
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
    varying = {header: values[:_MOST_ROWS] for header, values in found.items() if not _is_steady(table, values)}
    columns = _without_parts(varying) or found
    pairs = sorted(
        (pair for pair in permutations(columns, 2) if _may_pair(*pair, columns)),
        key=lambda pair: abs(np.log(columns[pair[0]].sum() / columns[pair[1]].sum())),
    )
    loads = {pair: load for pair in pairs if (load := _load_of(*pair, columns))}
    worded = [pair for pair in pairs if _says(pair[0], _ON) and _says(pair[1], _OFF)]
    pairs = list(loads) or worded or pairs
    explained = {*loads.values(), *(header for pair in pairs for header in pair)}
    explained |= {header for header in columns if _says(header, _LOAD)}
    alone = [
        header for header in columns if header not in explained and (names_riders(header) or not (loads or worded))
    ]
    answers = [
        *(("--column", f"boardings={on}", "--column", f"alightings={off}") for on, off in pairs),
        *(("--column", f"{'alightings' if _says(header, _OFF) else 'boardings'}={header}") for header in alone),
    ] or [("--column", f"load={header}") for header in columns]
    return OptionNeededError(
        f"{table.name}: has no column that is known to hold counts or journeys; it has numbers under {totals}",
        others=answers[:_MOST_READINGS],
        complete=len(answers) <= _MOST_READINGS,
        by_trial=not alone,
    )


def _without_parts(columns: dict[str, Floats]) -> dict[str, Floats]:
    """Without those that add up to another, as the doors of a bus do."""
    parts = set()
    for whole, values in columns.items():
        smaller = [header for header, own in columns.items() if header != whole and (own <= values).mean() > 0.99]
        if smaller[1:] and np.isclose(sum(columns[header] for header in smaller), values).mean() > 0.99:
            # Boardings and alightings also add up to a stop's activity, and they are what is wanted.
            if not (len(smaller) == 2 and _balance(*(columns[header] for header in smaller)) and not _moves(whole)):
                parts.update(smaller)
            else:
                parts.add(whole)
    return {header: values for header, values in columns.items() if header not in parts and values.any()}


def _moves(header: str) -> bool:
    return _says(header, _ON) != _says(header, _OFF)


def _balance(on: Floats, off: Floats) -> bool:
    return bool(abs(on.sum() - off.sum()) <= _UNEVEN_SHARE * max(on.sum(), off.sum()))


def _may_pair(on: str, off: str, columns: dict[str, Floats]) -> bool:
    against = (_moves(on) and _says(on, _OFF)) or (_moves(off) and _says(off, _ON))
    return not against and _balance(columns[on], columns[off]) and not np.array_equal(columns[on], columns[off])


def _load_of(on: str, off: str, columns: dict[str, Floats]) -> str | None:
    """The column that rises and falls from row to row as these boardings and alightings make it."""
    change = (columns[on] - columns[off])[1:]
    for header, values in columns.items():
        if (
            header not in (on, off)
            and change.any()
            and (abs(np.diff(values) - change) < 0.11)[change != 0].mean() > 0.7
        ):
            return header
    return None


def judge_counts(table: InputTable, is_mean: bool, inputs: Inputs) -> None:
    """The column of riders at stops, against its own values and the other columns of numbers."""
    column = next(filter(table.filled, ("boardings", "alightings")), None)
    if column is None:
        return
    header, log = table.headers[column], inputs.log
    values = rough_numbers(table.frame[column]).fill_null(0).to_numpy()
    remedy = f"--column {column}=HEADER names another column"
    if _are_years(values):
        log.doubt(f"{header} in {table.name} is read as riders, but holds years; {remedy}")
    elif table.frame[ROW].is_unique().all() and _is_steady(table, values):
        log.doubt(f"{header} in {table.name} is the same from stop to stop, as a flag or a trip's total is; {remedy}")
    stops = max(table.frame[name].n_unique() for name in ("stop", "seq"))
    if rough_numbers(table.frame["load"]).sum() > max(stops, 3) * values.sum() > 0:
        log.doubt(f"{table.name}: more are on board by {table.headers['load']} than {header} can explain; {remedy}")
    for other, numbers in count_candidates(table, worded=not inputs.named(table, column)).items():
        is_their_total = is_mean and _says(other, "total|tot|sum|annual|yearly|monthly|weekly")
        if _says(other, _LOAD) or "onboard" in header_key(other):
            continue
        if values.sum() < _TINY_SHARE * numbers.sum() and not is_their_total and not _is_steady(table, numbers):
            log.doubt(
                f"{table.name}: {header} is read as riders and adds up to {values.sum():,.0f}, but {other} adds up to "
                f"{numbers.sum():,.0f}. If those are the riders, say --column {column}={other}"
            )
            return
