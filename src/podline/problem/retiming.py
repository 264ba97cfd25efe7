"""When to move empty, where the cost does not care."""

from dataclasses import replace
from itertools import groupby

from podline.problem.graph import DEADHEAD, TURN
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START
from podline.problem.route import Route


def retimed(network: Network, route: Route, spare_steps: int) -> Route:
    """The unit leaves its depot as late as it can with that much to spare, and later turns and deadheads at once."""
    activities = route.activities.copy()
    for is_empty, group in groupby(range(len(activities)), lambda each: activities[each, KIND] in (TURN, DEADHEAD)):
        if not is_empty:
            continue
        first, *_, last = 2 * list(group)
        moves = activities[first : last + 1]
        steps = moves[:, END] - moves[:, START]
        hub = network.links.destination[moves[-1, PLACE]] if moves[-1, KIND] == DEADHEAD else moves[-1, PLACE]
        if first == 0 and last + 1 < len(activities):
            start = max(0, activities[last + 1, START] - steps.sum() - spare_steps * network.hubs.can_wait[hub])
        elif first > 0 and network.hubs.can_wait[hub]:
            start = activities[first - 1, END]
        else:
            continue
        moves[:, END] = start + steps.cumsum()
        moves[:, START] = moves[:, END] - steps
    return replace(route, activities=activities)
