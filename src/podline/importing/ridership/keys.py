"""Rows that share a key: repeats, parts of one count, or a question for the user."""

import re
from collections.abc import Sequence

import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.known_columns import Inputs
from podline.importing.log import counted, listed
from podline.importing.ridership.tidying import TOTAL, movement_words
from podline.importing.ridership.times import PART, is_period

FILE = "file"
"""The column that holds the position of a row's table among those given."""
REPEAT_CHOICES = ("add", "mean")
_PARTS = (
    "door|fare|ticket|card|payment|product|categor|(passenger|rider|user)(type|class|group)|concession|variant|"
    "pattern|branch|express|vehicle|^bus|^car|sensor|^route|^rte|^line|tür|porte"
)
_MEASURES = "dwell|load|lat|lon|odometer|dist|speed|delay|time|sec|obs|sample|avg|average|count|total"
_PERIODS = "period|band|hour|slot|daypart|time(name|of|group)"
_UNUSED_LABELS = ("route", "vehicle", "season", "day_type", "card")
_MOST_LABELS = 60
_MOST_CHOICES = 4


def settled(
    frame: pl.DataFrame,
    key: Sequence[str],
    amounts: Sequence[str],
    tables: Sequence[InputTable],
    inputs: Inputs,
    *,
    what: str,
    one_event: bool = False,
    same: Sequence[str] = (),
) -> pl.DataFrame:
    """Rows whose `amounts` may be added up by key. The first amount is that of the passengers' account.

    With `one_event`, a key is something that happened once, such as a dated trip's call at a stop. A repeat also has
    the `same` values in those columns.
    """
    key = [*key, PART]
    shares_key = frame.select(pl.struct(key).is_duplicated()).to_series()
    if not shares_key.any():
        return frame
    log, people = inputs.log, amounts[0]
    alone, rows = frame.filter(~shares_key), frame.filter(shares_key).sort(FILE, ROW)
    rows, labels = _with_labels(rows, key, tables, frame.height)
    parts = [label for label in labels if _is_part(rows[label])]
    for label in parts:
        total = rows[label].str.contains(TOTAL).fill_null(False)
        log.drop(float(rows.filter(total)[people].sum()), f"in rows whose {label[1:]} is a total", chosen=True)
        rows = rows.filter(~total)
    if not inputs.repeated_rows and not inputs.days_covered:
        rows = _without_repeats(rows, [*key, *labels, *same], amounts, tables, inputs)
    left = rows.filter(pl.struct(*key, *parts).is_duplicated())
    if parts:
        log.note("read", f"rows of one {what} that differ in {listed(label[1:] for label in parts)} are added up")
    if left.height and inputs.repeated_rows == "mean":
        before = float(rows[people].sum())
        rows = rows.with_columns(pl.col(name) / pl.col(name).count().over(*key, *parts) for name in amounts)
        log.drop(before - float(rows[people].sum()), f"by taking the mean of the rows of one {what}", chosen=True)
    elif left.height:
        keys = left.select(key).n_unique()
        common = 2 * keys >= frame.select(key).n_unique()
        if not inputs.repeated_rows:
            others = [label for label in labels if label not in parts]
            _ask(left, key, others, tables, inputs, what=what, must=not one_event, common=common)
        log.count("repaired", left.height - keys, "row", f"added to another of the same {what}")
    return pl.concat([alone, rows.select(frame.columns)])


def _with_labels(
    rows: pl.DataFrame, key: Sequence[str], tables: Sequence[InputTable], size: int
) -> tuple[pl.DataFrame, list[str]]:
    """With the columns, not used so far, that tell many of the rows apart. Their names are `:` and the header."""
    unread = []
    for at, table in enumerate(tables):
        cells = table.frame.select(
            ROW, **{":" + table.headers[name]: pl.col(name) for name in _UNUSED_LABELS if name in table}
        )
        if headers := [header for header in dict.fromkeys(table.other_headers) if not _is_measure(table, header)]:
            cells = cells.with_columns(each.alias(":" + each.name) for each in table.unread(headers))
        unread.append(cells.unique(ROW).with_columns(pl.lit(at, rows[FILE].dtype).alias(FILE)))
    rows = rows.join(pl.concat(unread, how="diagonal"), on=[FILE, ROW], how="left", maintain_order="left")
    keys = rows.select(key).n_unique()
    labels = [
        name
        for name in rows.columns
        if name.startswith(":")
        and rows[name].n_unique() <= max(3, min(_MOST_LABELS, size / 4))
        and rows.select(*key, name).n_unique() - keys >= keys / 4
    ]
    return rows, labels


