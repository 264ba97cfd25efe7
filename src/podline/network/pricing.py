"""Whole-day pricing: the duties of least cost under prices on runs, posts and depots."""

from dataclasses import dataclass

import numpy as np

from podline.kernels.lanes import FAR
from podline.model.arrays import Floats
from podline.network.grid import Grid
from podline.network.network import Network, depot_nodes
from podline.network.route import RUN, Route
from podline.network.sweep import FORBIDDEN, Span, new_board, row_at, sweep, trace


@dataclass(frozen=True)
class Prices:
    """What a duty pays on top of its true cost; a reward is negative, and infinity forbids."""

    run: Floats
    """By [leg, start]."""
    post: Floats
    """By [hub, step]."""
    start: tuple[float, float] = (0.0, 0.0)
    """For starting at the first and at the last hub."""
    end: tuple[float, float] = (0.0, 0.0)


class SweepPricer:
    """Prices again and again on one grid, in the same memory."""

    def __init__(self, network: Network, grid: Grid) -> None:
        self._network, self._grid = network, grid
        self._board = new_board(network, grid.top + 1)
        self._board.run_levels[:] = grid.run_levels
        levels = np.arange(grid.top + 1)
        self._board.gain[:, : grid.top + 1] = grid.reach - levels
        self._board.curved[:] = (grid.reach != np.minimum(levels + grid.reach[:, :1], grid.top)).any(axis=1)
        self._running = network.step_cost * (network.arrival - np.arange(network.steps))
        self._span = Span(
            first=0,
            last=network.steps,
            top=grid.top,
            finish_level=0,
            turn_levels=grid.turn_levels,
            turn_price=network.step_cost * network.turn_steps,
            charge_price=network.charge_cost,
            level_price=network.kwh_cost * grid.level_kwh,
        )

    def price(self, prices: Prices) -> Floats:
        """By [depot, step]: the least priced cost of a duty that begins with a run from there, then; or infinity."""
        network, board, span = self._network, self._board, self._span
        board.run_price[:] = np.minimum(prices.run + self._running, FAR)
        board.post_price[:] = np.minimum(prices.post, FAR)
        board.finish[:] = FAR
        board.finish[:2], board.finish[-2:] = min(prices.end[0], FAR), min(prices.end[1], FAR)
        sweep(network, board, span)

        costs = np.full((2, network.steps), np.inf)
        origin = row_at(network.hubs, span, 0, 0)
        per_step = row_at(network.hubs, span, 1, 0) - origin
        for depot, node in enumerate(depot_nodes(network)):
            leg = network.node_leg[node]
            level = span.top - board.run_levels[leg]
            possible = (network.arrival[leg] <= network.steps) & (level >= 0)
            there = (
                row_at(network.hubs, span, 0, int(network.leg_target[leg])) + per_step * network.arrival[leg] + level
            )
            onward = board.value[there[possible]].astype(float) + board.run_price[leg, possible]
            costs[depot, possible] = np.where(onward < FORBIDDEN, onward, np.inf)
        return np.asarray(costs + network.vehicle_cost + np.array(prices.start)[:, None])

    def route(self, depot: int, step: int) -> Route:
        """The duty behind a finite entry of the last `price`."""
        network, node = self._network, depot_nodes(self._network)[depot]
        leg = int(network.node_leg[node])
        arrival, level = int(network.arrival[leg, step]), self._span.top - int(self._board.run_levels[leg, step])
        activities = np.zeros((network.steps + 1, 4), dtype=np.int64)
        activities[0] = RUN, leg, step, arrival
        count = trace(network, self._board, self._span, arrival, int(network.leg_target[leg]), level, activities, 1)
        return Route(node // 2, activities[:count].copy())

    def rounding_allowance(self) -> float:
        """How far single precision may have put the costs of the last `price` above the exact ones.

        A path is rounded at most four times per step, each time by half a unit in the last place of a number no
        larger than twice the greatest finite value or price.
        """
        sizes = [
            np.abs(table[table < FORBIDDEN]).max(initial=0) for table in (self._board.value, self._board.run_price)
        ]
        largest = float(max(sizes)) + self._span.level_price * self._span.top
        return 4 * (self._network.steps + 1) * largest * 2.0**-23
