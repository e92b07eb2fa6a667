"""How far values under each element are from moving as a space says."""

import numpy as np
import torch
from torch import Tensor

from sagittal.quantities import Floats
from sagittal.symmetry import Layout

from ._spaces import Space, linear_part


def moved(space: Space, x: Tensor, g: int, axis: int = -1) -> Tensor:
    """`g x`, with the channels on `axis`."""
    values = x.movedim(axis, -1)
    image = space.transform(values, g) if isinstance(space, Layout) else space.sparse[g].on_tensor(values)
    result: Tensor = image.movedim(-1, axis).contiguous()
    return result


def channel_errors(images: list[Tensor], space: Space, axis: int = -1) -> Floats:
    """For each channel, the largest `|images[g] - g images[0]|` relative to the size of its own orbit.

    An orbit that is only rounding noise beside the largest is judged by that noise's level.
    """
    noise = torch.finfo(images[0].dtype).eps ** 0.6 if images[0].is_floating_point() else 0
    values = [image.movedim(axis, -1).double().reshape(-1, space.dim) for image in images]
    labels = linear_part(space).orbit_labels()

    def norms(rows: Tensor) -> Floats:
        return np.sqrt(np.bincount(labels, rows.square().sum(dim=0).cpu().numpy()))

    # Masked scores are infinite on both sides, and agree. A NaN agrees with nothing.
    expected = [moved(space, values[0], g) for g in range(len(values))]
    gaps = [norms(torch.where(a == b, 0, a - b)) for a, b in zip(values, expected, strict=True)]
    sizes = norms(values[0].nan_to_num(0, 0, 0))
    floor = max(noise * sizes.max(), 1e-150)
    errors: Floats = np.nan_to_num(np.max(gaps, axis=0) / np.maximum(sizes, floor), nan=np.inf, posinf=np.inf)
    return errors[labels]


def field_errors(images: list[Tensor], space: Space, axis: int = -1) -> dict[str, float]:
    """The worst of `channel_errors` in each field of a layout, or in each summand of a representation."""
    errors = channel_errors(images, space, axis)
    if isinstance(space, Layout):
        return {name: float(errors[span].max()) for name, span in space.slices.items()}
    found, start = {}, 0
    for summand in space.summands:
        end = start + summand.dim
        found[f"{summand.name}[{start}:{end}]"] = float(errors[start:end].max())
        start = end
    return found
