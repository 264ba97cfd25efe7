"""The few lines on which a batch of moves works, so that a move costs no more in a large network than on one line."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from podline.kernels.random import RandomState, below, uniform
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.queue_layout import cells_of
from podline.methods.common.scale import mean_run_steps
from podline.model.arrays import Flags, Floats, Ints
from podline.pricing.scope import Scope, build_scope
from podline.problem.network import Network, depots_of
from podline.worstcase.queues import Riders, by_line, has_demand

_NEAREST = 2  # depots, and other hubs off the line with posts, that a line's neighbourhood reaches
_DETOUR = 100  # how much longer a way over another line counts than one over links
_KEPT = 256
_ROUND_TRIPS_PER_WINDOW = 2.0
_MOST_LEGS_PER_WINDOW = 12
_INTERLINED_LINES = 8  # up to this many lines with kept trips, a new unit's day is drawn on them all


class Neighbourhood(NamedTuple):
    scope: Scope
    has_leg: Flags
    blocks: Ints
    """Those of the queue tables that hold its demand."""
    depots: Ints
    is_whole: bool
    window_steps: float
    """A typical window's length."""
    segments: int


class Neighbourhoods:
    def __init__(self, network: Network, riders: Riders, params: SearchParams) -> None:
        self._network, self._params, self.cells = network, params, cells_of(network)
        self._blocks: list[list[int]] = [
            np.unique(self.cells.block[segments]).tolist() if has_demand(own) else []
            for segments, own in by_line(riders)
        ]
        self._run_steps, lines = mean_run_steps(network), range(len(self._blocks))
        self._of = lru_cache(_KEPT)(self._build)
        self._reach, self._near = _surroundings(network, self._run_steps)
        self.whole = self._of(frozenset(lines))
        few = len(lines) <= (_INTERLINED_LINES if network.required.units.any() else 2)
        self.for_new_units = [self.whole] if few else [self._of(frozenset([line])) for line in lines]
        self._share = np.cumsum([len(blocks) + 1 for blocks in self._blocks])

    @property
    def are_several(self) -> bool:
        return len(self._blocks) > 1

    def draw(self, random: RandomState) -> Neighbourhood:
        """A line, and by chance one or two that it can trade units with."""
        lines = [int(np.searchsorted(self._share, uniform(random) * self._share[-1]))]
        while (
            len(lines) < 3
            and (near := self._near[lines[-1]])
            and uniform(random) < self._params.line_pairs / len(lines)
        ):
            lines.append(near[below(random, len(near))])
        return self._of(frozenset(lines))

    def _build(self, chosen: frozenset[int]) -> Neighbourhood:
        network = self._network
        lines = sorted({other for line in chosen for other in self._reach[line][0]})
        is_whole = len(lines) == len(self._blocks)
        scope = build_scope(
            network, None if is_whole else lines, [hub for line in chosen for hub in self._reach[line][1]]
        )
        has_leg, depots = np.isin(network.legs.line, lines), depots_of(network)
        legs_per_window = min(len(scope.legs) / len(lines), _MOST_LEGS_PER_WINDOW)
        return Neighbourhood(
            scope,
            has_leg,
            blocks=np.array([block for line in lines for block in self._blocks[line]], dtype=np.int64),
            depots=depots[scope.row_of[network.hubs.free_node[depots]] >= 0],
            is_whole=is_whole,
            window_steps=_ROUND_TRIPS_PER_WINDOW * float(self._run_steps[has_leg].mean()) * max(2, legs_per_window),
            segments=int((network.legs.last_segment - network.legs.first_segment)[has_leg].sum()),
        )


def _surroundings(network: Network, run_steps: Floats) -> tuple[list[tuple[set[int], set[int]]], list[list[int]]]:
    """By line: the lines and hubs on its ways to and from the nearest depots and posts; and the lines near to it."""
    legs, links, hubs = network.legs, network.links, network.hubs
    length, line_of = np.zeros((len(hubs), len(hubs))), np.full((len(hubs), len(hubs)), -1)
    length[legs.origin, legs.destination], line_of[legs.origin, legs.destination] = _DETOUR * run_steps, legs.line
    length[links.origin, links.destination], line_of[links.origin, links.destination] = links.steps, -1
    own = [
        np.union1d(legs.origin[legs.line == line], legs.destination[legs.line == line]) for line in np.unique(legs.line)
    ]
    reach, near = [], []
    for line, stops in enumerate(own):
        lines, passed = {line}, set(stops.tolist())
        for way, way_line in ((length, line_of), (length.T, line_of.T)):
            distance, before, _ = dijkstra(way, indices=stops, min_only=True, return_predecessors=True)
            by_link = distance < _DETOUR * run_steps.min()
            yards = np.flatnonzero(
                (hubs.most_posts > 0) & (distance > 0) & by_link & ~np.isin(range(len(hubs)), legs.origin)
            )
            depots = np.flatnonzero(hubs.is_depot & np.isfinite(distance))
            depots = depots[np.argsort(distance[depots], kind="stable")][:_NEAREST]
            for hub in [*depots[:1], *depots[by_link[depots]], *yards[np.argsort(distance[yards])][:_NEAREST]]:
                path = [int(hub)]
                while before[path[-1]] >= 0:
                    path.append(int(before[path[-1]]))
                passed.update(path)
                lines.update(int(way_line[tail, head]) for head, tail in pairwise(path))
        reach.append((lines - {-1}, passed))
    for line, (_, passed) in enumerate(reach):
        linked = np.isin(range(len(hubs)), [*passed, *links.destination[np.isin(links.origin, own[line])]])
        near.append([other for other in range(len(own)) if other != line and linked[list(reach[other][1])].any()])
    return reach, near
