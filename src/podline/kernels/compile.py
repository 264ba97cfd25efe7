"""Decorators that compile kernels, and a stopwatch for the time that takes."""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from podline.kernels.cache import keep_on_disk
from podline.kernels.pipeline import dispatcher_for
from podline.model.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


def _refuse(*_: object, **__: object) -> None:
    raise InputError("Podline needs numba's JIT compiler, which NUMBA_DISABLE_JIT switches off; unset that variable")


def _compiled(function: Function, **options: object) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    # Unless they are set, numba takes these two from whichever caller happens to be compiled first.
    options = {"_nrt": True, "fastmath": False} | options
    dispatcher = dispatcher_for(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function over plain arrays. It is cached on disk and releases the GIL."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so can do without reference counts, which dominate short calls."""
    return _compiled(function, _nrt=False)


def finite_kernel(function: Function) -> Function:
    """A lean kernel that never meets NaN or infinity, which lets the compiler vectorise a running maximum."""
    return _compiled(function, _nrt=False, fastmath={"nnan", "ninf", "nsz"})


class _Stopwatch(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.depth, self.since, self.total = 0, 0.0, 0.0

    def on_start(self, _: object) -> None:
        if self.depth == 0:
            self.since = time.monotonic()
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.total += time.monotonic() - self.since


_STOPWATCH = _Stopwatch()
event.register("numba:compile", _STOPWATCH)


def is_compiling() -> bool:
    return _STOPWATCH.depth > 0


def working_clock() -> float:
    """Seconds on a clock that stands still while a kernel is compiled for the first time."""
    return (_STOPWATCH.since if is_compiling() else time.monotonic()) - _STOPWATCH.total
