"""How much each charge takes, once the activities are fixed: the amounts behind the costs of `replay.py`.

They are the cheapest possible, unless a charging curve meets a tariff or the night; then they are only feasible.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from podline.model.arrays import Floats
from podline.problem.duties import NetworkDuty, posts_in_use
from podline.problem.graph import CHARGE
from podline.problem.network import Network, charged, depots_of
from podline.problem.replay import KIND, night_cost

_UNMET_KWH_COST = 1e30  # a night that falls short is never chosen over one that does not


@dataclass(order=True)
class _Lot:
    """Energy that one charge could give at one tariff. Among equals the earlier is bought first."""

    tariff: int
    position: int
    kwh: float


class _Battery:
    """A duty's day, replayed with the least that it must buy. `lots` is what it could have charged besides."""

    def __init__(self, network: Network, duty: NetworkDuty) -> None:
        self.network, self.duty = network, duty
        self.kwh, self.owned = np.zeros(len(duty.activities)), network.window_kwh
        self.lots: list[_Lot] = []
        used, since = np.append(0, np.cumsum(duty.used_kwh(network))), 0
        for position in np.flatnonzero(duty.activities[:, KIND] == CHARGE).tolist():
            self._use(float(used[position] - used[since]))
            self._plug_in(position)
            since = position
        self._use(float(used[-1] - used[since]))
        self.home = duty.last_hub(network)
        self.buy(float(network.hubs.least_final_kwh[self.home]) - self.owned)

    def buy(self, kwh: float, below: float = np.inf) -> float:
        """Up to that much, the cheapest first, of what costs less than `below`; returns how much that was."""
        before = self.owned
        for lot in self.lots:
            if self.network.tariffs[lot.tariff] < below and (taken := min(kwh, lot.kwh)) > 0:
                self.kwh[lot.position] += taken
                lot.kwh, kwh, self.owned = lot.kwh - taken, kwh - taken, self.owned + taken
        return self.owned - before

    def _use(self, kwh: float) -> None:
        self.buy(kwh - self.owned)
        self.owned -= kwh

    def _plug_in(self, position: int) -> None:
        network, (_, hub, start, end) = self.network, self.duty.activities[position].tolist()
        if network.hubs.rising[hub] and len(network.tariffs) > 2:
            self.buy(np.inf)
        first, last = start + network.plug_steps, end - network.unplug_steps
        energy = self.owned + sum(lot.kwh for lot in self.lots)
        gain = charged(network.band_limit, network.band_gain, hub, float(energy), float(last - first)) - energy
        most = (network.tariff_steps[last] - network.tariff_steps[first]) * network.hubs.step_kwh[hub]
        for tariff in np.flatnonzero(most).tolist():
            self.lots.append(_Lot(tariff, position, min(gain, float(most[tariff]))))
            gain -= self.lots[-1].kwh
        room = network.window_kwh - self.owned
        for lot in sorted(self.lots):
            lot.kwh = min(lot.kwh, max(room, 0.0))
            room -= lot.kwh
        self.lots = sorted(lot for lot in self.lots if lot.kwh > 0)

    def stock(self) -> Floats:
        """As `whole_day` leaves it."""
        stock = np.zeros(len(self.network.tariffs))
        stock[0] = self.network.window_kwh - self.owned
        for lot in self.lots:
            stock[lot.tariff] += lot.kwh
        return stock


def charged_duty(network: Network, duty: NetworkDuty, night_kwh_cost: float | None = None) -> NetworkDuty:
    """With the amounts that are cheapest for it alone, if a kWh missing at the end costs that much."""
    battery = _Battery(network, duty)
    battery.buy(np.inf, below=network.night_kwh_cost if night_kwh_cost is None else night_kwh_cost)
    return replace(duty, kwh=battery.kwh)


def charged_duties(network: Network, duties: Sequence[NetworkDuty]) -> list[NetworkDuty]:
    """With the amounts that are cheapest for the fleet, the depots' posts for the night included."""
    batteries = [_Battery(network, duty) for duty in duties]
    by_day = posts_in_use(network, duties).max(axis=1)
    for depot in depots_of(network).tolist() if network.recharges else ():
        parked = [battery for battery in batteries if battery.home == depot]
        for battery in parked:
            battery.buy(np.inf, below=network.night_kwh_cost)
        stock = sum((battery.stock() for battery in parked), np.zeros(len(network.tariffs)))
        posts = night_cost(network, depot, stock, int(by_day[depot]), _UNMET_KWH_COST)[1]
        short = float(stock[0] - posts * network.hubs.night_kwh[depot])
        for limit in [*network.tariffs[2:].tolist(), np.inf]:
            for battery in parked:
                short -= battery.buy(short, below=limit)
    return [replace(battery.duty, kwh=battery.kwh) for battery in batteries]
