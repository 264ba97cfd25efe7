"""Tasks on a dask.distributed cluster. Tasks and results travel over the network, so no disk is shared."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from podline.model.errors import InputError
from podline.runs.tasks import Reply, Task, attempt

CONNECT_SECONDS = 10


def run_on_cluster(tasks: Sequence[Task], address: str, tell: Callable[[str], None]) -> Generator[tuple[Task, Reply]]:
    """Each task with its reply, as they finish. Dask hands the tasks of a lost worker to the others."""
    with _connect(address) as client:
        if not client.nthreads():
            tell(f"The scheduler has no workers yet. Start some with: dask worker {address} --nthreads 1")
        suspects = []
        for task, reply in _replies(client, tasks, address):
            if reply is None:
                suspects.append(task)
            else:
                yield task, reply
        # Dask gives up on every task that was on a worker at several deaths. Alone, the innocent ones get through.
        for suspect in suspects:
            for task, reply in _replies(client, [suspect], address):
                yield task, reply or Reply(error="every worker that took it died")


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs dask: install Podline with its extra, as 'podline[cluster]'") from None
    client: Any = distributed.Client
    try:
        return client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no dask scheduler answers at '{address}': {error}") from None


def _replies(client: Any, tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Reply | None]]:
    import distributed

    as_completed: Any = distributed.as_completed
    futures = {client.submit(attempt, task.packed(), pure=False): task for task in tasks}
    for future in as_completed(futures, loop=client.loop):
        reply: Reply | None
        try:
            reply = future.result()
        except distributed.KilledWorker:
            reply = None
        except (CancelledError, OSError):
            raise InputError(
                f"lost the scheduler at '{address}'. Finished runs are kept; run again to resume"
            ) from None
        except Exception as error:
            reply = Reply(error=f"the cluster could not run it: {type(error).__name__}: {error}")
        # Released, or dask would compute it again when the worker that holds its result is lost.
        future.release()
        yield futures[future], reply
