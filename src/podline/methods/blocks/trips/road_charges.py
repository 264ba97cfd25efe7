"""Charges on the road take what time is free around them, since a lower power makes a lower peak."""

import numpy as np

from podline.methods.blocks.trips.bus_days import BusDay, Stand
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.model.arrays import Floats
from podline.model.trips.trip_case import DAY_MINUTES


def stretched(tables: TripTables, days: list[BusDay]) -> list[BusDay]:
    plugged: dict[int, Floats] = {}
    for stand in (stand for day in days for stand in day.stands if stand.outlet and tables.hubs.peak_cost[stand.hub]):
        np.add.at(
            plugged.setdefault(stand.hub, np.zeros(DAY_MINUTES)), np.arange(stand.start, stand.end) % DAY_MINUTES, 1
        )
    free = {hub: each.max() - each for hub, each in plugged.items()}
    return [
        day._replace(
            stands=[
                _stretched(each, free[each.hub], tables.kwh_prices) if each.hub in free else each for each in day.stands
            ]
        )
        for day in days
    ]


def _stretched(stand: Stand, free: Floats, prices: Floats) -> Stand:
    """Into minutes that cost no more than its cheapest. `free` counts the posts by minute, and is kept up to date."""
    start, end, price = stand.start, stand.end, prices[np.arange(stand.start, stand.end) % DAY_MINUTES].min()

    def take(minute: int) -> bool:
        fits = bool(free[minute % DAY_MINUTES] > 0 and prices[minute % DAY_MINUTES] <= price)
        free[minute % DAY_MINUTES] -= fits
        return fits

    while end < stand.latest and take(end):
        end += 1
    while start > stand.earliest and take(start - 1):
        start -= 1
    return stand._replace(start=start, end=end)
