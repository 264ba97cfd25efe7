"""Kernels for the releases of numba that have been tried. They compile in a fraction of numba's own time."""

from collections.abc import Callable
from typing import Any

from numba.core import event

from podline.kernels.internals.cache import keep_on_disk
from podline.kernels.internals.pipeline import dispatcher_for
from podline.kernels.second_process import note_compilation_in, wait_for_kernels_of
from podline.kernels.stopwatch import STOPWATCH


def tuned_kernel(function: Callable[..., Any], allocates: bool, **options: object) -> Any:
    dispatcher = dispatcher_for(function, _nrt=allocates, no_cfunc_wrapper=True, **options)
    keep_on_disk(dispatcher)
    load_or_compile = dispatcher._compile_for_args

    def on_first_call(*arguments: object, **named: object) -> Any:
        wait_for_kernels_of(function.__module__)
        return load_or_compile(*arguments, **named)

    dispatcher._compile_for_args = on_first_call
    return dispatcher


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        STOPWATCH.start()
        note_compilation_in(compilation.data["dispatcher"].py_func.__module__ or "")

    def on_end(self, _: object) -> None:
        STOPWATCH.stop()


event.register("numba:compile", _CompilationListener())
