"""Tasks on this machine, in processes of their own, so that a crash takes no other with it."""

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

from podline.runs.tasks import Reply, Task, attempt

# Windows waits on at most 64 objects at once, and Python needs some of those.
MOST_WAITED_ON = 60
_POLL_SECONDS = 0.05


def run_in_processes(tasks: Sequence[Task], workers: int) -> Generator[tuple[Task, Reply]]:
    """Each task with its reply, as they finish. Closing the generator ends the processes that still run."""
    context, waiting = multiprocessing.get_context("spawn"), deque(tasks)
    running: dict[Any, tuple[Task, BaseProcess]] = {}
    try:
        while waiting or running:
            if can_start := waiting and len(running) < workers:
                ours, theirs = context.Pipe()
                task, child = waiting.popleft(), context.Process(target=_serve, args=(theirs,))
                with _deaf_to_interrupts():
                    child.start()
                    running[ours] = task, child
                theirs.close()
                _send(ours, task)
            for ready in _ready(list(running), block=not can_start):
                task, process = running[ready]
                yield task, (reply := _reply(ready, process))
                if task.brief and waiting and not reply.error:
                    running[ready] = waiting.popleft(), process
                    _send(ready, running[ready][0])
                else:
                    _end(ready, running.pop(ready)[1])
    finally:
        for connection, (_, process) in running.items():
            _end(connection, process)


def _send(connection: Any, task: Task) -> None:
    with suppress(OSError):  # a process that has died is noticed when its reply is due
        connection.send_bytes(task.packed())


def _ready(connections: Sequence[Any], block: bool) -> list[Any]:
    """Those that have a reply or were closed. There may be none even with `block`, as a large set is polled."""
    batches = [connections[first : first + MOST_WAITED_ON] for first in range(0, len(connections), MOST_WAITED_ON)]
    timeout = 0 if not block else None if len(batches) == 1 else _POLL_SECONDS
    return [ready for batch in batches for ready in wait(batch, timeout)]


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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # not inherited on Windows
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            connection.send(attempt(connection.recv_bytes()))
    # A solver's thread may still be winding down, and would print errors if the interpreter were dismantled under it.
    os._exit(0)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
