"""`compare`: its arguments, and the study that suits each kind of case."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import overload

from podline.analysis.simulation.simulate import check_days
from podline.formats.folder_lock import locked
from podline.methods.common.job import Limits
from podline.model.case import Case
from podline.model.check import check
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.solving.solve import DEFAULT_GAP
from podline.studies.buses import Bus
from podline.studies.compare_lines import compare_lines
from podline.studies.comparison import BASE, Comparison
from podline.studies.pool import PlanPool
from podline.studies.steps import with_worst_case
from podline.studies.transition.transition import Transition, study_transition


@overload
def compare(
    case: Case,
    folder: str | PathLike[str],
    *,
    plan: Plan | None = ...,
    time_limit: float | None = ...,
    gap: float = ...,
    seed: int = ...,
    iterations: int | None = ...,
    days: int = ...,
    break_even: bool = ...,
    bus_capacity: float = ...,
    bus_battery_kwh: float = ...,
    bus_kwh_per_km: float = ...,
    bus_price: float = ...,
    bus_running_cost: float | None = ...,
    bus_crew_cost: float = ...,
    bus_charger_kw: float = ...,
    bus_capital_days: float | None = ...,
    midibus_capacity: float | None = ...,
    midibus_battery_kwh: float | None = ...,
    midibus_kwh_per_km: float | None = ...,
    midibus_price: float | None = ...,
    midibus_running_cost: float | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    progress: Callable[[str], None] | None = ...,
) -> Comparison: ...
@overload
def compare(
    case: TripCase,
    folder: str | PathLike[str],
    *,
    plan: Plan | None = ...,
    time_limit: float | None = ...,
    gap: float = ...,
    seed: int = ...,
    iterations: int | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    progress: Callable[[str], None] | None = ...,
    further_days: Sequence[TripCase] | None = ...,
) -> Transition: ...
def compare(
    case: Case | TripCase,
    folder: str | PathLike[str],
    *,
    plan: Plan | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    iterations: int | None = None,
    days: int = 10,
    break_even: bool = True,
    bus_capacity: float = Bus.capacity,
    bus_battery_kwh: float = Bus.battery_kwh,
    bus_kwh_per_km: float = Bus.kwh_per_km,
    bus_price: float = Bus.price,
    bus_running_cost: float | None = Bus.running_cost,
    bus_crew_cost: float = Bus.crew_cost,
    bus_charger_kw: float = Bus.charger_kw,
    bus_capital_days: float | None = None,
    midibus_capacity: float | None = None,
    midibus_battery_kwh: float | None = None,
    midibus_kwh_per_km: float | None = None,
    midibus_price: float | None = None,
    midibus_running_cost: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
    further_days: Sequence[TripCase] | None = None,
) -> Comparison | Transition:
    """Set flexible units against battery buses, midibuses, single units and fixed vehicles.

    It also finds what fast chargers and robustness add. For a case of trips, this is instead the study of a change from
    diesel to batteries, and every run may start from `plan`. The arguments not listed here are those of `sweep`.

    Args:
        plan: a solved plan of this case, taken as the base just as it is. Without one the base is solved too.
        days: random days on which each plan is simulated, inside the uncertainty set and beyond it.
        break_even: whether to find the price of a unit at which the best buses cost the same, by further solves.
        bus_capacity: the places in a standard bus. Its battery, energy use and price are set likewise.
        bus_running_cost: of its running a minute, without the crew.
        bus_crew_cost: of its crew for a minute, whatever the units' crew costs.
        bus_charger_kw: the least power of a post built for it.
        bus_capital_days: over which it and its posts are written off; the case's if left out.
        midibus_capacity: the places in a midibus. Each figure that is left out is scaled from the standard bus's.
        further_days: for a case of trips, the cases of other kinds of day, such as Saturdays.
    """
    check_days(days, seed)
    bus = Bus().with_figures(
        "bus",
        capacity=bus_capacity,
        battery_kwh=bus_battery_kwh,
        kwh_per_km=bus_kwh_per_km,
        price=bus_price,
        running_cost=bus_running_cost,
        crew_cost=bus_crew_cost,
        charger_kw=bus_charger_kw,
        capital_days=bus_capital_days,
    )
    midibus = bus.midibus().with_figures(
        "midibus",
        capacity=midibus_capacity,
        battery_kwh=midibus_battery_kwh,
        kwh_per_km=midibus_kwh_per_km,
        price=midibus_price,
        running_cost=midibus_running_cost,
    )
    limits = Limits(time_limit, gap, seed, iterations)
    if isinstance(case, TripCase):
        if (bus, midibus) != (Bus(), Bus().midibus()):
            raise InputError(
                "a case of trips has its own types of bus; change those, as with --set types.NAME.KEY=VALUE"
            )
        return study_transition(case, Path(folder), further_days or (), plan, limits, workers, scheduler, progress)
    if further_days:
        raise InputError("further days go with a case of trips, and this is a case of lines")
    flexible = case.with_settings({"fleet.fixed_composition": None})
    pool = PlanPool(flexible, Path(folder), limits, workers, scheduler, progress)
    if plan is not None:
        pool.give(BASE, _as_base(case, plan))
    with locked(Path(folder), "compare"):
        return compare_lines(pool, flexible, bus, midibus, days, seed, break_even)


def _as_base(case: Case, plan: Plan) -> Plan:
    if case.settings.fleet.vehicle_units > 1:
        raise InputError(
            "the base of a comparison is a plan of flexible units, but this case sets fleet.fixed_composition; "
            "leave that key or the plan out"
        )
    if violations := check(case, plan).violations:
        raise InputError(f"the plan does not fit this case: {violations[0]}. `podline check` lists every broken rule")
    return plan if plan.summary else with_worst_case(case, plan, lower_bound=0)
