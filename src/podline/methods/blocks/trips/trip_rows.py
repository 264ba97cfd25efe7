"""The rows and assets of the master for a case of trips.

    duties on each trip = 1;  fewest ≤ duties of each type ≤ most
    in each layer, by each mark: duties that have pulled out ≤ duties that are full a day later
    at each charger, in each quarter hour: mean buses on posts ≤ posts, and mean power ≤ the peak ≤ the grid
    for plans, at each site on the road, in each minute: buses on posts ≤ posts

The rows by the minute come last, so that the duals of the bound's rows fit those of the search.
"""

import numpy as np
from scipy import sparse

from podline.methods.blocks.formulation import Assets, MasterRows
from podline.methods.blocks.trips.day_span import DaySpan
from podline.methods.blocks.trips.trip_tables import QUARTER, QUARTERS, TripTables
from podline.model.arrays import Ints
from podline.model.trips.trip_case import DAY_MINUTES

NO_ROW = -1
_PENALTY = 10.0  # of an artificial column, in buses that run all day
# How far the duals of these rows move, beside that of a trip.
_FLEET_STEP, _NEXT_DAY_STEP, _QUARTER_STEP, _MINUTE_STEP = 1.0, 0.05, 0.02, 0.02


class TripRows:
    def __init__(self, tables: TripTables, span: DaySpan, sites: Ints | None) -> None:
        """`sites` are those that plans may use, which get rows by the minute. None is for the bound, which has all."""
        self._tables, hubs, self._count = tables, tables.hubs, len(tables.trips)
        self.chargers = tables.chargers
        if sites is not None:
            self.chargers = np.union1d(sites, np.flatnonzero(hubs.is_charger & hubs.is_depot))
        self.fleet, self.types = int(self._new(1, 1)[0]), self._new(len(tables.types), 1)
        self.next_day = self._new(len(tables.layer_type), len(span.marks))
        """By layer: the row of the first mark. The next three are by hub: the row of midnight, or `NO_ROW`."""
        self._first_quarter = self._count
        self.posts = self._by_hub(np.flatnonzero(hubs.limits_posts), QUARTERS)
        self.power = self._by_hub(np.flatnonzero(hubs.limits_power), QUARTERS)
        self._first_minute = self._count
        by_minute = np.zeros(0, dtype=np.int64) if sites is None else sites[~self.is_roomy(sites)]
        self.minutes = self._by_hub(by_minute, DAY_MINUTES)

        # A road charge has one power, so plans use only the posts that the grid can feed together.
        self._usable = np.full(len(hubs), np.inf)
        self._usable[by_minute] = np.floor(hubs.grid_kw[by_minute] / hubs.top_kw[by_minute] + 1e-9)
        self.post_asset = np.full(len(hubs), -1)
        self.post_asset[self.chargers] = np.arange(len(self.chargers))
        self._price_trips()
        self.master_rows, self.assets = self._master_rows(), self._assets()
        self._meters()

    def _new(self, series: int, length: int) -> Ints:
        first, self._count = self._count, self._count + series * length
        return first + length * np.arange(series)

    def _by_hub(self, hubs: Ints, length: int) -> Ints:
        first = np.full(len(self._tables.hubs), NO_ROW)
        first[hubs] = self._new(len(hubs), length)
        return first

    def is_roomy(self, sites: Ints) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        """Whether a bus may simply stay on a post for as long as it stands there."""
        tables, hubs = self._tables, self._tables.hubs[sites]
        is_plain = tables.least_on_post == 1 and not len(tables.price_changes)
        return np.asarray(
            is_plain & ~hubs.limits_posts & ~hubs.limits_power & (hubs.first_outlet == hubs.fastest_outlet)
        )

    def _price_trips(self) -> None:
        tables, trips, types, hubs = self._tables, self._tables.trips, self._tables.types, self._tables.hubs
        per_km = types.per_km + types.kwh_per_km * tables.kwh_prices.mean()
        day = max(int(trips.end.max() - trips.start.min()), 1)
        per_minute, minutes = tables.pay + types.price / day, trips.end - trips.start
        typical = float((per_km * trips.km.mean() + per_minute * minutes.mean()).min())
        outlay = (hubs.post_cost + hubs.site_cost + hubs.peak_cost * hubs.top_kw).max() + tables.fee
        longest = 2 * tables.ways.km[np.isfinite(tables.ways.km)].max() + day * (trips.km / minutes).mean()
        dearest_day = float((types.price + per_km * longest).max() + tables.pay * day + outlay)
        self.scale = max(typical, dearest_day / DAY_MINUTES) or 1.0
        self._penalty = _PENALTY * max(dearest_day, self.scale)

    def _series(self, first: Ints, length: int) -> tuple[Ints, Ints]:
        """The hubs that have such rows, and those rows by [hub, position]."""
        hubs = np.flatnonzero(first != NO_ROW)
        return hubs, first[hubs, None] + np.arange(length)

    def _master_rows(self) -> MasterRows:
        tables, row, trips = self._tables, np.arange(self._count), len(self._tables.trips)
        lower, upper = np.where(row < trips, 1.0, -np.inf), np.where(row < trips, 1.0, 0.0)
        lower[self.fleet], upper[self.fleet] = 0, np.inf
        lower[self.types], upper[self.types] = tables.types.fewest, tables.types.most
        for first, length in ((self.posts, QUARTERS), (self.minutes, DAY_MINUTES)):
            hubs, rows = self._series(first, length)
            upper[rows] = np.minimum(tables.hubs.posts, self._usable)[hubs, None]
        kind = np.searchsorted([trips, self.types[-1] + 1, self._first_quarter, self._first_minute], row, side="right")
        step = np.array([1.0, _FLEET_STEP, _NEXT_DAY_STEP, _QUARTER_STEP, _MINUTE_STEP])[kind]
        penalty = np.full(self._count, self._penalty)
        return MasterRows(lower, upper, step, penalty, kind == 0, np.isin(kind, (0, 1, 4)), kind == 3, self.fleet)

    def _assets(self) -> Assets:
        """The posts of each charger, then the peak of each in posts at full power, then the idle buses of each type."""
        tables, hubs, count = self._tables, self._tables.hubs[self.chargers], len(self.chargers)
        rows, assets = [self.types], [2 * count + np.arange(len(self.types))]
        for first, length, offset in (
            (self.posts, QUARTERS, 0),
            (self.minutes, DAY_MINUTES, 0),
            (self.power, QUARTERS, 1),
        ):
            owners, series = self._series(first[self.chargers], length)
            rows.append(series.ravel())
            assets.append(np.repeat(offset * count + owners, length))
        row, asset = np.concatenate(rows), np.concatenate(assets)
        shape, none = (self._count, 2 * count + len(self.types)), np.zeros(count)
        built = np.clip(self._usable[self.chargers] - hubs.posts, 0, hubs.most_built) * hubs.limits_posts
        peak = np.minimum(hubs.grid_kw / hubs.top_kw, hubs.posts + hubs.most_built) * hubs.limits_power
        return Assets(
            entries=sparse.csc_array((np.where(asset < 2 * count, -1.0, 1.0), (row, asset)), shape),
            cost=np.concatenate([hubs.post_cost, hubs.peak_cost * hubs.top_kw, tables.types.price]),
            first_cost=np.concatenate([hubs.site_cost, none, 0 * tables.types.price]),
            most=np.concatenate([built, peak, tables.types.fewest]),
            is_whole=np.arange(shape[1]) < count,
            is_site=np.append(~hubs.is_depot, np.zeros(shape[1] - count, dtype=bool)),
        )

    def _meters(self) -> None:
        """Meter outlet × `QUARTERS` + quarter takes post time from one row, and power from the other."""
        tables, hubs, outlets = self._tables, self._tables.hubs, self._tables.rate.shape[1]
        hub = np.append(0, np.repeat(tables.chargers, (hubs.last_outlet - hubs.fastest_outlet)[tables.chargers]))
        first = np.column_stack([self.posts[hub], self.power[hub]])
        first[0] = NO_ROW
        self.meter_rows = ((first[:, None] + np.arange(QUARTERS)[:, None]) * (first[:, None] != NO_ROW)).reshape(-1, 2)
        rates = np.stack(np.broadcast_arrays(tables.rate, hubs.top_kw[hub] / 60), axis=2)
        amounts = np.divide(1 / QUARTER, rates, out=np.zeros_like(rates), where=(rates > 0) & (first != NO_ROW))
        self.meter_amounts = np.repeat(amounts, QUARTERS, axis=1)[tables.layer_type].reshape(-1, outlets * QUARTERS, 2)
