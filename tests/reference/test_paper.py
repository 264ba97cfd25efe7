import json
import subprocess
import sys

import pytest

from podline import read_case, solve

pytestmark = pytest.mark.reference
BEST_KNOWN = 4_575_069


def test_the_referee_accepts_a_plan_of_fcp_and_the_bound_is_below_the_best_plan_known(reference, tmp_path):
    folder = reference / "cases" / "paper-3h"
    result = solve(read_case(folder), method="fcp", time_limit=5)
    command = [sys.executable, reference / "referee.py", folder, result.write(tmp_path)]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["fleet"] == result.plan.fleet
    assert result.lower_bound <= BEST_KNOWN
