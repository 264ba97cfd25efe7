from dataclasses import replace
from itertools import pairwise

import pytest

from podline.model.generator import generate_case
from podline.model.plan import Duty
from podline.report.findings import examine
from podline.report.tables.plan_tables import long_timetable, stop_grids, tables_of
from podline.report.tables.summary_tables import totals_of


def tables(case, plan):
    findings = examine(case, plan)
    return {
        table.name: [",".join("" if cell is None else str(cell) for cell in row) for row in table.rows]
        for table in (*tables_of(findings), *totals_of(findings), *stop_grids(findings), long_timetable(findings))
    }


@pytest.fixture(scope="module")
def tiny_tables(tiny):
    return tables(*tiny)


def test_trips_and_their_stops(tiny_tables):
    assert tiny_tables["trips"][0] == "1,up,up-1,up-3,07:00:00,07:06:00,1 > 1,4.0,yes"
    assert tiny_tables["trips"][-1] == "10,up,up-2,up-3,07:13:00,07:16:00,1,2.0,no"
    assert tiny_tables["timetable"][:3] == [
        "1,up,1,up-1,07:00:00,07:00:00,1,4,1",
        "1,up,2,up-2,07:03:00,07:03:00,1,4,1",
        "1,up,3,up-3,07:06:00,07:06:00,,,",
    ]
    assert tiny_tables["timetable up"][-1] == "10,1,,07:13:00,07:16:00"


def test_duties_name_the_trip_and_the_state_of_charge(tiny_tables):
    assert tiny_tables["duties"][1:3] == [
        "1,run,07:03,07:06,M,B,up-2,up-3,1,1,50,0",
        "1,charge,07:06,07:08,B,,up-3,,,,0,50",
    ]


def test_charges_are_in_order_of_time(tiny_tables):
    assert tiny_tables["charging"] == [
        "1,B,up-3,07:06,07:07,07:08,07:08,2,120,0,50",
        "4,A,up-1,07:06,07:07,07:09,07:09,4,120,0,100",
        "2,B,up-3,07:07,07:08,07:10,07:10,4,120,0,100",
        "1,M,up-2,07:11,07:12,07:13,07:13,2,120,0,50",
    ]


def test_costs_add_up_to_the_known_optimum(tiny_tables):
    worst = {row.split(",")[0]: float(row.split(",")[2]) for row in tiny_tables["costs"]}
    assert (worst["Units"], worst["Fast posts"], worst["Total"]) == (240, 15, 428.5)
    assert sum(list(worst.values())[:7]) == worst["Operator in all"] + worst["Riders in all"] == 428.5


def test_a_spare_unit_has_its_row(tiny):
    case, plan = tiny
    assert tables(case, replace(plan, units=(*plan.units, Duty("B"))))["duties"][-1] == "7,spare,,,B,,up-3,,,,100,100"


def test_couplings_in_long_steps(shuttle):
    case = generate_case(stops=7, hours=4, sites=1).with_settings({"horizon.step_minutes": 5})
    plan = shuttle(case, 2)
    site, arrival = case.line.sites[0], case.settings.horizon.start_minute + 5 * plan.units[0].activities[0].end
    made = tables(case, plan)
    start, coupling = made["couplings"]
    assert start.endswith(",start coupled,1,2,1 | 2")
    assert coupling.startswith(f"{arrival // 60:02d}:{arrival % 60:02d},{site},")
    assert coupling.endswith(",decouple,1,2,1 | 2")
    assert ",2 > 1," in made["trips"][0]


@pytest.mark.parametrize(
    ("name", "optimum", "kinds"),
    [
        ("tiny-service", 249.5, {"Crew", "Trips ended early"}),
        ("tiny-energy", 293.5, {"Grid connections", "Energy charged overnight"}),
        ("tiny-garage", 295.5, {"Spare units"}),
    ],
)
def test_new_kinds_of_cost_have_rows_that_add_up(solved, name, optimum, kinds):
    worst = {row.split(",")[0]: float(row.split(",")[2]) for row in tables(*solved(name))["costs"]}
    assert kinds <= set(worst)
    assert sum(list(worst.values())[:-3]) == pytest.approx(worst["Total"]) == optimum


def test_a_block_from_pull_out_to_pull_in(buses):
    made = tables(*buses)
    block = [row.split(",") for row in made["blocks"] if row.startswith("1,")]
    assert (block[0][1], block[0][4], block[-1][1], block[-1][5]) == ("pull-out", "Garage", "pull-in", "Garage")
    assert block[1][1:9] == ["trip", "07:00", "07:14", "Station", "Harbour", "4", "1", "up"]
    assert all(one[5] == other[4] and one[3] <= other[2] for one, other in pairwise(block))
    trips = sorted(int(row.split(",")[6]) for row in made["blocks"] if ",trip," in row)
    assert trips == list(range(1, len(buses[0].departures) + 1))


def test_by_line_with_a_loop_and_a_one_way_line(network):
    made, riders = tables(*network), examine(*network).simulation.nominal.riders
    rows = [row.split(",") for row in made["lines"]]
    assert [row[:4] for row in rows] == [
        ["1", "up", "Station", "Harbour"],
        ["1", "down", "Harbour", "Station"],
        ["Ring", "up", "Station", "Station"],
        ["3", "up", "Station", "Clinic"],
    ]
    assert all(row[5:10] == ["9", "9", "07:00", "09:40", "20"] for row in rows)
    assert sum(int(row[-1]) for row in rows) == pytest.approx(riders, abs=2)
    assert {row.rsplit(",", 2)[1] for row in made["trips"]} == {"yes"}
    assert len(made["timetable up Ring"]) == 9
    assert "timetable down Ring" not in made


def test_energy_by_hub_is_what_the_units_use(network):
    case, plan = network
    hubs = [row.split(",") for row in tables(case, plan)["hubs"]]
    charged = sum(float(row[column] or 0) for row in hubs for column in (10, 12))
    stints = [stint for day in examine(case, plan).stints for stint in day]
    minutes = sum(each.activity.end - each.activity.start for each in stints if each.activity.kind != "charge")
    assert charged == pytest.approx(0.25 * sum(each.km for each in stints) + 0.042 * minutes, abs=0.2)
