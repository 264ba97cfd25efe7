"""The operator's side of the master: the rows that duties enter, and the columns for what they share.

Duties enter through their usage of each resource. With z the units and v the vehicles on a [leg, start]:

    duties on the run = z ≤ most_together · v;  v - duties running on ≤ trips ended
    duties on a hub's posts in a step ≤ posts;  their kWh at night ≤ night_kwh · posts;  built ≤ most · connected
    duties that stand at a hub in a step ≤ spaces;  crew_share · duties that start a link in a step ≤ crews
    duties that start at a depot = those that end there;  fewest ≤ all duties ≤ most
    Σ v over a headway window ≥ 1;  z ≥ kept trips;  duties running on ≥ kept trips that do

A row of the last line has an artificial column, its *shortfall*. What a case has no use for is left out, so the paper's
own model has z, the posts built and the fleet alone.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.problem.network import Network, crews_for, dearest_step, depots_of, prices_vehicles
from podline.problem.resources import ByResource, by_resource, cells_served, meetings_of, resource_numbers

_PENALTY_DUTIES = 10  # an artificial column costs as much as this many of the dearest duties

_Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows within a block, columns or resources, and coefficients."""


class Operations:
    def __init__(self, network: Network) -> None:
        self.network, self.numbers = network, resource_numbers(network)
        self.cells = cells_served(network)
        """By [segment × step, leg × start]."""
        self.penalty = _PENALTY_DUTIES * _dearest_duty(network) + 1
        self.cost, self.lower, self.upper = np.zeros((3, 0))
        """By column."""
        self.row_lower, self.row_upper = np.zeros((2, 0))
        self._own_terms: list[list[ArrayLike]] = []
        self._duty_terms: list[list[ArrayLike]] = []
        self._add_runs()
        self._add_posts()
        self._add_spaces_and_crews()
        self._add_depots()
        self._add_service()
        self.matrix = _matrix(self._own_terms, (len(self.row_lower), len(self.cost)))
        """By [row, column]."""
        self.rows_of_usage = _matrix(self._duty_terms, (len(self.row_lower), len(self.numbers.flat)))
        """By [row, resource]."""
        self.whole = np.concatenate([self.runs, self.vehicles, self.crews, self.built, self.connected, self.fleet])

    def _columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Ints:
        first, new = len(self.cost), np.broadcast_arrays(cost, lower, upper)
        self.cost, self.lower, self.upper = map(np.append, (self.cost, self.lower, self.upper), new)
        return np.arange(first, len(self.cost))

    def _rows(self, lower: ArrayLike, upper: ArrayLike, own: list[_Term], duties: list[_Term]) -> Ints:
        first, new = len(self.row_lower), np.broadcast_arrays(lower, upper)
        self.row_lower, self.row_upper = map(np.append, (self.row_lower, self.row_upper), new)
        for terms, given in ((self._own_terms, own), (self._duty_terms, duties)):
            terms += [[*map(np.ravel, np.broadcast_arrays(np.add(first, row), *rest))] for row, *rest in given]
        return np.arange(first, len(self.row_lower))

    def _add_runs(self) -> None:
        network, most, each = self.network, self.network.most_together, np.arange(self.network.arrival.size)
        # Without a lower bound z and v stay basic, so the dual of an unused run is its true worth and no more.
        self.runs = self._columns(0 * each, -np.inf, most)
        self._rows(0 * each, 0, [(each, self.runs, -1)], [(each, self.numbers.run.ravel(), 1)])
        # The bound on z keeps vehicles short, except where runs of two starts meet at a stop.
        self.meetings = meetings_of(self.cells)
        met = self.meetings.tocoo()
        self._rows(-np.inf, np.full(met.shape[0], most), [(met.row, self.runs[met.col], met.data)], [])

        each = each if prices_vehicles(network) else each[:0]
        crew = network.vehicle_cost.ravel()[each]
        self._kept = network.required.units.ravel()[each] > 0
        self.vehicles = self._columns(crew, np.where(self._kept, 1, -np.inf), 1)
        self._rows(-np.inf, 0 * each, [(each, self.runs[each], 1), (each, self.vehicles, -most)], [])
        may_end = (network.legs.ended_cost > 0)[:, None] & (network.required.running_on == 0)
        self.may_end = np.flatnonzero(may_end & (network.arrival <= network.steps))
        each = np.arange(len(self.may_end))
        self.ended = self._columns(network.legs.ended_cost[self.may_end // network.steps], 0, 1)
        own: list[_Term] = [(each, self.ended, 1), (each, self.vehicles[self.may_end], -1)]
        self._rows(0 * each, np.inf, own, [(each, self.numbers.running_on.flat[self.may_end], 1)])

    def _add_posts(self) -> None:
        hubs, steps = self.network.hubs, self.network.steps
        self.built = self._columns(hubs.post_cost, 0, hubs.most_posts - hubs.posts)
        hub = np.flatnonzero(hubs.most_posts)[:, None]
        each = np.arange(hub.size * steps).reshape(-1, steps)
        own: list[_Term] = [(each, self.built[hub], -1)]
        self._rows(-np.inf, hubs.posts[hub] + 0 * each, own, [(each, self.numbers.post[hub.ravel()], 1)])
        self._sites = np.flatnonzero((hubs.site_cost > 0) & (hubs.most_posts > hubs.posts))
        self.connected, site = self._columns(hubs.site_cost[self._sites], 0, 1), np.arange(len(self._sites))
        built = self.built[self._sites]
        self._rows(-np.inf, 0 * site, [(site, built, 1), (site, self.connected, -self.upper[built])], [])

    def _add_spaces_and_crews(self) -> None:
        network, limited = self.network, self.network.hubs.is_limited
        spaces = np.repeat(network.hubs.spaces[limited], network.steps)
        self._rows(-np.inf, spaces, [], [(np.arange(len(spaces)), self.numbers.space[limited].ravel(), 1)])
        self._crewed = network.links.crew_cost > 0
        cost = np.repeat(network.links.crew_cost[self._crewed], network.steps)
        self.crews, each = self._columns(cost, 0, network.most_units), np.arange(len(cost))
        duties: list[_Term] = [(each, self.numbers.deadhead[self._crewed].ravel(), network.crew_share)]
        self._rows(-np.inf, 0 * each, [(each, self.crews, -1)], duties)

    def _add_depots(self) -> None:
        network, numbers, depots = self.network, self.numbers, depots_of(self.network)
        each = np.arange(len(depots) - 1)
        # Opened only by a dive, which fixes duties before it has found those that restore the depots' balance.
        self.imbalance = self._columns(np.full(2 * len(each), self.penalty), 0, 0)
        duties: list[_Term] = [(each, numbers.start[depots[:-1]], 1), (each, numbers.end[depots[:-1]], -1)]
        self._rows(0 * each, 0, [(each, self.imbalance.reshape(2, -1), [[1], [-1]])], duties)
        self.fleet = self._columns([0], network.fewest_units, network.most_units)
        self.fleet_row = self._rows([0], 0, [(0, self.fleet, -1)], [(0, numbers.start[depots], 1)])
        depots = depots if network.recharges else depots[:0]
        each, post_kwh = np.arange(len(depots)), network.hubs.night_kwh[depots]
        own: list[_Term] = [(each, self.built[depots], -post_kwh)]
        self._rows(-np.inf, post_kwh * network.hubs.posts[depots], own, [(each, numbers.night[depots], 1)])

    def _add_service(self) -> None:
        network, numbers, required = self.network, self.numbers, self.network.required
        # A window that holds the next one needs no row.
        next_due = np.pad(required.due[:, 1:], ((0, 0), (0, 1)), constant_values=network.steps + 1)
        leg, first = np.nonzero(required.due < next_due)
        widths = np.maximum(required.due[leg, first] - first, 0)
        window = np.repeat(np.arange(len(leg)), widths)
        run = (leg * network.steps + first - np.cumsum(widths) + widths)[window] + np.arange(len(window))
        counted = self.vehicles if len(self.vehicles) else self.runs
        windows = self._rows(np.ones(len(leg)), np.inf, [(window, counted[run], 1)], [])
        if len(self.vehicles):
            doubtful = np.unique(run[~self._kept[run]])
            each = np.arange(len(doubtful))
            self._rows(-np.inf, 0 * each, [(each, self.vehicles[doubtful], 1), (each, self.runs[doubtful], -1)], [])

        needed = np.append(required.units, required.running_on)
        kept, each = np.append(numbers.run, numbers.running_on)[needed > 0], np.arange(np.count_nonzero(needed))
        rows = np.append(windows, self._rows(needed[needed > 0], np.inf, [], [(each, kept, 1)]))
        self.shortfall = self._columns(np.full(len(rows), self.penalty), 0, np.inf)
        self._own_terms.append([rows, self.shortfall, np.ones(len(rows))])
        self._needed = self.row_lower[rows]
        terms: list[list[ArrayLike]]
        terms = [[window, numbers.run.flat[run], np.ones(len(run))], [len(leg) + each, kept, np.ones(len(kept))]]
        self._service = _matrix(terms, (len(rows), len(numbers.flat)))

    def posts_needed(self, usage: ByResource) -> Floats:
        """By hub, with those that exist, for the day alone."""
        return np.asarray(np.maximum(usage.post.max(axis=1), self.network.hubs.posts))

    def columns_for(self, usage: ByResource) -> Floats:
        """The cheapest values of the columns for whole duties of that usage."""
        hubs, columns = self.network.hubs, np.zeros(len(self.cost))
        by_night = np.ceil((usage.night - TOLERANCE) / np.maximum(hubs.night_kwh, TOLERANCE))
        columns[self.runs], columns[self.fleet] = usage.run.ravel(), usage.start.sum()
        columns[self.vehicles] = (usage.run.ravel()[: len(self.vehicles)] > 0) | self._kept
        columns[self.ended] = columns[self.vehicles[self.may_end]] > usage.running_on.flat[self.may_end]
        columns[self.crews] = crews_for(self.network, usage.deadhead[self._crewed].ravel())
        columns[self.built] = np.minimum(np.maximum(self.posts_needed(usage), by_night), hubs.most_posts) - hubs.posts
        columns[self.connected] = columns[self.built[self._sites]] > 0
        columns[self.shortfall] = np.maximum(self._needed - self._service @ usage.flat, 0)
        return columns

    def prices_beside(self, usage: ByResource) -> ByResource:
        """What one more duty adds to the cost of vehicles, and saves in shortfall, beside duties of that usage."""
        network, unmet = self.network, self._service @ usage.flat < self._needed
        prices = by_resource(network, -self.penalty * (unmet @ self._service))
        unused = usage.run.ravel() == 0
        ended = self.cost[self.ended]
        prices.run.flat[: len(self.vehicles)] += np.where(
            unused[: len(self.vehicles)] & ~self._kept, self.cost[self.vehicles], 0
        )
        prices.run.flat[self.may_end] += np.where(unused[self.may_end], ended, 0)
        prices.running_on.flat[self.may_end] -= np.where(usage.running_on.flat[self.may_end] == 0, ended, 0)
        more_crews = crews_for(network, usage.deadhead + 1) - crews_for(network, usage.deadhead)
        prices.deadhead[:] += network.links.crew_cost[:, None] * more_crews
        return prices

    def signed(self, duals: Floats) -> Floats:
        """The duals of these rows, each moved to the side of zero that its row allows."""
        low, high = np.where(np.isfinite(self.row_upper), -np.inf, 0), np.where(np.isfinite(self.row_lower), np.inf, 0)
        return np.asarray(np.clip(duals[: len(low)], low, high))

    def prices(self, signed: Floats) -> ByResource:
        """At these, a duty's priced cost is its reduced cost."""
        return by_resource(self.network, -(signed @ self.rows_of_usage))

    def least_cost(self, signed: Floats, run_reward: Floats) -> float:
        """The Lagrangian of these rows, less the duties' part, where a unit on each run also earns that reward."""
        reduced = self.cost - signed @ self.matrix
        reduced[self.runs] -= run_reward
        reduced[self.shortfall] = 0  # no plan has any
        sides = np.where(signed > 0, self.row_lower, np.where(signed < 0, self.row_upper, 0))
        return float(signed @ sides + reduced @ np.where(reduced < 0, self.upper, np.maximum(self.lower, 0)))


def _matrix(terms: list[list[ArrayLike]], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, values = map(np.concatenate, zip(*terms, strict=True))
    return sparse.csr_array((values.astype(float), (rows.astype(np.int64), columns.astype(np.int64))), shape)


def _dearest_duty(network: Network) -> float:
    """Roughly: a unit that runs all day, with a crew and a post of its own."""
    step = dearest_step(network)
    energy = network.run_kwh.max() * len(network.legs) * max(network.kwh_cost.max(), network.night_kwh_cost)
    posts = (network.hubs.post_cost + network.hubs.site_cost).max()
    return float(network.unit_cost + network.steps * step + network.hubs.charge_cost.max() + energy + posts)
