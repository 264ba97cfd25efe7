"""What a board asks first, in the sentences and figures that the page and the printed answer share."""

from typing import NamedTuple

from podline.analysis.overnight import OvernightCharging
from podline.analysis.timetable import ServiceInterval, most_at_once
from podline.model.case import Case
from podline.report.findings import Findings
from podline.report.text.numbers import board_clock, counted, kilowatts, listed, percent, span

_HUBS_NAMED = 3
_EVEN_SHARE = 0.9
"""Of the night's peak power: a mean below this is worth saying."""


class Fact(NamedTuple):
    label: str
    value: str
    detail: str = ""


def headline(findings: Findings) -> str:
    case, plan, say = findings.case, findings.plan, findings.wording
    built = {hub: plan.posts[hub] for hub in case.hubs if plan.posts.get(hub)}
    if not plan.units and not built:
        return "This plan runs nothing."
    buy = f"Buy {say.count(plan.fleet, 'unit')}"
    if spare_percent := case.settings.costs.spare_percent:
        buy += f", plus {spare_percent:g}\u00a0% in reserve,"
    if not built:
        if any(station.max_posts for station in case.stations.values()):
            return f"{buy} and build no {say('posts')}."
        return f"{buy.rstrip(',')}. The case has no place to build {say('posts')}."
    posts = say.count(sum(built.values()), "post" if set(built) & set(case.depots) else "fast post")
    if len(built) == 1:
        return f"{buy} and build {posts} at {next(iter(built))}."
    groups = [[hub] for hub in built]
    if len(built) > _HUBS_NAMED:
        groups = [[hub for hub in built if (hub in case.depots) == is_depot] for is_depot in (True, False)]
    places = [f"{sum(built[hub] for hub in hubs)} at {_named(case, hubs)}" for hubs in groups if hubs]
    return f"{buy} and build {posts}: {listed(places)}."


def _named(case: Case, hubs: list[str]) -> str:
    return hubs[0] if len(hubs) == 1 else "the depots" if hubs[0] in case.depots else "sites along the way"


def service_line(findings: Findings) -> str:
    case, say, trips = findings.case, findings.wording, findings.trips
    if not trips:
        return "No trip is made" + ("." if say.has_riders else ", and the case has no demand.")
    lines = f" on {counted(len(case.lines), 'line')}" if case.other_lines else ""
    if case.settings.operations.keep_timetable:
        text = f"Run the {counted(len(case.departures), 'trip')} of today's timetable{lines}"
        text += f", and {len(findings.added_trips):,} more" if findings.added_trips else ""
        text += "," if findings.added_trips else ""
    else:
        text = f"Run {counted(len(trips), 'trip')}{lines}"
    if say.of_buses:
        return f"{text} in {counted(sum(bool(day) for day in findings.stints), 'block')}."
    lengths = {units for trip in trips for units in trip.composition}
    return f"{text} with vehicles of {span(min(lengths), max(lengths))} unit{'s' if max(lengths) > 1 else ''}."


def hours_planned(case: Case) -> str:
    return " to ".join(board_clock(case.settings.horizon.minute(step)) for step in (0, case.steps))


def longest_gap(findings: Findings) -> ServiceInterval | None:
    gaps = (gap for service in findings.services.values() if (gap := service.longest_gap))
    return max(gaps, key=lambda gap: gap.minutes, default=None)


def gap_place(findings: Findings, gap: ServiceInterval) -> str:
    return f"at {findings.wording.departure(gap.leg)}, from {board_clock(gap.start)} to {board_clock(gap.end)}"


def rider_facts(findings: Findings) -> list[Fact]:
    """What riders get: the timetable and, where the case has demand, how they fare on a nominal day."""
    trips, facts = findings.trips, []
    if trips:
        first, last = (board_clock(trip.vehicles[0].minutes[0]) for trip in (trips[0], trips[-1]))
        facts.append(Fact("Trips", f"{len(trips):,}", f"the first leaves at {first}, the last at {last}"))
    if trips and findings.case.settings.operations.keep_timetable:
        added = f"{counted(len(findings.added_trips), 'trip')} added" if findings.added_trips else "no trip added"
        facts.append(Fact("Today's timetable", "kept", f"every trip at its time, and {added}"))
    if gap := longest_gap(findings):
        facts.append(Fact("Longest gap", f"{gap.minutes} min", gap_place(findings, gap)))
        gaps = (found for service in findings.services.values() if (found := service.longest_through_gap))
        through = max(gaps, key=lambda found: found.minutes, default=gap)
        if through.minutes > gap.minutes:
            facts.append(Fact("Between whole-line trips", f"{through.minutes} min", gap_place(findings, through)))
    if findings.wording.has_riders and (waits := findings.simulation.nominal).riders:
        estimated = ", journeys estimated" if findings.simulation.flows_estimated else ""
        carried = round(waits.riders) - round(waits.unserved)  # riders come in fractions, yet the three must add up
        facts.append(Fact("Riders carried", f"{carried:,}", f"of {waits.riders:,.0f}{estimated}"))
        if waits.served:
            longest = f"95\u00a0% wait at most {waits.p95_wait_minutes:.1f} min"
            facts.append(Fact("Mean wait", f"{waits.mean_wait_minutes:.1f} min", longest))
            for label, times in (("Passed by when full", waits.denied_boardings), ("Put off", waits.forced_changes)):
                facts.append(Fact(label, f"{100 * times / waits.riders:.1f}", "times per 100 riders"))
    return facts


