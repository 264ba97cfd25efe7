"""The feeds of a case of trips: GTFS with the new blocks, and TODS."""

import csv
import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import gtfs_guru
import pytest
from small_trips import deadhead, plan_of_blocks, run, small_trip_case, small_trip_plan

import podline
from podline.formats.block_export import write_block_feed
from podline.formats.tods_export import write_tods
from podline.formats.trip_feed import NoFeedError, trip_feed
from podline.model.plan import Duty, Plan

DAY = date(2026, 3, 2)
PLACES = {"A": (52.0, 5.0), "B": (52.1, 5.1), "G": (52.02, 5.02)}
FEED = {
    "agency.txt": "agency_id,agency_name,agency_url,agency_timezone\nx,Town Bus,https://example.org,Europe/Amsterdam\n",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20260101,20261231\n",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20260501,2\n",
    "routes.txt": "route_id,agency_id,route_short_name,route_type,route_color\nr,x,7,3,00FF00\n",
    "stops.txt": 'stop_id,stop_name,stop_lat,stop_lon\n001,"Market, north",52.0,5.0\n002,Mill,52.02,5.0\n'
    "Garage,Harbour,52.05,5.0\n",
    "trips.txt": "route_id,service_id,trip_id,block_id,trip_headsign\nr,week,007,a,Harbour\nr,week,late,b,Market\n"
    "r,week,often,,Harbour\n",
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\noften,09:00:30,10:00:00,1800\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "007,00:02:00,00:02:00,001,1\n007,,,002,2\n007,0:20:40,0:20:40,Garage,10\n"
    "late,24:50:00,24:50:00,Garage,1\nlate,25:10:00,25:10:00,001,2\n"
    "often,05:40:00,06:00:00,001,1\noften,,,002,2\noften,06:20:15,06:20:15,Garage,3\n",
}


def rows_of(path):
    with zipfile.ZipFile(path) as feed:
        return {name: list(csv.DictReader(io.StringIO(feed.read(name).decode()))) for name in feed.namelist()}


def export(case, plan, folder):
    feed = trip_feed(case, DAY)
    notes = feed.notes + write_block_feed(plan, feed, folder / "gtfs.zip")
    write_tods(case, plan, feed, folder / "tods.zip")
    return rows_of(folder / "gtfs.zip"), rows_of(folder / "tods.zip"), notes


