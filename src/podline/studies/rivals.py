"""The runs that `compare` sets against flexible units. Each function notes in `left_out` what a case does not allow."""

import math
from collections.abc import Mapping, Sequence

from podline.model.case import Case
from podline.model.errors import InputError
from podline.studies.buses import Bus, BusService, bus_service, crew_settings, retimed_case
from podline.studies.comparison import ANY_FLEET, BUSES, CREWED, FIXED, NO_CHARGERS, NOMINAL, SINGLE
from podline.studies.pool import Variant

BUS_FAMILY = "buses"
# Crews whose costs differ by a smaller share would lead to the same plans, so repricing tells the difference.
_SIMILAR_CREWS = 0.1
# A vehicle that never splits turns short with its own crew, as a bus does.
_NOTHING_TO_PART = {"costs.per_uncoupling": 0}


def todays_buses(case: Case, bus: Bus, left_out: dict[str, str]) -> BusService | None:
    if not case.departures:
        left_out[BUSES] = "the case has no departures.csv, which an import from a feed writes"
    elif case.settings.operations.keep_timetable and case.settings.unit.max_coupled == 1 and bus == Bus():
        left_out[BUSES] = "the case is today's timetable on buses already; give another bus's figures to compare them"
    elif not (service := bus_service(case, bus)).case.departures:
        left_out[BUSES] = "none of today's trips fits into the case's day"
    else:
        return service
    return None


def retimed_variants(case: Case, buses: Mapping[str, Bus], left_out: dict[str, str]) -> list[Variant]:
    if case.settings.operations.keep_timetable and not case.demand:
        left_out |= dict.fromkeys(buses, "the case keeps its timetable and has no riders to retime it for")
        return []
    return [Variant(name, {}, own_case=retimed_case(case, bus), family=BUS_FAMILY) for name, bus in buses.items()]


def rigid_variants(case: Case, left_out: dict[str, str]) -> list[Variant]:
    """Single units and fixed vehicles, each with the fleet that suits it."""
    variants, most = [], case.settings.unit.max_coupled
    if most > 1:
        variants.append(Variant(SINGLE, {"unit.max_coupled": 1} | _NOTHING_TO_PART))
    else:
        left_out[SINGLE] = "unit.max_coupled is 1 already"
    for size in FIXED:
        name = FIXED[size] if _requires_service(case) else ANY_FLEET[size]
        if size > most:
            left_out[FIXED[size]] = f"unit.max_coupled is {most}"
            continue
        try:
            case.with_settings(changes := {"fleet.fixed_composition": size} | _NOTHING_TO_PART)
            variants.append(Variant(name, changes))
        except InputError as error:
            left_out[name] = str(error)
    return variants


def equal_fleet_variants(case: Case, fleet: int, left_out: dict[str, str]) -> list[Variant]:
    """Fixed vehicles with the base's fleet, as in the paper. So few vehicles could not keep headways or a timetable."""
    variants = []
    for size, name in FIXED.items():
        if name in left_out or _requires_service(case):
            continue
        if not fleet:
            left_out[name] = "there is no flexible fleet to equal"
            continue
        units = size * max(1, (fleet + size // 2) // size)
        limits = {"fixed_composition": size, "min_units": units, "max_units": units}
        variants.append(Variant(name, {"fleet": limits, **_NOTHING_TO_PART}))
    return variants


def _requires_service(case: Case) -> bool:
    return bool(case.headways) or case.settings.operations.keep_timetable


def crewed_variants(case: Case, bus: Bus, variants: Sequence[Variant]) -> list[Variant]:
    """Where the units' crew is unlike a bus's: these runs again with a bus's, to tell the vehicle from its crew."""
    if math.isclose(case.settings.costs.per_vehicle_minute, bus.crew_cost, rel_tol=_SIMILAR_CREWS):
        return []
    crew = crew_settings(case, bus.crew_cost)
    return [Variant(CREWED.format(variant.name), {**variant.changes, **crew}) for variant in variants]


def narrower_variants(case: Case, left_out: dict[str, str]) -> list[Variant]:
    """Flexible units without fast chargers, and without regard to uncertainty."""
    variants, budgets = [], case.settings.uncertainty
    if sites := [name for name, hub in case.hubs_by_name.items() if hub.max_posts and not hub.is_depot]:
        variants.append(Variant(NO_CHARGERS, {f"hubs.{site}.max_posts": 0 for site in sites}))
    else:
        left_out[NO_CHARGERS] = "the case has no site that may get posts"
    if budgets.steps_per_segment and budgets.segments_per_step and any(row.deviation for row in case.demand):
        variants.append(Variant(NOMINAL, {"uncertainty.steps_per_segment": 0, "uncertainty.segments_per_step": 0}))
    else:
        left_out[NOMINAL] = "the case has no uncertainty, so its plan is the nominal one already"
    return variants
