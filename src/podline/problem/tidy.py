"""Take out of a plan what no operator would do: charges of nothing, and turns that lead nowhere."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from podline.model.arrays import TOLERANCE, Ints
from podline.problem.charging import charged_duties
from podline.problem.duties import NetworkDuty, operator_cost, posts_needed
from podline.problem.graph import CHARGE, RUN, TURN
from podline.problem.network import Network
from podline.problem.replay import KIND, whole_day


def finished(network: Network, duties: Sequence[NetworkDuty]) -> list[NetworkDuty]:
    """The duties with amounts to charge, and without needless activities. Amounts given are kept if cheaper."""
    best = charged_duties(network, duties)
    if all(duty.kwh is not None for duty in duties) and _rank(network, duties) < _rank(network, best):
        best = list(duties)
    rank = _rank(network, best)
    # Other amounts may leave other charges empty, so this goes on until nothing changes.
    while True:
        best = [_without_needless(network, duty) for duty in best]
        turning = [_turning_instead(network, duty) for duty in best]
        changed = [number for number, duty in enumerate(turning) if duty is not best[number]]
        rank, before = _rank(network, best), best
        for chosen in [changed, *([number] for number in changed)] if changed else ():
            trial = charged_duties(
                network, [turning[number] if number in chosen else duty for number, duty in enumerate(best)]
            )
            if _rank(network, trial) <= (rank[0], rank[1] * (1 + 1e-12)):
                best = trial
                break
        if best is before:
            return best


def _rank(network: Network, duties: Sequence[NetworkDuty]) -> tuple[bool, float]:
    return bool((posts_needed(network, duties) > network.hubs.most_posts).any()), operator_cost(network, duties)


def _cost(network: Network, depot: int, activities: Ints) -> float:
    return whole_day(network, activities, len(activities), depot, np.zeros(len(network.tariffs)))[2]


def _empty_charges(duty: NetworkDuty) -> Iterator[int]:
    """Their positions, from the last to the first."""
    assert duty.kwh is not None
    return reversed(np.flatnonzero((duty.activities[:, KIND] == CHARGE) & (duty.kwh <= TOLERANCE)).tolist())


def _without_needless(network: Network, duty: NetworkDuty) -> NetworkDuty:
    """Wait instead, wherever that leaves the energy as it is."""
    kinds = duty.activities[:, KIND]
    idle_turns = np.flatnonzero((kinds == TURN) & (np.append(kinds[1:], -1) != RUN) & (network.turn_kwh == 0))
    for position in sorted([*_empty_charges(duty), *idle_turns.tolist()], reverse=True):
        assert duty.kwh is not None
        if _cost(network, duty.depot, shorter := np.delete(duty.activities, position, axis=0)) < math.inf:
            duty = NetworkDuty(duty.depot, shorter, np.delete(duty.kwh, position))
    return duty


def _turning_instead(network: Network, duty: NetworkDuty) -> NetworkDuty:
    """The same duty if none of its empty charges can give way to turns at no greater cost of its own."""
    activities, cost = duty.activities, _cost(network, duty.depot, duty.activities)
    for position in _empty_charges(duty):
        _, hub, start, end = activities[position].tolist()
        turns = 1 if network.hubs.can_wait[hub] else max(1, (end - start) // network.turn_steps)
        starts = start + network.turn_steps * np.arange(turns)
        rows = [(TURN, hub, first, first + network.turn_steps) for first in starts.tolist()]
        trial = np.vstack([activities[:position], rows, activities[position + 1 :]])
        if rows[-1][-1] <= network.steps and (trial_cost := _cost(network, duty.depot, trial)) <= cost * (1 + 1e-12):
            activities, cost = trial, trial_cost
    return duty if activities is duty.activities else NetworkDuty(duty.depot, activities)
