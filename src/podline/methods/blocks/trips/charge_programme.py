"""The linear programme that says how much each bus charges when, and how many posts each depot needs for that.

A depot's day is cut into *intervals*, in which posts and power are shared out freely. A small plan has a cut wherever a
bus comes or goes; a large one only at regular times.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from podline.methods.blocks.trips.timelines import ranges
from podline.methods.blocks.trips.trip_tables import QUARTER, TripTables
from podline.methods.common.highs import Deadline, Outcome, Program
from podline.model.arrays import Floats, Ints, Records
from podline.model.trips.trip_case import DAY_MINUTES

_PERIODS = QUARTER, 30, 60, 120
_EARLY = 1e-9  # the price of putting a kWh off by a minute, so that buses charge as soon as it costs nothing
_IN_TURN = 5e-7  # more for a bus that leaves earlier, and less for a later one, so that each charges in one go
# The highest power sizes the grid connection, so a kW of it has a small price here: this, or a share of the peak's.
_EVEN, _EVEN_SHARE = 2e-3, 0.1
_WHOLE = 1e-6


class Pieces(NamedTuple):
    """The parts of one hub's windows that lie in one interval each."""

    window: Ints
    interval: Ints
    start: Ints
    end: Ints
    cuts: Ints
    """Interval i lasts from cuts[i] to cuts[i + 1], by the clock."""
    period: int
    """Over which the programme takes the mean power."""


