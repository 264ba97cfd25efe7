"""The rows and assets of the master for a kept timetable. Whatever an activity takes is one range of rows.

    kept trips ≤ duties on the run ≤ most_together, and next to it:  duties running on ≥ kept trips that do
    duties on a hub's posts in each step ≤ posts, and after the last step:  their night, in posts ≤ posts
    duties that start at a depot = those that end there;  fewest ≤ all duties ≤ most

Where a full vehicle runs on, the two runs are *joined*: a duty takes both or neither, and one row is enough.
The crews of kept runs cost the same in every plan. Other runs have no row, and duties pay for their crews themselves.
"""

import numpy as np
from scipy import sparse

from podline.methods.blocks.formulation import Assets, MasterRows
from podline.model.arrays import Floats, Ints
from podline.problem.duties import NetworkDuty
from podline.problem.graph import CHARGE, RUN
from podline.problem.network import Network, dearest_step, dearest_stop
from podline.problem.replay import PLACE, START

_PENALTY = 10.0  # of an artificial column, in units that run all day
_POST_STEP = 0.02  # how far the dual of a step on a post moves, beside that of a run
# The same for all steps together, where the night sets the posts. With more, their number would lag and swing.
_DEPOT_DAY_STEP = 4.0


class KeptRows:
    def __init__(self, network: Network) -> None:
        self.network, hubs, required, steps = network, network.hubs, network.required, network.steps
        self.kept = required.units > 0
        """By [leg, start]."""
        self.runs = 2 * np.arange(np.count_nonzero(self.kept))
        self.run = np.full(self.kept.shape, -1)
        self.run[self.kept] = self.runs
        self.chargers = np.flatnonzero(hubs.most_posts)
        self.post = np.full(len(hubs), -1)
        """By hub: the row of step 0."""
        self.post[self.chargers] = 2 * len(self.runs) + (steps + 1) * np.arange(len(self.chargers))
        self.posts = self.post[self.chargers, None] + np.arange(steps)
        self.nights = self.post[self.chargers] + steps
        self.balance = 2 * len(self.runs) + self.posts.size + len(self.nights) + np.arange(len(hubs))
        self.fleet = int(self.balance[-1]) + 1
        is_refilling = (hubs.night_kwh > 0) & (hubs.most_posts > 0)
        self.posts_per_kwh = np.divide(1, hubs.night_kwh, out=np.zeros(len(hubs)), where=is_refilling)
        self.joined, self.continuing = required.running_on >= network.most_together, np.zeros_like(self.kept)
        """By [leg, start]: the first and the second of two joined runs."""
        self.continuing[self.joined.nonzero()[0] + 1, np.minimum(network.arrival[self.joined], steps - 1)] = True
        self.scale, penalty = self._scale_and_penalty()
        self.master_rows, self.assets = self._master_rows(penalty), self._assets()

    def __len__(self) -> int:
        return self.fleet + 1

    def _scale_and_penalty(self) -> tuple[float, float]:
        network, kept = self.network, self.kept
        kwh_costs = np.append(network.kwh_cost, network.night_kwh_cost)
        steps, kwh = (network.arrival - np.arange(network.steps))[kept].mean(), network.run_kwh[kept].mean()
        run_cost = network.run_cost[kept].mean() + steps * network.unit_cost / network.steps
        capital = network.unit_cost + (network.hubs.post_cost + network.hubs.site_cost).max()
        day = capital + network.steps * dearest_step(network) + dearest_stop(network)
        day += network.hubs.charge_cost.max() + kwh_costs.max() * network.window_kwh
        scale = float(max(run_cost + kwh * kwh_costs.mean(), day / network.steps)) or 1.0
        return scale, _PENALTY * max(float(day), scale)

    def _master_rows(self, most_dual: float) -> MasterRows:
        network, required, runs, count = self.network, self.network.required, self.runs, len(self)
        lower, upper, penalty = np.full(count, -np.inf), np.full(count, np.inf), np.full(count, most_dual)
        lower[runs], upper[runs] = required.units[self.kept], network.most_together
        # Where no kept trip runs on, the row may fall short, at the cost of an ended trip.
        ended_cost = (network.legs.ended_cost[:, None] * (required.running_on == 0))[self.kept]
        ending = runs[ended_cost > 0] + 1
        lower[runs + 1], lower[ending], penalty[ending] = required.running_on[self.kept], 1, ended_cost[ended_cost > 0]
        needless = np.append(self.run[self.joined] + 1, self.run[self.continuing & self.kept])
        lower[needless], upper[needless] = -np.inf, np.inf
        posts = network.hubs.posts[self.chargers]
        upper[self.posts], upper[self.nights] = posts[:, None], posts
        lower[self.balance] = upper[self.balance] = 0
        is_task, is_counted, step = np.isfinite(lower), np.isfinite(upper), np.ones(count)
        lower[self.fleet], upper[self.fleet] = network.fewest_units, network.most_units
        is_task[ending], step[self.posts] = False, _POST_STEP
        step[self.posts[network.hubs.night_kwh[self.chargers] > 0]] = min(_POST_STEP, _DEPOT_DAY_STEP / network.steps)
        is_counted[self.nights], is_counted[self.balance], is_counted[self.fleet] = False, False, True
        return MasterRows(lower, upper, step, penalty, is_task, is_counted, np.zeros(count, dtype=bool), self.fleet)

    def _assets(self) -> Assets:
        """The posts of each charger, and then idle units. The posts for a depot's night follow from the duties."""
        network, hubs, count = self.network, self.network.hubs[self.chargers], len(self.chargers)
        row = np.append(np.column_stack([self.posts, self.nights]), self.fleet)
        asset = np.append(np.repeat(np.arange(count), network.steps + 1), count)
        return Assets(
            entries=sparse.csc_array((np.where(asset < count, -1.0, 1.0), (row, asset)), (len(self), count + 1)),
            cost=np.append(hubs["post_cost"], network.unit_cost),
            first_cost=np.append(hubs["site_cost"], 0.0),
            most=np.append(hubs["most_posts"] - hubs["posts"], network.most_units).astype(float),
            is_whole=np.arange(count + 1) < count,
            is_site=np.append(hubs["night_kwh"] == 0, False),
        )

    def extra_run_costs(self, in_favour: bool) -> tuple[Floats, Floats]:
        """By [leg, start]: a unit's share of the crew, and of the ended trip if it does not run on.

        For plans it pays all. For a bound it pays no more than in the longest vehicle.
        """
        network, is_extra = self.network, ~self.kept
        sharing = network.most_together if in_favour else 1
        return network.vehicle_cost * is_extra / sharing, network.legs.ended_cost[:, None] * is_extra * (sharing == 1)

    def taken_by(self, duty: NetworkDuty) -> tuple[Ints, Floats]:
        """Its rows and amounts. It needs its amounts to charge."""
        network, usage, home = self.network, np.zeros(len(self)), duty.last_hub(self.network)
        for offset, runs in enumerate([duty.of_kind(RUN), duty.running_on(network)]):
            rows = self.run[runs[:, PLACE], runs[:, START]]
            usage[rows[rows >= 0] + offset] = 1
        for _, hub, start, end in duty.of_kind(CHARGE).tolist():
            usage[self.post[hub] + np.arange(start + network.plug_steps, end - network.unplug_steps)] = 1
        if self.posts_per_kwh[home]:
            usage[self.post[home] + network.steps] = duty.night_kwh(network) * self.posts_per_kwh[home]
        usage[self.balance[duty.depot]] += 1
        usage[self.balance[home]] -= 1
        usage[self.fleet] = 1
        rows = np.flatnonzero(usage)
        rows = rows[np.isfinite(self.master_rows.lower[rows]) | np.isfinite(self.master_rows.upper[rows])]
        return rows, usage[rows]
