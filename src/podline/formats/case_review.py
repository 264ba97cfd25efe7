"""What is wrong or surprising in a case as a whole, though each row of it is valid."""

from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.line import Leg


def refuse_overlong_legs(case: Case, place: str) -> None:
    """Raise if a leg needs more than a full battery whenever it is run."""
    unit = case.settings.unit
    usable_kwh = unit.full_kwh - unit.empty_kwh
    for leg in case.line.legs.values():
        if all(case.run(leg, start).kwh > usable_kwh + TOLERANCE for start in range(case.steps)):
            needed_kwh = min(case.run(leg, start).kwh for start in range(case.steps))
            raise InputError(
                f"{place}: the leg from '{leg.origin}' to '{leg.destination}' ({leg.km:.1f} km) needs "
                f"{needed_kwh:.2f} kWh, but a full battery gives {usable_kwh:.2f} kWh between "
                f"{unit.soc_max_percent:g} % and {unit.soc_min_percent:g} %; add a site on it or raise unit.battery_kwh"
            )


def demand_warnings(case: Case) -> list[str]:
    warnings, horizon, nominal = [], case.settings.horizon, case.grid.nominal
    outside = sum(row.passengers for row in case.demand) - nominal.sum()
    if outside >= 0.005:
        warnings.append(
            f"{_amount(outside)} segment-passengers lie outside the horizon, {horizon.start} to "
            f"{horizon.clock(case.steps)}, and are left out"
        )
    stranded = sum(nominal[segment, last + 1 :].sum() for segment, last in enumerate(last_served_steps(case)))
    if stranded >= 0.005:
        warnings.append(
            f"{_amount(stranded)} segment-passengers come when no unit can reach them and still be at a depot by "
            f"{horizon.clock(case.steps)}; they stay unserved in every plan unless horizon.end is later"
        )
    zero = [f"uncertainty.{key}" for key, budget in case.settings.uncertainty if budget == 0]
    if zero and case.grid.deviation.any():
        warnings.append(f"the deviations have no effect while {' and '.join(zero)} {'are' if zero[1:] else 'is'} 0")
    return warnings


def _amount(passengers: float) -> str:
    return f"{passengers:,.0f}" if passengers >= 100 else f"{round(passengers, 2):g}"


def last_served_steps(case: Case) -> list[int]:
    """For each segment, a step after which no unit can serve it; -1 if none ever can. Energy is left aside."""
    legs, depots = list(case.line.legs.values()), case.line.depots
    earliest = {leg: 0 if leg.origin in depots else case.steps for leg in legs}
    latest = dict.fromkeys(legs, -1)
    reversal = min(case.turn_steps, case.plug_steps + 1 + case.unplug_steps)

    def onward(leg: Leg) -> list[tuple[Leg, int]]:
        following = [other for other in legs if other.origin == leg.destination]
        return [(other, reversal * (other.direction != leg.direction)) for other in following]

    # Each pass carries times from the depots one leg further in; a later start may arrive sooner.
    settled = None
    while settled != (earliest, latest):
        settled = dict(earliest), dict(latest)
        for leg in legs:
            starts = range(earliest[leg], min(case.run(leg, earliest[leg]).end, case.steps))
            arrival = min((case.run(leg, start).end for start in starts), default=case.steps)
            for other, pause in onward(leg):
                earliest[other] = min(earliest[other], arrival + pause)
        for leg in reversed(legs):
            due = case.steps if leg.destination in depots else max(latest[other] - gap for other, gap in onward(leg))
            in_time = (start for start in range(due - 1, latest[leg], -1) if case.run(leg, start).end <= due)
            latest[leg] = next(in_time, latest[leg])
    return [
        step
        for leg in legs
        for step in (
            case.run(leg, latest[leg]).served_steps if earliest[leg] <= latest[leg] else [-1] * len(leg.segments)
        )
    ]
