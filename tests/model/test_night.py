from itertools import pairwise

import numpy as np
import pytest
from small_cases import CASES

from podline import read_case, read_plan
from podline.model import night
from podline.model.night import night_schedule
from podline.model.plan import Duty, Plan

CASE = read_case(CASES / "tiny-energy")
PLAN = read_plan(CASES / "tiny-energy" / "optimal-plan.json")


def test_units_are_refilled_where_they_end_the_day():
    at_a, at_b = night_schedule(CASE, PLAN)
    assert (at_a.depot, at_a.units, at_a.kwh, at_a.posts, at_a.fits) == ("A", (0, 3), 3, 1, True)
    assert at_a.charges == ((0, 1, 436, 438, 2), (3, 1, 438, 439, 1))
    assert (at_b.units, at_b.charges) == ((1, 2), ((2, 1, 436, 439, 3),))


def test_a_night_that_is_too_short_has_no_schedule():
    nights = night_schedule(CASE.with_settings({"night.hours": 0.04}), PLAN)
    assert [(each.fits, each.charges) for each in nights] == [(False, ())] * 2


@pytest.mark.parametrize("seed", range(40))
def test_whatever_obeys_the_two_conditions_gets_a_schedule(seed, monkeypatch):
    random = np.random.default_rng(seed)
    needs = random.choice([0, 1, 2.5, 3, *random.uniform(0, 3, 3)], random.integers(1, 15)).tolist()
    posts = int(random.integers(1, 8))
    minutes = max(*needs, sum(needs) / posts) * random.choice([1, 1, 1.3])  # a post gives 1 kWh a minute
    left = iter(needs)
    monkeypatch.setattr(night, "refill_kwh", lambda case, duty: next(left))
    plan = Plan({"A": posts}, (Duty("A"),) * len(needs))
    depot = night_schedule(CASE.with_settings({"night.hours": float(minutes) / 60}), plan)[0]
    assert depot.fits
    for charge in depot.charges:
        assert 1 <= charge.post <= posts
        assert 436 <= charge.start <= charge.end <= 436 + minutes + 1e-5
        assert charge.end - charge.start == pytest.approx(charge.kwh)
    given = [sum(charge.kwh for charge in depot.charges if charge.unit == unit) for unit in range(len(needs))]
    assert given == pytest.approx(needs)
    for key in ("unit", "post"):
        spans = sorted((getattr(charge, key), charge.start, charge.end) for charge in depot.charges)
        assert all(early[2] <= late[1] + 1e-5 for early, late in pairwise(spans) if early[0] == late[0])
