"""Small generated feeds that lines hold badly, each with its right value as trips and as a kept timetable."""

from pathlib import Path

import pytest
from importing.small_feed import says

from podline import InputError, import_case
from podline.model.service import kept_trips

FEEDS = Path(__file__).parent / "awkward_feeds"
IN_THE_NORTH = ("doubled-trips", "frequencies", "kept-export-ids", "route-type")
BOTH_WAYS = pytest.mark.parametrize("mode", ["trips", "keep_timetable"])


def load(name, mode="trips", out=None, **options):
    garage = "52,5" if name in IN_THE_NORTH else "9.99,20"
    return import_case(out, gtfs=FEEDS / name, garage=garage, **{mode: True}, **options)


def totals(case):
    """Trips, km and minutes."""
    if hasattr(case, "trips"):
        each = [(trip.km, trip.minutes) for trip in case.trips]
    else:
        each = [
            (sum(leg.km for leg, _ in trip.runs), case.run(*trip.runs[-1]).end - trip.runs[0][1])
            for trip in kept_trips(case)
        ]
    return len(each), pytest.approx(sum(km for km, _ in each), abs=0.1), sum(minutes for _, minutes in each)


@BOTH_WAYS
@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("detour-km", (18, 228, 684)),
        ("loop-twice", (8, 120, 360)),
        ("overtaking", (15, 150, 405)),
        ("relief-bus", (14, 140, 420)),
        ("same-stops-other-road", (18, 216, 648)),
        ("shortcut-km", (18, 234, 630)),
    ],
)
def test_each_trip_has_its_own_km_and_minutes(name, right, mode):
    assert totals(load(name, mode).case) == right


def test_with_riders_a_detour_stays_on_the_line_and_is_a_warning():
    imported = load("detour-km", "keep_timetable", riders_per_day=500)
    assert len(imported.case.lines) == 1
    assert says(imported, "warning", "with 54 km in all, but 30 km on the line; --trips")


@BOTH_WAYS
def test_a_second_bus_with_a_block_of_its_own_is_kept(mode):
    assert totals(load("doubled-trips", mode).case)[::2] == (8, 128)


def test_two_buses_in_one_minute_are_not_coupled():
    case = load("same-minute", "keep_timetable").case
    assert (totals(case)[::2], case.settings.unit.max_coupled) == ((4, 130), 1)


@BOTH_WAYS
def test_departures_by_a_headway_are_said_to_be_no_timetable(mode):
    assert says(load("frequencies", mode), "assumed", "6 trips run by a headway (exact_times is 0")


@BOTH_WAYS
def test_a_named_ferry_is_a_warning(mode):
    assert says(load("route-type", mode, lines="10"), "warning", "route 10 is a ferry (route_type 4)")


@BOTH_WAYS
def test_a_whole_agency_is_its_bus_routes_of_the_day(mode):
    imported = load("whole-agency", mode)
    assert totals(imported.case)[0] == 2 and says(imported, "dropped", "route F, by ferry")
    named = load("whole-agency", mode, lines=["1", "2"])
    assert totals(named.case)[0] == 2 and says(named, "warning", "route 2")


def test_routes_beyond_the_limit_of_lines_are_a_case_of_trips():
    assert len(load("line-limit").case.trips) == 105
    with pytest.raises(InputError, match=r"21 routes and the variants .* make 42 lines.* --trips"):
        load("line-limit", "keep_timetable")


@BOTH_WAYS
def test_a_weekday_is_not_a_whole_year_and_a_scheduled_short_trip_is_free(mode):
    settings = load("short-turn-fee", mode).case.settings
    assert (settings.about.days_per_year, getattr(settings.costs, "per_ended_trip", 0)) == (261, 0)


def test_a_kept_timetable_names_the_rules_that_it_lacks():
    imported = load("zero-layover", "keep_timetable")
    assert says(imported, "warning", "without a layover 7 times")
    for lack in ("on a loop or after an empty run", "standing at a stop", "next morning", "own ids. --trips"):
        assert says(imported, "warning", lack)


@BOTH_WAYS
def test_a_number_that_is_another_routes_id_is_a_question(mode):
    with pytest.raises(InputError, match=r"id:20 would choose\..* 12 trips a day\. To go on, give --(line|route) 7"):
        load("number-is-other-id", mode, lines="20")
    assert totals(load("number-is-other-id", mode, lines="7").case) == (12, 120, 360)
    assert totals(load("number-is-other-id", mode, lines="id:20").case) == (4, 12, 36)
