"""Names for the array types in use."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records: TypeAlias = Any
"""A `np.recarray`, or one of its rows. No type checker knows its fields."""

# Slack for comparing minutes and kWh, so that 0.1 + 0.2 minutes do not start another step.
TOLERANCE = 1e-6


def records(dtype: np.dtype[Any], shape: int | tuple[int, ...]) -> Records:
    """A table of zeros whose fields read as attributes, in Python and in kernels alike."""
    return np.zeros(shape, dtype=dtype).view(np.recarray)


def record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def table_of(dtype: np.dtype[Any], rows: Iterable[tuple[float, ...]]) -> Records:
    return np.array(list(rows), dtype=dtype).view(np.recarray)
