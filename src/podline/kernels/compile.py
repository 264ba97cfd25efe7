"""Decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from podline.kernels.cache import keep_on_disk
from podline.kernels.pipeline import dispatcher_for
from podline.kernels.second_process import wait_for_kernels_of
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
    load_or_compile = dispatcher._compile_for_args

    def on_first_call(*arguments: object, **named: object) -> Any:
        wait_for_kernels_of(function.__module__)
        return load_or_compile(*arguments, **named)

    dispatcher._compile_for_args = on_first_call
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
