"""`model.soft` and `model.softness`."""

from torch import nn

from sagittal.errors import ConfigError, SymmetryError
from sagittal.nn import soften


def softened(network: nn.Module, soft: bool, softness: float | None, augment: bool) -> nn.Module:
    """`soften`, for settings that do not contradict each other."""
    if not soft:
        raise ConfigError("model.softness does nothing without model.soft=true.")
    if augment:
        raise ConfigError(
            "Augmentation hides the asymmetry that model.soft would learn. Set model.augment=false."
        )
    try:
        return soften(network, 1.0 if softness is None else softness)
    except SymmetryError as error:
        raise ConfigError(
            f"model.soft: {error} It needs an equivariant model, such as emlp or ecnn, and a robot that "
            "has a symmetry."
        ) from None
