"""The search's tuning constants, and what steers one batch of moves.

Temperatures and penalties are multiples of what a run is typically worth, `scale.run_price`.
"""

from dataclasses import dataclass
from typing import NamedTuple

from podline.model.arrays import Floats


class EditParams(NamedTuple):
    """How the kernels choose edits."""

    share: float = 0.5
    """Of the work."""
    window: float = 1.0
    """The least length of a window for them, as a share of a typical one."""
    window_work: int = 90
    """In one window, per duty and step."""
    radius: float = 1.1
    radius_tail: float = 0.35
    """The steps within which duties count as meeting at a hub: the least, and the exponent of their Pareto tail."""
    per_duty: int = 4
    """Tried at one meeting,"""
    most_duties: int = 12
    """for up to so many."""
    exchanges: float = 0.45
    """The share in which two units trade tails. The others retime a run:"""
    two_steps: float = 0.3
    jumps: float = 0.1
    """by two steps, by several,"""
    joining: float = 0.03
    """or onto a neighbouring vehicle."""
    whole_trips: float = 0.5
    """Where a unit cannot wait, the chance that the trip on which it came is retimed too."""
    moving_heads: float = 0.45
    """The chance that this trip gives way in an exchange, and not the new tail."""
    rigid: float = 0.6
    """The chance that a delay is passed on at a hub where turning or stopping might absorb it."""
    together: float = 0.85
    """The chance that a vehicle's other units move too, where a vehicle has costs of its own."""


class MoveParams(NamedTuple):
    """How the kernels choose windows and moves."""

    moves_per_window: int = 18
    swaps_per_move: int = 4
    queue_margin: int = 3
    """The steps by which a queue may grow in a window, and still be followed exactly."""
    slack_weight: float = 3.0
    """In temperatures: how much a swap of tails dislikes leaving a unit no pause."""
    depot_windows: float = 0.008
    """The share of windows in which units change depots."""
    window_tail: float = 0.95
    """The exponent of the window lengths' Pareto tail."""
    single_moves: float = 0.76
    """The share of moves that redraw one duty."""
    related_moves: float = 0.2
    """The share that redraw units which start one leg at nearly the same time. The rest take any two."""
    vehicle_moves: float = 0.5
    """The share of those that take the units of one vehicle, where units are coupled."""
    related_radius: float = 0.1
    """How near the others start, as a share of a typical window."""
    third_duty: float = 0.12
    """The chance that a move of two duties takes a third."""
    trading: float = 0.15
    """The chance that the duties of a move pass their tails round."""
    anticipation: float = 0.7
    """The chance that a vehicle's first unit is drawn as if the others will join it."""
    noise: float = 2.0
    """The spread of the noise on a run's price, in temperatures."""
    leniency: float = 0.8
    """The most of a SoC level that rounding forgives."""
    energy_noise: float = 0.2
    """The most that a level left at the window's end is rewarded by chance, in temperatures."""


