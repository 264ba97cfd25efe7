"""A graph of trips in the making: lines of time at places, and arcs between moments on them.

A moment becomes a node when an arc names it. `finish` joins each line's nodes by waiting or charging, and prices all.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from podline.methods.blocks.duty_graph import GRAPH_ARC, IDLE, DutyGraph, on_some_path
from podline.methods.blocks.trips.trip_rows import NO_ROW, TripRows
from podline.methods.blocks.trips.trip_tables import QUARTER, QUARTERS, TripTables
from podline.model.arrays import Flags, Ints, Records, record_type
from podline.model.trips.trip_case import DAY_MINUTES

TRIP, MOVE, PLUGGED = 1, 2, 3
"""Kinds of arc. The place of the first is the trip's number."""
ANY_LAYER = -1
FAR_TIME = 2**24
"""Before and after every minute of a day."""
_SPAN = 4 * FAR_TIME


class Rank(IntEnum):
    """An arc that takes no time leads to a line of a higher rank."""

    TRIP_END = 0
    IN_LAYOVER = 1
    ON_POST = 2
    READY = 3
    STAY = 4
    DEPARTURES = 5
    ROAMING = 6


_LINE = record_type(
    hub=np.int64,
    rank=np.int64,
    owner=np.int64,  # 0 if any bus may use it; else only the bus of one kept block, in one of its gaps
    waits=np.bool_,
    is_paid=np.bool_,
    first_outlet=np.int64,
    last_outlet=np.int64,
    takes_post=np.bool_,  # whether it has to hold a post, minute by minute
    is_plugged=np.bool_,  # whether waiting here is part of a charge on the road
    enter=np.int64,  # minutes from arriving to being on the line, and from leaving it to driving off
    leave=np.int64,
    earliest=np.int64,
    latest=np.int64,
)
_DRAFT = np.dtype(
    GRAPH_ARC.descr[:0]
    + [(name, GRAPH_ARC[name]) for name in (GRAPH_ARC.names or ())[2:]]
    + [("tail", np.int64), ("head", np.int64), ("layer", np.int32), ("paid", np.int32), ("driven", np.int32)]
    + [("charging", np.int32), ("km", np.float64), ("energy_km", np.float64)]
    + [("buys", np.bool_), ("plugs", np.bool_), ("is_prepaid", np.bool_)]
)


def moment(line: ArrayLike, minute: ArrayLike) -> Ints:
    return np.asarray(np.multiply(line, _SPAN, dtype=np.int64) + np.add(minute, 2 * FAR_TIME, dtype=np.int64))


def line_and_minute(moments: Ints) -> tuple[Ints, Ints]:
    return moments // _SPAN, moments % _SPAN - 2 * FAR_TIME


def ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every number from each first up to its last, exclusive, and which pair it belongs to."""
    counts = np.maximum(last - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner], owner


def distinct(numbers: Ints) -> Ints:
    """In order. Sorting is quicker than the hashing of `np.unique`."""
    numbers = np.sort(numbers)
    return np.asarray(numbers[np.diff(numbers, prepend=-1) != 0])


def _table(dtype: np.dtype[np.void], fields: dict[str, ArrayLike]) -> Records:
    table = np.zeros(np.broadcast(*fields.values()).shape, dtype=dtype)
    for name, values in fields.items():
        table[name] = values
    return table.ravel()


def _joined(tables: list[Records]) -> Records:
    """As bytes, which is far quicker than field by field."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)


