import json
import shutil
import signal
import subprocess
import sys

import pytest
from small_cases import CASES

from podline import check, read_case, read_plan

COMMAND = [sys.executable, "-m", "podline"]


def podline(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "line"
    assert podline("example", folder, "--stops", 7, "--hours", 3, "--sites", 1, "--peak-load", 400).returncode == 0
    return folder


def test_from_an_example_to_a_checked_plan(example, tmp_path):
    assert "generated" in (example / "case.toml").read_text()
    solved = podline("solve", example, "--out", tmp_path, "--iterations", 30)
    assert solved.returncode == 0, solved.stderr
    for words in ("Units:", "Fast posts:", "nominal", "worst case", "Left unserved", "iteration limit", "More time"):
        assert words in " ".join(solved.stdout.split())
    assert "lower bound" in solved.stderr
    assert (tmp_path / "report.html").exists()
    assert "obeys every rule" in podline("check", example, tmp_path).stdout

    plan = json.loads((tmp_path / "plan.json").read_text())
    plan["units"][1]["activities"][0]["end"] += 1
    (tmp_path / "edited.json").write_text(json.dumps(plan))
    checked = podline("check", example, tmp_path / "edited.json")
    assert checked.returncode == 1
    assert "unit 2 at 07:" in checked.stdout


def test_inputs_are_never_overwritten(example, tmp_path):
    assert "already holds" in podline("example", example).stderr
    shutil.copy(CASES / "tiny-1" / "optimal-plan.json", tmp_path / "plan.json")
    refused = podline("solve", CASES / "tiny-1", "--out", tmp_path, "--start-from", tmp_path / "plan.json")
    assert refused.returncode == 2
    assert "would be overwritten" in refused.stderr


def test_a_wrong_case_names_file_row_and_cause(example, tmp_path):
    case = shutil.copytree(example, tmp_path / "case")
    (case / "demand.csv").write_text("direction,seq,start,end,passengers,deviation\nup,1,07:00,08:00,-4,0\n")
    refused = podline("solve", case, "--out", tmp_path / "out")
    assert refused.returncode == 2
    assert all(words in refused.stderr for words in ("demand.csv", "row 2", "-4"))
    assert "Traceback" not in refused.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_stopping_leaves_a_whole_plan(example, tmp_path, stop, code):
    arguments = ["solve", str(example), "--out", str(tmp_path), "--time-limit", "600", "--gap", "0"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs inherit "ignore"
    ) as solving:
        next(row for row in map(str.split, solving.stderr) if row[1] == "s" and row[2].isdigit() and int(row[2]) > 0)
        solving.send_signal(getattr(signal, stop))
        answer, errors = solving.communicate()
    assert solving.returncode == code
    assert "Traceback" not in errors
    assert ("interrupted" in answer) == (stop == "SIGINT")
    plan = read_plan(tmp_path)
    assert plan.fleet > 0
    assert check(read_case(example), plan).ok
