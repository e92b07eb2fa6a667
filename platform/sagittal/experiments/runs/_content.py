"""What a data module holds, as hashes and plain values. One of the user's own is taken at its samples."""

import hashlib
import json
import logging
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np
import torch

from sagittal.errors import DataError
from sagittal.experiments.code import is_built_in
from sagittal.experiments.settings import digest
from sagittal.protocols import Data, Samples
from sagittal.symmetry import Layout

_log = logging.getLogger(__name__)

_BYTES_AT_ONCE = 2**24
_known: WeakKeyDictionary[Data, dict[str, str]] = WeakKeyDictionary()


def description(data: Data) -> dict[str, object]:
    """`describe()` as plain values, with a `data_source` and a `split` even if it gives none."""
    sizes = {name: len(samples) for name, samples in _splits(data).items()}
    described = {"data_source": type(data).__name__, "split": sizes, **(data.describe() or {})}
    return cast(dict[str, object], as_json(described))


def as_json(value: object) -> object:
    """With arrays as lists, layouts as dictionaries, and anything else that JSON lacks as text."""

    def plain(part: object) -> object:
        if isinstance(part, np.ndarray | np.generic | torch.Tensor):
            return part.tolist()
        return part.to_dict() if isinstance(part, Layout) else str(part)

    return json.loads(json.dumps(value, default=plain))


def content(data: Data) -> dict[str, str] | None:
    """Hashes of what `describe()` may leave out: each split's samples, and the types of the channels.

    A built-in data module describes its samples, so only types that a mapping gave it count, if any.
    """
    if is_built_in(type(data)):
        own_types = data.own_types() if hasattr(data, "own_types") else None
        return {"types": digest(as_json(own_types))} if own_types else None
    if data not in _known:
        signature = data.signature()
        if not isinstance(signature, Mapping):
            raise DataError(f"The data's signature() must return a dict, not {type(signature).__name__}.")
        layouts = [as_json(signature.get(end)) for end in ("inputs", "outputs")]
        fields = [layout.get("fields") for layout in layouts if isinstance(layout, dict)]
        samples = {name: _digest(name, samples) for name, samples in _splits(data).items()}
        _known[data] = {**samples, "types": digest(fields)}
    return _known[data]


@contextmanager
def fixed_chance() -> Iterator[None]:
    """The global generators give the same numbers in every such block, and are then put back."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002


def _splits(data: Data) -> dict[str, Samples]:
    splits = {}
    for name in ("training", "validation", "test"):
        samples = getattr(data, name, None)
        if samples is None and name == "validation":  # it may come from a `val_dataloader` alone
            continue
        if samples is None or not len(samples):
            raise DataError(f"{type(data).__name__}.setup left no samples in self.{name}.")
        splits[name] = samples
    return splits


def _digest(name: str, samples: Samples) -> str:
    total = hashlib.sha256(str(len(samples)).encode())
    own_digest = getattr(samples, "digest", None)
    if callable(own_digest):
        total.update(str(own_digest()).encode())
    elif _first_sample(samples) != _first_sample(samples):
        _log.warning(
            f"warning: the {name} split gives other values each time, so a change of the data would go "
            "unnoticed. Draw its noise from PyTorch's global generator, or give it a digest() method."
        )
    else:
        at_once = max(1, _BYTES_AT_ONCE // len(_first_sample(samples)))
        with fixed_chance():
            for indices in torch.arange(len(samples)).split(at_once):
                total.update(_as_bytes(samples, indices))
    return total.hexdigest()[:12]


def _first_sample(samples: Samples) -> bytes:
    with fixed_chance():
        return _as_bytes(samples, torch.arange(1))


def _as_bytes(samples: Samples, indices: torch.Tensor) -> bytes:
    parts = (torch.as_tensor(part).detach().cpu().contiguous() for part in samples.take(indices))
    return b"".join(part.flatten().view(torch.uint8).numpy().tobytes() for part in parts)
