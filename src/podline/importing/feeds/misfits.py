"""The trips of a kept timetable that lie on a line, but that the line would get wrong."""

from collections.abc import Mapping

import numpy as np

from podline.importing.feeds.imported_route import Course
from podline.importing.feeds.trip_lengths import TripLength
from podline.importing.feeds.trips import FeedTrip
from podline.model.arrays import Floats

_SAME_KM = 0.3
_SAME_SHARE, _SAME_SHARE_IF_ESTIMATED = 0.05, 0.25


def on_other_roads(
    times: Mapping[FeedTrip, Floats], main: FeedTrip, course: Course, lengths: Mapping[FeedTrip, TripLength]
) -> dict[FeedTrip, float]:
    """Detours, shortcuts and further laps, each with the km that the line gives it. `times` are at the line's stops."""
    found = {}
    for trip, minutes in times.items():
        served = course.along_km[np.isfinite(minutes)]
        line_km = float(served[-1] - served[0])
        # The line and the trips may be measured in different ways; the main pattern is measured in both.
        expected = line_km * lengths[main].km / max(course.along_km[-1], 1e-9)
        is_alike = bool(lengths[trip].estimated_km) == bool(lengths[main].estimated_km)
        share = _SAME_SHARE if is_alike else _SAME_SHARE_IF_ESTIMATED
        if trip is not main and abs(lengths[trip].km - expected) > max(_SAME_KM, share * expected):
            found[trip] = line_km
    return found


def side_by_side(times: Mapping[FeedTrip, Floats]) -> list[FeedTrip]:
    """Those that leave a stop in the same minute as another, so that the line would couple the two."""
    taken: set[tuple[int, int]] = set()
    found = []
    for trip, minutes in times.items():
        leaves = {(int(stop), int(minutes[stop] + 1e-6)) for stop in np.flatnonzero(np.isfinite(minutes))[:-1]}
        if leaves & taken:
            found.append(trip)
        else:
            taken |= leaves
    return found
