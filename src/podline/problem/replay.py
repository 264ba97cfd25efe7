"""Kernels that replay one duty: whether it obeys the rules, and the least that its energy can cost.

What to charge is the problem of buying for a store of limited size. Each charge puts all that it could give into the
battery's *stock*, by tariff and still unpaid. The dearest is given back when the stock overflows, and the cheapest is
paid for when it is used.
"""

import math

from podline.kernels.compile import lean_kernel
from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.problem.graph import CHARGE, DEADHEAD, RUN, TURN
from podline.problem.network import Network, charged

# The columns of an activity. Its place is the leg of a run, the link of a deadhead, and otherwise the hub.
KIND, PLACE, START, END = range(4)
SLACK_KWH = 0.9 * TOLERANCE  # just inside what `check` forgives


@lean_kernel
def pay(tariffs: Floats, stock: Floats, kwh: float) -> float:
    """Take that much out of the stock, the cheapest first; returns its cost."""
    cost = 0.0
    for tariff in range(len(tariffs)):
        taken = min(kwh, stock[tariff])
        stock[tariff] -= taken
        kwh, cost = kwh - taken, cost + taken * tariffs[tariff]
    return cost


@lean_kernel
def ready_after(network: Network, duty: Ints, count: int) -> int:
    """The step before which a layover keeps the unit at its hub, after that many of a duty's activities."""
    if network.has_layovers:
        for position in range(count - 1, -1, -1):
            if duty[position, KIND] == RUN:
                return int(network.ready[duty[position, PLACE], duty[position, START]])
            if duty[position, KIND] == DEADHEAD:
                break
    return 0


@lean_kernel
def uncoupling_cost(network: Network, duty: Ints, position: int, count: int) -> float:
    """What the run at that position pays for not running straight on, in a duty of that many activities."""
    cost, after = network.legs[duty[position, PLACE]].uncoupling_cost, position + 1
    if cost and after < count and duty[after, KIND] == RUN and duty[after, START] == duty[position, END]:
        return 0.0
    return float(cost)


@lean_kernel
def follow(network: Network, duty: Ints, count: int, depot: int, stock: Floats) -> tuple[int, float, float, float]:
    """Replay the first activities of a duty, and leave its stock in `stock`.

    Returns the node reached, with any layover left aside; the most energy that it can have there; the kWh used; and
    the cost so far, which is infinite if a rule of the single duty is broken.
    """
    now, ready, node, tariffs = 0, 0, network.hubs[depot].free_node, network.tariffs
    energy, used, paid_for, cost = network.window_kwh, 0.0, 0.0, 0.0
    for tariff in range(len(tariffs)):
        stock[tariff] = 0.0
    stock[0] = energy
    for position in range(count):
        kind, place, start, end = (
            duty[position, KIND],
            duty[position, PLACE],
            duty[position, START],
            duty[position, END],
        )
        hub = network.nodes[node].hub
        sound = start == now or (start > now and network.hubs[hub].can_wait)
        if kind == CHARGE:
            sound &= place == hub
            cost += network.hubs[place].charge_cost + pay(tariffs, stock, used - paid_for)
            if network.hubs[place].rising and len(tariffs) > 2:  # a fuller battery charges faster, so it must be full
                cost += pay(tariffs, stock, energy)
                stock[0] = energy
            first, last = start + network.plug_steps, end - network.unplug_steps
            reached = charged(network.band_limit, network.band_gain, place, energy, float(last - first))
            gain, room = reached - energy, network.window_kwh - stock[0]
            for tariff in range(1, len(tariffs)):
                steps = network.tariff_steps[last, tariff] - network.tariff_steps[first, tariff]
                added = min(gain, steps * network.hubs[place].step_kwh)
                stock[tariff] = min(stock[tariff] + added, max(room, 0.0))
                gain, room = gain - added, room - stock[tariff]
            node, energy, paid_for = network.hubs[place].free_node, min(reached, network.window_kwh), used
        else:
            if kind == RUN:
                sound &= network.may_run[node, place]
                if network.has_layovers or network.bars_runs:
                    sound &= network.may_start[place, start] and start >= ready
                    ready = network.ready[place, start]
                node, kwh = network.legs[place].arrival_node, network.run_kwh[place, start]
                cost += network.run_cost[place, start]
                if network.legs[place].uncoupling_cost:
                    cost += uncoupling_cost(network, duty, position, count)
            elif kind == TURN:
                sound &= place == hub and network.nodes[node].turned >= 0
                node, kwh = max(0, network.nodes[node].turned), network.turn_kwh
                cost += network.hubs[place].turn_cost
            else:
                sound &= network.links[place].origin == hub and start >= ready
                node, kwh = network.hubs[network.links[place].destination].free_node, network.links[place].kwh
                cost += network.links[place].cost
            energy, used = energy - kwh, used + kwh
        now = end
        if not sound or energy < -SLACK_KWH:
            return node, energy, used, math.inf
    return node, energy, used, cost + pay(tariffs, stock, used - paid_for)


