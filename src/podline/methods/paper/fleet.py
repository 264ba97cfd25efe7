"""What the path and the arc description of the fleet have in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from podline.methods.common.highs import Deadline, Outcome
from podline.methods.common.job import Job
from podline.methods.common.options import PaperOptions
from podline.methods.paper.master import Master
from podline.methods.paper.master_bound import LagrangianBound
from podline.methods.paper.rounding import rounded
from podline.model.arrays import Floats, Ints
from podline.model.errors import InputError
from podline.pricing.explicit import Reductions
from podline.pricing.grid import Grid, Rounding, build_grid
from podline.pricing.pricer import levels_that_fit
from podline.problem.duties import NetworkDuty
from podline.problem.network import Network

_PAPER_LEVELS = 60
_FINE_LEVELS = 512
_FIRST_NODE_LIMIT = 200


@dataclass(frozen=True)
class WholeFleet:
    """What a solve of the integer master gave."""

    duties: list[NetworkDuty] | None
    """None if it found no solution."""
    bound: float
    """On the master, over the columns that it has."""
    finished: bool

    @classmethod
    def of(cls, shares: list[tuple[NetworkDuty, float]], outcome: Outcome) -> "WholeFleet":
        return cls([duty for duty, share in shares for _ in range(round(share))], outcome.bound, outcome.finished)


class Fleet(ABC):
    """The master's columns for units, and the solves over them."""

    def __init__(self, job: Job, master: Master) -> None:
        self.job, self.master = job, master
        self.relaxed = Outcome()
        """The last optimum of the linear master."""
        self.values: list[float] = []
        """The linear master's value after each solve."""
        self.infeasible = False
        """Whether the master turned out to have no solution."""
        self._bound, self._node_limit = LagrangianBound(master), _FIRST_NODE_LIMIT

    @abstractmethod
    def relax(self, deadline: Deadline) -> bool:
        """Solve the linear master. Says whether `relaxed` is new, which it may be though time ran out."""

    @abstractmethod
    def shares(self) -> list[tuple[NetworkDuty, float]]:
        """`relaxed` as duties, with the fraction of a unit on each."""

    @abstractmethod
    def make_whole(self, deadline: Deadline) -> WholeFleet:
        """Solve the integer master."""

    @abstractmethod
    def insist(self) -> bool:
        """After a solution with a shortfall: make that less welcome. Says whether it was still possible."""

    def offer_rounded(self) -> None:
        self.job.offer(rounded(self.master, self.shares()))

    def _accept(self, outcome: Outcome) -> None:
        assert outcome.duals is not None
        self.relaxed, self.job.restricted_bound = outcome, outcome.value
        self.values.append(outcome.value)
        self.job.prove(self._bound.at(outcome.duals, self.job.upper_bound))

    def _branch(self, deadline: Deadline, units: Ints, start: Floats | None = None) -> Outcome:
        """Branch-and-bound. `start` gives the master's own whole columns, and then `units`."""
        master, limits = self.master, self.job.limits
        # Without a clock, a count of nodes keeps a round finite and repeatable.
        options = {"mip_max_nodes": self._node_limit} if limits.time_limit is None else {}
        whole = np.append(master.operations.whole, units)
        outcome = master.program.solve(
            deadline, whole, start, mip_rel_gap=limits.gap / 4, random_seed=limits.seed % 2**31, **options
        )
        if not outcome.finished:
            self._node_limit = min(2 * self._node_limit, 2**30)
        return outcome


def planning_grid(network: Network, options: PaperOptions, explicit: bool) -> Grid:
    """The grid on which duties are made. A stored network gets a coarse one, unless there is an exact one."""
    if options.level_kwh is not None and options.level_kwh > network.window_kwh:
        raise InputError(
            f"a SoC level of {options.level_kwh:g} kWh is more than the whole window, {network.window_kwh:g} kWh"
        )
    grid = build_grid(network, Rounding.AGAINST, options.level_kwh, levels_that_fit(network, _FINE_LEVELS))
    if grid.exact or not explicit:
        return grid
    # About the paper's levels of 1 %, but small enough for the slowest post to gain one in a step.
    gains = network.band_gain[network.hubs.most_posts > 0]
    levels = math.ceil(network.window_kwh / gains[gains > 0].min(initial=network.window_kwh))
    return build_grid(network, Rounding.AGAINST, options.level_kwh, min(max(levels, _PAPER_LEVELS), _FINE_LEVELS))


def reductions_of(options: PaperOptions) -> Reductions:
    return Reductions(options.soc_bounds, options.time_bounds, options.super_arcs)
