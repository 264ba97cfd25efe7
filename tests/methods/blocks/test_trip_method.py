from dataclasses import replace

import pytest
from small_trips import LINKS, TRIPS, small_trip_case, small_trip_plan

from podline import Status, check, solve
from podline.methods.blocks.trips.trip_flow import bound_at_a_glance
from podline.methods.blocks.trips.trip_method import plan_blocks
from podline.methods.blocks.trips.trip_tables import TripTables
from podline.methods.common.base_job import Limits
from podline.methods.common.result import NoPlanError
from podline.methods.common.trip_job import TripJob
from podline.model.trips.trip_case import Trip
from podline.model.trips.trip_generator import generate_trip_case

FIRST, LOOP, SECOND = TRIPS
NO_DIESEL = {"types.diesel.max_units": 0}
NO_SITE = {"hubs.B.max_posts": 0}


def with_trips(changes, *trips, links=LINKS):
    return replace(small_trip_case(changes), trips=trips, links=links)


def short_trips(count, hours_apart):
    """Each takes 66 kWh with its ways from and to the depot, of the 80 that a battery gives."""
    starts = [420 + 60 * hours_apart * number for number in range(count)]
    return [Trip(f"s{start}", "1", "A", "A", start, start + 40, 50) for start in starts]


REFUSALS = {
    "every type of bus has max_units = 0": lambda: small_trip_case({"types.*.max_units": 0}),
    r"trip 't3' \(07:30 from A to A\) allows only types with max_units = 0": lambda: small_trip_case(NO_DIESEL),
    "trip 't1' .*, like 1 more, needs a battery bus.* no depot can charge it": lambda: with_trips(
        NO_DIESEL | {"hubs.G.power_kw": 0}, FIRST, SECOND
    ),
    "trip 't1' .* takes 96.0 kWh, and the battery of 'battery' gives 80.0": lambda: with_trips(
        NO_DIESEL, replace(FIRST, km=90)
    ),
    "keeps block 'early' on one bus, which after trip 't1' .* too late for trip 't2'": lambda: small_trip_case(
        {"operations.keep_blocks": True, "operations.layover_minutes": 21}
    ),
    "trip 'far' .* lies on no way from a depot back to one": lambda: with_trips(
        {}, FIRST, Trip("far", "3", "C", "D", 600, 630, 5)
    ),
    "need at least 2 buses, whatever their batteries, and max_units allows 1": lambda: small_trip_case(
        {"types.battery.max_units": 0, "types.diesel.max_units": 1}
    ),
    "no bus can run trip 't1' .* and get there and home again": lambda: with_trips(
        NO_DIESEL | NO_SITE, replace(FIRST, km=60)
    ),
    "no bus can run trip 't.' .*, with the rest of its block, and get there": lambda: with_trips(
        NO_DIESEL | NO_SITE | {"operations.keep_blocks": True}, FIRST, SECOND
    ),
    "cannot run every trip within types.battery.max_units": lambda: with_trips(
        NO_DIESEL | NO_SITE | {"types.battery.max_units": 1}, FIRST, SECOND
    ),
    "the trips take 216 kWh a day, and .* all chargers together give 144 in 24 hours": lambda: with_trips(
        NO_DIESEL | NO_SITE | {"hubs.G.grid_kw": 6}, *short_trips(4, 2)
    ),
    # Enough for the trips in these two, but not for the ways to them as well.
    "cannot run every trip within hubs.G.grid_kw": lambda: with_trips(
        NO_DIESEL | NO_SITE | {"hubs.G.grid_kw": 9.5}, *short_trips(4, 2)
    ),
    "cannot run every trip within hubs.G.max_posts": lambda: with_trips(
        NO_DIESEL | NO_SITE | {"hubs.G.power_kw": 4.75}, *short_trips(4, 2)
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_case_without_a_plan_is_refused_with_the_trip_or_the_limit(message):
    with pytest.raises(NoPlanError, match=message):
        plan_blocks(TripJob(REFUSALS[message](), Limits(iterations=200, threads=1)))


@pytest.mark.parametrize(
    "case",
    [
        small_trip_case({"operations.keep_blocks": True, "operations.layover_minutes": 20}),
        with_trips(NO_DIESEL | NO_SITE, replace(short_trips(1, 0)[0], km=64)),
        with_trips(NO_DIESEL | NO_SITE | {"hubs.G.grid_kw": 12}, *short_trips(4, 2)),
    ],
    ids=["a layover that just fits", "a battery that just lasts", "a grid that just does"],
)
def test_a_case_just_within_a_limit_gets_a_plan(case):
    assert check(case, solve(case, iterations=2, threads=1).plan).ok


def generated():
    return generate_trip_case(trips=40, seed=1)


def test_the_same_seed_and_iterations_give_the_same_plan_on_any_number_of_threads():
    first, second = (solve(generated(), iterations=8, seed=3, gap=0, threads=threads) for threads in (1, 4))
    assert first.status is Status.ITERATION_LIMIT and first.plan.units == second.plan.units
    assert (first.lower_bound, first.upper_bound) == (second.lower_bound, second.upper_bound)


def test_four_threads_work_side_by_side():
    """Only a solve by the clock uses them. It ends at its gap, long before the limit."""
    result = solve(generated(), time_limit=240, gap=0.1, threads=4)
    assert result.gap <= 0.1 and check(generated(), result.plan).ok


def test_a_cancelled_solve_ends_on_every_thread():
    job = TripJob(generated(), Limits(time_limit=600, threads=4))
    job.prove = lambda _: job.cancelled.set()
    assert plan_blocks(job) is Status.INTERRUPTED


def test_a_plan_to_start_from_is_improved_and_never_made_worse():
    case = small_trip_case()
    better = solve(case, iterations=10, gap=0, threads=1, start_from=small_trip_plan())
    assert better.upper_bound < check(case, small_trip_plan()).cost
    again = solve(case, iterations=1, gap=0, threads=1, seed=1, start_from=better.plan)
    assert again.upper_bound <= better.upper_bound + 1e-9 and check(case, again.plan).ok


@pytest.mark.parametrize("posts", [1, 0])
def test_every_step_of_a_depots_curve_is_charged_in_the_cheap_hours(posts):
    changes = {"hubs.G.curve": [[50, 40], [80, 10]], "hubs.G.per_peak_kw": 0, "hubs.G.posts": posts}
    tariff = {"costs.per_kwh": 0.3, "costs.tariff": [["20:00", 0.1], ["23:00", 0.3]]}
    case = with_trips(NO_DIESEL | NO_SITE | changes | tariff, *short_trips(1, 0))
    assert check(case, solve(case, iterations=2, threads=1).plan).costs.energy == pytest.approx(66 * 0.1)


def test_posts_that_are_busy_round_the_clock_get_a_plan_in_whole_minutes():
    case = generate_trip_case(200, seed=1).with_settings({"hubs.*.max_posts": 0, "hubs.Garage.max_posts": 1})
    free = check(case, solve(case, iterations=30, threads=1).plan)
    power_kw = 1.25 * free.loads["Garage"].kwh / 24
    audit = check(tight := case.with_settings({"hubs.Garage.power_kw": power_kw}), solve(tight, iterations=60).plan)
    assert audit.ok
    assert (audit.loads["Garage"].on_posts > 0).mean() > 0.75


def test_a_depot_draws_no_more_in_any_minute_than_at_its_peak_where_that_costs_nothing():
    case = generate_trip_case(70, seed=3).with_settings({"hubs.*.max_posts": 0, "hubs.Garage.max_posts": 9})
    load = check(case, solve(case, iterations=20, threads=1).plan).loads["Garage"]
    assert load.peak_kw < 140  # less than one post gives
    assert load.highest_kw <= 1.1 * load.peak_kw


def test_a_solve_without_a_plan_names_what_its_closest_attempt_lacked():
    job = TripJob(REFUSALS["cannot run every trip within hubs.G.grid_kw"](), Limits(iterations=1, threads=1))
    plan_blocks(job)
    assert job.best_plan() is None
    assert "could not all be charged in time within hubs.G.max_posts and hubs.G.grid_kw" in job.closest_attempt


def test_a_night_under_a_demand_charge_is_a_few_long_charges_at_a_low_power():
    case = with_trips(NO_DIESEL | NO_SITE | {"costs.tariff": []}, *short_trips(1, 0))
    [duty] = solve(case, iterations=2, threads=1).plan.units
    charges = [each for each in duty.activities if each.kind == "charge"]
    assert 1 <= len(charges) <= 6
    assert max(60 * each.kwh / (each.end - each.start) for each in charges) < 10


def test_the_first_bound_counts_the_trips_and_the_buses_under_way_at_once():
    case = generate_trip_case(60).with_settings({"types.long_range.max_units": 0})
    bus, costs, trips = case.settings.types["short_range"], case.settings.costs, case.trips
    at_once = max(sum(t.start <= u.start < t.end + case.layover_minutes(t) for t in trips) for u in trips)
    per_km = bus.per_km + bus.kwh_per_km * case.kwh_prices.min()
    running = sum(costs.per_vehicle_minute * trip.minutes + per_km * trip.km for trip in trips)
    buses = at_once * bus.per_unit * (1 + costs.spare_percent / 100) / bus.capital_days
    assert bound_at_a_glance(TripTables(case)) == pytest.approx(running + buses)
