"""Draw the middle of one duty anew, between a fixed head and a fixed tail, against what the others leave to be saved."""

import math
from typing import NamedTuple

from podline.kernels.chance import Dice, uniform
from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR, WIDTH
from podline.methods.auto.roster import Roster, append, follow, needs
from podline.model.arrays import Floats
from podline.network.network import Network, charged
from podline.network.route import END, START
from podline.network.sweep import FORBIDDEN, Board, Span, row_at, sweep, trace
from podline.worstcase.window import Crowd


class Mood(NamedTuple):
    """What steers the moves of one batch."""

    temperature: float
    noise: float
    """The most that is added to or taken from a run's price."""
    level_kwh: float
    """A typical SoC level; each sweep draws its own."""
    most_kwh_per_step: float
    slowest_gain_kwh: float
    rent: Floats
    """By [hub, step]: a charge for standing on a post, so that posts go to those who need them."""
    window_steps: float
    tune: Floats


@lean_kernel
def _price_runs(
    network: Network,
    roster: Roster,
    crowd: Crowd,
    board: Board,
    span: Span,
    level_kwh: float,
    leniency: float,
    kwh_price: float,
    noise: float,
    dice: Dice,
) -> None:
    saving, vehicles = crowd.saving.flat, crowd.vehicles.flat
    for leg in range(len(network.leg_origin)):
        first, last = network.leg_segments[leg], network.leg_segments[leg + 1]
        for start in range(span.first, span.last):
            end, kwh = network.arrival[leg, start], network.run_kwh[leg, start]
            if end > span.last:
                continue
            price = network.step_cost * (end - start) + kwh_price * kwh + noise * (2 * uniform(dice) - 1)
            for segment in range(first, last):
                price -= saving[roster.cell[start, segment]]
            full = vehicles[roster.cell[start, first]] >= network.most_together
            board.run_price[leg, start] = FAR if full else price
            board.run_levels[leg, start] = math.ceil(min(kwh / level_kwh, span.top + 2.0) - leniency)


@lean_kernel
def _price_posts(
    network: Network, roster: Roster, board: Board, span: Span, mood: Mood, base_kwh: float, level_kwh: float
) -> None:
    for hub in range(network.hubs):
        board.has_posts[hub] = False
        for step in range(span.first, span.last):
            free = roster.plugged[hub, step] < roster.posts[hub]
            board.post_price[hub, step] = mood.rent[hub, step] if free else FAR
            board.has_posts[hub] |= free
        band = 0
        for level in range(span.top + 1 if board.curved[hub] else 1):
            while base_kwh + level * level_kwh >= network.band_limit[hub, band]:
                band += 1
            gain = min(network.band_gain[hub, band] / level_kwh, span.top) + 1e-9
            if mood.tune[0] == 0:
                energy = base_kwh + level * level_kwh
                gain = min(
                    (charged(network.band_limit, network.band_gain, hub, energy, 1.0) - energy) / level_kwh, span.top
                )
                gain = math.floor(gain + 1e-9)
            board.gain[hub, level] = gain


@lean_kernel
def redraw(
    network: Network,
    roster: Roster,
    crowd: Crowd,
    board: Board,
    mood: Mood,
    dice: Dice,
    draft: int,
    tail: int,
    resume: int,
    first: int,
    last: int,
) -> int:
    """Continue the head that is in row `draft` so that it meets row `tail` at position `resume`, and add that tail.

    The new activities lie within the steps `first` to `last`. SoC is rounded now against the unit and now in its
    favour, so the duty must be appraised. Returns the states swept, or 0 if there is no way.
    """
    head = roster.count[draft]
    node, either, energy, used, _ = follow(network, roster, draft, head)
    goal, any_heading, required, used_later = needs(network, roster, tail, resume)
    if head:
        first = max(first, roster.activities[draft, head - 1, END])
    if resume < roster.count[tail]:
        last = min(last, roster.activities[tail, resume, START])
    if first > last:
        return 0

    # Only the levels between what the window can use up and what it can need matter.
    most_used = mood.most_kwh_per_step * (last - first)
    low, high = max(0.0, energy - most_used), min(network.window_kwh, required + most_used)
    leniency = 1e-9 + mood.tune[0] * uniform(dice)
    level_kwh, level, top, finish = math.inf, 0, 0, 0
    if low < required or low == 0:
        high = max(high, energy)
        level_kwh = max(mood.level_kwh * (0.5 + uniform(dice)), 2 * (high - low) / (board.gain.shape[1] - 4))
        if mood.slowest_gain_kwh > level_kwh / 2:  # then the slowest post gives whole levels
            level_kwh = mood.slowest_gain_kwh / max(1, round(mood.slowest_gain_kwh / level_kwh))
        level = math.floor((energy - low) / level_kwh + leniency)
        low = energy - level * level_kwh
        top = max(level, math.floor((high - low) / level_kwh + leniency))
        finish = min(top, math.ceil((required - low) / level_kwh - leniency))
    buying = used + used_later + most_used * uniform(dice) > network.window_kwh
    kwh_price = network.kwh_cost * buying
    reward = level_kwh * mood.tune[1] * uniform(dice) if top and uniform(dice) < mood.tune[2] else 0.0
    strict = mood.tune[0] == 0
    turn_levels = math.ceil(min(network.turn_kwh / level_kwh, top + 1.0) - (1e-9 if strict else uniform(dice)))
    turn_price = network.step_cost * network.turn_steps + kwh_price * network.turn_kwh + 1e-3 * mood.noise
    span = Span(first, last, top, finish, turn_levels, turn_price, network.charge_cost + 2e-3 * mood.noise, 0.0, reward)

    _price_runs(network, roster, crowd, board, span, level_kwh, leniency, kwh_price, mood.noise, dice)
    _price_posts(network, roster, board, span, mood, low, level_kwh if top else 1.0)
    for other in range(2 * network.hubs):
        board.finish[other] = 0 if other == goal or (any_heading and other == goal ^ 1) else FAR
    sweep(network, board, span)

    value = board.value[row_at(network.hubs, span, first, node) + level]
    if either and board.value[row_at(network.hubs, span, first, node ^ 1) + level] < value:
        node ^= 1
    if board.value[row_at(network.hubs, span, first, node) + level] > FORBIDDEN:
        return 0
    roster.count[draft] = trace(network, board, span, first, node, level, roster.activities[draft], head)
    append(roster, tail, resume, roster.count[tail], draft)
    return (last - first + 1) * 3 * network.hubs * (top + WIDTH)
