"""Preconditioned limited-memory BFGS for a concave function that keeps changing a little.

SciPy's takes no preconditioner, and costs more per step than our function does.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import WIDTH, load, multiply_add, padded, spread, store, total
from podline.methods.bound.params import ASCENT
from podline.model.arrays import Floats, Singles


@lean_kernel
def _dot(a: Singles, b: Singles) -> float:
    sums = spread(0)
    for at in range(0, len(a), WIDTH):
        sums = multiply_add(load(a, at), load(b, at), sums)
    return float(total(sums))


@lean_kernel
def _add_multiple(target: Singles, factor: float, source: Singles) -> None:
    for at in range(0, len(target), WIDTH):
        store(target, at, multiply_add(spread(factor), load(source, at), load(target, at)))


def _single(vector: Floats) -> Singles:
    single = np.zeros(padded(len(vector)), dtype=np.float32)
    single[: len(vector)] = vector
    return single


class Ascent:
    def __init__(self, point: Floats) -> None:
        self.point = point
        self._pairs: deque[tuple[Singles, Singles, Singles, float]] = deque(maxlen=ASCENT.memory)
        """A move, the fall in slope along it, that fall preconditioned, and the product of the first two."""
        self._gain = 1.0

    def forget(self) -> None:
        """Call when the preconditioner changes."""
        self._pairs.clear()

    def climb(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        precondition: Callable[[Floats], Floats],
        smoothing: float,
        calls: int,
    ) -> Iterator[float]:
        """Raise the function with about that many calls, yielding its value after each step. It bends as 1 / smoothing."""
        value, exact_slope = function(self.point)
        slope, eased = _single(exact_slope), _single(smoothing * precondition(exact_slope))
        while calls > 0:
            way = self._way(slope, eased)
            promise, length = _dot(way, slope), 1.0
            for _ in range(12):
                trial = self.point + length * way[: len(self.point)]
                trial_value, exact_slope = function(trial)
                trial_slope, calls = _single(exact_slope), calls - 1
                remaining = _dot(way, trial_slope)
                # By concavity a slope that is still uphill proves a gain, even where rounding hides it.
                if promise > 0 and (remaining >= 0 or trial_value >= value + 1e-4 * length * promise):
                    break
                length *= min(0.5, max(0.1, promise / (promise - remaining))) if promise > max(0, remaining) else 0.1
            else:
                if not self._pairs:
                    break
                self.forget()
                continue
            trial_eased = _single(smoothing * precondition(exact_slope))
            self._remember(np.float32(length) * way, slope - trial_slope, eased - trial_eased)
            self.point, value, slope, eased = trial, trial_value, trial_slope, trial_eased
            yield value

    def _way(self, slope: Singles, eased: Singles) -> Singles:
        """The two-loop recursion. The preconditioner is linear, so it is applied to the pieces instead of their sum."""
        rest, way, shares = slope.copy(), eased.copy(), []
        for move, fall, eased_fall, bend in reversed(self._pairs):
            shares.append(_dot(move, rest) / bend)
            _add_multiple(rest, -shares[-1], fall)
            _add_multiple(way, -shares[-1], eased_fall)
        way *= np.float32(self._gain)
        for (move, fall, _, bend), share in zip(self._pairs, reversed(shares), strict=True):
            _add_multiple(way, share - _dot(fall, way) / bend, move)
        return way

    def _remember(self, move: Singles, fall: Singles, eased_fall: Singles) -> None:
        bend, steepness = _dot(move, fall), _dot(fall, eased_fall)
        if bend > 0 and 1e-6 * bend < steepness < 1e12 * bend:
            self._pairs.append((move, fall, eased_fall, bend))
            self._gain = bend / steepness
        else:  # flat so far, so stride out
            self._gain = min(4 * self._gain, 1e6)
