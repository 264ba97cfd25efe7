"""A part of the graph, laid out for the sweep, whose work then depends on that part alone."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Ints, Records, record_type, table_of
from podline.problem.graph import CHARGE, DEADHEAD, PASS, RUN, RUN_ON, TURN, WAIT
from podline.problem.network import Network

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
    # Set before each sweep, but not for runs:
    levels=np.int64,
    price=np.float32,
)
POST = record_type(
    hub=np.int64,
    row=np.int64,  # on the post, and free to go after this step
    entry_row=np.int64,  # on the post for the least time; the same row if that is one step
    free_row=np.int64,
    # Set before each sweep:
    open=np.bool_,
    curved=np.bool_,  # whether the gain differs from level to level; if not, only that of level 0 is read
)
_FEW_USERS = 2  # up to this many nodes repeat a leg's run arc, which is quicker than passing to its departure node


class Scope(NamedTuple):
    rows: Records
    """One for each node, after those to which it passes. The posts' rows follow."""
    arcs: Records
    """A row's arcs are in the order in which they win a tie."""
    posts: Records
    row_count: int
    row_of: Ints
    """By node, or -1."""
    legs: Ints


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

    posts, row_count = {}, len(nodes)
    for hub in sorted(inside):
        if hub_table.most_posts[hub]:
            entry_row = row_count + (network.least_post_steps > 1)
            posts[hub] = (hub, row_count, entry_row, row_of[hub_table.free_node[hub]], True, hub_table.curved[hub])
            row_count = entry_row + 1

    def runs(leg: int) -> list[tuple[int, int, int, int, float]]:
        on = [(RUN_ON, row_of[leg + 1], leg, 0, 0.0)] if leg_table.through[leg] else []
        return [*on, (RUN, row_of[leg_table.arrival_node[leg]], leg, 0, 0.0)]

    rows, arcs = [], list[tuple[float, ...]]()
    for node in nodes:
        own = runs(node) if node < len(leg_table) else []
        for kind, _, head, place, steps, kwh in outgoing[node]:
            if kind == PASS and row_of[head] < 0:
                own += runs(head)
            else:
                own.append((kind, posts[place][2] if kind == CHARGE else row_of[head], place, steps, kwh))
        # A unit that cannot go on turns at once. It leaves its depot as late as it can, and comes back as early.
        eager = {TURN: not network.may_run[node].any(), DEADHEAD: not hub_table.is_depot[network.nodes.hub[node]]}
        own.sort(key=lambda arc: 0 if eager.get(arc[0]) else 1 if arc[0] == WAIT else 2)
        rows.append((node, len(arcs), len(arcs) + len(own), False, False, 0.0, 0.0, 0))
        arcs += [(*arc, 0, 0.0) for arc in own]
    tables = table_of(ROW, rows), table_of(ROW_ARC, arcs), table_of(POST, posts.values())
    reached = {*network.legs.arrival_node[legs].tolist(), *legs}
    reached |= {nodes[head] for head in tables[1].head[tables[1].kind == DEADHEAD].tolist()}
    while turned := set(network.nodes.turned[list(reached)].tolist()) - reached - {-1}:
        reached |= turned
    tables[0].dormant = [node not in reached for node in nodes]
    return Scope(*tables, row_count, row_of, np.array(legs, dtype=np.int64))
