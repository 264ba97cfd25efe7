"""`compare` on a case of trips, from end to end."""

import csv
from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook
from small_trips import small_trip_case

import podline
from podline.analysis.trips.investment import fleet_of
from podline.model.line import Link
from podline.model.trips.trip_settings import TripSettings
from podline.report.studies import transition_text as text
from podline.report.studies.transition_verdict import board_advice, board_headline, board_warnings
from podline.studies.evidence import Evidence
from podline.studies.transition.scenarios import NEW_DIESEL, TODAY
from podline.studies.transition.transition import HARD_DAY

ROUNDS = 20
BATTERY = {"per_km": 0.25, "soc_min_percent": 0, "soc_max_percent": 100, "kwh_per_km": 1}
SETTINGS = {
    "name": "Four <b>loops</b>",
    "costs": {"per_vehicle_minute": 0.5, "per_kwh": 0.1},
    "about": {"days_per_year": 250},
    "hard_day": {"energy_factor": 1.5, "battery_factor": 1},
    "transition": {"life_years": 10, "discount_percent": 0, "battery_life_years": 10},
    "types": {
        "small": BATTERY | {"per_unit": 400_000, "battery_kwh": 65},
        "large": BATTERY | {"per_unit": 450_000, "battery_kwh": 130},
        "diesel": {"per_unit": 250_000, "per_km": 1, "max_units": 0},
    },
    "hubs": {
        "G": {"depot": True, "max_posts": 9, "power_kw": 100, "per_post": 10_000},
        "A": {"max_posts": 1, "power_kw": 100, "per_post": 9_000_000},
    },
}


def loops(buses=4, blocks=True, **changes):
    """Each bus runs two loops of 50 km, one right after the other, 5 km from its garage. Only `large` can do both."""
    trips = tuple(
        podline.Trip(f"{bus}-{hour}", "=1", "A", "A", 60 * hour, 60 * hour + 120, 50, f"b{bus}" if blocks else "")
        for hour in (8, 10)
        for bus in range(buses)
    )
    case = podline.TripCase(TripSettings.model_validate(SETTINGS), trips, (Link("A", "G", 5, 10),))
    return case.with_settings(changes)


def test_every_question_gets_the_answer_that_is_known(tmp_path, ran):
    saturday = loops(2, **{"about.days_per_year": 50, "name": "Saturday"})
    study = podline.compare(loops(), tmp_path, iterations=ROUNDS, further_days=[saturday])

    assert (study.today.name, study.today.plan.fleet) == (TODAY, 4)
    assert [block.usual["large"].needed_kwh for block in study.block_ranges] == [110] * 4
    assert study.recommended.name == "Kept blocks, depot only"
    assert (fleet_of(study.recommended.plan), sum(study.recommended.plan.posts.values())) == ({"large": 4}, 1)
    small = study.runs["New blocks, depot only, small only"]
    assert small.plan.fleet == 8
    assert study.evidence(small.name, study.recommended.name) is Evidence.PROVEN

    assert [strain.short_kwh for strain in study.strains] == pytest.approx([35] * 4)
    assert fleet_of(study.runs[HARD_DAY].plan) == {"large": 8}
    assert board_warnings(study)[-1].startswith("Only 300 days a year are counted")
    assert board_advice(study).endswith("allow 1.8\u00a0million more.")
    fleets = [fleet_of(study.runs[name].plan) for name in study.phases]
    assert fleets == [{"large": 1, "diesel": 3}, {"large": 2, "diesel": 2}, {"large": 4}]

    bus_days, diesel, battery = 4 * 250 + 2 * 50, study.ownership[TODAY], study.ownership[study.recommended.name]
    assert diesel.total == pytest.approx(4 * 250_000 + 10 * bus_days * (0.5 * 260 + 110))
    assert battery.total == pytest.approx(4 * 450_000 + 10_000 + 10 * bus_days * (0.5 * 260 + 110 * 0.35))
    litres = 10 * bus_days * 110 * 0.4
    assert study.break_even_fuel_price == pytest.approx((810_000 + 10 * bus_days * 11) / litres)


