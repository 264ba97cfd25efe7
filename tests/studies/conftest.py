from pathlib import Path

import pytest

from podline.formats.case_folder import read_case
from podline.formats.plan_file import read_plan
from podline.runs import runner
from podline.runs.jobs import attempt

TINY = Path(__file__).parents[1] / "cases" / "tiny-2"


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


@pytest.fixture(scope="session")
def tiny_folder():
    return TINY


@pytest.fixture(scope="session")
def tiny_case():
    return read_case(TINY)


@pytest.fixture(scope="session")
def optimum():
    return read_plan(TINY / "optimal-plan.json")
