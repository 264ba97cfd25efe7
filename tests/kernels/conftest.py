import pytest

from podline.kernels import compile as guard
from podline.kernels.portable import portable_kernel


@pytest.fixture(params=["the usual way", "the portable way"])
def compiler(request, monkeypatch):
    if request.param == "the portable way":
        monkeypatch.setattr(guard, "_COMPILER", portable_kernel)
