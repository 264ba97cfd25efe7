"""Run a transition study: today on diesel, each way to run on batteries, a hard day, the phases and the year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from podline.analysis.trips.block_range import BlockRange, block_ranges, on_hard_day
from podline.analysis.trips.investment import fleet_of
from podline.formats.folder_lock import locked
from podline.methods.common.base_job import Limits
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import check_trips
from podline.studies.evidence import OTHER_SEED, Evidence, evidence_between, search_noise
from podline.studies.steps import NoPlan
from podline.studies.transition import phases, scenarios
from podline.studies.transition.further_days import ServiceDay, on_what_is_bought, service_days
from podline.studies.transition.hard_day import Strain, strains
from podline.studies.transition.ownership import Ownership, ownership, with_cost_of_ownership
from podline.studies.transition.scenarios import NEW_DIESEL, TODAY, BatteryOption
from podline.studies.trip_pool import TripPool, TripRun, TripVariant

SECONDS_FOR_EACH_SOLVE = 30.0
HARD_DAY = "Hard day"
HARD_DAY_KEEPING = "Hard day, keeping the recommended buses"
_GIVEN_PLAN = "the plan given"
_DEAREST_SIMPLICITY = 0.005
"""A simpler option is recommended if it is dearer by no more than this share."""


@dataclass(frozen=True)
class Transition:
    """What `compare` finds for a case of trips."""

    case: TripCase = field(repr=False)
    """As studied: it has a diesel bus, and the fuel price and `capital_days` that follow from `transition`."""
    runs: Mapping[str, TripRun] = field(repr=False)
    """Every run that has a plan, by name."""
    options: tuple[BatteryOption, ...] = field(repr=False)
    """The ways of running on batteries that were planned. Each one's `name` is that of its run."""
    recommended: TripRun | None
    """The cheapest of those, or a simpler one that costs nearly the same."""
    block_ranges: tuple[BlockRange, ...] = field(repr=False)
    """For each of today's blocks and each type: the kWh needed and usable, on a usual day and a hard one."""
    strains: tuple[Strain, ...] = field(repr=False)
    """Each bus of the recommended plan on the hard day."""
    phases: tuple[str, ...]
    """The names of their runs, from the first. The recommended run is the last."""
    days: tuple[ServiceDay, ...] = field(repr=False)
    """The case's own day, and then the further ones."""
    ownership: Mapping[str, Ownership] = field(repr=False)
    """A year and a life of the diesel runs and the recommended one, by the run's name."""
    noise: float | None
    """The largest share by which two searches of one run, with different seeds, differed in cost."""
    no_plan: Mapping[str, NoPlan]
    """Why each run that has no plan has none, and whether that is proven."""
    failures: Mapping[str, str]
    """Why each run that broke down did so."""
    cases: Mapping[str, TripCase] = field(repr=False)
    """That of every run, with a plan or without."""
    diesel_assumed: bool = False
    """Whether the case had no bus that burns fuel, so that the default one was taken."""

    @property
    def today(self) -> TripRun | None:
        """Today's blocks on diesel or, where there is no such plan, the best diesel blocks."""
        return self.runs.get(TODAY) or self.runs.get(NEW_DIESEL)

    @property
    def rival(self) -> TripRun | None:
        """The diesel run against which batteries are weighed. If they get new blocks, so does diesel."""
        if self.recommended and self.recommended.case.settings.operations.keep_blocks:
            return self.today
        return self.runs.get(NEW_DIESEL) or self.today

    @property
    def break_even_fuel_price(self) -> float | None:
        """Of a litre, at which `recommended` and `rival` cost the same over their life. It may be below zero."""
        if self.recommended is None or self.rival is None:
            return None
        return self.ownership[self.rival.name].fuel_price_to_equal(self.ownership[self.recommended.name])

    def evidence(self, name: str, other: str) -> Evidence:
        """How to read the difference between the costs of a day in those two runs."""
        return evidence_between(self.runs[name].summary, self.runs[other].summary, self.noise)


def study_transition(
    given: TripCase,
    folder: Path,
    further: Sequence[TripCase],
    plan: Plan | None,
    limits: Limits,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[str], None] | None,
) -> Transition:
    """`plan` is one of the given case, which every run may take over."""
    if limits.time_limit is None and limits.iterations is None:
        limits = replace(limits, time_limit=SECONDS_FOR_EACH_SOLVE)
    if plan is not None and (violations := check_trips(given, replace(plan, summary=None)).violations):
        raise InputError(f"the plan does not fit this case: {violations[0]}. `podline check` lists every broken rule")
    case = scenarios.study_case(given)
    days = service_days(case, further)
    case = with_cost_of_ownership(case, days)
    with locked(folder, "compare"):
        study = _planned(case, days, plan, TripPool(folder, limits, workers, scheduler, progress))
    return replace(study, diesel_assumed=not scenarios.fuel_types(given))


