"""Which submodule breaks equivariance first, from what each was given and gave under every element."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import torch
from torch import Tensor, nn

from sagittal.symmetry import Layout

from ._asymmetry import Asymmetry
from ._base import Equivariant
from ._batching import tensors_in
from ._channels import Concatenate, Split
from ._gaps import channel_errors
from ._normalisation import Standardise
from ._spaces import Space, linear_part
from ._symmetrised import Symmetrised

_REPLACEMENTS: dict[str, tuple[type[nn.Module], ...]] = {
    "BatchNorm": (nn.BatchNorm1d, nn.SyncBatchNorm),
    "LayerNorm": (nn.LayerNorm, nn.RMSNorm, nn.GroupNorm, nn.InstanceNorm1d),
    "Linear": (nn.Linear,),
    "Conv1d": (nn.Conv1d,),
    "GRU": (nn.RNNBase, nn.RNNCellBase),
    "Attention": (nn.MultiheadAttention,),
}
_JOINING = "To join or split regular representations use sagittal.nn.Concatenate and Split."

Images = list[Tensor]  # one value under every element


@dataclass
class _Call:
    """One call of a module, with the calls that it made."""

    name: str
    module: nn.Module
    taken: list[Images]
    given: list[Images] = field(default_factory=list)
    inner: list["_Call"] = field(default_factory=list)

    def absorb(self, other: "_Call") -> None:
        """Add the same call under the next element."""
        for ours, theirs in ((self.taken, other.taken), (self.given, other.given)):
            for images, more in zip(ours, theirs, strict=False):
                images += more
        if [call.name for call in self.inner] != [call.name for call in other.inner]:
            self.inner = []  # the path depends on the data
        for call, twin in zip(self.inner, other.inner, strict=False):
            call.absorb(twin)


def find_culprit(
    module: nn.Module, runs: Sequence[Callable[[], object]], ends: Sequence[Space], tolerance: float
) -> tuple[str, str]:
    """The dotted name of the first submodule at fault, and what to do.

    Args:
        runs: Each calls `module` on the inputs under one element. It keeps the hooks that this adds.
        ends: How its inputs and outputs move.
    """
    declared = [space for part in module.modules() if isinstance(part, Equivariant) for space in _ends(part)]
    judge = _Tracer([*ends, *dict.fromkeys(declared)], tolerance, len(runs))
    return judge.blame(_record(module, runs))


def _record(module: nn.Module, runs: Sequence[Callable[[], object]]) -> _Call:
    top = _Call("", module, [])
    stack = [top]

    def copies(value: object) -> list[Images]:
        return [[x.clone()] for x in tensors_in(value) if x.is_floating_point() and x.ndim]

    def enter(name: str, part: nn.Module, args: object, kwargs: object) -> None:
        stack.append(_Call(name, part, copies((args, kwargs))))

    def leave(part: nn.Module, args: object, result: object) -> None:
        call = stack.pop()
        call.given = copies(result)
        stack[-1].inner.append(call)

    for name, part in module.named_modules():
        if not isinstance(part, torch.jit.ScriptModule):  # which takes no hooks
            part.register_forward_pre_hook(partial(enter, name), with_kwargs=True)
            part.register_forward_hook(leave)
    for run in runs:
        run()
    if not top.inner:
        return top
    first, *others = top.inner
    for other in others:
        first.absorb(other)
    return first


class _Tracer:
    def __init__(self, spaces: Sequence[Space], tolerance: float, order: int) -> None:
        self._spaces, self._tolerance, self._order = spaces, tolerance, order

    def blame(self, call: _Call) -> tuple[str, str]:
        """For a call that is known to be at fault, or to hold what is."""
        if isinstance(call.module, Equivariant):
            return call.name, _advice(call.module)
        # What gives values in no known order is a suspect only: it may just have reshaped them.
        suspect = None
        for inner in call.inner:
            if self._is_misfed(inner):
                if suspect is not None:
                    return self.blame(suspect)
                return inner.name, self._misfed_advice(inner)
            if not all(map(self._is_sound, inner.taken)):
                return self.blame(suspect) if suspect else (call.name, _advice(call.module))
            if not all(map(self._is_sound, inner.given)) or self._holds_misfed(inner):
                return self.blame(inner)
            if suspect is None and self._lost_order(inner):
                suspect = inner
        if suspect is not None:
            return self.blame(suspect)
        last = call.inner[-1] if call.inner else None
        if last and last.given and call.given and torch.equal(last.given[0][0], call.given[0][0]):
            return self.blame(last)
        return call.name, _advice(call.module)

    def _is_misfed(self, call: _Call) -> bool:
        layer = call.module
        if not isinstance(layer, Equivariant) or isinstance(layer, Symmetrised):
            return False
        expected = layer.parts if isinstance(layer, Concatenate) else [layer.inputs]
        return not all(self._moves_by(x, space) for x, space in zip(call.taken, expected, strict=False))

    def _holds_misfed(self, call: _Call) -> bool:
        if isinstance(call.module, Equivariant):
            return False
        return any(self._is_misfed(inner) or self._holds_misfed(inner) for inner in call.inner)

    def _misfed_advice(self, call: _Call) -> str:
        found = self._known_space(call.taken[0])
        if found is None or isinstance(call.module, Concatenate):
            return f"It expects {call.module.inputs}, and its input moves otherwise. {_JOINING}"
        if isinstance(found, Layout) and found.offsets.any():
            return "Its input has offsets, as joint positions do. Put sagittal.nn.Standardise before it."
        return f"It expects {call.module.inputs}, and is given {linear_part(found)}."

    def _lost_order(self, call: _Call) -> bool:
        if not (call.taken and call.given) or call.taken[0][0].shape != call.given[0][0].shape:
            return False
        return self._known_space(call.taken[0]) is not None and self._known_space(call.given[0]) is None

    def _known_space(self, images: Images) -> Space | None:
        return next((space for space in self._spaces if self._moves_by(images, space)), None)

    def _moves_by(self, images: Images, space: Space) -> bool:
        if len(images) != self._order or any(image.shape != images[0].shape for image in images):
            return False
        axes = [axis for axis, size in enumerate(images[0].shape) if size == space.dim]
        return any(channel_errors(images, space, axis).max() <= self._tolerance for axis in reversed(axes))

    def _is_sound(self, images: Images) -> bool:
        """Whether the values move by any representation at all, which keeps samples' inner products."""
        if self._known_space(images) is not None:
            return True
        first, *others = (_inner_products(image) for image in images)
        return all(
            gram.shape == first.shape and (gram - first).norm() <= self._tolerance * first.norm()
            for gram in others
        )


def _inner_products(x: Tensor) -> Tensor:
    """Between the first entries of the first axis, which are samples or steps."""
    rows = x.double().nan_to_num(0, 0, 0).reshape(len(x) if x.ndim > 1 else 1, -1)[:64]
    return rows @ rows.T


def _ends(layer: Equivariant) -> Iterator[Space]:
    yield from (layer.inputs, layer.outputs)
    if isinstance(layer, Concatenate | Split):
        yield from layer.parts


def _advice(module: nn.Module) -> str:
    if isinstance(module, Equivariant) and any(isinstance(part, Asymmetry) for part in module.modules()):
        return "It is soft, and so may depart from the symmetry."
    if isinstance(module, Equivariant):
        return f"It takes {module.inputs} and gives {module.outputs}, which is not what was asked for."
    for name, kinds in _REPLACEMENTS.items():
        if isinstance(module, kinds):
            return f"Use sagittal.nn.{name} instead."
    if type(module).__module__ == "torch.nn.modules.activation":
        return "Use sagittal.nn.Activation on a regular representation instead."
    if isinstance(module, Standardise):
        return "Take its mean and scale from Layout.standardisation."
    return f"Its own code is at fault: mend it, or wrap it in sagittal.nn.Symmetrised. {_JOINING}"
