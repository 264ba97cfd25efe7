from itertools import combinations

import pytest
from generated_town import first_fit, town

from podline.analysis.operations import hub_loads
from podline.analysis.overnight import nights_of
from podline.model.cost import refill_kwh
from podline.model.plan import Activity, Duty, Plan
from podline.report.findings import examine
from podline.report.text.cautions import cautions_of


@pytest.mark.parametrize(
    ("settings", "posts_needed"),
    [
        pytest.param({}, 1, id="four units take two hours each, of eight"),
        pytest.param({"horizon.end": "24:00"}, 2, id="of seven"),
        pytest.param({"hubs.B.curve": [[50, 0.5]]}, 3, id="five hours each on a curve"),
        pytest.param({"fleet.fixed_composition": 2}, 1, id="two vehicles take four hours each"),
        pytest.param({"horizon.end": "30:00"}, None, id="a night shorter than one charge"),
        pytest.param({"horizon.end": "31:00"}, None, id="no night"),
        pytest.param({"hubs.B.power_kw": 0}, None, id="no power"),
    ],
)
def test_posts_needed_overnight(tiny, settings, posts_needed):
    case = tiny[0].with_settings({"horizon.end": "23:00", "hubs.B.power_kw": 2} | settings)
    plan = Plan({}, (Duty("A", (Activity("run", "A", 0, 3, "M"), Activity("run", "M", 3, 6, "B"))),) * 4)
    at_a, at_b = nights_of(case, plan, hub_loads(case, plan))
    assert (at_b.units, at_b.kwh, at_b.posts_needed, at_b.suffices) == (4, 16, posts_needed, posts_needed == 1)
    assert at_a.suffices


@pytest.mark.parametrize(
    ("hours", "power_kw", "posts"),
    [
        pytest.param(4, 20, 1, id="after the horizon"),
        pytest.param(22, 2.5, 1, id="moved earlier"),
    ],
)
def test_the_schedule_can_be_worked(hours, power_kw, posts):
    case = town(riders=False, **{"night.hours": hours, "hubs.Garage.power_kw": power_kw})
    plan = first_fit(case, {"Garage": posts})
    (night,), horizon = examine(case, plan).nights, case.settings.horizon
    next_day = 24 * 60 + horizon.minute(min(duty.activities[0].start for duty in plan.units))
    for unit, duty in enumerate(plan.units):
        own = [charge for charge in night.charges if charge.unit == unit]
        assert sum(charge.end - charge.start for charge in own) * power_kw / 60 == pytest.approx(refill_kwh(case, duty))
        assert all(horizon.minute(duty.activities[-1].end) <= each.start < each.end <= next_day + 0.01 for each in own)
    for one, other in combinations(night.charges, 2):
        if one.post == other.post or one.unit == other.unit:
            assert min(one.end, other.end) <= max(one.start, other.start) + 1e-6
    assert max(charge.post for charge in night.charges) <= posts + 1


def test_who_comes_home_last_is_refilled_last(tiny):
    case = tiny[0].with_settings({"horizon.end": "30:00", "night.hours": 4, "hubs.B.power_kw": 4})
    ways = [(Activity("run", "A", at, at + 3, "M"), Activity("run", "M", at + 3, at + 6, "B")) for at in (1340, 0, 9)]
    plan = Plan({}, tuple(Duty("A", way) for way in ways))
    _, night = nights_of(case, plan, hub_loads(case, plan))
    assert (night.busy_share, night.plug_moves, night.late_minutes) == (0.75, 2, 0)
    assert [(each.unit, each.start / 60, each.end / 60) for each in night.charges] == [
        (1, 28, 29),
        (2, 29, 30),
        (0, 30, 31),
    ]


def test_a_night_longer_than_the_time_at_home_is_warned_of():
    case = town(riders=False, **{"night.hours": 24, "hubs.Garage.power_kw": 1})
    caution, crewless = cautions_of(examine(case, first_fit(case, {"Garage": 10})))
    assert (caution.title, crewless.title) == ("The night runs into the next day", "Empty runs have no crew")
