"""Decorators that compile kernels, and the one guard in front of numba's internals."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from podline.kernels.portable import portable_kernel
from podline.model.errors import InputError

_NEWEST_NUMBA_TRIED = (0, 68)
"""Raise it once the tests pass with a later release. Until then that one compiles the portable, slower way."""

Function = TypeVar("Function", bound=Callable[..., Any])


def _choose_compiler() -> Callable[..., Any]:
    with suppress(Exception):  # even a patch release may move what is not public
        if tuple(map(int, numba.__version__.split(".")[:2])) <= _NEWEST_NUMBA_TRIED:
            from podline.kernels.internals.tuned import tuned_kernel

            return tuned_kernel
    return portable_kernel


_COMPILER = _choose_compiler()


def _refuse(*_: object, **__: object) -> None:
    raise InputError("Podline needs numba's JIT compiler, which NUMBA_DISABLE_JIT switches off; unset that variable")


def _compiled(function: Function, *, allocates: bool, fastmath: set[str] | bool = False) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    # Unless it is set, numba takes `fastmath` from whichever caller happens to be compiled first.
    return cast(Function, _COMPILER(function, allocates, nogil=True, error_model="numpy", fastmath=fastmath))


def kernel(function: Function) -> Function:
    """Compile a function over plain arrays. It is cached on disk and releases the GIL."""
    return _compiled(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so can do without reference counts, which dominate short calls."""
    return _compiled(function, allocates=False)


def finite_kernel(function: Function) -> Function:
    """A lean kernel that never meets NaN or infinity, which lets the compiler vectorise a running maximum."""
    return _compiled(function, allocates=False, fastmath={"nnan", "ninf", "nsz"})
