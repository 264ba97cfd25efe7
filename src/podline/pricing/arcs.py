"""The space-time network without SoC levels: every arc from one (place, step) to another.

Places are the nodes of the graph, each hub's posts (one place for each step of the least charge), the stops inside
legs, and the depots' sources and sinks. A stop inside a leg is timed by the leg's first step, since that fixes its
exact minute.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from podline.model.arrays import Flags, Floats, Ints
from podline.pricing.grid import Grid
from podline.problem.graph import CHARGE, DEADHEAD, ENTER_DEPOT, KEEP_CHARGING, LEAVE_DEPOT, RUN, TURN, UNPLUG, WAIT
from podline.problem.network import Network, charge_ends, depots_of
from podline.problem.resources import resource_numbers


class TimedArcs(NamedTuple):
    kind: Ints
    """As in the graph. A `CHARGE` is the plugging and the first step on the post, so that no charge is empty."""
    tail: Ints
    tail_step: Ints
    head: Ints
    head_step: Ints
    where: Ints
    """The leg of a run's first arc and -1 for its others, the link of a deadhead, and otherwise the hub."""
    used: Ints
    """SoC levels. Entering a depot uses those that the night cannot give."""
    resource: Ints
    """The number of what the arc pays a price for, or -1."""
    running_on: Ints
    """The same for going straight on into the next leg."""
    cost: Floats
    """Energy aside."""

    def only(self, kept: Flags | Ints) -> "TimedArcs":
        return TimedArcs._make(column[kept] for column in self)


class Places(NamedTuple):
    posts: Ints
    """By [node at which the shortest charge ends, steps spent on the post less one]."""
    inside: Ints
    """By segment: the stop at its start."""
    sources: Ints
    """By depot."""
    sinks: Ints
    total: int


def places_of(network: Network) -> Places:
    depots = len(depots_of(network))
    sizes = [len(network.nodes), len(network.nodes) * network.least_post_steps, network.served.shape[1], depots, depots]
    _, posts, inside, sources, sinks = np.split(np.arange(sum(sizes)), np.cumsum(sizes[:-1]))
    return Places(posts.reshape(len(network.nodes), -1), inside, sources, sinks, sum(sizes))


def build_timed_arcs(network: Network, grid: Grid, super_arcs: bool) -> TimedArcs:
    layout = _Layout(network, grid)
    blocks = (*layout.depot_arcs(), *layout.run_arcs(super_arcs), *layout.hub_arcs())
    timed = TimedArcs._make(map(np.concatenate, zip(*blocks, strict=True)))
    return timed.only(timed.head_step <= network.steps)


def _block(
    kind: int,
    tail: tuple[ArrayLike, ArrayLike],
    head: tuple[ArrayLike, ArrayLike],
    where: ArrayLike,
    *,
    used: ArrayLike = 0,
    resource: ArrayLike = -1,
    running_on: ArrayLike = -1,
    cost: ArrayLike = 0.0,
) -> TimedArcs:
    """Arcs of one kind from (place, step) to (place, step), one for each step."""
    return TimedArcs._make(np.broadcast_arrays(kind, *tail, *head, where, used, resource, running_on, cost))


