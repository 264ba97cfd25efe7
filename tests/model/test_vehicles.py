from pathlib import Path

import numpy as np
import pytest

from podline.formats.case_folder import read_case
from podline.formats.plan_file import read_plan
from podline.model.case import Case
from podline.model.cost import units_leaving
from podline.model.line import Line, Stop
from podline.model.plan import Activity, Duty, Plan
from podline.model.settings import parse_settings
from podline.model.vehicles import trips_of, vehicles_of

CASES = Path(__file__).parents[1] / "cases"


def small_case(step_minutes=1, running_times=()):
    up = (
        Stop("up", 1, "a", 1, 1.5, "A", running_times=running_times),
        Stop("up", 2, "x", 1, 1.0),
        Stop("up", 3, "m", 1, 2.0, "M"),
        Stop("up", 4, "b", hub="B"),
    )
    down = (Stop("down", 1, "b", 1, 2, "B"), Stop("down", 2, "m", 2, 3, "M"), Stop("down", 3, "a", hub="A"))
    horizon = {"start": "07:00", "end": "08:00", "step_minutes": step_minutes}
    return Case(parse_settings({"horizon": horizon}), Line(up, down), ())


def plan_of(case, *duties):
    """Each duty is its runs, as (origin, destination, start)."""

    def run(origin, to, start):
        return Activity("run", origin, start, case.run(case.line.legs[origin, to], start).end, to)

    return Plan({}, tuple(Duty(runs[0][0], tuple(run(*each) for each in runs)) for runs in duties))


def test_a_vehicle_that_drops_a_unit_stays_one_trip():
    case = small_case()
    plan = plan_of(case, [("A", "M", 0), ("M", "B", 3)], [("A", "M", 0), ("M", "A", 4)])
    through, back = trips_of(case, plan)
    assert (through.origin, through.destination, through.composition) == ("A", "B", (2, 1))
    assert [(call.stop.name, call.arrival, call.departure, call.units) for call in through.calls] == [
        ("a", 420, 420, (0, 1)),
        ("x", 421.5, 421.5, (0, 1)),
        ("m", 422.5, 423, (0,)),
        ("b", 425, 425, ()),
    ]
    assert (back.direction, back.origin, back.destination) == ("down", "M", "A")


@pytest.mark.parametrize(
    "duties",
    [
        pytest.param([[("A", "M", 0), ("M", "B", 5)]], id="a pause"),
        pytest.param([[("A", "M", 0)], [("M", "B", 3)]], id="no unit runs on"),
    ],
)
def test_a_trip_ends_where_no_unit_runs_straight_on(duties):
    case = small_case()
    assert [trip.destination for trip in trips_of(case, plan_of(case, *duties))] == ["M", "B"]


def test_of_two_vehicles_that_merge_the_longer_goes_on():
    case = small_case(running_times=((421, 0.5),))
    early, late = [("A", "M", 0), ("M", "B", 3)], [("A", "M", 1), ("M", "B", 3)]
    assert [trip.composition for trip in trips_of(case, plan_of(case, early, late, late))] == [(1,), (2, 3)]


def test_long_steps_leave_stop_times_exact():
    case = small_case(step_minutes=5)
    (trip,) = trips_of(case, plan_of(case, [("A", "M", 1), ("M", "B", 2)]))
    assert [(call.arrival, call.departure) for call in trip.calls] == [
        (425, 425),
        (426.5, 426.5),
        (427.5, 430),
        (432, 432),
    ]


@pytest.mark.parametrize("name", ["tiny-1", "tiny-2", "tiny-3", "tiny-garage", "tiny-lines"])
def test_trips_offer_the_seats_that_the_cost_counts(name):
    case, plan = read_case(CASES / name), read_plan(CASES / name / "optimal-plan.json")
    trips = trips_of(case, plan)
    leaving = np.zeros((len(case.segments), case.steps), dtype=int)
    for trip in trips:
        for call in trip.calls[:-1]:
            leaving[case.segments.index(call.stop), int(call.departure) - 420] += len(call.units)
    assert np.array_equal(leaving, units_leaving(case, plan))
    assert sum(len(trip.vehicles) for trip in trips) == len(vehicles_of(case, plan))


def test_each_round_of_a_loop_is_a_trip_to_its_last_stop():
    case = read_case(CASES / "tiny-lines")
    runs = [("B", "L", 0, 1), ("L", "B", 1, 3), ("B", "L", 3, 4), ("L", "B", 4, 6)]
    duty = Duty("B", tuple(Activity("run", hub, start, end, to, line="2") for hub, to, start, end in runs))
    trips = trips_of(case, Plan({}, (duty,)))
    assert [(trip.line, [call.stop.seq for call in trip.calls]) for trip in trips] == [("2", [1, 2, 3])] * 2
