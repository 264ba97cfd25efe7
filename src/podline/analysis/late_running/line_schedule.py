"""The schedule of a plan for a case of lines. Units that leave a hub together wait for each other."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from podline.analysis.late_running.posts import FreeCapacity, PlannedStay, PooledNight, Posts, QueuedPosts
from podline.analysis.late_running.schedule import PlannedBus, PlannedMove, PlannedTrip, Schedule, needed_levels
from podline.model.case import Case
from podline.model.cost import used_kwh
from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.duty_replay import Draw
from podline.model.trips.trip_case import DAY_MINUTES
from podline.model.vehicles import trips_of

_Moves = Mapping[tuple[int, int], PlannedMove]
"""By a unit's position and a step: the run or deadhead that it starts then."""


def line_schedule(case: Case, plan: Plan) -> Schedule:
    horizon, unit = case.settings.horizon, case.settings.unit
    trips, moves, draws = _moves(case, plan)
    posts = {hub: _posts(case, plan, hub) for hub in case.hubs if case.hubs_by_name[hub].posts + plan.posts.get(hub, 0)}
    nights = {
        depot: PooledNight(hub.posts + plan.posts.get(depot, 0), hub.power_kw, horizon.end_minute, case.night_hours)
        for depot, hub in case.hubs_by_name.items()
        if hub.is_depot
    }
    morning, buses = horizon.end_minute + round(60 * case.night_hours), []
    for position, duty in enumerate(plan.units):
        night = PlannedStay(duty.last_hub, nights[duty.last_hub], (), (), unit.full_kwh, -math.inf, morning)
        steps = list(_steps(case, position, duty, moves, posts))
        buses.append(PlannedBus(steps, night, unit.battery_kwh, unit.full_kwh, unit.empty_kwh, unit.aux_kwh_per_minute))
    return Schedule(buses, trips, draws)


def _moves(case: Case, plan: Plan) -> tuple[list[PlannedTrip], _Moves, int]:
    """All legs of a trip share its draw. Each takes its exact minutes, so that the rounding to steps is slack."""
    horizon, trips = case.settings.horizon, []
    moves: dict[tuple[int, int], PlannedMove] = {}
    for number, trip in enumerate(trips_of(case, plan)):
        route = f"{trip.line} {trip.direction}".strip()
        trips.append(PlannedTrip(str(number + 1), route, trip.origin, horizon.minute(trip.vehicles[0].start)))
        for vehicle in trip.vehicles:
            start, kwh = horizon.minute(vehicle.start), case.run(vehicle.leg, vehicle.start).kwh
            minutes = min(vehicle.minutes[-1], horizon.minute(vehicle.end)) - start
            coupled = vehicle.units if vehicle.units[1:] else ()
            move = PlannedMove(start, minutes, kwh, number, number, vehicle is trip.vehicles[0], coupled)
            moves |= {(unit, vehicle.start): move for unit in vehicle.units}
    empty: dict[Activity, list[int]] = defaultdict(list)
    for position, duty in enumerate(plan.units):
        for activity in duty.activities:
            if activity.kind == "deadhead":
                empty[activity].append(position)
    for draw, (run, units) in enumerate(empty.items(), len(trips)):
        minutes, coupled = (run.end - run.start) * horizon.step_minutes, tuple(units) if units[1:] else ()
        move = PlannedMove(horizon.minute(run.start), minutes, used_kwh(case, run), draw, coupled=coupled)
        moves |= {(unit, run.start): move for unit in units}
    return trips, moves, len(trips) + len(empty)


def _posts(case: Case, plan: Plan, hub: str) -> Posts:
    horizon = case.settings.horizon
    minutes = horizon.end_minute - horizon.start_minute + DAY_MINUTES
    places = (case.hubs_by_name[hub].posts + plan.posts.get(hub, 0)) * case.settings.fleet.vehicle_units
    free = FreeCapacity(horizon.start_minute, np.full(minutes, float(places)), np.full(minutes, math.inf))
    plug, unplug = (steps * horizon.step_minutes for steps in (case.plug_steps, case.unplug_steps))
    return QueuedPosts(free, plug, unplug, even_power=False)


def _steps(
    case: Case, unit: int, duty: Duty, moves: _Moves, posts: Mapping[str, Posts]
) -> Iterator[PlannedMove | PlannedStay]:
    horizon, battery, activities = case.settings.horizon, case.settings.unit, duty.activities
    levels = [battery.full_kwh - used for used in accumulate(used_kwh(case, activity) for activity in activities)]
    needed = needed_levels(activities, levels, battery.empty_kwh)
    for position, activity in enumerate(activities):
        start, minutes = horizon.minute(activity.start), (activity.end - activity.start) * horizon.step_minutes
        if activity.kind == "turn":
            # A turn after a turn only passes the time, and a late unit leaves it out.
            is_wait = position > 0 and activities[position - 1].kind == "turn"
            yield PlannedMove(start, 0 if is_wait else minutes, case.turn_kwh, None)
        elif activity.kind == "charge":
            on_post = horizon.minute(activity.start + case.plug_steps), horizon.minute(activity.end - case.unplug_steps)
            following = activities[position + 1 : position + 2]
            turn_minutes = min(minutes, case.turn_steps * horizon.step_minutes)
            yield PlannedStay(
                hub=activity.hub,
                posts=posts[activity.hub],
                draws=[Draw(activity.hub, *on_post, activity.kwh)],
                bands=case.power_bands(activity.hub),
                planned_kwh=levels[position],
                needed_kwh=needed[position],
                leave_by=horizon.minute(following[0].start if following else case.steps),
                least_minutes=turn_minutes if _reverses(case, activities, position) else 0,
            )
        else:
            yield moves[unit, activity.start]


def _reverses(case: Case, activities: Sequence[Activity], position: int) -> bool:
    """Whether the charge stands in for a turn between two runs."""
    runs = [each for each in activities[max(0, position - 1) : position + 2] if each.kind == "run"]
    legs = (case.leg_between(run.hub, run.to, run.line) for run in runs)
    return len({(leg.line, leg.direction) for leg in legs if leg}) > 1
