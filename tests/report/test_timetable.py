import pytest

from podline.analysis.timetable import Hour, most_at_once, running_time, services_of
from podline.model.generator import generate_case
from podline.model.plan import Activity, Duty, Plan
from podline.model.vehicles import trips_of


def up(start, hubs="AMB"):
    legs = zip(hubs, hubs[1:], range(start, start + 6, 3), strict=False)
    return Duty("A", tuple(Activity("run", hub, step, step + 3, to) for hub, to, step in legs))


def test_headways_lengths_and_gaps_with_a_short_trip_between(tiny):
    case = tiny[0].with_settings({"horizon.end": "11:00"})
    plan = Plan({}, (up(0), up(0), up(20, "AM"), up(50), up(180)))
    service = services_of(case, trips_of(case, plan))["", "up"]
    first, second = service.legs
    assert service.hours[first] == {7: Hour(3, 60, 130, 1, 2, 4 / 3), 10: Hour(1, None, None, 1, 1, 1)}
    assert (service.least_served_leg, len(service.through_trips), service.km) == (second, 3, 14)
    assert most_at_once(trips_of(case, Plan({}, (up(0), up(0), up(5), up(6))))) == 2
    assert service.longest_gap == (first, 470, 600)

    early = services_of(case, trips_of(case, Plan({}, (up(0), up(20, "AM"), up(23, "MB"), up(24, "MB"), up(50)))))
    assert (early["", "up"].longest_gap.minutes, early["", "up"].longest_through_gap.minutes) == (30, 50)


def test_rounding_is_measured_against_the_stated_minutes(shuttle):
    case = generate_case(stops=7, hours=4, sites=0).with_settings({"horizon.step_minutes": 10})
    plan = shuttle(case, 1)
    runs = [activity for activity in plan.units[0].activities if activity.kind == "run"]
    exact, planned = running_time(case, trips_of(case, plan))
    assert planned == 10 * sum(run.end - run.start for run in runs)
    assert exact == pytest.approx(sum(stop.minutes_to_next for stop in case.segments), rel=0.3)
    assert 0 < planned - exact < 10 * len(runs)
