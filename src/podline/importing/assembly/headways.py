"""Today's longest headways and span of service, as rules that a plan can always meet."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from podline.importing.assembly.hubs import Hubs
from podline.importing.log import Log
from podline.model.case import Case
from podline.model.demand import Headway
from podline.model.line import Leg

_BAND_HOURS = (7, 9, 16, 19, 22)
_BREAK_MINUTES = 120
"""A longer gap is a break in the service."""
_SPAN_SLACK_MINUTES = 15
_ROUNDING_MINUTES = 5
_BUSIER_TIMES = 1.8


def todays_headways(case: Case, hubs: Hubs) -> tuple[Headway, ...]:
    rules = []
    for (line, direction), legs in case.courses.items():
        whole = (line, direction, 1, legs[-1].segments.stop - legs[0].segments.start + 1)
        times = sorted({int(trip.minute) for trip in case.departures if (trip.line, *trip[:3]) == whole})
        if times and (reach := _reach(case, legs, hubs)):
            for start, end, minutes in longest_gaps(times):
                start, end = (
                    max(start, reach[0] - minutes + 1, case.settings.horizon.start_minute),
                    min(end, reach[1] + minutes),
                )
                end = min(end, case.settings.horizon.end_minute)
                if end - start >= minutes:
                    rules.append(Headway(start, end, minutes, line, direction))
    return tuple(sorted(rules))


def judge_headways(case: Case, log: Log) -> None:
    """A rule holds for a whole direction, so it is made from the trips that run all of it. Others may be many."""
    for (line, direction), legs in case.courses.items():
        trips = [trip for trip in case.departures if (trip.line, trip.direction) == (line, direction)]
        rules = [rule for rule in case.headways if (rule.line, rule.direction) == (line, direction)]
        size = legs[-1].segments.stop - legs[0].segments.start
        passing = [sum(trip.from_seq <= seq < trip.to_seq for trip in trips) for seq in range(1, size + 1)]
        whole = sum((trip.from_seq, trip.to_seq) == (1, size + 1) for trip in trips)
        busier = [seq for seq, number in enumerate(passing) if number >= _BUSIER_TIMES * max(whole, 1)]
        if 2 * len(busier) >= size and len(trips) > 2:
            stops = case.segments[legs[0].segments.start : legs[-1].segments.stop]
            asks = (
                f"asks for one only every {min(rule.minutes for rule in rules):g} minutes or more"
                if rules
                else "asks for none"
            )
            log.warn(
                f"{f'{line}: ' if line else ''}only {whole} of today's trips of {direction} run from end to end, while "
                f"up to {max(passing)} run {len(busier)} of its {size} segments, from '{stops[busier[0]].name}' on. "
                f"headways.csv holds for a whole direction and {asks}, so a plan may run less "
                "often there than today; shorten its minutes, or use --keep-timetable"
            )


def longest_gaps(times: list[int]) -> Iterator[tuple[int, int, int]]:
    """Start, end and headway of periods that these departures meet, and that start and end the service near them."""
    for spell in np.split(times, np.flatnonzero(np.diff(times) > _BREAK_MINUTES) + 1):
        bands = groupby(pairwise(spell.tolist()), lambda gap: int(np.searchsorted(_BAND_HOURS, sum(gap) / 120)))
        periods: list[list[int]] = []
        for gaps in (list(gaps) for _, gaps in bands):
            minutes = math.ceil(max(late - early for early, late in gaps) / _ROUNDING_MINUTES) * _ROUNDING_MINUTES
            if periods and periods[-1][2] == minutes:
                periods[-1][1] = gaps[-1][1] + 1
            else:
                periods.append([gaps[0][0], gaps[-1][1] + 1, minutes])
        periods = periods or [[int(spell[0]), int(spell[0]) + 1, 2 * _SPAN_SLACK_MINUTES - 1]]
        # The looser of two periods reaches into the other, or the gap between them would be free.
        for before, after in pairwise(periods):
            if before[2] > after[2]:
                before[1] += after[2]
            else:
                after[0] -= before[2]
        periods[0][0] -= max(periods[0][2] - _SPAN_SLACK_MINUTES, 0)
        periods[-1][1] += max(periods[-1][2] - _SPAN_SLACK_MINUTES, 0)
        yield from ((start, end, minutes) for start, end, minutes in periods)


def _reach(case: Case, legs: tuple[Leg, ...], hubs: Hubs) -> tuple[int, int] | None:
    """The first and last minute, counted at the first stop, at which a unit from a depot can start every leg."""
    horizon = case.settings.horizon
    out, back = (horizon.whole_steps(hubs.way_home(name).minutes) for name in (legs[0].origin, legs[-1].destination))

    if back:
        back += case.layover_steps

    def run(step: int) -> tuple[list[int], int]:
        implied = []
        for leg in legs:
            passed = case.segments[legs[0].segments.start : leg.segments.start]
            implied.append(step - horizon.whole_steps(sum(stop.minutes_to_next for stop in passed)))
            step = case.run(leg, step).end
        return implied, step

    last = next((step for step in range(case.steps - back - 1, out - 1, -1) if run(step)[1] + back <= case.steps), None)
    return None if last is None else (horizon.minute(max(run(out)[0])), horizon.minute(min(run(last)[0])))
