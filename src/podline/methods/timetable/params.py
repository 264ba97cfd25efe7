"""Tuning constants. Amounts of money are shares of `Problem.scale`, the typical cost of a kept run."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class MasterParams:
    levels: int = 350
    """Of SoC, at most."""
    run_weight: float = 0.02
    """How far a run's dual moves for one unit too many or too few: the proximal step."""
    post_weight: float = 0.02
    """The same for a step on a post, as a share of the above."""
    penalty: float = 10.0
    """Of an artificial column, in units that run all day."""
    centres: int = 3
    """Moves of the proximal centre between two pricings."""
    near: float = 0.004
    """Columns of a greater reduced cost are looked at only once for each centre."""
    columns_per_run: int = 3
    """Unused columns are dropped beyond this many for each wanted run."""
    most_covered: int = 2
    """A run gets a column of its own unless this many of the same pricing pass it."""
    trusted: float = 0.5
    least_trust: float = 0.15
    """At a least reduced cost of minus `trusted`, the centre keeps only half of its last move; never less than this."""
    momentum: float = 0.95
    """The share of its last move that the centre repeats, for as long as the duals drift the same way."""
    tolerance: float = 0.008
    """The relaxation counts as solved once no reduced cost lies further below zero, and no dual moves further."""
    charge_share: float = 0.015
    """Charges last whole strides, each long enough to gain about this share of the SoC window."""
    fewest_strides: int = 100
    """In a day, however long that would make them."""


@dataclass(frozen=True)
class SearchParams:
    post_nodes: int = 4000
    """About the most nodes on posts in the events."""
    root_rounds: int = 45
    """Of column generation, before the fleet and the posts are chosen."""
    trial_rounds: int = 16
    """To judge one such choice."""
    many_runs: int = 400
    most_effort: float = 4.0
    """A timetable of fewer runs gets more of those rounds in proportion, up to this factor, since they are quick."""
    worth_a_trial: float = 0.3
    """Rounding posts up is tried if rounding down costs more than this share of what that would."""
    negligible_posts: float = 0.12
    """Hubs with no more than this in the relaxation are closed together."""
    first_steps: int = 8
    """Of the hasty dive that gives the first plan."""
    dive_steps: int = 40
    dive_rounds: int = 6
    """After each step."""
    sure_share: float = 0.8
    """A duty of at least this share is fixed at once."""
    noise: float = 0.2
    """Shares are ranked after shrinking each by up to this much, at random."""
    patience: int = 8
    """A dive ends after so many steps in a row that fix nothing."""
    rebuild_share: float = 0.7
    """The events are built anew once the wanted runs have shrunk to this share."""
    released: tuple[int, int] = (6, 14)
    """The fewest and the most duties that one step of the neighbourhood search plans anew."""
    repair_rounds: int = 20
    """Before its dive."""
    repair_dive_rounds: int = 4
    post_moves: float = 0.15
    """The share of steps that try to do without one post."""
    restarts: int = 4
    """After as many steps without a gain as the plan has duties, all is planned anew; so often without a gain."""
    phases: tuple[float, float, float] = (0.25, 0.45, 0.85)
    """Of the time or iterations left at a start: by then the relaxation, the choice of posts and the dive must end."""


@dataclass(frozen=True)
class BoundParams:
    levels: int = 350
    """Of SoC in the sweep of the whole network, at most."""
    first_post_nodes: int = 4000
    post_nodes: int = 18_000
    """About the most nodes on posts in the events: for the first duals, and from then on."""
    rounds: int = 20
    """Between two sweeps of the whole network."""
    first_steps: tuple[float, ...] = (1.0, 1.0, 1.0)
    steps: tuple[float, ...] = (1.0, 0.7, 0.3)
    """The proximal step in each such series: for the first duals, and then for one node and fleet size."""
    whole_duties: int = 20
    """Taken from each sweep of the whole network, as columns."""
    parting: float = 30.0
    """The price, in that sweep, of taking only one of two joined runs."""
    fractional: float = 0.005
    """Posts further than this from a whole number are branched on."""
    tolerance: float = 1e-4
    """The relative gain for which a node is solved again."""


@dataclass(frozen=True)
class TimetableParams:
    master: MasterParams = field(default_factory=MasterParams)
    search: SearchParams = field(default_factory=SearchParams)
    bound: BoundParams = field(default_factory=BoundParams)
    flow_vertices: int = 8
    flow_moves: int = 160_000
    """The first duals are the mean of so many of the least-cost flow, or of fewer whose networks have so many moves."""
    pricings_per_iteration: int = 5
    most_searches: int = 7
    """Side by side; each has memory of its own."""
