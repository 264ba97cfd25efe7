"""The vertices of the relaxation's flow of units, and the position of every dual price in a *point*."""

import math
from dataclasses import dataclass

import numpy as np

from podline.methods.lagrangian.headway_costs import HeadwayTables
from podline.model.arrays import Ints
from podline.problem.network import Network, depots_of

_ENERGY_PERIODS = 24  # how often in a day the pooled batteries must be within their window
_PRICE_BLOCKS = 240  # the price of a post changes about this often in a day


@dataclass(frozen=True)
class States:
    """The network's nodes, merged into as few as keep a unit's heading: the rule against repeated turns is relaxed.

    A hub has a state for each heading that passes through it, one for all that end there, and one for all that start.
    Where units can wait, a layover is an arc: whoever leaves the state in which a direction ends has rested, but for
    those who charge. Elsewhere it is relaxed.
    """

    hub: list[int]
    leaves_from: Ints
    """By leg."""
    arrives_in: Ints
    free: list[list[int]]
    """By hub: the states open to a unit that may take any heading."""
    turns: list[tuple[int, int]]
    passes: list[tuple[int, int]]
    """They take no time, and lead to a state of a higher number."""
    rests: list[tuple[int, int]]
    """The layovers on loops, after which a unit goes round again."""
    layover: dict[int, int]
    """By state: the steps that units rest before they leave it."""


def merged_states(network: Network) -> States:
    legs = network.legs
    states = States([], np.zeros(len(legs), np.int64), np.zeros(len(legs), np.int64), [], [], [], [], {})
    may_go_on = network.may_run[legs.arrival_node]
    goes_on, is_reached = may_go_on.any(axis=1), may_go_on.any(axis=0)

    layover = network.nodes.rest[legs.resting_node]

    def new_state(hub: int) -> int:
        states.hub.append(hub)
        return len(states.hub) - 1

    for hub, can_wait in enumerate(network.hubs.can_wait):
        first, arriving = len(states.hub), legs.destination == hub
        passing, starting = np.flatnonzero(arriving & goes_on), (legs.origin == hub) & ~is_reached
        free = [new_state(hub)] if starting.any() or not 1 <= len(passing) <= 2 else []
        states.leaves_from[starting] = first
        through = [new_state(hub) for _ in passing]
        for leg, state in zip(passing, through, strict=True):
            states.arrives_in[leg] = states.leaves_from[may_go_on[leg]] = state
        if (ending := arriving & ~goes_on).any():
            states.arrives_in[ending] = new_state(hub)
        for leg in np.flatnonzero(arriving & (layover > 0) & can_wait):
            if goes_on[leg]:
                states.rests.append((resting := new_state(hub), states.arrives_in[leg]))
                states.arrives_in[leg] = resting
            states.layover[int(states.arrives_in[leg])] = int(layover[leg])
        states.free.append(free or through)
        states.passes.extend((tail, head) for tail in free for head in through)
        # Where there is more than the reverse to turn to, turning can stand in for waiting in a single state.
        only_reverses = not free and len(through) == 2 and not ending.any()
        for tail in range(first, len(states.hub)):
            states.turns.extend(
                (tail, head) for head in free or through if tail != head or not (can_wait or only_reverses)
            )
    return states


class Layout:
    def __init__(self, network: Network, headways: HeadwayTables) -> None:
        self.size, self.states = 0, merged_states(network)
        self.chargers, self.depots = np.flatnonzero(network.hubs.most_posts), depots_of(network)
        steps, chargers = network.steps, len(self.chargers)
        periods, per_step = min(_ENERGY_PERIODS, steps), chargers + len(self.states.hub)
        # Potentials come first, in topological order.
        self.source = self._take(1)
        self.plugged, self.state = np.split(self._take(steps + 1, per_step).T, [chargers])
        self.sink = self._take(1)
        self.vertices = self.size
        self.time_of_day = np.concatenate([[0], np.repeat(np.arange(steps + 1) / steps, per_step), [1]])
        """By vertex, from 0 to 1."""
        period = np.arange(steps) * periods // steps
        begins = np.diff(np.arange(steps) * (periods * (_PRICE_BLOCKS // periods)) // steps, prepend=-1) > 0
        begins[1:] |= np.diff(network.kwh_cost) != 0
        self.block_starts, self.block = np.flatnonzero(begins), np.cumsum(begins) - 1
        """A post's price holds for a block of steps, which lies within one energy period and one tariff."""
        blocks = len(self.block_starts)
        self.post = self._take(chargers, blocks)
        """The dual price of a step on a post."""
        self.net_post = self._take(chargers, blocks)
        """That price, less the most that the step's energy earns."""
        self.energy = self._take(periods)
        """Paid per kWh used, and received per kWh charged, in each period of the day."""
        self.energy_by_step = self.energy[period]
        self.storage = self._take(periods - 1)
        """Received per kWh of battery; at least the fall in the price of energy after that period."""
        self.refill = self._take(1)
        """Paid per kWh charged; each charge refunds a whole battery's worth."""
        self.night = self._take(len(self.depots))
        """Paid per kWh that a unit lacks at the end of the day, and received for what the posts can give by night."""
        self.balance = self._take(len(self.depots))
        """Paid for starting at a depot, and refunded for ending there."""
        self.limited_hubs = np.flatnonzero(network.hubs.is_limited)
        self.space = self._take(len(self.limited_hubs), blocks)
        """Paid for a step at a hub that has only so many spaces."""
        self.uncoupling_legs = np.flatnonzero(network.legs.uncoupling_cost)
        self.uncoupled = self._take(len(self.uncoupling_legs), steps + 1)
        """Paid by a unit that ends the leg in this step, and refunded to one that starts the next then."""
        self.through_legs = np.flatnonzero(network.legs.ended_cost)
        self.ended = self._take(len(self.through_legs), steps)
        """Paid by a vehicle that starts the leg, and refunded to one that starts the next on its arrival."""
        self.behind = self._take(len(headways.clock), len(headways.knots))
        """δ: paid per passenger left behind."""
        self.first_behind = self.size - self.behind.size

    def _take(self, *shape: int) -> Ints:
        first, self.size = self.size, self.size + math.prod(shape)
        return np.arange(first, self.size).reshape(shape)

    def series(self) -> tuple[Ints, ...]:
        """The tables of prices by [thing, time]."""
        return self.plugged, self.state, self.post, self.net_post, self.space, self.uncoupled, self.ended, self.behind
