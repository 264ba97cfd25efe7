"""Draw the middle of one duty anew, between a fixed head and a fixed tail, against what is left to be saved."""

import math
from typing import NamedTuple

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR, WIDTH
from podline.kernels.random import RandomState, uniform
from podline.methods.annealing.annealing_params import AnnealingParams
from podline.methods.annealing.roster import Roster, append, hub_before, needs
from podline.methods.annealing.shared_costs import joining_cost, misses_any, stopping_cost, windows_met
from podline.model.arrays import Ints, Singles
from podline.pricing.scope import Scope
from podline.pricing.shortest_path import FORBIDDEN, Span, SweepTables, post_at, row_at, sweep, trace
from podline.problem.graph import CHARGE, DEADHEAD, RUN, TURN
from podline.problem.network import Network, charged
from podline.problem.replay import END, KIND, PLACE, START, follow, ready_after

_SNAP = 1e-9  # in levels
_TIE_BREAK = 1e-3  # in temperatures: the price that keeps needless turns, deadheads and charges out
_NOISE = 2.0  # in temperatures: the spread of the noise on a run's price
_LENIENCY = 0.8  # the most of a SoC level that rounding forgives
_ENERGY_NOISE = 0.2  # in temperatures: the most that a level left at the window's end earns by chance


class Middle(NamedTuple):
    """What is to be filled: from the end of the head in row `draft` to position `resume` of row `tail`."""

    draft: int
    tail: int
    resume: int
    first: int
    last: int
    sharing: int
    """How many units are expected to go this way, and to share the costs and savings of its vehicles."""


class _Levels(NamedTuple):
    """The SoC grid of one sweep; with `top` 0, energy does not matter."""

    level_kwh: float
    bottom_kwh: float
    start: int
    finish: int
    top: int
    leniency: float
    """The part of a level that is forgiven in rounding."""


@lean_kernel
def _levels(
    params: AnnealingParams,
    random: RandomState,
    most_levels: int,
    energy: float,
    required: float,
    low: float,
    high: float,
) -> _Levels:
    """Levels from `low` to `high` kWh, one of them at the unit's energy."""
    leniency = _SNAP if params.strict else _LENIENCY * uniform(random)
    level_kwh = max(params.level_kwh * (0.5 + uniform(random)), 1.5 * (high - low) / (most_levels - 4))
    if params.slowest_gain_kwh > level_kwh:  # then the slowest post can give whole levels
        level_kwh = params.slowest_gain_kwh / round(params.slowest_gain_kwh / level_kwh)
    start = math.floor((energy - low) / level_kwh + leniency)
    bottom = energy - start * level_kwh
    top = max(start, math.floor((high - bottom) / level_kwh + leniency))
    finish = math.ceil((required - bottom) / level_kwh - leniency)
    return _Levels(level_kwh, bottom, start, finish if params.strict else min(finish, top), top, leniency)


@lean_kernel
def _price_runs(
    network: Network,
    roster: Roster,
    legs: Ints,
    saving: Singles,
    units: Singles,
    tables: SweepTables,
    params: AnnealingParams,
    random: RandomState,
    span: Span,
    levels: _Levels,
    kwh_price: float,
    sharing: int,
) -> None:
    per_kwh, share, noise = 1 / levels.level_kwh, 1 / sharing, _NOISE * params.temperature
    for leg in legs:
        spec = network.legs[leg]
        misses = spec.widest_window > 0 and misses_any(
            network.required, roster.slots, leg, span.first - spec.widest_window, span.last
        )
        for start in range(span.first, span.last):
            end, kwh, slot = network.arrival[leg, start], network.run_kwh[leg, start], roster.slots[leg, start]
            if end > span.last:
                continue
            shared, fullest = 0.0, 0.0
            for segment in range(spec.first_segment, spec.last_segment):
                shared -= saving.flat[roster.footprints.cell[start, segment]]
                fullest = max(fullest, units.flat[roster.footprints.cell[start, segment]])
            if not slot.units:
                shared += network.vehicle_cost[leg, start] + spec.ended_cost
                if misses:
                    shared -= params.penalty * windows_met(
                        network.required, roster.slots, leg, start, spec.widest_window
                    )
            stopping = stopping_cost(network, slot.running_on, leg, start, params.penalty, sharing)
            price = share * shared - stopping
            if slot.units < network.required[leg, start].units:
                price -= params.penalty
            price += network.run_cost[leg, start] + kwh_price * kwh + noise * (uniform(random) - 0.5)
            run = tables.runs[leg, start]
            run.price = price if fullest < network.most_together and network.may_start[leg, start] else FAR
            run.stopping = stopping + spec.uncoupling_cost
            run.levels = math.ceil(min(kwh * per_kwh, span.top + 2.0) - levels.leniency)


