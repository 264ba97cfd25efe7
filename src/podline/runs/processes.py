"""Jobs on this machine, each in a process of its own, so that a crash takes no other with it."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from podline.runs.jobs import Job, Reply, attempt


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_processes(jobs: Sequence[Job], workers: int) -> Generator[tuple[Job, Reply]]:
    """Each job with its reply, as they finish. Closing the generator ends the processes that still run."""
    context, waiting = multiprocessing.get_context("spawn"), deque(jobs)
    running: dict[Any, tuple[Job, BaseProcess]] = {}
    try:
        while waiting or running:
            if can_start := waiting and len(running) < workers:
                ours, theirs = context.Pipe()
                job, child = waiting.popleft(), context.Process(target=_serve, args=(theirs,))
                with _deaf_to_interrupts():
                    child.start()
                    running[ours] = job, child
                theirs.close()
                with suppress(OSError):  # a process that died this early is noticed below
                    ours.send_bytes(job.packed())
            for ready in wait(list(running), timeout=0 if can_start else None):
                job, process = running[ready]
                yield job, _reply(ready, process)
                _end(ready, running.pop(ready)[1])
    finally:
        for connection, (_, process) in running.items():
            _end(connection, process)


def _reply(connection: Any, process: BaseProcess) -> Reply:
    try:
        return Reply(*connection.recv())
    except (EOFError, OSError):
        process.join(5)
        code = process.exitcode or 0
        cause = f"was ended by signal {-code}, perhaps for lack of memory" if code < 0 else f"exited with code {code}"
        return Reply(error=f"its process {cause}")


def _end(connection: Any, process: BaseProcess) -> None:
    process.kill()
    process.join()
    connection.close()


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process started in here ignores Ctrl-C from its first instruction, and leaves it to us."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _serve(connection: Connection) -> None:
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        connection.send(attempt(connection.recv_bytes()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
