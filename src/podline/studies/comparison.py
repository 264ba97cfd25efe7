"""What `compare` returns for a case of lines: its runs, and how the flexible units stand against each."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from podline.analysis.simulation.simulate import Simulation
from podline.model.plan import Plan, Summary
from podline.studies.break_even import BreakEven
from podline.studies.buses import Bus
from podline.studies.evidence import Evidence, evidence_between
from podline.studies.pool import StudyRun
from podline.studies.steps import NoPlan

BASE, NOMINAL, NO_CHARGERS, TODAY = "Flexible units", "Nominal plan", "No fast chargers", "Today's timetable"
BUSES, RETIMED, MIDIBUSES = "Battery buses", "Retimed buses", "Retimed midibuses"
SINGLE = "Single units"
FIXED = {size: f"Fixed vehicles of {size}" for size in (2, 4)}
ANY_FLEET = {size: f"{name}, any fleet" for size, name in FIXED.items()}
"""For a case in which those of `FIXED` are held to the flexible fleet, as in the paper."""
CREWED = "{}, buses' crew"
"""A run of units again, with the crew that a bus has."""

BUS_RIVALS = (BUSES, RETIMED, MIDIBUSES)
RIGID_RIVALS = (SINGLE, *FIXED.values(), *ANY_FLEET.values())
"""Built of the case's units, but never joined or split."""
RIVALS = (*BUS_RIVALS, *RIGID_RIVALS)

LOOSE_GAP = 0.3
"""A gap above this says more about the time limit than about the line."""
LEAST_NOISE = 0.01
"""Two seeds may agree by chance, so an unproven difference below this share is no finding either."""


class Standing(IntEnum):
    """How the base fares against another run. Against several, the lowest holds."""

    LOSES = 0
    TIES = 1
    OPEN = 2
    """One of the two may only have been solved too briefly."""
    WINS = 3
    UNTRIED = 4


def standing_of(base: Summary, rival: Summary, evidence: Evidence) -> Standing:
    dearer = max(base, rival, key=lambda each: each.cost)
    could_improve = (base, rival) if evidence is Evidence.NOISE else (dearer,)
    if evidence is not Evidence.PROVEN and any(each.gap > LOOSE_GAP for each in could_improve):
        return Standing.OPEN
    return Standing.TIES if evidence is Evidence.NOISE else Standing.WINS if dearer is rival else Standing.LOSES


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
    midibus: Bus = field(default_factory=Bus().midibus)
    break_even: tuple[BreakEven, ...] = ()
    """As the case stands, and then with other wages and values of time."""
    solved_longer: tuple[str, ...] = ()
    """The runs that got more time, because the verdict depended on them."""
    better_base: Plan | None = field(default=None, repr=False)
    """If the base was given: a cheaper plan of the same case that the study came upon."""

    def total(self, name: str) -> float:
        """That run's weighted cost on its worst day."""
        return self.runs[name].figures.worst.total

    def bounds(self, name: str) -> tuple[float, float]:
        """Proven limits on the least worst-case cost that such a run can have, on the case's own demand."""
        run = self.runs[name]
        if name == NOMINAL:
            return 0, math.inf  # its bounds are on its nominal cost
        if name == BUSES and (riders := run.figures.worst.passengers):
            # Solved without riders. Today's trips alone cost them no less than with the runs that position the buses.
            return run.summary.lower_bound + riders, math.inf
        return run.summary.lower_bound, run.summary.upper_bound

    def evidence(self, name: str, against: str = BASE) -> Evidence:
        """How to read the difference between that run's worst-case cost and the base's, or another run's."""
        if name == NOMINAL and self.robustness_is_untested():
            return Evidence.NOISE

        def judged(name: str) -> Summary:
            lower, upper = self.bounds(name)
            return Summary(self.total(name), upper, lower)

        return evidence_between(judged(name), judged(against), max(self.noise or 0, LEAST_NOISE))

    def robustness_is_untested(self) -> bool:
        """Whether the nominal and the robust plan differ by the luck of the search, and not by what they are for."""
        nominal, base = self.runs[NOMINAL], self.runs[BASE]
        borrowed = nominal.borrowed_from is not None or base.borrowed_from == NOMINAL
        return borrowed or self.total(NOMINAL) < self.total(BASE)

    def standing(self, name: str, base: str = BASE) -> Standing:
        if name in self.failures:
            return Standing.OPEN
        if none := self.no_plan.get(name):
            # Buses that cannot run say more about the figures assumed for them than about the plan.
            return Standing.OPEN if not none.proven else Standing.UNTRIED if name in BUS_RIVALS else Standing.WINS
        if name not in self.runs:
            return Standing.UNTRIED
        ours, theirs = self.runs[base], self.runs[name]
        if name in BUS_RIVALS and theirs.runs_nothing and theirs.summary.gap <= LOOSE_GAP:
            return Standing.UNTRIED  # likewise: their price is probably not in the case's money
        # With the gap of its own solve, but the cost on the case's demand.
        summary = Summary(self.total(name), theirs.summary.upper_bound, theirs.summary.lower_bound)
        return standing_of(ours.summary, summary, self.evidence(name, base))

    def cheapest(self, names: Iterable[str]) -> str | None:
        """Of those of these runs that have a plan with some service."""
        serving = [name for name in names if name in self.runs and not self.runs[name].runs_nothing]
        return min(serving, key=self.total, default=None)

    @property
    def best_rival(self) -> str | None:
        """The cheapest run of vehicles that are not modular."""
        return self.cheapest(RIVALS)