@lean_kernel
def whole_day(network: Network, duty: Ints, count: int, depot: int, stock: Floats) -> tuple[int, float, float]:
    """The hub at which a duty ends, the most energy that it can have then, and its least cost, the night included.

    Afterwards `stock[0]` is what it needs at night, and the rest is what it could charge by day instead, at a loss.
    """
    node, energy, _, cost = follow(network, duty, count, depot, stock)
    home = network.nodes[node].hub
    least_kwh = network.hubs[home].least_final_kwh
    if not network.hubs[home].is_depot or energy < least_kwh - SLACK_KWH:
        return home, energy, math.inf
    worth_having = stock[0]
    for tariff in range(1, len(network.tariffs)):
        if network.tariffs[tariff] < network.night_kwh_cost:
            worth_having += stock[tariff]
    final_kwh = max(worth_having, least_kwh)
    cost += pay(network.tariffs, stock, final_kwh)
    stock[0] = network.window_kwh - final_kwh if network.recharges else 0.0
    return home, energy, cost + network.night_kwh_cost * stock[0]


@lean_kernel
def night_cost(
    network: Network, hub: int, stock: Floats, fewest_posts: int, penalty: float
) -> tuple[float, int, float]:
    """The cheapest way to refill a depot's units, whose stocks after `whole_day` add up to `stock`.

    What its posts cannot give is charged by day instead, and failing that costs `penalty` a kWh, and a battery's
    worth for failing at all. Returns the cost of that and of the posts, the posts, and the kWh that fail.
    """
    depot, tariffs = network.hubs[hub], network.tariffs
    enough = math.ceil(min((stock[0] - SLACK_KWH) / depot.night_kwh, depot.most_posts)) if depot.night_kwh > 0 else 0
    best, best_posts, best_short, before = math.inf, fewest_posts, 0.0, math.inf
    posts = max(fewest_posts, depot.posts, enough)
    while True:
        built = posts - depot.posts
        cost = built * depot.post_cost + depot.site_cost if built > 0 else 0.0
        short = stock[0] - posts * depot.night_kwh
        for tariff in range(1, len(tariffs)):
            taken = min(max(short, 0.0), stock[tariff])
            cost, short = cost + taken * (tariffs[tariff] - network.night_kwh_cost), short - taken
        if short > SLACK_KWH:
            cost += penalty * (short + network.window_kwh)
        else:
            short = 0.0
        if cost < best:
            best, best_posts, best_short = cost, posts, short
        if posts <= max(fewest_posts, depot.posts):
            return best, best_posts, best_short
        # The cost is convex but for the connection, so once it rises only building nothing can be cheaper.
        posts, before = posts - 1 if cost <= before else max(fewest_posts, depot.posts), cost
