"""Calling somebody's mirror function as rsl_rl would, and reading its tables from what it returns."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module, util
from operator import attrgetter
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from sagittal.errors import ConfigError
from sagittal.quantities import Floats

from ._moves import Moves

_RANDOM_ROWS = 16


def load_function(name: str) -> Callable[..., object]:
    """Import `package.module:function` or `path/to/file.py:function`. This runs the module."""
    source, _, attribute = name.rpartition(":")
    if not source:
        raise ConfigError(f"{name}: expected FILE.py:FUNCTION or MODULE:FUNCTION.")
    path = Path(source).expanduser() if source.endswith(".py") else None
    folder = str(path.parent if path else Path.cwd())
    sys.path.insert(0, folder)  # as for a script
    try:
        spec = util.spec_from_file_location(f"_mirror_{path.stem}", path) if path else None
        if spec and spec.loader:
            module = util.module_from_spec(spec)
            sys.modules[spec.name] = module
            spec.loader.exec_module(module)
        else:
            module = import_module(source)
        found = attrgetter(attribute)(module)
    except Exception as error:  # the user's module may raise anything
        raise ConfigError(f"{name}: cannot be loaded ({type(error).__name__}: {error}).") from error
    finally:
        sys.path.remove(folder)
    if not callable(found):
        raise ConfigError(f"{name} is not a function.")
    function: Callable[..., object] = found
    return function


@dataclass
class Mirror:
    """A function under rsl_rl's contract, of whichever version its signature shows.

    Attributes:
        widths: Those of the observation groups.
        roles: The groups that `policy` and `critic` stand for beside a plain tensor. Without them, `obs` is
            always a TensorDict.
        precise: Whether to pass float64. Hand-written code often assumes float32.
        images: The shapes of the groups of images, which a TensorDict holds too.
        faults: The breaches of the contract seen so far.
    """

    function: Callable[..., object]
    widths: Mapping[str, int]
    env: object = None
    roles: Mapping[str, str] = field(default_factory=dict)
    precise: bool = False
    images: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    faults: dict[str, None] = field(default_factory=dict)

    def selector(self, group: str) -> dict[str, object] | None:
        """The arguments that name `group` beside a plain tensor; None if rsl_rl 2 would never pass it."""
        parameters = inspect.signature(self.function).parameters
        role = next((role for role, name in self.roles.items() if name == group), None)
        if "obs_type" in parameters:
            return {"obs_type": role or group}
        if "is_critic" in parameters:
            return {"is_critic": role == "critic"} if role else None
        return {}

    def __call__(self, group: str | None, rows: Floats) -> Floats:
        """What the function makes of `rows` as one observation group, or with None as the actions."""
        given = torch.tensor(rows, dtype=torch.float64 if self.precise else torch.float32)
        x = given.clone()
        if group is None:
            result = self._call(None, x, self.selector(self.roles.get("policy", "policy")) or {})
        else:
            result = self._observations(group, x)
        if not torch.equal(x, given):
            self.faults["It changes its input in place, and so the original rows."] = None
        if (
            not isinstance(result, torch.Tensor)
            or result.shape[1:] != x.shape[1:]
            or len(result) % len(x)
            or not len(result)
        ):
            found = list(result.shape) if isinstance(result, torch.Tensor) else type(result).__name__
            raise ConfigError(
                f"Given {group or 'actions'} of shape {list(x.shape)}, the mirror function returned {found}, "
                "not whole blocks of such rows."
            )
        return result.detach().cpu().double().numpy()

    def _observations(self, group: str, x: torch.Tensor) -> object:
        """A tensor is tried first: code for a TensorDict fails on one, while the reverse may not."""
        if not self.roles:
            return self._in_dict(group, x)
        selector = self.selector(group) or {}
        try:
            return self._call(x, None, selector)
        except ConfigError as with_tensor:
            try:
                return self._in_dict(group, x)
            except ConfigError as with_dict:
                raise (with_tensor if selector else with_dict) from with_dict.__cause__

    def _in_dict(self, group: str, x: torch.Tensor) -> object:
        try:
            from tensordict import TensorDict
        except ImportError:
            raise ConfigError("This function takes a TensorDict: pip install tensordict") from None
        groups = {name: x.new_zeros(len(x), width) for name, width in self.widths.items()} | {group: x}
        groups |= {name: x.new_zeros(len(x), *shape) for name, shape in self.images.items()}
        result = self._call(TensorDict(groups, batch_size=[len(x)]), None, {})
        if not isinstance(result, TensorDict) or group not in result.keys():  # noqa: SIM118
            raise ConfigError(f"Given a TensorDict, the mirror function returned none with {group!r}.")
        return result[group]

    def _call(self, obs: object, actions: object, selector: Mapping[str, object]) -> object:
        what = "actions" if obs is None else "obs"
        try:
            result = self.function(env=self.env, obs=obs, actions=actions, **selector)
        except Exception as error:  # the user's function may raise anything
            raise ConfigError(
                f"Called as f(env=, obs=, actions=) with only {what}, as rsl_rl does, the mirror function "
                f"raised {type(error).__name__}: {error}"
            ) from error
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise ConfigError("The mirror function must return the pair (obs, actions).")
        if result[obs is not None] is not None:
            self.faults["What is given as None must come back as None."] = None
        return result[obs is None]


@dataclass(frozen=True)
class Probe:
    """What a function does to one group, block by block.

    Attributes:
        linear: `[blocks, dim]`: whether `moves` accounts for this channel.
        interleaved: Whether each row's copies stand together, instead of in blocks.
    """

    moves: Moves
    linear: NDArray[np.bool_]
    interleaved: bool


def probe(mirror: Mirror, group: str | None, dim: int) -> Probe:
    """Pass zero, each unit row, and random rows on which to test that the result is linear."""
    random = np.random.default_rng(0).uniform(-1, 1, (_RANDOM_ROWS, dim))
    rows = np.vstack([np.zeros(dim), np.eye(dim), random])
    result = mirror(group, rows)
    readings = []
    for interleaved in (False, True):
        blocks = (
            result.reshape(len(rows), -1, dim).swapaxes(0, 1)
            if interleaved
            else result.reshape(-1, len(rows), dim)
        )
        with np.errstate(invalid="ignore"):
            moves = Moves((blocks[:, 1 : dim + 1] - blocks[:, :1]).swapaxes(1, 2), blocks[:, 0])
            linear = (np.abs(moves.images(random) - blocks[:, dim + 1 :]) < 1e-4).all(axis=1)
        readings.append(Probe(moves, np.asarray(linear), interleaved))
        if linear.all():
            break
    return max(readings, key=lambda reading: reading.linear.sum())
