import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count, product

import highspy
import numpy as np
import pytest
from scipy import sparse

from podline.methods.common import highs
from podline.methods.common.highs import Deadline, Program


def knapsack(items, rows, seed=0):
    random, program = np.random.default_rng(seed), Program()
    weights = random.integers(1, 1000, (rows, items)).astype(float)
    worth, room = weights.mean(axis=0) + random.uniform(0, 100, items), weights.sum(axis=1) / 2
    columns = program.add_columns(-worth, 0, 1)
    program.add_rows(-np.inf, room, sparse.csr_array(weights))
    return program, columns, (worth, weights, room)


@pytest.fixture(params=["here", "in a process of its own", "where none can be started"])
def processes(request, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(highs, "_OWN_PROCESS_NONZEROS", 10**9 if request.param == "here" else 0)
    monkeypatch.setattr(sys, "frozen", request.param == "where none can be started", raising=False)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **options: started.append(start(*args, **options)) or started[-1]
    )
    yield
    assert bool(started) == (request.param == "in a process of its own")
    assert all(process.poll() is not None for process in started)


def test_branch_and_bound_equals_enumeration(processes):
    program, columns, (worth, weights, room) = knapsack(10, 3)
    choices = np.array(list(product((0, 1), repeat=10)))
    best = (choices[(choices @ weights.T <= room).all(axis=1)] @ worth).max()
    outcome = program.solve(Deadline(), columns, mip_rel_gap=0.0)
    assert outcome.finished
    assert outcome.value == pytest.approx(-best) == -worth @ outcome.columns


def test_a_cancel_ends_a_search_that_would_take_hours(processes):
    program, columns, _ = knapsack(250, 30)
    asked = count()
    outcome = program.solve(Deadline(cancelled=lambda: next(asked) > 20), columns, np.zeros(250), mip_rel_gap=0.0)
    assert not outcome.finished
    assert outcome.bound < outcome.value


def test_a_live_model_goes_on_after_a_cancel():
    program, _, _ = knapsack(250, 30)
    assert not program.resolve(Deadline(cancelled=lambda: True)).finished
    again = program.resolve(Deadline())
    assert again.finished
    assert again.value == pytest.approx(program.solve(Deadline(), solver="ipm").value)


def test_a_program_solves_after_the_caller_has_used_highs_with_more_threads():
    def solve_twice():
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", 2)
        theirs.addVar(0, 1)
        theirs.run()
        ours = Program()
        ours.add_columns([1.0], 2, 3)
        return ours.resolve(Deadline()).value

    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps its setting for each calling thread
        assert pool.submit(solve_twice).result() == 2
