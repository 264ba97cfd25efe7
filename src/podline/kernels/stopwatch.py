"""Time spent on compilation, which counts against no limit."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stopwatch:
    def __init__(self) -> None:
        self.depth, self.since, self.total = 0, 0.0, 0.0
        self.lock = threading.Lock()

    def start(self) -> None:
        with self.lock:
            if self.depth == 0:
                self.since = time.monotonic()
            self.depth += 1

    def stop(self) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.total += time.monotonic() - self.since


STOPWATCH = _Stopwatch()


def is_compiling() -> bool:
    return STOPWATCH.depth > 0


def working_clock() -> float:
    """Seconds on a clock that stands still while a kernel is compiled for the first time."""
    with STOPWATCH.lock:
        return (STOPWATCH.since if is_compiling() else time.monotonic()) - STOPWATCH.total


@contextmanager
def counted_as_compiling() -> Iterator[None]:
    STOPWATCH.start()
    try:
        yield
    finally:
        STOPWATCH.stop()
