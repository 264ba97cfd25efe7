"""The disk cache of compiled kernels: one file for each kernel, signature and processor.

There is no index, so processes can fill it side by side. A file begins with the checksum of the rest, since damaged
machine code would load without complaint and then crash.
"""

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from podline.kernels.digests import describe_type, digest, kernel_digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _Files:
    """Stands in for numba's index and data files."""

    def __init__(self, dispatcher: Any, folder: str) -> None:
        self._dispatcher, self._folder = dispatcher, Path(folder)
        self._stem = f"{dispatcher.py_func.__module__.rpartition('.')[2]}.{dispatcher.py_func.__name__}"
        self._stem += f".{sys.implementation.cache_tag}"

    @cached_property
    def _current(self) -> str:
        return f"{self._stem}.{kernel_digest(self._dispatcher)}"

    def _file(self, key: Any) -> Path:
        arguments, processor, _ = key
        return self._folder / f"{self._current}.{digest(processor, *map(describe_type, arguments))}.nbc"

    def load(self, key: Any) -> Any:
        """None if it is missing or damaged, so that it is compiled again."""
        with suppress(Exception):
            content = self._file(key).read_bytes()
            checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(pickled).digest():
                return pickle.loads(pickled)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        scratch, pickled = self._folder / f"{self._stem}.{uuid.uuid4().hex[:8]}.part", dumps(compiled)
        with suppress(OSError):  # a full disk costs only another compilation
            try:
                scratch.write_bytes(hashlib.sha256(pickled).digest() + pickled)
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
