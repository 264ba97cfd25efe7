"""What things cost the operator. No other part of the solvers reads a price: they read the tables made from these.

Every amount has the operator's weight applied, and is for all the units of a fixed composition.
"""

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case, Hub
from podline.model.clock import clock_minutes
from podline.model.line import Leg


class Prices:
    def __init__(self, case: Case) -> None:
        settings = case.settings
        self._case, self._costs, self._minutes = case, settings.costs, settings.horizon.step_minutes
        self._once = float(settings.weights.operator)
        """The factor on what is paid once, however many units share a duty."""
        self._each = self._once * settings.fleet.vehicle_units

    def unit(self) -> float:
        """With its share of the spares."""
        return self._each * self._costs.per_unit * (1 + self._costs.spare_percent / 100) / self._costs.capital_days

    def post(self, hub: Hub) -> float:
        return self._once / self._costs.capital_days * hub.per_post

    def site(self, hub: Hub) -> float:
        return self._once / self._costs.capital_days * hub.per_site

    def runs(self, steps: Ints) -> Floats:
        """By [leg, start], for one unit, where the runs take so many steps."""
        return np.asarray(self._moving() * steps)

    def vehicles(self, steps: Ints) -> Floats:
        """By [leg, start], once for all the units on the run."""
        return np.asarray(self._once * self._costs.per_vehicle_minute * self._minutes * steps)

    def ended_trip(self, leg: Leg) -> float:
        """For a vehicle on this leg of which no unit runs straight on."""
        return self._once * self._costs.per_ended_trip if leg in self._case.next_leg else 0.0

    def uncoupling(self, leg: Leg) -> float:
        """For each unit on this leg that does not run straight on."""
        return self._each * self._costs.per_uncoupling if leg in self._case.next_leg else 0.0

    def deadheads(self, steps: Ints) -> Floats:
        """By link, for one unit."""
        return np.asarray(self._moving() * steps)

    def deadhead_crews(self, steps: Ints) -> Floats:
        """By link, for one crew."""
        return np.asarray(self._once * self._costs.per_deadhead_minute * self._minutes * steps)

    def turn(self, hub: Hub, steps: int) -> float:
        return self._moving() * steps

    def charge(self, hub: Hub) -> float:
        """Without its energy."""
        return self._each * self._costs.per_charge

    def kwh_by_day(self) -> Floats:
        """By step."""
        horizon = self._case.settings.horizon
        begins = horizon.start_minute + self._minutes * np.arange(horizon.steps)
        price = np.full(horizon.steps, float(self._costs.per_kwh))
        for clock, per_kwh in self._costs.tariff:
            price[begins >= clock_minutes(clock)] = per_kwh
        return np.asarray(self._each * price)

    def kwh_by_night(self) -> float:
        night = self._case.settings.night
        if not night.recharge:
            return 0.0
        return self._each * (self._costs.per_kwh if night.per_kwh is None else night.per_kwh)

    def _moving(self) -> float:
        """For a step of running, turning or deadheading."""
        return self._each * self._costs.per_running_minute * self._minutes
