"""The best blocks so far, which all searches share."""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podline.methods.blocks.formulation import BlockPath, Formulation, Judge, usage_of
from podline.model.arrays import Floats

_TIE = 1e-9  # relative
_SWAPS_PER_JUDGEMENT = 6  # where judging is slow
_DRIFT = 2e-4  # relative: how much dearer than the last judged plan its successor may turn out and still be kept


class BlockSet(NamedTuple):
    blocks: tuple[BlockPath, ...]
    missing: float
    """How much of the service they leave undone."""
    cost: float
    """Infinite if they make no plan."""

    def beats(self, other: "BlockSet") -> bool:
        return (self.missing, self.cost) < (other.missing, other.cost * (1 - _TIE))


class BestBlocks:
    """Where judging is slow, swaps are taken on trust for a while, and undone if their plan turns out worse."""

    def __init__(self, problem: Formulation, judge: Judge) -> None:
        self._problem, self.judge, self._lock = problem, judge, threading.Lock()
        self.current = self._judged = BlockSet((), math.inf, math.inf)
        self._swaps = 0

    def usage(self, blocks: Sequence[BlockPath]) -> Floats:
        return usage_of(blocks, len(self._problem.rows.lower))

    def _missing(self, blocks: Sequence[BlockPath]) -> float:
        rows = self._problem.rows
        return round(float(np.maximum(rows.lower - self.usage(blocks), 0)[rows.is_task].sum()), 3)

    def _judge(self, blocks: Sequence[BlockPath]) -> BlockSet:
        return BlockSet(tuple(blocks), self._missing(blocks), self.judge.cost(blocks))

    def propose(self, blocks: Sequence[BlockPath], cost: float | None = None) -> BlockSet:
        """A whole plan's blocks, which are kept if they are better. Their cost may be known already."""
        proposed = self._judge(blocks) if cost is None else BlockSet(tuple(blocks), self._missing(blocks), cost)
        with self._lock:
            if proposed.beats(self.current):
                self.current, self._judged, self._swaps = proposed, proposed, 0
        return proposed

    def swap(self, old: Sequence[BlockPath], new: Sequence[BlockPath], gain: float) -> bool:
        """Kept unless worse; says whether it is better. `gain` is an estimate."""
        with self._lock:
            before, kept = self.current, [block for block in self.current.blocks if block not in old]
            if len(kept) + len(old) != len(before.blocks) or not self._fits(kept, new):
                return False  # another search has changed them meanwhile
            blocks = (*kept, *new)
            if (missing := self._missing(blocks)) > before.missing:
                return False
            if self.judge.is_quick or before.cost == math.inf:
                after = self._judge(blocks)
                if (after.missing, after.cost) <= (before.missing, before.cost):
                    self.current = self._judged = after
            elif gain >= 0:
                self.current, self._swaps = BlockSet(blocks, missing, before.cost - gain), self._swaps + 1
        if self._swaps >= _SWAPS_PER_JUDGEMENT:
            self.settle()
        return self.current.beats(before)

    def _fits(self, kept: Sequence[BlockPath], new: Sequence[BlockPath]) -> bool:
        rows, assets = self._problem.rows, self._problem.assets
        excess = self.usage([*kept, *new]) - rows.upper - assets.room @ assets.most
        return bool((excess[rows.is_counted] < 0.5).all())

    def settle(self) -> None:
        """Judge the swaps that were taken on trust."""
        with self._lock:
            trusted, self._swaps = self.current, 0
        if trusted is self._judged:
            return
        judged = self._judge(trusted.blocks)
        with self._lock:
            if judged.cost > self._judged.cost * (1 + _DRIFT):
                self.current = self._judged
                return
            self._judged, gained_since = judged, trusted.cost - self.current.cost
            is_same = self.current is trusted
            self.current = judged if is_same else self.current._replace(cost=judged.cost - gained_since)
