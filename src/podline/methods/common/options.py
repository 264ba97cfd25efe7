"""The choices that the paper's methods offer."""

import math
from dataclasses import dataclass

from podline.model.errors import InputError, did_you_mean

_CHOICES = {"pricing": ("sweep", "labels"), "worst_case": ("dp", "milp")}


@dataclass(frozen=True, kw_only=True)
class PaperOptions:
    pricing: str = "sweep"
    """Or "labels": the paper's label-correcting algorithm on the explicit network."""
    worst_case: str = "dp"
    """Or "milp": the paper's MILP, started from its outer approximation."""
    truncation: bool = True
    """End column generation once ten rounds have gained no more than 0.5 %."""
    dive: bool = True
    """Start from a greedy plan, and each integer master over paths from a dive that prices further duties."""
    level_kwh: float | None = None
    """The SoC grid. If left out, an exact one where there is one."""
    soc_bounds: bool = True
    time_bounds: bool = True
    super_arcs: bool = True
    """The three reductions of the explicit network, which `arc` and label-correcting use."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} cannot be '{value}'. {did_you_mean(str(value), choices)}")
        if self.level_kwh is not None and not 0 < self.level_kwh < math.inf:
            raise InputError(f"a SoC level must be a positive number of kWh, not {self.level_kwh}")
