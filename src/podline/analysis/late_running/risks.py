"""Late running: replay a plan on many random days, and say what goes wrong, how often and where."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from podline.analysis.late_running.day_replay import NOTABLE_SHORTFALL, DayReplay
from podline.analysis.late_running.line_schedule import line_schedule
from podline.analysis.late_running.scatter import DayFactors, Scatter
from podline.analysis.late_running.schedule import PlannedMove, Schedule
from podline.analysis.late_running.trip_schedule import trip_schedule
from podline.model.arrays import Floats
from podline.model.case import Case
from podline.model.check import check
from podline.model.check_duty import Violation
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import check_trips

USUAL_DAYS = 100
USUAL_LATE_MINUTES = 3.0
BAD_DAY_PERCENTILE = 90
"""A figure "on a bad day" is passed on one day in ten."""
_RESERVE_PERCENTILE = 95
_FLOOR_SLACK_KWH = 0.02
_MINUTE_SLACK = 1e-6


class LateDay(NamedTuple):
    """What went wrong on one day. In a case of lines, read "unit" for "bus"."""

    late_trips: int
    """Those that start more than `late_after` minutes late."""
    mean_delay_minutes: float
    """At the start, over all trips."""
    longest_delay_minutes: float
    lowest_soc_percent: float | None
    """Of any bus; None if none has a battery. Below 0, the bus would have stood still."""
    below_floor: int
    """Buses that fall below `soc_min_percent`."""
    not_full: int
    """Buses that lack more than 1 % of their battery when they next have to leave."""
    short_charges: int
    """By day: those that end as much below the level planned."""
    queued_minutes: float
    """Spent waiting for a post that has to be driven up to."""


class BlockRisk(NamedTuple):
    block: int
    """From 1, in the order of the plan's units."""
    trips: int
    late_trips: float
    """On a mean day."""
    planned_soc_percent: float | None
    bad_day_soc_percent: float | None
    """Both are the day's lowest; None without a battery."""
    below_floor_share: float
    not_full_share: float
    """Both are of the days."""


class ConnectionRisk(NamedTuple):
    """A trip, and how its bus comes to it. Of coupled units, it is the one with the least time to spare."""

    trip_id: str
    route: str
    hub: str
    start: int
    block: int
    previous_trip_id: str | None
    spare_minutes: float
    """Since that trip, less any empty running and turning. Time on a post counts, since a charge can be cut short."""
    late_share: float
    """Of the days."""
    mean_delay_minutes: float
    bad_day_delay_minutes: float


@dataclass(frozen=True)
class LateRunning:
    """How a plan fares on days on which running times and energy use scatter."""

    scatter: Scatter
    late_after: float
    planned: LateDay
    """The replay with no scatter."""
    days: tuple[LateDay, ...] = field(repr=False)
    blocks: tuple[BlockRisk, ...] = field(repr=False)
    connections: tuple[ConnectionRisk, ...] = field(repr=False)
    """One for each trip."""
    queued_minutes: Mapping[str, float] = field(repr=False, hash=False)
    """By hub, on a mean day."""
    not_full: Mapping[str, float] = field(repr=False, hash=False)
    """Buses by depot, on a mean day."""
    reserve_points: float
    """Of the state of charge: by how much a bus that is at risk ends up lower than planned, on one day in twenty."""

    @property
    def late_share(self) -> float:
        """Of the trips, on a mean day."""
        return sum(each.late_share for each in self.connections) / max(1, len(self.connections))


def late_running(
    case: Case | TripCase, plan: Plan, scatter: Scatter, *, days: int, seed: int, late_after: float
) -> LateRunning:
    if days < 1:
        raise InputError(f"late running needs at least one random day, not {days}")
    if not 0 <= late_after < math.inf:
        raise InputError(f"a trip can be late after 0 minutes or more, not {late_after:g}")
    schedule = schedule_of(case, plan)
    planned = _Day(schedule, DayFactors([1.0] * schedule.draws, [1.0] * schedule.draws), late_after)
    drawn = [_Day(schedule, factors, late_after) for factors in scatter.days(days, schedule.draws, seed)]
    late_shares = np.mean([day.late for day in drawn], axis=0)
    blocks = tuple(_block_risks(schedule, planned, drawn, late_shares))
    queued, not_full = Counter[str](), Counter[str]()
    for day in drawn:
        queued.update(day.queued_minutes)
        not_full.update(
            bus.night.hub for bus, short in zip(schedule.buses, day.not_full, strict=True) if bus.night and short
        )
    at_risk = [block.block - 1 for block in blocks if block.below_floor_share]
    dips = [planned.lowest_soc[at_risk] - day.lowest_soc[at_risk] for day in drawn]
    return LateRunning(
        scatter=scatter,
        late_after=late_after,
        planned=planned.figures,
        days=tuple(day.figures for day in drawn),
        blocks=blocks,
        connections=tuple(_connection_risks(schedule, np.array([day.delays for day in drawn]), late_shares)),
        queued_minutes={hub: minutes / days for hub, minutes in queued.most_common()},
        not_full={hub: buses / days for hub, buses in not_full.most_common()},
        reserve_points=max(0.0, float(np.percentile(dips, _RESERVE_PERCENTILE))) if at_risk else 0.0,
    )


