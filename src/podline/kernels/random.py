"""Random numbers for kernels, from a state of their own so that threads cannot disturb each other's sequence."""

import numpy as np
from numpy.typing import NDArray

from podline.kernels.compile import lean_kernel

RandomState = NDArray[np.uint64]


def new_random_state(*seed: int) -> RandomState:
    return np.asarray(np.random.SeedSequence(seed).generate_state(1, np.uint64), dtype=np.uint64)


@lean_kernel
def uniform(random: RandomState) -> float:
    """Strictly between 0 and 1, from the high bits of a 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(random[0] >> np.uint64(32)) + 0.5) / 2.0**32


@lean_kernel
def below(random: RandomState, count: int) -> int:
    return int(uniform(random) * count)
