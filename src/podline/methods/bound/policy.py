"""Choosing the adversary's policy so that the bound rises."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from podline.methods.bound.gaps import Policy
from podline.methods.bound.params import ASCENT
from podline.model.arrays import Floats
from podline.worstcase.adversary import next_best
from podline.worstcase.queues import Riders, by_line


def even_policy(riders: Riders) -> Policy:
    shape = riders.nominal.shape
    policy = Policy(np.full(shape, riders.steps_per_segment / shape[1]), np.zeros(shape))
    for segments, line in by_line(riders):
        policy.cap[segments] = line.segments_per_step / len(line.nominal)
    return policy


def _greatest(values: Floats, count: int, axis: int) -> Floats:
    """1 at the `count` greatest values along the axis, and 0 elsewhere."""
    chosen = np.zeros(values.shape)
    np.put_along_axis(chosen, np.argsort(-values, axis=axis, kind="stable").take(range(count), axis=axis), 1, axis=axis)
    return chosen


def improved_policy(riders: Riders, policy: Policy, by_mass: Floats, by_cap: Floats, stride: float) -> Policy:
    """A Frank-Wolfe step. Both ends obey the budgets, so every policy between them does."""
    mass, cap = np.zeros((2, *by_mass.shape))
    for segments, line in by_line(riders):
        mass[segments], cap[segments] = _steepest_policy(line, by_mass[segments], by_cap[segments])
    return Policy(policy.mass + stride * (mass - policy.mass), policy.cap + stride * (cap - policy.cap))


def _steepest_policy(riders: Riders, by_mass: Floats, by_cap: Floats) -> Policy:
    # A policy that is ragged in time can be dodged by shifting the timetable.
    by_mass, by_cap = (uniform_filter1d(slope, ASCENT.policy_blur_steps, axis=1) for slope in (by_mass, by_cap))
    segment_price = np.zeros((len(by_mass), 1))
    for _ in range(4):
        step_price = next_best(by_cap + np.maximum(by_mass - segment_price, 0), riders.segments_per_step, axis=0)
        segment_price = next_best(by_mass + np.minimum(by_cap - step_price, 0), riders.steps_per_segment, axis=1)[
            :, None
        ]
    profit = by_cap + np.maximum(by_mass - segment_price, 0) + 1e-9 * by_mass
    cap = _greatest(profit, riders.segments_per_step, axis=0)
    return Policy(cap * _greatest(by_mass * cap, riders.steps_per_segment, axis=1), cap)
