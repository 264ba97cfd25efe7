"""The fleet as a flow on the explicit network: the paper's arc model (12)."""

import numpy as np
from scipy import sparse

from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job
from podline.methods.paper.fleet import Fleet, WholeFleet, planning_grid, reductions_of
from podline.methods.paper.master import Master
from podline.model.arrays import Floats
from podline.pricing.acyclic_flow import incidence, peeled_paths
from podline.pricing.explicit import build_explicit
from podline.problem.duties import NetworkDuty

_CLOSEST_GAP, _CLOSEST_NODES = 0.2, 20
_SOLVER_TOLERANCE = 1e-7  # relative; taken off the bound of branch-and-bound


class ArcFleet(Fleet):
    def __init__(self, job: Job, master: Master) -> None:
        super().__init__(job, master)
        network, program = job.network, master.program
        self._grid = planning_grid(network, job.paper, explicit=True)
        explicit = build_explicit(network, self._grid, reductions_of(job.paper), merge_ample=True).without_dead_ends()
        self._explicit = explicit

        inner = np.setdiff1d(np.arange(explicit.nodes), [*explicit.sources, *explicit.sinks])
        flow = incidence(explicit.tail, explicit.head, explicit.nodes)
        operations = master.operations
        between = sparse.csr_array((program.rows - len(operations.row_lower), explicit.arcs))
        program.add_rows(np.zeros(len(inner)), 0)
        entries = sparse.csr_array(sparse.vstack([operations.rows_of_usage @ explicit.usage(), between, flow[inner]]))
        self._arcs = program.add_columns(explicit.cost, 0, np.inf, entries)
        idle = sparse.csc_array(([1.0], (operations.fleet_row, [0])))
        self._idle = program.add_columns([network.unit_cost], 0, np.inf, idle)
        program.set_bounds(operations.shortfall, 0, 0)  # every duty is here already, so none is needed
        self._runs_suffice = True

    def relax(self, deadline: Deadline) -> bool:
        outcome = self.master.program.solve(deadline, solver="ipm")
        if outcome.finished:
            self._accept(outcome)
        self.infeasible = outcome.infeasible
        return outcome.finished

    @property
    def is_exact(self) -> bool:
        """Whether some best plan of the case is a flow here, if it has a plan at all."""
        return self._grid.exact

    def insist(self) -> bool:
        return False

    def offer_closest(self, deadline: Deadline) -> None:
        """Where the rules cannot all be kept: report an attempt that breaks few."""
        program, shortfall = self.master.program, self.master.operations.shortfall
        program.set_bounds(shortfall, 0, np.inf)
        whole = np.concatenate([self.master.operations.whole, self._arcs])
        outcome = program.solve(deadline, whole, mip_rel_gap=_CLOSEST_GAP, mip_max_nodes=_CLOSEST_NODES)
        program.set_bounds(shortfall, 0, 0)
        if outcome.columns is not None:
            self.job.offer(WholeFleet.of(self._decomposed(np.rint(outcome.columns[self._arcs])), outcome).duties or [])

    def shares(self) -> list[tuple[NetworkDuty, float]]:
        return [] if self.relaxed.columns is None else self._decomposed(self.relaxed.columns[self._arcs])

    def make_whole(self, deadline: Deadline) -> WholeFleet:
        """Whole numbers on the runs nearly always allow a whole flow at no further cost, and are quicker to find."""
        master, program, flows = self.master, self.master.program, np.append(self._arcs, self._idle)
        first = self._branch(deadline.share(0.9), flows[:0]) if self._runs_suffice else self._branch(deadline, flows)
        self.infeasible = first.infeasible
        if self.is_exact and not first.infeasible:
            self.job.prove(first.bound - _SOLVER_TOLERANCE * abs(first.bound))
        outcome = first
        if self._runs_suffice and first.columns is not None:
            runs = np.rint(first.columns[master.runs])
            program.set_bounds(master.runs, runs, runs)
            outcome = self._branch(deadline, flows)
            program.set_bounds(master.runs, -np.inf, master.network.most_together)
            self._runs_suffice = outcome.value <= first.value + _SOLVER_TOLERANCE * abs(first.value)
            outcome.bound, outcome.finished = first.bound, first.finished and self._runs_suffice
        if outcome.columns is None:
            return WholeFleet(None, first.bound, False)
        return WholeFleet.of(self._decomposed(np.rint(outcome.columns[self._arcs])), outcome)

    def _decomposed(self, flow: Floats) -> list[tuple[NetworkDuty, float]]:
        explicit = self._explicit
        paths = peeled_paths(explicit.first_arcs(), explicit.head, explicit.sources, flow)
        return [(explicit.duty(path), share) for path, share in paths]
