"""Carry a plan over to another fleet size and other posts."""

from collections.abc import Iterator, Sequence

import numpy as np

from podline.methods.advice import Outfit
from podline.methods.auto.chain import Chain
from podline.network.route import Route, idle_route, posts_in_use

_EVICTIONS = 12


def refit(chain: Chain, routes: Sequence[Route], outfit: Outfit) -> Iterator[None]:
    """Load the chain with as many of the routes as fit, and draw duties for the other vehicles."""
    network, posts = chain.network, outfit.site_posts
    kept, free = [], np.array([np.inf, *posts, np.inf])[:, None] - np.zeros(network.steps)
    # Those who stand on posts that are gone are first priced off them, which disturbs the plan less than dropping them.
    for attempt in range(_EVICTIONS):
        if not (overbooked := posts_in_use(network, routes) > free).any():
            break
        if not attempt:
            chain.load(routes, posts)
        chain.evict(overbooked)
        routes = chain.routes
        yield
    for route in routes:
        if ((left := free - posts_in_use(network, [route])) >= 0).all():
            kept.append(route)
            free = left
    while True:
        chain.load(kept, posts)
        crossing = np.array([np.sign(route.last_hub(network) - route.depot) for route in kept])
        surplus, spare = int(crossing.sum()), len(kept) - outfit.vehicles
        if not surplus and spare <= 0:
            break
        # A duty that crosses the line can only go together with one that crosses back.
        removable = crossing == np.sign(surplus) if surplus or not crossing.all() else crossing != 0
        losses = np.where(removable, chain.losses(), np.inf)
        dropped = np.argsort(losses, kind="stable")[: min(1 + max(spare, 0) // 8, removable.sum())]
        kept = [route for position, route in enumerate(kept) if position not in dropped]
        yield
    yield from fill(chain, outfit, must_pay=False)


def fill(chain: Chain, outfit: Outfit, must_pay: bool) -> Iterator[None]:
    """Add vehicles up to the outfit's, at the depots in turn; with `must_pay`, only while they earn their price."""
    network, losing = chain.network, 0
    while len(routes := chain.routes) < outfit.vehicles and losing < 2:
        first = len(routes)
        added = min(1 + first // 8, outfit.vehicles - first)
        side = first if must_pay else first + int(2 * chain.chance())
        idle = [Route((network.hubs - 1) * ((side + new) % 2), idle_route().activities) for new in range(added)]
        chain.load(routes + idle, outfit.site_posts)
        for duty in range(first, first + added):
            pays = chain.employ(duty) > network.vehicle_cost
            losing = 0 if pays or not must_pay or duty < network.fewest_vehicles else losing + 1
            yield
            if losing == 2:
                chain.load(chain.routes[: max(duty - 1, min(2, outfit.vehicles))], outfit.site_posts)
                return
