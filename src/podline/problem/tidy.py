"""Take out of a plan what no operator would do: charges of nothing, and turns that lead nowhere."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from podline.model.arrays import TOLERANCE, Ints
from podline.problem.charging import charged_routes
from podline.problem.graph import CHARGE, RUN, TURN
from podline.problem.network import Network
from podline.problem.replay import KIND, whole_day
from podline.problem.route import Route, operator_cost, posts_needed


def finished(network: Network, routes: Sequence[Route]) -> list[Route]:
    """The routes with amounts to charge, and without needless activities. Amounts given are kept if cheaper."""
    best = charged_routes(network, routes)
    if all(route.kwh is not None for route in routes) and _rank(network, routes) < _rank(network, best):
        best = list(routes)
    rank = _rank(network, best)
    # Other amounts may leave other charges empty, so this goes on until nothing changes.
    while True:
        best = [_without_needless(network, route) for route in best]
        turning = [_turning_instead(network, route) for route in best]
        changed = [duty for duty, route in enumerate(turning) if route is not best[duty]]
        rank, before = _rank(network, best), best
        for chosen in [changed, *([duty] for duty in changed)] if changed else ():
            trial = charged_routes(
                network, [turning[duty] if duty in chosen else route for duty, route in enumerate(best)]
            )
            if _rank(network, trial) <= (rank[0], rank[1] * (1 + 1e-12)):
                best = trial
                break
        if best is before:
            return best


def _rank(network: Network, routes: Sequence[Route]) -> tuple[bool, float]:
    return bool((posts_needed(network, routes) > network.hubs.most_posts).any()), operator_cost(network, routes)


def _cost(network: Network, depot: int, activities: Ints) -> float:
    return whole_day(network, activities, len(activities), depot, np.zeros(len(network.tariffs)))[2]


def _empty_charges(route: Route) -> Iterator[int]:
    """Their positions, from the last to the first."""
    assert route.kwh is not None
    return reversed(np.flatnonzero((route.activities[:, KIND] == CHARGE) & (route.kwh <= TOLERANCE)).tolist())


def _without_needless(network: Network, route: Route) -> Route:
    """Wait instead, wherever that leaves the energy as it is."""
    kinds = route.activities[:, KIND]
    idle_turns = np.flatnonzero((kinds == TURN) & (np.append(kinds[1:], -1) != RUN) & (network.turn_kwh == 0))
    for position in sorted([*_empty_charges(route), *idle_turns.tolist()], reverse=True):
        assert route.kwh is not None
        if _cost(network, route.depot, shorter := np.delete(route.activities, position, axis=0)) < math.inf:
            route = Route(route.depot, shorter, np.delete(route.kwh, position))
    return route


def _turning_instead(network: Network, route: Route) -> Route:
    """The same route if none of its empty charges can give way to turns at no greater cost of its own."""
    activities, cost = route.activities, _cost(network, route.depot, route.activities)
    for position in _empty_charges(route):
        _, hub, start, end = activities[position].tolist()
        turns = 1 if network.hubs.can_wait[hub] else max(1, (end - start) // network.turn_steps)
        starts = start + network.turn_steps * np.arange(turns)
        rows = [(TURN, hub, first, first + network.turn_steps) for first in starts.tolist()]
        trial = np.vstack([activities[:position], rows, activities[position + 1 :]])
        if rows[-1][-1] <= network.steps and (trial_cost := _cost(network, route.depot, trial)) <= cost * (1 + 1e-12):
            activities, cost = trial, trial_cost
    return route if activities is route.activities else Route(route.depot, activities)