def pieces_at(tables: TripTables, windows: Records, hub: int, period: int, at_every_window: bool) -> Pieces:
    own, row = np.flatnonzero(windows["hub"] == hub), tables.hubs[hub]
    start, end, cuts = windows["start"][own], windows["end"][own], [np.array([0, DAY_MINUTES]), tables.price_changes]
    period = period if row.is_depot else QUARTER
    if row.limits_posts or row.limits_power:
        cuts += [
            np.arange(0, DAY_MINUTES, period),
            np.append(start, end)[: 2 * len(own) * at_every_window] % DAY_MINUTES,
        ]
    clock = np.unique(np.concatenate(cuts))
    days = np.arange(start.min() // DAY_MINUTES, end.max() // DAY_MINUTES + 2)
    times = (days[:, None] * DAY_MINUTES + clock[:-1]).ravel()
    at, window = ranges(np.searchsorted(times, start, side="right") - 1, np.searchsorted(times, end))
    first, last = np.maximum(times[at], start[window]), np.minimum(times[at + 1], end[window])
    return Pieces(own[window], at % (len(clock) - 1), first, last, clock, period)


def all_pieces(tables: TripTables, windows: Records, most_pieces: int) -> dict[int, Pieces]:
    """By hub: the finest that are about so many, or fewer."""
    for period, at_every_window in ((QUARTER, True), *((period, False) for period in _PERIODS)):
        pieces = {
            hub: pieces_at(tables, windows, hub, period, at_every_window) for hub in np.unique(windows["hub"]).tolist()
        }
        if sum(len(each.window) for each in pieces.values()) <= most_pieces:
            break
    return pieces


class ChargeAmounts(NamedTuple):
    kwh: dict[int, Floats]
    """By hub and piece."""
    built: dict[int, int]
    """By depot."""
    spare: Floats
    """By window: how many kWh more its bus has by then than it needs."""
    cost: float


class ChargeProgramme:
    def __init__(self, tables: TripTables, windows: Records, pieces: dict[int, Pieces], margin: float) -> None:
        """`margin` is the share of each depot's posts and grid that is left unused."""
        self._tables, self._windows, self._margin, self._program = tables, windows, margin, Program()
        self._posts: dict[int, int] = {}
        """By depot: the column of the posts built."""
        count, goes_on = len(windows), np.flatnonzero(np.diff(windows["bus"]) == 0)
        self._program.add_rows(np.zeros(count), 0)
        rows, columns = np.append(np.arange(count), goes_on + 1), np.append(np.arange(count), goes_on)
        so_far = sparse.coo_array((np.where(rows == columns, -1.0, 1.0), (rows, columns)), (count, count))
        self._program.add_columns(np.zeros(count), windows["least"], windows["most"], so_far)
        self._columns = {hub: self._add_hub(hub, each) for hub, each in pieces.items()}

    def _add_hub(self, hub: int, pieces: Pieces) -> tuple[Ints, Floats]:
        """By piece: its column, and its share of that."""
        program, row, windows = self._program, self._tables.hubs[hub], self._windows[pieces.window]
        minutes, each = pieces.end - pieces.start, np.arange(len(pieces.window))
        share = np.ones(len(each)) if row.is_depot else minutes / (windows["end"] - windows["start"])
        _, first, own = np.unique(each if row.is_depot else pieces.window, return_index=True, return_inverse=True)
        turn = np.unique(windows["end"] * len(self._windows) + pieces.window, return_inverse=True)[1]
        haste = _EARLY + _IN_TURN * (0.5 - turn / max(turn.max(), 1)) * (row.limits_posts or row.limits_power)
        prices = self._tables.kwh_prices[pieces.start % DAY_MINUTES] + haste * (pieces.start - windows["start"])
        entries = sparse.coo_array(
            (np.ones(len(first)), (pieces.window[first], own[first])), (program.rows, len(first))
        )
        column = program.add_columns(
            np.bincount(own, prices * share), 0, np.bincount(own, minutes * windows["rate"]), entries
        )[own]

        def add_rows(which: Ints, amounts: Floats, limit: float, bought: Ints | None = None) -> None:
            used, which = np.unique(which, return_inverse=True)
            entries = sparse.coo_array((amounts * share, (which, column)), (len(used), program.columns))
            if bought is not None:
                at = np.arange(len(used)), np.repeat(bought, len(used))
                entries = (entries - sparse.coo_array((np.ones(len(used)), at), entries.shape)).tocoo()
            program.add_rows(-np.inf, limit, entries)

        length, usable = np.diff(pieces.cuts)[pieces.interval], 1 - self._margin
        if row.peak_cost:
            period = pieces.cuts[pieces.interval] // pieces.period
            add_rows(period, np.full(len(each), 60 / pieces.period), 0, program.add_columns([row.peak_cost], 0, np.inf))
        if row.is_depot and row.limits_power:
            add_rows(
                pieces.interval,
                60 / length,
                0,
                program.add_columns([max(_EVEN, _EVEN_SHARE * row.peak_cost)], 0, usable * row.grid_kw),
            )
        if row.is_depot and row.limits_posts:
            built = program.add_columns([row.post_cost], 0, row.most_built)
            add_rows(pieces.interval, 1 / (usable * windows["rate"] * length), row.posts, built)
            self._posts[hub] = int(built[0])
        return column, share

    def solve(self, deadline: Deadline) -> ChargeAmounts | None:
        outcome, built = self._program.resolve(deadline), {}
        for hub, column in self._posts.items():
            if outcome.columns is None:
                return None
            share, row = float(outcome.columns[column]), self._tables.hubs[hub]
            counts = {math.ceil(share - _WHOLE), math.floor(share + _WHOLE)} | (
                {0} if row.posts and row.site_cost else set()
            )
            trials = {count: self._with_posts(column, count, share, outcome, deadline) for count in sorted(counts)}
            built[hub] = min(trials, key=lambda count: trials[count].value + row.site_cost * (count > 0))
            outcome = trials[built[hub]]
            self._program.set_bounds(np.array([column]), built[hub], built[hub])
        if (values := outcome.columns) is None:
            return None
        kwh = {hub: values[column].clip(0) * share for hub, (column, share) in self._columns.items()}
        return ChargeAmounts(
            kwh, built, (values[: len(self._windows)] - self._windows["least"] - _WHOLE).clip(0), outcome.value
        )

    def _with_posts(self, column: int, count: int, share: float, relaxed: Outcome, deadline: Deadline) -> Outcome:
        if abs(count - share) <= _WHOLE:
            return relaxed
        self._program.set_bounds(np.array([column]), count, count)
        return self._program.resolve(deadline)
