"""How a duty of a graph of trips begins and ends: it buys its bus, pulls out, and is full again by some mark."""

import numpy as np
from numpy.typing import ArrayLike

from podline.methods.blocks.trips.day_span import DaySpan
from podline.methods.blocks.trips.empty_ways import EmptyWays
from podline.methods.blocks.trips.timelines import Timelines, moment
from podline.methods.blocks.trips.trip_tables import QUARTER, QUARTERS
from podline.model.arrays import Ints
from podline.model.trips.trip_case import DAY_MINUTES

_ENDLESS = 10**7  # minutes on a post


class _DayEnds:
    def __init__(self, graph: Timelines, span: DaySpan, stays: Ints) -> None:
        """`stays` are the lines of the depots and pooled sites that all buses share."""
        tables, rows = graph.tables, graph.rows
        self.graph, self._span, self.layer = graph, span, np.arange(len(tables.layer_type))[:, None]
        line = np.zeros(len(tables.hubs), dtype=np.int64)
        line[graph.lines["hub"][stays]] = stays
        self.home, self.bought = line[tables.layer_depot, None], graph.before_all(2 + self.layer)
        self.at_home = graph.after_all(2 + self.layer)
        graph.add_arcs(
            graph.before_all(0), graph.before_all(1), first_row=rows.fleet, last_row=rows.fleet + 1, amount=1
        )
        row = rows.types[tables.layer_type, None]
        self.add(graph.before_all(1), self.bought, first_row=row, last_row=row + 1, amount=1, buys=True)

    def add(self, tail: ArrayLike, head: ArrayLike, **fields: ArrayLike) -> None:
        """Arcs by [layer, anything], each for its layer alone."""
        self.graph.add_arcs(tail, head, layer=self.layer, **fields)

    def from_mark(self, mark: ArrayLike, amount: int) -> dict[str, ArrayLike]:
        """Takes that amount of each layer's rows from this mark on."""
        first = self.graph.rows.next_day[:, None]
        return {"first_row": np.add(first, mark), "last_row": first + len(self._span.marks), "amount": amount}

    def refill(self, tail: Ints, hub: int, layer: int, per_minute: float) -> None:
        """To the sink, with any amount from any one quarter hour of the hub."""
        tables, row = self.graph.tables, self.graph.tables.hubs[hub]
        prices = tables.kwh_prices.reshape(QUARTERS, QUARTER).min(axis=1)
        quarter = np.arange(QUARTERS) if row.limits_posts or row.limits_power else prices.argmin()
        self.graph.add_arcs(
            tail,
            self.graph.after_all(0),
            layer=layer,
            charging=_ENDLESS,
            kwh_cost=prices[quarter] + per_minute * 60 / row.top_kw,
            outlet=row.fastest_outlet,
            meter=row.fastest_outlet * QUARTERS + quarter,
        )

    def refill_at_home(self) -> None:
        tables = self.graph.tables
        for layer, depot in enumerate(tables.layer_depot.tolist()):
            if tables.hubs.is_charger[depot]:
                self.refill(self.at_home[layer], depot, layer, 0.0)


def add_plan_ends(graph: Timelines, span: DaySpan, stays: Ints) -> None:
    """Between two marks, a pull-out counts for the earlier and a full battery for the later."""
    ends, mark = _DayEnds(graph, span, stays), np.arange(len(span.marks))
    ends.add(
        ends.bought,
        moment(ends.home, span.marks if len(mark) else span.opens),
        **ends.from_mark(mark if len(mark) else 0, 1),
    )
    ends.add(moment(ends.home, span.marks + DAY_MINUTES), graph.after_all(0), **ends.from_mark(mark, -1))
    ends.add(moment(ends.home, span.closes), ends.at_home)
    ends.add(ends.at_home, graph.after_all(0))
    if not len(mark):
        ends.refill_at_home()


def add_bound_ends(graph: Timelines, span: DaySpan, ways: EmptyWays, stays: Ints, has_batteries: bool) -> Ints:
    """With all that a bus might do before the graph opens and after it closes. Returns further anchors."""
    ends, tables, opens, closes = _DayEnds(graph, span, stays), graph.tables, span.bound_opens, span.bound_closes
    starts = np.append(opens, span.marks[span.marks >= opens] + 1)
    ends.add(ends.bought, moment(ends.home, starts), **ends.from_mark(np.searchsorted(span.marks, starts), 1))
    # A duty whose last trip ends at its depot is over before its layover is.
    trips = tables.trips
    layover = int(((trips.ready - trips.end) * tables.hubs.is_depot[trips.destination]).max())
    full = span.marks + DAY_MINUTES + layover
    in_time = np.flatnonzero(full < closes)
    ends.add(moment(ends.home, full[in_time]), graph.after_all(0), **ends.from_mark(in_time, -1))
    late = ends.from_mark(len(in_time), -1)
    ends.add(moment(ends.home, closes), ends.at_home, **late)
    ends.add(ends.at_home, graph.after_all(0))
    # A bus without trips may stand in for one that needs longer than a night.
    standing_in = graph.before_all(2 + len(ends.layer))
    ends.add(ends.bought, standing_in, **ends.from_mark(0, -1))
    graph.add_arcs(standing_in, graph.after_all(0))
    if has_batteries:
        ends.refill_at_home()
        _add_far_chargers(ends, span, ways, stays, late)
    return np.atleast_1d(standing_in)


def _add_far_chargers(ends: _DayEnds, span: DaySpan, ways: EmptyWays, stays: Ints, late: dict[str, ArrayLike]) -> None:
    """For the cost of the way there, a bus may fill up at any charger before the graph opens or after it closes."""
    graph, tables, hub = ends.graph, ends.graph.tables, ends.graph.lines["hub"][stays]
    home, is_depot, away = tables.layer_depot[:, None], tables.hubs.is_depot[hub], graph.after_all(1)

    def add(
        tail: Ints, head: Ints, minutes: ArrayLike, km: ArrayLike, paid: ArrayLike, rows: dict[str, ArrayLike]
    ) -> None:
        fields = {"tail": tail, "head": head, "driven": minutes, "km": km, "energy_km": km, "layer": ends.layer, **rows}
        is_real = np.isfinite(minutes) & np.greater(minutes, 0)
        chosen = {name: np.broadcast_to(field, is_real.shape)[is_real] for name, field in fields.items()}
        graph.add_arcs(**chosen, paid=chosen["driven"] * np.broadcast_to(paid, is_real.shape)[is_real], is_prepaid=True)

    # At a site, the minutes of a way that is under way at that moment are paid for as waiting.
    minutes, km = ways.minutes[0], ways.km[0]
    early = ends.from_mark(np.searchsorted(span.marks, span.bound_opens), 1)
    add(ends.bought, moment(stays, span.bound_opens), minutes[home, hub], km[home, hub], is_depot, early)
    add(moment(stays, span.bound_closes), away, minutes[hub, home], km[hub, home], is_depot, late)
    there_and_back = (np.where(hub == home, np.inf, each[home, hub] + each[hub, home]) for each in (minutes, km))
    least_minutes, least_km = (each.min(axis=1, keepdims=True) for each in there_and_back)
    add(ends.at_home, away, least_minutes, least_km, True, {})
    for charger in hub[tables.hubs.is_charger[hub]].tolist():
        ends.refill(away, charger, -1, 0.0 if tables.hubs.is_depot[charger] else tables.pay)