def _are_periods(label: str, values: Sequence[str]) -> bool:
    if any(re.fullmatch(r"\d*[.,]\d+", value) for value in values):
        return False
    return bool(re.search(_PERIODS, header_key(label))) or all(
        is_period(value) and not value.isdigit() for value in values
    )


def _is_measure(table: InputTable, header: str) -> bool:
    key = header_key(header)
    is_figure = all(re.fullmatch(r"[\d\s.,:+T/-]+", cell) for cell in table.sample(header))
    return is_figure and bool(re.search(_MEASURES, key)) and not re.search(f"{_PARTS}|{_PERIODS}", key)


def _is_part(cells: pl.Series) -> bool:
    """Doors, fares and branches divide riders between them."""
    key = header_key(cells.name)
    return bool(re.search(_PARTS, key)) or movement_words(cells.drop_nulls().unique().to_list())


def _without_repeats(
    rows: pl.DataFrame, key: Sequence[str], amounts: Sequence[str], tables: Sequence[InputTable], inputs: Inputs
) -> pl.DataFrame:
    """Equal rows are repeats, unless so many others differ in their counts that these are equal by chance."""
    first, first_of_key = (
        rows.select(pl.struct(*key, *more).is_first_distinct()).to_series() for more in (amounts, ())
    )
    busy = rows.select(pl.sum_horizontal(amounts) > 0).to_series()
    if first.all() or 4 * (first & ~first_of_key).sum() > (~first & busy).sum():
        return rows
    repeats = rows.filter(~first)
    where = f"{tables[repeats[FILE][0]].name}, first in row {repeats[ROW][0]}"
    inputs.log.count(
        "dropped", repeats.height, "row", f"that repeat an earlier one ({where}); --repeated-rows add keeps them"
    )
    inputs.log.drop(float(repeats[amounts[0]].sum()), "in those rows", chosen=True)
    return rows.filter(first)


def _ask(
    rows: pl.DataFrame,
    key: Sequence[str],
    labels: Sequence[str],
    tables: Sequence[InputTable],
    inputs: Inputs,
    *,
    what: str,
    must: bool,
    common: bool,
) -> None:
    """Ask what the rows are, unless they are few and nothing but parts of one count can explain them."""
    first, second = rows.filter(pl.struct(key).hash() == pl.struct(key).hash().first()).head(2).rows(named=True)
    elsewhere = "" if first[FILE] == second[FILE] else f" of {tables[first[FILE]].name}"
    clash = (
        f"{tables[second[FILE]].name}, row {second[ROW]}: is of the same {what} as row {first[ROW]}{elsewhere} "
        f"({counted(rows.height, 'such row')})"
    )
    either = "--repeated-rows mean if they are days or samples, and --repeated-rows add if they are parts of one count"
    # Rows without a direction, at stops that both have, stand once for each.
    both_ways = rows.select(FILE, ROW, "course").n_unique() > rows.select(FILE, ROW).n_unique()
    repeats = [("--repeated-rows", choice) for choice in REPEAT_CHOICES]
    if labels and (must or common):
        label = max(labels, key=lambda name: (rows.select(*key, name).n_unique(), -rows[name].n_unique()))
        values = rows[label].drop_nulls().unique(maintain_order=True).to_list()
        if what != "stop visit" and _are_periods(label, values):
            question = f"{clash}, and {label[1:]} seems to hold their periods: {listed(values)}"
            raise OptionNeededError(question, "--column", f"period={label[1:]}")
        directions = [("--column", f"direction={label[1:]}")] if both_ways and len(values) == 2 else []
        raise OptionNeededError(
            f"{clash}, and {label[1:]} tells them apart: {listed(values)}. Choose one; or say {either}",
            others=[*directions, *(("--where", f"{label[1:]}={value}") for value in values[:_MOST_CHOICES]), *repeats],
            complete=len(values) <= _MOST_CHOICES,
        )
    if inputs.days_covered:
        return
    if common and (must or elsewhere):
        raise OptionNeededError(f"{clash}, and no column tells them apart. Say {either}", others=repeats)
    if must or common:
        inputs.log.warn(f"{clash}; they are added up, which --repeated-rows mean changes")
