"""Tasks on this machine, in processes of their own, so that a crash takes no other with it."""

import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress

from podline.children.child_process import ChildEndedError, ChildProcess
from podline.runs.tasks import Reply, Task, attempt

_POLL_SECONDS = 0.2  # on Windows, a wait without end does not hear Ctrl-C


def run_in_processes(tasks: Sequence[Task], workers: int) -> Generator[tuple[Task, Reply]]:
    """Each task with its reply, as they finish. Closing the generator ends the processes that still run.

    Where no process can be started, the tasks run in this one, in turn.
    """
    waiting, running = deque(tasks), set[ChildProcess]()
    finished = queue.SimpleQueue[tuple[ChildProcess, Task, Reply]]()

    def converse(child: ChildProcess, task: Task, packed: bytes) -> None:
        try:
            reply = child.call(attempt, packed)
        except ChildEndedError as error:
            reply = Reply(error=str(error))
        except Exception as error:
            reply = Reply(error=f"its process could not run it: {type(error).__name__}: {error}")
        finished.put((child, task, reply))

    def hand_next_task(child: ChildProcess) -> None:
        task = waiting.popleft()
        threading.Thread(target=converse, args=(child, task, task.packed()), daemon=True).start()

    try:
        while waiting or running:
            while waiting and len(running) < workers and (child := ChildProcess.start()):
                running.add(child)
                hand_next_task(child)
            if not running:
                task = waiting.popleft()
                yield task, attempt(task.packed())
                continue
            child, task, reply = _next_finished(finished)
            yield task, reply
            if task.brief and waiting and not reply.error:
                hand_next_task(child)
            else:
                child.end()
                running.remove(child)
    finally:
        for child in running:
            child.end()


def _next_finished(finished: queue.SimpleQueue[tuple[ChildProcess, Task, Reply]]) -> tuple[ChildProcess, Task, Reply]:
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=_POLL_SECONDS)
