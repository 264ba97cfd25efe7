"""A part of the graph, laid out for the sweep, whose work then depends on that part alone."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Ints, Records, record_type, table_of
from podline.problem.graph import CHARGE, DEADHEAD, PASS, RUN, RUN_ON, TURN, WAIT
from podline.problem.network import Network, charge_ends

ROW = record_type(
    node=np.int64,
    first_arc=np.int64,
    last_arc=np.int64,
    dormant=np.bool_,  # whether a unit gets here only from outside the scope, or by way of a charge
    # Set before each sweep:
    idle=np.bool_,  # whether it is left unfilled, since nothing that can be taken leads here
    finish=np.float32,  # the price of being here at the last step
    level_reward=np.float32,  # received per level left then
    least_level=np.int64,
)
ROW_ARC = record_type(
    kind=np.int64,
    head=np.int64,  # a row
    place=np.int64,
    steps=np.int64,
    kwh=np.float64,
    cost=np.float64,
    price_row=np.int64,  # in `SweepTables.step_price`
    priced_steps=np.int64,  # from its start on, for which it pays that price besides; mostly none
    # Set before each sweep, but not for runs:
    levels=np.int64,
    price=np.float32,
)
POST = record_type(
    hub=np.int64,
    row=np.int64,  # on the post, and free to go after this step
    entry_row=np.int64,  # on the post for the least time; the same row if that is one step
    stay_row=np.int64,  # on the post for another step; `row` itself, but during a layover
    free_row=np.int64,
    is_limited=np.bool_,  # whether a space there has a price
    # Set before each sweep:
    open=np.bool_,
    curved=np.bool_,  # whether the gain differs from level to level; if not, only that of level 0 is read
)
_FEW_USERS = 2  # up to this many nodes repeat a leg's run arc, which is quicker than passing to its departure node


class _Arc(NamedTuple):
    kind: int
    head: int
    place: int
    steps: int = 0
    kwh: float = 0.0
    cost: float = 0.0
    price_row: int = 0
    priced_steps: int = 0


class _Post(NamedTuple):
    hub: int
    row: int
    entry_row: int
    stay_row: int
    free_row: int
    is_limited: bool
    open: bool
    curved: bool


class Scope(NamedTuple):
    rows: Records
    """One for each node, after those to which it passes. The posts' rows follow."""
    arcs: Records
    """A row's arcs are in the order in which they win a tie."""
    posts: Records
    """One for each node at which a charge may end."""
    row_count: int
    row_of: Ints
    """By node, or -1."""
    legs: Ints
    priced_rows: Ints
    """Those of `SweepTables.step_price` that the sweep reads."""


def build_scope(network: Network, lines: Collection[int] | None = None, hubs: Collection[int] = ()) -> Scope:
    """These lines with their hubs, these further hubs, and the links among all those; by default everything."""
    leg_table, hub_table = network.legs, network.hubs
    legs = np.flatnonzero(np.isin(leg_table.line, leg_table.line if lines is None else list(lines))).tolist()
    inside = {*hubs, *leg_table.origin[legs].tolist(), *leg_table.destination[legs].tolist()}
    if lines is None:
        inside = set(range(len(hub_table)))
    states = [node for node, hub in enumerate(network.nodes.hub.tolist()) if hub in inside and node >= len(leg_table)]
    present, outgoing = {*legs, *states}, defaultdict(list)
    for arc in network.arcs[np.isin(network.arcs.tail, states) & np.isin(network.arcs.head, list(present))].tolist():
        outgoing[arc[1]].append(arc)
    joined = set(leg_table.following[leg_table.through].tolist())
    users = network.may_run[states].sum(axis=0)
    nodes = [leg for leg in legs if leg in joined or users[leg] > _FEW_USERS] + states
    row_of = np.full(len(network.nodes), -1)
    row_of[nodes] = np.arange(len(nodes))

    posts, row_count = _posts(network, inside, row_of, len(nodes))

    def runs(leg: int) -> list[_Arc]:
        on = [_Arc(RUN_ON, row_of[leg + 1], leg)] if leg_table.through[leg] else []
        return [*on, _Arc(RUN, row_of[leg_table.resting_node[leg]], leg)]

    is_limited, has_crew = hub_table.is_limited.tolist(), (network.links.crew_cost > 0).tolist()
    rows, arcs = [], list[tuple[float, ...]]()
    for node in nodes:
        own = runs(node) if node < len(leg_table) else []
        for kind, _, head, place, steps, kwh, cost in outgoing[node]:
            arc = _Arc(kind, posts[head].entry_row if kind == CHARGE else row_of[head], place, steps, kwh, cost)
            if kind == DEADHEAD and has_crew[place]:
                arc = arc._replace(price_row=len(hub_table) + place, priced_steps=1)
            elif kind != DEADHEAD and is_limited[place]:
                arc = arc._replace(price_row=place, priced_steps=steps)
            own += runs(head) if kind == PASS and row_of[head] < 0 else [arc]
        # A unit that cannot go on turns at once. It leaves its depot as late as it can, and comes back as early.
        may_go_on = network.may_run[network.nodes.rested[node]].any()
        eager = {TURN: not may_go_on, DEADHEAD: not hub_table.is_depot[network.nodes.hub[node]]}
        own.sort(key=lambda arc: 0 if eager.get(arc.kind) else 1 if arc.kind == WAIT else 2)
        rows.append((node, len(arcs), len(arcs) + len(own), False, False, 0.0, 0.0, 0))
        arcs += [(*arc, 0, 0.0) for arc in own]
    row_table, arc_table = table_of(ROW, rows), table_of(ROW_ARC, arcs)
    reached = {*network.legs.arrival_node[legs].tolist(), *legs}
    reached |= {nodes[head] for head in arc_table.head[arc_table.kind == DEADHEAD].tolist()}
    while turned := set(network.nodes.turned[list(reached)].tolist()) - reached - {-1}:
        reached |= turned
    row_table.dormant = ~np.isin(network.nodes.rested[nodes], list(reached))
    post_table = table_of(POST, posts.values())
    crewed = arc_table.price_row[(arc_table.kind == DEADHEAD) & (arc_table.priced_steps > 0)].tolist()
    priced_rows = np.array(sorted({*crewed, *(hub for hub in inside if is_limited[hub])}), dtype=np.int64)
    return Scope(row_table, arc_table, post_table, row_count, row_of, np.array(legs, dtype=np.int64), priced_rows)


def _posts(network: Network, hubs: set[int], row_of: Ints, row_count: int) -> tuple[dict[int, _Post], int]:
    """By the node at which a charge ends; and the number of rows with theirs."""
    posts: dict[int, _Post] = {}
    for hub in sorted(hubs):
        if (spec := network.hubs[hub]).most_posts:
            stay_row = row_count
            for node in charge_ends(network, hub):
                entry_row = row_count + 1 if network.least_post_steps > 1 else row_count
                posts[node] = _Post(
                    hub, row_count, entry_row, stay_row, row_of[node], spec.is_limited, True, spec.curved
                )
                stay_row, row_count = row_count, entry_row + 1
    return posts, row_count
