"""How far a function is from equivariant, and why."""

import copy
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError

from ._batching import Nested, map_tensors, tensors_in
from ._blame import find_culprit
from ._disturb import disturb, lopsided
from ._gaps import field_errors, moved
from ._spaces import Space, affine_action, check_size, common_group

Spaces = Space | Sequence[Space | None]

_logger = logging.getLogger(__name__)


@torch.no_grad()
def equivariance_error(
    function: Callable[[Tensor], Tensor], x: Tensor, inputs: Space, outputs: Space, *, axis: int = -1
) -> float:
    """The largest `|f(g x) - g f(x)| / |f(x)|` over the group, with norms over the whole batch.

    `axis` holds the channels, of `x` and of `f(x)`: -1 by default, 1 for `Conv1d`. Put modules in
    eval mode first. Rounding alone gives about 1e-7 in float32 and 1e-16 in float64.

    This measures today's weights, and logs a warning if large channels hide a broken small one.
    `check_equivariance` also tells whether a network will stay exact.
    """

    def move(values: Tensor, space: Space) -> list[Tensor]:
        matrices, offsets = (torch.tensor(part).to(values) for part in affine_action(space))
        actions = zip(matrices[1:], offsets[1:], strict=True)
        return [(values.movedim(axis, -1) @ matrix.T + shift).movedim(-1, axis) for matrix, shift in actions]

    common_group([inputs, outputs], "equivariance_error")
    y = function(x)
    images = [function(image) for image in move(x, inputs)]
    if not images:
        return 0.0
    gaps = torch.stack([(a - b).norm() for a, b in zip(images, move(y, outputs), strict=True)])
    error = float(gaps.max() / y.norm().clamp_min(torch.finfo(y.dtype).tiny))
    name, worst = max(field_errors([y, *images], outputs, axis).items(), key=lambda pair: pair[1])
    if worst > max(0.01, 1000 * error):
        _logger.warning(f"The equivariance error of {error:.1e} hides {name}, which is off by {worst:.0%}.")
    return error


@dataclass(frozen=True)
class EquivarianceReport:
    """What `check_equivariance` found. It is true if `ok`, and prints as a sentence or two.

    Attributes:
        error: The largest of `errors`.
        errors: For each output field, the largest `|f(g x) - g f(x)| / |f(x)|` among its orbits of channels.
        culprit: The dotted name of the first submodule at fault, `""` for the module itself, None if `ok`.
        advice: What the culprit is, and what to use instead.
    """

    ok: bool
    error: float
    errors: Mapping[str, float] = field(default_factory=dict)
    culprit: str | None = None
    advice: str = ""

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return f"Equivariant, to {self.error:.1e}."
        worst = max(self.errors, key=self.errors.__getitem__)
        return f"Not equivariant: {worst} is off by {self.error:.2g} of its size. {self.advice}"


def check_equivariance(
    module: nn.Module | Callable[..., Nested],
    x: Tensor | Sequence[Nested],
    inputs: Spaces,
    outputs: Spaces,
    *,
    axis: int = -1,
    tolerance: float = 1e-4,
) -> EquivarianceReport:
    """Whether `module` is equivariant now, and would be after training. It is left untouched.

    A copy is tested in eval mode, and in float64 if it can be: as it is, and again after its trainable
    parameters and running statistics have been disturbed. A plain function is only tested as it is.

    Args:
        x: A batch, or a tuple of arguments. Use varied values, such as `torch.randn`'s.
        inputs: How `x` moves. For a tuple, an entry for each leading argument, None where it does not move.
        outputs: How the result moves. For a tuple, an entry for each tensor in it, None to skip one.
            A single space stands for the first, and for any other that has as many channels.
        axis: Of the channels, on both sides: 1 for `Conv1d`.
        tolerance: The largest relative error that is `ok`.
    """
    arguments = list(x) if isinstance(x, tuple | list) else [x]
    trial = _Trial(arguments, inputs, outputs, axis)
    network = copy.deepcopy(module if isinstance(module, nn.Module) else _Function(module)).eval()
    devices = sorted({value.device.index for value in tensors_in(arguments) if value.is_cuda})
    with torch.random.fork_rng(devices), torch.no_grad():
        torch.default_generator.manual_seed(0)
        network = trial.in_double(network)
        now = trial.errors(network)
        disturb(network, lambda: trial.run(network, lambda value, _: lopsided(value, axis)))
        errors = {name: max(now[name], later) for name, later in trial.errors(network).items()}
        error = max(errors.values())
        if error <= tolerance:
            return EquivarianceReport(True, error, errors)
        culprit, advice = find_culprit(network, trial.runs(network), trial.spaces, tolerance)
    kind = type(network.get_submodule(culprit)).__name__.lstrip("_")
    place = f"{culprit} ({kind})" if culprit else f"the {kind} itself"
    when = ", once it is trained" if max(now.values()) <= tolerance else ""
    return EquivarianceReport(False, error, errors, culprit, f"The first fault is in {place}{when}. {advice}")


