import subprocess
import sys

import pytest

from podline import read_case, solve

pytestmark = pytest.mark.reference
# The cost of a plan that is known to be feasible: no bound may exceed it.
KNOWN = {
    "tiny-1": 302.5,
    "tiny-2": 428.5,
    "tiny-3": 294.0,
    "paper-3h": 4_575_069,
    "paper-day": 5_138_503,
    "paper-day-hungry": 5_613_754,
    "salvador-1522": 3888.9,
    "chongqing-278": 4213.0,
}


@pytest.mark.parametrize(("name", "known"), KNOWN.items())
def test_the_referee_accepts_a_fresh_plan(reference, tmp_path, name, known):
    folder = reference / "cases" / name
    result = solve(read_case(folder), iterations=50)
    command = [sys.executable, reference / "referee.py", folder, result.write(tmp_path)]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
    assert 0 < result.lower_bound <= known
