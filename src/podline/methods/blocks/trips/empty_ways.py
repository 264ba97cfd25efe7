"""The ways to drive empty from each hub to each other, over any number of links."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from podline.model.arrays import Flags, Floats, Ints

_TIE_BREAK = 1e-9
_SHORTER_KM = 0.005  # a slower way has to save this much to be worth an arc


class EmptyWays(NamedTuple):
    """By [way, from, to]. Way 0 is the quickest, and the last the shortest. One that is lacking is infinite."""

    minutes: Floats
    km: Floats
    is_useful: Flags
    last_hub: Ints
    """Before the way's end."""

    def in_favour(self) -> "EmptyWays":
        """For a bound: one way, as quick as the quickest and as short as the shortest."""
        return EmptyWays(self.minutes[:1], self.km[-1:], self.is_useful[:1], self.last_hub[:1])

    def hubs_on(self, way: int, origin: int, destination: int) -> list[int]:
        """Both ends included."""
        hubs = [destination]
        while hubs[-1] != origin:
            hubs.append(int(self.last_hub[way, origin, hubs[-1]]))
        return hubs[::-1]


def empty_ways(
    links: Mapping[tuple[str, str], tuple[float, int]], numbers: Mapping[str, int], per_minute: float, per_km: float
) -> EmptyWays:
    """The quickest, the cheapest at these prices, and the shortest."""
    count = len(numbers)
    ends = np.array([(numbers[origin], numbers[to]) for origin, to in links], dtype=np.int32).reshape(-1, 2).T
    km, minutes = np.array(list(links.values()), dtype=float).reshape(-1, 2).T
    direct = np.zeros((2, count, count))
    direct[:, ends[0], ends[1]] = minutes, km
    cheapest = [per_minute * minutes + per_km * km] if per_minute and per_km else []
    lengths = [minutes + _TIE_BREAK * km, *cheapest, km + _TIE_BREAK * minutes]
    graphs = (csr_array((length, (ends[0], ends[1])), (count, count)) for length in lengths)
    last_hub = np.array([shortest_path(graph, return_predecessors=True)[1] for graph in graphs], dtype=np.int64)
    all_minutes, all_km = np.stack([_along(each, direct) for each in last_hub], axis=1)
    is_useful = np.isfinite(all_km)
    is_useful[1:] &= all_km[1:] < np.minimum.accumulate(all_km)[:-1] - _SHORTER_KM
    return EmptyWays(all_minutes, all_km, is_useful, last_hub)


def _along(last_hub: Ints, direct: Floats) -> Floats:
    """The sums of `direct` along each way, by jumping twice as far back in each round."""
    origin, destination = np.indices(last_hub.shape)
    back = np.where(last_hub < 0, origin, last_hub)
    total = np.where((last_hub < 0) & (origin != destination), np.inf, direct[:, back, destination])
    while (back != origin).any():
        total, back = total + total[:, origin, back], back[origin, back]
    return np.asarray(total)
