"""Time spent on compilation, which counts against no limit."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class _Stopwatch(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.depth, self.since, self.total = 0, 0.0, 0.0
        self.lock = threading.Lock()

    def on_start(self, _: object) -> None:
        with self.lock:
            if self.depth == 0:
                self.since = time.monotonic()
            self.depth += 1

    def on_end(self, _: object) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.total += time.monotonic() - self.since


_STOPWATCH = _Stopwatch()
event.register("numba:compile", _STOPWATCH)


def is_compiling() -> bool:
    return _STOPWATCH.depth > 0


def working_clock() -> float:
    """Seconds on a clock that stands still while a kernel is compiled for the first time."""
    with _STOPWATCH.lock:
        return (_STOPWATCH.since if is_compiling() else time.monotonic()) - _STOPWATCH.total


@contextmanager
def counted_as_compiling() -> Iterator[None]:
    _STOPWATCH.on_start(None)
    try:
        yield
    finally:
        _STOPWATCH.on_end(None)
