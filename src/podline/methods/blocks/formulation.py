"""What the search and the bound need to know of a timetable, whichever kind of case it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from podline.methods.blocks.duty_graph import DutyGraph
from podline.model.arrays import Flags, Floats, Ints, Records


@dataclass(frozen=True, eq=False)
class BlockPath:
    """One bus's day: a column of the master, and the arcs that it came from."""

    layer: int
    arcs: Records
    """All but the idle ones."""
    cost: float
    rows: Ints
    amounts: Floats


def usage_of(blocks: Sequence[BlockPath], rows: int) -> Floats:
    """By row."""
    if not blocks:
        return np.zeros(rows)
    amounts = np.concatenate([block.amounts for block in blocks])
    return np.bincount(np.concatenate([block.rows for block in blocks]), amounts, rows).astype(float)


class MasterRows(NamedTuple):
    """By row: lower ≤ what the duties take, less what is bought, ≤ upper."""

    lower: Floats
    upper: Floats
    step: Floats
    """How far its dual moves, beside that of a trip."""
    penalty: Floats
    """The most that its dual can be."""
    is_task: Flags
    """Whether it is service that a plan has to give."""
    is_counted: Flags
    """Whether each duty takes a whole number of it, so that once it is full no other duty may."""
    is_shared: Flags
    """Whether it is shared out afresh once all duties are known, as a depot's power is."""
    fleet: int
    """The row that counts the buses."""


@dataclass(frozen=True)
class Assets:
    """By column of the master that is no duty: posts to build, a peak to pay for, or buses that stand idle."""

    entries: sparse.csc_array
    """By [row, asset]."""
    cost: Floats
    first_cost: Floats
    """Of buying any at all."""
    most: Floats
    is_whole: Flags
    is_site: Flags
    """Whether it is posts that duties have to be planned around. Others follow from the duties."""

    @cached_property
    def room(self) -> sparse.csc_array:
        """By [row, asset]: how much more the duties may take for each one bought."""
        return sparse.csc_array((-self.entries).maximum(0))

    def is_for(self, rows: Flags) -> Flags:
        """By asset: whether it makes room in any of these rows."""
        return np.asarray(rows @ self.room > 0)


class Formulation(Protocol):
    rows: MasterRows
    assets: Assets
    scale: float
    """The typical cost of a trip."""
    bus_cost: float
    drops_rough_duties: bool
    """Whether the duties of a rough graph may break a rule."""

    def graph(self, fixed: Sequence[BlockPath], lacking: Flags, bought: Floats, rough: bool) -> DutyGraph:
        """The duties that can run beside `fixed` for the rows that are `lacking`, with at most `bought` of each asset.

        A `rough` graph is quicker where there are many sites, but its duties make no plan.
        """

    def admits(self, fixed: Sequence[BlockPath], block: BlockPath) -> bool:
        """Whether the block can join those, as far as the rows do not say."""


class Certificate(NamedTuple):
    """At these duals no duty has a reduced cost below `duty_cost`. The fleet's row has no dual."""

    duals: Floats
    duty_cost: float
    constant: float = 0.0
    """What every plan costs besides its duties and assets."""
    blocks: Sequence[BlockPath] = ()
    """Duties of a low reduced cost that the relaxation's graphs may lack. They become columns."""


class Relaxation(Formulation, Protocol):
    """A formulation that no plan of the case can beat."""

    fewest_duties: int
    most_duties: int
    """Plans may have more, but are then no cheaper."""

    def own_costs(self) -> Floats:
        """Duals at which each task is paid no more than it costs by itself."""

    def certify(self, duals: Floats) -> Certificate:
        """These duals have signs that fit their rows."""


class Judge(Protocol):
    """Makes plans of blocks."""

    is_quick: bool
    """Whether it can be asked after every small change."""

    def cost(self, blocks: Sequence[BlockPath]) -> float:
        """That of their plan, which the job is offered. Infinite if they make none."""