def schedule_of(case: Case | TripCase, plan: Plan) -> Schedule:
    """The plan's stated costs do not matter here, so that it can be tried on another case than it was made for."""
    plan = replace(plan, summary=None, worst_case=())
    if isinstance(case, TripCase):
        audit = check_trips(case, plan)
        _refuse_unfit(audit.violations)
        return trip_schedule(case, plan, audit)
    _refuse_unfit(check(case, plan).violations)
    return line_schedule(case, plan)


def _refuse_unfit(violations: Sequence[Violation]) -> None:
    if violations:
        raise InputError(f"the plan does not fit the case: {violations[0]}. `podline check` lists every broken rule")


class _Day:
    """What is kept of a replay. The arrays are by trip or by bus; a bus that burns fuel has no state of charge."""

    def __init__(self, schedule: Schedule, factors: DayFactors, late_after: float) -> None:
        replay, buses = DayReplay(schedule, factors), schedule.buses
        battery_kwh = np.array([bus.battery_kwh or math.nan for bus in buses])
        lowest_kwh = np.array([min(levels) for levels in replay.kwh_after])
        lack_kwh = np.array([bus.full_kwh for bus in buses]) - replay.morning_kwh
        self.delays = np.array(replay.delays)
        self.late = self.delays > late_after + _MINUTE_SLACK
        self.lowest_soc = 100 * lowest_kwh / battery_kwh
        self.below_floor = lowest_kwh < np.array([bus.floor_kwh for bus in buses]) - _FLOOR_SLACK_KWH
        self.not_full = lack_kwh > NOTABLE_SHORTFALL * battery_kwh
        self.queued_minutes = replay.queued_minutes
        self.figures = LateDay(
            late_trips=int(self.late.sum()),
            mean_delay_minutes=float(self.delays.sum()) / max(1, len(self.delays)),
            longest_delay_minutes=float(self.delays.max(initial=0)),
            lowest_soc_percent=min(self.lowest_soc[~np.isnan(battery_kwh)].tolist(), default=None),
            below_floor=int(self.below_floor.sum()),
            not_full=int(self.not_full.sum()),
            short_charges=replay.short_charges,
            queued_minutes=sum(replay.queued_minutes.values()),
        )


def _block_risks(schedule: Schedule, planned: _Day, days: Sequence[_Day], late_shares: Floats) -> Iterator[BlockRisk]:
    bad_soc = np.percentile([day.lowest_soc for day in days], 100 - BAD_DAY_PERCENTILE, axis=0)
    below, short = np.mean([day.below_floor for day in days], axis=0), np.mean([day.not_full for day in days], axis=0)
    for position, bus in enumerate(schedule.buses):
        trips = list({step.trip for step in bus.steps if isinstance(step, PlannedMove) and step.trip is not None})
        yield BlockRisk(
            block=position + 1,
            trips=len(trips),
            late_trips=float(late_shares[trips].sum()),
            planned_soc_percent=float(planned.lowest_soc[position]) if bus.battery_kwh else None,
            bad_day_soc_percent=float(bad_soc[position]) if bus.battery_kwh else None,
            below_floor_share=float(below[position]),
            not_full_share=float(short[position]),
        )


def _connection_risks(schedule: Schedule, delays: Floats, late_shares: Floats) -> Iterator[ConnectionRisk]:
    approaches: dict[int, tuple[float, int, str | None]] = {}
    for block, bus in enumerate(schedule.buses, 1):
        moves = [step for step in bus.steps if isinstance(step, PlannedMove)]
        previous, earliest = None, moves[0].start if moves else 0.0
        for move in moves:
            if move.trip is None:
                earliest += move.minutes
                continue
            spare = move.start - earliest
            if move.begins_trip and (move.trip not in approaches or spare < approaches[move.trip][0]):
                approaches[move.trip] = spare, block, previous
            previous, earliest = schedule.trips[move.trip].trip_id, move.start + move.minutes
    means, bad = delays.mean(axis=0).tolist(), np.percentile(delays, BAD_DAY_PERCENTILE, axis=0).tolist()
    for position, trip in enumerate(schedule.trips):
        spare, block, previous = approaches[position]
        yield ConnectionRisk(
            *trip, block, previous, spare, float(late_shares[position]), means[position], bad[position]
        )
