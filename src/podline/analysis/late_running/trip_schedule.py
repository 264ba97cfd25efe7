"""The schedule of a plan for a case of trips."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from podline.analysis.late_running.posts import FreeCapacity, PlannedStay, Posts, PowerBands, QueuedPosts, SwitchedPosts
from podline.analysis.late_running.schedule import PlannedBus, PlannedMove, PlannedTrip, Schedule, needed_levels
from podline.model.errors import InputError
from podline.model.plan import Duty, Plan
from podline.model.trips.duty_replay import Draw, DutyReplay
from podline.model.trips.trip_case import DAY_MINUTES, TripCase, whole_minutes
from podline.model.trips.trip_check import TripAudit
from podline.model.trips.trip_settings import BusType, TripHub

_MOST_DAYS = 14


def trip_schedule(case: TripCase, plan: Plan, audit: TripAudit) -> Schedule:
    """The trips take the first draws, in the case's order, so that they are the same for any plan."""
    posts, empty_draws = _posts(case, plan, audit), count(len(case.trips))
    positions = {trip.trip_id: position for position, trip in enumerate(case.trips)}
    buses = []
    for duty, replay in zip(plan.units, audit.duties, strict=True):
        following = plan.units[(duty.next or replay.number) - 1].activities
        morning = following[0].start + DAY_MINUTES if following else 0
        bus, steps = replay.bus, list(_steps(case, duty, replay, posts, positions, empty_draws, morning))
        night = None
        if bus.has_battery and steps:
            draws = last.draws if isinstance(last := steps[-1], PlannedStay) else ()
            steps = steps[:-1] if draws else steps
            bands = _bands(case.hubs[duty.depot], bus)
            night = PlannedStay(duty.depot, posts[duty.depot], draws, bands, bus.full_kwh, -math.inf, morning)
        aux = bus.aux_kwh_per_minute if bus.has_battery else 0.0
        buses.append(PlannedBus(steps, night, bus.battery_kwh, bus.full_kwh, bus.empty_kwh, aux))
    trips = [PlannedTrip(trip.trip_id, trip.route, case.hub_name(trip.origin), trip.start) for trip in case.trips]
    return Schedule(buses, trips, next(empty_draws))


def _steps(
    case: TripCase,
    duty: Duty,
    replay: DutyReplay,
    posts: dict[str, Posts],
    positions: dict[str, int],
    empty_draws: Iterator[int],
    morning: int,
) -> Iterator[PlannedMove | PlannedStay]:
    """At a depot, the charges between two moves are one stay."""
    activities, levels = duty.activities, [replay.bus.full_kwh, *replay.kwh_after]
    needed = needed_levels(activities, replay.kwh_after, replay.bus.empty_kwh)
    draws, held = iter(replay.draws), list[Draw]()
    for position, (activity, following) in enumerate(zip(activities, [*activities[1:], None], strict=False)):
        if activity.kind != "charge":
            trip, kwh = positions.get(activity.trip or ""), levels[position] - levels[position + 1]
            draw = next(empty_draws) if trip is None else trip
            yield PlannedMove(activity.start, activity.end - activity.start, kwh, draw, trip, trip is not None)
            continue
        hub = case.hubs[activity.hub]
        held.append(next(draws))
        if not (hub.depot and following and following.kind == "charge"):
            leave_by, bands = following.start if following else morning, _bands(hub, replay.bus)
            yield PlannedStay(
                activity.hub, posts[activity.hub], held, bands, levels[position + 1], needed[position], leave_by
            )
            held = []


def _bands(hub: TripHub, bus: BusType) -> PowerBands:
    most_kw = hub.power_kw if bus.max_charge_kw is None else min(hub.power_kw, bus.max_charge_kw)
    limits = [*((bus.battery_kwh or 0.0) * percent / 100 for percent, _ in hub.curve), math.inf]
    return list(zip(limits, [most_kw, *(min(most_kw, kw) for _, kw in hub.curve)], strict=True))


def _posts(case: TripCase, plan: Plan, audit: TripAudit) -> dict[str, Posts]:
    """The days before and after run as planned, and take their share of the posts and the grid."""
    times = [time for duty in plan.units for activity in duty.activities for time in (activity.start, activity.end)]
    first, last = min(times, default=0), max(times, default=0)
    if last - first > _MOST_DAYS * DAY_MINUTES:
        raise InputError(f"the plan's times span more than {_MOST_DAYS} days, but they should be those of one")
    minutes = np.arange(first, last + 2 * DAY_MINUTES)
    draws: dict[str, list[Draw]] = defaultdict(list)
    for draw in (draw for duty in audit.duties for draw in duty.draws):
        draws[draw.hub].append(draw)
    operations, posts = case.settings.operations, dict[str, Posts]()
    plug, unplug = whole_minutes(operations.plug_minutes), whole_minutes(operations.unplug_minutes)
    for name in dict.fromkeys([*case.depots, *draws]):
        hub = case.hubs[name]
        free_posts = np.full(len(minutes), float(hub.posts + plan.posts.get(name, 0)))
        free_kw = np.full(len(minutes), math.inf if hub.grid_kw is None else hub.grid_kw)
        if load := audit.loads.get(name):
            free_posts -= load.on_posts[minutes % DAY_MINUTES]
            # A checked plan may pass the limit by a rounding error.
            free_kw = (free_kw - load.kw[minutes % DAY_MINUTES]).clip(min=0)
        own = FreeCapacity(first, np.zeros(len(minutes)), np.zeros(len(minutes)))
        for draw in draws[name]:
            own.give(draw)
        if hub.depot:
            posts[name] = SwitchedPosts(
                FreeCapacity(first, free_posts, free_kw), FreeCapacity(first, own.posts, own.kw)
            )
        else:
            # On the road nothing is kept for this day's buses: they get it as they come.
            free = FreeCapacity(first, free_posts + own.posts, free_kw + own.kw)
            posts[name] = QueuedPosts(free, plug, unplug, even_power=True)
    return posts
