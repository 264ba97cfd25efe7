"""A generated network with a garage, a loop and a one-way line, and a plain planner for it that needs no solver."""

from itertools import pairwise

import numpy as np

from podline.model.case import Case
from podline.model.demand import LineDemand, LineDeparture
from podline.model.line import Line, Link, Stop
from podline.model.plan import Activity, Duty, Plan
from podline.model.service import kept_trips
from podline.model.settings import parse_settings

PLACES = {"Station": 0, "Market": 2 + 1j, "Harbour": 5 + 1j, "Campus": -2 + 2j, "Clinic": 1 - 2j, "Garage": -2 - 1j}
"""Km east and north."""
WAYS = {
    "1": ["Station", "Market", "Harbour"],
    "Ring": ["Station", "Campus", "Market", "Station"],
    "3": ["Station", "Clinic"],
}


def town(*, riders=True, located=True, hours=3, **changes):
    """Line 1 runs both ways, Ring is a loop, and line 3 is one-way. Each has a trip every 20 minutes from 07:00."""

    def stops(line, direction, hubs):
        named = [(hubs[0], PLACES[hubs[0]])]
        for one, other in pairwise(hubs):
            named += [(None, (PLACES[one] + PLACES[other]) / 2 + 0.3j), (other, PLACES[other])]
        kms = [round(abs(end - start), 2) for (_, start), (_, end) in pairwise(named)] + [0]
        return tuple(
            Stop(
                *(direction, seq, hub or f"Stop {line}.{seq}", km, 2.5 * km, hub),
                *((52 + place.imag / 111.2, 5 + place.real / 68.5) if located else ()),
                line=line,
            )
            for seq, ((hub, place), km) in enumerate(zip(named, kms, strict=True), 1)
        )

    lines = [
        Line(stops(name, "up", way), stops(name, "down", way[::-1]) if name == "1" else ())
        for name, way in WAYS.items()
    ]
    settings = {
        "name": "Generated town",
        "horizon": {"start": "06:30", "end": f"{8 + hours}:00"},
        "unit": {"max_coupled": 3 if riders else 1, "battery_kwh": 40},
        "operations": {"keep_timetable": True},
        "costs": {"per_vehicle_minute": 0.4, "spare_percent": 10, "tariff": [["08:00", 0.3]]},
        "night": {"recharge": True, "per_kwh": 0.05, "hours": 4},
        "about": {"currency": "EUR"},
        "hubs": {hub: {"depot": False} for hub in PLACES}
        | {"Garage": {"depot": True, "posts": 1, "max_posts": 20, "per_post": 9000, "per_site": 5000, "power_kw": 20}}
        | {"Station": {"depot": False, "power_kw": 80}},
    }
    departures = tuple(
        LineDeparture(direction, 1, len(line.stops(direction)), minute, line.name)
        for line in lines
        for direction in line.directions
        for minute in range(420, 420 + 60 * hours, 20)
    )
    demand = tuple(
        LineDemand(stop.direction, stop.seq, 420, 390 + 60 * hours, 25 * hours, 0, line.name)
        for line in lines
        for stop in line.segments
        if riders
    )
    links = [
        Link("Garage", hub, km := abs(at - PLACES["Garage"]), 2 * km) for hub, at in PLACES.items() if hub != "Garage"
    ]
    links.append(Link("Clinic", "Station", 2.2, 5))
    case = Case(parse_settings(settings), lines[0], demand, (), departures, other_lines=(*lines[1:],), links=(*links,))
    return case.with_settings(changes)


def first_fit(case, posts, units_per_trip=1):
    """Each kept trip goes to the first unit that can reach it and still get home. Units charge on free posts."""
    (garage,), unit = case.depots, case.settings.unit
    free = {hub: np.full(case.steps, count) for hub, count in posts.items() if hub != garage}
    days = []

    def extended(day, energy, runs):
        origin, start = runs[0][0].origin, runs[0][1]
        hub, ready, more = (day[-1].to, day[-1].end, []) if day else (garage, 0, [])
        on_post = range(ready + case.plug_steps, min(start - case.unplug_steps, ready + 20))
        if hub != origin:
            empty = case.deadheads.get((hub, origin))
            if not empty or ready + empty.steps > start:
                return None
            more.append(Activity("deadhead", hub, start - empty.steps, start, origin))
            energy -= empty.kwh
        elif hub in free and len(on_post) >= max(4, case.least_post_steps) and free[hub][on_post].all():
            kwh = min(unit.full_kwh - energy, case.most_gain_kwh(hub, energy, len(on_post)))
            more.append(Activity("charge", hub, ready, on_post.stop + case.unplug_steps, kwh=kwh))
            energy += kwh
        elif ready + case.turn_steps > start:
            return None
        elif day[-1].line != runs[0][0].line or case.line_named(day[-1].line).down:
            more.append(Activity("turn", hub, ready, ready + case.turn_steps))
            energy -= case.turn_kwh
        for leg, step in runs:
            run = case.run(leg, step)
            more.append(Activity("run", leg.origin, step, run.end, leg.destination, line=leg.line or None))
            energy -= run.kwh
        if energy - case.deadheads[more[-1].to, garage].kwh < unit.empty_kwh:
            return None
        if more[0].kind == "charge":
            free[hub][on_post] -= 1
        return [*day, *more], energy

    for trip in sorted(kept_trips(case), key=lambda trip: trip.runs[0][1]):
        for _ in range(units_per_trip):
            for position, day in enumerate([*days, ([], unit.full_kwh)]):
                if longer := extended(*day, trip.runs):
                    days[position : position + 1] = [longer]
                    break
    homeward = (
        Activity("deadhead", last.to, last.end, last.end + case.deadheads[last.to, garage].steps, garage)
        for last in (day[-1] for day, _ in days)
    )
    return Plan(posts, tuple(Duty(garage, (*day, home)) for (day, _), home in zip(days, homeward, strict=True)))