class _Layout:
    def __init__(self, network: Network, grid: Grid) -> None:
        self.network, self.grid, self.now = network, grid, np.arange(network.steps)
        self.places, self.numbers = places_of(network), resource_numbers(network)
        self.free = [self._free_nodes(hub) for hub in range(len(network.hubs))]
        """By hub: where a unit may be that can take any heading."""
        replaced = [free for free, nodes in zip(network.hubs.free_node, self.free, strict=True) if free not in nodes]
        self.states = np.setdiff1d(np.arange(len(network.legs), len(network.nodes)), replaced)

    def _free_nodes(self, hub: int) -> list[int]:
        """Where just one line passes through, a free unit simply takes one of its two headings, as in the paper."""
        network, free = self.network, int(self.network.hubs.free_node[hub])
        if network.nodes.rest[network.nodes.hub == hub].any():
            return [free]
        arrived = np.unique(network.legs.arrival_node[network.legs.destination == hub])
        onward = network.may_run[arrived]
        passes_through = len(arrived) == network.may_run[free].sum() == onward.any(axis=0).sum() == 2
        return arrived.tolist() if passes_through and free not in [*arrived, *network.nodes.turned[arrived]] else [free]

    def depot_arcs(self) -> Iterator[TimedArcs]:
        network, now = self.network, self.now
        for hub, source, sink in zip(depots_of(network), self.places.sources, self.places.sinks, strict=True):
            for node in self.free[hub]:
                start = self.numbers.start[hub]
                yield _block(LEAVE_DEPOT, (source, 0), (node, now), hub, resource=start, cost=network.unit_cost)
            last_nodes = set(network.legs.arrival_node[network.legs.destination == hub].tolist())
            last_nodes.update(np.flatnonzero((network.nodes.hub == hub) & (network.nodes.rest > 0)).tolist())
            if network.recharges or hub in network.links.destination:
                last_nodes.update(self.free[hub])
            for node in sorted(last_nodes):
                used, end = self.grid.final_level[hub], self.numbers.end[hub]
                yield _block(ENTER_DEPOT, (node, now + 1), (sink, network.steps), hub, used=used, resource=end)

    def run_arcs(self, super_arcs: bool) -> Iterator[TimedArcs]:
        network, now, numbers = self.network, self.now, self.numbers
        joined = network.legs.following[network.legs.through]
        for number, (leg, arrival) in enumerate(zip(network.legs, network.arrival, strict=True)):
            tails = [*self.states[network.may_run[self.states, number]], *joined[joined == number]]
            heads: list[tuple[int, ArrayLike, float]] = [(leg.resting_node, -1, leg.uncoupling_cost)]
            heads += [(leg.following, numbers.running_on[number], 0.0)] if leg.through else []
            inside = [] if super_arcs else self.places.inside[leg.first_segment + 1 : leg.last_segment].tolist()
            # The leg's energy is rounded once and then shared out, since rounding each segment would inflate it.
            used = np.diff(
                self.grid.run_levels[number] * np.arange(len(inside) + 2)[:, None] // (len(inside) + 1), axis=0
            )
            for position in range(len(inside) + 1):
                first, last = position == 0, position == len(inside)
                for tail in tails if first else [inside[position - 1]]:
                    for head, running_on, stopping in heads if last else [(inside[position], -1, 0.0)]:
                        yield _block(
                            RUN,
                            (tail, now),
                            (head, arrival if last else now),
                            number if first else -1,
                            used=used[position],
                            resource=numbers.run[number] if first else -1,
                            running_on=running_on,
                            cost=stopping + (network.run_cost[number] if first else 0.0),
                        ).only(network.may_start[number])

    def hub_arcs(self) -> Iterator[TimedArcs]:
        network, now, posts, on_post = self.network, self.now, self.places.posts, self.numbers.post
        for kind, tail, head, where, steps, _, cost in network.arcs[np.isin(network.arcs.tail, self.states)].tolist():
            end = now + steps
            if kind == WAIT:
                yield _block(WAIT, (tail, now), (head, end), where)
            elif kind == TURN:
                yield _block(TURN, (tail, now), (head, end), where, used=self.grid.turn_levels, cost=cost)
            elif kind == DEADHEAD:
                used = self.grid.link_levels[where]
                crew = self.numbers.deadhead[where] if network.links.crew_cost[where] else -1
                for node in self.free[network.links.destination[where]]:
                    yield _block(DEADHEAD, (tail, now), (node, end), where, used=used, resource=crew, cost=cost)
            elif kind == CHARGE:
                plugged, resource = (posts[head, 0], end + 1), on_post[where, 0] + end
                yield _block(CHARGE, (tail, now), plugged, where, resource=resource, cost=cost)
        for hub in np.flatnonzero(network.hubs.most_posts).tolist():
            for node in charge_ends(network, hub):
                next_places = [*posts[node, 1:], posts[network.nodes.later[node], -1]]
                for place, then in zip(posts[node], next_places, strict=True):
                    yield _block(KEEP_CHARGING, (place, now), (then, now + 1), hub, resource=on_post[hub])
                for head in [node] if network.nodes.rest[node] else self.free[hub]:
                    yield _block(UNPLUG, (posts[node, -1], now + 1), (head, now + 1 + network.unplug_steps), hub)
