"""Where the model flatters a plan: what its cost leaves out or makes light of."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.analysis.timetable import ServiceInterval
from podline.model.case import Case
from podline.report.findings import Findings
from podline.report.text.decision import gap_place
from podline.report.text.numbers import board_clock, counted, listed, percent

LONG_GAP_MINUTES = 30
NOTABLE_SHARE = 0.02
"""Of riders: being passed by or put off is worth a warning from this share on."""
COARSE_STEP_MINUTES = 5
NOTABLE_ROUNDING = 0.1
"""Of the running time, where shorter steps could be had."""
NOTABLE_EMPTY_TIME = 0.15
"""Of the time in service: more than pulling out and in once a day usually takes."""
EMPTY_CHARGE_KWH = 0.005
"""Less shows as 0 in the tables."""
_NAMED = 4


class Caution(NamedTuple):
    title: str
    text: str
    remedy: str = ""
    """What to change in the case. Only this names keys and files."""

    def __str__(self) -> str:
        return f"{self.title}. {self.text}" + (f" Remedy: {self.remedy}" if self.remedy else "")


def cautions_of(findings: Findings) -> list[Caution]:
    of_service = (_unserved, _gaps, _crowding, _added_trips)
    of_operations = (_idling, _empty_charges, _nights, _late_nights, _crewless_runs)
    return [caution for find in (_summary, *of_service, *of_operations, _coarse_steps) for caution in find(findings)]


def long_gaps(findings: Findings) -> list[ServiceInterval]:
    """Longest first: between two departures, and before the first or after the last while passengers come.

    A gap that the case asks for, by a headway as long or by keeping the timetable, is none.
    """
    case = findings.case
    if case.settings.operations.keep_timetable:
        return []
    between = [gap for service in findings.services.values() for gap in service.gaps]
    gaps = (gap for gap in (*between, *_gaps_at_the_ends(findings)) if gap.minutes >= LONG_GAP_MINUTES)
    return sorted((gap for gap in gaps if not _is_asked_for(case, gap)), key=lambda gap: -gap.minutes)


def _gaps_at_the_ends(findings: Findings) -> Iterator[ServiceInterval]:
    """For each leg, at its stop where they are longest. They begin when demand does, and need one passenger."""
    case, horizon = findings.case, findings.case.settings.horizon
    for leg in case.legs:
        for opening in (True, False):
            gaps = []
            for segment in leg.segments:
                served = np.flatnonzero(findings.leaving[segment]).tolist()
                if opening:
                    start, end = 0, served[0] if served else case.steps
                else:
                    # Those who come in the step of a departure leave with it.
                    start, end = served[-1] + 1 if served else case.steps, case.steps
                waiting = case.grid.nominal[segment, start:end]
                if waiting.sum() >= 1:
                    first = start + int(np.flatnonzero(waiting)[0])
                    gaps.append(ServiceInterval(leg, horizon.minute(first), horizon.minute(end)))
            yield from sorted(gaps, key=lambda gap: -gap.minutes)[:1]


def _is_asked_for(case: Case, gap: ServiceInterval) -> bool:
    return any(
        rule.line in ("", gap.leg.line)
        and rule.direction in ("", gap.leg.direction)
        and rule.minutes >= gap.minutes
        and rule.start < gap.end
        and gap.start < rule.end
        for rule in case.headways
    )


def _summary(findings: Findings) -> Iterator[Caution]:
    if findings.plan.summary and not findings.summary:
        yield Caution(
            "The plan's summary is out of date",
            f"It does not fit these {findings.wording('duties')} in this case, so one of them was changed after the "
            "solve. Every figure has been worked out afresh, and there is no lower bound.",
            "solve again with --start-from this plan.",
        )


def _unserved(findings: Findings) -> Iterator[Caution]:
    if not findings.wording.has_riders:
        return
    waits, left = findings.simulation.nominal, findings.worst.left_in_queues
    remedy = "raise weights.unserved, or set horizon.end later so that the last riders can be carried."
    if round(waits.unserved):
        yield Caution(
            "Riders are left unserved",
            f"On a nominal day the plan fails to bring {waits.unserved:,.0f} of {counted(waits.riders, 'rider')} "
            f"({percent(waits.unserved / waits.riders)}) to their stop. The wait leaves them out.",
            remedy,
        )
    elif round(left):
        yield Caution(
            "Riders are left unserved in the worst case",
            f"The queues still hold {counted(left, 'segment-passenger')} when the day ends.",
            remedy,
        )


def _gaps(findings: Findings) -> Iterator[Caution]:
    gaps, sentences = long_gaps(findings), []
    timetabled = {gap for service in findings.services.values() for gap in service.gaps}
    if between := [gap for gap in gaps if gap in timetabled]:
        sentences.append(
            f"The timetable has {counted(len(between), 'gap')} of {LONG_GAP_MINUTES} minutes or more, counted at each "
            f"hub. The longest is {between[0].minutes} minutes, {gap_place(findings, between[0])}."
        )
    if outside := next((gap for gap in gaps if gap not in timetabled), None):
        leg, closing = outside.leg, outside.end == findings.case.settings.horizon.end_minute
        sentences.append(
            f"Between {leg.origin} and {leg.destination} ({findings.wording.heading(leg.line, leg.direction)}), riders "
            f"come from {board_clock(outside.start)}, but "
            + (
                f"nothing leaves in the day's last {outside.minutes} minutes."
                if closing
                else f"the first trip is {outside.minutes} minutes later."
            )
        )
    if sentences:
        yield Caution("Long gaps in service", " ".join(sentences), "set a headway for those hours in headways.csv.")


def _crowding(findings: Findings) -> Iterator[Caution]:
    if not findings.wording.has_riders:
        return
    waits, say = findings.simulation.nominal, findings.wording
    notable, day = max(1, NOTABLE_SHARE * waits.riders), f"in a day of {counted(waits.riders, 'rider')}"
    if waits.forced_changes >= notable:
        priced = findings.case.settings.costs.per_ended_trip
        yield Caution(
            say("Riders have to change vehicles"),
            say("A vehicle that shortens or turns puts a rider off ")
            + f"{counted(waits.forced_changes, 'time')} {day}. "
            + (
                "The case prices a trip that ends early, but not each rider."
                if priced
                else "The case puts no price on that."
            ),
            f"{'raise' if priced else 'set'} costs.per_ended_trip.",
        )
    if waits.denied_boardings >= notable:
        yield Caution(
            say("Full vehicles pass riders by"),
            f"A full {say('vehicle')} leaves a rider behind {counted(waits.denied_boardings, 'time')} {day}. "
            "The model prices that wait like any other.",
            "raise weights.waiting, the price of riders' time.",
        )


def _idling(findings: Findings) -> Iterator[Caution]:
    case, say = findings.case, findings.wording
    again = [
        turn
        for duty in findings.plan.units
        for before, turn in pairwise(duty.activities)
        if before.kind == turn.kind == "turn" and not case.stations[turn.hub].can_wait
    ]
    if again:
        minutes = len(again) * case.turn_steps * case.settings.horizon.step_minutes
        yield Caution(
            say("Units pass time by turning"),
            f"They may not wait at {listed(list(dict.fromkeys(turn.hub for turn in again)), _NAMED)}, but spend "
            f"{counted(minutes, 'minute')} there on one turn after another. In practice they need room to stand.",
            "if there is room, set can_wait for that hub; if not, set operations.repeated_turns = false.",
        )


def _empty_charges(findings: Findings) -> Iterator[Caution]:
    case, say = findings.case, findings.wording
    charges = [activity for duty in findings.plan.units for activity in duty.activities if activity.kind == "charge"]
    if empty := [charge for charge in charges if charge.kwh < EMPTY_CHARGE_KWH]:
        shortest = min(charge.end - charge.start for charge in empty)
        minutes = case.settings.horizon.step_minutes
        text = (
            f"{len(empty):,} of {counted(len(charges), 'charge')}, at "
            f"{listed(list(dict.fromkeys(charge.hub for charge in empty)), _NAMED)}, "
            f"{'takes' if len(empty) == 1 else 'take'} no energy. "
        )
        if shortest < case.turn_steps:
            text += (
                f"Since a {say('unit')} may leave a charge either way, it reverses in "
                f"{counted(shortest * minutes, 'minute')} where a turn takes {case.turn_steps * minutes}."
            )
            remedy = f"set operations.min_charge_minutes to {case.turn_steps * minutes} or more."
        else:
            text += say("Such a charge stands in for a turn or a wait, and holds a post for nothing.")
            remedy = "raise costs.per_charge; where there is room to stand, set can_wait for that hub."
        yield Caution("Charges of 0 kWh", text, remedy)


def _nights(findings: Findings) -> Iterator[Caution]:
    say = findings.wording
    shortfalls = [
        f"At {night.depot}, {say.count(night.units, 'unit')} must take {night.kwh:,.0f} kWh; "
        + (
            f"that needs {say.count(night.posts_needed, 'post')}, and it has {night.posts}."
            if night.posts_needed
            else say("the emptiest cannot do so even with a post to itself.")
        )
        for night in findings.nights
        if not night.suffices
    ]
    if shortfalls:
        hours = f"{findings.case.night_hours:.3g} hours"
        if findings.case.settings.night.recharge:
            cause = say(f"The night's {hours} suffice at full power, but not at the pace at which these units charge.")
            remedy = "lower night.hours until the plan has enough."
        else:
            cause = say(f"The plan starts every unit full, but the night has {hours}.")
            remedy = (
                "set night.recharge = true, and give the depots max_posts so that the plan can build what it needs."
            )
        more = [f"{len(shortfalls) - _NAMED} more fall short."] if len(shortfalls) > _NAMED else []
        text = " ".join([cause, *shortfalls[:_NAMED], *more])
        yield Caution(say("The depot posts cannot recharge the fleet overnight"), text, remedy)


def _late_nights(findings: Findings) -> Iterator[Caution]:
    if late := [night for night in findings.nights if night.late_minutes >= 1]:
        places = [f"{counted(night.late_minutes, 'minute')} at {night.depot}" for night in late]
        yield Caution(
            "The night runs into the next day",
            f"The case allows {late[0].hours:.3g} hours for refilling, but no schedule was found that ends before the "
            f"first {findings.wording('unit')} leaves again. It is late by {listed(places, _NAMED)}, so those that "
            "are full first must leave first.",
            "lower night.hours.",
        )


def _added_trips(findings: Findings) -> Iterator[Caution]:
    if findings.added_trips and not findings.wording.has_riders:
        yield Caution(
            "Trips beyond the timetable",
            f"The plan adds {counted(len(findings.added_trips), 'trip')} in service, only to bring "
            f"{findings.wording('units')} to where they are needed. The tables mark them, and the GTFS feed has them.",
            "add an empty run between those hubs to links.csv, if one is quicker.",
        )


def _crewless_runs(findings: Findings) -> Iterator[Caution]:
    case, say = findings.case, findings.wording
    # Units that run empty together are taken to be coupled.
    runs = {each for duty in findings.plan.units for each in duty.activities if each.kind == "deadhead"}
    minutes = sum(run.end - run.start for run in runs) * case.settings.horizon.step_minutes
    unpaid = minutes * case.settings.costs.per_vehicle_minute / findings.ledger.days
    is_priced = case.settings.costs.per_deadhead_minute > 0
    if unpaid and not is_priced and minutes >= NOTABLE_EMPTY_TIME * findings.running_time.planned_minutes:
        yield Caution(
            "Empty runs have no crew",
            f"The plan makes {counted(len(runs), 'empty run')}, of {minutes / 60:,.1f} hours in all, and the case "
            f"pays crew only in service. If they need a driver, add {say.money(unpaid)} a day.",
            "set costs.per_deadhead_minute.",
        )


def _coarse_steps(findings: Findings) -> Iterator[Caution]:
    minutes, added = findings.case.settings.horizon.step_minutes, findings.running_time.added_share
    hides_waiting = minutes >= COARSE_STEP_MINUTES and findings.wording.has_riders and findings.trips
    if hides_waiting or (minutes > 1 and added >= NOTABLE_ROUNDING):
        effects = [f"lengthen running times by {percent(added)}"] if added > 1e-6 else []
        if hides_waiting:
            effects.append(f"hide about {minutes / 2:g} minutes of each rider's wait from the solver's total")
        yield Caution(
            "The steps are coarse",
            f"Steps of {minutes} minutes {listed(effects)}. Compare this plan only with others at the same step.",
            "lower horizon.step_minutes.",
        )
