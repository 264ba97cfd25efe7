import subprocess
import sys

import pytest
from small_cases import CASES

SCRIPT = """
import runpy, signal, sys

class CtrlC:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:
                raise ImportError("as compiled libraries report it") from error

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, CtrlC())
runpy.run_module("podline", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["typer", "numpy", "numba"])
def test_ctrl_c_during_an_import_ends_the_command_quietly(tmp_path, module):
    arguments = ["solve", CASES / "tiny-2", "--out", tmp_path / "out", "--gap", "0", "--iterations", "100000"]
    script = SCRIPT.format(module=module)
    ended = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=300)
    assert ended.returncode == 130, ended.stderr
    assert "Traceback" not in ended.stderr
