"""From riders at stops to demand per segment and period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from podline.formats.cells import DAY_MINUTES
from podline.importing.feeds.running_times import SegmentTimes
from podline.importing.ridership.files import Rides
from podline.model.arrays import Floats, Ints
from podline.model.clock import clock_text
from podline.model.errors import InputError

_SPAN_MINUTES = 3 * DAY_MINUTES


@dataclass(frozen=True)
class CourseDemand:
    """Period p runs from p × the period's length, in minutes after midnight."""

    loads: Floats
    """People who want to ride, by [day, segment, period]."""
    flows: Floats
    """People who reach a stop on the mean day, by [origin, destination, period]. On a loop, those who ride through
    the stop at which it is split are there twice: up to that stop, and on from it."""
    boardings: Floats
    """By day."""


def course_demand(
    rides: Iterable[Rides], times: list[SegmentTimes], days: int, period_minutes: int, split: int | None
) -> CourseDemand:
    stops, edges = len(times) + 1, np.arange(0.0, _SPAN_MINUTES + 1, period_minutes)
    loads, boardings = np.zeros((days, stops - 1, len(edges) - 1)), np.zeros(days)
    flows = np.zeros((stops, stops, len(edges) - 1))
    for batch in rides:
        if not len(batch.day):
            continue
        origin, later = batch.origin, stops - batch.origin - 1
        if batch.end.max() >= _SPAN_MINUTES:
            raise InputError(f"riders board as late as {clock_text(batch.end.max())}; check the trips' times")
        start = np.maximum(batch.start, 0)
        end = np.maximum(batch.end, start + 1e-3)
        first, last = int(start.min() // period_minutes), int(end.max() // period_minutes) + 1
        periods, offset = slice(first, last), first * period_minutes
        kinds = later if batch.shares is None else 1
        group = batch.day * later + batch.destination - origin - 1 if batch.shares is None else batch.day
        arriving = spread(
            group, start - offset, end - offset, batch.passengers, (days * kinds, last - first), period_minutes
        )
        arriving = arriving.reshape(days, kinds, -1)
        if batch.shares is not None:
            arriving = arriving * batch.shares[:, None]
        boardings += arriving.sum(axis=(1, 2))
        on_board, reached = np.cumsum(arriving[:, ::-1], axis=1)[:, ::-1], edges[first : last + 1]
        mean = arriving.mean(axis=0)
        for segment in range(origin, stops - 1):
            _add_moved(loads[:, segment], on_board[:, segment - origin], reached, edges)
            if origin < segment == split:
                _add_moved(flows[segment, segment + 1 :], mean[segment - origin :], reached, edges)
                mean[segment - origin - 1] += mean[segment - origin :].sum(axis=0)
                mean[segment - origin :] = 0
            # Those who come later do not get ahead when the running time drops.
            reached = np.maximum.accumulate(reached + times[segment].at(reached)) + 1e-9 * np.arange(len(reached))
        flows[origin, origin + 1 :, periods] += mean
    return CourseDemand(loads, flows, boardings)


def spread(group: Ints, start: Floats, end: Floats, amount: Floats, shape: tuple[int, int], length: int) -> Floats:
    """Totals by [group, period] of amounts that are each spread evenly over [start, end)."""
    rate, total = amount / (end - start), np.zeros(shape)
    for moment, change in ((start, rate), (end, -rate)):
        # A change of rate holds for the rest of its own period and for all later ones.
        cell = group * shape[1] + (moment // length).astype(np.int64)
        whole = np.bincount(cell, change, total.size).reshape(shape).cumsum(axis=1) * length
        total += whole - np.bincount(cell, change * (moment % length), total.size).reshape(shape)
    return np.where(total > 1e-7, total, 0)


def _add_moved(totals: Floats, amounts: Floats, reached: Floats, edges: Floats) -> None:
    """Add amounts by [row, period], each now spread between two of the times `reached`, to the periods of `edges`."""
    first = min(int(np.searchsorted(edges, reached[0], side="right")) - 1, len(edges) - 2)
    last = min(int(np.searchsorted(edges, reached[-1])), len(edges) - 1)
    position = np.interp(edges[first : last + 1], reached, np.arange(len(reached)))
    position[-1] = len(reached) - 1
    period = np.minimum(position.astype(np.int64), amounts.shape[1] - 1)
    until = amounts.cumsum(axis=1)[:, period] - amounts[:, period] * (1 - (position - period))
    totals[:, first:last] += np.diff(until, axis=1)
