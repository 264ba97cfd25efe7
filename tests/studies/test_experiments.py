import csv

import pytest
from grid_cases import grid_case

from podline import InputError, Status
from podline.report.studies.experiments_page import write_experiments
from podline.runs import runner
from podline.runs.tasks import attempt
from podline.studies.experiments import design
from podline.studies.experiments.design import Key, design_of, run_experiments
from podline.studies.experiments.instances import SIZES, at_half_deviation, instance


def test_the_instances_have_the_papers_sizes():
    steps = {"A_1": 90, "D_2": 180, "G_1": 420}
    for name, count in steps.items():
        case = instance(name)
        assert (case.steps, len(case.line.sites), len(case.line.up)) == (count, SIZES[name][1], 17)
        assert case.settings.horizon.start == "07:00"
    assert len(SIZES) == 14
    half = at_half_deviation(case).grid
    assert half.nominal == pytest.approx(case.grid.nominal + case.grid.deviation / 2)
    assert not half.deviation.any()


def test_every_study_gives_its_table_marks_capped_runs_and_resumes(tmp_path, monkeypatch):
    ran = []

    def run_here(jobs, workers):
        ran.extend(jobs)
        yield from ((job, attempt(job.packed())) for job in jobs)

    monkeypatch.setattr(runner, "run_in_processes", run_here)
    monkeypatch.setattr(design, "instance", lambda name: grid_case(1, budget=2).with_settings({"unit.max_coupled": 4}))
    plan = design_of(quick=True, cap_factor=0.1, method="fcp")
    results = run_experiments(plan, tmp_path)
    assert not results.failures
    assert len(results.runs) == len(ran) == sum(len(study.variants) for study in plan.studies.values())
    flexible, fixed = (results.runs[Key("composition", "A_1", name)] for name in ("flexible", "2"))
    assert fixed.units == flexible.units + flexible.units % 2

    assert run_experiments(plan, tmp_path).runs == results.runs
    assert len(ran) == len(results.runs)

    page, *tables = write_experiments(results, tmp_path)
    assert [table.stem for table in tables] == list(plan.studies)
    assert "no number here reproduces" in page.read_text(encoding="utf-8")
    with (tmp_path / "methods.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            capped = results.runs[Key("methods", "A_1", row["Method"])].status is Status.TIME_LIMIT
            assert row["Hit cap"] == ("yes" if capped else "no")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"only": ["bender"]}, "Did you mean 'benders'"),
        ({"instances": ["Z_9"]}, "no instance 'Z_9'"),
        ({"cap_factor": 0}, "positive number"),
        ({"method": "fpc"}, "no method 'fpc'"),
    ],
)
def test_a_wrong_design_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        design_of(**arguments)
