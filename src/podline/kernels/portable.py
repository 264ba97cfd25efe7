"""Kernels for any release of numba, made without its internals.

Python calls a compiled copy of the function, which numba's own cache keeps. Other kernels call an overload. numba
optimises each kernel anew with all that it calls, at every level of calls, so this compiles about three times as long.
"""

import hashlib
import inspect
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.extending import overload

from podline.kernels.digests import describe_type, digest, kernel_digest
from podline.kernels.second_process import note_compilation_in, wait_for_kernels_of
from podline.kernels.stopwatch import counted_as_compiling

_ENTRIES: dict[object, "_Entry"] = {}
_LOCKS: dict[object, threading.Lock] = {}


def portable_kernel(function: Callable[..., Any], allocates: bool, **options: object) -> Any:
    parameters = inspect.signature(function)
    if _can_skip_reference_counts():
        options["_nrt"] = allocates

    @wraps(function)
    def kernel(*arguments: object, **named: object) -> Any:
        if named or len(arguments) < len(parameters.parameters):
            bound = parameters.bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        return _entry_of(kernel, arguments).call(arguments)

    vars(kernel).update(py_func=function, targetoptions=options)
    overload(kernel, jit_options=options, strict=False)(lambda *_, **__: function)
    return kernel


@cache
def _can_skip_reference_counts() -> bool:
    """The option doubles the search's speed, but is not documented, so it is tried first."""
    try:
        numba.njit(_nrt=False)(lambda: None)()
    except Exception:
        return False
    return True


def _entry_of(kernel: Any, arguments: tuple[object, ...]) -> "_Entry":
    if kernel not in _ENTRIES:
        with _LOCKS.setdefault(kernel, threading.Lock()):
            if kernel not in _ENTRIES:
                _ENTRIES[kernel] = _Entry(kernel, tuple(map(numba.typeof, arguments)))
    return _ENTRIES[kernel]


class _Entry:
    """A kernel as Python calls it. numba names its files after the function, so the copy's name holds the digest."""

    def __init__(self, kernel: Any, first_types: tuple[Any, ...]) -> None:
        function = kernel.py_func
        wait_for_kernels_of(function.__module__)
        self._stem = f"{function.__name__}_{digest(function.__module__, function.__name__, sys.version_info[:2])}_"
        self._current = self._stem + kernel_digest(kernel)
        copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        self._name = copy.__qualname__ = f"{self._current}_{digest(*map(describe_type, first_types))}"
        self._folder: Path | None = None
        try:
            self._dispatcher = numba.njit(cache=True, **kernel.targetoptions)(copy)
            self._folder = Path(self._dispatcher.stats.cache_path)
        except (RuntimeError, AttributeError):  # no folder is writable, so every process compiles anew
            self._dispatcher = numba.njit(**kernel.targetoptions)(copy)
        self._signatures = 1
        if self._cache_is_whole():
            self._dispatcher.compile(first_types)
            if not self._dispatcher.stats.cache_misses:
                return
        else:
            note_compilation_in(function.__module__)
            with counted_as_compiling():
                self._dispatcher.compile(first_types)
        self._write_checksum()

    def call(self, arguments: tuple[object, ...]) -> Any:
        result = self._dispatcher(*arguments)
        if (signatures := len(self._dispatcher.signatures)) > self._signatures:
            self._signatures = signatures
            self._write_checksum()
        return result

    def _files(self, name: str) -> list[Path]:
        return sorted(self._folder.glob(f"*.{name}*.nb[ci]")) if self._folder else []

    def _checksum_file(self) -> Path:
        """Named after the content of numba's files, so that it vouches for nothing else."""
        assert self._folder
        checksum = hashlib.sha256(b"".join(file.read_bytes() for file in self._files(self._name))).hexdigest()
        return self._folder / f"{self._name}.{checksum[:16]}.sum"

    def _cache_is_whole(self) -> bool:
        """If not, its files are removed, since damaged machine code would load without complaint and then crash."""
        with suppress(OSError):
            if self._files(self._name) and self._checksum_file().exists():
                return True
        for file in self._files(self._name):
            with suppress(OSError):
                file.unlink()
        return False

    def _write_checksum(self) -> None:
        """Also removes what earlier versions of the kernel have left."""
        if self._folder:
            with suppress(OSError):
                self._checksum_file().touch()
                for file in self._folder.glob(f"*{self._stem}*"):
                    if self._current not in file.name:
                        file.unlink()
