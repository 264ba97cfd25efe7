"""Tasks that pause often, each on a thread of its own."""

import threading
from collections.abc import Callable, Iterator, Sequence


def side_by_side(tasks: Sequence[Iterator[None]], is_over: Callable[[], object]) -> None:
    """Run the first here and the others beside it, until each ends, `is_over` says so, or one of them fails."""
    failures: list[BaseException] = []

    def work(steps: Iterator[None]) -> None:
        try:
            for _ in steps:
                if failures or is_over():
                    return
        except BaseException as error:
            failures.append(error)

    # Daemons, so that Ctrl-C need not wait for a kernel that is being compiled.
    others = [threading.Thread(target=work, args=[task], name="podline-task", daemon=True) for task in tasks[1:]]
    for other in others:
        other.start()
    work(tasks[0])
    for other in others:
        other.join()
    if failures:
        raise failures[0]