class Timelines:
    def __init__(self, tables: TripTables, rows: TripRows, grains: tuple[int, int]) -> None:
        """`grains`: on the road and at depots, the most minutes between the moments on a post by day."""
        self._grains = grains
        self.tables, self.rows, self.lines = tables, rows, np.zeros(0, dtype=_LINE)
        self._arcs: list[Records] = []
        self._repeated, self._repeats = np.zeros((2, 0), dtype=np.int64)
        """Positions among all arcs, and how many times more each may be taken."""
        self._outside = int(self.add_lines(Rank.TRIP_END, hub=0)[0])

    def add_lines(self, rank: Rank, **fields: ArrayLike) -> Ints:
        """Returns their numbers."""
        first, lines = len(self.lines), _table(_LINE, {"rank": rank, **fields})
        self.lines = _joined([self.lines, lines])
        return first + np.arange(len(lines))

    def before_all(self, step: ArrayLike) -> Ints:
        """Moments at no place, before the day. Step 0 is the source."""
        return moment(self._outside, np.subtract(step, FAR_TIME))

    def after_all(self, step: ArrayLike) -> Ints:
        """Step 0 is the sink, and higher ones come before it."""
        return moment(self._outside, np.subtract(FAR_TIME, step))

    def add_arcs(self, tail: ArrayLike, head: ArrayLike, **fields: ArrayLike) -> None:
        """Besides the fields of an arc of the graph, these may be given:

        layer: the only one that may take it. buys, plugs: whether it pays for the bus, and for a charge on the road.
        paid, driven, charging: minutes. km, energy_km: for money and for energy.
        is_prepaid: its energy is paid for at the lowest price, and does not come from the battery.
        """
        self._arcs.append(_table(_DRAFT, {"tail": tail, "head": head, "layer": ANY_LAYER, **fields}))

    def repeat_last_arcs(self, minutes: Ints) -> None:
        """Each of those just added may also be taken in so many minutes after its own."""
        first = sum(map(len, self._arcs[:-1]))
        self._repeated = np.append(self._repeated, first + np.arange(len(minutes)))
        self._repeats = np.append(self._repeats, minutes)

    def _repeated_moments(self) -> Ints:
        """Every minute of a line, from the first to the last that a repeated arc names."""
        drafts, first = _joined(self._arcs)[self._repeated], np.full(len(self.lines), np.iinfo(np.int64).max)
        ends, last = np.append(drafts["tail"], drafts["head"]), np.zeros(len(self.lines), dtype=np.int64)
        np.minimum.at(first, ends // _SPAN, ends)
        np.maximum.at(last, ends // _SPAN, ends + np.tile(self._repeats, 2) + 1)
        return ranges(first, last)[0]

    def add_charging(
        self, tail: Ints, head: Ints, line: Ints, outlet: Ints, start: Ints, end: Ints, **more: ArrayLike
    ) -> None:
        """On a post of that line from start to end, which must lie in one day of the clock."""
        hub, clock = self.lines["hub"][line], start % DAY_MINUTES
        takes_post = self.lines["takes_post"][line] & (self.rows.minutes[hub] != NO_ROW)
        first_row = (self.rows.minutes[hub] + clock) * takes_post
        self.add_arcs(
            tail,
            head,
            kind=PLUGGED,
            place=hub,
            start=start,
            end=end,
            charging=end - start,
            first_row=first_row,
            last_row=first_row + (end - start) * takes_post,
            amount=1,
            outlet=outlet,
            meter=outlet * QUARTERS + clock // QUARTER,
            kwh_cost=self.tables.kwh_prices[clock],
            **more,
        )

    def moments_on(self, lines: Ints) -> Ints:
        """Those that arcs have named so far, in order."""
        wanted = np.zeros(len(self.lines), dtype=bool)
        wanted[lines] = True
        moments = np.concatenate([arcs[end] for arcs in self._arcs for end in ("tail", "head")])
        return distinct(moments[wanted[moments // _SPAN]])

    def _with_meters(self, moments: Ints) -> Ints:
        """Those, and on lines that charge, every one between them at which a meter or the price changes."""
        line, minute = line_and_minute(moments)
        opens = np.flatnonzero(np.diff(line, prepend=-1))
        closes = np.append(opens[1:], len(line)) - 1
        charges = self.lines["last_outlet"][line[opens]] > 0
        if not charges.any():
            return moments
        line, first, last = line[opens[charges]], minute[opens[charges]], minute[closes[charges]]
        days = np.arange(first.min() // DAY_MINUTES, last.max() // DAY_MINUTES + 1)[:, None] * DAY_MINUTES
        changes = (days + np.union1d(np.arange(0, DAY_MINUTES, QUARTER), self.tables.price_changes)).ravel()
        change, owner = ranges(np.searchsorted(changes, first, side="right"), np.searchsorted(changes, last))
        grain = np.where(self.lines["is_paid"][line], *self._grains)
        turn, of = ranges(first // grain + 1, np.minimum(last, self.tables.trips.start.max()) // grain)
        more = moment(line[owner], changes[change]), moment(line[of], turn * grain[of])
        return distinct(np.concatenate([moments, *more]))

    def _join_neighbours(self, moments: Ints) -> None:
        line, minute = line_and_minute(moments)
        at = np.flatnonzero(line[1:] == line[:-1])
        tail, head, line, start, end = moments[at], moments[at + 1], line[at], minute[at], minute[at + 1]
        paid, waits = (end - start) * self.lines["is_paid"][line], self.lines["waits"][line]
        kind, hub = np.where(self.lines["is_plugged"], PLUGGED, IDLE)[line[waits]], self.lines["hub"][line[waits]]
        self.add_arcs(
            tail[waits], head[waits], paid=paid[waits], kind=kind, place=hub, start=start[waits], end=end[waits]
        )
        outlet, at = ranges(self.lines["first_outlet"][line], self.lines["last_outlet"][line])
        self.add_charging(tail[at], head[at], line[at], outlet, start[at], end[at], paid=paid[at])

    def finish(self, anchors: Ints, has_batteries: bool = True) -> DutyGraph:
        """Without `has_batteries`, no arc is barred for its energy."""
        named = [anchors, np.array([self.before_all(0), self.after_all(0)])]
        named += [arcs[end] for arcs in self._arcs for end in ("tail", "head")]
        named += [self._repeated_moments()] if len(self._repeated) else []
        moments = self._with_meters(distinct(np.concatenate(named)))
        self._join_neighbours(moments)
        drafts, (line, minute) = _joined(self._arcs), line_and_minute(moments)
        number = np.empty(len(moments), dtype=np.int64)
        number[np.argsort(minute * len(Rank) + self.lines["rank"][line], kind="stable")] = np.arange(len(moments))
        tail, head = (np.searchsorted(moments, drafts[end]) for end in ("tail", "head"))
        later, arc = ranges(0 * self._repeats + 1, self._repeats + 1)
        repeats = [number[end[self._repeated][arc] + later].astype(np.int32) for end in (tail, head)]
        tail, head, anchors = number[tail], number[head], number[np.searchsorted(moments, anchors)]

        alive: Flags = (
            np.ones(len(moments), dtype=bool) if len(self._repeated) else on_some_path(tail, head, len(moments))
        )
        kept, number = np.flatnonzero(alive[tail] & alive[head]), np.cumsum(alive) - 1
        kept = kept[np.argsort(head[kept], kind="stable")]
        drafts, arcs = drafts.take(kept), np.zeros(len(kept), dtype=GRAPH_ARC)
        for name in GRAPH_ARC.names or ():
            arcs[name] = drafts[name]
        arcs["tail"], arcs["head"] = number[tail[kept]], number[head[kept]]
        graph = self._priced(drafts, arcs, int(alive.sum()), number[anchors[alive[anchors]]], has_batteries)
        if not len(self._repeated):
            return graph
        return graph._replace(repeats=np.array([*repeats, np.argsort(kept)[self._repeated][arc]], dtype=np.int32))

    def _priced(self, drafts: Records, arcs: Records, nodes: int, anchors: Ints, has_batteries: bool) -> DutyGraph:
        tables, (cost, kwh) = self.tables, np.zeros((2, len(self.tables.layer_type), len(drafts)))
        trips, common = (
            np.flatnonzero(drafts["kind"] == TRIP),
            tables.pay * drafts["paid"] + tables.fee * drafts["plugs"],
        )
        for layer, bus in enumerate(tables.layer_type.tolist()):
            row = tables.types[bus]
            used = row.kwh_per_km * drafts["energy_km"] + row.kwh_per_minute * drafts["driven"]
            prepaid = used * drafts["is_prepaid"]
            cost[layer] = common + row.per_km * drafts["km"] + row.price * drafts["buys"]
            cost[layer] += tables.kwh_prices.min() * prepaid
            kwh[layer] = used - prepaid - drafts["charging"] * tables.rate[bus, drafts["outlet"]]
            barred = (drafts["layer"] != ANY_LAYER) & (drafts["layer"] != layer)
            barred[trips] |= ~tables.allowed[bus, drafts["place"][trips]]
            barred |= has_batteries & (kwh[layer] > row.window + 1e-6)
            if not row.has_battery:
                barred |= drafts["plugs"] | (drafts["charging"] > 0)
            cost[layer, barred] = np.inf
        window, ceiling = tables.types.window[tables.layer_type], tables.ceiling[tables.layer_type]
        return DutyGraph(
            nodes, arcs, cost, kwh, window, ceiling, self.rows.meter_rows, self.rows.meter_amounts, anchors
        )
