"""Replay a plan with riders who board once and stay aboard, to find the wait that they feel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Flags, Floats
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.line import DIRECTIONS, Direction
from podline.model.plan import Plan
from podline.simulation.boarding import Journeys, ride
from podline.simulation.flows import Flows, estimate_flows, nominal_flows
from podline.simulation.riders import Riders, even_riders, raised_beyond, raised_inside, random_riders
from podline.simulation.service import Service, plan_service, timetable_service

BUS_CAPACITY = 80
"""Places assumed in a bus of today's timetable: a 12-metre bus, standing room included."""
MOST_DAYS = 1000

# The nominal day cuts riders into about this many equal parts, so that fractional demand flows evenly.
NOMINAL_PARTS = 200_000
# Beyond this many riders in a day, one simulated rider stands for several.
MOST_RIDERS = 2_000_000
# Flows whose loads differ from the demand by more than this share get a note.
LOAD_MISMATCH = 0.1


@dataclass(frozen=True)
class Waits:
    """How a group of riders fared. Waits are those of the riders who reach their destination; 0 if none does."""

    riders: float
    mean_wait_minutes: float
    p95_wait_minutes: float
    denied_boardings: float
    """Once for each rider and each full vehicle that left without them."""
    forced_changes: float
    """Once each time a rider is put off because the vehicle shortens or ends its trip."""
    unserved: float
    """Riders who never reach their destination."""

    @property
    def served(self) -> float:
        return self.riders - self.unserved


class Group(NamedTuple):
    """The riders of one direction who set out from one stop, or in one hour."""

    direction: Direction
    key: int
    """The stop's position in its direction, or the hour of the day."""
    waits: Waits


@dataclass(frozen=True)
class Simulation:
    nominal: Waits
    flows_estimated: bool
    """Whether origins and destinations were estimated rather than observed."""
    inside: tuple[Waits, ...] = field(repr=False)
    """Random days whose expected demand lies in the uncertainty set."""
    beyond: tuple[Waits, ...] = field(repr=False)
    """Random days with once to twice the deviation, everywhere and all day."""
    by_hour: tuple[Group, ...] = field(repr=False)
    by_stop: tuple[Group, ...] = field(repr=False)
    wait_percentiles: tuple[float, ...] = field(repr=False)
    """The nominal day's wait at 0, 1, ... 100 percent of the riders served."""
    notes: tuple[str, ...] = field(repr=False)


def simulate(case: Case, plan: Plan, *, days: int = 0, seed: int = 0) -> Simulation:
    """Replay a plan on nominal demand, and on `days` random days inside the uncertainty set and as many beyond it.

    The days depend only on the case and the seed, so that two plans meet the same riders.
    """
    return _simulate(case, plan_service(case, plan), days, seed)


def simulate_timetable(case: Case, *, bus_capacity: float = BUS_CAPACITY, days: int = 0, seed: int = 0) -> Simulation:
    """The same for today's timetable, run by buses of `bus_capacity` places."""
    return _simulate(case, timetable_service(case, bus_capacity), days, seed)


def check_days(days: int, seed: int) -> None:
    if not 0 <= days <= MOST_DAYS:
        raise InputError(f"the number of random days must be from 0 to {MOST_DAYS}, not {days}")
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")


def mean_of(days: Sequence[Waits]) -> Waits:
    """Each figure's mean over some days."""
    return Waits(*np.mean([astuple(day) for day in days], axis=0).tolist())


