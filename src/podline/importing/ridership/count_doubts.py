"""The columns that were read as riders, held against their own values and the columns that were not."""

import re

import numpy as np
import polars as pl

from podline.formats.grids import ROW
from podline.formats.table import InputTable
from podline.importing.known_columns import Inputs
from podline.importing.ridership.count_columns import (
    OFF_WORDS,
    ON_WORDS,
    are_years,
    count_candidates,
    follows,
    is_load,
    is_steady,
    names_riders,
    says,
)
from podline.importing.ridership.unread import rough_numbers
from podline.system import shell_command

_TINY_SHARE = 0.2


def judge_estimates(table: InputTable, inputs: Inputs) -> None:
    """Boardings or alightings are not estimated in silence while a column that may hold them goes unread."""
    lacking = [name for name in ("boardings", "alightings") if name not in table and not inputs.ignores(name)]
    if not lacking or (len(lacking) == 1 and table.filled("load")):
        return
    counted = float(rough_numbers(table.frame["alightings" if lacking == ["boardings"] else "boardings"]).sum())
    for header, values in count_candidates(table).items():
        as_many = abs(values.sum() - counted) <= counted / 2 and not says(header, "total|sum|ytd")
        if not is_load(header) and (says(header, ON_WORDS if lacking[0] == "boardings" else OFF_WORDS) or as_many):
            inputs.log.warn(
                f"the {lacking[0]} of {table.name} are estimated while the numbers under {header} go unread; "
                f"if they are the {lacking[0]}, say --column {lacking[0]}={header}"
            )
            return


def judge_counts(table: InputTable, is_mean: bool, inputs: Inputs) -> None:
    """The column of riders at stops, against its own values and the other columns of numbers."""
    column = next(filter(table.filled, ("boardings", "alightings")), None)
    if column is None:
        return
    header, log = table.headers[column], inputs.log
    values = rough_numbers(table.frame[column]).fill_null(0).to_numpy()
    remedy = f"--column {column}=HEADER names another column"
    if are_years(values):
        log.doubt(f"{header} in {table.name} is read as riders, but holds years; {remedy}")
    elif table.frame[ROW].is_unique().all() and is_steady(table, values):
        log.doubt(f"{header} in {table.name} is the same from stop to stop, as a flag or a trip's total is; {remedy}")
    if re.search(r"(?i)thousand|million|\b000s?\b", header):
        log.doubt(f"{header} in {table.name} is read as single riders; write the counts out in full")
    stops = max(table.frame[name].n_unique() for name in ("stop", "seq"))
    if rough_numbers(table.frame["load"]).sum() > max(stops, 3) * values.sum() > 0:
        log.doubt(f"{table.name}: more are on board by {table.headers['load']} than {header} can explain; {remedy}")
    _judge_against_others(table, column, is_mean, inputs)


def _judge_against_others(table: InputTable, column: str, is_mean: bool, inputs: Inputs) -> None:
    others = count_candidates(table, worded=not inputs.named(table, column))
    if not others:
        return
    header, log = table.headers[column], inputs.log
    # The rows of the file, of which each may have become several.
    counts = [rough_numbers(table.frame[name]).fill_null(0) for name in (column, "alightings")]
    rows = (
        pl.DataFrame({ROW: table.frame[ROW], "own": counts[0], "off": counts[1]})
        .group_by(ROW, maintain_order=True)
        .sum()
    )
    own, off = rows["own"].to_numpy(), rows["off"].to_numpy()
    for other, numbers in others.items():
        if is_load(other) or follows(numbers, own - off) or is_steady(table, numbers):
            continue
        is_door = says(other, "doors?|rear|back|middle") and says(
            other, ON_WORDS if column == "boardings" else OFF_WORDS
        )
        if is_door and not table.filled(f"{column}_2") and (numbers > own).any():
            log.doubt(
                f"{table.name}: {other} is not read, and is no part of {header}. If both count riders, say "
                f"--column {shell_command(f'{column}={header}+{other}')}, and likewise for the other counts"
            )
        is_their_total = is_mean and says(other, "total|tot|sum|annual|yearly|monthly|weekly")
        is_alike = own.std() > 0 and numbers.std() > 0 and np.corrcoef(own, numbers)[0, 1] > 0.5
        may_be_riders = names_riders(other) or is_alike or not table.filled("alightings")
        if own.sum() < _TINY_SHARE * numbers.sum() and may_be_riders and not is_their_total:
            log.doubt(
                f"{table.name}: {header} is read as riders and adds up to {own.sum():,.0f}, but {other} adds up to "
                f"{numbers.sum():,.0f}. If those are the riders, say --column {shell_command(f'{column}={other}')}"
            )
            return
