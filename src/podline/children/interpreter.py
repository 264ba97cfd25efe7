"""Finding a Python to start. Inside another application, such as QGIS, `sys.executable` is that application."""

import re
import subprocess
import sys
from functools import cache
from pathlib import Path

from podline.system import start_detached

_NAME_OF_A_PYTHON = re.compile(r"python[\d.]*[dtw]?(\.exe)?", re.IGNORECASE)
_ANSWER_SECONDS = 15


def find_python() -> str | None:
    """The program of the very Python that runs here, or None if there is none to start."""
    if getattr(sys, "frozen", False):
        return None
    versioned = f"bin/python{sys.version_info.major}.{sys.version_info.minor}"
    installed = (str(Path(sys.exec_prefix, name)) for name in (versioned, "Scripts/python.exe", "python.exe"))
    return next(filter(_is_this_python, (sys.executable or "", *installed)), None)


@cache
def _is_this_python(program: str) -> bool:
    """A program with another name is not even tried, since it might open a window."""
    if not _NAME_OF_A_PYTHON.fullmatch(Path(program).name):
        return False
    command = [program, "-S", "-c", "import sys; print(sys.hexversion)"]
    try:
        process = start_detached(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    except OSError:
        return False
    with process:
        try:
            return process.communicate(timeout=_ANSWER_SECONDS)[0].strip() == str(sys.hexversion).encode()
        except subprocess.TimeoutExpired:
            return False
        finally:
            process.kill()
