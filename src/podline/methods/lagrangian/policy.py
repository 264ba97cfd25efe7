"""Choosing the adversary's policy so that the bound rises."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from podline.kernels.compile import lean_kernel
from podline.methods.lagrangian.headway_costs import HeadwayTables, Policy
from podline.model.arrays import Floats, Singles
from podline.worstcase.adversary import next_best
from podline.worstcase.queues import Riders, by_line

_RARE = 1e-4  # a share of the timetables
_BLUR_STEPS = 0.7  # the width of a Gaussian; a box would turn some frequencies of the slope upside down


def even_policy(riders: Riders) -> Policy:
    shape = riders.nominal.shape
    policy = Policy(np.full(shape, riders.steps_per_segment / shape[1]), np.zeros(shape))
    for segments, line in by_line(riders):
        policy.cap[segments] = line.segments_per_step / len(line.nominal)
    return policy


def _greatest(values: Floats, count: int, axis: int) -> Floats:
    """1 at the `count` greatest values along the axis, and 0 elsewhere."""
    chosen = np.zeros(values.shape)
    ranked = np.argpartition(-values, max(0, count - 1), axis=axis)
    np.put_along_axis(chosen, ranked.take(range(count), axis=axis), 1, axis=axis)
    return chosen


@lean_kernel
def _add_slope_changes(
    riders: Riders, policy: Policy, headways: HeadwayTables, leg: int, use: Singles, crowding: Singles, changes: Floats
) -> None:
    """Each headway adds to the slopes of a range of steps, so only the changes at its two ends are noted."""
    span, instants = headways.span, use.shape[1]
    for segment in range(headways.leg_segments[leg], headways.leg_segments[leg + 1]):
        mass, cap, horizon, change = (
            policy.mass[segment],
            policy.cap[segment],
            headways.horizon[segment],
            changes[segment - headways.leg_segments[leg]],
        )
        for first in range(instants - 1):
            since = seen = edge = horizon[first]
            unspent = 0.0
            for instant in range(first + 1, min(first + span + 1, instants)):
                share, until = use[leg, instant, first - instant + span], horizon[instant]
                if share < _RARE or since == until:
                    continue
                while seen < until:
                    unspent, seen = unspent + mass[seen], seen + 1
                while edge < until - 1 and unspent >= cap[edge]:
                    unspent, edge = unspent - cap[edge], edge + 1
                at_start = (
                    share * headways.clock[segment, span + instant] + crowding[segment, instant, first - instant + span]
                )
                marginal = riders.deviation[segment, edge] * (at_start - share * riders.wait_cost[segment] * edge)
                for row, end, amount in (
                    (0, until, marginal),
                    (1, edge, at_start),
                    (2, edge, 1.0 * share),
                    (3, edge, marginal),
                ):
                    change[row, since] += amount
                    change[row, end] -= amount


def policy_slopes(
    riders: Riders, policy: Policy, headways: HeadwayTables, leg: int, use: Singles, crowding: Singles
) -> tuple[Floats, Floats]:
    """By [segment of the leg, step]: how the bound would grow with each cell's mass, and with its cap.

    More mass is spent at a headway's *edge*, the first step whose cap is not used up. A higher cap moves some from
    there. `use` and `crowding` are those of `LegTables`.
    """
    segments = slice(headways.leg_segments[leg], headways.leg_segments[leg + 1])
    deviation, wait_cost = riders.deviation[segments], riders.wait_cost[segments, None]
    changes = np.zeros((len(deviation), 4, deviation.shape[1] + 1))
    _add_slope_changes(riders, policy, headways, leg, use, crowding, changes)
    by_mass, at_start, share, displaced = changes.cumsum(axis=2)[:, :, :-1].swapaxes(0, 1)
    return by_mass, deviation * (at_start - share * wait_cost * np.arange(deviation.shape[1])) - displaced


def improved_policy(riders: Riders, policy: Policy, by_mass: Floats, by_cap: Floats, stride: float) -> Policy:
    """A Frank-Wolfe step. Both ends obey the budgets, so every policy between them does."""
    mass, cap = np.zeros((2, *by_mass.shape))
    for segments, line in by_line(riders):
        mass[segments], cap[segments] = _steepest_policy(line, by_mass[segments], by_cap[segments])
    return Policy(policy.mass + stride * (mass - policy.mass), policy.cap + stride * (cap - policy.cap))


def _steepest_policy(riders: Riders, by_mass: Floats, by_cap: Floats) -> Policy:
    # A policy that is ragged in time can be dodged by shifting the timetable.
    by_mass, by_cap = (gaussian_filter1d(slope, _BLUR_STEPS, axis=1) for slope in (by_mass, by_cap))
    segment_price = np.zeros((len(by_mass), 1))
    for _ in range(4):
        step_price = next_best(by_cap + np.maximum(by_mass - segment_price, 0), riders.segments_per_step, axis=0)
        segment_price = next_best(by_mass + np.minimum(by_cap - step_price, 0), riders.steps_per_segment, axis=1)[
            :, None
        ]
    profit = by_cap + np.maximum(by_mass - segment_price, 0) + 1e-9 * by_mass
    cap = _greatest(profit, riders.segments_per_step, axis=0)
    return Policy(cap * _greatest(by_mass * cap, riders.steps_per_segment, axis=1), cap)
