"""numba compiles on one core, so a second process fills the cache with the kernels of one package meanwhile."""

import runpy
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from podline.children.child_process import ChildProcess
from podline.kernels.stopwatch import counted_as_compiling


class _SecondProcess:
    def __init__(self, package: str, script: str) -> None:
        self.package, self._script = package, script
        self._lock, self._may_start = threading.Lock(), True
        self._child: ChildProcess | None = None
        self._done = threading.Event()

    def start(self) -> None:
        with self._lock:
            if self._may_start:
                self._may_start, self._child = False, ChildProcess.start(silent=True)
                if self._child:
                    threading.Thread(target=self._run, args=(self._child,), daemon=True).start()

    def _run(self, child: ChildProcess) -> None:
        with suppress(Exception):  # whatever it leaves undone is compiled here
            child.call(_run_script, self._script)
        self._done.set()
        self.end()

    def wait(self) -> None:
        if self._child:
            with counted_as_compiling():
                self._done.wait()

    def end(self) -> None:
        with self._lock:
            if self._child:
                self._child.end()
            self._may_start, self._child = False, None


def _run_script(script: str) -> None:
    runpy.run_module(script, run_name="__main__")


_ACTIVE: list[_SecondProcess] = []


@contextmanager
def compiling_alongside(package: str, script: str) -> Iterator[None]:
    """If anything has to be compiled in this block, run the module `script`, which calls the package's kernels."""
    _ACTIVE.append(second := _SecondProcess(package, script))
    try:
        yield
    finally:
        _ACTIVE.remove(second)
        second.end()


def note_compilation_in(module: str) -> None:
    for second in tuple(_ACTIVE):
        if not module.startswith(second.package):
            second.start()


def wait_for_kernels_of(module: str) -> None:
    """Let the second process finish, if this module is its task. numba's lock must not be held."""
    for second in tuple(_ACTIVE):
        if module.startswith(second.package):
            second.wait()
