"""A data module's `signature()`, checked and made fit for a checkpoint."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np
from torch import Tensor

from sagittal.errors import DataError, SagittalError
from sagittal.protocols import Signature
from sagittal.symmetry import Layout

_MEANINGS = {
    "inputs": "the Layout of the inputs",
    "outputs": "the Layout of the targets",
    "mean": "the first of inputs.standardisation(x)",
    "scale": "the second of inputs.standardisation(x)",
    "output_mean": "the first of outputs.standardisation(y)",
    "output_scale": "the second of outputs.standardisation(y)",
    "change_mean": "the mean of what the network must give",
    "change_scale": "the scale of what the network must give",
}


def plain_signature(signature: object) -> Signature:
    """With arrays and tensors as lists and layouts as dictionaries: a checkpoint opens with no others."""
    if not isinstance(signature, Mapping):
        raise DataError(f"The data's signature() must return a dict, not {type(signature).__name__}.")
    return {key: _plain(value, key) for key, value in signature.items()}


def require(signature: Signature, keys: Sequence[str]) -> None:
    """Refuse a signature that lacks any of `keys`."""
    missing = [f"{key!r} ({_MEANINGS[key]})" for key in keys if signature.get(key) is None]
    if missing:
        raise DataError(f"The data's signature() lacks {', '.join(missing)}. It has: {', '.join(signature)}.")


def read_layout(signature: Signature, key: str) -> Layout:
    require(signature, [key])
    try:
        return Layout.from_dict(signature[key])
    except SagittalError:
        raise
    except (LookupError, TypeError, ValueError):
        raise DataError(f"In the data's signature(), {key!r} must be a Layout or its to_dict().") from None


def read_statistics(signature: Signature, prefix: str, layout: Layout) -> tuple[list[float], list[float]]:
    """The entries `mean` and `scale` whose names begin with `prefix`."""
    keys = (f"{prefix}mean", f"{prefix}scale")
    require(signature, keys)
    mean, scale = (_numbers(signature, key, layout.dim) for key in keys)
    if min(scale) <= 0:
        raise DataError(
            f"In the data's signature(), {keys[1]!r} is {min(scale):g} for "
            f"{layout.channels[scale.index(min(scale))]}. It must be above 0, as Layout.standardisation's is."
        )
    return mean, scale


def _numbers(signature: Signature, key: str, count: int) -> list[float]:
    values = signature[key]
    are_numbers = isinstance(values, list | tuple) and all(isinstance(v, int | float) for v in values)
    if not (are_numbers and len(values) == count and np.isfinite(values).all()):
        raise DataError(f"In the data's signature(), {key!r} must be {count} finite numbers, one a channel.")
    return list(values)


def _plain(value: object, key: str) -> object:
    if isinstance(value, np.ndarray | np.generic | Tensor):
        value = value.tolist()
    elif isinstance(value, Layout):
        value = value.to_dict()
    elif isinstance(value, PurePath):
        value = str(value)
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, Mapping):
        return {_plain(name, key): _plain(part, key) for name, part in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        parts = [_plain(part, key) for part in value]
        return tuple(parts) if isinstance(value, tuple) else parts
    raise DataError(
        f"In the data's signature(), {key!r} holds a {type(value).__name__}, which a checkpoint cannot. "
        "Give numbers, text, arrays and layouts, or lists and dicts of them."
    )
