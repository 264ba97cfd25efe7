"""Small generated inputs of the kinds that give wrong numbers easily, each with its right value.

A folder of `hard_inputs` holds its ridership, and those files of its feed that differ from `feed-7` or `feed-1`.
"""

import shutil
from pathlib import Path

import pytest
from importing.small_feed import says

from podline import InputError, import_case

FOLDERS = Path(__file__).parent / "hard_inputs"
ON_SHORT_LINE = ("gtfs-flex", "ride-", "route-id", "stop-code-vs", "tides-", "utc-")


@pytest.fixture
def load(tmp_path):
    def load(name, **options):
        short = name.startswith(ON_SHORT_LINE)
        shutil.copytree(FOLDERS / ("feed-1" if short else "feed-7"), tmp_path / "feed", dirs_exist_ok=True)
        shutil.copytree(FOLDERS / name, tmp_path, dirs_exist_ok=True)
        riders = [path for path in tmp_path.iterdir() if path.name != "feed"]
        route = "1" if short and name != "route-id-vs-name" else "7"
        return import_case(gtfs=tmp_path / "feed", ridership=riders, **{"route": route} | options)

    return load


def daily(imported):
    return pytest.approx(imported.passengers.kept / imported.passengers.days)


def ridden(imported, direction=None):
    return pytest.approx(
        sum(row.passengers for row in imported.case.demand if direction in (None, row.direction)), abs=0.05
    )


def km(imported):
    line = imported.case.line
    return pytest.approx([sum(stop.km_to_next for stop in stops) for stops in (line.up, line.down)], abs=0.01)


def warnings(imported):
    return [note.text for note in imported.notes if note.kind == "warning"]


@pytest.mark.parametrize(
    "name",
    [
        *("day-types-summed", "days-summed", "deadheads", "duplicate-rows-untimed", "merged-header"),
        *("merged-trip-cells", "period-averages", "stop-code-as-id", "times-1899", "total-row", "twin-trips"),
    ],
)
def test_the_same_day_in_other_clothes(load, name):
    imported = load(name)
    assert (daily(imported), ridden(imported), len(imported.case.departures)) == (304, 864, 16)
    assert (imported.passengers.added, warnings(imported)) == (0, [])


@pytest.mark.parametrize(
    ("name", "passengers"),
    [
        ("hourly-totals-scaled", 608),
        ("quantity-unread", 320),
        ("route-id-vs-name", 80),
        ("stop-code-vs-id", 80),
        ("tap-on-only", 304),
        ("thousands-dot", 2485),
        ("tides-cancelled", 40),
        ("tides-na-stop", 80),
        ("tides-other-route", 80),
    ],
)
def test_passengers_a_day(load, name, passengers):
    imported = load(name)
    assert (daily(imported), imported.passengers.added) == (passengers, 0)


def test_a_second_row_at_a_stop_is_no_trip(load):
    imported = load("second-row-at-stop")
    assert (daily(imported), ridden(imported), imported.passengers.added) == (304, 864, 152)
    assert "50% of its riders are scaled in" in warnings(imported)[0]
    assert daily(load("second-row-at-stop", uncounted_trips="empty")) == 152


def test_counts_of_a_trip_that_frequencies_repeats_are_of_all_its_runs(load):
    imported = load("ride-frequencies", days_covered=5)
    assert (daily(imported), imported.passengers.added) == (240, 0)


def test_a_spike_and_the_load_that_it_makes_are_the_last_things_said(load):
    spike, full = load("count-spike").notes[-2:]
    assert spike.kind == "warning" and "999 board" in spike.text and "counts.csv, row " in spike.text
    assert full.kind == "warning" and "136 on board" in full.text


def test_on_demand_trips_and_stops_are_left_out(load):
    imported = load("flex-trip")
    assert len(imported.case.departures) == 16 and says(imported, "dropped", "1 trip that run")


def test_on_demand_rows_between_stops_are_ignored(load):
    line = load("gtfs-flex").case.line
    assert (len(line.up), len(line.down)) == (5, 5)


@pytest.mark.parametrize("name", ["three-digit-hours", "trips-vanish"])
def test_every_trip_is_kept(load, name):
    departures = load(name).case.departures
    assert [trip[:3] for trip in departures] == [("up", 1, 6)] * 8 + [("down", 1, 6)] * 8


def test_the_line_is_the_full_pattern_though_short_turns_outnumber_it(load):
    imported = load("short-turn-is-line")
    assert (km(imported), len(imported.case.line.up), len(imported.case.departures)) == ([5.56, 5.56], 6, 32)
    assert says(imported, "assumed", "16 trips of today's start or end here")


@pytest.mark.parametrize(("name", "length"), [("misplaced-stop", 6.25), ("null-stop-with-shape", 5.56)])
def test_a_stop_that_is_not_where_it_says(load, name, length):
    imported = load(name)
    assert km(imported) == [length, length]
    assert "stops.txt, row 6: stop 103" in warnings(imported)[0]


def test_two_routes_of_one_name_are_asked_about(load):
    with pytest.raises(InputError, match=r"give one of the ids q7 .*, r7"):
        load("same-name-two-lines")
    assert load("same-name-two-lines", route="r7").case.line.hubs == ("Quay", "Heights")


def test_stop_numbers_say_which_pass_of_a_stop_is_meant(load):
    imported = load("lollipop-sparse", split_at="Heights")
    assert (ridden(imported, "up"), ridden(imported, "down")) == (0, 96)


def test_a_night_line_has_nights(load):
    imported = load("night-line")
    horizon = imported.case.settings.horizon
    assert (imported.passengers.days, imported.passengers.added, horizon.start) == (2, 0, "22:00")
    assert "29:15" <= horizon.end <= "29:45"


def test_tides_scheduled_stop_sequence(load):
    flows = load("tides-sequence").case.flows
    assert {flow[:3] for flow in flows if flow.direction == "up"} == {("up", 3, 5)}


def test_an_offset_means_what_it_says(load):
    horizon = load("utc-offset").case.settings.horizon
    assert (horizon.start, horizon.end) == ("06:45", "08:15")


def test_two_files_are_their_rows_in_one(tmp_path):
    folder = FOLDERS / "two-count-files"
    files = [folder / "am.csv", folder / "pm.csv"]
    (tmp_path / "both.csv").write_text("".join(file.read_text() for file in files))
    two, one = (import_case(stops=folder / "stops.csv", ridership=given) for given in (files, tmp_path / "both.csv"))
    assert (daily(two), len(two.case.departures)) == (1216, 32)
    assert two.case == one.case