class _Function(nn.Module):
    def __init__(self, function: Callable[..., Nested]) -> None:
        super().__init__()
        self._call: Callable[..., Nested] = lambda *args: function(*args)  # which a deep copy leaves alone

    def forward(self, *args: Nested) -> Nested:
        return self._call(*args)


class _Trial:
    """The arguments of a check, and how they and the results should move."""

    def __init__(self, arguments: list[Nested], inputs: Spaces, outputs: Spaces, axis: int) -> None:
        self._arguments, self._outputs, self._axis = arguments, outputs, axis
        takes = [inputs] if isinstance(inputs, Space) else inputs
        gives = [outputs] if isinstance(outputs, Space) else outputs
        self._moving = {k: space for k, space in enumerate(takes) if space is not None}
        self.spaces = [space for space in (*takes, *gives) if space is not None]
        self._group = common_group(self.spaces, "check_equivariance")
        if not 0 < len(self._moving) < len(self.spaces):
            raise SymmetryError("check_equivariance needs a space in inputs, and one in outputs.")
        for k, space in self._moving.items():
            value = arguments[k] if k < len(arguments) else None
            if not (isinstance(value, Tensor) and value.is_floating_point()):
                raise SymmetryError(f"check_equivariance expects a tensor of floats as argument {k + 1}.")
            check_size(value, space.dim, axis, "check_equivariance, as input,")
            if not (value.isfinite().all() and value.any()):
                raise SymmetryError("check_equivariance needs finite, varied inputs, such as torch.randn's.")

    def in_double(self, network: nn.Module) -> nn.Module:
        """The network and the arguments in float64, unless some fixed precision inside forbids it."""
        single = self._arguments
        self._arguments = [
            map_tensors(lambda x: x.double() if x.is_floating_point() else x, v) for v in single
        ]
        try:
            double = copy.deepcopy(network).double()
            self.run(double, lambda value, _: value)
        except (RuntimeError, TypeError, ValueError):
            self._arguments = single
            return network
        return double

    def run(self, network: nn.Module, change: Callable[[Tensor, Space], Tensor]) -> Nested:
        arguments = [map_tensors(torch.clone, value) for value in self._arguments]
        for k, space in self._moving.items():
            arguments[k] = change(tensors_in(arguments[k])[0], space)
        result: Nested = network(*arguments)
        return result

    def runs(self, network: nn.Module) -> list[Callable[[], Nested]]:
        """A call for each element."""
        changes = [lambda x, space, g=g: moved(space, x, g, self._axis) for g in self._group.elements]
        return [partial(self.run, network, change) for change in changes]

    def errors(self, network: nn.Module) -> dict[str, float]:
        results = [
            list(images) for images in zip(*(tensors_in(run()) for run in self.runs(network)), strict=True)
        ]
        errors: dict[str, float] = {}
        for k, (images, space) in enumerate(zip(results, self._output_spaces(results), strict=True)):
            if space is not None:
                check_size(images[0], space.dim, self._axis, "check_equivariance, as output,")
                prefix = f"output {k}: " if len(results) > 1 else ""
                errors |= {prefix + name: e for name, e in field_errors(images, space, self._axis).items()}
        return errors

    def _output_spaces(self, results: list[list[Tensor]]) -> Sequence[Space | None]:
        outputs = self._outputs
        if isinstance(outputs, Space):
            later = [images[0].shape[self._axis :][:1] == (outputs.dim,) for images in results[1:]]
            outputs = [outputs, *(outputs if fits else None for fits in later)]
        if len(outputs) != len(results):
            raise SymmetryError(
                f"The module returned {len(results)} tensors, and outputs describes {len(outputs)}."
            )
        return outputs
