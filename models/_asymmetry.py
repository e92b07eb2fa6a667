"""What a soft model has learned about its robot: how asymmetric it is, and where."""

import copy
from collections.abc import Callable, Sequence
from typing import TypedDict

import numpy as np
import torch
from scipy import stats
from torch import Tensor, nn

from sagittal.nn import freeze, soft_parameters
from sagittal.protocols import Batch
from sagittal.quantities import Floats
from sagittal.symmetry import Layout

from ._asymmetry_channels import Channel, ModelResponse, explaining_channels

_BATCH = 64
_PROBES = 256  # samples at which the model is differentiated
_STRETCHES = 16  # neighbouring rows of a log are not independent, but long stretches nearly are
_SIGNIFICANCE = 1e-3
_LEAST_RATIO = 1.02
_LEAST_FIRST_SHARE = 0.2


class LearnedAsymmetry(TypedDict):
    """`asymmetry` in results.json. The model's symmetric part is its average over the group.

    Attributes:
        found: Whether held-out samples bear the asymmetry out. If not, no channel is named.
        size: The RMS of the model minus its symmetric part, over the RMS of that part, both standardised.
        loss_ratio: The mean squared error of the symmetric part, over the model's.
        inputs, outputs: The channels whose gain and offset explain the asymmetry, the largest share first.
        by_output: The share of the asymmetry that shows in each output channel, whatever its cause.
        first: The channel to check first.
        summary: The same in a sentence.
    """

    found: bool
    size: float
    loss_ratio: float
    inputs: list[Channel]
    outputs: list[Channel]
    by_output: dict[str, float]
    first: str | None
    summary: str


class _Standardised:
    """A frozen model between standardised values, which the group moves by matrices alone."""

    def __init__(
        self, model: nn.Module, ends: tuple[Layout, Layout], samples: Batch, scale: Sequence[float]
    ) -> None:
        self._model = freeze(model).cpu().float()
        x, y = (values.cpu().float() for values in samples)
        self._mean, self.scale = map(x.new_tensor, ends[0].standardisation(x.numpy()))
        self._output_mean = y.new_tensor(ends[1].standardisation(y.numpy())[0])
        self.output_scale = y.new_tensor(scale)
        self._moves = [x.new_tensor(end.representation.matrices()) for end in ends]
        self.inputs = (x - self._mean) / self.scale
        self.targets = (y - self._output_mean) / self.output_scale

    def __call__(self, z: Tensor) -> Tensor:
        outputs: Tensor = self._model(self._mean + self.scale * z)
        return (outputs - self._output_mean) / self.output_scale

    def symmetric(self, z: Tensor) -> Tensor:
        """The mean over the group of `g^-1 f(g z)`."""
        return torch.stack([self(z @ a.T) @ b for a, b in zip(*self._moves, strict=True)]).mean(dim=0)


def measure_asymmetry(
    model: nn.Module, inputs: Layout, outputs: Layout, samples: Batch, scale: Sequence[float]
) -> LearnedAsymmetry:
    """Of a `model` from raw inputs to physical outputs, whose errors are counted in units of `scale`.

    It must not have trained on `samples`: on those, any freedom looks like knowledge.
    """
    soft = _Standardised(model, (inputs, outputs), samples, scale)
    whole, symmetric = _evaluated(soft, soft.inputs), _evaluated(soft.symmetric, soft.inputs)
    own_errors, symmetric_errors = (((y - soft.targets.numpy()) ** 2).mean(1) for y in (whole, symmetric))
    tiny = np.finfo(np.float32).tiny
    ratio = float(symmetric_errors.mean() / max(own_errors.mean(), tiny))
    energies = ((whole - symmetric) ** 2).mean(axis=0)
    size = float(np.sqrt(energies.sum() / max((symmetric**2).sum(axis=1).mean(), tiny)))
    learned = LearnedAsymmetry(
        found=ratio >= _LEAST_RATIO and _is_positive(symmetric_errors - own_errors),
        size=size,
        loss_ratio=ratio,
        inputs=[],
        outputs=[],
        by_output={},
        first=None,
        summary="No asymmetry found: on held-out samples the model is not clearly better than its "
        "symmetric part.",
    )
    if learned["found"]:
        chosen = np.linspace(0, len(whole) - 1, min(len(whole), _PROBES)).astype(int)
        z = soft.inputs[chosen]
        start = _Standardised(_without_asymmetry(model), (inputs, outputs), samples, scale)
        response = ModelResponse(
            inputs=z.double().numpy().reshape(len(z), -1, inputs.dim),
            outputs=symmetric[chosen],
            slopes=np.concatenate([_slopes(soft.symmetric, part) for part in z.split(_BATCH)]),
            asymmetry=(whole - symmetric)[chosen],
            softening=whole[chosen] - _evaluated(start, z),
        )
        scales = np.concatenate([soft.scale.numpy(), soft.output_scale.numpy()])
        learned["inputs"], learned["outputs"] = explaining_channels(response, inputs, outputs, scales)
        learned["by_output"] = dict(zip(outputs.channels, (energies / energies.sum()).tolist(), strict=True))
        learned["first"], learned["summary"] = _conclusion(learned)
    return learned


@torch.no_grad()
def _evaluated(function: Callable[[Tensor], Tensor], z: Tensor) -> Floats:
    return torch.cat([function(part) for part in z.split(_BATCH)]).double().numpy()


@torch.enable_grad()
def _slopes(function: Callable[[Tensor], Tensor], z: Tensor) -> Floats:
    """`[samples, outputs, time, inputs]`."""
    z = z.clone().requires_grad_()
    totals = function(z).sum(dim=0)
    rows = [torch.autograd.grad(total, z, retain_graph=True)[0] for total in totals]
    return torch.stack(rows, dim=1).reshape(len(z), len(rows), -1, z.shape[-1]).double().numpy()


def _without_asymmetry(model: nn.Module) -> nn.Module:
    equivariant = copy.deepcopy(model)
    for parameter in soft_parameters(equivariant):
        nn.init.zeros_(parameter)
    return equivariant


def _is_positive(differences: Floats) -> bool:
    """By a one-sided t-test on the means of consecutive stretches."""
    if len(differences) < _STRETCHES:
        return False
    means = np.array([stretch.mean() for stretch in np.array_split(differences, _STRETCHES)])
    margin = stats.t.isf(_SIGNIFICANCE, _STRETCHES - 1) * means.std(ddof=1) / np.sqrt(_STRETCHES)
    return bool(means.mean() > margin)


def _conclusion(learned: LearnedAsymmetry) -> tuple[str, str]:
    opening = (
        f"The model learned an asymmetry of {learned['size']:.1%} of its output, without which its error "
        f"is {learned['loss_ratio']:.2f} times as large"
    )
    named = [("input", channel) for channel in learned["inputs"]]
    named += [("output", channel) for channel in learned["outputs"]]
    if not any(channel["share"] >= _LEAST_FIRST_SHARE for _, channel in named):
        first = max(learned["by_output"], key=learned["by_output"].__getitem__)
        return first, f"{opening}; no single gain or offset explains it, and it shows most in {first}."
    end, best = max(named, key=lambda pair: pair[1]["share"])
    mirror = f" (or the reverse in {' or '.join(best['tied_with'])})" if best["tied_with"] else ""
    cause = f"a gain of {best['gain']:+.0%} and an offset of {best['offset']:+.2g} {best['unit']}".rstrip()
    explained = f"{best['share']:.0%} of it is like {cause} in the {end} {best['channel']}{mirror}"
    return best["channel"], f"{opening}; {explained}."
