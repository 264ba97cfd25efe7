import numba
import numpy as np

from podline.kernels import lanes
from podline.kernels.random import below, new_random_state, uniform


@numba.njit
def all_operations(x, y, out):
    a, b = lanes.load(x, 3), lanes.load(y, 0)
    results = (
        a + b,
        a - b,
        a * b,
        lanes.least(a, b),
        lanes.greatest(a, b),
        lanes.if_less(a, b, lanes.spread(7), lanes.counting_from(2)),
        lanes.multiply_add(a, b, a),
        lanes.exponential(a),
    )
    for row, result in enumerate(results):
        lanes.store(out, row * lanes.WIDTH, result)
    return lanes.total(a), lanes.lowest(a)


def test_lanes_agree_with_numpy():
    x, y = np.random.default_rng(0).uniform(-39, 39, (2, 19)).astype(np.float32)
    out = np.zeros((8, lanes.WIDTH), dtype=np.float32)
    total, lowest = all_operations(x, y, out)
    a, b = x[3:].astype(float), y[:16]
    chosen = np.where(a < b, 7, np.arange(2, 18))
    expected = [a + b, a - b, a * b, np.minimum(a, b), np.maximum(a, b), chosen, a * b + a, np.exp(a)]
    np.testing.assert_allclose(out, expected, rtol=1e-5)
    np.testing.assert_allclose([total, lowest], [a.sum(), a.min()], rtol=1e-5)


def test_random_numbers_are_even_and_repeatable():
    first, second = new_random_state(1, 0), new_random_state(1, 0)
    draws = [uniform(first) for _ in range(4000)]
    assert draws[:5] == [uniform(second) for _ in range(5)]
    assert draws[0] != uniform(new_random_state(1, 1))
    assert np.histogram(draws, 4, (0, 1))[0].min() > 900
    assert {below(first, 3) for _ in range(100)} == {0, 1, 2}
