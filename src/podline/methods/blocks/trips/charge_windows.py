"""When each bus of a plan can charge, and how much it has to have taken by then."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from podline.methods.blocks.trips.bus_days import BusDay, Stand
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.model.arrays import Records, record_type, table_of
from podline.model.trips.trip_case import DAY_MINUTES

CHARGE_WINDOW = record_type(
    bus=np.int64,
    hub=np.int64,
    start=np.int64,
    end=np.int64,
    is_on_road=np.bool_,  # then it is one charge at an even power
    rate=np.float64,  # the most kWh in a minute
    least=np.float64,  # kWh charged since the morning, at its end
    most=np.float64,
)
_SLACK = 1e-6  # kWh


def next_duties(tables: TripTables, days: Sequence[BusDay], as_planned: bool) -> list[int]:
    """By duty: the one that its bus runs next. The first bus to be full is the first to leave.

    If not `as_planned`, each is taken to charge at once and at full power.
    """

    def full_by(duty: int) -> float:
        day = days[duty]
        bus, depot = tables.layer_type[day.layer], tables.layer_depot[day.layer]
        lacking = min(day.used, tables.types.window[bus])
        return day.drives[-1].end + lacking / (tables.rate[bus, tables.hubs.fastest_outlet[depot]] or math.inf)

    duties, following = range(len(days)), [0] * len(days)
    coming = sorted(duties, key=lambda duty: (days[duty].layer, days[duty].full_by * as_planned, full_by(duty)))
    leaving = sorted(duties, key=lambda duty: (days[duty].layer, days[duty].drives[0].start))
    for duty, then in zip(coming, leaving, strict=True):
        following[duty] = then
    return following


def curve_variants(tables: TripTables, days: list[BusDay]) -> list[list[BusDay]]:
    """Where a depot's curve meets a tariff, there are two ways to time its steps. The safer one comes first."""
    depots = tables.hubs[tables.depots]
    if not len(tables.price_changes) or (depots.last_outlet - depots.first_outlet <= 1).all():
        return [days]
    by_price = [day._replace(curves_by_price=True) for day in days]
    return [days, by_price] if (depots.limits_posts | depots.limits_power).any() else [by_price]


def charge_windows(tables: TripTables, days: Sequence[BusDay], following: Sequence[int]) -> Records | None:
    """In order of bus and time. None if some bus could not do its day even with all the posts to itself."""
    windows: list[tuple[float, ...]] = []
    for duty, day in enumerate(days):
        home, morning = day.drives[-1].end, days[following[duty]].drives[0].start + DAY_MINUTES
        night = Stand(int(tables.layer_depot[day.layer]), home, min(morning, home + DAY_MINUTES), day.used)
        own = _windows_of(tables, duty, day, [*day.stands, night])
        if own is None or morning < home:
            return None
        windows += own
    return table_of(CHARGE_WINDOW, windows).view(np.ndarray)


def _windows_of(tables: TripTables, duty: int, day: BusDay, stands: list[Stand]) -> list[tuple[float, ...]] | None:
    bus = int(tables.layer_type[day.layer])
    window, charged, found = float(tables.types.window[bus]), 0.0, []
    for stand in stands:
        if stand.used - charged > window + _SLACK:
            return None
        for start, end, outlet in _phases(tables, bus, stand, window - stand.used + charged, day.curves_by_price):
            rate, most = float(tables.rate[bus, outlet]), stand.used - max(0.0, window - tables.ceiling[bus, outlet])
            if rate > 0 and end > start and most >= charged and stand.used > 0:
                found.append((stand, start, end, rate, most))
                charged = min(most, charged + rate * (end - start))
    if day.used - charged > _SLACK:
        return None
    needs = [*(stand.used - window for stand, *_ in found[1:]), day.used]
    return [
        (duty, stand.hub, start, end, stand.outlet > 0, rate, min(max(need, 0) - _SLACK, most), most)
        for (stand, start, end, rate, most), need in zip(found, needs, strict=False)
    ]


def _phases(
    tables: TripTables, bus: int, stand: Stand, energy: float, by_price: bool
) -> Iterator[tuple[int, int, int]]:
    """Start, end and outlet. At a depot with a curve, each step gets the share of the time that it needs."""
    first, last = int(tables.hubs.first_outlet[stand.hub]), int(tables.hubs.last_outlet[stand.hub])
    if stand.outlet or last - first <= 1:
        yield stand.start, stand.end, stand.outlet or first
        return
    tops = np.clip(tables.ceiling[bus, first:last], energy, tables.types.window[bus])
    rates = tables.rate[bus, first:last]
    minutes = np.ceil(np.diff(tops, prepend=energy) / np.where(rates > 0, rates, np.inf) - _SLACK).clip(0)
    shared = np.arange(stand.start, stand.end)
    if by_price and 0 < minutes.sum() < len(shared):
        prices = tables.kwh_prices[shared % DAY_MINUTES]
        shared = shared[prices <= np.sort(prices)[int(minutes.sum()) - 1]]
    spare = max(0.0, len(shared) - minutes.sum())
    counts = np.cumsum(minutes) + np.floor(spare * np.cumsum(minutes) / max(minutes.sum(), 1))
    edges = np.concatenate([[stand.start], shared[1:], [stand.end]])
    ends = edges[np.minimum(counts, len(shared)).astype(int)].tolist()
    yield from zip([stand.start, *ends], ends, range(first, last), strict=False)
