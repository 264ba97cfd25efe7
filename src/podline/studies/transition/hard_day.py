"""What becomes of a plan for a usual day when the day is cold and the batteries are aged."""

import math
from dataclasses import dataclass

from podline.analysis.trips.block_range import on_hard_day
from podline.model.arrays import TOLERANCE
from podline.model.plan import Duty, Plan
from podline.model.trips.duty_replay import DutyReplay
from podline.model.trips.trip_case import TripCase

_NOTABLE_KWH = 0.5


@dataclass(frozen=True)
class Strain:
    """One battery bus on the hard day."""

    bus: int
    """Its number in the plan, from 1."""
    type: str
    short_kwh: float
    """How far it falls below `soc_min_percent` at worst; zero if it does not."""
    runs_low_at: int | None
    """The start of the trip or deadhead on which it first does."""
    trips_at_risk: int
    """That trip and the later ones."""
    unfilled_kwh: float
    """What it lacks of a full battery at the end of its night."""

    @property
    def is_unfilled(self) -> bool:
        return self.unfilled_kwh >= _NOTABLE_KWH


def strains(case: TripCase, plan: Plan) -> tuple[Strain, ...]:
    """The plan's own trips and minutes on the posts, at all the power that post and bus allow.

    Grid limits and curves are left out, so a bus that fails here needs other work or more minutes on a post.
    """
    hard = on_hard_day(case)
    return tuple(
        _strain(hard, duty, number)
        for number, duty in enumerate(plan.units, 1)
        if hard.settings.types[duty.type or ""].has_battery
    )


def _strain(case: TripCase, duty: Duty, number: int) -> Strain:
    replay = DutyReplay(case, duty, number)
    bus, draws = replay.bus, iter(replay.draws)
    kwh = lowest = planned = bus.full_kwh
    runs_low_at, at_risk = None, 0
    for activity, after in zip(duty.activities, replay.kwh_after, strict=True):
        if activity.kind == "charge":
            draw = next(draws)
            most_kw = min(case.hubs[draw.hub].power_kw, math.inf if bus.max_charge_kw is None else bus.max_charge_kw)
            kwh = min(bus.full_kwh, kwh + most_kw * (draw.end - draw.start) / 60)
        else:
            kwh -= planned - after
        planned, lowest = after, min(lowest, kwh)
        if runs_low_at is None and kwh < bus.empty_kwh - TOLERANCE:
            runs_low_at = activity.start
        if runs_low_at is not None and activity.kind == "trip":
            at_risk += 1
    short_kwh = 0.0 if runs_low_at is None else bus.empty_kwh - lowest
    return Strain(number, duty.type or "", short_kwh, runs_low_at, at_risk, bus.full_kwh - kwh)
