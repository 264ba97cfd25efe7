"""Small seeded cases whose minutes and energies fall on the grid."""

import numpy as np

from podline.model.case import Case
from podline.model.demand import Demand
from podline.model.line import Line, Stop
from podline.model.settings import parse_settings

START = 7 * 60


def grid_case(seed, steps=14, sites=1, stops_per_leg=2, budget=0):
    random = np.random.default_rng(seed)
    hubs = ["A", *(f"S{site}" for site in range(sites)), "B"]

    def stops(direction, order):
        places = [place for hub in order[:-1] for place in (hub, *[None] * random.integers(stops_per_leg))]
        made = []
        for seq, hub in enumerate(places, 1):
            # Running times that shorten make runs of two starts meet at a stop.
            later = ((START + int(random.integers(steps)), float(random.integers(1, 3))),)
            made.append(Stop(direction, seq, "stop", 1.0, float(random.integers(1, 3)), hub, running_times=later))
        return (*made, Stop(direction, len(made) + 1, "stop", hub=order[-1]))

    line = Line(stops("up", hubs), stops("down", hubs[::-1]))
    demand = tuple(
        Demand(stop.direction, stop.seq, START + first, START + first + 2, *random.integers((1, 0), (7, 4)).tolist())
        for stop in line.segments
        for first in range(0, steps - 3, 2)
    )
    depot = {"posts": int(random.integers(2)), "power_kw": 60 * int(random.integers(1, 3))}
    site = {"max_posts": int(random.integers(1, 3)), "power_kw": 180, "can_wait": bool(random.integers(2))}
    settings = {
        "horizon": {"start": "07:00", "end": f"07:{steps:02}"},
        "unit": {"capacity": 4, "max_coupled": 2, "battery_kwh": 4, "kwh_per_km": 1, "aux_kwh_per_minute": 0}
        | {"soc_min_percent": 0, "soc_max_percent": 100},
        "operations": {"plug_minutes": int(random.integers(2)), "unplug_minutes": int(random.integers(2))},
        "costs": {"per_unit": 30, "per_post": 8, "capital_days": 1, "per_running_minute": 0.5, "per_charge": 1}
        | {"per_kwh": 0.5 * (seed % 3)},
        "weights": {"waiting": 1, "unserved": 8},
        "uncertainty": {"steps_per_segment": budget, "segments_per_step": budget},
        "hubs": {hub: depot if hub in line.depots else site for hub in hubs},
    }
    return Case(parse_settings(settings), line, demand)
