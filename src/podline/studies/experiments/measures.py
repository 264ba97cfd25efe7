"""What one run of a study measures. Each function is a task of its own."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from podline.analysis.simulation.simulate import simulate
from podline.methods.common.highs import Deadline
from podline.methods.common.options import PaperOptions
from podline.methods.common.result import Status
from podline.methods.paper.duty_columns import DutyColumns
from podline.methods.paper.fleet import planning_grid
from podline.methods.paper.master import ScenarioMaster
from podline.model.case import Case
from podline.model.check import check
from podline.model.plan import Summary
from podline.pricing.explicit import Reductions, build_explicit
from podline.pricing.grid import Grid
from podline.pricing.label_correcting import LabelPricer
from podline.pricing.pricer import SweepPricer
from podline.problem.network import Network, build_network
from podline.problem.resources import ByResource
from podline.solving.solve import solve
from podline.studies.steps import finished
from podline.worstcase.queues import riders_of

_NETWORKS = {"LC": Reductions(False, False, False), "LC_R": Reductions(super_arcs=False), "LC_RS": Reductions()}
_PRICE_ROUNDS = 4


@dataclass(frozen=True)
class Pricing:
    name: str
    nodes: int | None
    arcs: int | None
    least_reduced_cost: float
    compiled_seconds: float
    python_seconds: float | None
    """None for the sweep, and where the cap left no time."""


@dataclass(frozen=True)
class Solved:
    status: Status
    seconds: float
    summary: Summary
    units: int
    posts: int
    charges: int
    short_turns: int
    queue_minutes: float
    """Segment-passenger-minutes in the worst case."""
    mean_wait_minutes: float | None
    """Of simulated riders on the nominal day."""


def master_prices(case: Case, network: Network, grid: Grid, deadline: Deadline) -> ByResource:
    """The duals after a few rounds of column generation on nominal demand."""
    master = ScenarioMaster(network, riders_of(case))
    master.learn(*np.zeros((2, *case.grid.nominal.shape)))
    duties, outcome = DutyColumns(master, SweepPricer(network, grid), []), master.program.resolve(Deadline())
    for _ in range(_PRICE_ROUNDS):
        if (
            not duties.generate(outcome, deadline)
            or not (latest := master.program.resolve(deadline, primal=True)).finished
        ):
            break
        outcome = latest
    assert outcome.duals is not None
    return master.prices(outcome.duals)


def least_seconds(call: Callable[[], object], repeats: int) -> float:
    """Of CPU, so that other work on the machine matters little."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        call()
        seconds.append(time.process_time() - began)
    return min(seconds)


def time_pricing(case: Case, time_limit: float) -> list[Pricing]:
    """Every pricer, at the same duals and on the same grid."""
    network, deadline = build_network(case), Deadline.after(time_limit)
    grid = planning_grid(network, PaperOptions(), explicit=True)
    prices = master_prices(case, network, grid, deadline.share(0.3))

    def timed(pricer: SweepPricer | LabelPricer, repeats: int) -> float:
        return least_seconds(lambda: pricer.price(prices), repeats)

    sweep = SweepPricer(network, grid)
    rows = [Pricing("sweep", None, None, float(sweep.price(prices).min()), timed(sweep, 10), None)]
    for name, reductions in reversed(_NETWORKS.items()):  # the smallest first, since the cap may end it
        explicit = build_explicit(network, grid, reductions)
        compiled = LabelPricer(explicit)
        least = float(compiled.price(prices).min())
        python_seconds = None if deadline.passed() else timed(LabelPricer(explicit, compiled=False), 1)
        rows.append(Pricing(name, explicit.nodes, explicit.arcs, least, timed(compiled, 3), python_seconds))
    return rows[::-1]


def solve_and_assess(case: Case, method: str, time_limit: float, gap: float) -> Solved:
    result = finished(solve(case, method=method, time_limit=time_limit, gap=gap, threads=1))
    plan, waits = result.plan, simulate(case, result.plan).nominal
    activities = [activity for duty in plan.units for activity in duty.activities]
    return Solved(
        status=result.status,
        seconds=result.seconds,
        summary=result.summary,
        units=plan.fleet,
        posts=sum(plan.posts.values()),
        charges=sum(activity.kind == "charge" for activity in activities),
        short_turns=sum(activity.kind == "turn" and activity.hub not in case.depots for activity in activities),
        queue_minutes=check(case, plan).worst.queue_minutes,
        mean_wait_minutes=waits.mean_wait_minutes if waits.served else None,
    )
