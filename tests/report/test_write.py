from dataclasses import replace

from python_calamine import CalamineWorkbook

import podline
from podline.model.generator import generate_case
from podline.model.plan import Plan

TABLES = ["timetable", "trips", "duties", "couplings", "charging", "costs"]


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
