"""The answer and the tables of a case of trips, against figures worked out by hand."""

import csv
import re
from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook
from small_trips import deadhead, plan_of_blocks, small_trip_case, small_trip_plan, with_activity, with_duty

import podline
from podline.analysis.trips.investment import investment_of, operating_cost, type_counts
from podline.cli.answer import print_answer
from podline.model.line import Link
from podline.model.plan import Duty, Plan, Summary
from podline.model.trips.trip_check import check_trips
from podline.model.trips.trip_generator import generate_trip_case
from podline.report.text.numbers import board_clock
from podline.report.trips import trip_text
from podline.report.trips.trip_findings import examine_trips


def table(folder, name):
    with (folder / f"plan-{name}.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def cells(row, *columns):
    return [row[column] for column in columns]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    podline.write_report(small_trip_case(), small_trip_plan(), folder)
    return folder


def test_each_block_has_its_km_and_kwh(written):
    battery, diesel = table(written, "blocks")
    columns = ("leaves", "back", "trip_km", "empty_km", "kwh", "day_charged_kwh", "night_charged_kwh")
    assert cells(battery, *columns, "lowest_soc_percent") == ["06:45", "09:36", "60", "10", "90", "20", "70", "20"]
    assert cells(diesel, *columns, "todays_blocks") == ["07:20", "09:20", "50", "10", "", "", "", "loop"]
    work = [row["work"] for row in table(written, "activities") if row["block"] == "1"]
    assert work == ["pull-out", "trip", "charge", "trip", "pull-in", "charge"]


def test_power_runs_round_the_clock_and_adds_up_to_the_charges(written):
    power = {(row["hub"], row["quarter_hour"]): float(row["mean_kw"]) for row in table(written, "power")}
    assert len(power) == 2 * 96
    assert [power["G", time] for time in ("22:45", "23:00", "01:00", "01:15", "01:30")] == [0, 30, 30, 10, 0]
    assert sum(power.values()) / 4 == pytest.approx(90)
    columns = ("hub", "existing", "new", "highest_kw", "quarter_hour_peak_kw")
    assert [cells(row, *columns) for row in table(written, "chargers")] == [
        ["G", "1", "0", "30", "30"],
        ["B", "0", "1", "120", "80"],
    ]


def test_the_costs_add_up_and_spares_are_whole_buses(written):
    case, plan = small_trip_case(), small_trip_plan()
    *kinds, total = (float(row["per_day"]) for row in table(written, "costs"))
    audit = check_trips(case, plan)
    assert sum(kinds) == pytest.approx(total) == pytest.approx(audit.cost)
    budget = table(written, "budget")[-1]
    assert float(budget["investment"]) == investment_of(case, plan).total == 2 * 200_000 + 100_000 + 20_000 + 10_000
    assert float(budget["per_day"]) == pytest.approx(operating_cost(audit.costs), abs=0.005)


@pytest.mark.parametrize(
    ("battery", "diesel", "percent", "spares"),
    [(30, 0, 10, [3]), (31, 0, 10, [4]), (14, 26, 10, [1, 3]), (1, 1, 0, [0, 0])],
)
def test_spares_are_rounded_up_once_for_the_whole_fleet(battery, diesel, percent, spares):
    plan = Plan({}, (Duty("G", type="battery"),) * battery + (Duty("G", type="diesel"),) * diesel, format=2)
    counts = type_counts(small_trip_case({"costs.spare_percent": percent}), plan)
    assert [count.spares for count in counts.values()] == spares


def test_the_workbook_has_every_table(written):
    book = CalamineWorkbook.from_path(written / "plan-tables.xlsx")
    assert sorted(f"plan-{name}.csv" for name in book.sheet_names) == sorted(f.name for f in written.glob("*.csv"))
    assert dict(book.get_sheet_by_name("summary").to_python())["existing_chargers"] == 1


def test_the_answer_speaks_of_buses_blocks_and_chargers(capsys):
    about = {"about.assumed": ["the prices", "the layover"], "about.estimated_km_percent": 40, "about.currency": "EUR"}
    case, plan = small_trip_case(about), small_trip_plan()
    cost = check_trips(case, plan).cost
    summary = Summary(cost, cost, 0.98 * cost)
    print_answer(case, podline.Result(replace(plan, summary=summary), podline.Status.CONVERGED, summary, 1))
    answer = " ".join(capsys.readouterr().out.split())
    assert "the 3 trips with 2 buses, plus 1 spare, and 1 new charger besides the 1 charger that exists." in answer
    assert "Today they are run in 2 blocks, with 2 buses in service at the peak." in answer
    assert "That of block 1 is full 5 h 25 min before it leaves." in answer
    assert "Of today's 2 blocks, a battery can run 0 as they are" in answer
    assert "Assumed: the prices; the layover. Estimated: 40 % of the trips' km" in answer
    assert "The gap is 2.00 %." in answer
    assert not re.search(r"\b(units?|posts?|dut(y|ies)|hubs?)\b", answer, re.IGNORECASE)


def test_buses_that_swap_blocks_are_ready_for_the_next_ones_start(tmp_path):
    case = generate_trip_case(20).with_settings({"types.diesel.max_units": None})
    plan = with_duty(with_duty(plan_of_blocks(case, "diesel"), 1, next=2), 2, next=1)
    podline.write_report(case, plan, tmp_path)
    first = table(tmp_path, "night")[0]
    leaves = plan.units[1].activities[0].start + 1440
    assert cells(first, "next_block", "spare_minutes") == ["2", str(leaves - plan.units[0].activities[-1].end)]
    assert "1 → 2 → 1" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("minute", "shown"),
    [(0, "00:00"), (1439, "23:59"), (1510, "01:10 next day"), (-10, "23:50 day before"), (2900, "00:20 2 days on")],
)
def test_a_board_reads_the_clock(minute, shown):
    assert board_clock(minute) == shown


