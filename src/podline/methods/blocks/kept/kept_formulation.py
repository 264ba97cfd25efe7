"""A kept timetable as a `Formulation`, for plans."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from podline.methods.blocks.duty_graph import DutyGraph
from podline.methods.blocks.formulation import BlockPath, usage_of
from podline.methods.blocks.kept.connections import build_connections
from podline.methods.blocks.kept.kept_graph import KIND_OFFSET, KeptGraphs
from podline.methods.blocks.kept.kept_rows import KeptRows
from podline.model.arrays import TOLERANCE, Flags, Floats, Ints
from podline.problem.graph import RUN
from podline.problem.network import Network
from podline.problem.resources import cells_served, meetings_of

POST_NODES = 4000
"""About the most nodes on posts in a graph."""
_CHARGE_SHARE = 0.015  # charges last whole strides, each long enough to gain about this share of the SoC window
_FEWEST_STRIDES = 100  # in a day, however long that would make them
_FEW_RUNS = 50  # a timetable of no more can afford short strides on slow posts
_ROUNDING = 1e-5  # of sums in single precision


def charge_strides(rows: KeptRows, is_open: Flags, most_nodes: int) -> Ints:
    """By hub, for `KeptGraphs.build`: the shortest that give about so many nodes on posts, or fewer."""
    network = rows.network
    stride = np.full(len(is_open), np.ceil(np.count_nonzero(is_open) * network.steps / most_nodes))
    if len(rows.runs) > _FEW_RUNS:  # a slow post gains so little in a step that it loses least by a longer stride
        stride = np.maximum(stride, _CHARGE_SHARE * network.window_kwh / np.maximum(network.hubs.step_kwh, TOLERANCE))
    stride = np.clip(stride, 1, 1 + network.steps // _FEWEST_STRIDES)
    return np.asarray(is_open * np.where(network.hubs.can_wait, stride, 1), dtype=np.int64)


class KeptFormulation:
    """Every duty of its graphs obeys the rules, so a rough graph is like any other."""

    drops_rough_duties = False

    def __init__(self, network: Network) -> None:
        self.network, self.layout, self.connections = network, KeptRows(network), build_connections(network)
        self.rows, self.assets, self.scale = self.layout.master_rows, self.layout.assets, self.layout.scale
        self.bus_cost, self.graphs = network.unit_cost, KeptGraphs(self.layout, self.connections)
        self._meetings = meetings_of(cells_served(network))
        run, (leg, start) = self.layout.run // 2, network.required.running_on.nonzero()
        self._running_on = run[leg, start], run[leg + 1, network.arrival[leg, start]]
        """Kept runs from which a trip runs on, and those into which it does."""
        links = sparse.csr_array((np.ones(len(leg)), self._running_on), (len(self.layout.runs),) * 2)
        self._trip = connected_components(links, directed=False)[1]
        """By kept run. Trips that share a run count as one."""

    def graph(self, fixed: Sequence[BlockPath], lacking: Flags, bought: Floats, rough: bool) -> DutyGraph:
        layout, hubs = self.layout, self.network.hubs
        # A unit gets to a trip only at its first leg, so all its legs are wanted as long as any lacks something.
        wanted = np.zeros_like(layout.kept)
        wanted[layout.kept] = np.isin(self._trip, self._trip[lacking[layout.runs] | lacking[layout.runs + 1]])
        is_open = hubs.posts > 0
        is_open[layout.chargers] |= bought[: len(layout.chargers)] > 0
        strides = charge_strides(layout, is_open, POST_NODES)
        return self.graphs.build(wanted, self._runs_with_room(self._starting(fixed)), strides)

    def graph_without_charges(self) -> DutyGraph:
        """Of the whole timetable. Only the night is left."""
        return self.graphs.build(self.layout.kept, self._runs_with_room(self._starting([])), 0 * self.layout.post)

    def admits(self, fixed: Sequence[BlockPath], block: BlockPath) -> bool:
        """Whether the nights have posts, and the vehicles have room for it and for the units that must still run on."""
        layout, blocks = self.layout, [*fixed, block]
        usage, to_come = usage_of(blocks, len(layout)), np.zeros((2, len(layout.runs)), dtype=np.int64)
        if (usage[layout.nights] > self.network.hubs.most_posts[layout.chargers] + _ROUNDING).any():
            return False
        lacking = np.rint(self.rows.lower - usage).clip(0)[layout.runs + 1].astype(np.int64)
        for side, runs in enumerate(self._running_on):
            np.add.at(to_come[side], runs, lacking[self._running_on[0]])
        starting = self._starting(blocks)
        starting[layout.kept] += to_come.max(axis=0)
        return self.has_room_for(starting)

    def _starting(self, blocks: Sequence[BlockPath]) -> Ints:
        """By [leg, start]."""
        kind, leg, start = (
            np.concatenate([np.zeros(0, dtype=np.int64), *(block.arcs[name] for block in blocks)])
            for name in ("kind", "place", "start")
        )
        cells, shape = (leg * self.network.steps + start)[kind == RUN + KIND_OFFSET], self.layout.kept.shape
        return np.bincount(cells, minlength=self.layout.kept.size).reshape(shape)

    def has_room_for(self, starting: Ints) -> bool:
        """Whether so many units may start each [leg, start], if kept trips that lack theirs get them too."""
        units, most = np.maximum(starting, self.network.required.units).ravel(), self.network.most_together
        return bool(units.max() <= most and (self._meetings @ units <= most).all())

    def _runs_with_room(self, starting: Ints) -> Flags:
        """By [leg, start]: whether one more may."""
        required, most = self.network.required.units, self.network.most_together
        units = np.maximum(starting, required)
        crowded = ((self._meetings @ units.ravel() >= most) @ self._meetings).reshape(units.shape) > 0
        return np.asarray((starting < required) | ((units < most) & ~crowded))
