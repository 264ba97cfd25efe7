"""More time for the runs on which the verdict of `compare` depends."""

from podline.studies.comparison import BASE, BUS_RIVALS, BUSES, LOOSE_GAP, RIGID_RIVALS
from podline.studies.evidence import Evidence, evidence_between
from podline.studies.pool import PlanPool
from podline.studies.steps import summary_of

# Multiples of the study's limit. The first is for a close race, and both are for a run that was plainly cut short.
_CLOSE_EFFORT, _LAST_EFFORT = 3, 9


def cheapest_in(pool: PlanPool, names: tuple[str, ...]) -> str | None:
    """Today's timetable is passed over, as its cost here leaves the riders out."""
    solved = [name for name in names if name != BUSES and pool.has_service(name)]
    return min(solved, key=lambda name: summary_of(pool.plans[name]).cost, default=None)


def solve_deciding_runs(pool: PlanPool) -> tuple[str, ...]:
    """Returns the runs that got more time."""
    close = _close_rivals(pool)
    longer = pool.solve_longer([*([BASE] if close else []), *close, *_cut_short(pool)], _CLOSE_EFFORT)
    longer += pool.solve_longer(_cut_short(pool), _LAST_EFFORT)
    return tuple(dict.fromkeys(longer))


def _is_open(pool: PlanPool, name: str) -> bool:
    """Whether more time could change the order of this run and the base."""
    rival, base = summary_of(pool.plans[name]), summary_of(pool.plans[BASE])
    return evidence_between(rival, base, None) is not Evidence.PROVEN and max(rival.gap, base.gap) > pool.wanted_gap


def _close_rivals(pool: PlanPool) -> list[str]:
    """The best buses and the best rigid vehicles, unless the bounds already put them and the base in order."""
    best = filter(None, (cheapest_in(pool, BUS_RIVALS), cheapest_in(pool, RIGID_RIVALS)))
    return [name for name in best if BASE in pool.plans and _is_open(pool, name)]


def _cut_short(pool: PlanPool) -> list[str]:
    """Runs that found no plan although one may exist, or whose plan may be far from their best."""
    names = (BASE, *BUS_RIVALS, *RIGID_RIVALS)
    unfound = [name for name in names if name in pool.no_plan and not pool.no_plan[name].proven]
    if BASE not in pool.plans:
        return unfound if BASE in unfound else []
    loose = [name for name in names if name in pool.plans and summary_of(pool.plans[name]).gap > LOOSE_GAP]
    return [*unfound, *(name for name in loose if name in (BASE, BUSES) or _is_open(pool, name))]
