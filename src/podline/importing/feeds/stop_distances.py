"""The distances and minutes in a table of stops: how they count, and whether the coordinates agree."""

import numpy as np
import polars as pl

from podline.formats.grids import ROW
from podline.formats.table import InputTable
from podline.importing.log import Log, counted
from podline.model.arrays import Flags, Floats
from podline.model.errors import InputError

_RISING_SHARE = 0.75
"""Of the cells of a running total. Lengths of segments rise from one to the next about half of the time."""
_LEAST_CELLS_TO_OUTVOTE = 6
_LONGEST_DETOUR = 3.0
_SHORTEST_ROAD = 0.7
_SLACK_KM = 0.5
_ODD_LENGTH_TIMES = 25


def per_segment(table: InputTable, column: str, guide: Floats, log: Log) -> Floats:
    """A figure for each segment, from a column that counts to the next stop, from the last one or from an end.

    `guide` is roughly in proportion to the right figures, or NaN.
    """
    values, header = table.numbers(column, blank=True).to_numpy(), table.headers[column]
    opens, closes = not values[0] > 0, not values[-1] > 0
    says_next = column == "distance_to_next" or "next" in header.lower()
    if not (says_next or opens or closes):
        raise InputError(
            f"{table.name}, row {table.frame[ROW][0]}: {header} is filled at both ends of a direction, so it may count "
            "to the next stop or from the previous one; empty the cell that has no segment"
        )
    # Read backwards, what counts to the next stop counts from the previous one.
    falls = (
        opens and closes and len(values) > 2 and _running_total(np.nan_to_num(values[::-1]), guide[::-1]) is not None
    )
    order = slice(None, None, -1 if says_next or falls or not opens else 1)
    totals = np.concatenate([[0], values[order][1:]])
    if column != "minutes":
        table.refuse(pl.Series(np.isnan(totals)[order]), column, "is empty")
    sound = None if says_next else _running_total(totals, guide[order])
    if sound is None:
        log.note("read", f"'{header}' counts {'from the previous' if order.step == 1 else 'to the next'} stop")
        return totals[1:][order]
    log.note("read", f"'{header}' counts {'from the first' if order.step == 1 else 'to the last'} stop")
    if (wrong := pl.Series((~sound & np.isfinite(totals))[order])).any():
        first = table.frame.filter(wrong).row(0, named=True)
        log.warn(
            f"{table.name}, row {first[ROW]}: {header} '{first[column]}' does not fit the running total before and "
            f"after it, and is estimated from the others ({counted(int(wrong.sum()), 'such cell')}); correct it"
        )
    along = _along(guide[order])
    last = np.flatnonzero(sound)[-1]
    beyond = (along - along[last]).clip(0) * totals[last] / along[last]
    return np.asarray(np.diff(np.interp(along, along[sound], totals[sound]) + beyond)[order])


def _along(guide: Floats) -> Floats:
    known = guide[guide > 0]
    return np.concatenate([[0], np.cumsum(np.where(guide > 0, guide, np.median(known) if len(known) else 1))])


def _running_total(totals: Floats, guide: Floats) -> Flags | None:
    """Which cells are sound, if they are a running total from 0; None if each is the figure of its own segment."""
    sound, given = _rising(totals, _along(guide)), np.isfinite(totals).sum()
    if sound.sum() < (given if given < _LEAST_CELLS_TO_OUTVOTE else _RISING_SHARE * given) or sound.sum() < 2:
        return None
    if not (guide > 0).mean() > 0.5:
        # With a few cells out of order and nothing to compare, only steady growth shows a running total.
        return sound if sound.sum() == given or totals[sound][1] < totals[sound][-1] / 3 else None
    # Lengths that happen to rise look like a running total; the shape of the guide tells which they are.
    steps = np.diff(totals[sound]) / np.diff(_along(guide)[sound])
    return sound if _scatter(steps) <= _scatter(totals[1:] / np.diff(_along(guide))) else None


def _scatter(ratios: Floats) -> float:
    logs = np.log(ratios[ratios > 0])
    return float(np.abs(logs - np.median(logs)).clip(0, 1).mean())


def _rising(totals: Floats, along: Floats) -> Flags:
    """The most cells that rise from the first; among equally many, those that rise most as `along` does."""
    rises = np.diff(totals) / np.diff(along)
    usual = np.median(rises[rises > 0]) if (rises > 0).any() else 1.0
    merit, before = np.full(len(totals), -np.inf), np.zeros(len(totals), dtype=int)
    merit[0] = 0
    for cell in range(1, len(totals)):
        lower = np.flatnonzero(totals[:cell] < totals[cell])
        if len(lower):
            misfit = np.abs(np.log((totals[cell] - totals[lower]) / (along[cell] - along[lower]) / usual))
            merits = merit[lower] + 1 - 0.01 * misfit.clip(0, 10)
            merit[cell], before[cell] = merits.max(), lower[merits.argmax()]
    sound, cell = np.zeros(len(totals), dtype=bool), int(merit.argmax())
    sound[0] = True
    while cell:
        sound[cell], cell = True, before[cell]
    return sound


def judge_lengths(table: InputTable, column: str, km: Floats, straight: Floats, log: Log) -> None:
    """Against the straight lines between the stops; where there are no coordinates, against each other."""
    header, rows, known = table.headers[column], table.frame[ROW], np.isfinite(straight)
    excess = np.maximum(km - _LONGEST_DETOUR * straight, _SHORTEST_ROAD * straight - km)
    road, crow = km[known].sum(), straight[known].sum()
    odd = known & (excess > _SLACK_KM)
    ratios = km[straight > 0] / straight[straight > 0]
    if len(ratios) and not _SHORTEST_ROAD <= np.median(ratios) <= _LONGEST_DETOUR:
        log.warn(
            f"{table.name}: by {header}, the stops from row {rows[0]} on are {road:,.1f} km apart in all, but by their "
            f"coordinates {crow:,.1f} km; correct that column, or give --distance-unit"
        )
    elif odd.any():
        at = int(np.where(odd, excess, 0).argmax())
        log.warn(
            f"{table.name}, rows {rows[at]} and {rows[at + 1]}: are {km[at]:,.1f} km apart by {header}, but "
            f"{straight[at]:,.1f} km by their coordinates ({counted(odd.sum(), 'such segment')}); correct either"
        )
    elif not known[at := int(km.argmax())] and km[at] > max(_ODD_LENGTH_TIMES * np.median(km), km.sum() / 2):
        log.warn(
            f"{table.name}, rows {rows[at]} and {rows[at + 1]}: are {km[at]:,.1f} km apart by {header}, which is more "
            "than all the other segments together; correct the cell if it is wrong"
        )
