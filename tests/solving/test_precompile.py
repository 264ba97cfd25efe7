import runpy

import pytest

import podline
from podline.methods.annealing.selection import losses, search
from podline.model.examples import example_line


def test_the_script_compiles_the_very_kernels_that_a_solve_calls():
    if not hasattr(search, "signatures"):
        pytest.skip("this release of numba has not been tried")
    runpy.run_module("podline.solving.precompile", run_name="__main__")
    podline.solve(example_line(stops=5, hours=1), iterations=20)
    assert (len(search.signatures), len(losses.signatures)) == (1, 1)
