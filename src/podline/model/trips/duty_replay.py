"""The rules that one bus's day must obey in a case of trips, and what that day amounts to."""

import math
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.check_duty import Violation
from podline.model.plan import Activity, Duty
from podline.model.trips.trip_case import Trip, TripCase, day_clock, whole_minutes
from podline.model.trips.trip_settings import BusType, TripHub

_KWH_SLACK = 1e-3
"""A watt-hour, so that a plan whose amounts were rounded still passes."""
_UNKNOWN_BUS = BusType(per_unit=0)
_UNKNOWN_HUB = TripHub()


class Draw(NamedTuple):
    """A charge's minutes on the post, without plugging and unplugging."""

    hub: str
    start: int
    end: int
    kwh: float


class DutyReplay:
    """One bus's day. After a fault it goes on from what the plan says, so that one slip is reported once."""

    def __init__(self, case: TripCase, duty: Duty, number: int) -> None:
        self.number = number
        """Counted from 1, in the order of the plan."""
        self.bus = case.settings.types.get(duty.type or "", _UNKNOWN_BUS)
        self.trips: list[Trip] = []
        self.kwh_after: list[float] = []
        """In the battery after each activity; zero for a bus that burns fuel."""
        self.draws: list[Draw] = []
        self.trip_km = self.deadhead_km = self.used_kwh = 0.0
        self.paid_minutes = 0
        self.road_charges = 0
        """Those away from a depot."""
        self.violations: list[Violation] = []
        self._case, self._type = case, duty.type or ""
        self._hub, self._kwh = duty.depot, self.bus.full_kwh
        self._now = self._rested = duty.activities[0].start if duty.activities else 0
        self._outside_window = False
        self._replay(duty)

    @property
    def km(self) -> float:
        return self.trip_km + self.deadhead_km

    @property
    def lowest_kwh(self) -> float:
        return min(self.kwh_after, default=self.bus.full_kwh)

    def _fault(self, rule: str, minute: int, message: str) -> None:
        self.violations.append(Violation(rule, message, self.number, day_clock(minute)))

    def _replay(self, duty: Duty) -> None:
        if self.bus is _UNKNOWN_BUS:
            cause = f"is of type {duty.type}, which the case does not have" if duty.type else "names no type"
            self.violations.append(Violation("type", cause, self.number))
        if duty.depot not in self._case.depots:
            self._fault("depot", self._now, f"starts at {duty.depot}, which is no depot")
        for activity in duty.activities:
            self._follow(activity)
        if self._hub != duty.depot:
            self._fault("depot", self._now, f"ends at {self._hub}, not at its depot {duty.depot}")
        if self._kwh < self.bus.full_kwh - _KWH_SLACK:
            message = f"ends its duty with {self._kwh:.3f} kWh, not charged to {self.bus.full_kwh:g} again"
            self._fault("night", self._now, message)

    def _follow(self, activity: Activity) -> None:
        kind, start = activity.kind, activity.start
        if activity.hub != self._hub:
            self._fault("place", start, f"the {kind} begins at {activity.hub}, but the bus is at {self._hub}")
        if start < self._now:
            self._fault("order", start, f"the {kind} begins before {day_clock(self._now)}, when the bus is free")
        elif start < self._rested and kind != "charge":
            self._fault("layover", start, f"the {kind} begins before the layover ends at {day_clock(self._rested)}")
        hub = self._case.hubs.get(activity.hub, _UNKNOWN_HUB)
        if kind != "charge" or not hub.depot:
            self.paid_minutes += activity.end - start
        if not hub.depot:
            self.paid_minutes += max(0, start - self._now)
        self._hub, self._now = activity.hub, activity.end
        if kind == "trip":
            self._trip(activity)
        elif kind == "deadhead":
            self._deadhead(activity)
        elif kind == "charge":
            self._charge(activity, hub)
        else:
            self._fault("kind", start, f"a case of trips has no activity '{kind}'")
        self.kwh_after.append(self._kwh)
        outside = not self.bus.empty_kwh - _KWH_SLACK <= self._kwh <= self.bus.full_kwh + _KWH_SLACK
        if outside and not self._outside_window:
            window = f"{self.bus.empty_kwh:g} to {self.bus.full_kwh:g} kWh"
            self._fault("energy", start, f"the {kind} leaves {self._kwh:.3f} kWh in the battery, outside {window}")
        self._outside_window = outside

    def _use(self, kwh: float) -> None:
        self._kwh -= kwh
        self.used_kwh += kwh

    def _trip(self, activity: Activity) -> None:
        trip = self._case.trips_by_id.get(activity.trip or "")
        self._hub = activity.to or activity.hub
        if trip is None:
            self._fault("trip", activity.start, f"runs trip {activity.trip}, which the case does not have")
            return
        if (activity.hub, activity.to, activity.start, activity.end) != (
            trip.origin,
            trip.destination,
            trip.start,
            trip.end,
        ):
            real = f"from {trip.origin} at {day_clock(trip.start)} to {trip.destination} at {day_clock(trip.end)}"
            self._fault("trip", activity.start, f"trip {trip.trip_id} is not as in the timetable, where it runs {real}")
        if not trip.allows(self._type):
            message = f"trip {trip.trip_id} is for {' or '.join(trip.types)}, not for {self._type}"
            self._fault("type", activity.start, message)
        self.trips.append(trip)
        self.trip_km += trip.km
        self._use(self.bus.kwh_used(trip.km, trip.minutes, trip.energy_factor))
        self._rested = activity.end + self._case.layover_minutes(trip)

    def _deadhead(self, activity: Activity) -> None:
        link = self._case.deadheads.get((activity.hub, activity.to or ""))
        self._hub = activity.to or activity.hub
        if link is None:
            self._fault("link", activity.start, f"runs empty from {activity.hub} to {activity.to}, which no link joins")
            return
        km, minutes = link
        if activity.end != activity.start + minutes:
            message = f"the deadhead ends at {day_clock(activity.start + minutes)}, not {day_clock(activity.end)}"
            self._fault("duration", activity.start, message)
        self.deadhead_km += km
        self._use(self.bus.kwh_used(km, minutes))

    def _charge(self, activity: Activity, hub: TripHub) -> None:
        if not self.bus.has_battery:
            if self.bus is not _UNKNOWN_BUS:
                self._fault("fuel", activity.start, f"charges, but type {self._type} has no battery")
            return
        plugged, unplugged, least = activity.start, activity.end, 1
        if not hub.depot:
            operations = self._case.settings.operations
            plugged += whole_minutes(operations.plug_minutes)
            unplugged -= whole_minutes(operations.unplug_minutes)
            least = max(1, whole_minutes(operations.min_charge_minutes))
            self.road_charges += 1
        if (minutes := unplugged - plugged) < least:
            message = f"the charge has {max(0, minutes)} minutes on the post, but needs at least {least}"
            self._fault("charge time", activity.start, message)
        if minutes > 0:
            most = self._most_kw(hub, activity.kwh) * minutes / 60
            if not -TOLERANCE <= activity.kwh <= most + _KWH_SLACK:
                self._fault("power", activity.start, f"charges {activity.kwh:g} kWh, where 0 to {most:g} are possible")
            self.draws.append(Draw(activity.hub, plugged, unplugged, activity.kwh))
        self._kwh += activity.kwh

    def _most_kw(self, hub: TripHub, gain_kwh: float) -> float:
        """The power is even, so it has to fit under the curve at every state of charge that the battery passes."""
        most = min(hub.power_kw, math.inf if self.bus.max_charge_kw is None else self.bus.max_charge_kw)
        starts = [(self.bus.battery_kwh or 0.0) * percent / 100 for percent, _ in hub.curve]
        for (_, power_kw), low, high in zip(hub.curve, starts, [*starts[1:], math.inf], strict=False):
            if low < self._kwh + gain_kwh - _KWH_SLACK and self._kwh + _KWH_SLACK < high:
                most = min(most, power_kw)
        return most
