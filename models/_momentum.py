"""Centroidal momentum from the joint state."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor
from torch.nn import functional

from sagittal.nn import Constant

from ._task import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MomentumTask(Task, follows_data=True):
    """Positions then velocities `[B, 2 n]` to linear then angular momentum `[B, 6]`, in SI units.

    The loss is the mean squared error of standardised targets.
    """

    name = "momentum"
    needs = (*Task.needs, "outputs")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.scale = Constant(self.problem.output_scale)

    def to_physical(self, output: Tensor) -> Tensor:
        return output

    def loss(self, output: Tensor, targets: Tensor, reduction: str = "mean") -> Tensor:
        scale = self.scale.value
        return functional.mse_loss(output / scale, targets / scale, reduction=reduction)

    def tally(self, predictions: Tensor, targets: Tensor) -> Tensor:
        error = predictions.double() - targets.double()
        squared = (error / error.new_tensor(self.problem.output_scale)).square().mean(dim=1)
        return torch.stack([squared, error[:, :3].norm(dim=1), error[:, 3:].norm(dim=1)]).sum(dim=1)

    def score(self, means: Tensor) -> dict[str, float]:
        """`linear_error` (kg m/s) and `angular_error` (kg m^2/s) are mean lengths of the error vector."""
        return dict(zip(("mse", "linear_error", "angular_error"), means.tolist(), strict=True))

    def figures(
        self, predictions: Tensor, targets: Tensor, parts: Mapping[str, slice]
    ) -> dict[str, "Figure"]:
        from ._figures import scatter_figure

        return super().figures(predictions, targets, parts) | {
            "predicted_against_true": scatter_figure(
                predictions.numpy(), targets.numpy(), self.problem.outputs
            )
        }
