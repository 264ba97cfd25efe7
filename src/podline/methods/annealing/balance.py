"""Correct the fleet of a warm plan line by line, since moves seldom carry a unit from one line to another.

What a new unit would gain at once understates its worth, as the others would adapt to it. So one that pays at once is
surely wanted, and only where it would gain next to nothing has a line too many.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from podline.methods.annealing.chain import Chain
from podline.methods.annealing.neighbourhood import Neighbourhood
from podline.problem.duties import NetworkDuty, idle_duty
from podline.problem.graph import RUN
from podline.problem.replay import KIND, PLACE

FAR_FEWER_UNITS = 0.15  # a fleet that is smaller by this share counts as far smaller
_NEWCOMER_GAIN = 2.0  # a line gets a unit if that gains so many times its price at once
_SURPLUS_GAIN = 0.6  # and loses one if another would gain less than this
_UNITS_PER_NEWCOMER = 25  # at most one unit comes at once for every so many
_UNITS_PER_LEAVER = 15  # the same for those that go from a fleet far above the proposal
_LEAST_LINE_FLEET = 6  # a line with fewer units loses none: there the gain falls too steeply to tell


def balance(chain: Chain, needed_units: float | None) -> Iterator[None]:
    """needed_units: a fleet that is thought to be enough; with None, no unit is taken away."""
    if len(_busy(chain)) >= chain.network.fewest_units:
        last_gains = yield from _add_those_that_pay(chain)
        if needed_units is not None and not chain.faults and not chain.network.required.units.any():
            _drop_surplus(chain, last_gains, needed_units)


def _busy(chain: Chain) -> list[NetworkDuty]:
    return [duty for duty in chain.duties if len(duty.activities)]


def _add_those_that_pay(chain: Chain) -> Generator[None, None, list[float]]:
    """Returns, for each neighbourhood of new units, what one more would gain there."""
    network, lines, duties = chain.network, chain.neighbourhoods.for_new_units, _busy(chain)
    gains, waiting = [math.inf] * len(lines), deque(at for at, near in enumerate(lines) if len(near.depots))
    end = min(network.most_units, len(duties) + len(lines) + len(duties) // _UNITS_PER_NEWCOMER)
    if not waiting or end <= len(duties):
        return gains
    idle = idle_duty(network, int(lines[waiting[0]].depots[0]))
    chain.load(duties + [idle] * (end - len(duties)), chain.posts, same_seats=True)
    duty, least_gain = len(duties), _NEWCOMER_GAIN * max(network.unit_cost, chain.price)
    while waiting and duty < end:
        at = waiting.popleft()
        gains[at] = 0.0
        for depot in sorted(lines[at].depots.tolist(), key=lambda _: chain.chance()):
            gains[at] = max(gains[at], chain.employ(duty, lines[at], depot, least_gain, guided=False))
            if gains[at] > least_gain:
                duty += 1
                waiting.append(at)
                break
        yield
    chain.load(_busy(chain), chain.posts, same_seats=True)
    return gains


def _drop_surplus(chain: Chain, gains: list[float], needed_units: float) -> None:
    network, lines, duties = chain.network, chain.neighbourhoods.for_new_units, chain.duties
    surplus = len(duties) > (1 + FAR_FEWER_UNITS) * needed_units
    most_gain = network.unit_cost * _SURPLUS_GAIN if len(lines) > 1 or surplus else 0.0
    oversupplied = [near for near, gain in zip(lines, gains, strict=True) if gain < most_gain]
    if not oversupplied:
        return
    losses = np.where([duty.depot == duty.last_hub(network) for duty in duties], chain.losses(), np.inf)
    dropped: set[int] = set()
    for near in oversupplied:
        own = [at for at in np.argsort(losses, kind="stable") if losses[at] < np.inf and _mostly_on(duties[at], near)]
        if len(own) >= _LEAST_LINE_FLEET:
            dropped.update(own[: 1 + len(own) // _UNITS_PER_LEAVER] if surplus else own[:1])
    if dropped and len(duties) - len(dropped) >= network.fewest_units:
        chain.load([duty for at, duty in enumerate(duties) if at not in dropped], chain.posts)


def _mostly_on(duty: NetworkDuty, near: Neighbourhood) -> bool:
    legs = duty.activities[duty.activities[:, KIND] == RUN, PLACE]
    return bool(2 * near.has_leg[legs].sum() > len(legs))