class _Day:
    """Both directions' riders, and what became of them."""

    def __init__(self, service: Service, riders: Mapping[Direction, Riders], parts_per_rider: float) -> None:
        self.riders, self.parts_per_rider = riders, parts_per_rider
        self.journeys = {way: ride(riders[way], service[way], parts_per_rider) for way in DIRECTIONS}
        self.everyone = Journeys._make(np.concatenate(pair) for pair in zip(*self.journeys.values(), strict=True))

    def waits(self) -> Waits:
        return self._waits(self.everyone, np.ones_like(self.everyone.arrived))

    def groups(self, key_of: Callable[[Riders], np.ndarray]) -> tuple[Group, ...]:
        keys = {direction: key_of(riders) for direction, riders in self.riders.items()}
        return tuple(
            Group(direction, int(key), self._waits(self.journeys[direction], keys[direction] == key))
            for direction in DIRECTIONS
            for key in np.unique(keys[direction])
        )

    def percentiles(self) -> tuple[float, ...]:
        minutes = self.everyone.wait_minutes[self.everyone.arrived]
        return tuple(np.percentile(minutes, range(101)).tolist()) if len(minutes) else ()

    def _waits(self, journeys: Journeys, chosen: Flags) -> Waits:
        minutes, arrived = journeys.wait_minutes[chosen], journeys.arrived[chosen]
        served = minutes[arrived] if arrived.any() else np.zeros(1)
        return Waits(
            riders=len(minutes) / self.parts_per_rider,
            mean_wait_minutes=float(served.mean()),
            p95_wait_minutes=float(np.percentile(served, 95)),
            denied_boardings=float(journeys.denials[chosen].sum()) / self.parts_per_rider,
            forced_changes=float(journeys.changes[chosen].sum()) / self.parts_per_rider,
            unserved=float((~arrived).sum()) / self.parts_per_rider,
        )


def _simulate(case: Case, service: Service, days: int, seed: int) -> Simulation:
    check_days(days, seed)
    flows = {direction: nominal_flows(case, direction) for direction in DIRECTIONS}
    riders = _total(flows)
    parts = max(NOMINAL_PARTS // riders, min(1, MOST_RIDERS / riders))
    nominal = _Day(service, {direction: even_riders(flows[direction], parts) for direction in DIRECTIONS}, parts)

    def random_days(kind: int, raised: Callable[[Case, np.random.Generator], Floats]) -> tuple[Waits, ...]:
        generators = (np.random.default_rng([seed, kind, day]) for day in range(days))
        return tuple(_random_day(case, service, flows, raised(case, random), random) for random in generators)

    return Simulation(
        nominal=nominal.waits(),
        flows_estimated=not case.flows or case.settings.about.flows_estimated,
        inside=random_days(0, raised_inside),
        beyond=random_days(1, raised_beyond),
        by_hour=nominal.groups(lambda riders: riders.minute // 60),
        by_stop=nominal.groups(lambda riders: riders.origin),
        wait_percentiles=nominal.percentiles(),
        notes=_notes(case, flows, days),
    )


def _random_day(
    case: Case, service: Service, nominal: Mapping[Direction, Flows], raised: Floats, random: np.random.Generator
) -> Waits:
    extra = raised * case.grid.deviation
    flows = {direction: nominal[direction].joined(estimate_flows(case, direction, extra)) for direction in DIRECTIONS}
    parts = min(1, MOST_RIDERS / _total(flows))
    return _Day(service, {way: random_riders(flows[way], parts, random) for way in DIRECTIONS}, parts).waits()


def _total(flows: Mapping[Direction, Flows]) -> float:
    """The riders of a day, taken as at least one since they are divided by."""
    return max(1.0, sum(float(one_way.passengers.sum()) for one_way in flows.values()))


def _notes(case: Case, flows: Mapping[Direction, Flows], days: int) -> tuple[str, ...]:
    notes = []
    if not case.flows:
        notes.append(
            "Origins and destinations are estimated from the segment loads, as the case has no flows. "
            "Loads do not tell one long journey from two short ones, so take the figures as rough."
        )
    elif case.settings.about.flows_estimated:
        notes.append("The case's origins and destinations are estimated, not observed.")
    ridden = sum(float(way.passengers @ (way.destination - way.origin)) for way in flows.values())
    demanded = float(case.grid.nominal.sum())
    if abs(ridden - demanded) > LOAD_MISMATCH * max(demanded, 1):
        notes.append(
            f"The flows add up to {ridden:,.0f} segment-passengers, but the demand that plans are made for to "
            f"{demanded:,.0f}. Was one changed without the other?"
        )
    if days and not case.grid.deviation.any():
        notes.append("The demand has no deviations, so all random days differ from the nominal one by chance alone.")
    return tuple(notes)
