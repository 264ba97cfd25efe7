import re
from dataclasses import replace
from pathlib import Path

import pytest
from small_trips import TRIPS, small_trip_case, small_trip_plan, with_duty

import podline
from podline.formats.plan_file import write_plan
from podline.model.settings import Table
from podline.model.trips.trip_settings import BusType, TripHub, TripSettings

HEADER = "trip_id,route,from,to,start,end,km"


@pytest.fixture
def folder(tmp_path):
    podline.write_case(small_trip_case(), tmp_path / "case")
    return tmp_path / "case"


def with_trips(folder, *rows, header=HEADER):
    (folder / "trips.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return podline.read_case(folder)


def test_a_case_and_a_plan_are_read_back_as_written(tmp_path):
    case = replace(small_trip_case(), places={"A": (52.5, -4.25)}, hub_names={"A": "Été", "B": "B, north"})
    plan = with_duty(small_trip_plan(), 1, next=1)
    podline.write_case(case, tmp_path)
    write_plan(plan, tmp_path / "plan.json")
    assert (podline.read_case(tmp_path), podline.read_plan(tmp_path)) == (case, plan)
    assert podline.read_trip_case(tmp_path / "case.toml").notes == ()


def test_names_that_look_like_formulas_are_written_as_text(tmp_path):
    trip = replace(TRIPS[0], trip_id="=1+1", route="@route", block_id="-12", feed_trip_id="'+x")
    case = replace(small_trip_case(), trips=(trip, *TRIPS[1:]))
    podline.write_case(case, tmp_path)
    assert "'=1+1,'@route,A,B,07:00,08:00,30,-12,,,,''+x" in (tmp_path / "trips.csv").read_text()
    assert podline.read_case(tmp_path) == case


def test_the_feed_of_an_imported_case_goes_along_with_it(folder, tmp_path):
    (folder / "feed.zip").write_bytes(b"the agency's")
    changed = podline.read_case(folder).with_settings({"costs.per_kwh": 1})
    for target in (tmp_path / "copy", folder):
        podline.write_case(changed, target, overwrite=True)
        assert (target / "feed.zip").read_bytes() == b"the agency's"
    with pytest.raises(podline.InputError, match="already holds"):
        podline.write_case(changed, folder)


def test_a_case_of_lines_stays_one_beside_a_table_of_trips(tmp_path):
    case = podline.generate_case(4, 1)
    podline.write_case(case, tmp_path)
    (tmp_path / "trips.csv").write_text("the owner's notes")
    assert podline.read_case(tmp_path).lines == case.lines


def test_one_kind_of_case_replaces_the_other(folder):
    podline.write_case(podline.generate_case(4, 1), folder, overwrite=True)
    assert isinstance(podline.read_case(folder), podline.Case)
    podline.write_case(small_trip_case(), folder, overwrite=True)
    assert podline.read_case(folder) == small_trip_case()


def test_seconds_are_cut_off_and_a_trip_lasts_a_minute(folder):
    case = with_trips(folder, "c,1,A,B,23:50,00:30,9", "a,1,A,B,07:00:59,07:10:59,3", "b,,B,A,8:00 AM,08:00:20,0.1")
    assert [(trip.start, trip.end) for trip in case.trips] == [(420, 430), (480, 481), (1430, 1470)]
    assert "after midnight, in row 2" in case.notes[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,1,A,B,08:00,09:00,5,,", "row 3: trip_id 'a' stands in an earlier row too"),
        ("b,1,A,B,09:00,08:00,5,,", "row 3: end '08:00' is before the start"),
        ("b,1,A,B,nine,10:00,5,,", "row 3: start 'nine' is not a time"),
        ("b,1,A,B,09:00,10:00,-5,,", "row 3: km '-5' is negative"),
        ("b,1,A,B,09:00,10:00,,,", "row 3: km is empty"),
        ("b,1,A,,09:00,10:00,5,,", "row 3: to is empty"),
        ("b,1,A,B,09:00,10:00,5,diesel|batery,", "row 3: types 'diesel|batery' names a type that case.toml does not"),
        ("b,1,A,B,09:00,10:00,5,,9000", "row 3: layover '9000' is more than a day"),
    ],
)
def test_a_wrong_trip_is_refused_with_its_row(folder, row, message):
    with pytest.raises(podline.InputError) as error:
        with_trips(folder, "a,1,A,B,07:00,08:00,5,,", row, header=f"{HEADER},types,layover")
    assert f"trips.csv, {message}" in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("per_peak_kw = 0.5", "per_peek_kw = 0.5", r"case.toml, line \d+: hubs.G: .*Did you mean 'per_peak_kw'"),
        ("[hubs.B]", "[hubs.C]", r"case.toml, line \d+: hubs.C: no trip or link has this hub"),
        ("per_unit = 100000", "", r"case.toml, line \d+: types.diesel.per_unit: is missing"),
        ("format = 2", "format = 1", r"case.toml, line 1: format: .*should be 2"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_line(folder, old, new, message):
    file = folder / "case.toml"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(podline.InputError, match=message):
        podline.read_case(folder)


def test_a_missing_or_empty_table_of_trips_is_named(folder):
    with pytest.raises(podline.InputError, match=r"trips\.csv: has no trips"):
        with_trips(folder)
    (folder / "trips.csv").unlink()
    with pytest.raises(podline.InputError, match=r"has no trips\.csv"):
        podline.read_case(folder)


def test_likely_slips_are_noted(folder):
    case = with_trips(folder, "a,1,A,B,07:00,07:30,9000,x", "b,1,A,Bb,08:00,08:30,9,x", header=f"{HEADER},block")
    assert [note.partition("trips.csv: ")[2] or note for note in case.notes] == [
        "the column 'block' is ignored. Did you mean 'block_id'?",
        "Trip 'a' would run at over 130 km/h. Are the distances in km?",
        "No link reaches the hub 'Bb', so buses come and go there on trips only.",
    ]


def test_a_trip_in_a_plan_needs_its_id(tmp_path):
    activity = '{"kind": "trip", "hub": "A", "to": "B", "start": 0, "end": 1}'
    (tmp_path / "plan.json").write_text(f'{{"format": 2, "units": [{{"depot": "G", "activities": [{activity}]}}]}}')
    with pytest.raises(podline.InputError, match="unit 1, activity 1: a trip needs 'trip'"):
        podline.read_plan(tmp_path)


def test_the_manual_lists_every_key_with_its_meaning():
    docs = Path(__file__).parents[2] / "docs"
    pages = "".join((docs / name).read_text(encoding="utf-8") for name in ("trips.md", "transition.md"))
    tables = {name: type(table) for name, table in TripSettings() if isinstance(table, Table) and name != "about"}
    for name, table in (tables | {"types.NAME": BusType, "hubs.NAME": TripHub}).items():
        for key, field in table.model_fields.items():
            assert re.search(rf"\| `{name}\.{key}` \|.*\| {re.escape(field.description)} \|", pages), key
