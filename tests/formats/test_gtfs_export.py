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
from generated_town import first_fit, town

from podline.formats.case_folder import read_case
from podline.formats.gtfs_export import block_numbers, has_coordinates, write_gtfs
from podline.formats.plan_file import read_plan
from podline.model.line import Line
from podline.model.plan import Activity, Duty, Plan
from podline.model.vehicles import trips_of

TINY = Path(__file__).parents[1] / "cases" / "tiny-2"
FIRST_DAY = date(2026, 3, 2)
AGENCY = {"about.agency": "City Bus", "about.agency_url": "https://example.org/bus", "about.timezone": "Asia/Tokyo"}


def placed_case(settings, **stop_fields):
    case = read_case(TINY).with_settings(settings)
    east = {"A": 4.90, "M": 4.92, "B": 4.94}
    up, down = (
        tuple(
            replace(stop, lat=52.37, lon=east[stop.hub], **{"name": f"Stop {stop.hub}"} | stop_fields) for stop in way
        )
        for way in (case.line.up, case.line.down)
    )
    return replace(case, line=Line(up, down))


def export(case, folder, plan=None):
    notes = write_gtfs(
        case, trips_of(case, plan or read_plan(TINY / "optimal-plan.json")), folder / "feed.zip", FIRST_DAY
    )
    with zipfile.ZipFile(folder / "feed.zip") as feed:
        files = {name: list(csv.DictReader(io.StringIO(feed.read(name).decode()))) for name in feed.namelist()}
    return files, notes


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(placed_case(AGENCY), id="complete"),
        pytest.param(placed_case({"horizon.start": "23:55", "horizon.end": "24:11"}), id="no agency, past midnight"),
        pytest.param(
            placed_case(
                {"name": " ", "about.agency_url": "www.example.org", "about.timezone": "Mars"},
                name='=1+1, "x"\n</script>\ufffd',
                stop_id=" 7 ",
            ),
            id="awkward text",
        ),
    ],
)
def test_both_validators_find_no_error(case, tmp_path):
    export(case, tmp_path)
    assert_valid(tmp_path, trips=10)


def assert_valid(tmp_path, trips):
    feed, validator = tmp_path / "feed.zip", Path(sys.executable).with_name("gtfs-validator")
    command = [validator, "-i", feed, "-d", str(FIRST_DAY), "--stdout", "--fail-on-error"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stdout
    assert json.loads(run.stdout)["summary"]["counts"]["Trips"] == trips
    verdict = gtfs_guru.validate(str(feed), date=str(FIRST_DAY))
    assert [error.code for error in verdict.errors()] == []


def test_a_trip_is_a_through_run(tmp_path):
    files, notes = export(placed_case(AGENCY), tmp_path)
    runs = {}
    for call in files["stop_times.txt"]:
        runs.setdefault(call["trip_id"], []).append((call["stop_id"], call["departure_time"]))
    assert list(runs) == [trip["trip_id"] for trip in files["trips.txt"]]
    assert runs["1"] == [("up-1", "07:00:00"), ("up-2", "07:03:00"), ("up-3", "07:06:00")]
    # Unit 1 turns short at M: in from B, and out again after its charge.
    assert [run for run in runs.values() if len(run) == 2] == [
        [("down-1", "07:08:00"), ("down-2", "07:11:00")],
        [("up-2", "07:13:00"), ("up-3", "07:16:00")],
    ]
    assert (files["agency.txt"][0]["agency_timezone"], notes) == ("Asia/Tokyo", [])


def test_stand_ins_are_announced(tmp_path):
    _, notes = export(placed_case({"about.timezone": "Mars"}), tmp_path)
    assert "about.agency_url is not set" in notes[0]
    assert "about.timezone 'Mars' is not a time zone" in notes[1]


def test_one_id_is_one_place(tmp_path):
    files, _ = export(placed_case(AGENCY, stop_id="7"), tmp_path)
    place = {stop["stop_id"]: stop["stop_name"] for stop in files["stops.txt"]}
    assert len(place) == len(files["stops.txt"])
    assert place["7"] == "Stop A"
    second = [place[call["stop_id"]] for call in files["stop_times.txt"] if call["trip_id"] == "2"]
    assert second == ["Stop B", "Stop M", "Stop A"]


def test_every_stop_needs_coordinates():
    line = placed_case({}).line
    assert has_coordinates(line)
    assert not has_coordinates(Line(line.up, (*line.down[:-1], replace(line.down[-1], lon=None))))


def test_a_network_has_a_route_for_each_line_and_a_block_for_each_bus(tmp_path):
    case = town(riders=False, **AGENCY, **{"about.language": "pt-BR"})
    plan = first_fit(case, {"Garage": 2})
    files, notes = export(case, tmp_path, plan)
    assert_valid(tmp_path, trips=len(case.departures))
    assert [route["route_short_name"] for route in files["routes.txt"]] == ["1", "Ring", "3"]
    assert {trip["block_id"] for trip in files["trips.txt"]} == {str(bus + 1) for bus in range(plan.fleet)}
    assert (files["feed_info.txt"][0]["feed_lang"], notes) == ("pt-BR", [])


@pytest.mark.parametrize(("given", "notes"), [("", 0), ("Portuguese", 1)])
def test_an_unknown_language_is_undetermined(tmp_path, given, notes):
    files, said = export(placed_case(AGENCY | {"about.language": given}), tmp_path)
    assert (files["feed_info.txt"][0]["feed_lang"], len(said)) == ("und", notes)


def test_only_units_that_never_change_company_have_a_block():
    def duty(start, hubs):
        legs = zip(hubs, hubs[1:], range(start, start + 6, 3), strict=False)
        return Duty("A", tuple(Activity("run", hub, step, step + 3, to) for hub, to, step in legs))

    pair, parting, alone = (duty(0, "AMB"),) * 2, (duty(1, "AMB"), duty(1, "AM")), duty(2, "AMB")
    assert block_numbers(trips_of(read_case(TINY), Plan({}, (*pair, *parting, alone)))) == [1, None, 5]