def test_a_pull_out_before_midnight_and_an_idle_bus(tmp_path):
    plan = with_activity(small_trip_plan(), 2, 0, deadhead("G", "A", -15, -5))
    podline.write_report(small_trip_case(), replace(plan, units=(*plan.units, Duty("G", type="battery"))), tmp_path)
    assert [row["leaves"] for row in table(tmp_path, "blocks")] == ["06:45", "-00:15", ""]
    assert cells(table(tmp_path, "buses")[0], "running", "idle") == ["1", "1"]
    sheet = CalamineWorkbook.from_path(tmp_path / "plan-tables.xlsx").get_sheet_by_name("blocks").to_python()
    assert sheet[2][3] == "-00:15"


def test_many_places_whose_chargers_are_not_used_make_one_line():
    case = small_trip_case()
    case = replace(case, links=(*case.links, *(Link("G", yard, 1, 5) for yard in "UVWXY")))
    case = case.with_settings({f"hubs.{yard}.posts": 2 for yard in "UVWXY"})
    facts = trip_text.charger_facts(examine_trips(case, small_trip_plan()))
    assert [fact[:2] for fact in facts] == [("G", "1"), ("B", "1"), ("5 other places", "10")]


def test_a_case_without_trips(tmp_path):
    podline.write_report(replace(small_trip_case(), trips=()), Plan({}, (), format=2), tmp_path)
    assert "The case has no trips to run." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_stale_summary_proves_nothing_and_a_broken_plan_gets_no_report(tmp_path):
    case, plan = small_trip_case(), small_trip_plan()
    findings = examine_trips(case, replace(plan, summary=Summary(1, 1, 1)))
    assert "Nothing is proven" in trip_text.proof_text(findings)
    assert trip_text.trip_cautions(findings)[0].title == "The plan's summary is out of date"
    with pytest.raises(podline.InputError, match="trip t3 is not run"):
        podline.write_report(case, replace(plan, units=plan.units[:1]), tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_report_removes_what_one_of_the_other_kind_left(tmp_path, tiny):
    placed = replace(small_trip_case(), places=dict.fromkeys("ABG", (52.0, 5.0)))
    for case, plan in ((placed, small_trip_plan()), tiny, (placed, small_trip_plan())):
        files = podline.write_report(case, plan, tmp_path).files
        assert sorted(tmp_path.iterdir()) == sorted(files)
