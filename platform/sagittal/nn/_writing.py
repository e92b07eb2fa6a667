"""Writes to a layer's dense weight or bias, carried back to its free parameters."""

from collections.abc import Callable, Mapping, Sequence

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError

from ._spaces import without_autocast
from ._weights import Bias, Weights

Part = Weights | Bias

_OPERATORS = {"__setitem__", "__iadd__", "__isub__", "__imul__", "__itruediv__", "__idiv__", "__ipow__"}


def nearest(part: Part, values: Tensor) -> tuple[Tensor, Tensor]:
    """The coefficients whose dense values are nearest to `values`, and those dense values."""
    own = part.coefficients
    with torch.inference_mode(False), torch.enable_grad(), without_autocast(own):
        ones = torch.ones(own.shape, dtype=own.dtype, device=own.device, requires_grad=True)
        probe = _expand_from(part, ones)
        # The basis is orthogonal: divide each inner product by its vector's squared norm.
        (products,) = torch.autograd.grad(probe, ones, values.detach().to(own).clone(), retain_graph=True)
        (norms,) = torch.autograd.grad(probe, ones, probe.detach())
        return products / norms, _expand_from(part, products / norms)


def assign(part: Part, values: Tensor) -> None:
    """Set the parameters so that the dense values are `values`, which must respect the symmetry."""
    values = values.detach().as_subclass(Tensor)
    coefficients, reached = nearest(part, values)
    rounding = max(1e-5, 4 * torch.finfo(reached.dtype).eps)
    if not (reached - values.to(reached)).norm() <= rounding * values.norm():
        raise SymmetryError(
            "These values would break the layer's symmetry, and were not written. To draw random ones, use "
            "sagittal.nn.initialise(network, weight=nn.init.orthogonal_), with any function of nn.init. "
            "It treats plain and equivariant layers alike."
        )
    with torch.no_grad():
        part.coefficients.copy_(coefficients)


def writable(part: Part) -> Tensor:
    """The dense values, as a tensor that passes writes on."""
    dense = part.forward()
    if torch.compiler.is_compiling() or type(part.coefficients) is not nn.Parameter:
        return dense
    if dense is part.coefficients:
        return dense
    whole = dense.clone(memory_format=torch.contiguous_format)
    view = _watch(whole, part, whole)
    view.is_the_layers = True
    return view


class DenseView(Tensor):
    """All or some of a dense weight or bias. What is computed from it is a plain tensor.

    Attributes:
        part: Where writes go. None once this has become a parameter of its own, and is no longer watched.
        is_the_layers: Whether this is `layer.weight` itself, rather than something taken from it.
    """

    part: Part | None = None
    whole: Tensor
    is_the_layers = False

    @classmethod
    def __torch_function__(
        cls,
        func: Callable[..., object],
        types: object,
        args: Sequence[object] = (),
        kwargs: Mapping[str, object] | None = None,
    ) -> object:
        kwargs, name = kwargs or {}, getattr(func, "__name__", "")
        first = args[0] if args else kwargs.get("tensor")
        attribute = getattr(getattr(func, "__self__", None), "__name__", "") if name == "__set__" else ""
        in_place = name in _OPERATORS or (name.endswith("_") and not name.endswith("__"))
        target = first if in_place or attribute else kwargs.get("out")
        with torch._C.DisableTorchFunctionSubclass():  # as PyTorch's guide to subclasses has it
            if not isinstance(target, DenseView) or target.part is None:
                return _watch_views(func(*args, **kwargs), first)
            if name == "requires_grad_" or attribute == "requires_grad":
                if target.is_the_layers:
                    raise SymmetryError("This tensor is computed: call requires_grad_ on the layer instead.")
                target.part = None  # as `nn.Parameter(layer.weight)` does to its detached copy
                return func(*args, **kwargs)
            if attribute and attribute != "data":
                return func(*args, **kwargs)
            with torch.no_grad():
                target.whole.data.copy_(target.part.forward())  # the parameters may have moved on since
                result = target.data.copy_(torch.as_tensor(args[1])) if attribute else func(*args, **kwargs)
                assign(target.part, target.whole)
            return result

    def __format__(self, spec: str) -> str:
        return format(self._plain(), spec)

    def __repr__(self) -> str:  # type: ignore[override]
        return repr(self._plain())

    def __deepcopy__(self, memo: object) -> Tensor:
        return self._plain()

    def __reduce_ex__(self, protocol: object) -> str | tuple[object, ...]:
        return self._plain().__reduce_ex__(2)  # type: ignore[no-any-return]

    def _plain(self) -> Tensor:
        values = self.detach().clone()
        return nn.Parameter(values, self.requires_grad) if isinstance(self, nn.Parameter) else values


def _watch(values: Tensor, part: Part, whole: Tensor) -> DenseView:
    view = values.as_subclass(DenseView)
    view.part, view.whole = part, whole
    return view


def _watch_views(result: object, source: object) -> object:
    """`result`, still watched where it shares the memory of `source`, as `.data` and slices do."""
    if not isinstance(source, DenseView) or source.part is None:
        return result
    if type(result) in (tuple, list) and isinstance(result, Sequence):
        parts = [_watch_views(part, source) for part in result]
        return tuple(parts) if isinstance(result, tuple) else parts
    if type(result) is not Tensor or result.layout != torch.strided:
        return result
    shares = result.untyped_storage().data_ptr() == source.whole.untyped_storage().data_ptr()
    return _watch(result, source.part, source.whole) if shares else result


def _expand_from(part: Part, coefficients: Tensor) -> Tensor:
    dense: Tensor = torch.func.functional_call(part, {"coefficients": coefficients})
    return dense
