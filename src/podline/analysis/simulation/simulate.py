"""Replay a plan with riders who board once and stay aboard, to find the wait that they feel."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import NamedTuple, TypedDict, Unpack, overload

import numpy as np

from podline.analysis.late_running.risks import USUAL_DAYS, USUAL_LATE_MINUTES, LateRunning, late_running
from podline.analysis.late_running.scatter import USUAL_COMMON_SHARE, USUAL_PERCENT, Scatter
from podline.analysis.simulation.boarding import Journeys, ride
from podline.analysis.simulation.courses import SimulatedCourse, courses_of
from podline.analysis.simulation.journey_flows import Flows, lines_without_flows, nominal_flows
from podline.analysis.simulation.random_days import RandomDays
from podline.analysis.simulation.riders import SimulatedRiders, even_riders, random_riders
from podline.analysis.simulation.stop_calls import Service, plan_service, timetable_service
from podline.model import default_bus
from podline.model.arrays import Flags
from podline.model.case import Case, Heading
from podline.model.errors import InputError
from podline.model.line import Direction
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase

MOST_DAYS = 1000

# The nominal day cuts riders into about this many equal parts, so that fractional demand flows evenly.
NOMINAL_PARTS = 200_000
# Beyond this many riders in a day, one simulated rider stands for several.
MOST_RIDERS = 2_000_000
# Flows whose loads differ from the demand by more than this share get a note.
LOAD_MISMATCH = 0.1
_ALL = slice(None)


@dataclass(frozen=True)
class Waits:
    """How a group of riders fared. Waits are those of the riders who reach their destination; 0 if none does."""

    riders: float
    mean_wait_minutes: float
    p95_wait_minutes: float
    denied_boardings: float
    """Once for each rider and each full vehicle that left without them."""
    forced_changes: float
    """Once each time a rider is put off because the vehicle ends, or shortens to fewer places than it has riders."""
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

    @property
    def line(self) -> str:
        return ""


class LineGroup(NamedTuple):
    """The same, in a case of several lines."""

    direction: Direction
    key: int
    waits: Waits
    line: str


@dataclass(frozen=True)
class Simulation:
    nominal: Waits
    flows_estimated: bool
    """Whether origins and destinations were estimated rather than observed."""
    inside: tuple[Waits, ...] = field(repr=False)
    """Random days like those that the case describes: lulls, and surges within the uncertainty set."""
    beyond: tuple[Waits, ...] = field(repr=False)
    """Random days with once to twice the deviation, everywhere and all day."""
    by_hour: tuple[Group | LineGroup, ...] = field(repr=False)
    by_stop: tuple[Group | LineGroup, ...] = field(repr=False)
    wait_percentiles: tuple[float, ...] = field(repr=False)
    """The nominal day's wait at 0, 1, ... 100 percent of the riders served."""
    notes: tuple[str, ...] = field(repr=False)
    by_line: Mapping[str, Waits] = field(repr=False, default_factory=dict, hash=False)
    """The nominal day, by the name of each of the case's lines."""
    late_running: LateRunning | None = field(repr=False, default=None, kw_only=True)
    """None unless it was asked for."""


class _LateOptions(TypedDict, total=False):
    scatter: float | None
    energy_scatter: float | None
    common_share: float | None
    late_after: float | None


@overload
def simulate(
    case: Case, plan: Plan, *, days: int | None = None, seed: int = 0, **late: Unpack[_LateOptions]
) -> Simulation: ...


@overload
def simulate(
    case: TripCase, plan: Plan, *, days: int | None = None, seed: int = 0, **late: Unpack[_LateOptions]
) -> LateRunning: ...


def simulate(
    case: Case | TripCase,
    plan: Plan,
    *,
    days: int | None = None,
    seed: int = 0,
    scatter: float | None = None,
    energy_scatter: float | None = None,
    common_share: float | None = None,
    late_after: float | None = None,
) -> Simulation | LateRunning:
    """Replay a plan with riders, and on days of late running.

    The days depend only on the case and the seed, so that two plans meet the same riders.

    Args:
        case: A case of trips has no riders, and always runs late. A case of lines runs late only if one of the last
            four arguments is given.
        plan: A plan for it.
        days: Random days of each kind: inside the uncertainty set, beyond it, and of late running. If left out,
            riders get only the nominal day, and late running gets 100.
        seed: For all that is random.
        scatter: The standard deviation of each trip's running time, in percent; 10 if left out.
        energy_scatter: That of its energy use; the same as `scatter` if left out.
        common_share: The part of the variance that is common to the whole day; 0.3 if left out.
        late_after: A trip that starts more than so many minutes late is late; 3 if left out.

    Returns:
        For a case of trips, the figures of late running. For a case of lines, the riders' waits, with those figures
        as `late_running`.
    """
    check_days(days or 0, seed)

    def run_late() -> LateRunning:
        time_percent = USUAL_PERCENT if scatter is None else scatter
        drawn = Scatter(
            time_percent,
            time_percent if energy_scatter is None else energy_scatter,
            USUAL_COMMON_SHARE if common_share is None else common_share,
        )
        minutes = USUAL_LATE_MINUTES if late_after is None else late_after
        return late_running(case, plan, drawn, days=USUAL_DAYS if days is None else days, seed=seed, late_after=minutes)

    if isinstance(case, TripCase):
        return run_late()
    late = (
        run_late() if any(given is not None for given in (scatter, energy_scatter, common_share, late_after)) else None
    )
    courses = courses_of(case)
    return replace(_simulate(case, courses, plan_service(case, courses, plan), days or 0, seed), late_running=late)


