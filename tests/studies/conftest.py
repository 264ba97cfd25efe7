from pathlib import Path

import pytest

from podline.formats.case_folder import read_case
from podline.formats.plan_file import read_plan

TINY = Path(__file__).parents[1] / "cases" / "tiny-2"


@pytest.fixture(scope="session")
def tiny_folder():
    return TINY


@pytest.fixture(scope="session")
def tiny_case():
    return read_case(TINY)


@pytest.fixture(scope="session")
def optimum():
    return read_plan(TINY / "optimal-plan.json")
