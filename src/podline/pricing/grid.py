"""Grids of SoC levels."""

import math
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.errors import InputError
from podline.model.limits import MAX_SOC_LEVELS
from podline.problem.network import Network, charged

_SNAP = 1e-9  # in levels: an amount this close to a level lies on it


class Rounding(Enum):
    AGAINST = "against the unit: every path on the grid is a real duty"
    IN_FAVOUR = "in the unit's favour: every real duty is a path on the grid, and costs no more there"


@dataclass(frozen=True)
class Grid:
    """Level `top` is the top of the SoC window, and level 0 the lowest allowed."""

    level_kwh: float
    top: int
    run_levels: Ints
    """Used by the run at [leg, start]."""
    turn_levels: int
    link_levels: Ints
    final_level: Ints
    """By hub: the least with which a unit may end the day there."""
    reach: Ints
    """By [hub, level]: the highest level after one step on a post."""
    first_reach: Ints
    """The same after the least time on a post."""
    exact: bool
    """Whether nothing had to be rounded, so that some best plan lies on the grid."""


def build_grid(network: Network, rounding: Rounding, level_kwh: float | None = None, levels: int = 512) -> Grid:
    """A grid of `level_kwh`; if that is left out, of at most `levels` levels, and an exact one where there is one."""
    level = level_kwh or _exact_level(network, levels) or _aligned_level(network, levels)
    if network.window_kwh / level > MAX_SOC_LEVELS:
        raise InputError(f"levels of {level:g} kWh make more than the limit of {MAX_SOC_LEVELS} SoC levels")
    sign, hubs = 1 if rounding is Rounding.AGAINST else -1, network.hubs

    def given(kwh: Floats | float) -> Ints:
        return np.asarray(sign * np.floor(sign * np.asarray(kwh) / level + _SNAP), dtype=np.int64)

    top = int(given(network.window_kwh))

    def taken(kwh: Floats | float) -> Ints:
        return np.asarray(-given(-np.minimum(kwh, (top + 1) * level)))

    energy = network.window_kwh - level * np.arange(top, -1, -1)
    room, first_room = (_room_left(network, energy, level, steps, rounding) for steps in (1, network.least_post_steps))
    amounts = np.concatenate([_fixed_amounts(network), room[hubs.most_posts > 0].ravel(), [network.window_kwh]]) / level
    # A tariff prices a charge by the post's full power, whatever its curve. A rising curve can make half a level pay.
    curved, rising = (hubs.most_posts > 0) & hubs.curved, (hubs.most_posts > 0) & hubs.rising
    off_grid = (curved.any() and _has_tariff(network)) or (rising.any() and network.recharges)
    return Grid(
        level_kwh=level,
        top=top,
        run_levels=taken(network.run_kwh),
        turn_levels=int(taken(network.turn_kwh)),
        link_levels=taken(network.links.kwh),
        final_level=top - given(network.window_kwh - hubs.least_final_kwh),
        reach=top - taken(room),
        first_reach=top - taken(first_room),
        exact=bool(np.abs(amounts - np.rint(amounts)).max() <= _SNAP * max(1, amounts.max() / 1e4) and not off_grid),
    )


def _has_tariff(network: Network) -> bool:
    return bool(np.ptp(network.kwh_cost) > 0)


def _room_left(network: Network, energy: Floats, level_kwh: float, steps: int, rounding: Rounding) -> Floats:
    """By [hub, level]: the kWh that the battery still lacks after these steps at full power."""
    after, generous = np.empty((len(network.hubs), len(energy))), rounding is Rounding.IN_FAVOUR
    for hub, spec in enumerate(network.hubs):
        if not spec.curved:
            after[hub] = energy + steps * network.band_gain[hub, 0]
        elif generous and _has_tariff(network):  # each step may then be billed for the post's full power
            after[hub] = energy + steps * spec.step_kwh
        else:
            # Where it matters when energy is bought, the unit that a path stands for can be up to a level fuller.
            ahead = level_kwh if generous and spec.rising and network.recharges else 0.0
            after[hub] = [
                charged(network.band_limit, network.band_gain, hub, kwh + ahead, float(steps))
                for kwh in energy.tolist()
            ]
    return np.asarray(np.maximum(network.window_kwh - after, 0))


def _fixed_amounts(network: Network) -> Floats:
    """All consumption, and the limits of the night."""
    hubs, runs = network.hubs, network.run_kwh[network.arrival <= network.steps]
    night = hubs.night_kwh[hubs.most_posts > 0]
    return np.unique(np.concatenate([runs, [network.turn_kwh], network.links.kwh, night, hubs.least_final_kwh]))


def _exact_level(network: Network, levels: int) -> float | None:
    """The largest level that divides the window, the fixed amounts and all gains."""
    count = 1
    for amount in np.union1d(_fixed_amounts(network), network.band_gain[network.hubs.most_posts > 0]):
        share = float(amount) / network.window_kwh
        fraction = Fraction(share).limit_denominator(levels)
        count = math.lcm(count, fraction.denominator)
        if count > levels or abs(fraction - share) * levels > _SNAP * max(1, share):
            return None
    return network.window_kwh / count


def _aligned_level(network: Network, levels: int) -> float:
    """A level that divides the slowest post's gain, where rounding at every step would otherwise add up."""
    finest = network.window_kwh / levels
    gains = network.band_gain[network.hubs.most_posts > 0].max(axis=1, initial=0)
    slowest = float(gains[gains >= finest].min(initial=network.window_kwh))
    return slowest / max(1, math.floor(slowest / finest))
