"""What to change in a case whose plan does badly under late running."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean

from podline.analysis.late_running.risks import LateRunning
from podline.model.case import Case
from podline.model.trips.trip_case import TripCase
from podline.report.text.numbers import counted, listed
from podline.report.text.vocabulary import Wording, in_bus_words

_NOTABLE_SHARE = 0.01
"""Of the trips or of the buses, on a mean day."""
_NINE_IN_TEN = 1.28
"""Standard deviations above the mean, within which nine trips in ten end."""
_LAYOVER_STEP_PERCENT = 5
_NOTABLE_QUEUE_MINUTES = 15
"""At one hub, on a mean day."""


def speaker(case: Case | TripCase) -> Callable[[str], str]:
    """Puts our own text, never a user's or a key, into the words that suit the case."""
    return in_bus_words if isinstance(case, TripCase) else Wording(case)


def late_remedies(case: Case | TripCase, late: LateRunning) -> list[str]:
    """A sentence or two for each thing that goes wrong often enough to matter."""
    notable_buses = _NOTABLE_SHARE * sum(block.planned_soc_percent is not None for block in late.blocks)
    remedies = []
    if late.late_share > _NOTABLE_SHARE:
        remedies.append(_trip_layover(case, late) if isinstance(case, TripCase) else _line_layover(case, late))
    if fmean(day.below_floor for day in late.days) > notable_buses:
        remedies.append(_reserve(case, late))
    if fmean(day.not_full for day in late.days) > notable_buses:
        remedies.append(_night(case, late))
    if hubs := [_name(case, hub) for hub, minutes in late.queued_minutes.items() if minutes > _NOTABLE_QUEUE_MINUTES]:
        remedies.append(f"Against queues, build one more {speaker(case)('post')} than planned at {listed(hubs, 4)}.")
    if not remedies:
        return [speaker(case)("Nothing is needed: at most 1 in 100 trips is late, and at most 1 in 100 units short.")]
    return [*remedies, "Simulate the new plan against this case, so that the floor and the days stay the same."]


def _name(case: Case | TripCase, hub: str) -> str:
    return case.hub_name(hub) if isinstance(case, TripCase) else hub


def _trip_layover(case: TripCase, late: LateRunning) -> str:
    """Where most late starts follow a trip that is excused from the usual layover, that is what to change first."""
    short = {
        trip.trip_id
        for trip in case.trips
        if case.layover_minutes(trip) < case.layover_minutes(replace(trip, layover=None))
    }
    after_short = sum(each.late_share for each in late.connections if each.previous_trip_id in short)
    if 2 * after_short > sum(each.late_share for each in late.connections):
        return (
            f"Most late starts follow one of the {counted(len(short), 'trip')} whose layover in trips.csv is shorter "
            "than the usual one. Empty those cells, first for the trips that the connections at risk follow; today's "
            "blocks may then no longer be possible."
        )
    now, step = case.settings.operations.layover_percent, _LAYOVER_STEP_PERCENT
    wanted = step * max(math.ceil(_NINE_IN_TEN * late.scatter.time_percent / step), math.floor(now / step) + 1)
    text = f"Against late starts, plan with more layover: operations.layover_percent = {wanted}, from {now:g} now."
    if own := sum(trip.layover is not None and trip.layover < wanted * trip.minutes / 100 for trip in case.trips):
        text += (
            f" That key does not reach the {counted(own, 'trip')} with a layover in trips.csv, so empty those cells."
        )
    return text


def _line_layover(case: Case, late: LateRunning) -> str:
    longest = max(
        sum(stop.minutes_to_next for stop in line.stops(way)[:-1]) for line in case.lines for way in line.directions
    )
    now = case.settings.operations.layover_minutes
    wanted = math.ceil(max(_NINE_IN_TEN * late.scatter.time_percent / 100 * longest, now + 1))
    return f"Against late starts, plan with more layover: operations.layover_minutes = {wanted}, from {now:g} now."


def _reserve(case: Case | TripCase, late: LateRunning) -> str:
    if isinstance(case, TripCase):
        floors = {bus.soc_min_percent for bus in case.settings.types.values() if bus.has_battery}
        key = "types.*.soc_min_percent"
    else:
        floors, key = {case.settings.unit.soc_min_percent}, "unit.soc_min_percent"
    points = max(1, math.ceil(late.reserve_points))
    change = f"{key} = {min(floors) + points:g}, from {min(floors):g} now"
    if len(floors) > 1:
        change = f"raise each type's soc_min_percent by {points}"
    return f"Against low batteries, plan with a reserve: {change}."


def _night(case: Case | TripCase, late: LateRunning) -> str:
    depots = listed([_name(case, depot) for depot in late.not_full], 4)
    if isinstance(case, Case) and not case.settings.night.recharge:
        return f"The plan was made without regard to the night at {depots}: set night.recharge = true."
    limited = isinstance(case, TripCase) and any(case.hubs[depot].grid_kw is not None for depot in late.not_full)
    grid = ", and plan with a lower grid_kw than there is" if limited else ""
    return f"To be full by morning, leave room at {depots}: build more {speaker(case)('posts')} than planned{grid}."
