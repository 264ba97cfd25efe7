"""Plan the buses of a case of trips."""

import math
import threading
from collections.abc import Iterator

import numpy as np

from podline.methods.blocks.best_blocks import BestBlocks
from podline.methods.blocks.block_bound import BlockBound
from podline.methods.blocks.block_search import BlockSearch
from podline.methods.blocks.both_sides import run_both_sides
from podline.methods.blocks.trips.bus_days import blocks_of
from podline.methods.blocks.trips.day_span import day_span
from podline.methods.blocks.trips.first_blocks import first_blocks
from podline.methods.blocks.trips.trip_flow import TripFlow, blocks_on_fuel, bound_at_a_glance
from podline.methods.blocks.trips.trip_formulation import TripFormulation, TripRelaxation
from podline.methods.blocks.trips.trip_obstacles import refuse_plain_obstacles, refuse_proven_obstacles
from podline.methods.blocks.trips.trip_plans import TripJudge
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.methods.common.budget import Budget
from podline.methods.common.result import Status
from podline.methods.common.trip_job import TripJob
from podline.model.arrays import Floats
from podline.model.plan import Duty, Plan

_RESERVE = 1.3  # times what the last plan took to work out, kept back for the final one


def plan_blocks(job: TripJob) -> Status:
    """Raises `NoPlanError`, naming the trip or the limit, where it is proven that there is no plan."""
    case = job.case
    if not case.trips:
        idle = [
            Duty(case.depots[0], (), name) for name, bus in case.settings.types.items() for _ in range(bus.min_units)
        ]
        job.prove(job.offer(Plan({}, tuple(idle), format=2)))
        return Status.OPTIMAL
    tables = TripTables(case)
    refuse_plain_obstacles(tables)
    job.prove(bound_at_a_glance(tables))
    solve = _TripSolve(job, tables)
    status = run_both_sides(job, solve.budget, solve.first_plan(), solve.search, solve.prove())
    solve.best.settle()
    return job.reason_to_stop() or status


class _TripSolve:
    def __init__(self, job: TripJob, tables: TripTables) -> None:
        self._job, self._tables, self.budget, span = job, tables, Budget(job), day_span(tables)
        given = job.start_plan.units if job.start_plan else ()
        used = {tables.hub_numbers[each.hub] for duty in given for each in duty.activities if each.kind == "charge"}
        self._problem, self._relaxation = TripFormulation(tables, span, sorted(used)), TripRelaxation(tables, span)
        self._judge = TripJudge(job, tables)
        self.best = BestBlocks(self._problem, self._judge)
        self._flow, self._flow_lock = TripFlow(self._relaxation), threading.Lock()
        self._flow_steps = self._flow.steps()

    def _flow_duals(self) -> Iterator[None]:
        """Whoever needs them first works them out."""
        while True:
            with self._flow_lock:
                if next(self._flow_steps, self) is self:
                    break
            yield
        self._job.prove(self._flow.bound)

    def _padded(self, duals: Floats) -> Floats:
        return np.append(duals, np.zeros(len(self._problem.rows.lower) - len(duals)))

    def first_plan(self) -> Iterator[None]:
        job, problem = self._job, self._problem
        if job.start_plan is not None:
            self.best.propose(blocks_of(problem, job.start_plan.units), job.offer(job.start_plan))
            return
        for shares_buses in (True, False):
            blocks = first_blocks(problem, shares_buses)
            if self._judge.cost(blocks, in_haste=True) < math.inf and (plan := job.best_plan()):
                yield
                self.best.propose(blocks_of(problem, plan.units), job.upper_bound)
                return
            yield
        duals = self._padded(self._relaxation.own_costs()) + problem.bus_cost * problem.rows.is_task
        yield from BlockSearch(problem, self.best, duals, [job.limits.seed]).complete(first_blocks(problem, True))

    def search(self, number: int) -> Iterator[None]:
        job = self._job
        if number == 0 and (blocks := (yield from blocks_on_fuel(self._problem))):
            self.best.propose(blocks)
        yield from self._flow_duals()
        search = BlockSearch(self._problem, self.best, self._padded(self._flow.duals), [job.limits.seed, number])
        for _ in search.steps(lambda: self.budget.spent, improves_first=number > 0):
            self.budget.reserve_seconds = _RESERVE * self._judge.seconds
            yield

    def prove(self) -> Iterator[None]:
        job, relaxation = self._job, self._relaxation
        yield from self._flow_duals()
        if not relaxation.is_affordable:
            return

        def look_for_an_obstacle(duals: Floats) -> None:
            if job.upper_bound == math.inf:  # the way that the duals have moved says more than where they began
                refuse_proven_obstacles(relaxation, duals - self._flow.duals)

        yield from BlockBound(relaxation, self._flow.duals, job.prove).steps(look_for_an_obstacle)
