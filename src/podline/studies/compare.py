"""Whether modular units are worth it, and what coupling, fast charging and robustness each contribute."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import overload

from podline.analysis.simulation.simulate import Simulation, check_days, simulate_timetable
from podline.formats.folder_lock import locked
from podline.methods.common.job import Limits
from podline.model.case import Case
from podline.model.check import check
from podline.model.errors import InputError
from podline.model.plan import Plan, Summary
from podline.model.trips.trip_case import TripCase
from podline.solving.solve import DEFAULT_GAP
from podline.studies.buses import Bus, BusService, bus_service
from podline.studies.evidence import OTHER_SEED, evidence_between, search_noise
from podline.studies.evidence import Evidence as Evidence
from podline.studies.pool import PlanPool, StudyRun, Variant
from podline.studies.steps import NoPlan, with_worst_case
from podline.studies.transition.transition import Transition, study_transition

BASE, NOMINAL, NO_CHARGERS, TODAY = "Flexible units", "Nominal plan", "No fast chargers", "Today's timetable"
SINGLE, BUSES = "Single units", "Battery buses"
FIXED = {size: f"Fixed vehicles of {size}" for size in (2, 4)}


@dataclass(frozen=True)
class Comparison:
    runs: Mapping[str, StudyRun]
    """By name, the flexible and robust base first. All are judged on the case's own demand and uncertainty."""
    today: Simulation | None = field(repr=False)
    bus_capacity: float
    days: int
    noise: float | None
    """The largest share by which two searches of one run, with different seeds, differed in cost."""
    left_out: Mapping[str, str]
    """Why each comparison that this case does not allow is missing."""
    failures: Mapping[str, str]
    no_plan: Mapping[str, NoPlan] = field(default_factory=dict)
    """Why each run that has no plan has none."""
    base_given: bool = False
    """Whether the base is a plan that was given, not one that the study solved."""
    bus: Bus = field(default_factory=Bus)
    bus_notes: tuple[str, ...] = field(default=(), repr=False)
    """Where the buses' plan departs from today's timetable."""

    def bounds(self, name: str) -> tuple[float, float]:
        """Proven limits on the least worst-case cost that such a run can have, on the case's own demand."""
        run = self.runs[name]
        if name == NOMINAL:
            return 0, math.inf  # its bounds are on its nominal cost
        if name == BUSES and (riders := run.figures.worst.passengers):
            # Solved without riders. Today's trips alone cost them no less than with the runs that position the buses.
            return run.summary.lower_bound + riders, math.inf
        return run.summary.lower_bound, run.summary.upper_bound

    def evidence(self, name: str) -> Evidence:
        """How to read the difference between that run's worst-case cost and the base's."""
        lower, upper = self.bounds(name)
        run = Summary(self.runs[name].figures.worst.total, upper, lower)
        return evidence_between(run, self.runs[BASE].summary, self.noise)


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
    bus_capacity: float = ...,
    bus_battery_kwh: float = ...,
    bus_kwh_per_km: float = ...,
    bus_price: float = ...,
    bus_running_cost: float | None = ...,
    bus_charger_kw: float = ...,
    bus_capital_days: float | None = ...,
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
    bus_capacity: float = Bus.capacity,
    bus_battery_kwh: float = Bus.battery_kwh,
    bus_kwh_per_km: float = Bus.kwh_per_km,
    bus_price: float = Bus.price,
    bus_running_cost: float | None = None,
    bus_charger_kw: float = Bus.charger_kw,
    bus_capital_days: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
    further_days: Sequence[TripCase] | None = None,
) -> Comparison | Transition:
    """Set flexible units against battery buses, single units, fixed vehicles, no fast chargers and a nominal plan.

    For a case of trips, this is the study of a change from diesel to batteries. `further_days` are then the cases of
    other kinds of day, such as Saturdays, and every run may start from `plan`.

    plan: a solved plan of this case, taken as the base just as it is. Without one the base is solved too.
    days: random days on which each plan is simulated, inside the uncertainty set and beyond it.
    bus_capacity, bus_battery_kwh, bus_kwh_per_km, bus_price: of the battery bus that runs today's timetable.
    bus_running_cost: of its running a minute, without the crew; it follows a unit's if left out.
    bus_charger_kw: the least power of a post built for it.
    bus_capital_days: over which it and its posts are written off; the case's if left out.
    The other arguments are those of `sweep`.
    """
    check_days(days, seed)
    bus = Bus(
        bus_capacity, bus_battery_kwh, bus_kwh_per_km, bus_price, bus_running_cost, bus_charger_kw, bus_capital_days
    )
    if isinstance(case, TripCase):
        if bus != Bus():
            raise InputError(
                "a case of trips has its own types of bus; change those, as with --set types.NAME.KEY=VALUE"
            )
        limits = Limits(time_limit, gap, seed, iterations)
        return study_transition(case, Path(folder), further_days or (), plan, limits, workers, scheduler, progress)
    if further_days:
        raise InputError("further days go with a case of trips, and this is a case of lines")
    flexible = case.with_settings({"fleet.fixed_composition": None})
    pool = PlanPool(flexible, Path(folder), Limits(time_limit, gap, seed, iterations), workers, scheduler, progress)
    if plan is not None:
        pool.give(BASE, _as_base(case, plan))
    today = simulate_timetable(case, bus_capacity=bus_capacity, days=days, seed=seed) if case.departures else None
    left_out = {} if today else {TODAY: "the case has no departures"}
    buses = _buses(case, bus, left_out)

    base = [] if plan else _with_two_seeds(BASE, {})
    own = [Variant(BUSES, {}, own_case=buses.case)] if buses else []
    names = [BASE, BUSES, SINGLE, *FIXED.values(), NO_CHARGERS, NOMINAL]
    with locked(Path(folder), "compare"):
        pool.add([*base, *own, *_simpler_variants(case, left_out)])
        # Fixed vehicles come second, since they get the fleet that the base turns out to need.
        pool.add(_fixed_variants(flexible, pool.plans[BASE].fleet if BASE in pool.plans else 0, left_out))
        runs = pool.runs(names, days, same_demand=True)
    return Comparison(
        runs={run.name: run for run in runs},
        today=today,
        bus_capacity=bus_capacity,
        days=days,
        noise=search_noise(pool.first_costs),
        left_out=left_out,
        failures=pool.failures,
        no_plan={name: pool.no_plan[name] for name in names if name in pool.no_plan},
        base_given=plan is not None,
        bus=bus,
        bus_notes=buses.notes if buses else (),
    )


