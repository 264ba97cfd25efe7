import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from runs.toy_tasks import held, holders, misbehave, plan_of, square, wait_until, wait_until_ended
from simulation.small_line import small_case
from small_cases import CASES

from podline.model.errors import InputError
from podline.runs import tasks as tasks_module
from podline.runs.runner import TaskOutcome, run_tasks
from podline.runs.tasks import Task, attempt, code_digest


def test_results_are_kept_and_only_changed_or_damaged_ones_are_made_again(tmp_path):
    tasks = [Task("a/../plan", plan_of, (2,)), Task("three", square, (3,)), Task("four", square, options={"number": 4})]
    first = run_tasks(tasks, tmp_path)
    assert list(first.values()) == [TaskOutcome(plan_of(2)), TaskOutcome(9), TaskOutcome(16)]

    tasks[1] = Task("three", square, (-5,))
    tasks[2].file(tmp_path).write_text("{")
    lines = []
    second = run_tasks(tasks, tmp_path, progress=lines.append)
    assert list(second.values()) == [TaskOutcome(plan_of(2), resumed=True), TaskOutcome(25), TaskOutcome(16)]
    assert lines[0] == "1 of 3 runs are kept from before."
    assert "the options" in lines[1]


def test_a_task_is_known_by_the_content_of_its_case(tmp_path):
    def file(case):
        return Task("run", square, (case,)).file(tmp_path)

    case, used = small_case((1, 3, 0, 60, 30)), small_case((1, 3, 0, 60, 30))
    assert used.grid.nominal.any()
    assert file(case) == file(used) == file(replace(case, notes=("read as cp1252",)))
    assert file(case) != file(small_case((1, 3, 0, 60, 31)))
    assert file(case) != file(case.with_settings({"weights.waiting": 1}))


def test_nothing_is_reused_or_run_across_a_change_in_the_solver(tmp_path, monkeypatch):
    def digest(solver, page):
        for name, text in (("methods/auto/moves.py", solver), ("report/page.py", page)):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text)
        return code_digest.__wrapped__(tmp_path)

    assert digest(b"a = 1\n", b"") == digest(b"a = 1\r\n", b"b = 2") != digest(b"a = 2\n", b"")
    task = Task("three", square, (3,))
    file, packed = task.file(tmp_path), task.packed()
    monkeypatch.setattr(tasks_module, "code_digest", lambda: "edited")
    assert task.file(tmp_path) != file
    assert "differs" in attempt(packed).error


def test_where_no_python_can_be_started_tasks_run_here(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    (tmp_path / "go").touch()
    tasks = [Task("here", held, (str(tmp_path), "here")), Task("refuse", misbehave, ("refuse",))]
    assert list(run_tasks(tasks, tmp_path).values()) == [TaskOutcome(os.getpid()), TaskOutcome(error="no such stop")]


@pytest.mark.parametrize("source", ["script.py", "-"], ids=["a file", "standard input"])
def test_a_sweep_needs_no_main_guard(tmp_path, source):
    script = f"""
import podline
study = podline.sweep(podline.read_case({str(CASES / "tiny-1")!r}), {{"weights.waiting": [1]}}, "study", iterations=2)
print(len(study.runs), study.failures)
"""
    (tmp_path / "script.py").write_text(script)
    ended = subprocess.run([sys.executable, source], input=script, cwd=tmp_path, capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("1 {}\n", "")


def test_only_a_brief_task_hands_its_process_on(tmp_path):
    (tmp_path / "go").touch()
    tasks = [Task(name, held, (str(tmp_path), name), brief=name == "brief") for name in ("brief", "long", "last")]
    brief, long, last = (outcome.result for outcome in run_tasks(tasks, tmp_path / "runs", workers=1).values())
    assert brief == long != last


def test_failures_and_crashes_lose_no_other_run(tmp_path):
    tasks = [Task(how, misbehave, (how,)) for how in ("crash", "refuse", "raise")] + [Task("fine", square, (2,))]
    outcomes = run_tasks(tasks, tmp_path, workers=2)
    assert "signal 9" in outcomes["crash"].error
    assert outcomes["refuse"].error == "no such stop"
    assert outcomes["raise"].error == "ZeroDivisionError: oops"
    assert "Traceback" in tasks[2].file(tmp_path).with_suffix(".log").read_text()
    assert outcomes["fine"].result == 4
    assert list(tmp_path.glob("*.json")) == [tasks[3].file(tmp_path)]


def test_a_folder_that_cannot_be_written_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        run_tasks([Task("a", square, (2,))], tmp_path / "file")


STUDY = """
import pathlib, signal, sys
from runs.toy_tasks import held, square
from podline.runs.runner import Task, run_tasks
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    run_tasks([Task("quick", square, (3,)), Task("slow", held, (".", "slow"))], pathlib.Path("runs"), workers=1)
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_study_that_is_stopped_keeps_what_it_finished_and_leaves_no_process(tmp_path, how):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    study = subprocess.Popen(
        [sys.executable, "-c", STUDY], cwd=tmp_path, env=environment, stderr=subprocess.PIPE, start_new_session=True
    )
    worker = wait_until(lambda: holders(tmp_path, "slow"))[0]
    if how == "kill":
        study.kill()
    else:
        os.killpg(study.pid, signal.SIGINT)
    assert study.communicate(timeout=60)[1] == b""
    assert study.returncode == (-signal.SIGKILL if how == "kill" else 130)
    wait_until_ended(worker)
    assert run_tasks([Task("quick", square, (3,))], tmp_path / "runs") == {"quick": TaskOutcome(9, resumed=True)}
