import json
import shutil
from pathlib import Path

import pytest

from podline.cli.app import main

TINY = Path(__file__).parents[1] / "cases" / "tiny-2"


@pytest.fixture
def report(monkeypatch, capsys):
    def run(case, plan, out):
        monkeypatch.setattr("sys.argv", ["podline", "report", str(case), str(plan), "--out", str(out)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_reporting_into_the_case_folder_changes_none_of_its_files(report, tmp_path):
    case = shutil.copytree(TINY, tmp_path / "case")
    (case / "optimal-plan.json").rename(case / "plan.json")
    for name in ("gtfs.zip", "trips.csv", "costs.csv"):
        (case / name).write_text("the user's own")
    before = {file: file.read_bytes() for file in case.iterdir()}
    for _ in range(2):
        code, printed, remarks = report(case, case, case)
        assert code == 0
    assert {file: file.read_bytes() for file in before} == before
    assert str(case / "report.html") in printed
    assert "no GTFS feed is written: it needs lat and lon" in remarks


def test_a_broken_plan_is_refused_and_nothing_is_written(report, tmp_path):
    plan = json.loads((TINY / "optimal-plan.json").read_text())
    plan["units"][1]["activities"][0]["hub"] = "Nowhere"
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    code, _, error = report(TINY, tmp_path / "plan.json", tmp_path / "out")
    assert code == 2
    assert "unit 2 at 07:01: the case has no hub Nowhere" in error
    assert not (tmp_path / "out").exists()


def test_the_folder_may_not_be_a_file(report, tmp_path):
    plan = Path(shutil.copy(TINY / "optimal-plan.json", tmp_path))
    code, _, error = report(TINY, plan, plan)
    assert (code, error) == (2, f"error: {plan}: is a file, but the report needs a folder\n")


def test_a_plan_named_like_an_output_is_kept(report, tmp_path):
    plan = Path(shutil.copy(TINY / "optimal-plan.json", tmp_path / "report.html"))
    assert report(TINY, plan, tmp_path)[0] == 2
    assert plan.read_bytes() == (TINY / "optimal-plan.json").read_bytes()
