"""A case of trips in arrays. Every price that the search and the bound use is read here."""

import math
from itertools import pairwise

import numpy as np

from podline.methods.blocks.trips.empty_ways import empty_ways
from podline.model.arrays import Floats, record_type, records, table_of
from podline.model.trips.trip_case import DAY_MINUTES, TripCase, whole_minutes
from podline.model.trips.trip_settings import BusType, TripHub

QUARTER = 15
QUARTERS = DAY_MINUTES // QUARTER
NO_TRIP = -1

_TRIP = record_type(
    origin=np.int64,
    destination=np.int64,
    start=np.int64,
    end=np.int64,
    ready=np.int64,  # after the layover
    km=np.float64,
    energy_km=np.float64,
    following=np.int64,  # in a block that is kept
    previous=np.int64,
)
_TYPE = record_type(
    price=np.float64,  # for a day
    per_km=np.float64,
    has_battery=np.bool_,
    window=np.float64,
    kwh_per_km=np.float64,
    kwh_per_minute=np.float64,
    fewest=np.float64,
    most=np.float64,
)
_HUB = record_type(
    is_depot=np.bool_,
    is_charger=np.bool_,
    posts=np.int64,
    most_built=np.int64,
    post_cost=np.float64,
    site_cost=np.float64,
    grid_kw=np.float64,
    peak_cost=np.float64,
    top_kw=np.float64,  # the most that any bus draws
    limits_posts=np.bool_,  # whether there could be more buses than posts
    limits_power=np.bool_,  # whether the peak has a price or the grid may bind
    fastest_outlet=np.int64,
    first_outlet=np.int64,
    last_outlet=np.int64,  # exclusive
)


