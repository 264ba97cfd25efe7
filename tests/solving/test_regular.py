import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import podline
from podline.methods.regular.interval_costs import IntervalCosts, TripPrices, interval_costs
from podline.methods.regular.periods import cheapest_periods, departure_steps
from podline.model.cost import plan_cost
from podline.model.examples import example_line, example_network, example_timetable
from podline.model.plan import Activity, Duty, Plan
from podline.model.reach import start_steps
from podline.model.vehicles import trips_of

LINE = example_line(stops=5, hours=3, sites=1)


def cost_of(costs, steps):
    later = (costs.later[after - before - 1, after] for before, after in itertools.pairwise(steps))
    return costs.first[steps[0]] + sum(later) + costs.last[steps[-1]]


def is_regular(steps, least):
    """Every run of equal headways lasts `least` or more."""
    headways = [after - before for before, after in itertools.pairwise(steps)]
    return bool(headways) and all(sum(same) >= least for _, same in itertools.groupby(headways))


@pytest.mark.parametrize("seed", range(8))
def test_the_periods_are_the_cheapest_of_all_regular_timetables(seed):
    random, steps, least = np.random.default_rng(seed), 12, 4
    later = np.where(random.random((steps, steps)) < 0.1, np.inf, random.normal(size=(steps, steps)))
    costs = IntervalCosts(random.random(steps), later, random.random(steps), math.inf)
    subsets = (each for size in range(2, steps + 1) for each in itertools.combinations(range(steps), size))
    best = min(cost_of(costs, each) for each in subsets if is_regular(each, least))
    found = departure_steps(cheapest_periods(costs, range(1, steps + 1), least, change_cost=0))
    assert is_regular(found, least)
    assert cost_of(costs, found) == pytest.approx(best)


def test_with_room_for_all_the_estimate_is_the_riders_cost_and_a_long_interval_is_forbidden():
    case = LINE.with_settings({"uncertainty": {}, "unit.capacity": 10_000})
    heading, starts = ("", "up"), [3, 10, 22, 60, 100]

    def estimates(case):
        return interval_costs(case, heading, range(1, 61), TripPrices(0, 0), start_steps(case))

    def trip(step):
        runs = []
        for leg in case.courses[heading]:
            runs.append(Activity("run", leg.origin, step, step := case.run(leg, step).end, leg.destination))
        return Duty(runs[0].hub, tuple(runs))

    free = replace(case, headways=(), demand=tuple(row for row in case.demand if row.direction == "up"))
    exact = plan_cost(free, Plan({}, tuple(map(trip, starts)))).passengers
    assert cost_of(estimates(free), starts) == pytest.approx(exact)
    assert cost_of(estimates(case), starts) == math.inf


@pytest.mark.parametrize(
    "case",
    [
        LINE,
        LINE.with_settings({"unit.max_coupled": 1}),
        LINE.with_settings({"fleet.fixed_composition": 2, "horizon.step_minutes": 2}),
        replace(LINE, headways=()).with_settings({f"hubs.{LINE.line.depots[1]}.depot": False}),
        example_network(lines=2, stops=5, hours=2, sites=0),
    ],
    ids=["line", "buses", "fixed", "one depot", "network"],
)
def test_a_regular_plan_obeys_the_case_and_runs_whole_trips_at_the_printed_headways(case):
    result = podline.solve(case, regular=True, iterations=12)
    assert podline.check(case, result.plan).ok
    assert result.lower_bound <= result.regularity.free_cost
    run, printed, horizon = defaultdict(list), defaultdict(set), case.settings.horizon
    for trip in trips_of(case, result.plan):
        first = trip.vehicles[0]
        assert tuple(vehicle.leg for vehicle in trip.vehicles) == case.courses[first.leg.line, first.leg.direction]
        run[first.leg.line, first.leg.direction].append(horizon.minute(first.start))
    for line, direction, first, last, headway in result.regularity.periods:
        assert last - first >= 60 or [period[:2] for period in result.regularity.periods].count((line, direction)) == 1
        printed[line, direction].update(range(first, last + 1, headway))
    assert set(run) == set(case.courses)
    assert {heading: sorted(times) for heading, times in run.items()} == {h: sorted(t) for h, t in printed.items()}


def test_the_command_prints_the_timetable_and_what_it_costs(command, tmp_path):
    podline.write_case(LINE, tmp_path)
    code, printed = command("solve", tmp_path, "--out", tmp_path / "out", "--regular", "--iterations", 8, "--no-report")
    assert code == 0
    assert "The timetable every From" in printed and "than the best plan with a free timetable" in printed


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (example_timetable(1, stops=4, hours=1), {}, "keeps its own"),
        (LINE, {"method": "arc"}, "with the method auto"),
        (LINE, {"start_from": Plan({}, ())}, "cannot start from a plan"),
    ],
)
def test_what_cannot_be_regular_is_refused(case, options, message):
    with pytest.raises(podline.InputError, match=message):
        podline.solve(case, regular=True, **options)