def tool(name, *arguments, folder):
    done = subprocess.run(
        [Path(sys.executable).with_name(name), *arguments], capture_output=True, text=True, cwd=folder
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_valid(folder):
    """Both feeds by themselves, and the one that they make together, in which no block may overlap itself."""
    found = tool("tods-validate", "validate", "tods.zip", "--gtfs", "gtfs.zip", "--format", "json", folder=folder)
    assert [finding for finding in json.loads(found)["findings"] if finding["severity"].lower() != "info"] == []
    tool("tods-validate", "merge", "tods.zip", "--gtfs", "gtfs.zip", "-o", "merged.zip", folder=folder)
    for feed in ("gtfs.zip", "merged.zip"):
        tool("gtfs-validator", "-i", feed, "-d", str(DAY), "--stdout", "--fail-on-error", folder=folder)
        assert [error.code for error in gtfs_guru.validate(str(folder / feed), date=str(DAY)).errors()] == []


@pytest.fixture
def imported(tmp_path):
    """The case of that feed, and a plan in which a diesel bus runs each trip by itself."""
    (tmp_path / "feed").mkdir()
    for name, text in FEED.items():
        (tmp_path / "feed" / name).write_text(text, encoding="utf-8")
    podline.import_case(tmp_path / "case", gtfs=tmp_path / "feed", trips=True, date=DAY, garage="52.03,5.05")
    case = podline.read_case(tmp_path / "case").with_settings({"types.diesel.max_units": 9})
    case = replace(case, trips=tuple(replace(trip, block_id=trip.trip_id, layover=0) for trip in case.trips))
    return case, plan_of_blocks(case, "diesel")


def test_the_agencys_rows_come_back_with_only_the_blocks_changed(imported, tmp_path):
    gtfs, _, notes = export(*imported, tmp_path)
    given = {name: list(csv.DictReader(io.StringIO(text))) for name, text in FEED.items()}
    for name in ("agency.txt", "calendar.txt", "calendar_dates.txt", "routes.txt", "stops.txt"):
        assert gtfs[name] == given[name]
    assert gtfs["trips.txt"][:2] == [
        given["trips.txt"][0] | {"block_id": "1"},
        given["trips.txt"][1] | {"block_id": "4"},
    ]
    assert gtfs["stop_times.txt"][:5] == given["stop_times.txt"][:5]
    assert "frequencies.txt" not in gtfs
    assert [
        (call["trip_id"], call["departure_time"]) for call in gtfs["stop_times.txt"] if "09:30" in call["trip_id"]
    ] == [("often@09:30:30", time) for time in ("09:30:30", "", "09:50:45")]
    assert notes == ["the GTFS feed spells out the 2 trips of frequencies.txt, so that each has its block"]
    assert_valid(tmp_path)


def test_empty_runs_join_the_trips_own_stops_and_seconds(imported, tmp_path):
    _, tods, _ = export(*imported, tmp_path)
    calls = [(call["stop_id"], call["departure_time"]) for call in tods["stop_times_supplement.txt"]]
    out, home = [trip for trip in tods["trips_supplement.txt"] if trip["block_id"] == "1" and trip["route_id"]]
    assert (out["TODS_trip_type"], home["TODS_trip_type"]) == ("pull-out", "pull-in")
    # The feed has a stop of that name already.
    assert [(stop["stop_id"], stop["TODS_location_type"]) for stop in tods["stops_supplement.txt"]] == [
        ("Garage-2", "garage")
    ]
    assert calls[2] == ("Garage", "00:20:40")
    # The pull-out is before midnight, and so on the day before.
    assert (calls[0][0], calls[0][1][:4], calls[1]) == ("Garage-2", "23:4", ("001", "24:02:00"))
    [days], [holiday] = tods["calendar_supplement.txt"], tods["calendar_dates_supplement.txt"]
    assert list(days.values()) == [out["service_id"], *"1111001", "20251231", "20261230"]
    assert (holiday["date"], home["service_id"]) == ("20260430", "week")


def test_trips_changed_since_the_import_are_named(imported, tmp_path):
    case, _ = imported
    first, second, *_ = case.trips
    case = replace(case, trips=(replace(first, end=first.end + 5), replace(second, trip_id="new", feed_trip_id="")))
    gtfs, _, notes = export(case, plan_of_blocks(case, "diesel"), tmp_path)
    assert [trip["trip_id"] for trip in gtfs["trips.txt"]] == ["007"]
    assert "leave out trip new" in notes[0]
    assert "other times than feed.zip for trip 007" in notes[1]
    assert_valid(tmp_path)


def test_an_overlap_of_seconds_is_named(imported, tmp_path):
    case, _ = imported
    first, second = case.trips[:2]
    # It leaves at 00:20:30, ten seconds before the first arrives.
    second = replace(second, trip_id="often@00:20:30", start=20, end=40)
    plan = Plan({}, (Duty("Garage", (run(first), run(second)), "diesel"),), format=2)
    notes = export(replace(case, trips=(first, second)), plan, tmp_path)[2]
    assert "has not ended when trip often@00:20:30 begins" in notes[-1]


def test_a_case_without_a_feed_gets_one_from_its_hubs(tmp_path):
    plan = small_trip_plan()
    between = Duty("G", (deadhead("G", "B", 0, 40), deadhead("B", "A", 40, 70), deadhead("A", "G", 70, 80)), "diesel")
    case = replace(small_trip_case(), places=PLACES, hub_names={"A": "Town\nhall"})
    gtfs, tods, notes = export(case, replace(plan, units=(*plan.units, between)), tmp_path)
    assert {trip["trip_id"]: trip["block_id"] for trip in gtfs["trips.txt"]} == {"t1": "1", "t2": "1", "t3": "2"}
    assert [stop["stop_name"] for stop in gtfs["stops.txt"]] == ["Town hall", "B"]
    assert [trip["TODS_trip_type"] for trip in tods["trips_supplement.txt"][-3:]] == ["pull-out", "deadhead", "pull-in"]
    assert "has only each trip's ends" in notes[0]
    assert_valid(tmp_path)


def test_what_a_feed_lacks_is_said(imported, tmp_path):
    with pytest.raises(NoFeedError, match=r"no lat and lon in hubs\.csv for A and 1 more"):
        trip_feed(small_trip_case())
    with pytest.raises(NoFeedError, match="run empty to G"):
        export(replace(small_trip_case(), places={"A": (52, 5), "B": (52.1, 5)}), small_trip_plan(), tmp_path)
    case, plan = imported
    (case.folder / "feed.zip").write_bytes(b"PK cut short")
    written = podline.write_report(case, plan, tmp_path / "out")
    assert "no GTFS or TODS feed is written" in written.notes[0]
    assert "cannot be unpacked" in written.notes[0]
