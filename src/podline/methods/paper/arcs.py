"""The fleet as a flow on the explicit network: the paper's arc model (12)."""

import numpy as np
from scipy import sparse

from podline.methods.highs import Deadline
from podline.methods.job import Job
from podline.methods.paper.fleet import Fleet, WholeFleet, planning_grid, reductions_of
from podline.methods.paper.master import Master
from podline.model.arrays import Floats
from podline.network.explicit import build_explicit
from podline.network.route import Route

_NO_FLOW = 1e-6
_SOLVER_TOLERANCE = 1e-7  # relative; taken off the bound of branch-and-bound


class ArcFleet(Fleet):
    def __init__(self, job: Job, master: Master) -> None:
        super().__init__(job, master)
        network, program = job.network, master.program
        self._grid = planning_grid(network, job.paper, explicit=True)
        explicit = build_explicit(network, self._grid, reductions_of(job.paper), merge_ample=True).without_dead_ends()
        self._explicit = explicit

        inner = np.setdiff1d(np.arange(explicit.nodes), [*explicit.sources, *explicit.sinks])
        arcs, ones, shape = np.arange(explicit.arcs), np.ones(explicit.arcs), (explicit.nodes, explicit.arcs)
        flow = sparse.csr_array((ones, (explicit.tail, arcs)), shape) - sparse.csr_array(
            (ones, (explicit.head, arcs)), shape
        )
        # Runs and posts are numbered like the master's rows; the two starts and two ends count in balance and fleet.
        shared = int(master.balance_row)
        depots = sparse.csr_array(np.array([[1.0, 0, -1, 0], [1, 1, 0, 0]]))
        rows_of_resources = sparse.csr_array(sparse.block_diag([sparse.eye_array(shared), depots]))
        resource = explicit.moves.resource[explicit.move]
        priced = resource >= 0
        uses = sparse.csr_array((ones[priced], (resource[priced], arcs[priced])), (shared + 4, explicit.arcs))
        between = sparse.csr_array((program.rows - master.duty_rows, explicit.arcs))
        program.add_rows(np.zeros(len(inner)), 0)
        entries = sparse.csr_array(sparse.vstack([rows_of_resources @ uses, between, flow[inner]]))
        self._arcs = program.add_columns(explicit.cost, 0, np.inf, entries)
        idle = sparse.csc_array(([1.0], ([master.fleet_row], [0])))
        self._idle = program.add_columns([network.vehicle_cost], 0, np.inf, idle)
        self._runs_suffice = True

    def relax(self, deadline: Deadline) -> bool:
        outcome = self.master.program.solve(deadline, solver="ipm")
        if outcome.finished:
            self._accept(outcome)
        return outcome.finished

    def shares(self) -> list[tuple[Route, float]]:
        return [] if self.relaxed.columns is None else self._decomposed(self.relaxed.columns[self._arcs])

    def make_whole(self, deadline: Deadline) -> WholeFleet:
        """Whole numbers on the runs nearly always allow a whole flow at no further cost, and are quicker to find."""
        master, program, flows = self.master, self.master.program, np.append(self._arcs, self._idle)
        first = self._branch(deadline.share(0.9), flows[:0]) if self._runs_suffice else self._branch(deadline, flows)
        if self._grid.exact:  # then every duty of the model is a path here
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

    def _decomposed(self, flow: Floats) -> list[tuple[Route, float]]:
        """Peel paths off a flow, each along the fullest arcs."""
        explicit, first, flow, shares = self._explicit, self._explicit.first_arcs(), flow.copy(), []
        for source in explicit.sources:
            while flow[first[source] : first[source + 1]].max(initial=0) > _NO_FLOW:
                node, path = source, []
                while first[node] < first[node + 1]:
                    path.append(int(first[node] + flow[first[node] : first[node + 1]].argmax()))
                    node = explicit.head[path[-1]]
                share = float(flow[path].min())
                if share > _NO_FLOW:
                    shares.append((explicit.route(path), share))
                flow[path] -= max(share, _NO_FLOW)
        return shares