def simulate_timetable(
    case: Case, *, bus_capacity: float = default_bus.CAPACITY, days: int = 0, seed: int = 0
) -> Simulation:
    """The same for today's timetable, run by buses of `bus_capacity` places."""
    courses = courses_of(case)
    return _simulate(case, courses, timetable_service(case, courses, bus_capacity), days, seed)


def check_days(days: int, seed: int) -> None:
    if not 0 <= days <= MOST_DAYS:
        raise InputError(f"the number of random days must be from 0 to {MOST_DAYS}, not {days}")
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")


def mean_of(days: Sequence[Waits]) -> Waits:
    """Each figure's mean over some days."""
    return Waits(*np.mean([astuple(day) for day in days], axis=0).tolist())


class _Day:
    """The riders of every course, and what became of them."""

    def __init__(self, service: Service, riders: Mapping[Heading, SimulatedRiders], parts_per_rider: float) -> None:
        self.riders, self.parts_per_rider = riders, parts_per_rider
        self.journeys = {heading: ride(riders[heading], service[heading], parts_per_rider) for heading in riders}
        self.everyone = _together(self.journeys.values())

    def waits(self) -> Waits:
        return self._waits(self.everyone)

    def line_waits(self, line: str) -> Waits:
        return self._waits(_together(journeys for (name, _), journeys in self.journeys.items() if name == line))

    def groups(
        self, key_of: Callable[[SimulatedRiders], np.ndarray], name_lines: bool
    ) -> tuple[Group | LineGroup, ...]:
        groups: list[Group | LineGroup] = []
        for (line, direction), riders in self.riders.items():
            keys = key_of(riders)
            for key in np.unique(keys):
                group = Group(direction, int(key), self._waits(self.journeys[line, direction], keys == key))
                groups.append(LineGroup(*group, line) if name_lines else group)
        return tuple(groups)

    def percentiles(self) -> tuple[float, ...]:
        minutes = self.everyone.wait_minutes[self.everyone.arrived]
        return tuple(np.percentile(minutes, range(101)).tolist()) if len(minutes) else ()

    def _waits(self, journeys: Journeys, chosen: Flags | slice = _ALL) -> Waits:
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


def _together(journeys: Iterable[Journeys]) -> Journeys:
    return Journeys._make(np.concatenate(columns) for columns in zip(*journeys, strict=True))


def _simulate(
    case: Case, courses: Mapping[Heading, SimulatedCourse], service: Service, days: int, seed: int
) -> Simulation:
    check_days(days, seed)
    flows = nominal_flows(case, courses)
    riders = _total(flows)
    parts = max(NOMINAL_PARTS // riders, min(1, MOST_RIDERS / riders))
    nominal = _Day(service, {heading: even_riders(flows[heading], parts) for heading in courses}, parts)
    inside: list[Waits] = []
    beyond: list[Waits] = []
    if days:
        demand = RandomDays(case, courses, flows)
        for kind, (found, draw) in enumerate([(inside, demand.inside), (beyond, demand.beyond)]):
            generators = (np.random.default_rng([seed, kind, day]) for day in range(days))
            found += (_random_day(service, draw(random), random) for random in generators)

    estimated = [line for line in lines_without_flows(case) if _has_demand(case, line)]
    return Simulation(
        nominal=nominal.waits(),
        flows_estimated=bool(estimated) or not case.flows or case.settings.about.flows_estimated,
        inside=tuple(inside),
        beyond=tuple(beyond),
        by_hour=nominal.groups(lambda riders: riders.minute // 60, bool(case.other_lines)),
        by_stop=nominal.groups(lambda riders: riders.origin, bool(case.other_lines)),
        wait_percentiles=nominal.percentiles(),
        notes=_notes(case, flows, estimated, days),
        by_line={line.name: nominal.line_waits(line.name) for line in case.lines},
    )


def _random_day(service: Service, flows: Mapping[Heading, Flows], random: np.random.Generator) -> Waits:
    parts = min(1, MOST_RIDERS / _total(flows))
    return _Day(service, {heading: random_riders(flows[heading], parts, random) for heading in flows}, parts).waits()


def _total(flows: Mapping[Heading, Flows]) -> float:
    """The riders of a day, taken as at least one since they are divided by."""
    return max(1.0, sum(float(one_way.passengers.sum()) for one_way in flows.values()))


def _has_demand(case: Case, line: str) -> bool:
    rows = case.segment_ranges[line]
    return bool(case.grid.nominal[rows].any() or case.grid.deviation[rows].any())


def _notes(case: Case, flows: Mapping[Heading, Flows], estimated_lines: Sequence[str], days: int) -> tuple[str, ...]:
    notes = []
    if estimated_lines:
        where = f" for line {', '.join(estimated_lines)}" if case.flows else ""
        notes.append(
            f"Origins and destinations are estimated from the segment loads, as the case has no flows{where}. "
            "Loads do not tell one long journey from two short ones, so take the figures as rough."
        )
    elif case.flows and case.settings.about.flows_estimated:
        notes.append("The case's origins and destinations are estimated, not observed.")
    ridden = sum(float(way.passengers @ (way.destination - way.origin)) for way in flows.values())
    demanded = float(case.grid.nominal.sum())
    if abs(ridden - demanded) > LOAD_MISMATCH * max(demanded, 1):
        notes.append(
            f"The flows add up to {ridden:,.0f} segment-passengers, but the demand that plans are made for to "
            f"{demanded:,.0f}. Was one changed without the other?"
        )
    if days and demanded and not case.grid.deviation.any():
        notes.append("The demand has no deviations, so all random days differ from the nominal one by chance alone.")
    return tuple(notes)
