"""A plan as riders see it: units coupled into vehicles, and vehicles chained into trips."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.cost import units_by_run
from podline.model.line import Direction, Leg, Stop
from podline.model.plan import Plan


@dataclass(frozen=True)
class Vehicle:
    """The units that leave a hub together on one leg, in the steps [start, end)."""

    leg: Leg
    """One of `Case.legs`."""
    start: int
    end: int
    units: tuple[int, ...]
    """Positions in `Plan.units`, rising."""
    minutes: tuple[float, ...]
    """The exact minute of the day at each stop of the leg, both hubs included. The last is not rounded up."""


class Call(NamedTuple):
    """A trip at one stop. The times are minutes of the day, and differ only at a site."""

    stop: Stop
    arrival: float
    departure: float
    units: tuple[int, ...]
    """The units that leave the stop; none at the trip's last."""


@dataclass(frozen=True)
class Trip:
    """A through run: on each leg at least one unit runs on from the leg before without a pause."""

    vehicles: tuple[Vehicle, ...]
    calls: tuple[Call, ...]

    @property
    def line(self) -> str:
        return self.vehicles[0].leg.line

    @property
    def direction(self) -> Direction:
        return self.vehicles[0].leg.direction

    @property
    def origin(self) -> str:
        return self.vehicles[0].leg.origin

    @property
    def destination(self) -> str:
        return self.vehicles[-1].leg.destination

    @property
    def composition(self) -> tuple[int, ...]:
        """The number of units on each leg."""
        return tuple(len(vehicle.units) for vehicle in self.vehicles)


def vehicles_of(case: Case, plan: Plan) -> tuple[Vehicle, ...]:
    """The vehicles of a plan that passes `check`, in order of departure."""
    runs = units_by_run(case, plan)
    return tuple(
        Vehicle(leg, start, case.run(leg, start).end, tuple(runs[leg, start]), _stop_minutes(case, leg, start))
        for leg, start in sorted(runs, key=lambda run: (run[1], run[0].origin, run[0].destination, run[0].line))
    )


def trips_of(case: Case, plan: Plan) -> tuple[Trip, ...]:
    """The trips of a plan that passes `check`, in order of departure. Each vehicle is in exactly one.

    Where two vehicles reach a site in one step and leave as one, the trip that brings more of its units goes on.
    Each round of a loop is a trip.
    """
    chains: list[list[Vehicle]] = []
    arriving: dict[tuple[Leg, int], list[list[Vehicle]]] = defaultdict(list)
    for vehicle in vehicles_of(case, plan):
        leg, units = vehicle.leg, set(vehicle.units)
        feeders = arriving.pop((leg, vehicle.start), [])
        shared = [len(units.intersection(feeder[-1].units)) for feeder in feeders]
        if any(shared):
            chain = feeders[shared.index(max(shared))]
        else:
            chains.append(chain := [])
        chain.append(vehicle)
        if leg in case.next_leg:
            arriving[case.next_leg[leg], vehicle.end].append(chain)
    return tuple(Trip(tuple(chain), _calls(case, chain)) for chain in chains)


def _stop_minutes(case: Case, leg: Leg, start: int) -> tuple[float, ...]:
    departure, elapsed = case.settings.horizon.minute(start), [0.0]
    for segment in leg.segments:
        elapsed.append(elapsed[-1] + case.segments[segment].minutes_at(departure + elapsed[-1] + TOLERANCE))
    return tuple(departure + minutes for minutes in elapsed)


def _calls(case: Case, chain: list[Vehicle]) -> tuple[Call, ...]:
    calls, arrival = [], chain[0].minutes[0]
    for vehicle in chain:
        for position, segment in enumerate(vehicle.leg.segments):
            departure = vehicle.minutes[position]
            calls.append(Call(case.segments[segment], min(arrival, departure), departure, vehicle.units))
            arrival = vehicle.minutes[position + 1]
    leg = chain[-1].leg
    line = next(line for line in case.lines if line.name == leg.line)
    # From the back, since a loop meets its last hub at its first stop too.
    last = next(stop for stop in reversed(line.stops(leg.direction)) if stop.hub == leg.destination)
    return (*calls, Call(last, arrival, arrival, ()))
