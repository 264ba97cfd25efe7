"""What a compiled kernel depends on, as a digest for the name of its file in the cache.

numba's own cache notices a change in a kernel's file, but not in the kernels that it calls, the constants that it
imports or the order of a named tuple's fields, so after an upgrade it can run the old release's code.

numba extensions (intrinsics, overloads, types) belong in this package, whose sources are part of every digest.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from enum import EnumType
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


_TOOLCHAIN = digest(
    numba.__version__, np.__version__, *(file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
)


def kernel_digest(kernel: Callable[..., Any]) -> str:
    """Not to be taken before the first call, since a kernel may name what its module defines further down."""
    return digest(_TOOLCHAIN, *_describe(kernel, (), set()))


def _describe(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[object]:
    """All that the compiler takes from a value that a kernel names. `names` are those in that kernel's code."""
    if hasattr(value, "py_func"):  # a kernel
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


def describe_type(kind: Any) -> object:
    """An argument's numba type, with the field names that its text leaves out."""
    if isinstance(kind, numba.types.BaseTuple):
        return [*_describe(getattr(kind, "instance_class", None), (), set()), *map(describe_type, kind)]
    return str(kind)
