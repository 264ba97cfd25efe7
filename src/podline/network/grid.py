"""Grids of SoC levels."""

import math
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction

import numpy as np

from podline.model.arrays import Ints
from podline.model.errors import InputError
from podline.model.limits import MAX_SOC_LEVELS
from podline.network.network import Network, charged

_SNAP = 1e-9  # in levels: an amount this close to a level lies on it


class Rounding(Enum):
    AGAINST = "against the unit: every path on the grid is a real duty"
    IN_FAVOUR = "in the unit's favour: every real duty is a path on the grid, and costs no less there"


@dataclass(frozen=True)
class Grid:
    """Level 0 is the bottom of the SoC window, and level `top` its top."""

    level_kwh: float
    top: int
    run_levels: Ints
    """Used by the run at [leg, start]."""
    turn_levels: int
    reach: Ints
    """By [hub, level]: the highest level after one step on a post."""
    exact: bool
    """Whether nothing had to be rounded."""


def build_grid(network: Network, rounding: Rounding, level_kwh: float | None = None, levels: int = 512) -> Grid:
    """A grid of `level_kwh`; if that is left out, of at most `levels` levels, and an exact one where there is one."""
    level = level_kwh or _exact_level(network, levels) or _aligned_level(network, levels)
    if network.window_kwh / level > MAX_SOC_LEVELS:
        raise InputError(f"levels of {level:g} kWh make more than the limit of {MAX_SOC_LEVELS} SoC levels")
    sign = 1 if rounding is Rounding.AGAINST else -1
    top = sign * math.floor(sign * network.window_kwh / level + _SNAP)
    used = np.append(network.run_kwh.ravel(), network.turn_kwh) / level
    used_levels = np.minimum(sign * np.ceil(sign * used - _SNAP), top + 1).astype(np.int64)
    after = np.array(
        [
            [
                min(charged(network.band_limit, network.band_gain, hub, e * level, 1.0) / level, top)
                for e in range(top + 1)
            ]
            for hub in range(network.hubs)
        ]
    )
    amounts = np.concatenate([used, after[network.most_posts > 0].ravel(), [network.window_kwh / level]])
    return Grid(
        level_kwh=level,
        top=top,
        run_levels=used_levels[:-1].reshape(network.run_kwh.shape),
        turn_levels=int(used_levels[-1]),
        reach=(sign * np.floor(sign * after + _SNAP)).astype(np.int64),
        exact=bool(np.abs(amounts - np.rint(amounts)).max() <= _SNAP),
    )


def _exact_level(network: Network, levels: int) -> float | None:
    """The largest level that divides the window, all consumption and all gains."""
    gains = network.band_gain[network.most_posts > 0].ravel()
    count = 1
    for amount in np.unique(np.concatenate([network.run_kwh.ravel(), [network.turn_kwh], gains])):
        share = float(amount) / network.window_kwh
        fraction = Fraction(share).limit_denominator(levels)
        count = math.lcm(count, fraction.denominator)
        if count > levels or abs(fraction - share) * levels > _SNAP:
            return None
    return network.window_kwh / count


def _aligned_level(network: Network, levels: int) -> float:
    """A level that divides the slowest post's gain, where rounding at every step would otherwise add up."""
    finest = network.window_kwh / levels
    gains = network.band_gain[network.most_posts > 0].max(axis=1, initial=0)
    slowest = float(gains[gains >= finest].min(initial=network.window_kwh))
    return slowest / max(1, math.floor(slowest / finest))
