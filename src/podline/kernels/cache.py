"""The disk cache of compiled kernels.

numba's own notices a change in a kernel's file, but not in the kernels that it calls, the constants that it imports or
the order of a named tuple's fields, so after an upgrade it can run the old release's code. Here a file's name holds a
digest of all of these. There is no index, so processes can fill the cache side by side.

numba extensions (intrinsics, overloads, types) belong in this package, whose sources are part of every digest.
"""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumType
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


_TOOLCHAIN = _digest(
    numba.__version__, np.__version__, *(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
)


def _describe(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[object]:
    """All that the compiler takes from a value that a kernel names. `names` are those in that kernel's code."""
    if isinstance(value, Dispatcher):
        yield sorted((option, [*_describe(setting, (), seen)]) for option, setting in value.targetoptions.items())
        value = value.py_func
    if isinstance(value, FunctionType | ModuleType):
        yield value.__name__
        if isinstance(value, FunctionType) and id(value) not in seen and not _is_numbas(value.__module__):
            seen.add(id(value))
            yield from _describe_function(value, seen)
        elif isinstance(value, ModuleType) and not _is_numbas(value.__name__):
            others = tuple(name for name in names if not isinstance(vars(value).get(name), ModuleType))
            yield from _describe(tuple(vars(value).get(name) for name in names), others, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_argcount, value.co_exceptiontable
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", None), [[*_describe(item, names, seen)] for item in value]
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, EnumType):
        yield repr(dict(value.__members__))
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", 0), getattr(value, "_field_defaults", 0)
    else:
        yield repr(value).partition(" at 0x")[0]


def _is_numbas(module: str) -> bool:
    """Whether numba brings its own code for the module's functions."""
    return module.partition(".")[0] in {"numba", "numpy", *sys.stdlib_module_names}


def _describe_function(function: FunctionType, seen: set[int]) -> Iterator[object]:
    names = tuple(_names_in(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    named = tuple(function.__globals__.get(name) for name in names)
    yield from _describe((function.__code__, function.__defaults__, enclosed, named), names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _describe_type(kind: Any) -> object:
    """An argument's numba type, with the field names that its text leaves out."""
    if isinstance(kind, numba.types.BaseTuple):
        return [*_describe(getattr(kind, "instance_class", None), (), set()), *map(_describe_type, kind)]
    return str(kind)


class _Files:
    """Stands in for numba's index and data files: one file for each kernel, signature and processor."""

    def __init__(self, dispatcher: Any, folder: str) -> None:
        self._dispatcher, self._folder = dispatcher, Path(folder)
        self._stem = f"{dispatcher.py_func.__module__.rpartition('.')[2]}.{dispatcher.py_func.__name__}"
        self._stem += f".{sys.implementation.cache_tag}"

    @cached_property
    def _current(self) -> str:
        # Not before the first call, since a kernel may name what its module defines further down.
        return f"{self._stem}.{_digest(_TOOLCHAIN, *_describe(self._dispatcher, (), set()))}"

    def _file(self, key: Any) -> Path:
        arguments, processor, _ = key
        return self._folder / f"{self._current}.{_digest(processor, *map(_describe_type, arguments))}.nbc"

    def load(self, key: Any) -> Any:
        try:
            return pickle.loads(self._file(key).read_bytes())
        except Exception:  # missing or damaged, so it is compiled again
            return None

    def save(self, key: Any, compiled: Any) -> None:
        scratch = self._folder / f"{self._stem}.{uuid.uuid4().hex[:8]}.part"
        with suppress(OSError):  # a full disk costs only another compilation
            try:
                scratch.write_bytes(dumps(compiled))
                scratch.replace(self._file(key))
            finally:
                scratch.unlink(missing_ok=True)
            for file in self._folder.glob(f"{self._stem}.*.nbc"):
                if not file.name.startswith(self._current):
                    file.unlink()


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a kernel beside its source or, failing that, in the user's cache."""
    with suppress(RuntimeError):  # no folder is writable, so every process compiles anew
        cache = FunctionCache(dispatcher.py_func)
        cache._cache_file = _Files(dispatcher, cache.cache_path)
        dispatcher._cache = cache
