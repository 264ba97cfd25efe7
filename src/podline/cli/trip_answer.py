"""A plan for a case of trips, for a planner to read."""

import typer

from podline.cli.printing import print_facts, print_ledger, print_paragraph, print_remark, print_table
from podline.report.text.numbers import amount
from podline.report.trips import trip_text
from podline.report.trips.range_tables import battery_types, hard_day_text, range_finding
from podline.report.trips.trip_findings import TripFindings


def print_trip_answer(findings: TripFindings) -> None:
    case = findings.case
    typer.secho(f"\n{case.name}", bold=True)
    print_paragraph(f"{trip_text.trips_headline(findings)} {trip_text.against_today(case)}".strip())
    print_trip_costs(findings)
    print_facts("The day's work", trip_text.day_facts(findings))
    if findings.nights:
        print_paragraph(trip_text.night_text(findings))
    if battery_types(findings.ranges):
        print_paragraph(f"{range_finding(case, findings.ranges)} {hard_day_text(case)}")
    if assumed := trip_text.assumed_texts(case):
        print_paragraph(" ".join(assumed))
    print_paragraph(trip_text.proof_text(findings))


def print_trip_costs(findings: TripFindings) -> None:
    case, ledger, total = findings.case, findings.ledger, findings.audit.cost
    print_facts("Buses", trip_text.bus_facts(findings))
    print_facts("Chargers", trip_text.charger_facts(findings))
    print_ledger(ledger, case.settings.about.currency, day_like=total)
    print_remark(trip_text.year_text(case))
    rows = [(item.label, item.detail, item.amount) for item in findings.capital]
    rows += [("Operating cost", "as above", ledger.per_day), ("Total", "", total)]
    print_table(("The cost of a day", "", ""), [(*named, amount(cost, like=total)) for *named, cost in rows])
    if spares := trip_text.spares_text(findings):
        print_remark(spares)
