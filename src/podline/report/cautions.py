"""Where the model flatters a plan: what its cost leaves out or makes light of."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Ints
from podline.model.case import Case
from podline.report.findings import Findings
from podline.report.words import counted, listed, percent

LONG_GAP_MINUTES = 30
NOTABLE_SHARE = 0.02
"""Of riders: being passed by or put off is worth a warning from this share on."""


class Caution(NamedTuple):
    title: str
    text: str

    def __str__(self) -> str:
        return f"{self.title}. {self.text}"


class Gap(NamedTuple):
    """Steps [start, end) in which people reach a segment's first stop and nothing leaves it."""

    segment: int
    start: int
    end: int
    passengers: float


def cautions_of(findings: Findings) -> list[Caution]:
    return [caution for find in (_summary, _unserved, _gaps, _crowding, _idling, _nights) for caution in find(findings)]


def long_gaps(case: Case, leaving: Ints) -> list[Gap]:
    """Longest first. A gap begins when demand does, and counts only if at least one passenger meets it."""
    gaps, fewest_steps = [], case.settings.horizon.whole_steps(LONG_GAP_MINUTES)
    for segment, demand in enumerate(case.grid.nominal):
        departures = np.flatnonzero(leaving[segment]).tolist()
        for start, end in zip([0, *departures], [*departures, case.steps], strict=True):
            if end - start < fewest_steps:
                continue
            # Those who come in the step of a departure leave with it.
            waiting = demand[start + bool(leaving[segment, start]) : end]
            if waiting.sum() >= 1:
                first = start + int(np.flatnonzero(waiting)[0])
                if end - first >= fewest_steps:
                    gaps.append(Gap(segment, first, end, float(waiting.sum())))
    return sorted(gaps, key=lambda gap: (gap.start - gap.end, -gap.passengers))


def _summary(findings: Findings) -> Iterator[Caution]:
    if findings.plan.summary and not findings.summary:
        yield Caution(
            "The plan's summary is out of date",
            "It does not fit these duties in this case, so one of them was changed after the solve. "
            "Every figure has been worked out afresh, and there is no lower bound.",
        )


def _unserved(findings: Findings) -> Iterator[Caution]:
    waits, left = findings.simulation.nominal, findings.worst.left_in_queues
    if waits.unserved >= 0.5:
        yield Caution(
            "Riders are left unserved",
            f"On a nominal day the plan fails to bring {waits.unserved:,.0f} of {counted(waits.riders, 'rider')} "
            f"({percent(waits.unserved / waits.riders)}) to their stop. The wait leaves them out. "
            "Raise weights.unserved, or end the horizon later so that the last riders can be carried.",
        )
    elif left >= 0.5:
        yield Caution(
            "Riders are left unserved in the worst case",
            f"The queues still hold {counted(left, 'segment-passenger')} when the day ends.",
        )


def _gaps(findings: Findings) -> Iterator[Caution]:
    case, horizon = findings.case, findings.case.settings.horizon
    if gaps := long_gaps(case, findings.leaving):
        longest, stops = gaps[0], len({gap.segment for gap in gaps})
        stop = case.line.segments[longest.segment]
        yield Caution(
            "Long gaps in service",
            f"At {stops} of {len(case.line.segments)} stops, riders meet a gap of {LONG_GAP_MINUTES} minutes or more. "
            f"The longest is {(longest.end - longest.start) * horizon.step_minutes} minutes, at {stop.name} "
            f"({stop.direction}) from {horizon.clock(longest.start)} to {horizon.clock(longest.end)}. "
            "The model sets no longest headway; a higher weights.waiting shortens gaps.",
        )


def _crowding(findings: Findings) -> Iterator[Caution]:
    waits = findings.simulation.nominal
    notable = max(1, NOTABLE_SHARE * waits.riders)
    if waits.forced_changes >= notable:
        yield Caution(
            "Riders have to change vehicles",
            f"A vehicle that shortens or turns puts a rider off {counted(waits.forced_changes, 'time')} in a day of "
            f"{counted(waits.riders, 'rider')}. The model queues each segment apart, so it puts no price on a change.",
        )
    if waits.denied_boardings >= notable:
        yield Caution(
            "Full vehicles pass riders by",
            f"A full vehicle leaves a rider behind {counted(waits.denied_boardings, 'time')} in a day of "
            f"{counted(waits.riders, 'rider')}. The model prices that wait like any other.",
        )


def _idling(findings: Findings) -> Iterator[Caution]:
    case = findings.case
    again = [
        turn
        for duty in findings.plan.units
        for before, turn in pairwise(duty.activities)
        if before.kind == turn.kind == "turn" and not case.stations[turn.hub].can_wait
    ]
    if again:
        minutes = len(again) * case.turn_steps * case.settings.horizon.step_minutes
        sites = [site for site in case.line.sites if any(turn.hub == site for turn in again)]
        yield Caution(
            "Units pass time by turning",
            f"They may not wait at {listed(sites)}, but spend {counted(minutes, 'minute')} there in all on one turn "
            "after another. In practice they need room to stand; if there is room, set can_wait.",
        )


def _nights(findings: Findings) -> Iterator[Caution]:
    shortfalls = [
        f"At {night.depot}, {counted(night.units, 'unit')} must take {night.kwh:,.0f} kWh; "
        + (
            f"that needs {counted(night.posts_needed, 'post')}, and it has {night.posts}."
            if night.posts_needed
            else "the emptiest cannot do so even with a post to itself."
        )
        for night in findings.nights
        if not night.suffices
    ]
    if shortfalls:
        yield Caution(
            "The depot posts cannot recharge the fleet overnight",
            f"The model starts every unit full, but the night has {findings.nights[0].hours:.3g} hours. "
            + " ".join(shortfalls),
        )
