import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from small_cases import CASES

import podline
from podline.kernels import compile as guard
from podline.kernels.portable import portable_kernel

WITH_A_NEW_NUMBA = """
import json, sys, numba, podline
numba.__version__ = "99.0.0"
case = podline.read_case(sys.argv[1])
result = podline.solve(case, iterations=5, threads=1)
assert podline.check(case, result.plan).ok
assert not [name for name in sys.modules if name.startswith("podline.kernels.internals")]
print(json.dumps([result.lower_bound, result.upper_bound]))
"""


def test_a_kernel_serves_python_and_other_kernels(compiler):
    @guard.kernel
    def tail(values, skipped=1):
        if skipped < 0:
            raise ValueError("negative")
        return values[skipped:]

    @guard.kernel
    def three_tails(values, skipped):
        return tail(values, 2), tail(values, skipped=skipped), tail(values)

    values = np.arange(4.0)
    assert [part.tolist() for part in three_tails(values, 3)] == [[2, 3], [3], [1, 2, 3]]
    assert tail(values).tolist() == tail(skipped=1, values=np.arange(4)).tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="negative"):
        three_tails(values, -1)


def test_a_whole_solve_works_with_a_numba_that_has_not_been_tried(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", WITH_A_NEW_NUMBA, CASES / "tiny-2"]
    first = subprocess.run(command, capture_output=True, env=environment)
    assert first.returncode == 0, first.stderr.decode()
    usual = podline.solve(podline.read_case(CASES / "tiny-2"), iterations=5, threads=1)
    assert json.loads(first.stdout) == pytest.approx([usual.lower_bound, usual.upper_bound], rel=1e-3)

    cached = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nbc")}
    assert subprocess.run(command, capture_output=True, env=environment).stdout == first.stdout
    assert cached and cached == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nbc")}


def test_internals_that_have_moved_are_done_without(monkeypatch):
    monkeypatch.setattr(guard, "_NEWEST_NUMBA_TRIED", (99, 0))
    for name in [name for name in sys.modules if name.startswith("podline.kernels.internals")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "numba.core.codegen", None)
    assert guard._choose_compiler() is portable_kernel


def test_nothing_but_the_guard_leads_to_numbas_internals():
    package, found = Path(podline.__file__).parent, set()
    for file in set(package.rglob("*.py")) - set(package.glob("kernels/internals/*")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{each.name}".lstrip(".") for each in node.names]
                found |= {(file.name, name) for name in names if name.startswith(("numba.core", "podline.kernels.int"))}
    assert found == {
        ("compile.py", "podline.kernels.internals.tuned.tuned_kernel"),
        ("lanes.py", "numba.core.cgutils.create_struct_proxy"),  # as in numba's own guide to extensions
    }
