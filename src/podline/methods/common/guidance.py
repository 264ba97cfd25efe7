"""What the bound's relaxation can tell the search."""

from dataclasses import dataclass, field

import numpy as np

from podline.model.arrays import Flags, Floats

Posts = tuple[int, ...]
"""By hub, those that exist included."""


@dataclass(frozen=True)
class Investment:
    units: int
    posts: Posts


@dataclass(frozen=True)
class DualGuidance:
    """The relaxation's solution for some whole posts."""

    units: float
    bound: float
    """Proven for every plan with these posts at the sites."""
    post_price: Floats
    """By [hub, step]: the dual price of a step on a post."""
    kwh_worth: float
    """What a kWh left in a battery is worth because posts are scarce by day, beyond the price of energy."""
    depot_shares: Floats
    """By hub: the share of the fleet that starts the day there."""
    is_early: bool = False
    """Whether it was given before the first pass had ended."""


@dataclass
class GuidanceExchange:
    """Where the search asks and the bound answers."""

    answers: dict[Posts, DualGuidance] = field(default_factory=dict)
    asked: Posts | None = None
    """The posts of the search's best plan. Only those at sites need be met, as the night decides those at depots."""

    @property
    def has_final_answer(self) -> bool:
        return not all(answer.is_early for answer in list(self.answers.values()))

    def nearest(self, posts: Posts, sites: Flags) -> DualGuidance | None:
        """The answer for the same posts at the sites, or else for some of them; the nearest at the depots."""
        answers, fitting = dict(self.answers), []
        for other in answers:
            more = np.subtract(posts, other)
            if not more[sites].any() or (more[sites].min() >= 0 and np.array(other)[sites].any()):
                fitting.append((int(more[sites].sum()), int(np.abs(more).sum()), other))
        return answers[min(fitting)[2]] if fitting else None
