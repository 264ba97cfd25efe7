"""The duties that a master has as columns, and the pricing that finds more."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np
from scipy import sparse

from podline.methods.common.highs import Deadline, Outcome
from podline.methods.paper.master import Master
from podline.model.arrays import Floats
from podline.pricing.label_correcting import LabelPricer
from podline.pricing.pricer import SweepPricer
from podline.problem.graph import RUN
from podline.problem.replay import PLACE, START
from podline.problem.resources import usage_of
from podline.problem.route import Route, idle_route

_PRICINGS_PER_ROUND, _DUTIES_PER_PRICING = 20, 3
_REWARD_KEPT = 0.5
NO_SHARE = 1e-6

_Key = tuple[int, bytes, float]


class Duties:
    def __init__(self, master: Master, pricer: SweepPricer | LabelPricer, routes: Iterable[Route]) -> None:
        self.master, self.pricer = master, pricer
        self.routes: list[Route] = []
        self.columns = np.zeros(0, dtype=np.int64)
        self._position: dict[_Key, int] = {}
        self.add([idle_route(master.network), *routes])

    def add(self, routes: Iterable[Route]) -> None:
        fresh = {key: route for route in routes if (key := _key(route)) not in self._position}
        if not fresh:
            return
        self._position |= {key: len(self.routes) + offset for offset, key in enumerate(fresh)}
        self.routes += fresh.values()
        network, operations = self.master.network, self.master.operations
        taken, amounts = zip(*(usage_of(network, operations.numbers, route) for route in fresh.values()), strict=True)
        columns = np.concatenate(amounts), np.concatenate(taken), np.cumsum([0, *map(len, taken)])
        matrix = operations.rows_of_usage @ sparse.csc_array(columns, (len(operations.numbers.flat), len(fresh)))
        costs = [route.cost(network) for route in fresh.values()]
        self.columns = np.append(self.columns, self.master.program.add_columns(costs, 0, np.inf, matrix))

    def generate(self, outcome: Outcome, deadline: Deadline, posts: Floats | None = None) -> bool:
        """Add duties of negative reduced cost at this optimum, and say whether there were any.

        `posts`, by hub, are those fixed. The duals would rule out a hub without any only one step at a time.

        The best duties of one pricing are near copies. So it is repeated with less reward on the runs just taken,
        which costs little beside a solve of the master and yields duties that complement each other.
        """
        assert outcome.duals is not None
        prices, steps = self.master.prices(outcome.duals), self.master.network.steps
        if posts is not None:
            prices.post[posts == 0] = np.inf
        threshold = -1e-8 * outcome.value - 1e-9
        found: list[Route] = []
        for _ in range(_PRICINGS_PER_ROUND):
            costs = self.pricer.price(prices).ravel()
            entries = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < threshold)].tolist()
            routes = (self.pricer.route(*divmod(entry, steps)) for entry in entries)
            fresh = list(islice((route for route in routes if _key(route) not in self._position), _DUTIES_PER_PRICING))
            if not fresh:
                break
            for route in fresh:
                runs = route.of_kind(RUN)
                taken = runs[:, PLACE], runs[:, START]
                for table in (prices.run, prices.running_on):
                    table[taken] = np.maximum(table[taken], _REWARD_KEPT * table[taken])
            found += fresh
            if deadline.passed():
                break
        self.add(found)
        return bool(found)

    def units(self, outcome: Outcome) -> Floats:
        """By duty; none on those that came after the solve."""
        values = np.zeros(0) if outcome.columns is None else outcome.columns
        return np.pad(values, (0, self.master.program.columns - len(values)))[self.columns]

    def counts(self, routes: Iterable[Route]) -> Floats:
        """By duty: how often it is among these."""
        counts = np.zeros(len(self.routes))
        for key, count in Counter(map(_key, routes)).items():
            counts[self._position[key]] = count
        return counts

    def shares(self, units: Floats) -> list[tuple[Route, float]]:
        return [(self.routes[duty], float(units[duty])) for duty in np.flatnonzero(units > NO_SHARE)]


def _key(route: Route) -> _Key:
    """The same activities may leave more or less to the night."""
    assert route.kwh is not None
    return route.depot, route.activities.tobytes(), round(float(route.kwh.sum()), 6)
