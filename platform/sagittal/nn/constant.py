"""Fixed arrays inside modules."""

from collections.abc import Callable, Iterable
from typing import Self, cast

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn


class Constant(nn.Module):
    """A tensor that follows `.to()` and stays out of checkpoints.

    It is cast afresh from float64 each time, so `.double()` gives float64 accuracy.
    """

    value: Tensor

    def __init__(self, array: ArrayLike) -> None:
        super().__init__()
        self._exact = np.array(array, dtype=np.float64, order="C")
        self.register_buffer("value", torch.tensor(self._exact, dtype=torch.get_default_dtype()), False)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        like = fn(self.value)
        if like is not self.value:
            with torch.inference_mode(False):
                self.value = torch.tensor(self._exact, dtype=like.dtype, device=like.device)
        return self

    def restore(self) -> None:
        """Undo the rounding of weight averaging, which averages buffers too."""
        self.value.copy_(torch.from_numpy(self._exact).to(self.value.dtype))


class Indices(Constant):
    """Whole numbers that follow the device, and never the precision."""

    def __init__(self, array: ArrayLike) -> None:
        super().__init__(array)
        self.value = torch.tensor(self._exact, dtype=torch.int64)


class Constants(nn.ModuleList):
    """Several constants."""

    def __init__(self, arrays: Iterable[ArrayLike]) -> None:
        super().__init__(map(Constant, arrays))

    @property
    def values(self) -> list[Tensor]:
        return [cast(Constant, constant).value for constant in self]
