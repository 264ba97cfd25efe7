"""Whole-day pricing: the duties of least cost under prices on what duties share."""

import numpy as np

from podline.kernels.compile import finite_kernel
from podline.kernels.lanes import FAR, WIDTH
from podline.model.arrays import Floats, Ints, Singles
from podline.pricing.grid import Grid
from podline.pricing.scope import build_scope
from podline.pricing.shortest_path import FORBIDDEN, Span, new_sweep_tables, row_at, sweep, trace
from podline.problem.charging import charged_duty
from podline.problem.duties import NetworkDuty
from podline.problem.graph import DEADHEAD, RUN, TURN
from podline.problem.network import Network, depots_of
from podline.problem.resources import ByResource

_SWEEP_BYTES = 400 * 2**20  # the most for the values of one sweep


def levels_that_fit(network: Network, wanted: int) -> int:
    """As many SoC levels as wanted, or fewer where a sweep of the whole network would take too much memory."""
    level_bytes = 4 * (network.steps + 1) * build_scope(network).row_count
    return min(wanted, max(1, _SWEEP_BYTES // level_bytes // WIDTH) * WIDTH - 1)


def with_amounts(network: Network, duty: NetworkDuty, prices: ByResource) -> NetworkDuty:
    """The duty with the amounts to charge that are cheapest at these prices."""
    return charged_duty(network, duty, _night_prices(network, prices)[duty.last_hub(network)])


def _night_prices(network: Network, prices: ByResource) -> Floats:
    """By hub: of a kWh that is missing at the end of the day."""
    return network.night_kwh_cost + prices.night if network.recharges else np.zeros(len(network.hubs))


@finite_kernel
def _largest_finite(values: Singles) -> float:
    largest = np.float32(0)
    for value in values:
        largest = max(largest, abs(value) if value < np.float32(FORBIDDEN) else np.float32(0))
    return float(largest)


class SweepPricer:
    """Prices again and again on one grid, in the same memory.

    An *opening* is a way to leave a depot: one of its legs or, after those, one of its links.
    """

    def __init__(self, network: Network, grid: Grid) -> None:
        self._network, self._grid, self._scope = network, grid, build_scope(network)
        scope, is_depot, levels = self._scope, network.hubs.is_depot, np.arange(grid.top + 1)
        self._span = Span(0, network.steps, grid.top, scope.row_count)
        self._tables = tables = new_sweep_tables(network, scope.row_count, grid.top + 1)
        tables.runs.levels = grid.run_levels
        tables.level_price[:] = network.kwh_cost * grid.level_kwh
        reach = np.stack([grid.reach, grid.first_reach], axis=1)
        tables.gain[:, :, : grid.top + 1] = reach - levels
        scope.posts.curved = (reach != np.minimum(levels + reach[:, :, :1], grid.top)).any(axis=(1, 2))[scope.posts.hub]
        scope.arcs.levels = np.where(scope.arcs.kind == TURN, grid.turn_levels, 0)
        scope.arcs.levels[scope.arcs.kind == DEADHEAD] = grid.link_levels[scope.arcs.place[scope.arcs.kind == DEADHEAD]]
        self._row_hub = network.nodes.hub[scope.rows.node]
        scope.rows.least_level = grid.final_level[self._row_hub]

        self._legs = np.flatnonzero(is_depot[network.legs.origin])
        self._links = np.flatnonzero(is_depot[network.links.origin])
        self.depots = np.append(network.legs.origin[self._legs], network.links.origin[self._links])
        """By opening."""
        self.most_sharing = np.repeat([network.most_together, network.most_units], [len(self._legs), len(self._links)])
        """By opening: the most units that can take it in one step."""
        self._heads = np.zeros((len(self.depots), network.steps), dtype=np.int64)
        self._prices: ByResource | None = None

    def price(self, prices: ByResource) -> Floats:
        """By [opening, step]: the least priced cost of a duty that begins so, then; or infinity."""
        network, grid, scope, tables = self._network, self._grid, self._scope, self._tables
        self._prices, arcs, hubs = prices, scope.arcs, self._row_hub
        night_price = _night_prices(network, prices)
        # Every kWh used is bought back at this price or more, so what the grid rounds away need not go unpaid.
        least_price = min(network.kwh_cost.min(), night_price[depots_of(network)].min())
        running = network.run_cost + least_price * (network.run_kwh - grid.level_kwh * grid.run_levels)
        reward = np.where(network.legs.through[:, None], -prices.running_on, 0)
        tables.runs.price = np.where(network.may_start, np.minimum(running + prices.run - reward, FAR), FAR)
        tables.runs.stopping = reward + network.legs.uncoupling_cost[:, None]
        arcs.price = arcs.cost + least_price * (arcs.kwh - grid.level_kwh * arcs.levels)
        space = np.where(network.hubs.is_limited[:, None], prices.space, 0)
        crew = np.where(network.links.crew_cost[:, None] > 0, prices.deadhead, 0)
        tables.step_price[:] = np.minimum(np.vstack([space, crew]), FAR)
        tables.post_price[:] = np.minimum(prices.post + space, FAR)
        scope.rows.level_reward = night_price[hubs] * grid.level_kwh
        finish = np.minimum(prices.end + night_price * grid.level_kwh * grid.top, FAR)
        may_end = network.hubs.is_depot[hubs] & (scope.rows.node >= len(network.legs))  # not at a departure node
        scope.rows.finish = np.where(may_end, finish[hubs], FAR)
        sweep(network, scope, tables, self._span)
        return np.asarray(self._opening_costs(least_price) + network.unit_cost + prices.start[self.depots, None])

    def _opening_costs(self, least_price: float) -> Floats:
        network, grid, row_of, now = self._network, self._grid, self._scope.row_of, np.arange(self._network.steps)
        legs, links = network.legs[self._legs].view(np.recarray), network.links[self._links].view(np.recarray)
        runs = self._tables.runs[self._legs].view(np.recarray)
        ends = np.vstack([network.arrival[self._legs], now + links.steps[:, None]])
        used = np.vstack([runs.levels, grid.link_levels[self._links, None] + 0 * now])
        deadhead = links.cost + least_price * (links.kwh - grid.level_kwh * grid.link_levels[self._links])
        price = np.vstack([runs.price, deadhead[:, None] + self._tables.step_price[len(network.hubs) + self._links]])
        possible = (ends <= network.steps) & (used <= grid.top)
        width = row_at(self._span, 0, 0)

        def onward(rows: Ints) -> Floats:
            at = width * (1 + ends * self._span.rows + rows[:, None]) + grid.top - used
            return np.asarray(np.where(possible, self._tables.value[np.where(possible, at, 0)] + price, np.inf))

        stopped = row_of[np.append(legs.resting_node, network.hubs.free_node[links.destination])]
        straight_on, through = stopped.copy(), np.flatnonzero(legs.through)
        straight_on[through] = row_of[legs.following[through]]
        stopping, going_on = onward(stopped), onward(straight_on)
        stopping[: len(legs)] += runs.stopping
        self._heads = np.where(going_on <= stopping, straight_on[:, None], stopped[:, None])
        costs = np.minimum(stopping, going_on)
        return np.where(costs < FORBIDDEN, costs, np.inf)

    def duty(self, opening: int, step: int) -> NetworkDuty:
        """The duty behind a finite entry of the last `price`."""
        network, grid, activities = self._network, self._grid, np.empty((self._network.steps + 1, 4), dtype=np.int64)
        if opening < len(self._legs):
            kind, place = RUN, self._legs[opening]
            end, used = network.arrival[place, step], grid.run_levels[place, step]
        else:
            kind, place = DEADHEAD, self._links[opening - len(self._legs)]
            end, used = step + network.links.steps[place], grid.link_levels[place]
        activities[0] = kind, place, step, end
        state = int(end), int(self._heads[opening, step]), int(grid.top - used)
        count = trace(network, self._scope, self._tables, self._span, *state, activities, 1)
        assert self._prices is not None
        return with_amounts(network, NetworkDuty(int(self.depots[opening]), activities[:count].copy()), self._prices)

    def rounding_allowance(self) -> float:
        """How far the costs of the last `price`, on a grid rounded in the unit's favour, may lie above real ones.

        Single precision rounds a path at most four times per step, or eight where spaces or crews have a price. Each
        time it is by half a unit in the last place of a number no larger than twice the greatest finite value or
        price. On a charging curve, a path may also end a level below the duty that it stands for.
        """
        tables, rows = self._tables, self._scope.rows
        sizes = (tables.value, tables.runs.price, tables.runs.stopping, tables.step_price, rows.finish)
        largest = max(_largest_finite(np.ascontiguousarray(table).ravel()) for table in sizes)
        largest += float(tables.level_price.max()) * self._span.top
        on_curve = self._scope.posts.curved.any() and not self._grid.exact
        roundings = (8 if tables.step_price.any() else 4) * (self._network.steps + 1)
        return roundings * largest * 2.0**-23 + (float(rows.level_reward.max()) if on_curve else 0.0)