def _planned(case: TripCase, days: Sequence[ServiceDay], plan: Plan | None, pool: TripPool) -> Transition:
    options = scenarios.battery_options(case)
    pool.add(_first_variants(case, options, plan), "Planning diesel, and each way to run on batteries:")
    recommended = _recommended(case, options, pool.runs)
    bases = [pool.runs[name] for name in (TODAY, NEW_DIESEL) if name in pool.runs]
    bases += [recommended] if recommended else []

    hard = _hard_day_variants(scenarios.on_batteries(case, options[0]), recommended) if recommended else []
    kept_to = [_day_variant(day, base, may_buy=False) for day in days[1:] for base in bases]
    phase_names = _plan_phases(case, recommended, bases, pool, alongside=[*hard, *kept_to])
    days = _with_runs(days, bases, pool)
    counted = [day for day in days if len(day.runs) == len(bases)]

    repeat = OTHER_SEED.format(options[0].name)
    shown = [*(name for name in pool.variants if name not in (repeat, *phase_names)), *phase_names]
    return Transition(
        case=case,
        runs={name: pool.runs[name] for name in shown if name in pool.runs},
        options=tuple(options),
        recommended=recommended,
        block_ranges=block_ranges(case),
        strains=strains(recommended.case, recommended.plan) if recommended else (),
        phases=(*phase_names, *([recommended.name] if recommended else [])),
        days=tuple(days),
        ownership={base.name: ownership(case, base, counted) for base in bases},
        noise=search_noise(pool.first_costs),
        no_plan={name: pool.no_plan[name] for name in shown if name in pool.no_plan},
        failures=pool.failures,
        cases={name: pool.variants[name].case for name in shown},
    )


def _first_variants(case: TripCase, options: Sequence[BatteryOption], plan: Plan | None) -> list[TripVariant]:
    cases = {TODAY: scenarios.on_diesel(case, keep_blocks=True)} if case.blocks else {}
    cases[NEW_DIESEL] = scenarios.on_diesel(case, keep_blocks=False)
    cases |= {option.name: scenarios.on_batteries(case, option) for option in options}
    rivals = {_GIVEN_PLAN: plan} if plan else {}
    repeat = TripVariant(OTHER_SEED.format(options[0].name), cases[options[0].name], seed_offset=1)
    decisive = TODAY, NEW_DIESEL, options[0].name
    return [
        *(TripVariant(name, each, rivals=rivals, decisive=name in decisive) for name, each in cases.items()),
        repeat,
    ]


def _hard_day_variants(case: TripCase, recommended: TripRun) -> list[TripVariant]:
    hard = on_hard_day(case)
    keeping = hard.with_settings(
        {f"types.{name}.min_units": count for name, count in fleet_of(recommended.plan).items()}
    )
    return [TripVariant(HARD_DAY, hard, decisive=True), TripVariant(HARD_DAY_KEEPING, keeping)]


def _recommended(case: TripCase, options: Sequence[BatteryOption], runs: Mapping[str, TripRun]) -> TripRun | None:
    costs = {option: runs[option.name].summary.cost for option in options if option.name in runs}
    if case.settings.operations.keep_blocks and any(option.keep_blocks for option in costs):
        costs = {option: cost for option, cost in costs.items() if option.keep_blocks}
    if not costs:
        return None
    ceiling = min(costs.values()) * (1 + _DEAREST_SIMPLICITY)
    affordable = [option for option, cost in costs.items() if cost <= ceiling]
    return runs[min(affordable, key=lambda option: (option.demands, costs[option])).name]


def _plan_phases(
    case: TripCase, last: TripRun | None, bases: Sequence[TripRun], pool: TripPool, alongside: list[TripVariant]
) -> list[str]:
    """Returns their names, from the first. Each needs the one after it, so other runs fill the idle workers."""
    if last:
        case, buses, posts = last.case, dict(fleet_of(last.plan)), last.plan.posts
    else:
        # Batteries cannot run everything, but they may run a part: take the bus that goes furthest.
        types = case.settings.types
        largest = max(scenarios.battery_types(case), key=lambda name: types[name].full_kwh - types[name].empty_kwh)
        buses = {largest: bases[0].plan.fleet if bases else 0}
        posts = {name: hub.max_posts for name, hub in case.hubs.items()}
    sizes, later = phases.phase_sizes(case.settings.transition.phase_percents, sum(buses.values())), last
    names = [f"Phase {len(sizes) - position}" for position in range(len(sizes))]
    for name, size in zip(names, sizes, strict=True):
        buses = phases.part_of(buses, size)
        phase = phases.phase_case(case, buses, posts)
        rivals = {later.name: phases.thinned(phase, later.plan, buses)} if later else {}
        more = ", and the other days" if alongside else ""
        pool.add([TripVariant(name, phase, rivals=rivals), *alongside], f"Planning {name.lower()}{more}:")
        alongside = []
        if name in pool.runs:
            later, posts = pool.runs[name], pool.runs[name].plan.posts
    pool.add(alongside, "Planning the other days:")
    return names[::-1]


def _day_variant(day: ServiceDay, base: TripRun, may_buy: bool) -> TripVariant:
    return TripVariant(day.run_name(base.name, may_buy), on_what_is_bought(day.case, base, may_buy))


def _with_runs(days: Sequence[ServiceDay], bases: Sequence[TripRun], pool: TripPool) -> list[ServiceDay]:
    """A further day that has no plan on what is bought is planned again, and may then buy more."""
    short = [(day, base) for day in days[1:] for base in bases if day.run_name(base.name, False) in pool.no_plan]
    pool.add([_day_variant(day, base, may_buy=True) for day, base in short], "Planning the days that need more:")
    planned = [replace(days[0], runs={base.name: base for base in bases})]
    for day in days[1:]:
        names = [(base.name, day.run_name(base.name, may_buy)) for base in bases for may_buy in (False, True)]
        planned.append(replace(day, runs={base: pool.runs[name] for base, name in names if name in pool.runs}))
    return planned
