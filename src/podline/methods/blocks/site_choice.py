"""From the relaxation's fractions of posts on the road to whole ones."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from podline.methods.blocks.block_dive import BlockDive
from podline.methods.blocks.restricted_master import RestrictedMaster
from podline.model.arrays import Flags, Floats, Ints

WHOLE = 0.05
"""A fleet or posts this close to a whole number are taken for it."""
_SMALL = 0.3  # sites with less of a post than this in the relaxation are closed together
_WORTH_A_TRIAL = 0.3  # rounding up is tried if rounding down costs more than this share of what that would


class SiteChoice:
    """Rounds the sites one at a time, the busiest first, and all that are left once time is short."""

    def __init__(self, master: RestrictedMaster, dive: BlockDive, rounds: int) -> None:
        self._master, self._dive, self._rounds, self._assets = master, dive, rounds, master.problem.assets

    def _value(self) -> float:
        return self._master.value() + float(self._assets.first_cost @ (self._master.assets["lower"] > 0))

    def _bus_unpaid(self, bus_cost: float) -> float:
        """What rounding the fleet up would cost at most."""
        return bus_cost * (math.ceil(self._master.fleet - WHOLE) - self._master.fleet)

    def _busiest_first(self, sites: Flags) -> Ints:
        master, room = self._master, self._assets.room
        use = (master.rows["activity"] + room @ master.assets["share"]) @ room
        return np.flatnonzero(sites)[np.argsort(-use[sites], kind="stable")]

    def _trial(self, limits: Floats) -> Generator[None, None, float]:
        """The relaxation's value with the fewest and the most of `limits`."""
        self._master.limit_assets(*limits)
        self._dive.refresh()
        yield from self._dive.generate(self._rounds)
        return self._value()

    def steps(self, is_late: Callable[[], bool], chance: Callable[[], float] | None) -> Iterator[None]:
        """chance: from -1 to 1. With it, luck has a say, and a fraction of a bus counts as a whole one."""
        assets, bus_cost = self._assets, self._master.problem.bus_cost * (chance is not None)
        while True:
            posts, before = self._master.assets.copy(), self._value()
            if not (undecided := assets.is_site & (posts["lower"] < posts["upper"])).any():
                return
            shares, (down, up) = posts["share"], np.array([[posts["lower"], posts["upper"]]] * 2)
            counts, is_hasty = np.minimum(np.floor(shares + WHOLE), posts["upper"]), is_late()
            outlays = assets.cost * (counts + 1 - shares) + assets.first_cost * (counts == 0)
            site, is_small = int(np.where(undecided, shares, -1).argmax()), undecided & (shares < _SMALL)
            small = self._busiest_first(is_small)
            if is_hasty:
                down[:, undecided], up[:, undecided] = np.rint(shares[undecided]), np.ceil(shares - WHOLE)[undecided]
                down[:, small[: math.floor(shares[small].sum())]] = 1
                outlay = outlays[up[1] > down[1]].sum() / _WORTH_A_TRIAL
            elif is_small[site] and shares[small].sum() > 2 * _SMALL:
                # Together they may be needed, so those that stay get the chance to take over.
                down[1, small[(len(small) + 1) // 2 :]] = 0
                yield from self._trial(down)
                continue
            else:
                down[:, site], up[:, site], outlay = counts[site], counts[site] + 1, outlays[site]
                if is_small[site]:
                    down[1, small], outlay = 0, outlays[is_small & (shares > WHOLE)].sum() or outlay
            fewer = (yield from self._trial(down)) + self._bus_unpaid(bus_cost) + (outlay * chance() if chance else 0)
            if (up[1] <= posts["upper"]).all() and fewer - before > _WORTH_A_TRIAL * outlay:
                more = (yield from self._trial(up)) + self._bus_unpaid(bus_cost)
                if fewer < more:
                    yield from self._trial(down)
