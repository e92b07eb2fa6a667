"""The baseline that a contact network has to beat: a fitted threshold on foot height."""

from collections.abc import Sequence

import numpy as np
import torch
from pytorch_lightning.callbacks import WeightAveraging
from torch import Tensor, nn

from sagittal.errors import ConfigError, unknown

from ._contact import ContactTask
from ._problem import Problem

_REFERENCES = ("hip", "lowest")
_BINS = 2048
_SPREAD = 5  # the bins cover this many standard deviations on each side of the mean height


class HeightRule(nn.Module):
    """Raw windows `[B, time, channels]` to how far each foot is below the threshold at the last row, in m.

    Height is along the base's vertical axis. All legs share one threshold, so the rule is equivariant
    under every element that keeps that axis.

    Args:
        reference: Measure height from each leg's `hip`, or above the `lowest` foot. `auto` fits both
            and keeps the better.
        width: Unused: it lets a sweep that sets the networks' width include this baseline.

    Attributes:
        counts: `[reference, leg, in contact, bin]`, the training samples seen at each height.
    """

    tasks = ("contact",)
    meant_equivariant = True

    counts: Tensor
    above_lowest: Tensor

    def __init__(self, problem: Problem, reference: str = "auto", width: int | None = None) -> None:
        super().__init__()
        if reference not in ("auto", *_REFERENCES):
            raise ConfigError(unknown("model.reference", reference, ("auto", *_REFERENCES)))
        if "p" not in problem.inputs.slices:
            raise ConfigError("model=height needs the foot positions `p`, which the mapping omits.")
        feet = problem.inputs.slices["p"]
        axis, self._sign = _vertical(problem.mean[feet], problem.scale[feet])
        self._channels = slice(feet.start + axis, feet.stop, 3)
        means = [self._sign * mean for mean in problem.mean[self._channels]]
        scales = problem.scale[self._channels]
        self._lowest_bins = (min(means) - _SPREAD * max(scales), 0.0)
        self._bin = (max(means) + _SPREAD * max(scales) - self._lowest_bins[0]) / _BINS
        self._allowed = [k for k, name in enumerate(_REFERENCES) if reference in ("auto", name)]
        self.threshold = nn.Parameter(torch.zeros(()))
        self.register_buffer("above_lowest", torch.tensor(self._allowed[-1]))
        self.register_buffer("counts", torch.zeros(2, len(means), 2, _BINS, dtype=torch.int64))

    def forward(self, windows: Tensor) -> Tensor:
        from_hip, above_lowest = self._heights(windows)
        return self.threshold - torch.where(self.above_lowest > 0, above_lowest, from_hip)

    def count(self, windows: Tensor, contacts: Tensor) -> Tensor:
        """What a batch adds to `counts`."""
        heights = torch.stack(self._heights(windows)).float()
        bins = ((heights - heights.new_tensor(self._lowest_bins)[:, None, None]) / self._bin).floor()
        cells = torch.arange(2 * contacts.shape[1], device=bins.device).view(2, 1, -1) * 2 + (contacts > 0.5)
        places = cells * _BINS + bins.clamp(0, _BINS - 1).long()
        return torch.bincount(places.flatten(), minlength=self.counts.numel()).view_as(self.counts)

    @torch.no_grad()
    def fit(self) -> None:
        """Take the threshold with the best mean leg F1 on `counts`; of equally good ones, the middle."""
        below = self.counts.cpu().cumsum(dim=-1).double()
        hits, calls = below[:, :, 1], below.sum(dim=2)
        scores = (2 * hits / (calls + hits[..., -1:]).clamp(min=1)).mean(dim=1)
        reference = max(self._allowed, key=lambda k: float(scores[k].max()))
        best = (scores[reference] == scores[reference].max()).nonzero().median()
        self.above_lowest.fill_(reference)
        self.threshold.fill_(self._lowest_bins[reference] + (int(best) + 1) * self._bin)

    def _heights(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        from_hip = self._sign * windows[:, -1, self._channels]
        return from_hip, from_hip - from_hip.amin(dim=1, keepdim=True)


class HeightTask(ContactTask):
    """Fits a `HeightRule` by counting the training batches, and answers 0 or 1 for each leg.

    Its loss is the share of wrong answers.
    """

    probabilistic = False
    network: HeightRule

    def to_physical(self, output: Tensor) -> Tensor:
        return (output > 0).to(output.dtype)

    def loss(self, output: Tensor, targets: Tensor, reduction: str = "mean") -> Tensor:
        # The gradient is zero, but must exist: mixed precision and DDP refuse a step without one.
        wrong = (self.to_physical(output) - targets).abs() + 0 * output
        return wrong if reduction == "none" else wrong.mean()

    def on_fit_start(self) -> None:
        super().on_fit_start()
        if any(isinstance(callback, WeightAveraging) for callback in getattr(self.trainer, "callbacks", ())):
            raise ConfigError("model=height is fitted by counting, and has no weights to average.")

    def training_step(self, batch: tuple[Tensor, Tensor], index: int) -> Tensor:
        if self.global_step == 0:  # a run that starts from another's weights fits its own data alone
            self.network.counts.zero_()
        self.network.counts += self.trainer.strategy.reduce(self.network.count(*batch), reduce_op="sum")
        self.network.fit()
        return super().training_step(batch, index)


def _vertical(means: Sequence[float], scales: Sequence[float]) -> tuple[int, float]:
    """The axis and sign of "up": +z, unless the feet clearly lie in another direction from their hips."""
    mean, scale = (np.reshape(values, (-1, 3)).mean(axis=0) for values in (means, scales))
    axis = int(np.abs(mean).argmax())
    return (axis, -float(np.sign(mean[axis]))) if abs(mean[axis]) > scale[axis] else (2, 1.0)
