"""Preconditioned limited-memory BFGS for a concave function that keeps changing a little.

SciPy's takes no preconditioner, and costs more per step than our function does.
"""

from collections.abc import Callable, Iterator

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import WIDTH, load, multiply_add, padded, spread, store, total
from podline.model.arrays import Floats, Ints, Singles

# The vectors kept of each step: the move, the fall in slope along it, and that fall preconditioned.
_MOVE, _FALL, _EASED_FALL = range(3)
_LINE_TRIALS = 12
_SUFFICIENT_GAIN = 1e-4
_MEMORY = 10  # the pairs that are kept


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


@lean_kernel
def _two_loops(
    history: Singles, bends: Floats, kept: Ints, gain: float, rest: Singles, way: Singles, shares: Floats
) -> None:
    """Turn `way` from the preconditioned slope into the direction; `rest` starts as the slope.

    The preconditioner is linear, so it is applied to the pieces instead of their sum.
    """
    for age in range(len(kept) - 1, -1, -1):
        pair = kept[age]
        shares[pair] = _dot(history[pair, _MOVE], rest) / bends[pair]
        _add_multiple(rest, -shares[pair], history[pair, _FALL])
        _add_multiple(way, -shares[pair], history[pair, _EASED_FALL])
    for at in range(0, len(way), WIDTH):
        store(way, at, spread(gain) * load(way, at))
    for pair in kept:
        _add_multiple(way, shares[pair] - _dot(history[pair, _FALL], way) / bends[pair], history[pair, _MOVE])


def _single(vector: Floats) -> Singles:
    single = np.zeros(padded(len(vector)), dtype=np.float32)
    single[: len(vector)] = vector
    return single


class Ascent:
    def __init__(self, point: Floats) -> None:
        self.point = point
        self._history = np.zeros((_MEMORY + 1, 3, padded(len(point))), dtype=np.float32)
        self._bends, self._shares = np.zeros((2, _MEMORY + 1))
        """By pair: the product of its move and its fall."""
        self._kept: list[int] = []
        """The pairs in use, oldest first."""
        self._gain = 1.0

    def forget(self) -> None:
        """Call when the preconditioner changes."""
        self._kept = []

    def climb(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        precondition: Callable[[Floats], Floats],
        smoothing: float,
        calls: int,
    ) -> Iterator[float]:
        """Raise a function that bends as 1 / smoothing with about that many calls; yields its value after each step."""
        value, exact_slope = function(self.point)
        slope, eased = _single(exact_slope), _single(smoothing * precondition(exact_slope))
        while calls > 0:
            way, kept = eased.copy(), np.array(self._kept, dtype=np.int64)
            _two_loops(self._history, self._bends, kept, self._gain, slope.copy(), way, self._shares)
            promise, length = _dot(way, slope), 1.0
            for _ in range(_LINE_TRIALS):
                trial = self.point + length * way[: len(self.point)]
                trial_value, exact_slope = function(trial)
                trial_slope, calls = _single(exact_slope), calls - 1
                remaining = _dot(way, trial_slope)
                # By concavity a slope that is still uphill proves a gain, even where rounding hides it.
                if promise > 0 and (remaining >= 0 or trial_value >= value + _SUFFICIENT_GAIN * length * promise):
                    break
                length *= min(0.5, max(0.1, promise / (promise - remaining))) if promise > max(0, remaining) else 0.1
            else:
                if not self._kept:
                    function(self.point)  # so that the last call is at the point
                    break
                self.forget()
                calls = max(calls, 1)
                continue
            trial_eased = _single(smoothing * precondition(exact_slope))
            self._remember(np.float32(length) * way, slope - trial_slope, eased - trial_eased)
            self.point, value, slope, eased = trial, trial_value, trial_slope, trial_eased
            yield value

    def _remember(self, move: Singles, fall: Singles, eased_fall: Singles) -> None:
        bend, steepness = _dot(move, fall), _dot(fall, eased_fall)
        if bend > 0 and 1e-6 * bend < steepness < 1e12 * bend:
            pair = (self._kept[-1] + 1) % len(self._history) if self._kept else 0
            self._history[pair, _MOVE], self._history[pair, _FALL] = move, fall
            self._history[pair, _EASED_FALL], self._bends[pair] = eased_fall, bend
            self._kept = [*self._kept, pair][-_MEMORY:]
            self._gain = bend / steepness
        else:  # flat so far, so stride out
            self._gain = min(4 * self._gain, 1e6)
