"""The duty graph of what is left of a kept timetable, with a node only where something happens.

Places are the nodes of the network and, for each hub, its posts, the queue for them, a morning and an evening. Where
units can wait, arrivals and the departures that follow them share one node. The night is a last charge.
"""

import numpy as np
from numpy.typing import ArrayLike

from podline.methods.blocks.duty_graph import GRAPH_ARC, IDLE, DutyGraph, on_some_path
from podline.methods.blocks.kept.connections import ALWAYS, Connections, crew_costs, end_of
from podline.methods.blocks.kept.kept_rows import KeptRows
from podline.model.arrays import Flags, Floats, Ints, Records
from podline.pricing.grid import Grid
from podline.problem.graph import CHARGE, ENTER_DEPOT, LEAVE_DEPOT, RUN, UNPLUG, WAIT
from podline.problem.network import depots_of

KIND_OFFSET = IDLE + 1
"""An arc's kind is the network's plus this."""
RUNNING_ON = 1
"""The `way` of a run that goes straight on into the next leg."""
_UNMENTIONED = IDLE - KIND_OFFSET
_MOVE = np.dtype([*GRAPH_ARC.descr, ("cost", np.float64), ("kwh", np.float64)])
# Backwards, pricing pays for all that a charge can give. So the night comes in many lengths.
_NIGHT_LENGTHS = 96
_SNAP = 1e-9  # of a level


def _moves(
    kind: ArrayLike, tail: ArrayLike, head: ArrayLike, start: ArrayLike, end: ArrayLike, **more: ArrayLike
) -> Records:
    fields = {"kind": np.add(kind, KIND_OFFSET), "tail": tail, "head": head, "start": start, "end": end, **more}
    shape = np.broadcast(*fields.values()).shape or (1,)
    moves = np.zeros(shape, dtype=_MOVE)
    moves["amount"] = 1
    for name, values in fields.items():
        moves[name] = values
    return moves.ravel()


