"""One pass of the dual ascent, with ever less smoothing, while the adversary's policy improves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from podline.kernels.lanes import FAR, padded
from podline.methods.common.guidance import DualGuidance
from podline.methods.common.scale import leg_demand, run_price
from podline.methods.lagrangian.ascent import Ascent
from podline.methods.lagrangian.bound_params import BOUND
from podline.methods.lagrangian.coarse import Preconditioner, coarse_basis
from podline.methods.lagrangian.dual import Dual, Proof
from podline.methods.lagrangian.headway_costs import Policy, new_headway_tables, with_demand
from podline.methods.lagrangian.policy import even_policy, improved_policy
from podline.model.arrays import Floats, Ints
from podline.problem.network import Network, dearest_step, dearest_stop, requires_service
from podline.worstcase.queues import Riders

_WIDEST_SPAN = 96  # the longest headway that is ever priced whole, in steps
_TABLE_CELLS = 50_000_000  # the memory for the headways' tables
_QUIET_QUANTILE = 0.1  # the demand whose best headway, doubled, is the span

_RECENTRINGS = 2  # in each stage
_FIRST_SMOOTHING = 0.05  # smoothing is a share of the price of a typical run
_RESTART_SMOOTHING = 0.02
_RESTART_DECAY = 0.7  # from pass to pass
_FINAL_DECAY = 0.55
_BEYOND_CEILING = 100.0  # an ascent that passes the cost of any plan by this factor is unbounded, and stops
_STAGES_PER_FACTORISATION = 6
_STAGES_PER_PROOF = 5
_POLICY_DELAY = 4  # Frank-Wolfe step k has the length stride / (k + delay)
_COARSE_KNOTS = 25.0  # the preconditioner's coarse clock ticks every √potentials / this many steps
_PRICE_BLUR_STEPS = 15  # the posts' dual prices are averaged over so many for the search


@dataclass
class Branch:
    """The plans whose fleet and posts lie within limits, and how far the ascent of their dual has come."""

    low: Ints
    """Units, then the posts built at each hub."""
    high: Ints
    point: Floats
    centre: Floats
    policy: Policy
    amounts: Floats
    """The relaxation's units and posts built."""
    passes: int = 0
    policy_steps: int = 0
    settled: bool = False


