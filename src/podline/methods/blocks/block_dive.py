"""From the master's shares to whole blocks: fix the most used, price for the rest, and repeat."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from podline.methods.blocks.formulation import BlockPath, usage_of
from podline.methods.blocks.restricted_master import RestrictedMaster
from podline.model.arrays import Flags

_NO_SHARE = 1e-3
_ROUNDING = 1e-5  # of sums in single precision
_SURE_SHARE = 0.8  # a duty of at least this share is fixed at once
_NOISE = 0.2  # shares are ranked after shrinking each by up to this much, at random
_PATIENCE = 10  # a dive ends after so many steps in a row that fix nothing
_REBUILD_SHARE = 0.7  # the graph is built anew once the trips that lack a bus have shrunk to this share


class BlockDive:
    """The master for what these blocks leave of the timetable. Its generators yield after each pricing."""

    def __init__(
        self, master: RestrictedMaster, given: Sequence[BlockPath], random: np.random.Generator, tolled: bool = False
    ) -> None:
        """If `tolled`, shared rows have no limits, and cost what their duals now say."""
        self._master, self._problem, self._rows, self._random = master, master.problem, master.problem.rows, random
        self._all, self._usage = list(given), usage_of(given, len(self._rows.lower))
        self._tolled = self._rows.is_shared & tolled
        self.blocks: list[BlockPath] = []
        """Those fixed since."""
        self.fewest_buses = self._rows.lower[self._rows.fleet]
        self.margin = 0.0
        """The share of the shared rows to leave unused, since whole duties overrun them."""
        self.is_rough, self._lacking_in_graph = False, 0
        master.clear()

    @property
    def lacking(self) -> Flags:
        """By row."""
        return np.asarray(self._rows.is_task & (self._rows.lower - self._usage > _ROUNDING))

    def refresh(self, rebuild: bool = True) -> None:
        """Call this first, and after changing the limits on assets, `is_rough`, `margin` or `fewest_buses`."""
        master, rows, lacking = self._master, self._rows, self.lacking
        lower, upper = rows.lower - self._usage, rows.upper - self._usage
        bought = self._problem.assets.room @ master.assets["upper"]
        upper[rows.is_shared] -= self.margin * (rows.upper + bought)[rows.is_shared]
        lower[rows.fleet] = self.fewest_buses - self._usage[rows.fleet]
        master.limit_rows(np.where(self._tolled, 0, lower), np.where(self._tolled, 0, upper), self._tolled)
        self._room = np.where(rows.is_counted, upper + bought, np.inf)
        master.close_rows(self._room < 1 - _ROUNDING)
        if lacking.any() and (rebuild or lacking.sum() <= _REBUILD_SHARE * self._lacking_in_graph):
            master.use(self._problem.graph(self._all, lacking, master.assets["upper"], self.is_rough))
            self._lacking_in_graph = int(lacking.sum())

    def generate(self, rounds: int) -> Iterator[None]:
        for _ in range(rounds * bool(self.lacking.any())):
            is_solved = self._master.generate()
            yield
            if is_solved:
                return

    def finish(self, steps: int, rounds: int, left: Callable[[], float] = lambda: math.inf) -> Iterator[None]:
        """Fix duties until nothing lacks, in about so many steps; or until no duty can be found for what does.

        left: how much of some budget remains. The steps grow longer if it would not last.
        """
        master, stalled = self._master, 0
        while self.lacking.any() and stalled <= _PATIENCE:
            fixed, before = len(self.blocks), left()
            self.refresh(rebuild=self._fix_some(max(steps, 1)))
            stalled = 0 if len(self.blocks) > fixed else stalled + 1
            steps -= not stalled
            if stalled:  # what is left may be worth a bus of its own, which small steps would take long to find out
                master.start_from(master.duals + self._rows.penalty * 2.0 ** (stalled - _PATIENCE) * self.lacking)
            yield from self.generate(rounds)
            if left() < before:
                steps = min(steps, math.floor(left() / (before - left())))

    def _fix_some(self, steps_left: int) -> bool:
        """Says whether the graph is out of date."""
        master, slots, is_outdated = self._master, self._master.used_duties(_NO_SHARE), False
        shares, kept, lacking = master.columns["share"][slots], np.ones(len(master.columns), dtype=bool), self.lacking
        quota = len(self.blocks) + max(1, round(shares.sum() / steps_left))
        for slot in slots[np.argsort(-shares * self._random.uniform(1 - _NOISE, 1, len(slots)), kind="stable")]:
            if len(self.blocks) >= quota and master.columns["share"][slot] < _SURE_SHARE:
                break
            rows, amounts = master.entries_of(slot)
            if (amounts > self._room[rows] + _ROUNDING).any() or not lacking[rows].any():
                continue
            block = master.block(slot)
            if not self._problem.admits(self._all, block):
                kept[slot], is_outdated = False, True
                continue
            self.blocks.append(block)
            self._all.append(block)
            self._usage[rows] += amounts
            self._room[rows] -= amounts
            lacking, master.columns["share"][slot] = self.lacking, max(0.0, master.columns["share"][slot] - 1)
        master.keep(kept)
        return is_outdated
