"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Slack for comparing minutes and kWh, so that 0.1 + 0.2 minutes do not start another step.
TOLERANCE = 1e-6
