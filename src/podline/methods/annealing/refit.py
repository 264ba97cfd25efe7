"""Carry a plan over to another fleet size and other posts."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from podline.methods.annealing.chain import Chain
from podline.methods.common.guidance import Investment
from podline.problem.duties import NetworkDuty, idle_duty, posts_in_use

_COMING_AT_ONCE, _GOING_AT_ONCE = 3, 8  # up to one in so many units, before the adversary answers
_EVICTIONS = 12  # short runs that price units off posts which are to go


def refit(chain: Chain, duties: Sequence[NetworkDuty], investment: Investment) -> Iterator[None]:
    """Load the chain with as many of the duties as fit, and draw duties for the other units."""
    network, posts = chain.network, investment.posts
    kept, free = [], np.array(posts)[:, None] - np.zeros(network.steps)
    # Those who stand on posts that are gone are first priced off them, which disturbs the plan less than dropping them.
    for attempt in range(_EVICTIONS):
        if not (overfull := posts_in_use(network, duties) > free).any():
            break
        if not attempt:
            chain.load(duties, posts)
        chain.evict(overfull)
        duties = chain.duties
        yield
    for duty in duties:
        if ((left := free - posts_in_use(network, [duty])) >= 0).all():
            kept.append(duty)
            free = left
    while True:
        chain.load(kept, posts)
        depot, home = np.array([(duty.depot, duty.last_hub(network)) for duty in kept], dtype=int).reshape(-1, 2).T
        surplus = np.bincount(depot, minlength=len(posts)) - np.bincount(home, minlength=len(posts))
        if not surplus.any() and (spare := len(kept) - investment.units) <= 0:
            break
        # A duty that ends at another depot can only go together with some that lead back.
        removable, count = (depot != home) & (surplus[depot] > 0), 1
        if not surplus.any():
            removable, count = (depot == home) | (depot != home).all(), 1 + spare // _GOING_AT_ONCE
        losses = np.where(removable, chain.losses(), np.inf)
        dropped = np.argsort(losses, kind="stable")[: min(count, removable.sum())]
        kept = [duty for position, duty in enumerate(kept) if position not in dropped]
        yield
    yield from fill(chain, investment.units, must_pay=False)


def fill(chain: Chain, units: int, must_pay: bool) -> Iterator[None]:
    """Add units up to that many, each where the last gained most; with `must_pay`, only while they earn their price."""
    network = chain.network
    starts = [(near, depot) for near in chain.neighbourhoods.for_new_units for depot in near.depots.tolist()]
    gains = [math.inf] * len(starts) if must_pay else [1e30 * (1 + chain.chance()) for _ in starts]
    depots = [depot for _, depot in starts]
    while starts and len(duties := chain.duties) < units:
        number, housed = len(duties), np.bincount([duty.depot for duty in duties], minlength=len(network.hubs))
        end = min(number + 1 + number // _COMING_AT_ONCE, units)
        chain.load(duties + [idle_duty(network, starts[0][1])] * (end - number), chain.posts)
        while number < end:
            # A pair of units may pay where one alone does not.
            optional = must_pay and number >= max(network.fewest_units, 2)
            least_gain, best = network.unit_cost if optional else 0.0, int(np.argmax(gains))
            if chain.guidance and not must_pay:
                lacking = (chain.guidance.depot_shares * (number + 1) - housed)[depots]
                wanted = np.where(lacking >= min(lacking.max(), 0.5), gains, 0)
                best = int(wanted.argmax()) if wanted.max() > 0 else best
            if optional and gains[best] <= least_gain:
                chain.load(chain.duties[:number], chain.posts)
                return
            gains[best] = chain.employ(number, *starts[best], least_gain)
            if gains[best] > least_gain:
                housed[depots[best]] += 1
                number += 1
            elif not optional and max(gains) <= 0:
                number += 1
            yield
