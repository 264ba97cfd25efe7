import numpy as np
import pytest
from grid_cases import grid_case

from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job, Limits
from podline.methods.paper.master_bound import LagrangianBound
from podline.methods.paper.procedures import Decomposition


@pytest.mark.parametrize("method", ["fcp", "benders"])
@pytest.mark.parametrize("seed", range(4))
def test_no_duals_however_wrong_give_a_bound_above_a_fractional_fleets_cost(method, seed):
    fleet = [{}, {"fleet.min_units": 10}, {"fleet.max_units": 2}, {"costs.per_unit": 0}][seed]
    job = Job(grid_case(seed, steps=12, budget=2).with_settings(fleet), Limits(iterations=4))
    job.offer([])
    decomposition = Decomposition.of(job, method)
    decomposition.continuous(Deadline())
    bound, relaxed = LagrangianBound(decomposition.fleet.master), decomposition.fleet.relaxed
    random = np.random.default_rng(seed)
    for noise in (0, 1e-3, 1e-2, 0.1, 1):
        for _ in range(10):
            duals = relaxed.duals * random.uniform(1, 1 + noise) + noise * random.normal(size=len(relaxed.duals))
            assert bound.at(duals, job.upper_bound) <= relaxed.value * (1 + 1e-9)