class DualAscent:
    def __init__(self, network: Network, riders: Riders, threads: int = 1) -> None:
        self.network, self.riders, self.price = network, with_demand(riders)[1], run_price(network, riders)
        self._demand, self._wait_cost = leg_demand(network, riders), riders.wait_cost[network.legs.first_segment]
        self.dual = Dual(network, new_headway_tables(network, riders, self._span()), threads)
        knots = network.steps * _COARSE_KNOTS / math.sqrt(self.dual.layout.vertices)
        matrix = sparse.vstack([self.dual.relaxation.runs.matrix, self.dual.relaxation.others.matrix], format="csr")
        self._preconditioner = Preconditioner(matrix, coarse_basis(self.dual.layout, knots))
        self.ceiling = _cost_ceiling(network, riders)

    def _span(self) -> int:
        """The longest headway that is priced whole: twice the best headway of a quiet hour, if memory allows."""
        waiting = self._wait_cost[:, None] * self._demand
        quiet = float(np.quantile(waiting[waiting > 0], _QUIET_QUANTILE)) if waiting.any() else 0.0
        headway = math.sqrt(2 * self.price / quiet) if quiet else 1.0
        affordable = _TABLE_CELLS // max(1, self.riders.nominal.size)
        useful, windows = min(2 * headway, _WIDEST_SPAN), self.network.legs.widest_window
        longest = max(min(useful, windows.max()) if windows.all() else useful, min(windows.max(), _WIDEST_SPAN))
        return padded(max(1, min(round(longest), self.network.steps + 1, affordable)))

    def root(self) -> Branch:
        """All plans. At first, time is dear in the peaks, so that a whole day of it costs a unit."""
        network, layout = self.network, self.dual.layout
        load = self._demand.sum(axis=0) if self._demand.any() else 1.0 + network.required.units.sum(axis=0)
        clock = np.append(0, np.cumsum((load / load.max()) ** 4))
        point = np.zeros(layout.size)
        steps = np.rint(layout.time_of_day * network.steps).astype(int)
        point[: layout.vertices] = network.unit_cost * clock[steps] / clock[-1]
        point[layout.behind] = self.riders.wait_cost[:, None]
        # Where every post for the night must be built, a kWh bears its share of one.
        hubs = network.hubs
        if network.recharges and not hubs.posts[layout.depots].any():
            point[layout.night] = (hubs.post_cost / np.where(hubs.night_kwh > 0, hubs.night_kwh, math.inf))[
                layout.depots
            ]
        point[layout.energy] = network.night_kwh_cost + point[layout.night].min()
        low = np.append(network.fewest_units, np.zeros(len(network.hubs), dtype=np.int64))
        high = np.append(network.most_units, network.hubs.most_posts - network.hubs.posts)
        return Branch(low, high, point, np.zeros_like(self.dual.centre), even_policy(self.riders), low.astype(float))

    def run_pass(self, branch: Branch, hurry: Callable[[], float]) -> Iterator[list[Proof]]:
        """Twice as long as the branch's last pass, and less smooth; it pauses often, now and then with new proofs.

        hurry: how much of the pass must be done by now.
        """
        riders, dual = self.riders, self.dual
        dual.confine(branch.low, branch.high)
        dual.centre, ascent = branch.centre, Ascent(branch.point)
        dual.adopt(riders, branch.policy)
        if dual.smooth(branch.point)[0] > FAR / 2:  # some leg has no timetable at all
            branch.settled = True
            yield [Proof(math.inf, 0.0, np.zeros(len(self.network.hubs)))]
            return
        is_warm = branch.centre.any()
        first = _RESTART_SMOOTHING * _RESTART_DECAY**branch.passes if is_warm else _FIRST_SMOOTHING
        final = BOUND.final_smoothing * _FINAL_DECAY**branch.passes
        stages, stage, done = BOUND.first_stages * 2**branch.passes, 0, 0.0
        bought = []
        while done < 1:
            done = min(1.0, max(stage / (stages - 1), hurry()))
            dual.smoothing = self.price * first * (final / first) ** done
            if stage % _STAGES_PER_FACTORISATION == 0:
                dual.rescale()
                dual.smooth(ascent.point)
                ease = self._preconditioner.solver(*dual.curvature())
                ascent.forget()
            for _ in range(_RECENTRINGS):
                for value in ascent.climb(dual.smooth, ease, dual.smoothing, BOUND.calls):
                    if value > _BEYOND_CEILING * self.ceiling:  # the branch seems to hold no plan
                        branch.settled = True
                        yield dual.proofs(ascent.point)
                        return
                    yield []
                dual.recentre()
                bought.append(dual.amounts[dual.relaxation.bought])
            branch.point, branch.centre = ascent.point, dual.centre
            # The amounts swing about the solution, so one reading would mislead.
            branch.amounts = np.mean(bought[-1 - len(bought) // 3 :], axis=0)
            if done == 1 or (stage + 1) % (2 if done > BOUND.policy_fixed_from else _STAGES_PER_PROOF) == 0:
                yield dual.proofs(ascent.point)
            if done < BOUND.policy_fixed_from and riders.deviation.any():
                self._improve_policy(branch, ascent.point)
            stage += 1
        branch.passes += 1
        if requires_service(self.network):  # if the branch holds no plan, the prices are on their way along a ray
            far_out = ascent.point.copy()
            far_out[: dual.layout.first_behind] *= _BEYOND_CEILING**2
            yield dual.proofs(far_out)

    def _improve_policy(self, branch: Branch, point: Floats) -> None:
        riders = self.riders
        slopes = self.dual.policy_slopes(riders, branch.policy, point)
        stride = BOUND.policy_stride / (branch.policy_steps + _POLICY_DELAY)
        branch.policy = improved_policy(riders, branch.policy, *slopes, stride)
        branch.policy_steps += 1
        self.dual.adopt(riders, branch.policy)

    def guidance(self, branch: Branch, bound: float) -> DualGuidance:
        network, layout, point = self.network, self.dual.layout, branch.point
        worth = float(np.median(point[layout.energy_by_step] - point[layout.refill] - network.kwh_cost))
        price = np.zeros((len(network.hubs), network.steps))
        price[layout.chargers] = np.maximum(point[layout.post], 0)[:, layout.block]
        price = np.maximum(uniform_filter1d(price, _PRICE_BLUR_STEPS, axis=1), 0)
        starting = np.zeros(len(network.hubs))
        starting[layout.depots] = branch.centre @ (self.dual.relaxation.others.matrix[:, layout.balance] > 0)
        return DualGuidance(
            float(branch.amounts[0]),
            bound,
            np.ascontiguousarray(price),
            max(0.0, worth),
            starting / max(starting.sum(), 1e-9),
        )


def _cost_ceiling(network: Network, riders: Riders) -> float:
    """No plan costs more: nobody is served, and yet all is bought and always in use."""
    hubs, steps = network.hubs, network.steps
    unserved = (riders.nominal + riders.deviation).sum(axis=1) @ (riders.wait_cost * steps + riders.unserved_cost)
    busy_step = dearest_step(network) + dearest_stop(network) + hubs.charge_cost.max()
    busy_step += network.kwh_cost.max() * network.window_kwh
    day = network.unit_cost + steps * busy_step + network.night_kwh_cost * network.window_kwh
    return float(unserved + network.most_units * day + hubs.post_cost @ hubs.most_posts + hubs.site_cost.sum() + 1)
