from podline.analysis.operations import (
    couplings_of,
    hub_loads,
    power_profile_kw,
    short_turns,
    stints_of,
    units_standing,
)
from podline.model.generator import generate_case
from podline.model.plan import Activity, Duty, Plan
from podline.model.vehicles import trips_of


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
    assert found == [
        (0, "A", "start coupled", ((0,), (1,), (2,))),
        (3, "M", "decouple", ((0, 1), (2,))),
        (7, "B", "couple", ((0, 1), (3,))),
    ]


def test_a_reversal_after_a_charge_is_a_short_turn_and_one_at_a_depot_is_not(tiny):
    assert short_turns(*tiny) == {("", "M", 11): [0]}


def test_posts_are_in_use_only_after_plugging(tiny):
    load = hub_loads(*tiny)["B"]
    assert load.in_use.nonzero()[0].tolist() == [7, 8, 9]
    assert load.power_kw[7:10].tolist() == [120, 120, 120]
    assert (load.posts, load.charges, load.kwh) == (1, 2, 6)


def test_a_fixed_vehicle_takes_one_post(tiny):
    case, plan = tiny
    load = hub_loads(case.with_settings({"fleet.fixed_composition": 2}), Plan({"M": 1}, plan.units[:1] * 2))["M"]
    assert (load.in_use.max(), load.power_kw.max()) == (1, 240)


def test_each_pair_parts_where_one_of_it_turns_short(shuttle):
    case = generate_case(stops=7, hours=4, sites=1)
    couplings = couplings_of(trips_of(case, shuttle(case, 8)))
    parted = [each.groups for each in couplings if each.kind == "decouple" and each.hub == case.line.sites[0]]
    assert parted == [((0,), (1,)), ((2,), (3,)), ((4,), (5,)), ((6,), (7,))]


def test_a_charge_draws_its_power_in_the_cheapest_steps(tiny):
    charge = Activity("charge", "B", 0, 5, kwh=3)
    assert power_profile_kw(tiny[0], charge).tolist() == [45] * 4
    dear_but_for_a_minute = tiny[0].with_settings({"costs.tariff": [["07:02", 0], ["07:03", 9]], "costs.per_kwh": 9})
    assert power_profile_kw(dear_but_for_a_minute, charge).tolist() == [20, 120, 20, 20]


def test_going_round_a_loop_again_is_no_short_turn(network):
    assert short_turns(*network) == {}


def test_units_stand_between_two_runs_and_not_before_the_first(tiny):
    plan = Plan({}, (runs(("A", "M", 0), ("M", "B", 6)), runs(("A", "M", 2), ("M", "B", 7))))
    standing = units_standing(tiny[0], plan)
    assert standing["M"][:8].tolist() == [0, 0, 0, 1, 1, 2, 1, 0]
    assert not standing["A"].any()
