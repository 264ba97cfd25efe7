"""The duty graph of a case of trips: what a bus can do between one trip and the next.

At a depot a bus charges whenever it likes, so one line of time will do. On the road, plans need three: for waiting
before the post, on it, and after it. A *pooled* site has one line, like a depot, and pays the fee and the time to plug
in on the way there. Its posts count by the quarter hour, and a bus that draws nothing takes none. That is a relaxation.
"""

from dataclasses import dataclass

import numpy as np

from podline.methods.blocks.duty_graph import DutyGraph
from podline.methods.blocks.trips.day_ends import add_bound_ends, add_plan_ends
from podline.methods.blocks.trips.day_span import DaySpan
from podline.methods.blocks.trips.empty_runs import EmptyRuns, Ends
from podline.methods.blocks.trips.timelines import TRIP, Rank, Timelines, distinct, line_and_minute, moment, ranges
from podline.methods.blocks.trips.trip_rows import TripRows
from podline.methods.blocks.trips.trip_tables import QUARTER, TripTables
from podline.model.arrays import Ints, Records
from podline.model.trips.trip_case import DAY_MINUTES

_LINGERING = 120  # minutes: but in a proof, no bus is at a site much longer before or after the trips that it suits
_PLUG_STRIDE = 10  # a bus that waits for a post tries again after so many minutes


@dataclass(frozen=True)
class GraphDetail:
    trip_arcs: int
    """About the most empty runs from one trip to another."""
    site_arcs: int
    """From trips to sites, and as many back."""
    transfer_arcs: int
    """From one charger or depot to another."""
    depot_stride: int | None = None
    """If given, every site has runs to every depot and back, so many minutes apart."""
    grains: tuple[int, int] = QUARTER, 5
    """Minutes between the moments on a post by day, at most: on the road, and at depots."""
    is_pooled: bool = False
    in_favour: bool = False
    """For the bound: ways, curves and the ends of the day are at least as good as any that a plan could have."""
    is_whole: bool = False
    """For a proof: nothing that a plan could do is left out."""
    has_batteries: bool = True


def trip_graph(
    tables: TripTables, span: DaySpan, rows: TripRows, wanted: Ints, sites: Ints, detail: GraphDetail
) -> DutyGraph:
    """For these trips, with these chargers on the road."""
    return _TripGraphBuilder(tables, span, rows, wanted, detail).build(sites)


