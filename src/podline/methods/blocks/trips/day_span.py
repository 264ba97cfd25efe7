"""The stretch of time that a graph of trips covers, and the times at which it looks at the next day."""

from typing import NamedTuple

import numpy as np

from podline.methods.blocks.trips.trip_tables import QUARTER, TripTables
from podline.model.arrays import Ints
from podline.model.trips.trip_case import DAY_MINUTES

_MORNING_MINUTES = 240  # from the first pull-out: the time in which the night decides
_LONGEST_TOP_UP = 240  # minutes that a bus may spend charging on its way to its first trip


class DaySpan(NamedTuple):
    opens: int
    closes: int
    bound_opens: int
    """No bus needs to leave a charger for a trip before this."""
    bound_closes: int
    marks: Ints
    """By each of these minutes, no more buses pull out than are full a day later. Empty if any night will do."""


def day_span(tables: TripTables) -> DaySpan:
    trips, hubs, minutes = tables.trips, tables.hubs, tables.ways.minutes
    minutes = np.where(np.isfinite(minutes), minutes, 0).max(axis=0)
    stops = np.flatnonzero(hubs.is_depot | hubs.is_charger)
    between, plugging = int(minutes[np.ix_(stops, stops)].max()), tables.plug + tables.unplug + tables.least_on_post
    first = int((trips.start - minutes[stops].max(axis=0)[trips.origin]).min()) - tables.unplug
    last = int((trips.ready + minutes[:, stops].max(axis=1)[trips.destination]).max()) + between + plugging
    rates = tables.rate[:, 1:]
    slowest = int(np.ceil((tables.types.window[:, None] / np.where(rates > 0, rates, np.inf)).max(initial=0)))
    opens = first - (between + plugging + min(slowest, _LONGEST_TOP_UP)) * (len(stops) > 1 and slowest > 0)
    at_night = hubs[hubs.is_depot & hubs.is_charger]
    has_limits = (
        at_night.limits_posts | at_night.limits_power | (at_night.first_outlet > at_night.fastest_outlet)
    ).any()
    if not (has_limits or (slowest and len(tables.price_changes)) or last + 2 * slowest - opens > DAY_MINUTES):
        return DaySpan(opens, last + slowest, first, last, np.zeros(0, dtype=np.int64))
    times = np.arange(opens // (2 * QUARTER) * 2 * QUARTER, trips.start.max() + 1, QUARTER)
    marks = times[(times % (2 * QUARTER) == 0) | ((times >= first - QUARTER) & (times < first + _MORNING_MINUTES))]
    closes, bound_closes = max(marks[-1] + DAY_MINUTES, last), max(first + _MORNING_MINUTES + DAY_MINUTES, last)
    return DaySpan(int(marks[0]), int(closes), first, bound_closes, marks)
