"""The tuning constants to which the search is sensitive, and what steers one batch of moves.

The other constants stand beside the code that uses them.
"""

from dataclasses import dataclass
from typing import NamedTuple

from podline.model.arrays import Floats


@dataclass(frozen=True)
class SearchParams:
    first_work: int = 700
    """Of a trial's first run, per unit, step and hub of its line: about half a second on a usual line."""
    small_work: float = 2e7
    """Up to this much work in a first trial, a case is small: its trials converge, and the search may end early."""
    price_share: float = 0.6
    """A run starts with this share of μ. At a high μ long queues look cheap, and raise μ."""
    exact_queue_steps: int = 14
    """A queue that outlasts two vehicles is followed step by step for so long, and coarsely beyond."""
    related_radius: float = 0.1
    """How near to each other the units of one move start a leg, as a share of a typical window."""

    # Tests and benchmarks set these, to isolate one kind of move.
    edit_share: float = 0.5
    """Of the work; the rest goes into redrawing duties."""
    line_pairs: float = 0.5
    """The chance that a neighbourhood takes in one more line, and again a third."""
    neighbourhood_work: float = 3e6
    """The work after which another neighbourhood is drawn."""


class AnnealingParams(NamedTuple):
    temperature: float
    penalty: float
    """For a missed headway window, a unit lacking on a kept trip, or one without a space for a step."""
    kwh_penalty: float
    """For a kWh that a depot cannot give at night."""
    level_kwh: float
    """A typical SoC level; each sweep draws its own."""
    strict: bool
    """Whether to round SoC against the unit always, so that what is drawn is sure to be feasible."""
    prices_vehicles: bool
    """Whether anything is paid once for all the units on a run."""
    most_kwh_per_step: float
    slowest_gain_kwh: float
    post_price: Floats
    """By [hub, step]: a price for standing on a post, so that posts go to those who need them."""
    kwh_worth: float
    """A reward for energy left at the end of the day, so that it is passed on to those who need it."""
    focus: Floats
    """Quantiles of where windows are opened, as shares of the day."""
    edit_share: float
    related_radius: float
