"""The tuning constants to which the lower bound is sensitive. They decide how fast it rises, never whether it holds.

The others stand beside the code that uses them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundParams:
    first_stages: int = 24
    """Of the first pass; each further pass has twice as many."""
    calls: int = 8
    """Of the smoothed dual, between two moves of the proximal centre."""
    final_smoothing: float = 0.007
    """At the end of the first pass, as a share of the price of a typical run."""
    policy_stride: float = 2.2
    """Scales the Frank-Wolfe steps of the adversary's policy."""
    policy_fixed_from: float = 0.8
    """The share of a pass after which that policy stays, so that the prices can settle."""
    column_at_limit: float = 0.15
    """The preconditioner's guess at how much such a column bends the dual, as a share of one between its limits."""
    crowd: float = 1 / 3
    """A natural number of passengers left behind, in units' seats."""


BOUND = BoundParams()
