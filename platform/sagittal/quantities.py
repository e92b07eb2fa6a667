"""The array types and the physical constant that every package shares. NumPy only."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

GRAVITY = 9.81  # m/s^2, as MuJoCo and Pinocchio have it
