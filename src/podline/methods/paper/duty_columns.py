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
from podline.problem.duties import NetworkDuty, idle_duty
from podline.problem.graph import RUN
from podline.problem.replay import PLACE, START
from podline.problem.resources import usage_of

_PRICINGS_PER_ROUND, _DUTIES_PER_PRICING = 20, 3
_REWARD_KEPT = 0.5
NO_SHARE = 1e-6

_Key = tuple[int, bytes, float]


class DutyColumns:
    def __init__(self, master: Master, pricer: SweepPricer | LabelPricer, duties: Iterable[NetworkDuty]) -> None:
        self.master, self.pricer = master, pricer
        self.duties: list[NetworkDuty] = []
        self.columns = np.zeros(0, dtype=np.int64)
        self._position: dict[_Key, int] = {}
        self.add([idle_duty(master.network), *duties])

    def add(self, duties: Iterable[NetworkDuty]) -> None:
        fresh = {key: duty for duty in duties if (key := _key(duty)) not in self._position}
        if not fresh:
            return
        self._position |= {key: len(self.duties) + offset for offset, key in enumerate(fresh)}
        self.duties += fresh.values()
        network, operations = self.master.network, self.master.operations
        taken, amounts = zip(*(usage_of(network, operations.numbers, duty) for duty in fresh.values()), strict=True)
        columns = np.concatenate(amounts), np.concatenate(taken), np.cumsum([0, *map(len, taken)])
        matrix = operations.rows_of_usage @ sparse.csc_array(columns, (len(operations.numbers.flat), len(fresh)))
        costs = [duty.cost(network) for duty in fresh.values()]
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
        found: list[NetworkDuty] = []
        for _ in range(_PRICINGS_PER_ROUND):
            costs = self.pricer.price(prices).ravel()
            entries = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < threshold)].tolist()
            duties = (self.pricer.duty(*divmod(entry, steps)) for entry in entries)
            fresh = list(islice((duty for duty in duties if _key(duty) not in self._position), _DUTIES_PER_PRICING))
            if not fresh:
                break
            for duty in fresh:
                runs = duty.of_kind(RUN)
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

    def counts(self, duties: Iterable[NetworkDuty]) -> Floats:
        """By duty: how often it is among these."""
        counts = np.zeros(len(self.duties))
        for key, count in Counter(map(_key, duties)).items():
            counts[self._position[key]] = count
        return counts

    def shares(self, units: Floats) -> list[tuple[NetworkDuty, float]]:
        return [(self.duties[duty], float(units[duty])) for duty in np.flatnonzero(units > NO_SHARE)]


def _key(duty: NetworkDuty) -> _Key:
    """The same activities may leave more or less to the night."""
    assert duty.kwh is not None
    return duty.depot, duty.activities.tobytes(), round(float(duty.kwh.sum()), 6)
