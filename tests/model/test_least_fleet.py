from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from slow_optimum import slow_optimum
from small_cases import CASES, random_operable_case

import podline
from podline.model.demand import Departure
from podline.model.least_fleet import least_fleet
from podline.solving import solve as frame

GARAGE = podline.read_case(CASES / "tiny-garage")


def test_a_unit_cannot_be_back_in_time_for_the_next_trip():
    """Never are both trips on the road, yet one unit cannot run both."""
    case = replace(GARAGE, departures=(Departure("up", 1, 3, 422), Departure("up", 1, 3, 425)))
    assert podline.solve(case.with_settings({"fleet.max_units": 2}), iterations=5).plan.fleet == 2
    with pytest.raises(podline.NoPlanError, match=r"needs at least 2 units, .* fleet\.max_units is 1") as raised:
        podline.solve(case.with_settings({"fleet.max_units": 1}), iterations=5)
    assert raised.value.status is podline.Status.INFEASIBLE


def test_where_nothing_is_proven_the_limit_is_named_before_the_time(monkeypatch):
    monkeypatch.setattr(frame, "_run", lambda *_: podline.Status.TIME_LIMIT)
    with pytest.raises(podline.NoPlanError, match=r"fleet\.max_units is 9, which may be too few"):
        podline.solve(GARAGE.with_settings({"fleet.max_units": 9}))


def test_no_plan_has_fewer_units_than_any_of_its_runs_need():
    tight = 0
    for seed in (0, 1, 2, 5, 13, 16, 22, 23, 25, 28, 29):
        case = random_operable_case(seed)
        duties = [[each for each in duty.activities if each.kind == "run"] for duty in slow_optimum(case).units]
        random = np.random.default_rng(seed)
        for share in (1, 0.7, 0.7, 0.4, 0.4):
            kept = [[run for run in duty if random.random() < share] for duty in duties]
            runs = Counter((case.leg_between(run.hub, run.to, run.line), run.start) for duty in kept for run in duty)
            least, used = least_fleet(case, runs), sum(map(bool, kept))
            assert least <= used
            tight += 0 < least == used
    assert tight > 20