class _TripGraphBuilder:
    def __init__(self, tables: TripTables, span: DaySpan, rows: TripRows, wanted: Ints, detail: GraphDetail) -> None:
        self._tables, self._span, self._rows, self._wanted, self._detail = tables, span, rows, wanted, detail
        self._trips: Records = tables.trips.view(np.ndarray)[wanted]
        self._hubs: Records = tables.hubs.view(np.ndarray)
        self._ways = tables.ways.in_favour() if detail.in_favour else tables.ways
        self._graph = Timelines(tables, rows, detail.grains)
        self._owner_after = np.where(self._trips["following"] >= 0, 1 + wanted, 0)

    def build(self, sites: Ints) -> DutyGraph:
        graph, detail = self._graph, self._detail
        arrivals, departures = self._add_trips()
        places = self._places(sites)
        is_pooled = self._hubs["is_depot"][places["hub"]] | detail.is_pooled | self._rows.is_roomy(places["hub"])
        stays = self._add_stays(Rank.STAY, {name: field[is_pooled] for name, field in places.items()})
        sites_apart = {name: field[~is_pooled] for name, field in places.items()}
        before = graph.add_lines(Rank.STAY, waits=True, is_paid=True, **sites_apart)
        after = graph.add_lines(Rank.READY, waits=True, is_paid=True, **sites_apart)

        runs = EmptyRuns(graph, self._ways, detail.depot_stride, detail.is_whole)
        entrances, exits = Ends(np.append(stays, before)), Ends(np.append(stays, after))
        runs.add(arrivals, departures, detail.trip_arcs)
        runs.add(arrivals, entrances, detail.site_arcs)
        runs.add(exits, departures, detail.site_arcs)
        if not detail.is_whole:
            self._narrow(stays[graph.lines["is_paid"][stays]])
            self._narrow(before, after)
        if detail.has_batteries and len(self._tables.chargers):
            runs.add(exits, entrances, detail.transfer_arcs)
        self._add_layover_stays(stays)
        if len(before):
            self._add_posts(before, after)
        shared = stays[graph.lines["owner"][stays] == 0]
        if detail.in_favour:
            anchors = add_bound_ends(graph, self._span, self._ways, shared, detail.has_batteries)
            return graph.finish(np.append(self._trip_ends, anchors), detail.has_batteries)
        add_plan_ends(graph, self._span, shared)
        return graph.finish(self._trip_ends, detail.has_batteries)

    def _fixed_lines(self, rank: Rank, owner: Ints, hub: Ints, minute: Ints) -> tuple[Ends, Ints]:
        """A line for each owner and hub, and by trip its moment."""
        count = len(self._hubs)
        keys, line = np.unique(owner * count + hub, return_inverse=True)
        earliest, latest = np.full(len(keys), minute.max()), np.full(len(keys), minute.min())
        np.minimum.at(earliest, line, minute)
        np.maximum.at(latest, line, minute)
        fields = {"hub": keys % count, "owner": keys // count, "earliest": earliest, "latest": latest}
        lines = self._graph.add_lines(rank, waits=True, is_paid=~self._hubs["is_depot"][keys % count], **fields)
        moments = moment(lines[line], minute)
        return Ends(lines, distinct(moments)), moments

    def _add_trips(self) -> tuple[Ends, Ends]:
        graph, trips, wanted = self._graph, self._trips, self._wanted
        arrivals, self._ready = self._fixed_lines(Rank.READY, self._owner_after, trips["destination"], trips["ready"])
        departures, starts = self._fixed_lines(Rank.DEPARTURES, 1 + trips["previous"], trips["origin"], trips["start"])
        self._trip_ends = moment(graph.add_lines(Rank.TRIP_END, hub=trips["destination"]), trips["end"])
        minutes = trips["end"] - trips["start"]
        graph.add_arcs(
            starts,
            self._trip_ends,
            kind=TRIP,
            place=wanted,
            start=trips["start"],
            end=trips["end"],
            paid=minutes,
            driven=minutes,
            km=trips["km"],
            energy_km=trips["energy_km"],
            first_row=wanted,
            last_row=wanted + 1,
            amount=1,
        )
        paid = (trips["ready"] - trips["end"]) * ~self._hubs["is_depot"][trips["destination"]]
        graph.add_arcs(self._trip_ends, self._ready, paid=paid)
        return arrivals, departures

    def _places(self, sites: Ints) -> dict[str, Ints]:
        """The depots and sites: once for all buses, and again for each gap of a kept block that has time for them."""
        tables, span, hubs = self._tables, self._span, np.union1d(self._tables.depots, sites).astype(np.int64)
        opens, closes = (span.bound_opens, span.bound_closes) if self._detail.in_favour else (span.opens, span.closes)
        gaps = np.flatnonzero(self._owner_after)
        first, second = self._trips[gaps], tables.trips.view(np.ndarray)[self._trips["following"][gaps]]
        minutes, is_site = self._ways.minutes[0], ~self._hubs["is_depot"][hubs]
        reached = np.where(first["destination"][:, None] == hubs, first["end"][:, None], first["ready"][:, None])
        needed = minutes[first["destination"]][:, hubs] + minutes[hubs][:, second["origin"]].T
        gap, hub = np.nonzero(
            reached + needed + is_site * (tables.plug + tables.least_on_post + tables.unplug)
            <= second["start"][:, None]
        )
        return {
            "hub": np.append(hubs, hubs[hub]),
            "owner": np.append(0 * hubs, self._owner_after[gaps[gap]]),
            "earliest": np.append(np.full(len(hubs), opens), first["end"][gap]),
            "latest": np.append(np.full(len(hubs), closes), second["start"][gap]),
        }

    def _add_stays(self, rank: Rank, places: dict[str, Ints]) -> Ints:
        tables, hubs = self._tables, self._hubs[places["hub"]]
        is_site, charges = ~hubs["is_depot"], hubs["is_charger"] & self._detail.has_batteries
        first, last = hubs["first_outlet"], hubs["last_outlet"]
        if self._detail.in_favour:
            first, last = hubs["fastest_outlet"], hubs["fastest_outlet"] + 1
        return self._graph.add_lines(
            rank,
            waits=True,
            is_paid=is_site,
            is_plugged=is_site,
            first_outlet=first * charges,
            last_outlet=last * charges,
            enter=tables.plug * is_site,
            leave=tables.unplug * is_site,
            **places,
        )

    def _narrow(self, *sites: Ints) -> None:
        """To the time in which trips have use for them. Each argument has one line of each site."""
        lines, site = self._graph.lines, np.zeros(len(self._graph.lines), dtype=np.int64)
        for each in sites:
            site[each] = np.arange(len(each))
        line, minute = line_and_minute(self._graph.moments_on(np.concatenate(sites)))
        first, last = lines["latest"][sites[0]], lines["earliest"][sites[0]]
        np.minimum.at(first, site[line], minute - _LINGERING)
        np.maximum.at(last, site[line], minute + _LINGERING)
        for each in sites:
            lines["earliest"][each] = np.maximum(lines["earliest"][each], first)
            lines["latest"][each] = np.minimum(lines["latest"][each], last)

    def _ending_at(self, lines: Ints) -> tuple[Ints, Ints]:
        """The trips with a layover that end at one of these lines, and the position of that line."""
        table, count, trips = self._graph.lines, len(self._hubs), self._trips
        keys = table["owner"][lines] * count + table["hub"][lines]
        order, wanted = np.argsort(keys, kind="stable"), self._owner_after * count + trips["destination"]
        first, last = np.searchsorted(keys[order], wanted), np.searchsorted(keys[order], wanted, side="right")
        position, trip = ranges(first, np.where(trips["ready"] > trips["end"], last, first))
        return trip, order[position]

    def _add_layover_stays(self, stays: Ints) -> None:
        """A bus in its layover charges on a line of its own, since it may not yet leave as others do."""
        graph, stays = self._graph, stays[self._graph.lines["last_outlet"][stays] > 0]
        trip, position = self._ending_at(stays)
        trips, common, lines = self._trips[trip], stays[position], graph.lines[stays[position]]
        first = trips["end"] + lines["enter"]
        last = np.maximum(first, trips["ready"] - lines["leave"])
        own, is_long = common.copy(), last > first
        own[is_long] = self._add_stays(Rank.IN_LAYOVER, {"hub": lines["hub"][is_long]})
        graph.add_arcs(self._trip_ends[trip], moment(own, first), paid=lines["enter"], plugs=lines["is_plugged"])
        graph.add_arcs(moment(own, last)[is_long], moment(common, last)[is_long])

    def _add_posts(self, before: Ints, after: Ints) -> None:
        """A line on the post for each outlet, and the arcs that plug in and unplug."""
        graph, tables, sites = self._graph, self._tables, self._graph.lines[before]
        hubs = self._hubs[sites["hub"]]
        outlet, site = ranges(hubs["first_outlet"], hubs["last_outlet"])
        fields = {"hub": sites["hub"][site], "owner": sites["owner"][site], "first_outlet": outlet}
        posts = graph.add_lines(Rank.ON_POST, is_paid=True, takes_post=True, last_outlet=outlet + 1, **fields)

        def on_each_post(moments: Ints, lines: Ints) -> tuple[Ints, Ints]:
            line, minute = line_and_minute(moments)
            at, post = ranges(np.searchsorted(line, lines[site]), np.searchsorted(line, lines[site], side="right"))
            return minute[at], post

        turn, position = ranges(-(-sites["earliest"] // _PLUG_STRIDE), sites["latest"] // _PLUG_STRIDE)
        tries = distinct(np.append(graph.moments_on(before), moment(before[position], turn * _PLUG_STRIDE)))
        minute, post = on_each_post(tries, before)
        end = minute + tables.plug + tables.least_on_post
        self._plug(moment(before[site[post]], minute), moment(posts[post], end), posts[post], minute + tables.plug, end)
        self._add_layover_charges(posts)
        leaving, leaving_post = on_each_post(graph.moments_on(after), after)
        exits = distinct(np.append(graph.moments_on(posts), moment(posts[leaving_post], leaving - tables.unplug)))
        line, minute = line_and_minute(exits)
        graph.add_arcs(exits, moment(after[site[line - posts[0]]], minute + tables.unplug), paid=tables.unplug)

    def _add_layover_charges(self, posts: Ints) -> None:
        """For all of the layover or its second half, and then for as long as the bus likes; or for its first half."""
        tables, (trip, position) = self._tables, self._ending_at(posts)
        trips, post, tail, least = self._trips[trip], posts[position], self._trip_ends[trip], tables.least_on_post
        first = trips["end"] + tables.plug
        last = np.maximum(first + least, trips["ready"] - tables.unplug)
        self._plug(tail, moment(post, last), post, first, last)
        long = last - first >= 2 * least
        middle = (first + last)[long] // 2
        self._plug(tail[long], moment(post, last)[long], post[long], middle, last[long])
        self._plug(tail[long], self._ready[trip[long]], post[long], first[long], middle)

    def _plug(self, tail: Ints, head: Ints, post: Ints, start: Ints, end: Ints) -> None:
        fits = start // DAY_MINUTES == (end - 1) // DAY_MINUTES
        tail, head, post, start, end = (each[fits] for each in (tail, head, post, start, end))
        paid, outlet = line_and_minute(head)[1] - line_and_minute(tail)[1], self._graph.lines["first_outlet"][post]
        self._graph.add_charging(tail, head, post, outlet, start, end, paid=paid, plugs=True)
