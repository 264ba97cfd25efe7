"""A figure that stands in two places is the same in both, and times read as on a clock."""

from dataclasses import replace

from generated_town import first_fit, town

from podline.analysis.overnight import OvernightCharging
from podline.model.night import NightCharge
from podline.model.plan import Activity, Duty, Plan
from podline.report.charts.duty_charts import unit_days
from podline.report.findings import examine
from podline.report.tables import page_tables
from podline.report.text import decision
from podline.report.text.cautions import cautions_of


def column(table, heading):
    return [row[table.header.index(heading)] for row in table.rows]


def test_a_small_charger_keeps_its_decimal():
    case = town(riders=False, **{"hubs.Garage.power_kw": 7.4})
    table = page_tables.hub_table(examine(case, first_fit(case, {"Garage": 4})))
    assert column(table, "kW each")[column(table, "Hub").index("Garage")] == "7.4"


def test_kilometres_are_rounded_once(buses):
    findings = examine(*buses)
    day = findings.stints[0]
    first = next(position for position, stint in enumerate(day) if stint.activity.kind == "run")
    others = sum(stint.km for stint in day[first + 1 :] if stint.activity.kind == "run")
    day[first] = day[first]._replace(km=197.46 - others)
    assert column(page_tables.block_table(findings), "km in service")[0] == "197"
    assert "197\u00a0km in service" in unit_days(findings)[0]["summary"]


def test_riders_carried_and_unserved_add_up(tiny):
    findings = examine(*tiny)
    waits = replace(findings.simulation.nominal, riders=443.7, unserved=0.5)
    vars(findings)["simulation"] = replace(findings.simulation, nominal=waits)
    carried = next(fact for fact in decision.rider_facts(findings) if fact.label == "Riders carried")
    assert (carried.value, carried.detail[:6]) == ("444", "of 444")
    assert column(page_tables.rider_table(findings), "Unserved") == ["0"]
    assert not any("fails to bring" in caution.text for caution in cautions_of(findings))


def test_posts_that_stand_idle_in_a_long_schedule_are_not_wholly_busy():
    charges = (NightCharge(0, 1, 1380, 1500, 20), NightCharge(1, 1, 1620, 1740, 20))
    assert OvernightCharging("A", 2, 40, 4, 1, 1, charges, 10, 0).busy_share == 4 / 6


def test_the_night_is_told_depot_by_depot(tiny):
    findings = examine(*tiny)
    early = OvernightCharging("A", 1, 20, 4, 1, 1, (NightCharge(0, 1, 400, 520, 20),), 10, 0)
    vars(findings)["nights"] = [early, replace(early, depot="B", late_minutes=30)]
    in_time, late = decision.night_notes(findings)
    assert in_time.startswith("At A it starts early") and late.startswith("At B it runs into the next day")


def test_nobody_is_told_to_buy_a_part_of_a_unit(tiny):
    ledger = examine(tiny[0].with_settings({"costs.spare_percent": 10}), tiny[1]).ledger
    assert [item.detail for item in ledger.purchases if item.kind == "spares"] == [
        "10\u00a0% of the price of the units"
    ]


def test_a_day_past_midnight_that_begins_coupled(tiny):
    case = replace(tiny[0], demand=()).with_settings({"horizon.start": "23:55", "horizon.end": "24:30"})
    case = case.with_settings({"unit.battery_kwh": 20})
    way = [("A", 6, 9, "M"), ("M", 9, 12, "B")]
    there, back = ([Activity("run", *run) for run in way], [Activity("run", b, s, e, a) for a, s, e, b in way[::-1]])
    back = [replace(run, start=20 + 3 * position, end=23 + 3 * position) for position, run in enumerate(back)]
    duty = Duty("A", (*there, Activity("turn", "B", 12, 12 + case.turn_steps), *back))
    findings = examine(case, Plan({}, (duty, duty)))
    day = unit_days(findings)[0]
    assert [event["text"] for event in day["events"]] == ["A: starts the day coupled with 2"]
    assert day["summary"].startswith("Out from A at 00:01 next day")
    assert decision.hours_planned(case) == "23:55 to 00:30 next day"
    assert column(page_tables.line_table(findings), "First") == ["00:01 next day", "00:15 next day"]
    assert page_tables.hour_table(findings)[0] == ["00"]