class TripTables:
    """An *outlet* is one way to use a hub's posts: at some even power, for as long as the curve allows that.

    Each charger has a fastest outlet, which ignores the curve. A *layer* is a type of bus at a depot.
    """

    def __init__(self, case: TripCase) -> None:
        operations, costs = case.settings.operations, case.settings.costs
        self.case, self.hub_names = case, list(case.hubs)
        self.hub_numbers = {name: number for number, name in enumerate(self.hub_names)}
        self.trip_numbers = {trip.trip_id: number for number, trip in enumerate(case.trips)}
        self.type_names = [name for name, bus in case.settings.types.items() if bus.max_units != 0]
        self._buses = [case.settings.types[name] for name in self.type_names]
        self.pay, self.fee, self.kwh_prices = costs.per_vehicle_minute, costs.per_charge, case.kwh_prices
        self.plug, self.unplug = whole_minutes(operations.plug_minutes), whole_minutes(operations.unplug_minutes)
        self.least_on_post = max(1, whole_minutes(operations.min_charge_minutes))
        self.price_changes = np.flatnonzero(self.kwh_prices != np.roll(self.kwh_prices, 1))
        self.types = table_of(_TYPE, map(self._type_row, self._buses))
        self._read_trips()
        self._read_hubs()
        self.depots, self.chargers = np.flatnonzero(self.hubs.is_depot), np.flatnonzero(self.hubs.is_charger)
        layers = [
            (bus, depot)
            for bus in range(len(self.types))
            for depot in self.depots.tolist()
            if self._can_end(bus, depot)
        ]
        self.layer_type, self.layer_depot = np.array(layers, dtype=np.int64).reshape(-1, 2).T
        per_km = self.types.per_km + self.types.kwh_per_km * self.kwh_prices.min()
        self.ways = empty_ways(case.deadheads, self.hub_numbers, self.pay, float(per_km.min(initial=1e9)))

    def _type_row(self, bus: BusType) -> tuple[float, ...]:
        price = bus.per_unit * (1 + self.case.settings.costs.spare_percent / 100) / bus.capital_days
        use = bus.kwh_used(1, 0, 1), bus.kwh_used(0, 1, 1)
        most = math.inf if bus.max_units is None else bus.max_units
        return price, bus.per_km, bus.has_battery, bus.full_kwh - bus.empty_kwh, *use, bus.min_units, most

    def _read_trips(self) -> None:
        case, hub = self.case, self.hub_numbers
        rows = (
            (hub[t.origin], hub[t.destination], t.start, t.end, t.end + case.layover_minutes(t), t.km, t.km, -1, -1)
            for t in case.trips
        )
        self.trips = table_of(_TRIP, rows)
        self.trips.energy_km *= [trip.energy_factor for trip in case.trips]
        allowed = [[trip.allows(name) for trip in case.trips] for name in self.type_names]
        self.allowed = np.array(allowed, dtype=bool).reshape(len(self.types), len(self.trips))
        """By [type, trip]."""
        blocks = case.blocks.values() if case.settings.operations.keep_blocks else ()
        pairs = [[self.trip_numbers[trip.trip_id] for trip in pair] for block in blocks for pair in pairwise(block)]
        first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        self.trips.following[first], self.trips.previous[second] = second, first

    def _read_hubs(self) -> None:
        days, self.hubs = self.case.settings.costs.capital_days, records(_HUB, len(self.hub_names))
        outlets = [[(0.0, math.inf)] * len(self.types)]
        for row, hub in zip(self.hubs, self.case.hubs.values(), strict=True):
            row.is_depot, most_posts = hub.depot, hub.posts + hub.max_posts
            steps = [self._curve_steps(hub, bus) for bus in self._buses] if most_posts else []
            row.top_kw = max((kw for each in steps for kw, _ in each), default=0)
            if row.top_kw == 0:
                continue
            row.is_charger, row.posts, row.most_built = True, hub.posts, hub.max_posts
            row.post_cost, row.site_cost, row.peak_cost = hub.per_post / days, hub.per_site / days, hub.per_peak_kw
            row.grid_kw = math.inf if hub.grid_kw is None else hub.grid_kw
            row.limits_posts = hub.posts < len(self.trips)
            row.limits_power = hub.per_peak_kw > 0 or row.grid_kw < min(most_posts, len(self.trips)) * row.top_kw
            row.fastest_outlet = len(outlets)
            outlets.append([(max(kw for kw, _ in each), math.inf) for each in steps])
            row.first_outlet = len(outlets) - (not hub.curve)
            if hub.curve:
                outlets += map(list, zip(*map(_even_powers, steps), strict=True))
            row.last_outlet = len(outlets)
        kw, ceiling = np.array(outlets, dtype=float).reshape(len(outlets), len(self.types), 2).T
        self.rate: Floats = np.ascontiguousarray(kw / 60)
        """By [type, outlet]: kWh in a minute."""
        self.ceiling: Floats = np.ascontiguousarray(ceiling)
        """By [type, outlet], from the floor of the window."""

    @staticmethod
    def _curve_steps(hub: TripHub, bus: BusType) -> list[tuple[float, float]]:
        """For each step of the curve, the kW and where it ends. Steps outside the bus's window end at or below 0."""
        limits = hub.power_kw * bus.has_battery, hub.grid_kw, bus.max_charge_kw
        most = min(limit for limit in limits if limit is not None)
        ends = [(bus.battery_kwh or 0.0) * percent / 100 - bus.empty_kwh for percent, _ in hub.curve]
        return list(zip([most, *(min(most, kw) for _, kw in hub.curve)], [*ends, math.inf], strict=True))

    def _can_end(self, bus: int, depot: int) -> bool:
        """Whether that type could come home full: to a charger, or by a last move that takes nothing."""
        row = self.types[bus]
        if not row.has_battery or self.rate[bus, self.hubs.fastest_outlet[depot]] > 0:
            return True
        shortest = min([*(km for km, _ in self.case.deadheads.values()), self.trips.energy_km.min(initial=np.inf)])
        return bool(row.kwh_per_minute == 0 and (row.kwh_per_km == 0 or shortest == 0))

    def kwh(self, bus: int, km: float, minutes: float) -> float:
        return float(self.types.kwh_per_km[bus] * km + self.types.kwh_per_minute[bus] * minutes)


def _even_powers(steps: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """One power has to do for all the steps up to each."""
    powers, least = [], math.inf
    for kw, ceiling in steps:
        least = min(least, kw) if ceiling > 0 else least
        powers.append((least if ceiling > 0 else 0.0, ceiling))
    return powers
