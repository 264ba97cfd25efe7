"""The report and late running of the known plans of trips, against the referee's figures and the case's own files."""

import csv
import json
import subprocess
import sys

import pytest

import podline

pytestmark = pytest.mark.reference
KNOWN = ["trips-night", "trips-blocks", "trips-mixed", "michigan-diesel"]


def rows(file):
    with file.open(encoding="utf-8-sig") as opened:
        return list(csv.DictReader(opened))


@pytest.mark.parametrize("name", KNOWN)
def test_the_tables_have_the_referees_figures(reference, name, tmp_path):
    folder = reference / "cases" / name
    command = [sys.executable, reference / "referee_trips.py", folder, folder / "known-plan.json"]
    judged = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    podline.write_report(podline.read_case(folder), podline.read_plan(folder / "known-plan.json"), tmp_path)
    summary = {row["figure"]: row["value"] for row in rows(tmp_path / "plan-summary.csv")}
    for ours, theirs in {
        "cost_per_day": "cost",
        "buses": "fleet",
        "empty_km": "empty_km",
        "paid_hours": "paid_hours",
    }.items():
        assert float(summary[ours]) == pytest.approx(judged[theirs], abs=0.01)
    peaks = {row["hub"]: float(row["quarter_hour_peak_kw"]) for row in rows(tmp_path / "plan-chargers.csv")}
    assert {hub: kw for hub, kw in peaks.items() if kw} == pytest.approx(judged["peak_kw"], abs=0.06)
    km = sum(float(row["km"]) for row in rows(folder / "trips.csv")) + judged["empty_km"]
    assert sum(float(row["km"]) for row in rows(tmp_path / "plan-blocks.csv")) == pytest.approx(km, abs=0.2)


@pytest.mark.parametrize("name", KNOWN)
def test_nothing_goes_wrong_without_scatter(reference, name):
    folder = reference / "cases" / name
    day = podline.simulate(podline.read_case(folder), podline.read_plan(folder / "known-plan.json"), days=1).planned
    assert set(day._replace(lowest_soc_percent=0)) == {0}
