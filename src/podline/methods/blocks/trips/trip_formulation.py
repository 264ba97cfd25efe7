"""A case of trips as a `Formulation`: one for plans, and a relaxed one for the bound."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from podline.methods.blocks.duty_graph import DutyGraph
from podline.methods.blocks.formulation import BlockPath, Certificate
from podline.methods.blocks.level_sweep import LevelSweep
from podline.methods.blocks.trips.day_span import DaySpan
from podline.methods.blocks.trips.trip_graph import GraphDetail, trip_graph
from podline.methods.blocks.trips.trip_rows import TripRows
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.model.arrays import Flags, Floats, Ints

_MOST_SITES = 96  # that plans choose from: those with posts, and then those at which most trips end
_TRIP_ARCS, _SITE_ARCS, _TRANSFER_ARCS = 15, 2, 2000  # the first two for each trip
_FEW_ARCS = 3000
_DEPOT_STRIDE, _ROUGH_DEPOT_STRIDE = 4, 10
_WHOLE = GraphDetail(1_000_000, 500_000, 0, is_pooled=True, in_favour=True, is_whole=True)
_MOST_WHOLE_ARCS = 16_000_000
_FINE = GraphDetail(300_000, 100_000, 20_000, depot_stride=2, grains=(3, 2), is_pooled=True, in_favour=True)
_FEW_WHOLE_ARCS = 100_000  # up to so many, duals are sought on the whole graph itself
# A proof looks at about so many levels of arcs; rounding costs each duty up to half a level for each of its arcs.
_LEVEL_ARCS, _FEWEST_LEVELS, _MOST_LEVELS = 1.5e9, 1024, 4096


def _detail_for(trips: int) -> GraphDetail:
    return GraphDetail(_FEW_ARCS + _TRIP_ARCS * trips, _FEW_ARCS + _SITE_ARCS * trips, _TRANSFER_ARCS)


def road_sites(tables: TripTables) -> Ints:
    return np.flatnonzero(tables.hubs.is_charger & ~tables.hubs.is_depot)


class TripFormulation:
    """Every duty of its graphs, but for the rough ones, obeys the rules."""

    def __init__(self, tables: TripTables, span: DaySpan, favoured: Sequence[int] = ()) -> None:
        """`favoured` are sites that have to be among those to choose from."""
        self.tables, self.span, sites = tables, span, road_sites(tables)
        endings = np.bincount(tables.trips.destination, minlength=len(tables.hubs))
        order = np.lexsort((-endings[sites], tables.hubs.posts[sites] == 0))
        self.sites = np.union1d(sites[order[:_MOST_SITES]], np.intersect1d(sites, favoured)).astype(np.int64)
        self.layout = TripRows(tables, span, self.sites)
        self.rows, self.assets, self.scale = self.layout.master_rows, self.layout.assets, self.layout.scale
        self.bus_cost, self.drops_rough_duties = float(tables.types.price.min()), True

    def graph(self, fixed: Sequence[BlockPath], lacking: Flags, bought: Floats, rough: bool) -> DutyGraph:
        wanted = np.flatnonzero(lacking)
        sites = self.sites[self.tables.hubs.posts[self.sites] + bought[self.layout.post_asset[self.sites]] > 0]
        detail = replace(
            _detail_for(len(wanted)), is_pooled=rough, depot_stride=_ROUGH_DEPOT_STRIDE if rough else _DEPOT_STRIDE
        )
        return trip_graph(self.tables, self.span, self.layout, wanted, sites, detail)

    def admits(self, fixed: Sequence[BlockPath], block: BlockPath) -> bool:
        return True

    def graph_without_batteries(self) -> DutyGraph:
        detail = GraphDetail(_WHOLE.trip_arcs, 0, 0, has_batteries=False)
        return trip_graph(
            self.tables, self.span, self.layout, np.arange(len(self.tables.trips)), self.sites[:0], detail
        )


class TripRelaxation:
    """Every duty that obeys the rules is matched in its whole graph by one that costs and takes no more."""

    def __init__(self, tables: TripTables, span: DaySpan) -> None:
        self.tables, self.span, self.layout = tables, span, TripRows(tables, span, None)
        self.rows, self.assets, self.scale = self.layout.master_rows, self.layout.assets, self.layout.scale
        self._trips, self._sites = np.arange(len(tables.trips)), road_sites(tables)
        self.bus_cost, self.drops_rough_duties = float(tables.types.price.min()), True
        self.fewest_duties, self.most_duties = 1, 2 * len(tables.trips)

    @property
    def is_affordable(self) -> bool:
        """Whether the whole graph fits into memory."""
        stops = len(self._sites) + len(self.tables.depots)
        return stops**2 * (self.span.bound_closes - self.span.bound_opens) <= _MOST_WHOLE_ARCS

    def graph_without_batteries(self) -> DutyGraph:
        detail = replace(_WHOLE, has_batteries=False)
        return trip_graph(self.tables, self.span, self.layout, self._trips, self._sites[:0], detail)

    @cached_property
    def whole(self) -> DutyGraph:
        return trip_graph(self.tables, self.span, self.layout, self._trips, self._sites, _WHOLE)

    @cached_property
    def sweep(self) -> LevelSweep:
        levels = _LEVEL_ARCS / (self._whole_arcs * len(self.whole.window))
        return LevelSweep(self.whole, int(np.clip(levels, _FEWEST_LEVELS, _MOST_LEVELS)))

    @property
    def _whole_arcs(self) -> int:
        return len(self.whole.arcs) + int(self.whole.repeats.shape[1])

    def graph(self, fixed: Sequence[BlockPath], lacking: Flags, bought: Floats, rough: bool) -> DutyGraph:
        """It only has to lead to good duals, so it may leave out far moves."""
        if not rough and self._whole_arcs <= _FEW_WHOLE_ARCS:
            return self.sweep.rounded(self.whole)
        detail = replace(_detail_for(len(self._trips)), is_pooled=True, in_favour=True) if rough else _FINE
        return self.sweep.rounded(trip_graph(self.tables, self.span, self.layout, self._trips, self._sites, detail))

    def admits(self, fixed: Sequence[BlockPath], block: BlockPath) -> bool:
        return True

    def own_costs(self) -> Floats:
        trips, types, duals = self.tables.trips, self.tables.types, np.zeros(len(self.rows.lower))
        duals[: len(trips)] = self.tables.pay * (trips.end - trips.start) + types.per_km.min() * trips.km
        return duals

    def certify(self, duals: Floats) -> Certificate:
        # Until chargers have prices, a sweep of the levels would add next to nothing.
        is_plain = self.rows.is_shared.any() and not duals[self.rows.is_shared].any()
        return Certificate(duals, float(self.sweep.least_prices(duals, any_battery=bool(is_plain)).min()))
