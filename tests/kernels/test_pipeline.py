import numpy as np
import pytest

from podline.kernels import pipeline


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
