"""What happens between two consecutive departures on a leg, against an adversary that has seen them.

A leg's *instants* are 0 for the start of the day, t + 1 for a departure in step t, and T + 1 for the end. A *headway*
joins an instant to one of the `span` before it. Tables are indexed by the later instant and a lane: lane k is the
headway that begins at `instant - span + k`.
"""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import FAR
from podline.model.arrays import TOLERANCE, Flags, Floats, Ints, Singles
from podline.problem.network import Network
from podline.problem.reachability import time_windows
from podline.worstcase.queues import Riders, on_segments

_DOWNWARD = 2.0**-22  # of a value's size: more than storing it in single precision can add
_BEHIND_PRICES = 45_000  # with more segment-steps than this, δ is interpolated between knots


class HeadwayTables(NamedTuple):
    span: int
    seats: float
    unserved_cost: Floats
    """By segment."""
    leg_segments: Ints
    """Leg l has the segments from leg_segments[l] up to leg_segments[l + 1], of those with demand."""
    fewest_units: Ints
    """By [leg, instant]: those of kept trips, or 1 where a headway of a whole span cannot go on."""
    most_units: Ints
    """By [leg, instant]: 0 where no duty can have that departure."""
    first_lane: Ints
    """By [leg, instant]: longer headways miss a required one or a kept trip."""
    clock: Floats
    """By [segment, span + instant]: wait_cost × the earliest step in which this or a later departure serves it."""
    horizon: Ints
    """By [segment, instant]: those who came before this step could be aboard this or an earlier departure."""
    knots: Ints
    """The steps in which the ascent sets δ. Between them it is linear in the clock."""
    knot_before: Ints
    """By step."""
    knot_share: Floats
    """By [segment, step]: how far the clock has come towards the next knot."""
    arrivals: Singles
    """By [segment, instant, lane]: people who came during the headway."""
    waiting: Singles
    """By [leg, instant, lane]: the cost of their wait until its end."""
    step_deviation: Floats
    """By [segment, instant]: the deviation, if the last lane's headway holds a single step; otherwise 0."""
    chance: Floats
    """That this step is raised in full. `arrivals` has the mean."""


class Policy(NamedTuple):
    """How the adversary answers any timetable: it takes the `mass` that falls in a headway, and spends it as early in
    it as `cap` allows. Both are by [segment, step]. Mass obeys the budget per segment, and caps that per step, so every
    answer is an allowed scenario.
    """

    mass: Floats
    cap: Floats


def with_demand(riders: Riders) -> tuple[Ints, Riders]:
    """The segments on which anybody may want to ride, and their riders. Only these need tables."""
    segments = np.flatnonzero(riders.nominal.any(axis=1) | riders.deviation.any(axis=1))
    lines = np.unique(np.searchsorted(segments, riders.line_segments))
    return segments, on_segments(riders, segments)._replace(line_segments=lines)


