"""What the bound's relaxation can tell the search."""

from dataclasses import dataclass, field

from podline.model.arrays import Floats


@dataclass(frozen=True)
class Outfit:
    """What is bought."""

    vehicles: int
    site_posts: tuple[int, ...]


@dataclass(frozen=True)
class Advice:
    """The relaxation's solution for some whole posts."""

    vehicles: float
    bound: float
    """Proven for every plan with these posts."""
    rent: Floats
    """By [hub, step]: what a step on a post is worth."""
    kwh_worth: float
    """What a kWh in a battery is worth, beyond its price."""


@dataclass
class Counsel:
    """Where the search asks and the bound answers."""

    advice: dict[tuple[int, ...], Advice] = field(default_factory=dict)
    """By the posts at each site."""
    asked: tuple[int, ...] | None = None
    """The posts of the search's best plan."""
