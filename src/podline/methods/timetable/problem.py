"""What the search and the bound of a kept timetable share, and never change."""

import numpy as np

from podline.methods.timetable.connections import build_connections
from podline.methods.timetable.params import TimetableParams
from podline.methods.timetable.rows import Rows
from podline.model.arrays import Flags, Floats, Ints
from podline.problem.network import Network, dearest_step, dearest_stop
from podline.problem.resources import cells_served, meetings_of


class Problem:
    def __init__(self, network: Network, params: TimetableParams) -> None:
        self.network, self.params = network, params
        self.rows, self.connections = Rows(network), build_connections(network)
        self._meetings = meetings_of(cells_served(network))
        kept, kwh_costs = self.rows.kept, np.append(network.kwh_cost, network.night_kwh_cost)
        steps, kwh = (network.arrival - np.arange(network.steps))[kept].mean(), network.run_kwh[kept].mean()
        run_cost = network.run_cost[kept].mean() + steps * network.unit_cost / network.steps
        capital = network.unit_cost + (network.hubs.post_cost + network.hubs.site_cost).max()
        day = capital + network.steps * dearest_step(network) + dearest_stop(network)
        day += network.hubs.charge_cost.max() + kwh_costs.max() * network.window_kwh
        self.scale = float(max(run_cost + kwh * kwh_costs.mean(), day / network.steps)) or 1.0
        """The typical cost of a kept run."""
        self.penalty = params.master.penalty * max(float(day), self.scale)

    def row_penalties(self) -> Floats:
        penalties = np.full(len(self.rows), self.penalty)
        penalties[self.rows.ending] = self.rows.ending_cost
        return penalties

    def has_room_for(self, starting: Ints) -> bool:
        """Whether so many units may start each [leg, start], if kept trips that lack theirs get them too."""
        units, most = np.maximum(starting, self.network.required.units).ravel(), self.network.most_together
        return bool(units.max() <= most and (self._meetings @ units <= most).all())

    def runs_with_room(self, starting: Ints) -> Flags:
        """By [leg, start]: whether one more may."""
        required, most = self.network.required.units, self.network.most_together
        units = np.maximum(starting, required)
        crowded = ((self._meetings @ units.ravel() >= most) @ self._meetings).reshape(units.shape) > 0
        return np.asarray((starting < required) | ((units < most) & ~crowded))
