"""Random days: by which factor each trip and each empty run takes more time and energy than planned."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from podline.model.errors import InputError

USUAL_PERCENT = 10.0
USUAL_COMMON_SHARE = 0.3
_MOST_PERCENT = 50


class DayFactors(NamedTuple):
    """By the number of a move's draw."""

    minutes: list[float]
    kwh: list[float]


@dataclass(frozen=True)
class Scatter:
    """Each factor is lognormal with a mean of 1, and the product of one for the whole day and one of its own."""

    time_percent: float = USUAL_PERCENT
    energy_percent: float = USUAL_PERCENT
    """Both are standard deviations, in percent of what is planned."""
    common_share: float = USUAL_COMMON_SHARE
    """Of the variance of the factor's logarithm: what all moves of a day share, as they do the weather."""

    def __post_init__(self) -> None:
        for name, percent in (("running times", self.time_percent), ("energy use", self.energy_percent)):
            if not 0 <= percent <= _MOST_PERCENT:
                raise InputError(f"the scatter of {name} must be from 0 to {_MOST_PERCENT} percent, not {percent:g}")
        if not 0 <= self.common_share <= 1:
            raise InputError(f"the common share must be from 0 to 1, not {self.common_share:g}")

    def days(self, count: int, draws: int, seed: int) -> Iterator[DayFactors]:
        """A draw does not depend on how many follow it, so two plans for the same trips meet the same days."""
        of_time, of_energy = (_common_parts(count, np.random.default_rng([seed, kind])) for kind in (0, 1))
        for day in range(count):
            own = np.random.default_rng([seed, 2, day]).standard_normal((draws, 2)) * math.sqrt(1 - self.common_share)
            normal = own + math.sqrt(self.common_share) * np.array([of_time[day], of_energy[day]])
            sigma = np.sqrt(np.log1p(np.array([self.time_percent, self.energy_percent]) ** 2 / 100**2))
            yield DayFactors(*np.exp(sigma * normal - sigma**2 / 2).T.tolist())


def _common_parts(days: int, random: np.random.Generator) -> list[float]:
    """Stratified: one day from each of that many equally likely bands, so that few days hold a fair mix."""
    shares = (random.permutation(days) + random.uniform(1e-9, 1 - 1e-9, days)) / days
    return [NormalDist().inv_cdf(share) for share in shares.tolist()]
