"""What flexibility, robustness and fast charging are each worth on one line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from os import PathLike
from pathlib import Path

from podline.methods.job import Limits
from podline.methods.solve import DEFAULT_GAP
from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.simulation.simulate import BUS_CAPACITY, Simulation, check_days, simulate_timetable
from podline.studies.pool import Pool, Run, Variant

BASE, NOMINAL, NO_CHARGERS, TODAY = "Flexible units", "Nominal plan", "No fast chargers", "Today's timetable"
FIXED = {size: f"Fixed vehicles of {size}" for size in (2, 4)}
_REPEAT = "{}, other seed"


class Evidence(StrEnum):
    """How far a difference between two runs' costs can be trusted."""

    PROVEN = "proven"
    """One's lower bound is above the other's upper bound, so no better search could reverse it."""
    FOUND = "not proven"
    """Larger than the search's noise, but within the gaps."""
    NOISE = "within noise"


@dataclass(frozen=True)
class Comparison:
    runs: Mapping[str, Run]
    """By name, the flexible and robust base first. All are judged under the case's own uncertainty."""
    today: Simulation | None = field(repr=False)
    bus_capacity: float
    days: int
    noise: float | None
    """The largest share by which two searches of one run, with different seeds, differed in cost."""
    left_out: Mapping[str, str]
    """Why each comparison that this case does not allow is missing."""
    failures: Mapping[str, str]

    def evidence(self, name: str) -> Evidence:
        """How to read the difference between that run's worst-case cost and the base's."""
        run, base = self.runs[name], self.runs[BASE]
        ours, theirs = run.summary, base.summary
        apart = max(ours.lower_bound - theirs.upper_bound, theirs.lower_bound - ours.upper_bound)
        # The nominal plan's bounds are on its nominal cost, and say nothing of the worst case.
        if name != NOMINAL and apart > TOLERANCE * theirs.upper_bound:
            return Evidence.PROVEN
        difference = abs(run.figures.worst.total - theirs.cost)
        return Evidence.NOISE if difference <= max(self.noise or 0, TOLERANCE) * theirs.cost else Evidence.FOUND


def compare(
    case: Case,
    folder: str | PathLike[str],
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    iterations: int | None = None,
    days: int = 10,
    bus_capacity: float = BUS_CAPACITY,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Set flexible units against fixed vehicles, a nominal plan, no fast chargers and today's timetable.

    days: random days on which each plan is simulated, inside the uncertainty set and beyond it.
    bus_capacity: places in a bus of today's timetable.
    The other arguments are those of `sweep`.
    """
    check_days(days, seed)
    limits = Limits(time_limit, gap, seed, iterations)
    flexible = case.with_settings({"fleet.fixed_composition": None})
    today = simulate_timetable(case, bus_capacity=bus_capacity, days=days, seed=seed) if case.departures else None
    left_out = {} if today else {TODAY: "the case has no departures"}

    pool = Pool(flexible, Path(folder), limits, workers, scheduler, progress)
    pool.add([*_with_two_seeds(BASE, {}), *_simpler_variants(case, left_out)])
    # Fixed vehicles come second, since they get the fleet that the base turns out to need.
    pool.add(_fixed_variants(case, pool.plans[BASE].fleet if BASE in pool.plans else 0, left_out))
    budgets = {"uncertainty": case.settings.uncertainty.model_dump()}
    runs = pool.runs([BASE, *FIXED.values(), NO_CHARGERS, NOMINAL], days, budgets)

    noise = _noise(pool.first_costs)
    return Comparison({run.name: run for run in runs}, today, bus_capacity, days, noise, left_out, pool.failures)


def _with_two_seeds(name: str, changes: Mapping[str, object]) -> list[Variant]:
    """For the base and the fixed vehicles alike: they seldom can use each other's plans, so need equal searches."""
    return [Variant(name, changes), Variant(_REPEAT.format(name), changes, seed_offset=1)]


def _noise(costs: Mapping[str, float]) -> float | None:
    pairs = [sorted((cost, costs[repeat])) for name, cost in costs.items() if (repeat := _REPEAT.format(name)) in costs]
    return max((high / low - 1 for low, high in pairs if low), default=None)


def _simpler_variants(case: Case, left_out: dict[str, str]) -> list[Variant]:
    variants, budgets = [], case.settings.uncertainty
    if budgets.steps_per_segment and budgets.segments_per_step and any(row.deviation for row in case.demand):
        variants.append(Variant(NOMINAL, {"uncertainty.steps_per_segment": 0, "uncertainty.segments_per_step": 0}))
    else:
        left_out[NOMINAL] = "the case has no uncertainty, so its plan is the nominal one already"
    if any(case.stations[site].most_posts for site in case.line.sites):
        variants.append(Variant(NO_CHARGERS, {f"hubs.{site}.max_posts": 0 for site in case.line.sites}))
    else:
        left_out[NO_CHARGERS] = "the case has no site that may get posts"
    return variants


def _fixed_variants(case: Case, fleet: int, left_out: dict[str, str]) -> list[Variant]:
    variants = []
    for size, name in FIXED.items():
        if size > case.settings.unit.max_coupled:
            left_out[name] = f"unit.max_coupled is {case.settings.unit.max_coupled}"
        elif not fleet:
            left_out[name] = "there is no flexible fleet to equal"
        else:
            units = size * max(1, (fleet + size // 2) // size)
            limits = {"fixed_composition": size, "min_units": units, "max_units": units}
            variants += _with_two_seeds(name, {"fleet": limits})
    return variants
