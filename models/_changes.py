"""Targets that are learned as their change from the newest input row."""

from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor, nn

from sagittal.errors import DataError
from sagittal.nn.constant import Constant, Indices
from sagittal.symmetry import Field, Layout, Representation, Symmetry

from ._problem import Problem
from ._signature import read_statistics


@dataclass(frozen=True)
class _Difference(Field):
    """The difference of two values of a field. It moves as they do, but their offsets cancel."""

    of: Field

    def representation(self, symmetry: Symmetry) -> Representation:
        return self.of.representation(symmetry)

    def components(self, symmetry: Symmetry) -> list[str]:
        return self.of.components(symmetry)

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        return self.of.legs(symmetry)


def changed_fields(problem: Problem) -> list[str]:
    """The signature's `changes`: targets that are inputs too."""
    names = list(problem.signature.get("changes") or ())
    for name in names:
        source, target = problem.inputs.slices.get(name), problem.outputs.slices.get(name)
        if not source or not target or problem.inputs.channels[source] != problem.outputs.channels[target]:
            raise DataError(f"The signature's 'changes' names {name!r}, which is not an input and a target.")
    return names


def change_problem(problem: Problem) -> Problem:
    """What the network is asked for: the change of those targets, and the others themselves."""
    names = changed_fields(problem)
    if not names:
        return problem
    fields = [
        _Difference(field.name, field, unit=field.unit) if field.name in names else field
        for field in problem.outputs.fields
    ]
    outputs = Layout(problem.outputs.symmetry, fields)
    mean, scale = read_statistics(problem.signature, "change_", outputs)
    return replace(problem, outputs=outputs, output_mean=mean, output_scale=scale)


class NoChange(nn.Module):
    """Raw inputs to `[B, outputs]`: the newest value of each changed field, and zero for other targets."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        sources, changed = np.zeros((2, problem.outputs.dim))
        for name in changed_fields(problem):
            sources[problem.outputs.slices[name]] = np.arange(problem.inputs.dim)[problem.inputs.slices[name]]
            changed[problem.outputs.slices[name]] = 1
        self.sources, self.changed = Indices(sources), Constant(changed)
        self._windowed = problem.window is not None

    def forward(self, x: Tensor) -> Tensor:
        newest = x[..., -1, :] if self._windowed else x
        return newest.index_select(-1, self.sources.value) * self.changed.value


class FromNewestRow(nn.Module):
    """A network of `change_problem(problem)` as one of `problem`."""

    def __init__(self, change: nn.Module, problem: Problem) -> None:
        super().__init__()
        self.change, self.no_change = change, NoChange(problem)

    def forward(self, x: Tensor) -> Tensor:
        targets: Tensor = self.no_change(x) + self.change(x)
        return targets
