"""The tutorials run as printed, but for fewer rounds. Figures that a solve gives may differ; the words may not."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import podline

DOCS = Path(__file__).parents[1] / "docs"
ROUNDS = 30
PHASE = "study/compare-plans/phase-1"


def without_figures(text):
    return re.sub(r"\d[\d,.]*", "#", text)


@pytest.mark.parametrize(
    ("page", "case", "plan", "report"),
    [("units", "route-7", "plan", "plan"), ("timetable", PHASE, PHASE, "first-phase")],
)
def test_a_tutorial_runs_as_printed(page, case, plan, report, command, ran, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "import-example", tmp_path / "example"))
    text = (DOCS / f"tutorial-{page}.md").read_text(encoding="utf-8")
    for arguments, shown in re.findall(r"(?m)^\$ podline (.*)\n((?:[^$`].*\n)*)", text):
        rounds = ROUNDS if arguments.startswith("solve") else 2
        code, printed = command(*shlex.split(re.sub(r"--time-limit \d+", f"--iterations {rounds}", arguments)))
        assert code == 0, printed
        compared = str if arguments.startswith("import") else without_figures
        assert [line for line in shown.splitlines() if compared(" ".join(line.split())) not in compared(printed)] == []
    assert podline.check(podline.read_case(case), podline.read_plan(plan)).ok
    assert [name for name in re.findall(r"`(plan-\w+\.\w+)`", text) if not Path(report, name).exists()] == []
    for program in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(re.sub(r"time_limit=\d+", f"iterations={ROUNDS}", program), names := {})
        assert names["result"].plan.fleet > 0
