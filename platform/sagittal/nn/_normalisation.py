"""Normalisation that commutes with the group."""

import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor, nn

from sagittal.symmetry import Representation

from .constant import Constant


class Standardise(nn.Module):
    """`(x - mean) / scale` on the last axis, with statistics from `Layout.standardisation`."""

    def __init__(self, mean: ArrayLike, scale: ArrayLike) -> None:
        super().__init__()
        self.mean, self.scale = Constant(mean), Constant(scale)

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.mean.value) / self.scale.value

    def undo(self, z: Tensor) -> Tensor:
        return self.mean.value.addcmul(z, self.scale.value)


class WindowNorm(nn.Module):
    """Z-scores each channel of `[batch, time, channels]` over time; a constant channel becomes zero.

    Channels that an element mixes, such as x and y under a third of a turn, share one scale.
    """

    def __init__(self, representation: Representation) -> None:
        super().__init__()
        labels = representation.mixed_labels()
        shared = np.equal.outer(labels, labels)
        self.pool = None if representation.is_signed_permutation else Constant(shared / shared.sum(axis=0))

    def forward(self, x: Tensor) -> Tensor:
        x = x - x[:, -1:]  # exactly zero for a constant channel, where `x - mean` leaves rounding noise
        x = x - x.mean(dim=1, keepdim=True)
        variance = (x * x).mean(dim=1, keepdim=True)
        if self.pool is not None:
            variance = variance @ self.pool.value
        return x * variance.clamp_min(1e-10).rsqrt()
