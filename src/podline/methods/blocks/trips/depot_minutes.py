"""From the kWh of each interval to the minutes in which each bus at a depot is on a post, and what it draws then."""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import kernel, lean_kernel
from podline.methods.blocks.trips.charge_programme import Pieces
from podline.methods.blocks.trips.trip_tables import QUARTER, QUARTERS, TripTables
from podline.model.arrays import Floats, Ints, Records
from podline.model.trips.trip_case import DAY_MINUTES

_NOTHING = 1e-7  # kWh
_ROUNDING = 1e-5  # kWh that may be missing in a window
_UNPLUGGED = 1e-7  # a price, which makes a minute on the post go before a new one


class _Depot(NamedTuple):
    """Power is in kWh a minute."""

    posts: int
    grid: float
    plugged: Ints
    """By minute of the clock."""
    load: Floats
    quarter_kwh: Floats
    origin: Ints
    """By window: `power[origin + minute]` is what its bus draws."""
    power: Floats


@lean_kernel
def _draw(depot: _Depot, window: int, minute: int, rate: float, wanted: float, peak: float) -> float:
    """Add what fits into this minute, and return it."""
    at, clock = depot.origin[window] + minute, minute % DAY_MINUTES
    if depot.power[at] == 0 and depot.plugged[clock] >= depot.posts:
        return 0.0
    kwh = min(
        wanted, rate - depot.power[at], depot.grid - depot.load[clock], peak - depot.quarter_kwh[clock // QUARTER]
    )
    if kwh <= _NOTHING:
        return 0.0
    depot.plugged[clock] += depot.power[at] == 0
    depot.power[at] += kwh
    depot.load[clock] += kwh
    depot.quarter_kwh[clock // QUARTER] += kwh
    return float(kwh)


@lean_kernel
def _place(depot: _Depot, window: int, start: int, end: int, rate: float, kwh: float, count: int, cursor: int) -> float:
    """Evenly over so many minutes with the fewest buses on posts, going round from the cursor. Returns what is left."""
    level = depot.posts
    for minute in range(start, end):
        level = min(level, depot.plugged[minute % DAY_MINUTES])
    while count > 0 and level < depot.posts:
        for turn in range(end - start):
            minute = start + (cursor + turn) % (end - start)
            is_free = depot.plugged[minute % DAY_MINUTES] == level and depot.power[depot.origin[window] + minute] == 0
            if count > 0 and is_free:
                kwh -= _draw(depot, window, minute, rate, kwh / count, np.inf)
                count -= 1
        level += 1
    return kwh


@kernel
def _place_rest(depot: _Depot, windows: Records, left: Floats, prices: Floats, peak: float) -> None:
    """In the cheapest minutes that keep to that peak."""
    for window in np.flatnonzero(left > _NOTHING):
        minutes = np.arange(windows[window].start, windows[window].end)
        is_new = depot.power[depot.origin[window] + minutes] == 0
        for minute in minutes[np.argsort(prices[minutes % DAY_MINUTES] + _UNPLUGGED * is_new, kind="mergesort")]:
            left[window] -= _draw(depot, int(window), minute, windows[window].rate, left[window], peak)


@lean_kernel
def _place_all(
    depot: _Depot, pieces: Pieces, order: Ints, rates: Floats, kwh: Floats, counts: Ints, left: Floats
) -> None:
    cursor, interval = 0, -1
    for piece in order:
        if pieces.interval[piece] != interval:
            cursor, interval = 0, pieces.interval[piece]
        window, start, end = pieces.window[piece], pieces.start[piece], pieces.end[piece]
        left[window] += _place(depot, window, start, end, rates[piece], kwh[piece], counts[piece], cursor)
        cursor += counts[piece]


def depot_power(
    tables: TripTables, hub: int, posts: int, windows: Records, pieces: Pieces, kwh: Floats
) -> dict[int, Floats] | None:
    """By window, the kWh of each of its minutes. None if they do not all fit."""
    row, own, rates = tables.hubs[hub], np.unique(pieces.window), windows["rate"][pieces.window]
    lengths, origin = (windows["end"] - windows["start"])[own], np.zeros(len(windows), dtype=np.int64)
    origin[own] = np.cumsum(lengths) - lengths - windows["start"][own]
    by_minute = np.zeros(DAY_MINUTES, dtype=np.int64), np.zeros(DAY_MINUTES), np.zeros(QUARTERS)
    depot = _Depot(min(posts, len(own)), row.grid_kw / 60, *by_minute, origin, np.zeros(lengths.sum()))

    present, counts = pieces.end - pieces.start, np.ceil(kwh / rates - _NOTHING)
    if row.limits_power and (row.grid_kw < np.inf or pieces.period > QUARTER):  # idle posts even the power out
        needed = np.bincount(pieces.interval, counts, len(pieces.cuts) - 1)
        counts += np.floor(
            counts * (depot.posts * np.diff(pieces.cuts) / np.maximum(needed, 1) - 1).clip(0)[pieces.interval]
        )
    order, left = np.lexsort((-counts, present, pieces.interval)), np.zeros(len(windows))
    _place_all(depot, pieces, order, rates, kwh, np.minimum(counts, present).astype(np.int64), left)
    periods = np.bincount(pieces.cuts[pieces.interval] // pieces.period, kwh)
    for peak in (max(periods.max() * QUARTER / pieces.period, depot.quarter_kwh.max()), np.inf):
        _place_rest(depot, windows, left, tables.kwh_prices, peak if row.peak_cost else np.inf)
    if left.max() > _ROUNDING:
        return None
    return dict(zip(own.tolist(), np.split(depot.power, np.cumsum(lengths)[:-1]), strict=True))
