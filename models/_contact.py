"""Which feet are on the ground."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from sagittal.errors import DataError
from sagittal.nn import Constant

from ._task import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLACE_METRICS = {
    "ground": ("f1_avg", "state_loss", "state_accuracy"),
    "air": ("false_contact_share", "state_loss"),
}


class ContactTask(Task, follows_data=True):
    """Windows `[B, time, channels]` to a contact probability for each leg, `[B, legs]`.

    The network gives a logit for each leg, or for each of the `2 ** legs` states. A leg is called
    in contact when its probability, summed over states where need be, exceeds one half.

    Attributes:
        probabilistic: False for a rule whose outputs are no probabilities, and so have no `state_loss`.
    """

    name = "contact"
    probabilistic = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.legs = list(self.problem.inputs.symmetry.legs)
        weights = 2 ** np.arange(len(self.legs))[::-1]
        self.bit_values = Constant(weights)
        self.state_bits = Constant(np.arange(2 ** len(self.legs))[:, None] // weights % 2)

    def to_physical(self, output: Tensor) -> Tensor:
        if output.shape[-1] == len(self.legs):
            return output.sigmoid()
        return (output.softmax(dim=-1) @ self.state_bits.value.to(output.dtype)).clamp(max=1)

    def loss(self, output: Tensor, targets: Tensor, reduction: str = "mean") -> Tensor:
        if output.shape[-1] == len(self.legs):
            return functional.binary_cross_entropy_with_logits(output, targets, reduction=reduction)
        return functional.cross_entropy(output, self._states(targets), reduction=reduction)

    def sample_scores(self, output: Tensor, targets: Tensor) -> dict[str, Tensor]:
        """`state_loss`: the negative log-likelihood of the whole state, with legs independent if need be."""
        if not self.probabilistic:
            return {}
        terms = ContactTask.loss(self, output, targets, "none")
        return {"state_loss": terms if terms.ndim == 1 else terms.sum(dim=1)}

    def part_scores(self, parts: Mapping[str, slice]) -> dict[str, float]:
        """The recordings with no contact at all, in the air, apart from those on the ground."""
        targets = self.evaluated[1]
        airborne = torch.zeros(len(targets), dtype=torch.bool)
        for part in parts.values():
            airborne[part] = not (targets[part] > 0.5).any()
        scores: dict[str, float] = {}
        for place, chosen in (("ground", ~airborne), ("air", airborne)):
            metrics = self.metrics(chosen) if chosen.any() else {}
            names = [name for name in _PLACE_METRICS[place] if name in metrics]
            scores |= {f"{place}_{name.removesuffix('_avg')}": metrics[name] for name in names}
        return scores

    def tally(self, predictions: Tensor, targets: Tensor) -> Tensor:
        if ((targets < 0) | (targets > 1)).any():
            raise DataError(
                f"Contacts lie from 0 to 1, and these targets from {targets.min():g} to {targets.max():g}. "
                'For any other target, put task="regression" in the data\'s signature().'
            )
        called, true = predictions > 0.5, targets > 0.5
        flags = [called & true, called, true, (called == true).all(dim=1, keepdim=True)]
        return torch.cat(flags, dim=1).sum(dim=0).double()

    def score(self, means: Tensor) -> dict[str, float]:
        hits, calls, contacts, right_states = means.split(len(self.legs))
        per_leg = {"f1": 2 * hits / (calls + contacts), "precision": hits / calls, "recall": hits / contacts}
        scores: dict[str, float] = {}
        for metric, values in per_leg.items():
            values = values.nan_to_num(0.0)  # as scikit-learn: 0 where a leg has no contact to find
            scores |= {f"{metric}_{leg}": v for leg, v in zip(self.legs, values.tolist(), strict=True)}
            scores[f"{metric}_avg"] = values.mean().item()
        scores["state_accuracy"] = right_states.item()
        scores["false_contact_share"] = (calls - hits).mean().item()
        return scores

    def columns(self, predictions: Tensor) -> dict[str, Tensor]:
        legs = list(zip(self.legs, predictions.T, strict=True))
        return {leg: (p > 0.5).int() for leg, p in legs} | {f"p_{leg}": p for leg, p in legs}

    def figures(
        self, predictions: Tensor, targets: Tensor, parts: Mapping[str, slice]
    ) -> dict[str, "Figure"]:
        from ._figures import confusion_figure, contact_figure

        called, true = (self._states(flags.to(self.device)).cpu().numpy() for flags in (predictions, targets))
        return super().figures(predictions, targets, parts) | {
            "confusion_matrix": confusion_figure(called, true, self.legs),
            "contacts": contact_figure(predictions.numpy(), targets.numpy(), self.legs, parts),
        }

    def _states(self, flags: Tensor) -> Tensor:
        return torch.where(flags > 0.5, self.bit_values.value, 0).sum(dim=-1).long()
