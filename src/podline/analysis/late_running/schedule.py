"""A plan of either kind as the replay needs it: for each bus or unit, its moves and the stays between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from podline.analysis.late_running.posts import PlannedStay
from podline.model.plan import Activity


class PlannedMove(NamedTuple):
    """A trip or a leg of one, an empty run, or a turn."""

    start: float
    minutes: float
    kwh: float
    draw: int | None
    """Which of the day's factors it takes; None for a turn, which does not scatter."""
    trip: int | None = None
    """The position in `Schedule.trips` of the trip that it is part of."""
    begins_trip: bool = False
    coupled: tuple[int, ...] = ()
    """The positions of all the units that leave together, if they are several."""


class PlannedTrip(NamedTuple):
    trip_id: str
    route: str
    origin: str
    start: int


@dataclass(frozen=True)
class PlannedBus:
    steps: Sequence[PlannedMove | PlannedStay]
    night: PlannedStay | None
    battery_kwh: float | None
    full_kwh: float
    floor_kwh: float
    aux_kwh_per_minute: float


@dataclass(frozen=True)
class Schedule:
    buses: Sequence[PlannedBus]
    trips: Sequence[PlannedTrip]
    draws: int


def needed_levels(activities: Sequence[Activity], kwh_after: Sequence[float], floor_kwh: float) -> list[float]:
    """After each activity: the kWh that just take the bus to its next charge, or home, if all goes as planned."""
    needed, lowest = [], float("inf")
    for activity, kwh in zip(reversed(activities), reversed(kwh_after), strict=True):
        lowest = min(lowest, kwh)
        needed.append(min(kwh, floor_kwh + kwh - lowest))
        if activity.kind == "charge":
            lowest = float("inf")
    return needed[::-1]
