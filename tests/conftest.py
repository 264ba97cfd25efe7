import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of reference cases, data and the referee, which is not part of the project."""
    folder = Path(os.environ.get("PODLINE_REFERENCE", Path(__file__).parents[2] / "shared"))
    if not (folder / "referee.py").exists():
        pytest.fail(f"{folder} does not hold the reference material; set PODLINE_REFERENCE")
    return folder
