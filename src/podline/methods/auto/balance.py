"""Correct the fleet of a warm plan line by line, since moves seldom carry a unit from one line to another.

What a new unit would gain at once understates its worth, as the others would adapt to it. So one that pays at once is
surely wanted, and only where it would gain next to nothing has a line too many.
"""

from collections.abc import Iterator

import numpy as np

from podline.methods.auto.chain import Chain
from podline.methods.auto.neighbourhood import Neighbourhood
from podline.network.duty import KIND, PLACE
from podline.network.graph import RUN
from podline.network.route import Route, idle_route


def balance(chain: Chain, may_drop: bool) -> Iterator[None]:
    network, params, lines = chain.network, chain.params, chain.neighbourhoods.for_new_units
    routes = [route for route in chain.routes if len(route.activities)]
    price, glutted = max(network.unit_cost, chain.price), []
    room = min(network.most_units - len(routes), len(lines) + len(routes) // params.units_per_newcomer)
    if room <= 0 or len(routes) < network.fewest_units or not len(lines[0].depots):
        return
    chain.load(routes + [idle_route(network, int(lines[0].depots[0]))] * room, chain.posts, same_seats=True)
    added, trying = 0, list(lines)
    while trying and added < room:
        near, best = trying.pop(0), 0.0
        for depot in sorted(near.depots.tolist(), key=lambda _: chain.chance()):
            best = max(best, chain.employ(len(routes) + added, near, depot, params.newcomer_gain * price, guided=False))
            if best > params.newcomer_gain * price:
                added += 1
                trying.append(near)
                break
        if best < params.glut_gain * network.unit_cost:
            glutted.append(near)
        yield
    routes = [route for route in chain.routes if len(route.activities)]
    chain.load(routes, chain.posts, same_seats=True)
    if may_drop and glutted and len(lines) > 1 and not network.required.units.any():
        losses = np.where([route.depot == route.last_hub(network) for route in routes], chain.losses(), np.inf)
        by_line = [np.where([_mostly_on(route, near) for route in routes], losses, np.inf) for near in glutted]
        dropped = {int(own.argmin()) for own in by_line if np.isfinite(own).sum() >= params.least_glut}
        if dropped and len(routes) - len(dropped) >= network.fewest_units:
            chain.load([route for position, route in enumerate(routes) if position not in dropped], chain.posts)


def _mostly_on(route: Route, near: Neighbourhood) -> bool:
    legs = route.activities[route.activities[:, KIND] == RUN, PLACE]
    return bool(2 * near.has_leg[legs].sum() > len(legs))
