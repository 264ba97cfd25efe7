"""The arcs on which a bus drives empty from one line of time to another.

Lines of arrivals and of departures have fixed moments. A bus leaves the first kind as soon as it is ready, and reaches
the second just in time. Lines at chargers and depots have a moment wherever one is needed.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from podline.methods.blocks.duty_graph import IDLE
from podline.methods.blocks.trips.empty_ways import EmptyWays
from podline.methods.blocks.trips.timelines import MOVE, Rank, Timelines, line_and_minute, moment, ranges
from podline.model.arrays import Flags, Floats, Ints

_NO_HUB = -1
_STRIDE = 10  # minutes between the runs from one charger or depot to another
Values = TypeVar("Values", Ints, Floats)


class Ends(NamedTuple):
    """Lines that empty runs lead from, or to."""

    lines: Ints
    moments: Ints | None = None
    """In order, if they are fixed."""


class _Pairs(NamedTuple):
    source: Ints
    """A line."""
    target: Ints
    minutes: Ints
    km: Floats
    way: Ints

    def only(self, chosen: Flags | Ints) -> "_Pairs":
        return _Pairs._make(field[chosen] for field in self)


class EmptyRuns:
    def __init__(self, timelines: Timelines, ways: EmptyWays, depot_stride: int | None, is_whole: bool) -> None:
        """depot_stride: if given, every site is joined to every depot, with so many minutes between the runs.

        is_whole: for a proof. Then runs between chargers and depots start in every minute, and pairs without arcs of
        their own are joined by a way that is no longer than theirs.
        """
        self._timelines, self._ways, self._depot_stride, self._is_whole = timelines, ways, depot_stride, is_whole

    def add(self, sources: Ends, targets: Ends, most_arcs: int) -> None:
        """Join the nearest pairs, with about so many arcs. Depots are joined to every trip besides."""
        lines, pairs = self._timelines.lines, self._pairs(sources.lines, targets.lines)
        has_depot = ~lines["is_paid"][pairs.source] | ~lines["is_paid"][pairs.target]
        is_free = sources.moments is None and targets.moments is None
        if sources.moments is not None and targets.moments is not None:  # those go by the depot's own line
            pairs, has_depot = pairs.only(~has_depot), has_depot[~has_depot]
        elif is_free:
            pairs, has_depot = pairs.only(pairs.minutes > 0), has_depot[pairs.minutes > 0]
        is_near = (pairs.minutes == 0) | (
            self._is_whole | self._is_frequent(pairs) if is_free else has_depot | (lines["owner"][pairs.source] > 0)
        )
        others = np.flatnonzero(~is_near)
        counts = np.minimum(self._counts(sources)[pairs.source[others]], self._counts(targets)[pairs.target[others]])
        if counts.sum() > most_arcs:
            nearness = np.minimum(*(_rank_within(end[others], pairs.minutes[others]) for end in pairs[:2]))
            order = np.lexsort((pairs.minutes[others], nearness))
            others = others[order[np.cumsum(counts[order]) <= most_arcs]]
        is_near[others] = True
        self._join(pairs.only(is_near), sources.moments, targets.moments)
        if self._is_whole and not is_near.all():
            self._roam(pairs.only(~is_near), sources.moments, targets.moments)

    def _is_frequent(self, pairs: _Pairs) -> Flags:
        is_paid = self._timelines.lines["is_paid"]
        return np.asarray((is_paid[pairs.source] != is_paid[pairs.target]) & (self._depot_stride is not None))

    def _pairs(self, sources: Ints, targets: Ints) -> _Pairs:
        lines, ways = self._timelines.lines, self._ways
        targets = targets[np.argsort(lines["owner"][targets], kind="stable")]
        owners, wanted = lines["owner"][targets], lines["owner"][sources]
        target, source = ranges(np.searchsorted(owners, wanted), np.searchsorted(owners, wanted, side="right"))
        source, target = sources[source], targets[target]
        origin, destination = lines["hub"][source], lines["hub"][target]
        in_time = lines["earliest"][source] + ways.minutes[:, origin, destination] <= lines["latest"][target]
        way, pair = np.nonzero(ways.is_useful[:, origin, destination] & in_time)
        at = way, origin[pair], destination[pair]
        return _Pairs(source[pair], target[pair], ways.minutes[at].astype(np.int64), ways.km[at], way)

    def _counts(self, ends: Ends) -> Ints:
        """By line: about how many arcs it has to each other line, at most."""
        lines = self._timelines.lines
        if ends.moments is None:
            return np.asarray((lines["latest"] - lines["earliest"]) // _STRIDE + 1).clip(0)
        return np.bincount(line_and_minute(ends.moments)[0], minlength=len(lines))

    def _join(self, pairs: _Pairs, departures: Ints | None, arrivals: Ints | None) -> None:
        """The fixed moments of the sources, and those of the targets."""
        lines = self._timelines.lines
        leave = lines["leave"][pairs.source]
        lapse = leave + pairs.minutes + lines["enter"][pairs.target]
        first = np.maximum(lines["earliest"][pairs.source], lines["earliest"][pairs.target] - lapse)
        last = np.minimum(lines["latest"][pairs.source], lines["latest"][pairs.target] - lapse)
        if departures is not None:
            start, pair = _minutes_on(departures, pairs.source)
            end = start + lapse[pair]
        elif arrivals is not None:
            end, pair = _minutes_on(arrivals, pairs.target)
            start = end - lapse[pair]
        elif self._is_whole:
            pair = np.flatnonzero(first <= last)
            start, end = first[pair], (first + lapse)[pair]
        else:
            stride = np.where(self._is_frequent(pairs), self._depot_stride or _STRIDE, _STRIDE)
            turn, pair = ranges(-(-first // stride), last // stride + 1)
            start, end = turn * stride[pair], turn * stride[pair] + lapse[pair]
        if departures is not None and arrivals is not None:
            # Of those that could catch the same departure, only the last needs an arc.
            caught = np.searchsorted(arrivals, moment(pairs.target[pair], end))
            line, end = line_and_minute(np.append(arrivals, -1)[caught])
            is_last = (np.diff(caught, append=-1) != 0) | (np.diff(pair, append=-1) != 0)
            start, end, pair = (each[is_last & (line == pairs.target[pair])] for each in (start, end, pair))
        source, target, minutes, km, way = pairs.only(pair)
        self._timelines.add_arcs(
            moment(source, start),
            moment(target, end),
            paid=end - start,
            driven=minutes,
            km=km,
            energy_km=km,
            plugs=lines["is_plugged"][target],
            kind=np.where(minutes > 0, MOVE, IDLE),
            place=lines["hub"][source],
            to=lines["hub"][target],
            way=way,
            start=start + leave[pair],
            end=start + leave[pair] + minutes,
        )
        if self._is_whole and departures is None and arrivals is None:
            self._timelines.repeat_last_arcs((last - first)[pair])

    def _roam(self, far: _Pairs, departures: Ints | None, arrivals: Ints | None) -> None:
        """Through one line at no place. Half of its shortest far run takes a bus there, and the rest of one away."""
        lines, size = self._timelines.lines, len(self._timelines.lines)
        owners, owner = np.unique(lines["owner"][far.source], return_inverse=True)
        earliest = _least_by(owner, lines["earliest"][far.source] - lines["leave"][far.source], len(owners))
        latest = -_least_by(owner, -lines["latest"][far.target], len(owners))
        fields = {"hub": _NO_HUB, "owner": owners, "earliest": earliest, "latest": latest}
        roaming = self._timelines.add_lines(Rank.ROAMING, waits=True, is_paid=True, **fields)[owner]
        there = _least_by(far.source, far.minutes, size) // 2, _least_by(far.source, far.km, size) / 2
        rest = far.minutes - there[0][far.source], far.km - there[1][far.source]
        away = _least_by(far.target, rest[0], size), _least_by(far.target, rest[1], size)
        source, first = np.unique(far.source, return_index=True)
        self._join(_Pairs(source, roaming[first], there[0][source], there[1][source], 0 * source), departures, None)
        target, first = np.unique(far.target, return_index=True)
        self._join(_Pairs(roaming[first], target, away[0][target], away[1][target], 0 * target), None, arrivals)


def _minutes_on(moments: Ints, lines: Ints) -> tuple[Ints, Ints]:
    """Every minute of each of these lines, and the position of its line."""
    line, minute = line_and_minute(moments)
    at, position = ranges(np.searchsorted(line, lines), np.searchsorted(line, lines, side="right"))
    return minute[at], position


def _rank_within(group: Ints, values: Ints) -> Ints:
    order, rank = np.lexsort((values, group)), np.empty(len(group), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return rank


def _least_by(group: Ints, values: Values, groups: int) -> Values:
    least = np.full(groups, values.max())
    np.minimum.at(least, group, values)
    return least