def _as_base(case: Case, plan: Plan) -> Plan:
    if case.settings.fleet.vehicle_units > 1:
        raise InputError(
            "the base of a comparison is a plan of flexible units, but this case sets fleet.fixed_composition; "
            "leave that key or the plan out"
        )
    if violations := check(case, plan).violations:
        raise InputError(f"the plan does not fit this case: {violations[0]}. `podline check` lists every broken rule")
    return plan if plan.summary else with_worst_case(case, plan, lower_bound=0)


def _buses(case: Case, bus: Bus, left_out: dict[str, str]) -> BusService | None:
    if not case.departures:
        left_out[BUSES] = "the case has no departures.csv, which an import from a feed writes"
    elif case.settings.operations.keep_timetable and case.settings.unit.max_coupled == 1 and bus == Bus():
        left_out[BUSES] = "the case is today's timetable on buses already; give another bus's figures to compare them"
    elif not (service := bus_service(case, bus)).case.departures:
        left_out[BUSES] = "none of today's trips fits into the case's day"
    else:
        return service
    return None


def _with_two_seeds(name: str, changes: Mapping[str, object]) -> list[Variant]:
    """For the base and each other kind of vehicle alike: they seldom can use its plan, so need as long a search."""
    return [Variant(name, changes), Variant(OTHER_SEED.format(name), changes, seed_offset=1)]


def _simpler_variants(case: Case, left_out: dict[str, str]) -> list[Variant]:
    variants, budgets = [], case.settings.uncertainty
    if case.settings.unit.max_coupled > 1:
        variants += _with_two_seeds(SINGLE, {"unit.max_coupled": 1})
    else:
        left_out[SINGLE] = "unit.max_coupled is 1 already"
    if budgets.steps_per_segment and budgets.segments_per_step and any(row.deviation for row in case.demand):
        variants.append(Variant(NOMINAL, {"uncertainty.steps_per_segment": 0, "uncertainty.segments_per_step": 0}))
    else:
        left_out[NOMINAL] = "the case has no uncertainty, so its plan is the nominal one already"
    if sites := [name for name, station in case.stations.items() if station.max_posts and not station.is_depot]:
        variants.append(Variant(NO_CHARGERS, {f"hubs.{site}.max_posts": 0 for site in sites}))
    else:
        left_out[NO_CHARGERS] = "the case has no site that may get posts"
    return variants


def _fixed_variants(case: Case, fleet: int, left_out: dict[str, str]) -> list[Variant]:
    """With the base's fleet, as in the paper. But so few vehicles could not keep headways or a timetable."""
    variants, settings = [], case.settings
    for size, name in FIXED.items():
        if size > settings.unit.max_coupled:
            left_out[name] = f"unit.max_coupled is {settings.unit.max_coupled}"
        elif case.headways or settings.operations.keep_timetable:
            try:
                case.with_settings(changes := {"fleet.fixed_composition": size})
                variants += _with_two_seeds(name, changes)
            except InputError as error:
                left_out[name] = str(error)
        elif not fleet:
            left_out[name] = "there is no flexible fleet to equal"
        else:
            units = size * max(1, (fleet + size // 2) // size)
            limits = {"fixed_composition": size, "min_units": units, "max_units": units}
            variants += _with_two_seeds(name, {"fleet": limits})
    return variants
