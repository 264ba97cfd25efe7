import csv

import pytest

import podline
from podline.model.cost import units_leaving

pytestmark = pytest.mark.reference


def test_the_tables_agree_with_the_solve(reference, tmp_path):
    case = podline.read_case(reference / "cases" / "salvador-1522")
    result = podline.solve(case, iterations=5, threads=1)
    written = podline.write_report(case, result.plan, tmp_path)

    def rows(table):
        with (tmp_path / f"plan-{table}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    assert not any("out of date" in warning for warning in written.warnings)
    assert float(rows("costs")[-1]["worst_case"]) == pytest.approx(result.cost, abs=0.01)
    assert sum(int(row["length"] or 0) for row in rows("timetable")) == units_leaving(case, result.plan).sum() > 0
    assert all(20 <= float(row["soc_after_percent"]) <= 80 for row in rows("duties"))
