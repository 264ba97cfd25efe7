import os
import sys
from pathlib import Path

import pytest

from podline.cli.app import main
from podline.runs import runner
from podline.runs.tasks import attempt


@pytest.fixture(scope="session")
def reference():
    """The folder of reference cases, data and the referee, which is not part of the project."""
    folder = Path(os.environ.get("PODLINE_REFERENCE", Path(__file__).parents[2] / "shared"))
    if not (folder / "referee.py").exists():
        pytest.fail(f"{folder} does not hold the reference material; set PODLINE_REFERENCE")
    return folder


@pytest.fixture
def ran(monkeypatch):
    """Runs jobs in this process, which spares each its start-up, and lists their names."""
    names = []

    def run_here(jobs, workers):
        for job in jobs:
            names.append(job.name)
            yield job, attempt(job.packed())

    monkeypatch.setattr(runner, "run_in_processes", run_here)
    return names


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `podline` in this process; gives its exit code and all that it printed, on one line."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["podline", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, " ".join(" ".join(capsys.readouterr()).split())

    return run
