from dataclasses import replace
from itertools import pairwise

import pytest
from small_trips import TRIPS, plan_of_blocks, small_trip_case

import podline
from podline.model.line import Link


def test_a_star_sets_a_key_in_every_table():
    case = small_trip_case({"hubs.*.power_kw": 75, "types.*.per_km": 2, "types.*.battery_kwh": 400})
    assert [hub.power_kw for hub in case.hubs.values()] == [0, 75, 75]
    assert [(bus.per_km, bus.battery_kwh) for bus in case.settings.types.values()] == [(2, 400), (2, None)]


def test_a_later_change_wins_over_a_star():
    case = small_trip_case({"hubs.*.max_posts": 0, "hubs.G.max_posts": 3})
    assert (case.hubs["G"].max_posts, case.hubs["B"].max_posts) == (3, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"types.disel.max_units": 0}, "Did you mean 'diesel'"),
        ({"hubs.*.power": 1}, "Did you mean 'power_kw'"),
        ({"hubs.Z.posts": 1}, "no trip or link has this hub"),
        ({"hubs.G.depot": False}, "none has depot = true"),
        ({"types.battery.soc_min_percent": 90}, "must be below soc_max_percent"),
        ({"types.diesel.min_units": 2, "types.diesel.max_units": 1}, "is above max_units"),
        ({"costs.tariff": [["24:30", 0.1]]}, "before 24:00"),
        ({"hubs.G.curve": [[80, 10], [60, 20]]}, "must rise"),
    ],
)
def test_a_wrong_change_is_refused_with_its_cause(changes, message):
    with pytest.raises(podline.InputError, match=message):
        small_trip_case(changes)


def test_layovers_and_links_are_rounded_up_but_zero_means_zero():
    case = small_trip_case()
    assert [case.layover_minutes(trip) for trip in (*TRIPS, replace(TRIPS[0], end=481))] == [6, 0, 6, 7]
    case = replace(case, links=(*case.links, Link("G", "A", 6, 0)))
    assert [case.deadheads[ends] for ends in (("B", "A"), ("A", "G"), ("G", "A"))] == [(20, 30), (5, 10), (6, 1)]


def test_a_case_made_in_python_is_checked_too():
    with pytest.raises(podline.InputError, match="'t1' stands twice"):
        replace(small_trip_case(), trips=(*TRIPS, TRIPS[0]))
    with pytest.raises(podline.InputError, match="an end after its start"):
        replace(small_trip_case(), trips=(replace(TRIPS[0], end=TRIPS[0].start),))


@pytest.mark.parametrize(("trips", "seed"), [(10, 0), (101, 1), (300, 0), (2000, 2)])
def test_a_generated_agency_has_that_many_trips_and_blocks_that_can_be_run(trips, seed):
    case = podline.generate_trip_case(trips, seed=seed)
    assert len(case.trips) == trips
    assert case == podline.generate_trip_case(trips, seed=seed) != podline.generate_trip_case(trips, seed=seed + 1)
    assert case.places.keys() == case.hubs.keys()
    assert all(a.route == b.route for block in case.blocks.values() for a, b in pairwise(block))
    on_diesel = case.with_settings({"types.diesel.max_units": None, "operations.keep_blocks": True})
    assert podline.check(on_diesel, plan_of_blocks(case, "diesel")).violations == ()
