"""Soft networks: equivariant ones that may learn how a robot departs from its symmetry."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeVar

from torch import nn

from sagittal.errors import SymmetryError
from sagittal.symmetry import Layout, Representation

from ._asymmetry import Asymmetry

ModuleT = TypeVar("ModuleT", bound=nn.Module)

# Weight decays at softness 1. Most faults are a gain or an offset on one of the few physical channels.
# The many hidden channels serve for the rest, and would fit noise if they were as free.
_PHYSICAL_DECAY, _HIDDEN_DECAY = 0.1, 3.0


def soften(network: ModuleT, softness: float = 1.0) -> ModuleT:
    """A copy of `network` whose equivariant layers have a free gain and bias on every channel.

    They start at zero, so the copy starts as the same function. Train it with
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
    layers = list(dict.fromkeys(_equivariant_layers(soft)))
    if not layers:
        raise SymmetryError(f"{type(network).__name__} has no equivariant layer to soften.")
    for layer in layers:
        inputs, outputs = _space(layer.inputs), _space(layer.outputs)
        reads_physical = layer is layers[0] or not inputs.regular_copies
        writes_physical = layer is layers[-1] or not outputs.regular_copies
        if not isinstance(layer.asymmetry, Asymmetry):  # one that is soft already keeps what it learned
            offsets = not hasattr(layer, "padding")  # as a convolution has
            layer.asymmetry = Asymmetry(inputs.dim if reads_physical else None, outputs.dim, offsets)
            _move_beside(layer.asymmetry, layer)
        for name, _ in layer.asymmetry.named_parameters():
            physical = writes_physical or name.startswith("input_")
            layer.asymmetry.weight_decays[name] = (_PHYSICAL_DECAY if physical else _HIDDEN_DECAY) / softness
    return soft


def parameter_groups(network: nn.Module) -> list[dict[str, object]]:
    """All parameters, for `torch.optim.AdamW`. Those that `soften` added have their own weight decay.

    So have those of any module that lists them in a dictionary `weight_decays`, by name. The rest
    come first, and take the optimiser's.
    """
    decays = _own_decays(network)
    by_decay = defaultdict(list)
    for parameter, decay in decays.items():
        by_decay[decay].append(parameter)
    rest = [parameter for parameter in network.parameters() if parameter not in decays]
    groups: list[dict[str, object]] = [{"params": rest}]
    return groups + [{"params": parameters, "weight_decay": decay} for decay, parameters in by_decay.items()]


def soft_parameters(network: nn.Module) -> list[nn.Parameter]:
    """Those that may break the symmetry. With all of them at zero, the network is equivariant."""
    return list(_own_decays(network))


def _own_decays(network: nn.Module) -> dict[nn.Parameter, float]:
    return {
        module.get_parameter(name): decay
        for module in network.modules()
        for name, decay in getattr(module, "weight_decays", {}).items()
    }


def _equivariant_layers(module: nn.Module) -> Iterator[nn.Module]:
    """The outermost modules that take an `Asymmetry`. Under the trivial group there is nothing to free."""
    if hasattr(module, "asymmetry") and hasattr(module, "inputs"):
        if _space(module.inputs).group.order > 1:
            yield module
        return
    for child in module.children():
        yield from _equivariant_layers(child)


def _space(end: object) -> Representation:
    space = end.representation if isinstance(end, Layout) else end
    if not isinstance(space, Representation):
        raise SymmetryError(f"A soft layer's ends are layouts or representations, not {type(end).__name__}.")
    return space


def _move_beside(asymmetry: Asymmetry, layer: nn.Module) -> None:
    """To the device and precision of `layer`'s own tensors."""
    theirs = set(asymmetry.parameters())
    for tensor in (*layer.parameters(), *layer.buffers()):
        if tensor not in theirs and tensor.is_floating_point():
            asymmetry.to(tensor)
            return
