"""Every charge of a plan, to the minute, from the windows in which its buses can charge."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from podline.methods.blocks.trips.charge_programme import ChargeAmounts, ChargeProgramme, Pieces, all_pieces
from podline.methods.blocks.trips.depot_minutes import depot_power
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.methods.common.highs import Deadline
from podline.model.arrays import Floats, Records
from podline.model.plan import Activity

_MARGINS = 0.0, 0.01, 0.04, 0.12  # of the depots' posts and grid, left unused where whole minutes do not fit otherwise
_NOTHING = 1e-5  # kWh


def scheduled_charges(
    tables: TripTables, buses: int, windows: Records, most_pieces: int, deadline: Deadline
) -> list[list[Activity]] | None:
    """By bus. None if the posts and the grid cannot give them all they need."""
    if not len(windows):
        return [[] for _ in range(buses)]
    pieces = all_pieces(tables, windows, most_pieces)
    if (best := ChargeProgramme(tables, windows, pieces, 0.0).solve(deadline)) is None:
        return None
    charges, post_cost = _charges(tables, buses, windows, pieces, best, 0), tables.hubs.post_cost[tables.depots].max()
    for margin in _MARGINS:
        if charges is not None:
            break
        amounts = _in_whole_minutes(tables, windows, pieces, margin, deadline)
        if (amounts := amounts or ChargeProgramme(tables, windows, pieces, margin).solve(deadline)) is None:
            break
        if amounts.cost > best.cost + post_cost:
            charges = _charges(tables, buses, windows, pieces, best, 1)
        charges = charges or _charges(tables, buses, windows, pieces, amounts, 0)
    return charges or _charges(tables, buses, windows, pieces, best, buses)


def _in_whole_minutes(
    tables: TripTables, windows: Records, pieces: dict[int, Pieces], margin: float, deadline: Deadline
) -> ChargeAmounts | None:
    """With each bus's needs rounded to whole minutes at full power, the posts' rows have whole solutions."""
    last = np.searchsorted(windows["bus"], windows["bus"], side="right") - 1
    rate, is_last, rounded = windows["rate"][last], last == np.arange(len(last)), windows.copy()
    least, most = np.ceil(windows["least"] / rate) * rate, np.floor(windows["most"] / rate) * rate
    fits, most = (least <= most) | is_last, np.where(is_last, least, most)
    rounded["least"][fits], rounded["most"][fits] = least[fits], most[fits]
    if (amounts := ChargeProgramme(tables, rounded, pieces, margin).solve(deadline)) is None:
        return None
    surplus = ((least - windows["most"]) * is_last).clip(0).tolist()
    for hub, own in pieces.items():
        kwh = amounts.kwh[hub]
        for piece in np.flatnonzero(is_last[own.window] & (kwh > 0))[::-1].tolist():
            taken = min(kwh[piece], surplus[own.window[piece]])
            kwh[piece] -= taken
            surplus[own.window[piece]] -= taken
    return amounts


def _charges(
    tables: TripTables, buses: int, windows: Records, pieces: dict[int, Pieces], amounts: ChargeAmounts, more_posts: int
) -> list[list[Activity]] | None:
    """A depot may get up to so many posts more, if whole minutes need them."""
    charges: list[list[Activity]] = [[] for _ in range(buses)]
    spare = amounts.spare
    for hub, own in pieces.items():
        row, name, kwh = tables.hubs[hub], tables.hub_names[hub], amounts.kwh[hub]
        if not row.is_depot:
            by_window = np.bincount(own.window, kwh, len(windows)).tolist()
            for window in np.flatnonzero(np.greater(by_window, _NOTHING)).tolist():
                bus, _, start, end, *_ = windows[window].tolist()
                charge = Activity("charge", name, start - tables.plug, end + tables.unplug, kwh=by_window[window])
                charges[bus].append(charge)
            continue
        planned = posts = row.posts + amounts.built.get(hub, 0)
        most = min(planned + more_posts, row.posts + row.most_built)
        while (power := depot_power(tables, hub, posts, windows, own, kwh, left := spare.copy())) is None:
            if posts >= most:
                return None
            posts = min(most, posts + 1 + (posts - planned) // 2)
        spare = left
        for window, by_minute in power.items():
            charges[windows["bus"][window]] += _even_stretches(name, int(windows["start"][window]), by_minute)
    return charges


def _even_stretches(hub: str, start: int, kwh: Floats) -> Iterator[Activity]:
    edges = np.flatnonzero(np.abs(np.diff(kwh, prepend=0, append=0)) > 1e-9).tolist()
    for first, last in pairwise(edges):
        if kwh[first] > 0:
            yield Activity("charge", hub, start + first, start + last, kwh=float(kwh[first:last].sum()))
