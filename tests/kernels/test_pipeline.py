import sys
from typing import NamedTuple

import numpy as np
import pytest

from podline.kernels import compile as guard
from podline.kernels.portable import portable_kernel

if guard._COMPILER is portable_kernel:
    pytest.skip("this release of numba has not been tried", allow_module_level=True)

from podline.kernels.internals import pipeline
from podline.kernels.internals.borrowed import Borrowed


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
    assert isinstance(scale.overloads[scale.signatures[0]].fndesc.argtypes[0], Borrowed)


def test_a_kernel_may_still_unpack_or_return_a_tuple():
    @pipeline.dispatcher_for
    def unpack(given):
        scale, _, _ = given
        return scale

    assert unpack(outer()) == 2
    assert pipeline.dispatcher_for(lambda given: given.inner)(outer()).table.shape == (2, 3)
