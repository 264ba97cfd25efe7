"""The time-space network of what is left of a timetable, with a node only where something happens.

Places are the nodes of the graph and, for each hub, its posts, the queue for them, a source and a sink. Where units
can wait, arrivals and the departures that follow them share one node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from podline.methods.timetable.connections import ALWAYS, Connections, end_of
from podline.methods.timetable.rows import Rows
from podline.model.arrays import Flags, Floats, Ints, Records, record_type, records
from podline.pricing.grid import Grid, Rounding
from podline.problem.graph import CHARGE, DEADHEAD, PASS, RUN, TURN, WAIT
from podline.problem.network import depots_of

KEEP_CHARGING = -1  # a kind of move
MOVE = record_type(
    tail=np.int32,
    head=np.int32,
    kind=np.int32,
    place=np.int32,
    start=np.int32,
    end=np.int32,  # of a charge, without the unplugging
    first_row=np.int32,
    last_row=np.int32,  # exclusive
    levels=np.int32,  # gained; negative if used
    curve=np.int32,  # the row of `Events.reach` that holds instead, or -1
    cost=np.float32,
    level_cost=np.float32,  # of a level gained
)


class Events(NamedTuple):
    moves: Records
    """Each leads to a node of a higher number."""
    nodes: int
    sources: Ints
    """By depot."""
    sinks: Ints
    anchors: Ints
    """The nodes at which the wanted runs start, and then the sources and the sinks."""
    reach: Ints
    """By [curve, level]."""


class EventBuilder:
    def __init__(self, rows: Rows, connections: Connections, grid: Grid, rounding: Rounding) -> None:
        self.rows, self.connections, self.grid, self.network = rows, connections, grid, rows.network
        network, nodes, hubs = self.network, len(rows.network.nodes), len(rows.network.hubs)
        self._post, self._queue, self._source, self._sink = nodes + np.arange(4 * hubs).reshape(4, hubs)
        is_state = np.arange(nodes) >= len(network.legs)
        self._waits = np.concatenate([network.hubs.can_wait[network.nodes.hub] & is_state, np.zeros(4 * hubs, bool)])
        self._waits[self._queue] = network.hubs.can_wait
        # Moves that take no time lead to a place of a higher rank.
        self._rank = np.append(np.where(is_state, 2, 3), np.repeat([1, 3, 0, 4], hubs))
        self._crew_cost, self._ended_cost = rows.extra_run_costs(rounding)
        self._kwh_cost_before = np.append(0, np.cumsum(network.kwh_cost))
        # What the grid rounds away is paid for at the lowest price, as in `SweepPricer`.
        self._least_kwh_cost = min(float(network.kwh_cost.min()), network.night_kwh_cost)

    def build(self, wanted: Flags, allowed: Flags, charge_steps: Ints) -> Events:
        """wanted, allowed: by [leg, start], the kept runs that lack units, and the runs that have room for one.

        charge_steps: by hub, charges begin and end at multiples of this; 0 for none.
        """
        network, (ways, way, start, serves) = self.network, self.connections
        chosen = np.zeros((len(ways), network.steps), dtype=bool)
        useful = (serves == ALWAYS) | wanted.ravel()[serves]
        chosen[way[useful], start[useful]] = True
        chosen[: len(wanted)] = (chosen[: len(wanted)] | wanted) & allowed & (network.arrival <= network.steps)
        way, start = np.nonzero(chosen)
        is_run = way < len(wanted)
        driving = np.concatenate([*self._runs(way[is_run], start[is_run]), self._empty(way[~is_run], start[~is_run])])
        queueing = driving[(driving["head"] >= len(wanted)) & (driving["kind"] != PASS)]
        hub = network.nodes.hub[queueing["head"]]
        queueing["head"] = self._queue[hub]
        charges, reach = self._charges(charge_steps)
        moves = np.concatenate([driving, queueing[charge_steps[hub] > 0], *charges, *self._depot_moves()])
        return self._events(
            moves[moves["end"] <= network.steps].view(np.recarray), wanted & ~self.rows.continuing, reach
        )

    def _using(self, kwh: ArrayLike, levels: ArrayLike, cost: ArrayLike) -> Floats:
        unpaid_kwh = np.subtract(kwh, np.multiply(levels, self.grid.level_kwh))
        return np.asarray(np.add(cost, self._least_kwh_cost * unpaid_kwh))

    def _runs(self, leg: Ints, start: Ints) -> list[Records]:
        network, at, row = self.network, (leg, start), self.rows.run[leg, start]
        end, levels = network.arrival[at], self.grid.run_levels[at]
        cost = self._using(network.run_kwh[at], levels, network.run_cost[at]) + self._crew_cost[at]
        stopping = _moves(RUN, leg, network.legs.arrival_node[leg], start, end, place=leg, levels=-levels, cost=cost)
        joined, continuing = self.rows.joined[at], self.rows.continuing[at]
        stopping.first_row, stopping.last_row = row.clip(0) + continuing, row + 1
        going_on = stopping.copy()
        going_on.head, going_on.last_row = leg + 1, row + 1 + ((row >= 0) & ~joined)
        is_taken = self.rows.continuing[np.minimum(leg + 1, len(network.legs) - 1), np.minimum(end, network.steps - 1)]
        stopping.cost += self._ended_cost[at]
        node, run = np.nonzero(network.may_run[len(network.legs) :, leg] & ~continuing)
        entering = _moves(PASS, len(network.legs) + node, leg[run], start[run], start[run])
        return [stopping[~joined], going_on[network.legs.through[leg] & (joined | ~is_taken)], entering]

    def _empty(self, way: Ints, start: Ints) -> Records:
        ways, grid = self.connections.ways, self.grid
        levels = grid.turn_levels * (ways.kind == TURN)
        levels[ways.kind == DEADHEAD] = grid.link_levels[ways.place[ways.kind == DEADHEAD]]
        cost, end = self._using(ways.kwh, levels, ways.cost)[way], end_of(self.network, ways, way, start)
        ends = ways.tail[way], ways.head[way], start, end
        return _moves(ways.kind[way], *ends, place=ways.place[way], levels=-levels[way], cost=cost)

    def _charges(self, charge_steps: Ints) -> tuple[list[Records], Ints]:
        network, grid, moves, curves = self.network, self.grid, [], list[Ints]()
        for hub in np.flatnonzero(charge_steps).tolist():
            stride, post, row = int(charge_steps[hub]), self._post[hub], self.rows.post[hub]
            least, times = -(-network.least_post_steps // stride) * stride, np.arange(0, network.steps + 1, stride)
            for kind, tail, steps in ((CHARGE, self._queue[hub], least), (KEEP_CHARGING, post, stride)):
                plugging, reach = network.plug_steps * (kind == CHARGE), np.arange(grid.top + 1)
                at_once = network.least_post_steps * (kind == CHARGE)
                for table in [grid.first_reach[hub]] * (kind == CHARGE) + [grid.reach[hub]] * (steps - at_once):
                    reach = table[reach]
                first = times[(times >= plugging) & (times + steps <= network.steps)]
                charge = _moves(kind, tail, post, first - plugging, first + steps, place=hub, levels=reach[0])
                charge.first_row, charge.last_row = row + first, row + first + steps
                charge.cost = network.hubs.charge_cost[hub] * (kind == CHARGE)
                mean_cost = (self._kwh_cost_before[first + steps] - self._kwh_cost_before[first]) / steps
                charge.level_cost = grid.level_kwh * mean_cost
                if (reach != np.minimum(np.arange(grid.top + 1) + reach[0], grid.top)).any():
                    charge.curve = len(curves)
                    curves.append(reach)
                moves.append(charge)
            moves.append(_moves(PASS, post, network.hubs.free_node[hub], times, times + network.unplug_steps))
        return moves, np.array(curves, dtype=np.int64).reshape(-1, grid.top + 1)

    def _depot_moves(self) -> list[Records]:
        network, depots, last = self.network, depots_of(self.network), self.network.steps
        home = len(network.legs) + np.flatnonzero(network.hubs.is_depot[network.nodes.hub[len(network.legs) :]])
        leaving = _moves(PASS, self._source[depots], network.hubs.free_node[depots], 0, 0)
        return [leaving, _moves(PASS, home, self._sink[network.nodes.hub[home]], last, last)]

    def _events(self, moves: Records, wanted: Flags, reach: Ints) -> Events:
        """From places and steps to nodes."""
        count, steps, depots = len(moves), self.network.steps, depots_of(self.network)
        place, step = np.append(moves.head, moves.tail).astype(np.int64), np.append(moves.end, moves.start)
        keys, event = np.unique((place * (steps + 1) + step) * 2 + (np.arange(2 * count) >= count), return_inverse=True)
        place, step, leaves = np.unravel_index(keys, (len(self._waits), steps + 1, 2))
        apart = np.where(self._waits[place[1:]], leaves[:-1] > leaves[1:], step[1:] != step[:-1])
        opens = np.append(True, apart | (place[1:] != place[:-1]))
        node = np.cumsum(opens) - 1
        moves.head, moves.tail = np.split(node[event], 2)
        when = np.full(node[-1] + 1, steps)
        np.minimum.at(when, node[leaves > 0], step[leaves > 0])
        place = place[opens]
        waiting = np.flatnonzero((place[1:] == place[:-1]) & self._waits[place[1:]])
        moves = np.append(moves, _moves(WAIT, waiting, waiting + 1, 0, 0)).view(np.recarray)

        sources, sinks = np.searchsorted(place, self._source[depots]), np.searchsorted(place, self._sink[depots])
        alive = _reached(moves.tail, moves.head, sources, len(place)) & _reached(
            moves.head, moves.tail, sinks, len(place)
        )
        in_order = np.flatnonzero(alive)[np.lexsort((self._rank[place[alive]], when[alive]))]
        number = np.zeros(len(place), dtype=np.int64)
        number[in_order] = np.arange(len(in_order))
        moves = moves[alive[moves.tail] & alive[moves.head]]
        moves.tail, moves.head = number[moves.tail], number[moves.head]
        runs = moves[moves.kind == RUN]
        anchors = np.concatenate([np.unique(runs.tail[wanted[runs.place, runs.start]]), number[sources], number[sinks]])
        return Events(moves, len(in_order), number[sources], number[sinks], anchors, reach)


def _moves(
    kind: ArrayLike, tail: ArrayLike, head: ArrayLike, start: ArrayLike, end: ArrayLike, **more: ArrayLike
) -> Records:
    fields = {"kind": kind, "tail": tail, "head": head, "start": start, "end": end, "curve": -1, **more}
    moves = records(MOVE, np.broadcast(*fields.values()).shape)
    for name, values in fields.items():
        moves[name] = values
    return moves


def _reached(tail: Ints, head: Ints, roots: Ints, nodes: int) -> Flags:
    tail, head = np.append(tail, np.full(len(roots), nodes)), np.append(head, roots)
    reached = np.zeros(nodes + 1, dtype=bool)
    graph = csr_array((np.ones(len(tail)), (tail, head)), (nodes + 1, nodes + 1))
    reached[breadth_first_order(graph, nodes, return_predecessors=False)] = True
    return reached[:-1]
