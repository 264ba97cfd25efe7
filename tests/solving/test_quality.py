"""What `auto` achieves in a fixed number of iterations, on generated cases of realistic shape.

A change in rounding alters a seed's plan, and a short run now and then buys too many units. So the better of two seeds
is held to its figure. When a change improves one, tighten it here.
"""

import pytest
from small_cases import on_a_free_street

from podline import check, solve
from podline.model.examples import example_line, example_network, example_timetable

# The case, its iterations, the most for its cost and the least for its bound.
HELD = {
    "line": (lambda: on_a_free_street(example_line(stops=9, hours=6, sites=1)), 150, 3690, 3495),
    "network": (lambda: on_a_free_street(example_network(3, stops=6, hours=4)), 150, 4680, 4330),
    "street": (lambda: example_network(3, stops=6, hours=4), 150, 5060, 4510),
    "timetable": (
        lambda: example_timetable(lines=3, stops=9, hours=6, sites=1).with_settings({"unit.battery_kwh": 90}),
        60,
        2900,
        2865,
    ),
}


@pytest.mark.parametrize("name", HELD)
def test_cost_and_bound_hold(name):
    make, iterations, most, least = HELD[name]
    case = make()
    results = [solve(case, iterations=iterations, seed=seed, gap=0, threads=1) for seed in (0, 1)]
    assert min(result.upper_bound for result in results) <= most
    for result in results:
        assert least <= result.lower_bound <= min(other.upper_bound for other in results)
        assert check(case, result.plan).ok


@pytest.mark.parametrize(("name", "threads"), [("line", 4), ("network", 8), ("timetable", 4)])
def test_many_threads_work_side_by_side(name, threads):
    """Only a solve by the clock uses them. It ends at its gap, long before the limit."""
    make, _, most, least = HELD[name]
    case = make()
    result = solve(case, time_limit=240, gap=0.25, threads=threads)
    assert result.gap <= 0.25
    assert result.lower_bound <= most and result.upper_bound >= least
    assert check(case, result.plan).ok
