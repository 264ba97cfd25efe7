"""Draw the middle of one duty anew, between a fixed head and a fixed tail, against what is left to be saved."""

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

_SNAP = 1e-9  # in levels


class Mood(NamedTuple):
    """What steers the moves of one batch."""

    temperature: float
    window_steps: float
    """A typical window's length."""
    level_kwh: float
    """A typical SoC level; each sweep draws its own."""
    strict: bool
    """Whether to round SoC against the unit always, so that what is drawn is sure to be feasible."""
    most_kwh_per_step: float
    slowest_gain_kwh: float
    rent: Floats
    """By [hub, step]: a charge for standing on a post, so that posts go to those who need them."""
    kwh_worth: float
    """A reward for energy left at the end of the day, so that it is passed on to those who need it."""


class _Levels(NamedTuple):
    """The SoC grid of one sweep; with `top` 0, energy cannot run out."""

    level_kwh: float
    bottom_kwh: float
    start: int
    finish: int
    top: int
    leniency: float
    """The part of a level that is forgiven in rounding."""


@lean_kernel
def _levels(
    network: Network, mood: Mood, dice: Dice, most_levels: int, energy: float, required: float, most_used: float
) -> _Levels:
    """Only the levels between what the window can use up and what it can need matter."""
    leniency = _SNAP if mood.strict else 0.8 * uniform(dice)
    if energy - most_used >= required:
        return _Levels(math.inf, energy, 0, 0, 0, leniency)
    low, high = max(0.0, energy - most_used), max(energy, min(network.window_kwh, required + most_used))
    level_kwh = max(mood.level_kwh * (0.5 + uniform(dice)), 1.5 * (high - low) / (most_levels - 4))
    if mood.slowest_gain_kwh > level_kwh:  # then the slowest post can give whole levels
        level_kwh = mood.slowest_gain_kwh / round(mood.slowest_gain_kwh / level_kwh)
    start = math.floor((energy - low) / level_kwh + leniency)
    bottom = energy - start * level_kwh
    top = max(start, math.floor((high - bottom) / level_kwh + leniency))
    finish = math.ceil((required - bottom) / level_kwh - leniency)
    return _Levels(level_kwh, bottom, start, finish if mood.strict else min(finish, top), top, leniency)


@lean_kernel
def _price_runs(
    network: Network,
    roster: Roster,
    crowd: Crowd,
    board: Board,
    span: Span,
    levels: _Levels,
    kwh_price: float,
    noise: float,
    dice: Dice,
) -> None:
    saving, vehicles, per_kwh = crowd.saving.flat, crowd.vehicles.flat, 1 / levels.level_kwh
    for leg in range(len(network.leg_origin)):
        first, last = network.leg_segments[leg], network.leg_segments[leg + 1]
        for start in range(span.first, span.last):
            end, kwh = network.arrival[leg, start], network.run_kwh[leg, start]
            if end > span.last:
                continue
            price = network.step_cost * (end - start) + kwh_price * kwh + noise * (uniform(dice) - 0.5)
            fullest = 0.0
            for segment in range(first, last):
                price -= saving[roster.cell[start, segment]]
                fullest = max(fullest, vehicles[roster.cell[start, segment]])
            board.run_price[leg, start] = FAR if fullest >= network.most_together else price
            board.run_levels[leg, start] = math.ceil(min(kwh * per_kwh, span.top + 2.0) - levels.leniency)


@lean_kernel
def _price_posts(network: Network, roster: Roster, board: Board, span: Span, mood: Mood, levels: _Levels) -> None:
    for hub in range(network.hubs):
        board.has_posts[hub] = False
        for step in range(span.first, span.last):
            free = roster.plugged[hub, step] < roster.posts[hub]
            board.post_price[hub, step] = mood.rent[hub, step] if free else FAR
            board.has_posts[hub] |= free
        for level in range(span.top + 1 if board.curved[hub] else 1):
            energy = levels.bottom_kwh + (level * levels.level_kwh if level else 0.0)
            gain = (charged(network.band_limit, network.band_gain, hub, energy, 1.0) - energy) / levels.level_kwh
            gain = min(gain, span.top) + _SNAP
            board.gain[hub, level] = math.floor(gain) if mood.strict else gain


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

    The new activities lie within the steps `first` to `last`. Unless the mood is strict, SoC is rounded now against the
    unit and now in its favour, so the duty must be appraised. Returns the states swept, or 0 if there is no way.
    """
    head = roster.length[draft]
    node, either, energy, used, _ = follow(network, roster, draft, head)
    goal, any_heading, required, used_later = needs(network, roster, tail, resume, roster.home[draft])
    if head:
        first = max(first, roster.activities[draft, head - 1, END])
    if resume < roster.length[tail]:
        last = min(last, roster.activities[tail, resume, START])
    if first > last:
        return 0

    most_used, noise = mood.most_kwh_per_step * (last - first), mood.temperature
    levels = _levels(network, mood, dice, board.gain.shape[1], energy, required, most_used)
    # The first battery is free, so energy is priced only for duties that are likely to need more.
    kwh_price = network.kwh_cost * (used + used_later + most_used * uniform(dice) > network.window_kwh)
    reward = 0.0
    if levels.top:  # a spare kWh now may spare a charge later, which no short window can see
        reward = levels.level_kwh * mood.kwh_worth + 0.4 * noise * max(0.0, 2 * uniform(dice) - 1)
    else:
        kwh_price += mood.kwh_worth
    turning = min(network.turn_kwh / levels.level_kwh, levels.top + 1.0)
    turn_levels = math.ceil(turning - (_SNAP if mood.strict else uniform(dice)))
    # The slivers of noise break ties against needless turns and charges.
    turn_price = network.step_cost * network.turn_steps + kwh_price * network.turn_kwh + 1e-3 * noise
    charge_price = network.charge_cost + 2e-3 * noise
    span = Span(first, last, levels.top, levels.finish, turn_levels, turn_price, charge_price, 0.0, reward)

    _price_runs(network, roster, crowd, board, span, levels, kwh_price, noise, dice)
    _price_posts(network, roster, board, span, mood, levels)
    for other in range(2 * network.hubs):
        board.finish[other] = 0 if other == goal or (any_heading and other == goal ^ 1) else FAR
    sweep(network, board, span)

    ahead = board.value[row_at(network.hubs, span, first, node) + levels.start]
    back = board.value[row_at(network.hubs, span, first, node ^ 1) + levels.start] if either else FAR
    if min(ahead, back) > FORBIDDEN:
        return 0
    node ^= back < ahead
    roster.length[draft] = trace(network, board, span, first, node, levels.start, roster.activities[draft], head)
    append(roster, tail, resume, roster.length[tail], draft)
    return (last - first + 1) * 3 * network.hubs * (levels.top + 4 * WIDTH)