def work_facts(findings: Findings) -> list[Fact]:
    """What the fleet does in the horizon."""
    say, stints = findings.wording, [stint for day in findings.stints for stint in day]
    if not stints:
        return []
    service_km = sum(service.km for service in findings.services.values())
    empty_km = sum(stint.km for stint in stints if stint.activity.kind == "deadhead")
    unit_km = sum(stint.km for stint in stints)
    by_day, by_night = sum(load.kwh for load in findings.loads.values()), sum(night.kwh for night in findings.nights)
    peaks = [(float(load.power_kw.max()), f"at {hub}, by day") for hub, load in findings.loads.items()]
    peak_kw, where = max(peaks + [(night.peak_kw, _at_night(night)) for night in findings.nights])
    distances = f"and {empty_km:,.0f} km empty" if empty_km else ""
    if round(unit_km - empty_km) != round(service_km):
        distances = f"or {unit_km - empty_km:,.0f} {say('unit')} km" + (f", {distances}" if distances else "")
    return [
        Fact("Distance in service", f"{service_km:,.0f} km", distances),
        Fact(
            say("Vehicle hours"),
            f"{findings.running_time.planned_minutes / 60:,.1f}",
            f"in service, at most {most_at_once(findings.trips)} at once",
        ),
        Fact("Energy", f"{round(by_day) + round(by_night):,} kWh", f"{by_day:,.0f} by day, {by_night:,.0f} overnight"),
        *([Fact("Peak power", f"{kilowatts(peak_kw)} kW", where)] if peak_kw else []),
    ]


def _at_night(night: OvernightCharging) -> str:
    even = (
        f"; {kilowatts(night.kwh / night.hours)} kW if spread evenly"
        if night.kwh < _EVEN_SHARE * night.peak_kw * night.hours
        else ""
    )
    return f"at {night.depot}, overnight{even}"


def night_notes(findings: Findings) -> list[str]:
    """Where the night's schedule is not the plain one."""
    dusk, notes = findings.case.settings.horizon.end_minute, []
    early = [night for night in findings.nights if night.charges and night.span[0] < dusk and night.late_minutes < 1]
    if early:
        notes.append(
            f"At {listed([night.depot for night in early], 5)} it starts early, with those that are home, so as to end "
            f"before the first {findings.wording('unit')} leaves there again."
        )
    if late := [night.depot for night in findings.nights if night.late_minutes >= 1]:
        notes.append(f"At {listed(late, 5)} it runs into the next day; see the warning above.")
    if unfit := [night.depot for night in findings.nights if night.kwh > 0.005 and not night.charges]:
        notes.append(f"No schedule fits at {listed(unfit, 5)}.")
    return notes


def steps_note(findings: Findings) -> str:
    minutes, running = findings.case.settings.horizon.step_minutes, findings.running_time
    added = "nothing"
    if running.added_minutes > 1e-6:
        added = f"{percent(running.added_share)} ({running.added_minutes / len(findings.trips):.1f} min a trip)"
    waiting = ", and the solver's total counts no waiting within a step" if findings.wording.has_riders else ""
    return (
        f"Time is planned in {minutes}-minute steps. Rounding to them adds {added} to running times{waiting}. "
        "Costs at different steps do not compare."
    )


def operating_notes(findings: Findings) -> list[str]:
    """The period of the operating cost, and what it does not hold."""
    case, say, costs = findings.case, findings.wording, findings.case.settings.costs
    horizon, ledger = case.settings.horizon, findings.ledger
    day = "like the plan's mean" if ledger.days > 1 else f"from {hours_planned(case)}"
    notes = [f"A year is {ledger.days_per_year:g} days {day}."]
    night_kwh = sum(night.kwh for night in findings.nights) / ledger.days
    if night_kwh >= 0.5 and not case.settings.night.recharge:
        notes.append(
            f"The cost leaves out {night_kwh:,.0f} kWh to refill the fleet overnight, "
            f"about {say.money(night_kwh * case.night_kwh_price)} a day."
        )
    if findings.trips and costs.per_deadhead_minute:
        paid = "running in service and empty" if costs.per_vehicle_minute else "empty runs"
        notes.append(f"Crew is paid for {paid}, not for layovers or charging.")
    elif findings.trips and costs.per_vehicle_minute:
        notes.append("Crew is paid for running in service, not for layovers, charging or empty runs.")
    elif findings.trips:
        notes.append("Crew has no price of its own in this case.")
    away = sum(int(units.sum()) for hub, units in findings.standing.items() if hub not in case.depots)
    if (hours := away * horizon.step_minutes / 60 / ledger.days) >= 1:
        notes.append(f"{say('Units')} stand away from a depot for {counted(hours, 'hour')}; idle time has no price.")
    return notes
