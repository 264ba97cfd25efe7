"""Regular timetables for a whole case, and the case that is held to one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from podline.methods.regular.interval_costs import IntervalCosts, TripPrices, interval_costs
from podline.methods.regular.periods import Period, cheapest_periods, departure_steps
from podline.model.case import Case, Heading
from podline.model.demand import LineDeparture
from podline.model.line import Line
from podline.model.reach import start_steps

Timetable = Mapping[Heading, tuple[Period, ...]]

_LEAST_PERIOD_MINUTES = 60
_LONGEST_HEADWAY_MINUTES = 6 * 60
_LONG_HEADWAY_GRAIN_MINUTES = 15
# A change of headway must save this share of a typical trip's cost, which keeps the printed timetable short.
_CHANGE_SHARE = 0.05


def regular_timetable(case: Case, prices: TripPrices, round_trips: bool) -> Timetable | None:
    """The cheapest by the estimates at these prices; None if the rules allow none.

    With `round_trips`, both directions of a line get the same headways, so that every unit has a way back.
    """
    horizon, reach = case.settings.horizon, start_steps(case)
    hour, grain = horizon.whole_steps(_LEAST_PERIOD_MINUTES), horizon.whole_steps(_LONG_HEADWAY_GRAIN_MINUTES)
    longest = horizon.whole_steps(_LONGEST_HEADWAY_MINUTES)
    headways = [each for each in (*range(1, hour), *range(hour, longest + 1, grain)) if each <= case.steps]

    def best(costs: IntervalCosts, heading: Heading) -> tuple[Period, ...] | None:
        possible = np.flatnonzero(np.isfinite(costs.later).any(axis=0) | np.isfinite(costs.first))
        span = int(possible[-1] - possible[0]) if len(possible) else 0
        # A day that is too short for whole hours is one period.
        least_steps = hour if 2 * span >= 3 * hour else span // 2 + 1
        trip_cost = sum(prices) * _longest_trip(case, heading)
        return cheapest_periods(costs, headways, least_steps, _CHANGE_SHARE * trip_cost)

    timetable: dict[Heading, tuple[Period, ...] | None] = {}
    for line in case.lines:
        costs = {
            (line.name, way): interval_costs(case, (line.name, way), headways, prices, reach) for way in line.directions
        }
        if round_trips and line.down:
            out, back, offset = _round_trip(case, line)
            periods = timetable[out] = best(costs[out].with_return(costs[back], offset), out)
            timetable[back] = periods and tuple(
                Period(first + offset, last + offset, every) for first, last, every in periods
            )
        else:
            timetable |= {heading: best(each, heading) for heading, each in costs.items()}
    allowed = {heading: periods for heading in case.courses if (periods := timetable[heading]) is not None}
    return allowed if len(allowed) == len(timetable) else None


def _round_trip(case: Case, line: Line) -> tuple[Heading, Heading, int]:
    """The way out, the way back, and the steps between their departures: none if depots supply both ends."""
    up, down = (line.name, line.directions[0]), (line.name, line.directions[1])
    supplied = [
        end in case.depots or any((depot, end) in case.deadheads for depot in case.depots) for end in line.depots
    ]
    if all(supplied):
        return up, down, 0
    out, back = (down, up) if supplied[1] else (up, down)
    return out, back, _longest_trip(case, out) + max(case.turn_steps, case.layover_steps)


def _longest_trip(case: Case, heading: Heading) -> int:
    return sum(max(case.run(leg, start).end - start for start in range(case.steps)) for leg in case.courses[heading])


def held_to(case: Case, timetable: Timetable) -> Case:
    """The case in which exactly these trips run. Each of its plans is a plan of the case, at the same cost."""
    trips = []
    for line in case.lines:
        for direction in line.directions:
            stops = line.stops(direction)
            trips += [
                LineDeparture(direction, stops[0].seq, stops[-1].seq, case.settings.horizon.minute(step), line.name)
                for step in departure_steps(timetable[line.name, direction])
            ]
    rules = {"operations.keep_timetable": True, "operations.extra_trips": False}
    return replace(case, departures=tuple(trips)).with_settings(rules)
