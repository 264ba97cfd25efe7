"""How far a difference between the costs of two runs can be trusted."""

from collections.abc import Mapping
from enum import StrEnum

from podline.model.arrays import TOLERANCE
from podline.model.plan import Summary

OTHER_SEED = "{}, other seed"
"""The name of a run that repeats another, to show how much searches differ by chance."""


class Evidence(StrEnum):
    """How far a difference between two runs' costs can be trusted."""

    PROVEN = "proven"
    """One's lower bound is above the other's upper bound, so no better search could reverse it."""
    FOUND = "not proven"
    """Larger than the search's noise, but within the gaps."""
    NOISE = "within noise"


def evidence_between(run: Summary, base: Summary, noise: float | None) -> Evidence:
    if max(run.lower_bound - base.upper_bound, base.lower_bound - run.upper_bound) > TOLERANCE * base.upper_bound:
        return Evidence.PROVEN
    return Evidence.NOISE if abs(run.cost - base.cost) <= max(noise or 0, TOLERANCE) * base.cost else Evidence.FOUND


def search_noise(costs: Mapping[str, float]) -> float | None:
    """The largest share by which a run and its repeat differ; None if no run has one."""
    repeats = {name: OTHER_SEED.format(name) for name in costs}
    pairs = [sorted((costs[name], costs[repeat])) for name, repeat in repeats.items() if repeat in costs]
    return max((high / low - 1 for low, high in pairs if low), default=None)
