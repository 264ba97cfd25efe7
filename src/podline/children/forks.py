"""Reading tables in a forked process, such as a worker of `multiprocessing.Pool` on Linux.

A fork copies no threads. If polars has started its own, it waits for them for ever in the copy.
"""

import os
import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_polars_was_forked = False


def _note_fork() -> None:
    global _polars_was_forked
    _polars_was_forked = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def safe_after_fork(function: Function) -> Function:
    """For a public function that uses polars. After a fork it runs in a fresh process."""

    @wraps(function)
    def guarded(*arguments: object, **options: object) -> Any:
        if not _polars_was_forked:
            return function(*arguments, **options)
        from podline.children.child_process import ChildProcess

        if (child := ChildProcess.start()) is None:
            raise RuntimeError(f"{function.__name__} cannot run in a forked process here; use the start method 'spawn'")
        try:
            return child.call(partial(guarded, **options), *arguments)
        finally:
            child.end()

    return cast(Function, guarded)
