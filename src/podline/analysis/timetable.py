"""The service as a timetable shows it: first and last trips, headways, gaps, and the time that rounding adds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean
from typing import NamedTuple

from podline.model.case import Case, Heading
from podline.model.line import Leg
from podline.model.service import kept_trips
from podline.model.vehicles import Trip, Vehicle


class ServiceInterval(NamedTuple):
    """No vehicle starts the leg between these two minutes of the day."""

    leg: Leg
    start: int
    end: int

    @property
    def minutes(self) -> int:
        return self.end - self.start


class Hour(NamedTuple):
    """The vehicles that start one leg in one hour of the clock."""

    departures: int
    headway_minutes: float | None
    """The mean time from each to the next; None if the day's last is alone."""
    longest_gap_minutes: int | None
    fewest_units: int
    most_units: int
    mean_units: float


@dataclass(frozen=True)
class Service:
    """What runs on one heading."""

    legs: tuple[Leg, ...]
    trips: tuple[Trip, ...]
    """In order of departure."""
    vehicles: dict[Leg, list[Vehicle]]
    gaps: tuple[ServiceInterval, ...]
    """Between each two departures in a row, on every leg."""
    hours: dict[Leg, dict[int, Hour]]

    @property
    def through_trips(self) -> list[Trip]:
        """Those that run from the first stop to the last."""
        return [trip for trip in self.trips if len(trip.vehicles) == len(self.legs)]

    @property
    def longest_gap(self) -> ServiceInterval | None:
        return max(self.gaps, key=lambda gap: gap.minutes, default=None)

    @property
    def longest_through_gap(self) -> ServiceInterval | None:
        starts = [round(trip.vehicles[0].minutes[0]) for trip in self.through_trips]
        return max(
            (ServiceInterval(self.legs[0], *pair) for pair in pairwise(starts)),
            key=lambda gap: gap.minutes,
            default=None,
        )

    @property
    def km(self) -> float:
        """Each vehicle counts once, however many units it has."""
        return sum(leg.km * len(vehicles) for leg, vehicles in self.vehicles.items())

    @property
    def least_served_leg(self) -> Leg:
        return min(self.legs, key=lambda leg: len(self.vehicles[leg]))


class RunningTime(NamedTuple):
    """Of all vehicles in service, each counted once."""

    exact_minutes: float
    planned_minutes: float
    """With each leg's arrival rounded up to a step."""

    @property
    def added_minutes(self) -> float:
        return max(0.0, self.planned_minutes - self.exact_minutes)

    @property
    def added_share(self) -> float:
        return self.added_minutes / self.exact_minutes if self.exact_minutes else 0.0


def heading_of(trip: Trip) -> Heading:
    leg = trip.vehicles[0].leg
    return leg.line, leg.direction


def trip_km(trip: Trip) -> float:
    return sum(vehicle.leg.km for vehicle in trip.vehicles)


def services_of(case: Case, trips: Sequence[Trip]) -> dict[Heading, Service]:
    by_heading: dict[Heading, list[Trip]] = defaultdict(list)
    for trip in trips:
        by_heading[heading_of(trip)].append(trip)
    return {heading: _service(legs, by_heading[heading]) for heading, legs in case.courses.items()}


def running_time(case: Case, trips: Sequence[Trip]) -> RunningTime:
    vehicles = [vehicle for trip in trips for vehicle in trip.vehicles]
    return RunningTime(
        sum(vehicle.minutes[-1] - vehicle.minutes[0] for vehicle in vehicles),
        sum(vehicle.end - vehicle.start for vehicle in vehicles) * case.settings.horizon.step_minutes,
    )


def most_at_once(trips: Sequence[Trip]) -> int:
    """Vehicles in service in one step: the drivers that the peak needs."""
    changes = sorted(pair for trip in trips for pair in ((trip.vehicles[0].start, 1), (trip.vehicles[-1].end, -1)))
    return max(accumulate(change for _, change in changes), default=0)


def added_trips(case: Case, trips: Sequence[Trip]) -> set[int]:
    """The positions of the trips that are no part of the timetable that the case keeps; none if it keeps none."""
    kept = {run for trip in kept_trips(case) for run in trip.runs}
    return {
        position
        for position, trip in enumerate(trips if kept else ())
        if not any((vehicle.leg, vehicle.start) in kept for vehicle in trip.vehicles)
    }


def _service(legs: tuple[Leg, ...], trips: Sequence[Trip]) -> Service:
    vehicles: dict[Leg, list[Vehicle]] = {leg: [] for leg in legs}
    for vehicle in sorted((vehicle for trip in trips for vehicle in trip.vehicles), key=lambda each: each.start):
        vehicles[vehicle.leg].append(vehicle)
    starts = {leg: [round(vehicle.minutes[0]) for vehicle in vehicles[leg]] for leg in legs}
    gaps = tuple(ServiceInterval(leg, *pair) for leg in legs for pair in pairwise(starts[leg]))
    return Service(legs, tuple(trips), vehicles, gaps, {leg: _hours(vehicles[leg], starts[leg]) for leg in legs})


def _hours(vehicles: Sequence[Vehicle], starts: Sequence[int]) -> dict[int, Hour]:
    by_hour: dict[int, list[int]] = defaultdict(list)
    for position, start in enumerate(starts):
        by_hour[start // 60].append(position)
    hours = {}
    for hour, positions in by_hour.items():
        gaps = [starts[at + 1] - starts[at] for at in positions if at + 1 < len(starts)]
        units = [len(vehicles[at].units) for at in positions]
        headway = fmean(gaps) if gaps else None
        hours[hour] = Hour(len(units), headway, max(gaps, default=None), min(units), max(units), fmean(units))
    return hours
