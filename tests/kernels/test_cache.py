import importlib
import sys

import pytest
from numba.core import event

from podline.kernels.second_process import compiling_alongside

SOURCES = {
    "toy_constants": "import typing\nSCALE = 2\nUNUSED = 1\nclass Pair(typing.NamedTuple):\n a: int\n b: int\n",
    "toy_callee": (
        "import toy_constants\nfrom podline.kernels.compile import lean_kernel\n"
        "@lean_kernel\ndef scaled(x):\n return toy_constants.SCALE * x + 0\n"
    ),
    "toy_caller": (
        "from toy_callee import scaled\nfrom podline.kernels.compile import lean_kernel\n"
        "@lean_kernel\ndef first(pair):\n return scaled(pair.a)\n"
    ),
}


def call(kernel, argument):
    """The answer, and whether nothing had to be compiled for it."""
    with event.install_recorder("numba:compile") as compilations:
        return kernel(argument), not compilations.buffer


@pytest.fixture
def release(tmp_path, monkeypatch, compiler):
    """Install the toy with one edit, and give its answer and whether that came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def install(old="", new=""):
        for name, source in SOURCES.items():
            file = tmp_path / f"{name}.py"
            if not file.exists() or file.read_text() != source.replace(old, new):
                file.write_text(source.replace(old, new))
        importlib.invalidate_caches()
        try:
            first = importlib.import_module("toy_caller").first
            return call(first, sys.modules["toy_constants"].Pair(a=1, b=10))
        finally:
            for name in SOURCES:
                del sys.modules[name]

    assert install() == (2, False)
    return install


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [("SCALE = 2", "SCALE = 3", 3), ("+ 0", "+ 5", 7), ("a: int\n b: int", "b: int\n a: int", 2)],
    ids=["a constant", "a kernel in another file", "the order of fields"],
)
def test_an_upgrade_never_runs_old_code(release, old, new, answer):
    assert release(old, new) == (answer, False)


def test_other_changes_cost_no_compilation(release):
    assert release("UNUSED = 1", "\n\nUNUSED = 2") == (2, True)


@pytest.mark.parametrize("damage", ["cut short", "a hole", "one bit"])
def test_old_files_go_and_damaged_ones_are_replaced(release, tmp_path, damage):
    release("SCALE = 2", "SCALE = 3")
    [file] = tmp_path.glob("__pycache__/toy_caller.*.nbc")
    content = bytearray(file.read_bytes())
    if damage == "cut short":
        del content[100:]
    elif damage == "a hole":
        content[300:1300] = bytes(1000)  # in the machine code, so that the file still unpickles
    else:
        content[400] ^= 1
    file.write_bytes(content)
    assert release("SCALE = 2", "SCALE = 3") == (3, False)
    assert release("SCALE = 2", "SCALE = 3") == (3, True)


def test_a_second_process_compiles_its_share(tmp_path, monkeypatch):
    kernel = "from podline.kernels.compile import lean_kernel\n@lean_kernel\ndef twice(x):\n return 2 * x\n"
    (tmp_path / "toy_here.py").write_text(kernel)
    (tmp_path / "toy_there.py").write_text(kernel)
    (tmp_path / "toy_script.py").write_text("import toy_there\ntoy_there.twice(1)")
    monkeypatch.syspath_prepend(tmp_path)
    here, there = (importlib.import_module(name).twice for name in ("toy_here", "toy_there"))
    with compiling_alongside("toy_there", "toy_script"):
        assert (call(here, 2), call(there, 3)) == ((4, False), (6, True))
