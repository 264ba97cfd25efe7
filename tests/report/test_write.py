from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook

import podline
from podline.model.generator import generate_case
from podline.model.plan import Plan
from podline.report.file_names import remove_report

TABLES = ["timetable", "trips", "duties", "couplings", "charging", "costs", "blocks", "night"]
TABLES += ["budget", "lines", "headways", "units", "hubs"]


def test_every_file_is_written_and_an_earlier_feed_does_not_linger(shuttle, tmp_path):
    case = generate_case(stops=7, hours=4, sites=1)
    names = {"report.html", "plan-tables.xlsx", *(f"plan-{table}.csv" for table in TABLES)}
    for plan, feed in ((shuttle(case, 4), {"plan-gtfs.zip"}), (Plan({}, ()), set())):
        written = podline.write_report(case, plan, tmp_path)
        assert {file.name for file in written.files} == {file.name for file in tmp_path.iterdir()} == names | feed
    assert written.notes == ("no GTFS feed is written: the plan has no trips",)
    assert CalamineWorkbook.from_path(tmp_path / "plan-tables.xlsx").sheet_names == [
        "timetable up",
        "timetable down",
        *TABLES[1:],
    ]


def test_the_same_plan_gives_the_same_page(tiny, tmp_path):
    case, plan = tiny
    pages = [podline.write_report(replace(case), plan, tmp_path / name).files[0].read_bytes() for name in "ab"]
    assert pages[0] == pages[1]


@pytest.mark.parametrize("name", ["tiny-service", "tiny-energy", "tiny-garage", "tiny-lines"])
def test_every_rule_gets_a_report(solved, name, tmp_path):
    written = podline.write_report(*solved(name), tmp_path)
    assert not any("out of date" in warning for warning in written.warnings)
    assert all(file.stat().st_size for file in written.files)


def test_a_plan_too_large_to_draw_is_cut_on_the_page_and_whole_in_the_tables(shuttle, tmp_path, monkeypatch):
    case = generate_case(stops=9, hours=6, sites=1)
    plan = shuttle(case, 20)
    whole = podline.write_report(case, plan, tmp_path / "whole")
    for name, limit in (
        ("charts.service_charts._MOST_VEHICLES", 10),
        ("charts.service_charts._MOST_POINTS", 10),
        ("charts.duty_charts._MOST_ACTIVITIES", 20),
        ("tables.plan_tables.MOST_GRID_CELLS", 10),
    ):
        monkeypatch.setattr(f"podline.report.{name}", limit)
    cut = podline.write_report(case, plan, tmp_path / "cut")
    page = cut.files[0].read_text(encoding="utf-8")
    assert "too many trips to draw" in page
    assert "These are the first 4 of 20" in page
    assert cut.files[0].stat().st_size < whole.files[0].stat().st_size
    assert "show only the hubs" in cut.notes[-1]
    assert [file.read_bytes() for file in cut.files[2:-1]] == [file.read_bytes() for file in whole.files[2:-1]]


def test_one_file_that_cannot_be_removed_keeps_no_other(tmp_path):
    (tmp_path / "plan-tables.xlsx").mkdir()
    for name in ("plan-trips.csv", "plan.json"):
        (tmp_path / name).touch()
    with pytest.raises(podline.InputError, match=r"plan-tables\.xlsx: is out of date"):
        remove_report(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {"plan-tables.xlsx", "plan.json"}
