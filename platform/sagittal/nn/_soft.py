"""Soft networks: equivariant ones that may learn how a robot departs from its symmetry."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeVar

from torch import nn

from sagittal.errors import SymmetryError

from ._asymmetry import Asymmetry
from ._convolution import Conv1d
from ._layers import AffineLayer, Linear
from ._symmetrised import Symmetrised

ModuleT = TypeVar("ModuleT", bound=nn.Module)

_DECAY = 0.1  # at softness 1


def soften(network: ModuleT, softness: float = 1.0) -> ModuleT:
    """A copy of `network` with free parameters where it reads and gives physical channels.

    A layer that reads them gains a gain and an offset on each, and a bias on each of its outputs. One that
    gives them gains a gain and a bias on each, and a small free weight. These are the first layer, the
    last, and any other whose inputs or outputs are no regular representation. Gains on the hidden layers
    between would cost a third of a training step, and add little.

    All start at zero, so the copy starts as the same function. Train it with
    `torch.optim.AdamW(parameter_groups(copy))`, whose weight decay draws them back towards zero.
    `freeze` folds them into the plain weights.

    Args:
        softness: Divides that decay: more lets the network depart further from its symmetry.

    Raises:
        SymmetryError: No layer of `network` is equivariant under a group of two or more elements.
    """
    if not (softness > 0 and math.isfinite(softness)):
        raise SymmetryError(f"The softness must be a number above 0, not {softness}.")
    soft = copy.deepcopy(network)
    layers = list(_equivariant_layers(soft))
    if not layers:
        raise SymmetryError(f"{type(network).__name__} has no equivariant layer to soften.")
    for layer in layers:
        reads = layer is layers[0] or not layer.inputs.regular_copies
        gives = layer is layers[-1] or not layer.outputs.regular_copies
        if layer.asymmetry is None and (reads or gives):  # one that is soft already keeps what it learned
            layer.asymmetry = _asymmetry_for(layer, reads, gives)
        if layer.asymmetry is not None:
            layer.asymmetry.weight_decay = _DECAY / softness
    return soft


def parameter_groups(network: nn.Module) -> list[dict[str, object]]:
    """All parameters, for `torch.optim.AdamW`.

    Those that `soften` added have their own weight decay. The rest come first, and take the optimiser's.
    """
    by_decay: dict[float, list[nn.Parameter]] = defaultdict(list)
    for module in network.modules():
        if isinstance(module, Asymmetry):
            by_decay[module.weight_decay].extend(module.parameters())
    soft = set(soft_parameters(network))
    groups: list[dict[str, object]] = [{"params": [p for p in network.parameters() if p not in soft]}]
    return groups + [{"params": parameters, "weight_decay": decay} for decay, parameters in by_decay.items()]


def soft_parameters(network: nn.Module) -> list[nn.Parameter]:
    """Those that `soften` added. With all of them at zero, the network is equivariant."""
    parts = [module for module in network.modules() if isinstance(module, Asymmetry)]
    return [parameter for part in parts for parameter in part.parameters()]


def _equivariant_layers(module: nn.Module) -> Iterator[AffineLayer | Symmetrised]:
    """Not those inside a `Symmetrised`, which would average their asymmetry away."""
    if not isinstance(module, AffineLayer | Symmetrised):
        for child in module.children():
            yield from _equivariant_layers(child)
    elif module.inputs.group.order > 1:
        yield module


def _asymmetry_for(layer: AffineLayer | Symmetrised, reads: bool, gives: bool) -> Asymmetry:
    """On the layer's device, and in its precision."""
    always_folds = isinstance(layer, Linear) and not layer.uses_blocks
    asymmetry = Asymmetry(
        layer.inputs.dim if reads else None,
        layer.outputs.dim,
        offsets=not isinstance(layer, Conv1d),
        output_gains=gives,
        weight_from=layer.inputs.dim if gives and always_folds else None,
    )
    like = next(tensor for tensor in (*layer.parameters(), *layer.buffers()) if tensor.is_floating_point())
    return asymmetry.to(like)
