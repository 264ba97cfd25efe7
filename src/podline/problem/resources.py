"""What duties share, numbered as one vector: a duty's usage of it, times its prices, is what the duty pays."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import sparse

from podline.model.arrays import Floats, Ints
from podline.problem.duties import NetworkDuty
from podline.problem.graph import CHARGE, DEADHEAD, RUN
from podline.problem.network import Network, leg_of_segments
from podline.problem.replay import PLACE, START


@dataclass(frozen=True)
class ByResource:
    """Prices, usage or numbers. The tables are views of `flat`.

    A price is paid on top of a duty's true cost; a reward is negative, and infinity forbids.
    """

    flat: Floats
    run: Floats
    """By [leg, start]."""
    running_on: Floats
    """By [leg, start]: going straight on into the next leg. Its price is never positive."""
    post: Floats
    """By [hub, step]."""
    space: Floats
    """By [hub, step]. It counts only where spaces are limited, and its price is never negative."""
    deadhead: Floats
    """By [link, start]. It counts only where a crew costs something, and its price is never negative."""
    start: Floats
    """By hub: starting the day there."""
    end: Floats
    night: Floats
    """By hub: a kWh refilled there at night. Its price is finite and never negative."""


def by_resource(network: Network, flat: Floats | None = None) -> ByResource:
    """The tables within `flat`, or tables of zeros."""
    hubs, steps = len(network.hubs), network.steps
    timed = [len(network.legs), len(network.legs), hubs, hubs, len(network.links)]
    ends = np.cumsum([*(rows * steps for rows in timed), hubs, hubs, hubs])
    flat = np.zeros(ends[-1]) if flat is None else flat
    *by_step, start, end, night = np.split(flat, ends[:-1])
    run, running_on, post, space, deadhead = (table.reshape(-1, steps) for table in by_step)
    return ByResource(flat, run, running_on, post, space, deadhead, start, end, night)


def resource_numbers(network: Network) -> ByResource:
    """Each resource's position in `flat`, as integers."""
    return by_resource(network, cast(Floats, np.arange(len(by_resource(network).flat))))


def usage_of(network: Network, numbers: ByResource, duty: NetworkDuty) -> tuple[Ints, Floats]:
    """The resources that a duty takes, each once, and how much of each."""
    runs, on, home = duty.of_kind(RUN), duty.running_on(network), duty.last_hub(network)
    posts = [
        numbers.post[hub, start + network.plug_steps : end - network.unplug_steps]
        for _, hub, start, end in duty.of_kind(CHARGE).tolist()
    ]
    deadheads = duty.of_kind(DEADHEAD)
    crewed = deadheads[network.links.crew_cost[deadheads[:, PLACE]] > 0]
    taken = np.concatenate(
        [
            numbers.run[runs[:, PLACE], runs[:, START]],
            numbers.running_on[on[:, PLACE], on[:, START]],
            *posts,
            *(numbers.space[hub, first:last] for hub, first, last in duty.stays(network)),
            numbers.deadhead[crewed[:, PLACE], crewed[:, START]],
            [numbers.start[duty.depot], numbers.end[home], numbers.night[home]],
        ]
    )
    return taken.astype(np.int64, copy=False), np.append(np.ones(len(taken) - 1), duty.night_kwh(network))


def cells_served(network: Network) -> sparse.csr_array:
    """By [segment × step, leg × start]: whether the run enters the segment in that step."""
    (steps, segments), leg = network.served.shape, leg_of_segments(network)
    start, segment = np.nonzero(steps >= network.arrival[leg].T)
    places = segment * steps + network.served[start, segment], leg[segment] * steps + start
    return sparse.csr_array((np.ones(len(start)), places), (segments * steps, network.arrival.size))


def meetings_of(cells: sparse.csr_array) -> sparse.csr_array:
    """Those of `cells_served` that runs of several starts enter. Their units together count as one vehicle's."""
    return cells[np.flatnonzero(cells.sum(axis=1) > 1)]
