"""The network that a task's settings name."""

import inspect
from collections.abc import Mapping

from torch import nn

from sagittal.errors import ConfigError, unknown
from sagittal.locating import locate_class
from sagittal.symmetry import Representation

from ._problem import Problem


def build_network(path: str, problem: Problem, options: Mapping[str, object]) -> nn.Module:
    """`path(problem, **options)`. An option that the class does not take is refused."""
    network = locate_class(path, nn.Module, "model.network")
    accepted = list(inspect.signature(network).parameters.values())[1:]
    names = [parameter.name for parameter in accepted]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted)
    unread = [key for key in options if key not in names]
    if unread and not takes_any:
        raise ConfigError(f"model.{unread[0]}: {unknown(f'argument of {path}', unread[0], names)}")
    return network(problem, **options)


def is_meant_equivariant(module: nn.Module) -> bool:
    """What `module` says of itself, or else whether it or a part of it is built on a group."""
    stated = getattr(module, "meant_equivariant", None)
    if stated is not None:
        return bool(stated)
    space = getattr(module, "inputs", None)
    if isinstance(space, Representation) and space.group.order > 1:
        return True
    return any(is_meant_equivariant(part) for part in module.children())