def test_the_command_writes_a_page_a_workbook_and_every_run_and_resumes(tmp_path, ran, command):
    podline.write_case(loops(2), tmp_path / "case")
    podline.write_case(loops(3, **{"about.days_per_year": 50}), tmp_path / "festival")
    out = tmp_path / "out"
    arguments = (
        "compare",
        tmp_path / "case",
        "--further-day",
        tmp_path / "festival",
        "--out",
        out,
        "--iterations",
        ROUNDS,
    )
    code, printed = command(*arguments)
    assert code == 0
    assert "Keep today's blocks, run them with 2 buses, as many as today" in printed
    assert "For “festival”, no plan was found with what “case” buys" in printed

    page = (out / "compare.html").read_text(encoding="utf-8")
    assert "Four &lt;b&gt;loops" in page
    assert "<b>loops" not in page
    book = CalamineWorkbook.from_path(out / "compare.xlsx")
    investment = {row[0]: row[1:] for row in book.get_sheet_by_name("investment").to_python()}
    assert investment["Buses"] == [3 * 250_000, 3 * 250_000, 3 * 450_000, 3 * 200_000]
    assert {row[3] for row in book.get_sheet_by_name("blocks by phase").to_python()[1:]} == {"=1"}
    for row in csv.DictReader((out / "compare.csv").read_text("utf-8-sig").splitlines()):
        folder = out / "compare-plans" / row["folder"]
        case = podline.read_case(folder)
        if row["error"]:
            assert not (folder / "plan.json").exists()
        else:
            audit = podline.check(case, podline.read_plan(folder))
            assert (audit.violations, audit.cost) == ((), pytest.approx(float(row["cost"]), abs=1e-3))

    solved = len(ran)
    code, again = command(*arguments, "--set", "transition.co2_kg_per_kwh=0")
    assert (code, len(ran)) == (0, solved)
    # 650 days of a bus at 110 km, 0.4 litres a km and 2.68 kg a litre.
    assert "save 77 tonnes" in again


def test_without_blocks_the_best_diesel_blocks_stand_in_and_the_page_says_so(tmp_path, ran):
    case = loops(1, blocks=False, **{"types.small.max_units": 0, "hubs.A.max_posts": 0})
    study = podline.compare(case, tmp_path, iterations=ROUNDS)
    podline.write_study(case, study, tmp_path)
    assert (study.today.name, study.phases) == (NEW_DIESEL, ("New blocks, depot only",))
    assert "The best diesel blocks stand in" in text.today_answer(study)


def test_where_batteries_cannot_run_everything_they_still_get_their_phases(tmp_path, ran):
    case = loops(**{"types.small.max_units": 0, "hubs.A.max_posts": 0})
    case = replace(case, trips=(replace(case.trips[0], km=500), *case.trips[1:]))
    study = podline.compare(case, tmp_path, iterations=ROUNDS)
    podline.write_study(case, study, tmp_path)
    assert study.recommended is None
    assert board_headline(study).endswith("that is proven.")
    assert "0-8" in study.no_plan["New blocks, depot only"].cause
    assert [fleet_of(study.runs[name].plan)["large"] for name in study.phases] == [1, 2]


def test_options_of_the_other_kind_of_case_are_refused(tmp_path):
    with pytest.raises(podline.InputError, match="its own types of bus"):
        podline.compare(small_trip_case(), tmp_path, bus_price=1)
    with pytest.raises(podline.InputError, match="further days go with a case of trips"):
        podline.compare(podline.generate_case(4, 1), tmp_path, further_days=[small_trip_case()])
    with pytest.raises(podline.InputError, match="does not fit this case"):
        podline.compare(small_trip_case(), tmp_path, plan=podline.Plan({}, (), format=2))
