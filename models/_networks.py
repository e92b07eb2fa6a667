"""The network that a task's settings name."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass

import torch
from torch import nn

from sagittal.errors import ConfigError, unknown
from sagittal.locating import locate_class
from sagittal.nn import Symmetrised
from sagittal.symmetry import Layout, LegState, Representation

from ._problem import Problem


@dataclass(frozen=True)
class NetworkRecipe:
    """A network before its problem is known: `path(problem, **options)`.

    A class that suits only some tasks lists their names in its attribute `tasks`.
    """

    path: str
    options: Mapping[str, object]
    symmetrise: bool = False

    def build(self, problem: Problem) -> nn.Module:
        kind = locate_class(self.path, nn.Module, "model.network")
        self._check_options(kind)
        tasks = getattr(kind, "tasks", (problem.task,))
        if problem.task not in tasks:
            raise ConfigError(
                f"{kind.__name__} is a network for {' or '.join(tasks)}, and this is {problem.task} data. "
                "The models mlp, mlp_aug and emlp suit any data."
            )
        network = kind(problem, **self.options)
        if not self.symmetrise:
            return network
        if self.options.get("equivariant") or getattr(network, "meant_equivariant", False):
            raise ConfigError(
                f"model.symmetrise is for plain networks, and this {kind.__name__} is equivariant already. "
                "Leave it out, or choose a plain model such as mlp, cnn or gru."
            )
        return Symmetrised(network, problem.inputs, _output_layout(network, problem))

    def _check_options(self, kind: type[nn.Module]) -> None:
        accepted = list(inspect.signature(kind).parameters.values())[1:]
        names = [parameter.name for parameter in accepted]
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted)
        unread = [key for key in self.options if key not in names]
        if unread and not takes_any:
            raise ConfigError(f"model.{unread[0]}: {unknown(f'argument of {self.path}', unread[0], names)}")


def _output_layout(network: nn.Module, problem: Problem) -> Layout:
    """How what the network gives moves. For contact that may be a logit a leg or a logit a state."""
    if problem.task != "contact":
        return problem.outputs
    with torch.no_grad():
        output = network.eval()(torch.tensor(problem.mean).expand(2, *problem.shape).contiguous())
    network.train()
    if output.shape[-1] == problem.outputs.dim:
        return problem.outputs
    return Layout(problem.inputs.symmetry, [LegState("state")])


def is_meant_equivariant(module: nn.Module) -> bool:
    """What `module` says of itself, or else whether it or a part of it is built on a group."""
    stated = getattr(module, "meant_equivariant", None)
    if stated is not None:
        return bool(stated)
    space = getattr(module, "inputs", None)
    if isinstance(space, Representation) and space.group.order > 1:
        return True
    return any(is_meant_equivariant(part) for part in module.children())
