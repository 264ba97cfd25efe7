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
from podline.model.plan import Activity, Duty, Plan
from podline.model.vehicles import Trip


class Stint(NamedTuple):
    """An activity, with the state of charge in percent before and after it."""

    activity: Activity
    soc_before: float
    soc_after: float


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
    in_use: Floats
    power_kw: Floats
    """Each charge counts at its mean power."""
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

    @property
    def suffices(self) -> bool:
        return self.posts_needed is not None and self.posts_needed <= self.posts


def stints_of(case: Case, duty: Duty) -> list[Stint]:
    unit, stints = case.settings.unit, []
    soc = unit.soc_max_percent
    for activity in duty.activities:
        if activity.kind == "run":
            gain = -case.run(case.line.legs[activity.hub, activity.to or ""], activity.start).kwh
        else:
            gain = activity.kwh if activity.kind == "charge" else -case.turn_kwh
        stints.append(Stint(activity, soc, soc := soc + 100 * gain / unit.battery_kwh))
    return stints


def steps_on_post(case: Case, charge: Activity) -> range:
    return range(charge.start + case.plug_steps, charge.end - case.unplug_steps)


def mean_power_kw(case: Case, charge: Activity) -> float:
    return 60 * charge.kwh / (len(steps_on_post(case, charge)) * case.settings.horizon.step_minutes)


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


def short_turns(case: Case, plan: Plan) -> dict[tuple[str, int], list[int]]:
    """The units that go back the way they came from a site, by (site, step of their arrival)."""
    turning = defaultdict(list)
    for unit, duty in enumerate(plan.units):
        for came, goes in pairwise(activity for activity in duty.activities if activity.kind == "run"):
            if goes.to == came.hub and goes.hub in case.line.sites:
                turning[goes.hub, came.end].append(unit)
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
            power_kw[steps.start : steps.stop] += mean_power_kw(case, charge)
        posts = station.most_posts if station.is_depot else plan.posts.get(hub, 0)
        in_use = units / case.settings.fleet.vehicle_units
        loads[hub] = HubLoad(posts, in_use, power_kw, len(here), sum(charge.kwh for charge in here))
    return loads


def nights_of(case: Case, stints: Sequence[Sequence[Stint]]) -> list[Night]:
    """The night lasts from the horizon's end to its start; units may swap on the posts at any moment."""
    horizon, unit = case.settings.horizon, case.settings.unit
    hours = max(0.0, 24 - (horizon.end_minute - horizon.start_minute) / 60)
    last_stints = [day[-1] for day in stints if day]
    nights = []
    for depot in case.line.depots:
        left_kwh = [
            last.soc_after * unit.battery_kwh / 100
            for last in last_stints
            if (last.activity.to if last.activity.kind == "run" else last.activity.hub) == depot
        ]
        on_post = [_hours_to_fill(case, depot, kwh) for kwh in left_kwh]
        post_hours = sum(on_post) / case.settings.fleet.vehicle_units
        if post_hours <= TOLERANCE:
            needed: int | None = 0
        else:
            needed = None if max(on_post) > hours + TOLERANCE else math.ceil(post_hours / hours - TOLERANCE)
        missing_kwh = sum(unit.full_kwh - kwh for kwh in left_kwh)
        nights.append(Night(depot, len(left_kwh), missing_kwh, hours, case.stations[depot].most_posts, needed))
    return nights


def _hours_to_fill(case: Case, depot: str, energy_kwh: float) -> float:
    hours = 0.0
    for limit, power_kw in case.power_bands(depot):
        reached = min(limit, case.settings.unit.full_kwh)
        if reached > energy_kwh + TOLERANCE:
            hours += (reached - energy_kwh) / power_kw if power_kw else math.inf
            energy_kwh = reached
    return hours
