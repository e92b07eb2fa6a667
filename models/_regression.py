"""Any typed targets from any typed inputs."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from sagittal.errors import DataError
from sagittal.nn import Constant, equivariance_error

from ._changes import FromNewestRow, change_problem, changed_fields
from ._networks import NetworkRecipe
from ._task import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_log = logging.getLogger(__name__)


class RegressionTask(Task, follows_data=True):
    """Rows `[B, inputs]` or windows `[B, lags, inputs]` to targets `[B, outputs]`, in their own units.

    The metrics are `mse`, the mean squared error of standardised targets, and for each target
    `rmse_FIELD`, the root of the mean over its channels of the squared error, in its unit.

    The signature's `changes` lists targets that are inputs too, at a later time. For these the network
    gives the change from the newest input row, whose statistics are `change_mean` and `change_scale`.
    The score of predicting no change then stands beside the result, as `no_change_rmse_FIELD` and
    `no_change_mse`. In the latter, a target that is not an input is predicted as its training mean.

    The loss is the mean squared error of what the network gives, standardised: `mse`, if nothing changes.
    """

    name = "regression"
    needs = (*Task.needs, "outputs")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._changes = changed_fields(self.problem)
        self._learned = change_problem(self.problem)
        self.scale = Constant(self._learned.output_scale)
        # After `init_from`, the network keeps another data set's scale. The score must not.
        self._score_scale = self.problem.signature.get("score_scale", self.problem.output_scale)

    def to_physical(self, output: Tensor) -> Tensor:
        return output

    def loss(self, output: Tensor, targets: Tensor, reduction: str = "mean") -> Tensor:
        if output.shape != targets.shape:  # they would be broadcast
            raise DataError(
                f"The network gives {list(output.shape)} and the data's targets are {list(targets.shape)}. "
                f"Both must be [batch, {self.problem.outputs.dim}]."
            )
        scale = self.scale.value
        return functional.mse_loss(output / scale, targets / scale, reduction=reduction)

    def tally(self, predictions: Tensor, targets: Tensor) -> Tensor:
        return (predictions.double() - targets.double()).square().sum(dim=0)

    def score(self, means: Tensor) -> dict[str, float]:
        scores = {"mse": (means / means.new_tensor(self._score_scale).square()).mean().item()}
        for name, channels in self.problem.outputs.slices.items():
            scores[f"rmse_{name}"] = means[channels].mean().sqrt().item()
        return scores

    def metrics(self, part: slice | Tensor = slice(None)) -> dict[str, float]:
        scores = super().metrics(part)
        if self._changes:
            targets = self.evaluated[1][part]
            naive = self.score(self.tally(self._baseline[part], targets) / len(targets))
            for name in ("mse", *(f"rmse_{field}" for field in self._changes)):
                scores[f"no_change_{name}"] = naive[name]
        return scores

    def equivariance_error(self, x: Tensor) -> float:
        """Relative, on what the network gives, standardised: a large mean or unit would hide a fault."""
        network = self.network.change if isinstance(self.network, FromNewestRow) else self.network
        mean = x.new_tensor(self._learned.output_mean)
        return equivariance_error(
            lambda rows: (network(rows) - mean) / self.scale.value,
            x,
            self.problem.inputs,
            self.problem.outputs.representation,
        )

    def figures(
        self, predictions: Tensor, targets: Tensor, parts: Mapping[str, slice]
    ) -> dict[str, "Figure"]:
        from ._figures import scatter_figure, trace_figure

        shown = predictions.numpy(), targets.numpy(), self.problem.outputs
        figures = {"predicted_against_true": scatter_figure(*shown)}
        if parts:
            figures["traces"] = trace_figure(*shown, parts)
        return super().figures(predictions, targets, parts) | figures

    def on_fit_start(self) -> None:
        super().on_fit_start()
        missing = [key for key in ("output_mean", "output_scale") if key not in self.problem.signature]
        if missing:
            _log.warning(
                f"warning: the data's signature() lacks {' and '.join(missing)}, so the targets and their "
                "mse are not standardised. Take them from Layout.standardisation."
            )

    def _network(self, recipe: NetworkRecipe) -> nn.Module:
        network = recipe.build(replace(change_problem(self.problem), task=self.name))
        return FromNewestRow(network, self.problem) if changed_fields(self.problem) else network

    def _baseline_of(self, x: Tensor) -> Tensor | None:
        if not isinstance(self.network, FromNewestRow):
            return None
        no_change = self.network.no_change
        return torch.where(no_change.changed.value > 0, no_change(x), x.new_tensor(self.problem.output_mean))
