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
_UNEVEN = 1.03, 1.08, 1.3  # how far above the planned power a minute may go, one after the other
_UNPLUGGED = 1e-7  # a price, which makes a minute on the post go before a new one


class _Depot(NamedTuple):
    """Power is in kWh a minute."""

    posts: int
    plugged: Ints
    """By minute of the clock."""
    load: Floats
    quarter_kwh: Floats
    origin: Ints
    """By window: `power[origin + minute]` is what its bus draws."""
    power: Floats


class _Caps(NamedTuple):
    """In kWh."""

    minute: float
    quarter: float


@lean_kernel
def _draw(depot: _Depot, window: int, minute: int, rate: float, wanted: float, caps: _Caps) -> float:
    """Add what fits into this minute, and return it."""
    at, clock = depot.origin[window] + minute, minute % DAY_MINUTES
    if depot.power[at] == 0 and depot.plugged[clock] >= depot.posts:
        return 0.0
    room = min(caps.minute - depot.load[clock], caps.quarter - depot.quarter_kwh[clock // QUARTER])
    kwh = min(wanted, rate - depot.power[at], room)
    if kwh <= _NOTHING:
        return 0.0
    depot.plugged[clock] += depot.power[at] == 0
    depot.power[at] += kwh
    depot.load[clock] += kwh
    depot.quarter_kwh[clock // QUARTER] += kwh
    return float(kwh)


@lean_kernel
def _place(
    depot: _Depot, window: int, start: int, end: int, rate: float, kwh: float, count: int, cursor: int, caps: _Caps
) -> float:
    """Evenly over so many minutes with the fewest buses on posts, going round from the cursor. Returns what is left."""
    level = depot.posts
    for minute in range(start, end):
        level = min(level, depot.plugged[minute % DAY_MINUTES])
    while count > 0 and level < depot.posts:
        for turn in range(end - start):
            minute = start + (cursor + turn) % (end - start)
            is_free = depot.plugged[minute % DAY_MINUTES] == level and depot.power[depot.origin[window] + minute] == 0
            if count > 0 and is_free:
                kwh -= _draw(depot, window, minute, rate, kwh / count, caps)
                count -= 1
        level += 1
    return kwh


@kernel
def _place_rest(
    depot: _Depot, windows: Records, left: Floats, prices: Floats, dearest: Floats, caps: _Caps, spare: Floats
) -> None:
    """In the cheapest minutes, up to each window's `dearest` price. What its bus can `spare` waits for the next."""
    for window in range(len(windows)):
        if left[window] <= _NOTHING:
            continue
        row = windows[window]
        minutes = np.arange(row.start, row.end)
        price = prices[minutes % DAY_MINUTES] + _UNPLUGGED * (depot.power[depot.origin[window] + minutes] == 0)
        for position in np.argsort(price, kind="mergesort"):
            if price[position] <= dearest[window] + 2 * _UNPLUGGED:
                left[window] -= _draw(depot, window, minutes[position], row.rate, left[window], caps)
        later, waiting = window + 1, min(left[window], spare[window])
        while later < len(windows) and windows[later].bus == row.bus and windows[later].hub != row.hub:
            later, waiting = later + 1, min(waiting, spare[later])
        if later < len(windows) and windows[later].bus == row.bus and waiting > 0:
            spare[window:later] -= waiting
            left[window] -= waiting
            left[later] += waiting


@lean_kernel
def _place_all(
    depot: _Depot, pieces: Pieces, order: Ints, rates: Floats, kwh: Floats, counts: Ints, caps: _Caps, left: Floats
) -> None:
    cursor, interval = 0, -1
    for piece in order:
        if pieces.interval[piece] != interval:
            cursor, interval = 0, pieces.interval[piece]
        window, start, end = pieces.window[piece], pieces.start[piece], pieces.end[piece]
        left[window] += _place(depot, window, start, end, rates[piece], kwh[piece], counts[piece], cursor, caps)
        cursor += counts[piece]


def depot_power(
    tables: TripTables, hub: int, posts: int, windows: Records, pieces: Pieces, kwh: Floats, spare: Floats
) -> dict[int, Floats] | None:
    """By window, the kWh of each of its minutes. None if they do not all fit.

    spare: by window, how much more its bus has by then than it needs. What is put off is taken from it.
    """
    row, own, rates = tables.hubs[hub], np.unique(pieces.window), windows["rate"][pieces.window]
    lengths, origin = (windows["end"] - windows["start"])[own], np.zeros(len(windows), dtype=np.int64)
    origin[own] = np.cumsum(lengths) - lengths - windows["start"][own]
    by_minute = np.zeros(DAY_MINUTES, dtype=np.int64), np.zeros(DAY_MINUTES), np.zeros(QUARTERS)
    depot = _Depot(min(posts, len(own)), *by_minute, origin, np.zeros(lengths.sum()))

    present, counts = pieces.end - pieces.start, np.ceil(kwh / rates - _NOTHING)
    grid = even = _Caps(float(row.grid_kw) / 60, np.inf)
    if row.limits_power:  # idle posts even the power out
        minutes = np.diff(pieces.cuts)
        needed, drawn = (np.bincount(pieces.interval, each, len(minutes)) for each in (counts, kwh))
        counts += np.floor(counts * (depot.posts * minutes / np.maximum(needed, 1) - 1).clip(0)[pieces.interval])
        peak = np.bincount(pieces.cuts[:-1] // pieces.period, drawn).max() * QUARTER / pieces.period
        grid = grid._replace(quarter=float(peak) + _NOTHING if row.peak_cost else np.inf)
        even = grid._replace(minute=min(grid.minute, float((drawn / minutes).max()) + _NOTHING))
    order, left = np.lexsort((-counts, present, pieces.interval)), np.zeros(len(windows))
    _place_all(depot, pieces, order, rates, kwh, np.minimum(counts, present).astype(np.int64), even, left)
    planned, any_price, none = np.zeros(len(windows)), np.full(len(windows), np.inf), np.zeros(len(windows))
    np.maximum.at(planned, pieces.window, tables.kwh_prices[pieces.start % DAY_MINUTES] * (kwh > _NOTHING))
    nearly_even = [even._replace(minute=min(grid.minute, factor * even.minute)) for factor in _UNEVEN]
    stages = [(planned, even, none), (planned, nearly_even[0], spare)]
    stages += [(dearest, caps, none) for caps in (*nearly_even, grid) for dearest in (planned, any_price)]
    stages += [(any_price, caps._replace(quarter=np.inf), none) for caps in (*nearly_even, grid)]
    for dearest, caps, may_wait in stages:
        _place_rest(depot, windows, left, tables.kwh_prices, dearest, caps, may_wait)
    if left.max() > _ROUNDING:
        return None
    return dict(zip(own.tolist(), np.split(depot.power, np.cumsum(lengths)[:-1]), strict=True))
