"""The service that a plan must give, for `check`: headways and a kept timetable."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from podline.model.case import Case
from podline.model.check_duty import Violation
from podline.model.line import Leg
from podline.model.service import headway_windows, kept_trips

Runs = dict[tuple[Leg, int], list[int]]
"""As from `units_by_run`."""


def headway_violations(case: Case, runs: Runs) -> Iterator[Violation]:
    """One for each gap between vehicles that is too long."""
    clock, starts = case.settings.horizon.clock, defaultdict(list)
    for leg, start in sorted(runs, key=lambda run: run[1]):
        starts[leg].append(start)
    for rule, leg, windows, width in headway_windows(case):
        if not windows:
            continue
        if not width:
            message = f"no plan keeps a headway of {rule.minutes:g} minutes, which is shorter than a step"
            yield Violation("headway", f"{message}, on the leg {case.leg_text(leg)}", clock=clock(windows[0]))
            continue
        first, end = windows[0], windows[-1] + width
        within = starts[leg][bisect_left(starts[leg], first) : bisect_left(starts[leg], end)]
        for before, after in pairwise([first - 1, *within, end]):
            if after - before > width:
                message = f"no vehicle starts the leg {case.leg_text(leg)} until {clock(after)}"
                yield Violation(
                    "headway", f"{message}, but one must every {rule.minutes:g} minutes", clock=clock(before + 1)
                )


def extra_trip_violations(case: Case, runs: Runs) -> Iterator[Violation]:
    if not case.runs_only_kept_trips:
        return
    kept = {run for trip in kept_trips(case) for run in trip.runs}
    for (leg, start), units in runs.items():
        if (leg, start) not in kept:
            message = f"starts the leg {case.leg_text(leg)} when no kept trip does, but operations.extra_trips is false"
            yield Violation("extra trip", message, units[0] + 1, case.settings.horizon.clock(start))


def timetable_violations(case: Case, runs: Runs) -> Iterator[Violation]:
    """Each kept trip needs a unit of its own on each leg, and one that runs straight on at each hub on its way."""
    clock, trips = case.settings.horizon.clock, list(kept_trips(case))
    short = set()
    for (leg, start), needed in Counter(run for trip in trips for run in trip.runs).items():
        if (units := len(runs.get((leg, start), ()))) < needed:
            short.add((leg, start))
            message = f"{units} units start the leg {case.leg_text(leg)}, but the kept timetable needs {needed}"
            yield Violation("timetable", message, clock=clock(start))
    for (arriving, leaving), needed in Counter(pair for trip in trips for pair in pairwise(trip.runs)).items():
        if short.isdisjoint((arriving, leaving)) and (units := len({*runs[arriving]} & {*runs[leaving]})) < needed:
            message = f"{units} units run straight on into the leg {case.leg_text(leaving[0])}"
            yield Violation("timetable", f"{message}, but {needed} kept trips do", clock=clock(leaving[1]))