@lean_kernel
def _price_spaces_and_crews(
    network: Network, roster: Roster, scope: Scope, tables: SweepTables, span: Span, penalty: float, sharing: int
) -> None:
    hubs = len(network.hubs)
    for row in scope.priced_rows:
        for step in range(span.first, span.last):
            if row < hubs:
                price = penalty if roster.standing[row, step] >= network.hubs[row].spaces else 0.0
            else:
                price = joining_cost(network, row - hubs, roster.deadheading[row - hubs, step]) / sharing
            tables.step_price[row, step] = price


@lean_kernel
def _price_posts(
    network: Network,
    roster: Roster,
    scope: Scope,
    tables: SweepTables,
    params: AnnealingParams,
    span: Span,
    levels: _Levels,
) -> None:
    charge_steps = network.plug_steps + network.least_post_steps + network.unplug_steps

    for index in range(len(scope.posts)):
        post = scope.posts[index]
        post.open, hub = False, post.hub
        spec = network.hubs[hub]
        turn_is_better = network.turn_steps <= charge_steps and spec.turn_cost <= spec.charge_cost
        if not roster.hubs[hub].posts or (not span.top and turn_is_better and spec.can_wait):
            continue
        for step in range(span.first, span.last):
            free = roster.plugged[hub, step] < roster.hubs[hub].posts
            tables.post_price[hub, step] = params.post_price[hub, step] + tables.step_price[hub, step] if free else FAR
            post.open |= free
        for level in range(span.top + 1 if post.curved else 1):
            energy = levels.bottom_kwh + (level * levels.level_kwh if level else 0.0)
            for entry in range(2):
                steps = float(network.least_post_steps if entry else 1)
                gain = (charged(network.band_limit, network.band_gain, hub, energy, steps) - energy) / levels.level_kwh
                gain = min(gain, span.top) + _SNAP
                tables.gain[hub, entry, level] = math.floor(gain) if params.strict else gain


@lean_kernel
def _price_arcs(
    network: Network, scope: Scope, params: AnnealingParams, random: RandomState, levels: _Levels, kwh_price: float
) -> None:
    turn_leniency, sliver = _SNAP if params.strict else uniform(random), _TIE_BREAK * params.temperature
    for index in range(len(scope.arcs)):
        arc = scope.arcs[index]
        if arc.kind == CHARGE:
            arc.price = arc.cost + 2 * sliver if post_at(network, scope, arc.head).open else FAR
        elif arc.kind == TURN or arc.kind == DEADHEAD:
            arc.price = arc.cost + kwh_price * arc.kwh + sliver
            leniency = turn_leniency if arc.kind == TURN else levels.leniency
            arc.levels = math.ceil(min(arc.kwh / levels.level_kwh, levels.top + 2.0) - leniency)


@lean_kernel
def _leads_into(network: Network, node: int, duty: Ints, first: int, last: int, step: int) -> bool:
    """Whether a unit that is at this node of their hub in that step can go on with these activities."""
    if node < len(network.legs):
        return first < last and duty[first, KIND] == RUN and duty[first, PLACE] == node and duty[first, START] == step
    if network.nodes[node].rest:
        leaving = first
        while leaving < last and (duty[leaving, KIND] == TURN or duty[leaving, KIND] == CHARGE):
            leaving += 1
        if leaving < last and duty[leaving, START] < step + network.nodes[node].rest:
            return False
        node = network.nodes[node].rested
    while first < last and duty[first, KIND] == TURN and node >= 0:
        node, first = network.nodes[node].turned, first + 1
    return node >= 0 and (first == last or duty[first, KIND] != RUN or network.may_run[node, duty[first, PLACE]])


@lean_kernel
def _wake(network: Network, scope: Scope, node: int) -> None:
    """Have the sweep fill that node's row, those to which turns lead from it, and the same during a layover."""
    while node >= 0 and scope.rows[scope.row_of[node]].idle:
        for rest in range(network.resting.shape[1]):
            if network.resting[node, rest] >= 0:
                scope.rows[scope.row_of[network.resting[node, rest]]].idle = False
        node = network.nodes[node].turned


