"""The tuning constants of the lower bound. They decide how fast it rises, never whether it holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RelaxationParams:
    energy_periods: int = 24
    """How often in a day the pooled batteries must be within their window."""
    behind_prices: int = 45_000
    """Where there are more segment-steps than this, δ is interpolated between knots a few steps apart."""
    price_blocks: int = 240
    """The price of a post changes about this often in a day."""
    posts_size: float = 0.1
    wait_size: float = 2.0
    """Natural changes in a hub's posts and in the units that wait, where that in the units on a run is 1."""
    longest_least_charge: int = 15
    """In steps. A longer least charge is relaxed to this, to keep the matrix sparse."""
    widest_span: int = 96
    """The longest headway between departures that is ever priced whole, in steps."""
    table_cells: int = 50_000_000
    """The memory for the headways' tables."""
    quiet_quantile: float = 0.1
    """The demand whose best headway, doubled, is the span."""


@dataclass(frozen=True)
class AscentParams:
    """Smoothing is a share of the price of a typical run."""

    first_stages: int = 24
    """Of the first pass; each further pass has twice as many."""
    recentrings: int = 2
    """In each stage."""
    calls: int = 8
    """Of the smoothed dual, between two moves of the proximal centre."""
    memory: int = 10
    """The pairs that limited-memory BFGS keeps."""
    first_smoothing: float = 0.05
    restart_smoothing: float = 0.02
    restart_decay: float = 0.7
    """From pass to pass."""
    final_smoothing: float = 0.007
    final_decay: float = 0.55
    proximal_step: float = 10.0
    """How far an amount moves, in its column's size, at a reduced cost as large as the smoothing."""
    proximal_growth: float = 0.3
    """The step grows by this share for each of its column's size that an amount has."""
    beyond_ceiling: float = 100.0
    """An ascent that passes the cost of any plan by this factor is unbounded, and stops."""
    stages_per_factorisation: int = 6
    stages_per_proof: int = 5
    policy_fixed_from: float = 0.8
    """The share of a pass after which the adversary's policy stays, so that the prices can settle."""
    policy_stride: float = 2.2
    policy_delay: int = 4
    """Frank-Wolfe step k has the length stride / (k + delay)."""
    policy_blur_steps: float = 0.7
    """The width of a Gaussian. A box would turn some frequencies of the slope upside down."""
    coarse_knots: float = 25.0
    """The preconditioner's coarse clock ticks every √potentials / coarse_knots steps."""


@dataclass(frozen=True)
class CurvatureParams:
    """The preconditioner's guess at how much each column bends the dual."""

    used_run: float = 0.5
    any_run: float = 0.05
    column_at_limit: float = 0.15
    """As a share of one between its limits."""
    crowd: float = 1 / 3
    """A natural number of passengers left behind, in units' seats."""


@dataclass(frozen=True)
class BranchingParams:
    most_passes: int = 6
    almost_whole: float = 0.03
    least_fraction_cost: float = 3e-3
    """A fraction is branched on if the thing bought costs this share of the bound."""
    least_gain: float = 1e-4
    """A branch whose pass gains less than this share is settled."""
    root_share: float = 0.3
    """Of the budget: the most for the first pass."""
    hurried_by: float = 0.9
    """A pass that is short of time aims to end at this part of its share."""
    first_guidance_by: float = 0.08
    dive_share: float = 0.12
    dives_until: float = 0.35
    guidance_until: float = 0.85
    price_blur_steps: int = 15
    """The posts' dual prices are averaged over this many steps for the search."""


RELAXATION, ASCENT = RelaxationParams(), AscentParams()
CURVATURE, BRANCHING = CurvatureParams(), BranchingParams()