@dataclass(frozen=True)
class SearchParams:
    moves: MoveParams = MoveParams()  # noqa: RUF009
    edits: EditParams = EditParams()  # noqa: RUF009
    round_trips_per_window: float = 2.0
    most_legs_per_window: int = 12
    focus: float = 0.6
    """The share of windows that are opened where riders wait most; the others are spread evenly over the day."""
    level_share: float = 0.2
    """A typical SoC level, as a share of a run's energy."""
    most_levels: int = 512
    sweep_cells: int = 64_000_000
    """The most that a sweep stores; on a large network it gets fewer levels."""

    trial_temperature: float = 0.1
    final_temperature: float = 0.2
    """At the start of the last, long run."""
    end_temperature: float = 0.025
    quench_from: float = 0.9
    """The share of a run after which it goes on at `quench_temperature`, to settle."""
    quench_temperature: float = 0.006
    dual_weight: float = 0.85
    """Of the relaxation's prices, at the start of a run."""
    guided_until: float = 0.8
    """The share of a run by which that weight has faded."""
    batch_work: int = 400
    """Per segment and step; the adversary answers after each batch."""
    least_batch_work: float = 4e6
    price_share: float = 0.6
    price_share_until: float = 0.6
    """A run starts with this share of μ, and has all of it by then. At a high μ long queues look cheap, and raise μ."""
    most_price_rise: float = 0.1
    """Of μ, per batch."""
    exact_queue_steps: int = 14
    """A queue that outlasts two vehicles is followed step by step for so long, and coarsely beyond."""
    queue_memory: float = 0.7
    """Per batch: how slowly the moves forget that a queue has lasted long."""
    stages: int = 12
    """How often in the last run the chains that lag go on from the best one's plan."""
    probing_until: float = 0.55
    """The share of the last run in which every second chain tries other fleets."""

    balancing_every: float = 0.05
    balancing_until: float = 0.6
    dropping_until: float = 0.42
    """Shares of the last run, in which lines get or lose units by what one more would gain at once:"""
    newcomer_gain: float = 2.0
    surplus_gain: float = 0.6
    """more than the first, or less than the second, times its price."""
    units_per_newcomer: int = 25
    units_per_leaver: int = 15
    """The most that come at once, and that go from a fleet far above the proposal: one for every so many."""
    least_line_fleet: int = 6
    """A line with fewer units loses none: there the gain falls too steeply to tell."""

    least_penalty: float = 0.5
    """For a missed headway window or kept trip. It rises while the plan misses any, and falls back otherwise."""
    penalty_growth: float = 1.25
    penalty_decay: float = 0.9
    highest_penalty_by: float = 0.8
    """Of a run."""

    trials_until: float = 0.18
    small_trials_until: float = 0.28
    """The share of the budget in which fleets and posts are tried, and that on a small case."""
    rivals_until: float = 0.35
    long_start: float = 0.07
    long_trial: float = 0.02
    """If the first plan or trial takes so much of the budget, there is no time to compare: the relaxation decides."""
    early_answer_from: float = 0.2
    waiting_until: float = 0.3
    """How long the search waits for the end of the relaxation's first pass, and for any answer at all."""
    trusted_bound: float = 0.95
    """An answer whose bound is below this share of the best came too early to be trusted."""
    trial_share: float = 0.05
    """The most of the budget for a trial's first run."""
    first_work: int = 700
    """Of that run, per unit, step and hub of its line: about half a second on a usual line."""
    least_work: float = 2e6
    rival_gain: float = 0.04
    """The share of the cost that a rival is expected to gain from its second run."""
    spare_unit_handicap: float = 0.6
    """Short runs flatter a plan with units to spare, so those beyond the proposal count this much dearer."""
    far_fewer_units: float = 0.15
    """A proposal that does without this share of the fleet is tried on a new plan."""
    misplaced_units: float = 0.08
    """So is one that has this share of the fleet at other depots."""
    fruitless_rounds: int = 3
    settled_work: float = 30
    """Trials end after that many rounds without a gain, once they are this many times as long as the first."""
    small_work: float = 2e7
    """Up to this much work in a first trial, a case is small: its trials converge, and the search may end early."""
    too_late_for_guidance: float = 0.2
    extra_units: tuple[float, float, float] = (0.15, 2.0, 0.03)
    """Plans want more units than the relaxation's mixed timetables: a share, at most a number a line plus a share."""
    spare_posts_share: float = 0.007
    spare_posts_per_post: int = 3
    """The most that a large case starts with beyond the relaxation's posts: of the cost, and for each of those."""
    evictions: int = 12
    """Short runs that price units off posts which are to go."""

    interlined_lines: int = 8
    """Up to this many lines with kept trips, a new unit's day is drawn on them all, and otherwise on one."""
    line_pairs: float = 0.5
    """The chance that a neighbourhood takes in one more line, and again a third."""
    neighbourhood_work: float = 3e6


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
    moves: MoveParams
    edits: EditParams
