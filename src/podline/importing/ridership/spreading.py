"""When people came, and where they got off, where the files do not say."""

from datetime import date

import numpy as np

from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.ridership.balancing import ratio
from podline.importing.ridership.files import ASSUMED_HEADWAY_MINUTES, headways
from podline.model.arrays import Floats

_DAY_WITHOUT_TIMETABLE = (6 * 60, 22 * 60)
_PEAKS = ((8 * 60, 70, 1.0), (17 * 60, 100, 0.9))
"""The minute, spread in minutes and height of each peak of an assumed day, above a base."""
_BASE = 0.45


def peaked(minute: Floats) -> Floats:
    """How busy a bus of an assumed working day is at that time."""
    return np.asarray(_BASE + sum(height * np.exp(-0.5 * ((minute - at) / width) ** 2) for at, width, height in _PEAKS))


def passings(route: ImportedRoute, course: int, stop: int, day: date | None = None) -> Floats:
    """The distinct times, in order, at which the timetable's trips leave a stop for the next."""
    if route.timetable is None:
        return np.zeros(0)
    minutes = route.timetable.on(course, day).minutes
    return np.unique(minutes[np.isfinite(minutes[:, stop + 1]) & np.isfinite(minutes[:, stop]), stop])


def over_the_day(passing: Floats) -> tuple[Floats, Floats, Floats]:
    """Starts, ends and shares of a day's riders: alike for each departure, or on an assumed day without any."""
    if len(passing):
        return passing - headways(passing, ASSUMED_HEADWAY_MINUTES), passing, np.full(len(passing), 1 / len(passing))
    starts = np.arange(*_DAY_WITHOUT_TIMETABLE, 15.0)
    return starts, starts + 15, peaked(starts + 7.5) / peaked(starts + 7.5).sum()


def day_note(route: ImportedRoute) -> str:
    if route.timetable:
        return "a day's total is shared equally among today's departures"
    return "with no timetable, a day's total is spread from 06:00 to 22:00 with peaks at 08:00 and 17:00"


def appeal(route: ImportedRoute, course: int, alightings: Floats, boardings: list[Floats]) -> tuple[Floats, str]:
    """How much each stop draws riders: people mostly alight where others do, or where they board to go back.

    Given those who alight at each stop of this course, and those who board at each stop of every course.
    """
    courses, draw, source = route.courses, alightings, "as on the other trips"
    if not draw.any() and len(courses) > 1:
        here, there = (ratio(courses[at].along_km, courses[at].along_km[-1:]) for at in (course, 1 - course))
        opposite = np.abs(here - (1 - there[:, None])).argmin(axis=1)
        draw = np.bincount(opposite, boardings[1 - course], len(here)).astype(float)
        source = "where others board in the opposite direction"
    elif not draw.any() and route.is_loop:
        draw, source = np.append(boardings[0][:-1], boardings[0][0]), "where others board"
    return (draw + 1e-6 * draw.sum(), source) if draw.any() else (draw + 1, "evenly over the later stops")