def _joined(parts: list[Records]) -> Records:
    """As bytes, which numpy copies much faster than records."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(_MOVE)


class KeptGraphs:
    def __init__(self, rows: KeptRows, connections: Connections, grid: Grid | None = None) -> None:
        """With a grid, kWh are rounded in the unit's favour as on that grid, and units share their crews."""
        self._rows, self._connections, self._grid, self._network = rows, connections, grid, rows.network
        network, nodes, hubs = self._network, len(rows.network.nodes), len(rows.network.hubs)
        self._post, self._queue, self._morning, self._evening = nodes + np.arange(4 * hubs).reshape(4, hubs)
        self._first, self._bought, self._last = nodes + 4 * hubs + np.arange(3)
        is_state, self._waits = np.arange(nodes) >= len(network.legs), np.zeros(self._last + 1, dtype=bool)
        self._waits[:nodes] = network.hubs.can_wait[network.nodes.hub] & is_state
        self._waits[self._queue] = network.hubs.can_wait
        # Moves that take no time lead to a place of a higher rank.
        self._rank = np.concatenate([np.where(is_state, 2, 3), np.repeat([1, 3, 0, 4], hubs), [-2, -1, 5]])
        self._crew_cost, self._ended_cost = rows.extra_run_costs(in_favour=grid is not None)
        crew_share = 1.0 if grid is None else network.crew_share
        self._way_cost = connections.ways.cost + crew_share * crew_costs(network, connections.ways)
        self._kwh_cost_before = np.append(0, np.cumsum(network.kwh_cost))
        self.least_kwh_cost = min(float(network.kwh_cost.min()), network.night_kwh_cost)
        self._window = float(self._given(network.window_kwh))

    def _used(self, kwh: ArrayLike) -> Floats:
        if self._grid is None:
            return np.asarray(kwh, dtype=float)
        return np.asarray(self._grid.level_kwh * np.floor(np.divide(kwh, self._grid.level_kwh) + _SNAP))

    def _given(self, kwh: ArrayLike) -> Floats:
        return -self._used(np.negative(kwh))

    def _driving(self, cost: Floats, kwh: Floats) -> dict[str, Floats]:
        """What a grid rounds away is paid for at the lowest price, as in `SweepPricer`."""
        used = self._used(kwh)
        return {"cost": cost + self.least_kwh_cost * (kwh - used), "kwh": used}

    def build(self, wanted: Flags, allowed: Flags, charge_steps: Ints) -> DutyGraph:
        """wanted, allowed: by [leg, start], the kept runs that lack units, and the runs that have room for one.

        charge_steps: by hub, charges begin and end at multiples of this; 0 for none.
        """
        network, (ways, way, start, serves) = self._network, self._connections
        chosen = np.zeros((len(ways), network.steps), dtype=bool)
        useful = (serves == ALWAYS) | wanted.ravel()[serves]
        chosen[way[useful], start[useful]] = True
        allowed = allowed & network.may_start & (network.arrival <= network.steps)
        chosen[: len(wanted)] = (chosen[: len(wanted)] | wanted) & allowed
        way, start = np.nonzero(chosen)
        is_run = way < len(wanted)
        driving = _joined([*self._runs(way[is_run], start[is_run]), self._empty(way[~is_run], start[~is_run])])
        hub = network.nodes.hub[driving["head"]]
        may_charge = (driving["head"] >= len(wanted)) & (charge_steps[hub] > 0)
        # A charge ends at the free node, so it may begin only when it will outlast the layover.
        shortest_charge = network.plug_steps + network.least_post_steps + network.unplug_steps
        may_charge &= network.nodes.rest[driving["head"]] <= shortest_charge
        queueing = driving[may_charge]
        queueing["head"] = self._queue[hub[may_charge]]
        charges = [
            moves for at, stride in enumerate(charge_steps.tolist()) if stride for moves in self._charges(at, stride)
        ]
        moves = _joined([driving, queueing, *charges, *self._day_ends()])
        return self._graph(*self._numbered(moves[moves["end"] <= network.steps]), wanted & ~self._rows.continuing)

    def _runs(self, leg: Ints, start: Ints) -> list[Records]:
        network, rows, at = self._network, self._rows, (leg, start)
        row, end, joined, continuing = rows.run[at], network.arrival[at], rows.joined[at], rows.continuing[at]
        driving = self._driving(network.run_cost[at] + self._crew_cost[at], network.run_kwh[at])
        stopping = _moves(RUN, leg, network.legs.resting_node[leg], start, end, place=leg, **driving)
        stopping["first_row"], stopping["last_row"] = row.clip(0) + continuing, row + 1
        going_on = stopping.copy()
        going_on["head"], going_on["last_row"], going_on["way"] = leg + 1, row + 1 + ((row >= 0) & ~joined), RUNNING_ON
        is_taken = rows.continuing[np.minimum(leg + 1, len(network.legs) - 1), np.minimum(end, network.steps - 1)]
        stopping["cost"] += self._ended_cost[at] + network.legs.uncoupling_cost[leg]
        node, run = np.nonzero(network.may_run[len(network.legs) :, leg] & ~continuing)
        entering = _moves(_UNMENTIONED, len(network.legs) + node, leg[run], start[run], start[run])
        return [stopping[~joined], going_on[network.legs.through[leg] & (joined | ~is_taken)], entering]

    def _empty(self, way: Ints, start: Ints) -> Records:
        ways = self._connections.ways
        ends = ways.tail[way], ways.head[way], start, end_of(self._network, ways, way, start)
        kind = np.where(ways.kind[way] == WAIT, _UNMENTIONED, ways.kind[way])
        return _moves(kind, *ends, place=ways.place[way], **self._driving(self._way_cost[way], ways.kwh[way]))

    def _charges(self, hub: int, stride: int) -> list[Records]:
        """Each band of a curve is an outlet, which gives the least power of the bands up to it until its limit."""
        network, post, row, moves = self._network, self._post[hub], self._rows.post[hub], []
        least, times = -(-network.least_post_steps // stride) * stride, np.arange(0, network.steps + 1, stride)
        gains = np.minimum.accumulate(network.band_gain[hub])
        bands = np.flatnonzero((gains > np.append(gains[1:], 0)) & (network.band_limit[hub] > 0))[:, None]
        for kind, tail, steps in ((CHARGE, self._queue[hub], least), (_UNMENTIONED, post, stride)):
            plugging, at_once = (network.plug_steps, network.least_post_steps) if kind == CHARGE else (0, 0)
            first = times[(times >= plugging) & (times + steps <= network.steps)]
            charge = {
                "place": hub,
                "first_row": row + first,
                "last_row": row + first + steps,
                "outlet": 1 + hub * len(gains) + bands,
                "cost": network.hubs.charge_cost[hub] if kind == CHARGE else 0.0,
                "kwh": -self._given(at_once * gains[bands]) - (steps - at_once) * self._given(gains[bands]),
                "kwh_cost": (self._kwh_cost_before[first + steps] - self._kwh_cost_before[first]) / steps,
            }
            moves.append(_moves(kind, tail, post, first - plugging, first + steps, **charge))
        return [*moves, _moves(UNPLUG, post, network.hubs.free_node[hub], times, times + network.unplug_steps)]

    def _day_ends(self) -> list[Records]:
        network, rows, depots, last = self._network, self._rows, depots_of(self._network), self._network.steps
        home = len(network.legs) + np.flatnonzero(network.hubs.is_depot[network.nodes.hub[len(network.legs) :]])

        def counted(row: Ints | int) -> dict[str, Ints | int]:
            return {"first_row": row, "last_row": row + 1}

        hub, morning = network.nodes.hub[home], self._morning[depots]
        most_kwh = self._given(network.window_kwh - network.hubs.least_final_kwh[depots])
        night: dict[str, ArrayLike] = {
            "kwh": -np.outer(np.arange(1, _NIGHT_LENGTHS + 1) / _NIGHT_LENGTHS, most_kwh),
            "kwh_cost": network.night_kwh_cost,
            "meter": 1 + depots,
        }
        return [
            _moves(_UNMENTIONED, self._first, self._bought, 0, 0, cost=network.unit_cost, **counted(rows.fleet)),
            _moves(LEAVE_DEPOT, self._bought, morning, 0, 0, place=depots, **counted(rows.balance[depots])),
            _moves(_UNMENTIONED, morning, network.hubs.free_node[depots], 0, 0),
            _moves(
                ENTER_DEPOT, home, self._evening[hub], last, last, place=hub, amount=-1, **counted(rows.balance[hub])
            ),
            _moves(_UNMENTIONED, self._evening[depots], self._last, last, last, **night),
        ]

    def _numbered(self, moves: Records) -> tuple[Records, int]:
        """From places and steps to nodes, of which it also gives the count."""
        count, steps = len(moves), self._network.steps
        place, step = np.append(moves["head"], moves["tail"]).astype(np.int64), np.append(moves["end"], moves["start"])
        keys, event = np.unique((place * (steps + 1) + step) * 2 + (np.arange(2 * count) >= count), return_inverse=True)
        place, step, leaves = np.unravel_index(keys, (len(self._waits), steps + 1, 2))
        apart = np.where(self._waits[place[1:]], leaves[:-1] > leaves[1:], step[1:] != step[:-1])
        opens = np.append(True, apart | (place[1:] != place[:-1]))
        node = np.cumsum(opens) - 1
        moves["head"], moves["tail"] = np.split(node[event], 2)
        when = np.full(node[-1] + 1, steps)
        np.minimum.at(when, node[leaves > 0], step[leaves > 0])
        place = place[opens]
        waiting = np.flatnonzero((place[1:] == place[:-1]) & self._waits[place[1:]])
        moves = _joined([moves, _moves(_UNMENTIONED, waiting, waiting + 1, 0, 0)])

        in_order = np.argsort(np.lexsort((self._rank[place], when)))
        tail, head = in_order[moves["tail"]], in_order[moves["head"]]
        alive = on_some_path(tail, head, len(place))
        number = np.cumsum(alive) - 1
        moves["tail"], moves["head"] = number[tail], number[head]
        living = np.flatnonzero(alive[tail] & alive[head])
        return moves.take(living[np.argsort(head[living], kind="stable")]), int(alive.sum())

    def _graph(self, moves: Records, nodes: int, wanted: Flags) -> DutyGraph:
        network, rows, arcs = self._network, self._rows, np.zeros(len(moves), dtype=GRAPH_ARC)
        for name in GRAPH_ARC.names or ():
            arcs[name] = moves[name]
        kind, meters = arcs["kind"] - KIND_OFFSET, (1 + len(network.hubs), 2)
        runs, day_ends = arcs[kind == RUN], arcs["head"][(kind == LEAVE_DEPOT) | (kind == ENTER_DEPOT)]
        meter_rows, meter_amounts = np.zeros(meters, dtype=np.int64), np.zeros((1, *meters))
        meter_rows[1 + rows.chargers, 0], meter_amounts[0, 1:, 0] = rows.nights, rows.posts_per_kwh
        return DutyGraph(
            nodes=nodes,
            arcs=arcs,
            cost=moves["cost"][None].copy(),
            kwh=moves["kwh"][None].copy(),
            window=np.array([self._window]),
            ceiling=np.append(np.inf, network.band_limit)[None],
            meter_rows=meter_rows,
            meter_amounts=meter_amounts,
            anchors=np.union1d(runs["tail"][wanted[runs["place"], runs["start"]]], day_ends).astype(np.int64),
        )
