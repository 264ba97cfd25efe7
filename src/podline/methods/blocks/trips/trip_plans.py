"""A plan from blocks: which duty follows which, the posts to build, and the power of every charge."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from podline.methods.blocks.formulation import BlockPath
from podline.methods.blocks.trips.bus_days import BusDay, bus_day
from podline.methods.blocks.trips.charge_schedule import scheduled_charges
from podline.methods.blocks.trips.charge_windows import charge_windows, curve_variants, next_duties
from podline.methods.blocks.trips.road_charges import stretched
from podline.methods.blocks.trips.timelines import TRIP
from podline.methods.blocks.trips.trip_obstacles import trips_named
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.methods.common.highs import Deadline
from podline.methods.common.trip_job import TripJob
from podline.model.arrays import Floats
from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.trip_case import DAY_MINUTES

_PIECES, _HASTY_PIECES = 20_000, 4000  # the most in the linear programme
_FEW_TRIPS = 250  # up to this many, every change of the search is judged


class TripJudge:
    def __init__(self, job: TripJob, tables: TripTables) -> None:
        self._job, self._tables, self._days = job, tables, WeakKeyDictionary[BlockPath, BusDay]()
        limited = (tables.hubs.limits_posts | tables.hubs.limits_power).any()
        self.is_quick = bool(len(tables.trips) <= _FEW_TRIPS and limited)
        self._fewest_missed = len(tables.trips)
        self.seconds = 0.0
        """That the last plan took."""

    def cost(self, blocks: Sequence[BlockPath], in_haste: bool = False) -> float:
        tables, began = self._tables, self._job.seconds
        run = np.concatenate(
            [np.zeros(0, dtype=int), *(block.arcs["place"][block.arcs["kind"] == TRIP] for block in blocks)]
        )
        if len(missed := np.setdiff1d(np.arange(len(tables.trips)), run)):
            self._note_failure(
                len(missed), f"the timetable; it had no bus for {trips_named(tables, missed).rstrip(',')}"
            )
            return math.inf
        days = [self._days.get(block) or self._days.setdefault(block, bus_day(tables, block)) for block in blocks]
        days, cost = stretched(tables, days), math.inf
        orders = {tuple(next_duties(tables, days, as_planned)): None for as_planned in (False, True)}
        for following, variant in product(orders, curve_variants(tables, days)):
            if cost == math.inf or self.is_quick:
                deadline = Deadline(cancelled=self._job.cancelled.is_set)
                plan = _plan_of(tables, variant, following, _HASTY_PIECES if in_haste else _PIECES, deadline)
                cost = min(cost, self._job.offer(plan) if plan else math.inf)
        self.seconds = self._job.seconds - began
        if cost == math.inf:
            self._note_failure(
                0,
                f"the night; its {len(blocks):,} buses could not all be charged in time{_depot_limits(tables)}",
            )
        return cost

    def _note_failure(self, missed: int, reason: str) -> None:
        if missed <= self._fewest_missed:
            self._fewest_missed, self._job.closest_attempt = missed, reason


def _depot_limits(tables: TripTables) -> str:
    keys = [
        f"hubs.{tables.hub_names[depot]}.{key}"
        for depot in tables.depots.tolist()
        for key, limits in (("max_posts", tables.hubs.limits_posts), ("grid_kw", tables.hubs.grid_kw < np.inf))
        if limits[depot] and tables.hubs.is_charger[depot]
    ]
    return f" within {' and '.join(keys)}" if keys else ""


def _plan_of(
    tables: TripTables, days: list[BusDay], following: Sequence[int], size: int, deadline: Deadline
) -> Plan | None:
    windows = charge_windows(tables, days, following)
    charges = None if windows is None else scheduled_charges(tables, len(days), windows, size, deadline)
    return None if charges is None else _assembled(tables, days, following, charges)


def _assembled(tables: TripTables, days: list[BusDay], following: Sequence[int], charges: list[list[Activity]]) -> Plan:
    activities = [
        sorted([*day.drives, *own], key=lambda each: each.start) for day, own in zip(days, charges, strict=True)
    ]
    following = _mostly_their_own(list(following), [(each[0].start, each[-1].end) for each in activities])
    order = sorted(range(len(days)), key=lambda duty: activities[duty][0].start)
    number = {duty: position + 1 for position, duty in enumerate(order)}
    duties = [
        Duty(
            tables.hub_names[tables.layer_depot[days[duty].layer]],
            tuple(activities[duty]),
            tables.type_names[tables.layer_type[days[duty].layer]],
            None if following[duty] == duty else number[following[duty]],
        )
        for duty in order
    ]
    counts = Counter(duty.type for duty in duties)
    for name, fewest in zip(tables.type_names, tables.types.fewest.tolist(), strict=True):
        duties += [Duty(tables.case.depots[0], (), name)] * int(fewest - counts[name])
    return Plan(_posts_built(tables, charges), tuple(duties), format=2)


def _mostly_their_own(following: list[int], spans: list[tuple[int, int]]) -> list[int]:
    """A bus keeps its duty from day to day where no other needs the exchange."""
    previous = dict(zip(following, range(len(following)), strict=True))
    for duty, (start, end) in enumerate(spans):
        before, after = previous[duty], following[duty]
        if end <= start + DAY_MINUTES and spans[before][1] <= spans[after][0] + DAY_MINUTES:
            following[before], previous[after] = after, before
            following[duty] = previous[duty] = duty
    return following


def _posts_built(tables: TripTables, charges: list[list[Activity]]) -> dict[str, int]:
    plugged: dict[str, Floats] = {}
    for charge in (charge for own in charges for charge in own):
        on_road = not tables.case.hubs[charge.hub].depot
        minutes = np.arange(charge.start + tables.plug * on_road, charge.end - tables.unplug * on_road)
        np.add.at(plugged.setdefault(charge.hub, np.zeros(DAY_MINUTES)), minutes % DAY_MINUTES, 1)
    built = {hub: int(each.max()) - tables.case.hubs[hub].posts for hub, each in plugged.items()}
    return {hub: built[hub] for hub in tables.hub_names if built.get(hub, 0) > 0}
