"""Seeded cases of two to four trips that mix every rule."""

import random
from dataclasses import replace
from itertools import combinations

from podline.model.line import Link
from podline.model.trips.trip_case import Trip, TripCase
from podline.model.trips.trip_settings import TripSettings


def tiny_trip_case(seed):
    draw = random.Random(seed)
    types = _types(draw)
    trips = _trips(draw, list(types))
    termini = sorted({hub for trip in trips for hub in (trip.origin, trip.destination)})
    links = [
        Link(a, b, draw.choice([0, 2, 5, 9, 14]), draw.choice([0, 4, 11.5, 20, 35]))
        for a, b in combinations([*termini, "G", *(["Y"] if draw.random() < 0.3 else [])], 2)
        if draw.random() < 0.8 or (a, b) == (termini[0], "G")
    ]
    if draw.random() < 0.3:  # the way back differs
        links.append(Link(links[0].destination, links[0].origin, draw.choice([1, 12]), draw.choice([3, 40])))
    hubs = sorted({*termini, *(hub for link in links for hub in link[:2])})
    depots = {"G" if draw.random() < 0.8 else termini[0], *([draw.choice(hubs)] if draw.random() < 0.35 else [])}
    settings = {
        "operations": {
            "layover_minutes": draw.choice([0, 0, 5, 12]),
            "layover_percent": draw.choice([0, 0, 10]),
            "plug_minutes": draw.choice([0, 1, 2.5]),
            "unplug_minutes": draw.choice([0, 1]),
            "min_charge_minutes": draw.choice([0, 0, 4, 15]),
            "keep_blocks": draw.random() < 0.25,
        },
        "costs": {
            "per_vehicle_minute": draw.choice([0, 0.1, 0.5]),
            "per_charge": draw.choice([0, 0, 3]),
            "per_kwh": draw.choice([0, 0.1, 0.2]),
            "tariff": draw.choice([[], [], [["07:10", 0.3], ["21:50", 0.1]], [["03:00", 0.4], ["11:07", 0]]]),
            "capital_days": 1000,
            "spare_percent": draw.choice([0, 10]),
        },
        "types": types,
        "hubs": {hub: _hub(draw, hub in depots) for hub in hubs if hub in depots or draw.random() < 0.55},
    }
    return TripCase(TripSettings.model_validate(settings), tuple(trips), tuple(links))


def _types(draw):
    types = {}
    for name in draw.choice([["small"], ["small"], ["small", "large"], ["small", "fuel"], ["large", "fuel"], ["fuel"]]):
        bus = {"per_unit": draw.choice([0, 60_000, 100_000, 150_000]), "capital_days": 1000}
        bus["per_km"] = draw.choice([0.6, 1.5] if name == "fuel" else [0, 0.2])
        if name != "fuel":
            bus["battery_kwh"] = draw.choice([70, 90, 120] if name == "small" else [160, 250])
            bus |= {"kwh_per_km": draw.choice([0.9, 1.13]), "aux_kwh_per_minute": draw.choice([0, 0.07])}
            bus["max_charge_kw"] = draw.choice([None, None, 45, 150])
        bus["min_units"] = draw.choice([0, 0, 0, 0, 1, 2])
        if draw.random() < 0.25:
            bus["max_units"] = max(bus["min_units"], draw.choice([0, 1, 1, 2, 2]))
        types[name] = bus
    return types


def _trips(draw, types):
    trips, hub, minute = [], "A", draw.choice([5, 300, 420, 1200]) + draw.randrange(30)
    pauses = draw.choice([[-40, 0, 6, 20, 45], [0, 14, 30, 70, 200], [25, 400, 650]])
    for number in range(draw.choice([2, 3, 3, 4])):
        origin, hub = (hub if draw.random() < 0.7 else draw.choice("ABC")), draw.choice("ABC")
        end = minute + draw.randrange(20, 100)
        trip = Trip(
            f"t{number}", "1", origin, hub, minute, end, draw.randrange(8, 42), draw.choice(["", "x", "x", "y"])
        )
        if draw.random() < 0.15:
            trip = replace(trip, types=(draw.choice(types),))
        trips.append(replace(trip, layover=draw.choice([None, None, 0, 9]), energy_factor=draw.choice([1, 1, 1.2])))
        minute = max(0, end + draw.choice(pauses))
    return sorted(trips, key=lambda trip: (trip.start, trip.end, trip.trip_id))


def _hub(draw, is_depot):
    posts, most = draw.choice([(0, 1), (0, 3), (1, 0), (1, 2), (4, 0)] + [(0, 0)] * (draw.random() < 0.2))
    power_kw = draw.choice([11, 22, 60, 150] if is_depot else [50, 150, 400])
    return {
        "depot": is_depot,
        "posts": posts,
        "max_posts": most,
        "power_kw": power_kw,
        "per_post": draw.choice([0, 5000, 20_000]),
        "per_site": draw.choice([0, 0, 15_000]),
        "grid_kw": draw.choice([None, None, None, 0.6 * power_kw, 1.5 * power_kw]),
        "per_peak_kw": draw.choice([0, 0, 0.1, 0.5]),
        "curve": draw.choice([[], [], [], [[70, 0.4 * power_kw]], [[50, 0.8 * power_kw], [85, 0.3 * power_kw]]]),
    }
