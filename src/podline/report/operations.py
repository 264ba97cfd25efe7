"""What happens at the hubs and in the batteries, read off a plan that passes `check`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from podline.model.arrays import TOLERANCE, Floats
from podline.model.case import Case
from podline.model.cost import refill_kwh
from podline.model.line import Leg
from podline.model.night import NightCharge, night_schedule
from podline.model.plan import Activity, Duty, Plan
from podline.model.vehicles import Trip


class Stint(NamedTuple):
    """An activity, with the state of charge in percent before and after it, and the distance that it covers."""

    activity: Activity
    soc_before: float
    soc_after: float
    km: float


@dataclass(frozen=True)
class Coupling:
    """Groups of units that join as a vehicle leaves a hub, or part as it arrives."""

    step: int
    hub: str
    kind: Literal["couple", "decouple"]
    trip: int
    """Position of the joined vehicle's trip."""
    groups: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class HubLoad:
    """The use of a hub's posts, by step."""

    posts: int
    """Those that exist and those built."""
    in_use: Floats
    power_kw: Floats
    """With each charge drawn as `power_profile_kw` has it."""
    charges: int
    kwh: float


@dataclass(frozen=True)
class Night:
    """What it takes to fill the units that end the day at a depot before the next day starts."""

    depot: str
    units: int
    kwh: float
    hours: float
    posts: int
    posts_needed: int | None
    """None if no number of posts would do."""
    charges: tuple[NightCharge, ...]
    """A schedule at full power; empty if none fits."""
    peak_kw: float
    """Of that schedule."""

    @property
    def suffices(self) -> bool:
        return self.posts_needed is not None and self.posts_needed <= self.posts


def leg_of(case: Case, run: Activity) -> Leg:
    leg = case.leg_between(run.hub, run.to, run.line)
    assert leg is not None, "the plan has passed `check`"
    return leg


def stints_of(case: Case, duty: Duty) -> list[Stint]:
    unit, stints = case.settings.unit, []
    soc = unit.soc_max_percent
    for activity in duty.activities:
        if activity.kind == "run":
            leg = leg_of(case, activity)
            gain, km = -case.run(leg, activity.start).kwh, leg.km
        elif activity.kind == "deadhead":
            deadhead = case.deadheads[activity.hub, activity.to or ""]
            gain, km = -deadhead.kwh, deadhead.km
        else:
            gain, km = activity.kwh if activity.kind == "charge" else -case.turn_kwh, 0.0
        stints.append(Stint(activity, soc, soc := soc + 100 * gain / unit.battery_kwh, km))
    return stints


def hub_after(activity: Activity) -> str:
    return activity.to if activity.kind in ("run", "deadhead") and activity.to else activity.hub


def steps_on_post(case: Case, charge: Activity) -> range:
    return range(charge.start + case.plug_steps, charge.end - case.unplug_steps)


def mean_power_kw(case: Case, charge: Activity) -> float:
    return 60 * charge.kwh / (len(steps_on_post(case, charge)) * case.settings.horizon.step_minutes)


def power_profile_kw(case: Case, charge: Activity) -> Floats:
    """By step on the post. As its cost assumes, a charge takes the cheapest steps first, and equal ones evenly."""
    steps = steps_on_post(case, charge)
    prices, power_kw = case.kwh_prices[steps.start : steps.stop], np.zeros(len(steps))
    left = mean_power_kw(case, charge) * len(steps)
    for price in sorted(set(prices.tolist())):
        chosen = prices == price
        power_kw[chosen] = level = min(case.stations[charge.hub].power_kw, max(left, 0.0) / chosen.sum())
        left -= level * chosen.sum()
    return power_kw


def couplings_of(trips: Sequence[Trip]) -> list[Coupling]:
    """In order of time. Units that arrive together and next leave together count as staying coupled."""
    vehicles = sorted(
        ((vehicle, position) for position, trip in enumerate(trips) for vehicle in trip.vehicles),
        key=lambda pair: pair[0].start,
    )
    couplings = []
    # Read backwards in time, a decoupling is a coupling.
    for forwards in (True, False):
        last_in: dict[int, int] = {}
        for number, (vehicle, trip) in enumerate(vehicles if forwards else reversed(vehicles)):
            by_source: dict[int | None, list[int]] = defaultdict(list)
            for unit in vehicle.units:
                by_source[last_in.get(unit)].append(unit)
                last_in[unit] = number
            if len(by_source) > 1:
                groups = tuple(map(tuple, by_source.values()))
                couplings.append(
                    Coupling(vehicle.start, vehicle.leg.origin, "couple", trip, groups)
                    if forwards
                    else Coupling(vehicle.end, vehicle.leg.destination, "decouple", trip, groups)
                )
    return sorted(couplings, key=lambda coupling: (coupling.step, coupling.kind == "couple", coupling.trip))


def short_turns(case: Case, plan: Plan) -> dict[tuple[str, str, int], list[int]]:
    """The units that go back the way they came short of a line's end, by (line, hub, step of their arrival)."""
    turning = defaultdict(list)
    for unit, duty in enumerate(plan.units):
        for came, goes in pairwise(activity for activity in duty.activities if activity.to):
            if came.kind == goes.kind == "run":
                inward, outward = leg_of(case, came), leg_of(case, goes)
                if inward in case.next_leg and inward.line == outward.line and inward.direction != outward.direction:
                    turning[inward.line, goes.hub, came.end].append(unit)
    return dict(turning)


def hub_loads(case: Case, plan: Plan) -> dict[str, HubLoad]:
    charges = [activity for duty in plan.units for activity in duty.activities if activity.kind == "charge"]
    loads = {}
    for hub, station in case.stations.items():
        here = [charge for charge in charges if charge.hub == hub]
        units, power_kw = np.zeros((2, case.steps))
        for charge in here:
            steps = steps_on_post(case, charge)
            units[steps.start : steps.stop] += 1
            power_kw[steps.start : steps.stop] += power_profile_kw(case, charge)
        posts, in_use = station.posts + plan.posts.get(hub, 0), units / case.settings.fleet.vehicle_units
        loads[hub] = HubLoad(posts, in_use, power_kw, len(here), sum(charge.kwh for charge in here))
    return loads


def nights_of(case: Case, plan: Plan) -> list[Night]:
    """For each depot. Unlike the model's rule for the night, the posts needed follow the charging curve."""
    nights, hours = [], case.night_hours
    for night in night_schedule(case, plan):
        needs = [refill_kwh(case, plan.units[unit]) for unit in night.units]
        on_post = [_hours_to_fill(case, night.depot, case.settings.unit.full_kwh - kwh) for kwh in needs]
        post_hours = sum(on_post) / case.settings.fleet.vehicle_units
        if post_hours <= TOLERANCE:
            needed: int | None = 0
        else:
            needed = None if max(on_post) > hours + TOLERANCE else math.ceil(post_hours / hours - TOLERANCE)
        peak_kw = len({charge.post for charge in night.charges}) * case.stations[night.depot].power_kw
        nights.append(
            Night(night.depot, len(night.units), night.kwh, hours, night.posts, needed, night.charges, peak_kw)
        )
    return nights


def _hours_to_fill(case: Case, depot: str, energy_kwh: float) -> float:
    hours = 0.0
    for limit, power_kw in case.power_bands(depot):
        reached = min(limit, case.settings.unit.full_kwh)
        if reached > energy_kwh + TOLERANCE:
            hours += (reached - energy_kwh) / power_kw if power_kw else math.inf
            energy_kwh = reached
    return hours
