"""numba compiles on one core, so a second process fills the cache with the kernels of one package meanwhile."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from podline.kernels.stopwatch import counted_as_compiling
from podline.system import start_detached


class _SecondProcess(event.Listener):  # type: ignore[misc]
    def __init__(self, package: str, script: str) -> None:
        self.package, self._script = package, script
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, compilation: Any) -> None:
        if self.process is None and not compilation.data["dispatcher"].py_func.__module__.startswith(self.package):
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
            silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):  # whatever it leaves undone is compiled here
                self.process = start_detached([sys.executable, "-P", "-m", self._script], env=environment, **silent)

    def on_end(self, _: object) -> None:
        pass


_ACTIVE: list[_SecondProcess] = []


@contextmanager
def compiling_alongside(package: str, script: str) -> Iterator[None]:
    """If anything has to be compiled in this block, run the module `script`, which calls the package's kernels."""
    if getattr(sys, "frozen", False) or not sys.executable:  # there is no interpreter to start
        yield
        return
    _ACTIVE.append(second := _SecondProcess(package, script))
    try:
        with event.install_listener("numba:compile", second):
            yield
    finally:
        _ACTIVE.remove(second)
        if second.process:
            second.process.kill()
            second.process.wait()


def wait_for_kernels_of(module: str) -> None:
    """Let the second process finish, if this module is its task. numba's lock must not be held."""
    for second in tuple(_ACTIVE):
        if second.process and module.startswith(second.package):
            with counted_as_compiling():
                second.process.wait()
