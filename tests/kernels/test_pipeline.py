import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from podline.kernels import pipeline
from podline.kernels.borrowed import Borrowed


@pytest.mark.parametrize("newest_tried", [(0, 0), (99, 0)], ids=["numba's way", "the shorter way"])
def test_a_kernel_serves_python_and_other_kernels(monkeypatch, newest_tried):
    monkeypatch.setattr(pipeline, "_NEWEST_NUMBA_TRIED", newest_tried)

    @pipeline.dispatcher_for
    def tail(values, skipped=1):
        if skipped < 0:
            raise ValueError("negative")
        return values[skipped:]

    @pipeline.dispatcher_for
    def two_tails(values, skipped):
        return tail(values, 2), tail(values, skipped)

    values = np.arange(4.0)
    assert [part.tolist() for part in two_tails(values, 3)] == [[2, 3], [3]]
    assert tail(values).tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="negative"):
        two_tails(values, -1)


class Inner(NamedTuple):
    flag: bool
    table: np.ndarray


class Outer(NamedTuple):
    scale: np.float32
    inner: Inner
    out: np.ndarray


def outer():
    return Outer(np.float32(2), Inner(True, np.arange(6).reshape(2, 3)), np.zeros(3))


def test_tuples_of_arrays_are_passed_by_reference_and_leak_nothing():
    @pipeline.dispatcher_for
    def row(inner):
        return inner.table[1 if inner.flag else 0]

    @pipeline.dispatcher_for
    def scale(given):
        for column in range(3):
            given.out[column] = given.scale * row(given.inner)[column]
        return given.out

    given = outer()
    references = sys.getrefcount(given.out), sys.getrefcount(given.inner.table)
    assert scale(given).tolist() == [6, 8, 10]
    assert references == (sys.getrefcount(given.out), sys.getrefcount(given.inner.table))
    if numba.version_info.short <= pipeline._NEWEST_NUMBA_TRIED:
        assert isinstance(scale.overloads[scale.signatures[0]].fndesc.argtypes[0], Borrowed)


def test_a_kernel_may_still_unpack_or_return_a_tuple():
    @pipeline.dispatcher_for
    def unpack(given):
        scale, _, _ = given
        return scale

    assert unpack(outer()) == 2
    assert pipeline.dispatcher_for(lambda given: given.inner)(outer()).table.shape == (2, 3)
