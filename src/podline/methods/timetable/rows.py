"""The rows of the timetable's master, numbered so that whatever an activity takes is one range of them.

    kept trips ≤ duties on the run ≤ most_together, and next to it:  duties running on ≥ kept trips that do
    duties on a hub's posts in each step ≤ posts, and after the last step:  their night, in posts ≤ posts
    duties that start at a depot = those that end there;  fewest ≤ all duties ≤ most

Where a full vehicle runs on, the two runs are *joined*: a duty takes both or neither, and one row is enough.
The crews of kept runs cost the same in every plan. Other runs have no row, and duties pay for their crews themselves.
"""

from collections.abc import Sequence

import numpy as np

from podline.model.arrays import Floats
from podline.pricing.grid import Rounding
from podline.problem.duties import NetworkDuty, night_need, posts_in_use, units_running_on, units_starting
from podline.problem.network import Network
from podline.problem.resources import ByResource, by_resource


class Rows:
    def __init__(self, network: Network) -> None:
        self.network, hubs, required, steps = network, network.hubs, network.required, network.steps
        self.kept = required.units > 0
        """By [leg, start]."""
        self.runs = 2 * np.arange(np.count_nonzero(self.kept))
        self.run = np.full(self.kept.shape, -1)
        self.run[self.kept] = self.runs
        self.chargers = np.flatnonzero(hubs.most_posts)
        self.charger_hubs = hubs[self.chargers].view(np.recarray)
        self.post = np.full(len(hubs), -1)
        """By hub: the row of step 0."""
        self.post[self.chargers] = 2 * len(self.runs) + (steps + 1) * np.arange(len(self.chargers))
        self.posts = self.post[self.chargers, None] + np.arange(steps)
        self.nights = self.post[self.chargers] + steps
        self.balance = 2 * len(self.runs) + self.posts.size + len(self.nights) + np.arange(len(hubs))
        self.fleet = int(self.balance[-1]) + 1
        self.posts_per_kwh = np.divide(1, hubs.night_kwh, out=np.zeros(len(hubs)), where=hubs.night_kwh > 0)

        self.lower, self.upper = np.full(self.fleet + 1, -np.inf), np.full(self.fleet + 1, np.inf)
        self.lower[self.runs], self.upper[self.runs] = required.units[self.kept], network.most_together
        self._ended_cost = network.legs.ended_cost[:, None] + 0 * self.run
        may_end = ((self._ended_cost > 0) & (required.running_on == 0))[self.kept]
        self.ending = self.runs[may_end] + 1
        """Rows that may fall short, at the cost of an ended trip."""
        self.ending_cost = self._ended_cost[self.kept][may_end]
        self.lower[self.runs + 1] = required.running_on[self.kept] + may_end
        self.joined, self.continuing = required.running_on >= network.most_together, np.zeros_like(self.kept)
        """By [leg, start]: the first and the second of two joined runs."""
        second = self.joined.nonzero()[0] + 1, np.minimum(network.arrival[self.joined], steps - 1)
        self.continuing[second] = True
        needless = np.append(self.run[self.joined] + 1, self.run[self.continuing & self.kept])
        self.lower[needless], self.upper[needless] = -np.inf, np.inf
        self.upper[self.posts], self.upper[self.nights] = hubs.posts[self.chargers, None], hubs.posts[self.chargers]
        self.lower[self.balance] = self.upper[self.balance] = 0
        self.lower[self.fleet], self.upper[self.fleet] = network.fewest_units, network.most_units
        self._crew_cost = network.vehicle_cost
        self.kept_crew_cost = float(self._crew_cost[self.kept].sum())

    def __len__(self) -> int:
        return self.fleet + 1

    def extra_run_costs(self, rounding: Rounding) -> tuple[Floats, Floats]:
        """By [leg, start]: a unit's share of the crew, and of the ended trip if it does not run on.

        For plans it pays all. For a bound it pays no more than in the longest vehicle.
        """
        sharing = 1 if rounding is Rounding.AGAINST else self.network.most_together
        return self._crew_cost * ~self.kept / sharing, self._ended_cost * ~self.kept * (sharing == 1)

    def usage(self, duties: Sequence[NetworkDuty]) -> Floats:
        """By row. The duties need their amounts to charge."""
        network, usage = self.network, np.zeros(len(self))
        usage[self.runs] = units_starting(network, duties)[self.kept]
        usage[self.runs + 1] = units_running_on(network, duties)[self.kept]
        usage[self.posts] = posts_in_use(network, duties)[self.chargers]
        usage[self.nights] = (night_need(network, duties) * self.posts_per_kwh)[self.chargers]
        for duty in duties:
            usage[self.balance[duty.depot]] += 1
            usage[self.balance[duty.last_hub(network)]] -= 1
        usage[self.fleet] = len(duties)
        return usage

    def prices(self, duals: Floats, parting: float) -> ByResource:
        """For a bound: at these, a duty's priced cost is its reduced cost but for the fleet's row.

        `parting` is paid for taking only one of two joined runs, which no plan does.
        """
        prices, (crew, ended) = by_resource(self.network), self.extra_run_costs(Rounding.IN_FAVOUR)
        prices.run[:], prices.running_on[:] = crew + ended, -ended
        prices.run[self.kept], prices.running_on[self.kept] = -duals[self.runs], -duals[self.runs + 1]
        prices.run[:] += parting * self.joined + parting * self.continuing
        prices.running_on[self.joined] -= 2 * parting
        prices.post[self.chargers] = -duals[self.posts]
        prices.night[self.chargers] = -duals[self.nights] * self.posts_per_kwh[self.chargers]
        prices.start[:], prices.end[:] = -duals[self.balance], duals[self.balance]
        return prices