@lean_kernel
def redraw(
    network: Network,
    roster: Roster,
    scope: Scope,
    saving: Singles,
    units: Singles,
    tables: SweepTables,
    params: AnnealingParams,
    random: RandomState,
    middle: Middle,
) -> int:
    """Continue the head so that it meets the tail, and add that tail.

    Unless `params.strict`, SoC is rounded now against the unit and now in its favour, so the duty must be evaluated.
    Returns the work done, or 0 if there is no way.
    """
    duty, drawn, tail = roster.duties[middle.draft], roster.activities[middle.draft], roster.activities[middle.tail]
    head, tail_end, first, last = duty.length, roster.duties[middle.tail].length, middle.first, middle.last
    node, energy, used, _ = follow(network, drawn, head, duty.depot, roster.stock[middle.draft])
    required, used_later, later_tariff = needs(network, tail, middle.resume, tail_end, duty.home)
    first = max(first, drawn[head - 1, END]) if head else first
    last = min(last, tail[middle.resume, START]) if middle.resume < tail_end else last
    resting = network.resting[node, max(0, ready_after(network, drawn, head) - first)]
    if first > last or resting < 0 or scope.row_of[node] < 0:
        return 0

    # A kWh used costs what it takes to replace it: at the next charge, or at night. A kWh charged earns as much.
    most_used, kwh_price = (
        params.most_kwh_per_step * (last - first),
        max(later_tariff, roster.hubs[duty.home].kwh_cost),
    )
    one_price, bargain = len(network.tariffs) == 2 and not network.recharges, False
    if one_price:  # the first battery is free, so energy is priced only for duties that are likely to need more
        kwh_price = network.tariffs[1] if used + used_later + most_used * uniform(random) > network.window_kwh else 0.0
    for step in range(first, last):
        bargain |= network.kwh_cost[step] < kwh_price
    # Only the levels between what the window can use up and what it can need matter.
    high = network.window_kwh if bargain else min(network.window_kwh, required + most_used)
    levels = _Levels(math.inf, energy, 0, 0, 0, _SNAP)
    if bargain or energy - most_used < required:
        levels = _levels(
            params, random, tables.gain.shape[2], energy, required, max(0.0, energy - most_used), max(energy, high)
        )
    span, reward = Span(first, last, levels.top, scope.row_count), 0.0
    for step in range(first, last):
        tables.level_price[step] = (
            0 if one_price or not levels.top else (network.kwh_cost[step] - kwh_price) * levels.level_kwh
        )
    if levels.top:  # a spare kWh now may spare a charge later, which no short window can see
        by_chance = _ENERGY_NOISE * params.temperature * max(0.0, 2 * uniform(random) - 1)
        reward = levels.level_kwh * params.kwh_worth + by_chance
    else:
        kwh_price += params.kwh_worth

    _price_runs(
        network, roster, scope.legs, saving, units, tables, params, random, span, levels, kwh_price, middle.sharing
    )
    _price_spaces_and_crews(network, roster, scope, tables, span, params.penalty, middle.sharing)
    _price_posts(network, roster, scope, tables, params, span, levels)
    _price_arcs(network, scope, params, random, levels, kwh_price)
    goal = hub_before(network, roster, middle.tail, middle.resume) if middle.resume < tail_end else duty.home
    for index in range(len(scope.rows)):
        end = scope.rows[index]
        fits = network.nodes[end.node].hub == goal and _leads_into(
            network, end.node, tail, middle.resume, tail_end, last
        )
        end.finish, end.least_level, end.level_reward = 0 if fits else FAR, levels.finish, reward
        end.idle = end.dormant
    _wake(network, scope, node)
    for index in range(len(scope.posts)):
        if scope.posts[index].open:
            _wake(network, scope, network.hubs[scope.posts[index].hub].free_node)
    sweep(network, scope, tables, span)

    row = scope.row_of[resting]
    best = tables.value[row_at(span, first, row) + levels.start]
    if head and drawn[head - 1, KIND] == RUN and drawn[head - 1, END] == first:
        leg, start = drawn[head - 1, PLACE], drawn[head - 1, START]
        if network.legs[leg].through and scope.row_of[leg + 1] >= 0:
            stopping = network.legs[leg].uncoupling_cost + stopping_cost(
                network, roster.slots[leg, start].running_on, leg, start, params.penalty, middle.sharing
            )
            if tables.value[row_at(span, first, scope.row_of[leg + 1]) + levels.start] < min(
                best + stopping, FORBIDDEN
            ):
                row = scope.row_of[leg + 1]
    if best > FORBIDDEN:
        return 0
    duty.length = trace(network, scope, tables, span, first, row, levels.start, drawn, head)
    append(roster.activities, roster.duties, middle.tail, middle.resume, tail_end, middle.draft)
    return 1 + (last - first + 1) * (len(scope.arcs) + len(scope.posts)) * (levels.top // WIDTH + 4) // 2