def new_headway_tables(network: Network, riders: Riders, span: int) -> HeadwayTables:
    """Tables for `fill_headways`. Where runs overtake, the clock and horizon err in the passengers' favour."""
    numbers, own = with_demand(riders)
    served, steps, segments, legs = network.served.T[numbers], network.steps, len(numbers), len(network.legs)
    earliest = np.minimum.accumulate(served[:, ::-1], axis=1)[:, ::-1]
    before, after = np.zeros((segments, 1), dtype=np.int64), np.full((segments, 1), steps)
    kept, instants = network.required.units.astype(np.int64), np.arange(steps + 2)
    due = np.minimum(network.required.due, np.where(kept > 0, instants[1:-1], steps + 1))
    # By instant: the last at which the next vehicle can leave.
    latest = np.minimum.accumulate(np.pad(due, ((0, 0), (0, 2)), constant_values=steps + 1)[:, ::-1], axis=1)[:, ::-1]
    is_due = latest[:, np.maximum(instants[1:-1] - span, 0)] <= instants[1:-1]
    knots = np.append(np.arange(0, max(1, steps - 1), 1 + served.size // _BEHIND_PRICES), steps - 1)
    knot_before = np.searchsorted(knots[1:-1], np.arange(steps), side="right")
    since, until = earliest[:, knots[knot_before]], earliest[:, knots[knot_before + 1]]
    return HeadwayTables(
        span=span,
        seats=network.seats,
        unserved_cost=own.unserved_cost,
        leg_segments=np.searchsorted(numbers, np.append(network.legs.first_segment, len(riders.nominal))),
        fewest_units=np.pad(np.maximum(kept, is_due & (instants[1:-1] >= span)), ((0, 0), (1, 1))),
        most_units=np.pad(np.where(_possible_runs(network), network.most_together, 0), ((0, 0), (1, 1))),
        first_lane=np.maximum(np.array([np.searchsorted(leg, instants) for leg in latest]) - instants + span, 0),
        clock=np.ascontiguousarray(own.wait_cost[:, None] * np.hstack([np.tile(before, span + 1), earliest, after])),
        horizon=np.ascontiguousarray(np.hstack([before, np.maximum.accumulate(served, axis=1) + 1, after])),
        knots=knots,
        knot_before=knot_before,
        knot_share=np.ascontiguousarray((earliest - since) / np.maximum(until - since, 1)),
        arrivals=np.zeros((segments, steps + 2, span), dtype=np.float32),
        waiting=np.zeros((legs, steps + 2, span), dtype=np.float32),
        step_deviation=np.zeros((segments, steps + 2)),
        chance=np.zeros((segments, steps + 2)),
    )


def _possible_runs(network: Network) -> Flags:
    """By [leg, start]: false if no unit can be there that early, last the run, or get to a depot afterwards."""
    starts, legs, links = np.arange(network.steps), network.legs, network.links
    origin, destination = np.append(legs.origin, links.origin), np.append(legs.destination, links.destination)
    arrival = np.vstack([network.arrival, starts + links.steps[:, None]])
    fits = np.vstack([network.run_kwh, links.kwh[:, None] + 0 * starts]) <= network.window_kwh + 10 * TOLERANCE
    fits[: len(legs)] &= network.may_start
    (way, start), is_depot = np.nonzero(fits), network.hubs.is_depot
    tails, heads = (origin[way], start), (destination[way], arrival[fits])
    earliest, latest = time_windows(tails, heads, is_depot, is_depot, network.steps)
    possible = fits & (starts >= earliest[origin, None]) & (arrival <= latest[destination, None])
    return np.asarray(possible[: len(legs)])


@lean_kernel
def fill_headways(riders: Riders, policy: Policy, headways: HeadwayTables, leg: int, waiting: Floats) -> None:
    """Work out a leg's tables under the policy, rounded down. The riders are those `with_demand`.

    waiting: zeros by [instant, lane], to add up in.
    """
    span, instants = headways.span, len(waiting)
    for segment in range(headways.leg_segments[leg], headways.leg_segments[leg + 1]):
        nominal, deviation = riders.nominal[segment], riders.deviation[segment]
        mass, cap, horizon = policy.mass[segment], policy.cap[segment], headways.horizon[segment]
        for first in range(instants - 1):
            seen = filling = horizon[first]
            if horizon[first + 1] == seen + 1:
                headways.step_deviation[segment, first + 1] = deviation[seen]
                headways.chance[segment, first + 1] = min(mass[seen], cap[seen])
            people = moment = unspent = spent_here = 0.0
            for instant in range(first + 1, min(first + span + 1, instants)):
                while seen < horizon[instant]:
                    people, moment = people + nominal[seen], moment + nominal[seen] * seen
                    unspent, seen = unspent + mass[seen], seen + 1
                while filling < seen and unspent > 0:
                    raised = min(unspent, cap[filling] - spent_here)
                    people += raised * deviation[filling]
                    moment += raised * deviation[filling] * filling
                    if raised < unspent:
                        unspent, spent_here, filling = unspent - raised, 0.0, filling + 1
                    else:
                        unspent, spent_here = 0.0, spent_here + raised
                lane = first - instant + span
                headways.arrivals[segment, instant, lane] = people * (1 - _DOWNWARD)
                waiting[instant, lane] += (
                    people * headways.clock[segment, span + instant] - riders.wait_cost[segment] * moment
                )
    for instant in range(instants):
        for lane in range(span):
            cost = waiting[instant, lane] - abs(waiting[instant, lane]) * _DOWNWARD
            headways.waiting[leg, instant, lane] = cost if lane >= headways.first_lane[leg, instant] else FAR
