"""What happens at the hubs and in the batteries, read off a plan that passes `check`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case
from podline.model.line import Leg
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
    """Groups of units that join as a vehicle leaves a hub, part as it arrives, or share their first run."""

    step: int
    hub: str
    kind: Literal["couple", "decouple", "start coupled"]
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
            if forwards and len(fresh := by_source.get(None, [])) > 1:
                singles = tuple((unit,) for unit in fresh)
                couplings.append(Coupling(vehicle.start, vehicle.leg.origin, "start coupled", trip, singles))
            if len(by_source) > 1:
                groups = tuple(map(tuple, by_source.values()))
                couplings.append(
                    Coupling(vehicle.start, vehicle.leg.origin, "couple", trip, groups)
                    if forwards
                    else Coupling(vehicle.end, vehicle.leg.destination, "decouple", trip, groups)
                )
    order = ("decouple", "start coupled", "couple")
    return sorted(couplings, key=lambda coupling: (coupling.step, order.index(coupling.kind), coupling.trip))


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


def units_standing(case: Case, plan: Plan) -> dict[str, Ints]:
    """By hub and step: the units that have driven there and will drive on, whether they wait, turn or charge."""
    standing = {hub: np.zeros(case.steps, dtype=np.int64) for hub in case.hubs}
    for duty in plan.units:
        for came, goes in pairwise(each for each in duty.activities if each.kind in ("run", "deadhead")):
            standing[goes.hub][came.end : goes.start] += 1
    return standing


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
