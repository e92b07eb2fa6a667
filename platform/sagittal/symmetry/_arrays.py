"""Read-only copies, which keep values immutable."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from sagittal.quantities import Floats, Ints


@overload
def frozen(values: ArrayLike) -> Floats: ...
@overload
def frozen(values: ArrayLike, dtype: type[np.int64]) -> Ints: ...
def frozen(values: ArrayLike, dtype: type[np.int64 | np.float64] = np.float64) -> Floats | Ints:
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array  # type: ignore[return-value]
