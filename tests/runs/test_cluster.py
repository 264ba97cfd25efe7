import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from runs.toy_tasks import held, holders, misbehave, plan_of, square, wait_until

from podline.model.errors import InputError
from podline.runs import cluster
from podline.runs.runner import TaskOutcome, run_tasks
from podline.runs.tasks import Task


@pytest.fixture
def dask(tmp_path):
    """Starts a `dask` command on loopback, in a folder of its own."""
    started = []

    def start(*words):
        home = tmp_path / f"dask-{len(started)}"
        home.mkdir()
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(home)}
        started.append(subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_study_outlives_a_killed_worker_and_resumes_after_a_killed_scheduler(tmp_path, dask, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    card, runs = tmp_path / "scheduler.json", tmp_path / "runs"
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(card))
    wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    victim, survivor = (dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2))

    tasks = [Task(f"held-{number}", held, (str(tmp_path), "first")) for number in range(6)]
    tasks += [Task("plan", plan_of, (3,)), Task("bad", misbehave, ("raise",))]
    with ThreadPoolExecutor() as background:
        study = background.submit(run_tasks, tasks, runs, scheduler=address)
        wait_until(lambda: {victim.pid, survivor.pid} <= set(holders(tmp_path, "first")))
        victim.kill()
        victim.wait()
        (tmp_path / "go").touch()
        outcomes = study.result(timeout=120)
        assert list(outcomes.values()) == [
            *[TaskOutcome(survivor.pid)] * 6,
            TaskOutcome(plan_of(3)),
            TaskOutcome(error="ZeroDivisionError: oops"),
        ]

        (tmp_path / "go").unlink()
        study = background.submit(run_tasks, [Task("late", held, (str(tmp_path), "second"))], runs, scheduler=address)
        wait_until(lambda: holders(tmp_path, "second"))
        scheduler.kill()
        with pytest.raises(InputError, match="lost the scheduler"):
            study.result(timeout=120)
    assert all(outcome.resumed for outcome in run_tasks(tasks[:-1], runs).values())


def test_an_address_without_a_scheduler_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no dask scheduler answers"):
            run_tasks([Task("a", square, (2,))], tmp_path, scheduler=address)


def test_a_scheduler_without_the_extra_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"podline\[cluster\]"):
        run_tasks([Task("a", square, (2,))], tmp_path, scheduler="tcp://127.0.0.1:0")
