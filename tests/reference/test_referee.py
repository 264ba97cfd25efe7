import math
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from podline import read_case, solve

pytestmark = pytest.mark.reference
# The cost of a plan that is known to be feasible: no bound may exceed it.
KNOWN = tomllib.loads((Path(__file__).parents[2] / "benchmarks" / "known.toml").read_text(encoding="utf-8"))
# The published costs are for times that are not rounded to minutes, so a bound may lie above them.
NONE_KNOWN = ["salvador-street", "michigan-battery", *(name for name in KNOWN if name.startswith("wen-"))]


@pytest.mark.parametrize(("name", "known"), (KNOWN | dict.fromkeys(NONE_KNOWN, math.inf)).items())
def test_the_referee_accepts_a_fresh_plan(reference, tmp_path, name, known):
    folder = reference / "cases" / name
    result = solve(read_case(folder), iterations=50)
    referee = "referee_trips.py" if (folder / "trips.csv").exists() else "referee.py"
    command = [sys.executable, reference / referee, folder, result.write(tmp_path)]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
    assert 0 < result.lower_bound <= known * (1 + 1e-6)
