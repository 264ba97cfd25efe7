import pytest

from podline.model.generator import generate_case
from podline.model.plan import Activity, Duty, Plan
from podline.model.vehicles import trips_of
from podline.report.operations import couplings_of, hub_loads, nights_of, short_turns, stints_of


def runs(*legs):
    """A duty in the tiny case, where every leg takes three steps and half a battery."""
    return Duty(legs[0][0], tuple(Activity("run", hub, start, start + 3, to) for hub, to, start in legs))


def test_state_of_charge_follows_the_duty(tiny):
    case, plan = tiny
    assert [stint.soc_after for stint in stints_of(case, plan.units[0])] == [50, 0, 50, 0, 50, 0]


def test_units_couple_and_part_only_when_their_company_changes(tiny):
    through = runs(("A", "M", 0), ("M", "B", 3), ("B", "M", 7))
    plan = Plan({}, (through, through, runs(("A", "M", 0), ("M", "A", 4)), runs(("B", "M", 7))))
    found = [(each.step, each.hub, each.kind, each.groups) for each in couplings_of(trips_of(tiny[0], plan))]
    assert found == [(3, "M", "decouple", ((0, 1), (2,))), (7, "B", "couple", ((0, 1), (3,)))]


def test_a_reversal_after_a_charge_is_a_short_turn_and_one_at_a_depot_is_not(tiny):
    assert short_turns(*tiny) == {("M", 11): [0]}


def test_posts_are_in_use_only_after_plugging(tiny):
    load = hub_loads(*tiny)["B"]
    assert load.in_use.nonzero()[0].tolist() == [7, 8, 9]
    assert load.power_kw[7:10].tolist() == [120, 120, 120]
    assert (load.posts, load.charges, load.kwh) == (1, 2, 6)


def test_a_fixed_vehicle_takes_one_post(tiny):
    case, plan = tiny
    load = hub_loads(case.with_settings({"fleet.fixed_composition": 2}), Plan({"M": 1}, plan.units[:1] * 2))["M"]
    assert (load.in_use.max(), load.power_kw.max()) == (1, 240)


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
    at_a, at_b = nights_of(case, [stints_of(case, runs(("A", "M", 0), ("M", "B", 3)))] * 4)
    assert (at_b.units, at_b.kwh, at_b.posts_needed, at_b.suffices) == (4, 16, posts_needed, posts_needed == 1)
    assert at_a.suffices


def test_each_pair_parts_where_one_of_it_turns_short(shuttle):
    case = generate_case(stops=7, hours=4, sites=1)
    couplings = couplings_of(trips_of(case, shuttle(case, 8)))
    parted = [each.groups for each in couplings if each.kind == "decouple" and each.hub == case.line.sites[0]]
    assert parted == [((0,), (1,)), ((2,), (3,)), ((4,), (5,)), ((6,), (7,))]
