"""What the night asks of each depot, and a schedule that has every unit full before the next day's first leaves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from podline.analysis.operations import HubLoad
from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.cost import refill_kwh
from podline.model.night import DepotNight, NightCharge, night_schedule
from podline.model.plan import Plan

DAY_MINUTES = 24 * 60


@dataclass(frozen=True)
class OvernightCharging:
    """What it takes to fill the units that end the day at a depot before the next day starts."""

    depot: str
    units: int
    kwh: float
    hours: float
    posts: int
    posts_needed: int | None
    """None if no number of posts would do. Unlike the model's rule for the night, it follows the charging curve."""
    charges: tuple[NightCharge, ...]
    """A schedule at full power; empty if none fits."""
    peak_kw: float
    """Of that schedule."""
    late_minutes: float
    """By which it ends after the next day's first unit leaves this depot."""

    @property
    def suffices(self) -> bool:
        return self.posts_needed is not None and self.posts_needed <= self.posts

    @property
    def plug_moves(self) -> int:
        return len(self.charges) - len({charge.post for charge in self.charges})

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last minute of the schedule, which must exist."""
        return min(charge.start for charge in self.charges), max(charge.end for charge in self.charges)

    @property
    def busy_share(self) -> float | None:
        """Of the posts' time in the night, or in a schedule that lasts longer; None without a schedule."""
        if not self.charges:
            return None
        first, last = self.span
        minutes = sum(charge.end - charge.start for charge in self.charges)
        return minutes / (max(60 * self.hours, last - first) * self.posts)


def nights_of(case: Case, plan: Plan, loads: Mapping[str, HubLoad]) -> list[OvernightCharging]:
    nights, horizon = [], case.settings.horizon
    for night in night_schedule(case, plan):
        leaving = [duty.activities[0].start for duty in plan.units if duty.activities and duty.depot == night.depot]
        due = horizon.minute(min(leaving, default=0)) + DAY_MINUTES
        charges = _in_time(case, plan, night, loads[night.depot], due)
        nights.append(
            OvernightCharging(
                *(night.depot, len(night.units), night.kwh, case.night_hours, night.posts),
                posts_needed=_posts_needed(case, plan, night),
                charges=charges,
                peak_kw=len({charge.post for charge in charges}) * case.stations[night.depot].power_kw,
                late_minutes=_late_minutes(charges, due),
            )
        )
    return nights


def _late_minutes(charges: Sequence[NightCharge], due: float) -> float:
    return max(0.0, round(max((charge.end for charge in charges), default=due) - due, 3))


def _in_time(case: Case, plan: Plan, night: DepotNight, load: HubLoad, due: float) -> tuple[NightCharge, ...]:
    """The model's schedule begins at the horizon's end. Where that is too late, use the units that come home early."""
    late, horizon = _late_minutes(night.charges, due), case.settings.horizon
    if not late:
        return night.charges
    home = {each.unit: horizon.minute(plan.units[each.unit].activities[-1].end) for each in night.charges}
    posts = range(1, min(night.posts, len(home)) + 1)
    # By day, post 1 is taken to be the one used least.
    busy = {post: np.flatnonzero(load.in_use > night.posts - post) for post in posts}
    free = {post: horizon.minute(int(steps[-1]) + 1 if len(steps) else 0) for post, steps in busy.items()}
    moved = [charge._replace(start=charge.start - late, end=charge.end - late) for charge in night.charges]
    for charges in (moved, _backwards(night.charges, home, posts, due)):
        if all(charge.start >= max(home[charge.unit], free[charge.post]) for charge in charges):
            return tuple(sorted(charges, key=lambda charge: (charge.post, charge.start)))
    return night.charges


def _backwards(charges: Sequence[NightCharge], home: Mapping[int, int], posts: range, due: float) -> list[NightCharge]:
    """List scheduling from the morning back: whoever comes home last gets the latest place, in one piece."""
    minutes, kwh = dict.fromkeys(home, 0.0), dict.fromkeys(home, 0.0)
    for charge in charges:
        minutes[charge.unit] += charge.end - charge.start
        kwh[charge.unit] += charge.kwh
    taken_from, placed = dict.fromkeys(posts, due), []
    for unit in sorted(home, key=lambda unit: -home[unit] - minutes[unit]):
        post = max(posts, key=taken_from.__getitem__)
        placed.append(NightCharge(unit, post, taken_from[post] - minutes[unit], taken_from[post], kwh[unit]))
        taken_from[post] -= minutes[unit]
    return placed


def _posts_needed(case: Case, plan: Plan, night: DepotNight) -> int | None:
    left_kwh = (case.settings.unit.full_kwh - refill_kwh(case, plan.units[unit]) for unit in night.units)
    on_post = [_hours_to_fill(case, night.depot, kwh) for kwh in left_kwh]
    post_hours = sum(on_post) / case.settings.fleet.vehicle_units
    if post_hours <= TOLERANCE:
        return 0
    return None if max(on_post) > case.night_hours + TOLERANCE else math.ceil(post_hours / case.night_hours - TOLERANCE)


def _hours_to_fill(case: Case, depot: str, energy_kwh: float) -> float:
    hours = 0.0
    for limit, power_kw in case.power_bands(depot):
        reached = min(limit, case.settings.unit.full_kwh)
        if reached > energy_kwh + TOLERANCE:
            hours += (reached - energy_kwh) / power_kw if power_kw else math.inf
            energy_kwh = reached
    return hours
