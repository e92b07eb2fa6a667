"""Reading a recorded rollout."""

import pickle
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sagittal.errors import DataError
from sagittal.quantities import Floats

from ._spaces import Space

_LEAST_ROWS = 500


def read_rollout(path: Path) -> dict[str, ArrayLike]:
    """The arrays of an `.npz` file, or the dict of tensors in a `.pt` file. Neither may run code."""
    return read_arrays(path, "rollout")


def read_arrays(path: Path, what: str) -> dict[str, ArrayLike]:
    """`what` names the content in an error."""
    advice = "Save plain arrays by name with numpy.savez, or a dict of tensors with torch.save."
    try:
        if path.suffix.lower() in (".pt", ".pth"):
            import torch  # only this format needs it

            content = torch.load(path, map_location="cpu", weights_only=True)
            return {str(name): tensor.detach().double().numpy() for name, tensor in content.items()}
        with path.open("rb") as file:
            return dict(np.load(file, allow_pickle=False).items())
    except (
        ValueError,
        AttributeError,
        LookupError,
        EOFError,
        RuntimeError,
        pickle.UnpicklingError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise DataError(f"{path}: not a {what} that can be read. {advice}") from None


def steps_of(rollout: Mapping[str, ArrayLike], name: str, space: Space) -> Floats:
    """One group, or the actions, as `[steps, environments, channels]`."""
    values = _numbers(rollout, name)
    if values.ndim not in (2, 3) or values.shape[-1] != space.dim:
        raise DataError(
            f"The rollout's {name} has shape {list(values.shape)}, but the task file gives "
            f"[steps, environments, {space.dim}] ({space.describe()})."
        )
    values = values[:, None] if values.ndim == 2 else values
    if max(len(values) - 1, 0) * values.shape[1] < _LEAST_ROWS:
        raise DataError(
            f"The rollout's {name} is too short to tell anything. Record {_LEAST_ROWS} steps or more."
        )
    return values


def episode_ends(rollout: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """`[steps, environments]`: whether an episode ended with this step's action."""
    if "dones" not in rollout:
        return np.zeros(shape, dtype=bool)
    dones = _numbers(rollout, "dones")
    if dones.shape[:1] != shape[:1] or dones.size != shape[0] * shape[1]:
        raise DataError(f"The rollout's dones has shape {list(dones.shape)}, not {list(shape)}.")
    return dones.reshape(shape).astype(bool)


def _numbers(rollout: Mapping[str, ArrayLike], name: str) -> Floats:
    try:
        return np.asarray(rollout[name], dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError(f"The rollout's {name} is not an array of numbers.") from None
