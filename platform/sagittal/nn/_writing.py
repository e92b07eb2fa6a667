"""Writes to a layer's dense weight or bias, carried back to its free parameters."""

from collections.abc import Callable, Mapping, Sequence

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError

from ._weights import Bias, Weights

Part = Weights | Bias

_OPERATORS = {"__setitem__", "__iadd__", "__isub__", "__imul__", "__itruediv__", "__idiv__", "__ipow__"}


def nearest(part: Part, values: Tensor) -> tuple[Tensor, Tensor]:
    """The coefficients whose dense values are nearest to `values`, and those dense values."""
    own = part.coefficients
    with torch.inference_mode(False), torch.enable_grad(), torch.autocast(own.device.type, enabled=False):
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
    return _watch(whole, part, whole)


class DenseView(Tensor):
    """All or some of a dense weight or bias. What is computed from it is a plain tensor."""

    part: Part
    whole: Tensor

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
            if not isinstance(target, DenseView):
                return _watch_views(func(*args, **kwargs), first)
            if name == "requires_grad_" or attribute == "requires_grad":
                raise SymmetryError("This tensor is computed: call requires_grad_ on the layer instead.")
            if attribute == "data":
                return target._write(lambda: target.data.copy_(torch.as_tensor(args[1])))
            if attribute:
                return func(*args, **kwargs)
            return target._write(lambda: func(*args, **kwargs))

    def _write(self, change: Callable[[], object]) -> object:
        with torch.no_grad():
            self.whole.data.copy_(self.part.forward())  # the parameters may have moved on since
            result = change()
            assign(self.part, self.whole)
        return result

    def __deepcopy__(self, memo: object) -> Tensor:
        return self.detach().clone()

    def __reduce_ex__(self, protocol: object) -> str | tuple[object, ...]:
        return self.detach().clone().__reduce_ex__(2)  # type: ignore[no-any-return]


def _watch(values: Tensor, part: Part, whole: Tensor) -> DenseView:
    view = values.as_subclass(DenseView)
    view.part, view.whole = part, whole
    return view


def _watch_views(result: object, source: object) -> object:
    """`result`, still watched where it shares the memory of `source`, as `.data` and slices do."""
    if not isinstance(source, DenseView):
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
