"""Any module made exactly equivariant, by averaging over the group."""

import inspect
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, cast

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError, unknown
from sagittal.symmetry import Layout, Representation

from ._asymmetry import Asymmetry
from ._base import Equivariant
from ._batching import Batch, Nested, is_time_first, map_tensors, packed_as, stock_sequence_layers
from ._spaces import Action, Space, check_size, common_group, linear_part

Role = Space | Literal["state"] | None


class Symmetrised(Equivariant):
    """`mean_g g module(g^-1 x)`: exactly equivariant whatever the weights, at `order` times the arithmetic.

    The moved copies of a batch go through `module` in one call, so it must treat samples alike. Further
    arguments are passed on: repeated if their first axis is the batch, as a padding mask's is, and
    otherwise as they are. Where a shape could be either, `module` is called once for each element.

    Args:
        inputs: How the last axis of the first argument moves: a layout, with any offsets, or a
            representation. A sequence has an entry for each leading argument, None where it does not move.
        outputs: The same for the result, or for each part of a tuple. A part that is None is averaged as
            it is. `"state"`, here and in `inputs`, is a recurrent state `[..., batch, n]`: each element
            keeps its own, side by side as `regular(group, n)`. PyTorch's GRU and LSTM need no such entry.
        shared: Names of arguments that are the same for all samples, whatever their shape.
        batch_first: False for `[time, batch, channels]`. PyTorch's own layers are asked.
    """

    asymmetry: Asymmetry | None

    def __init__(
        self,
        module: nn.Module,
        inputs: Space | Sequence[Role],
        outputs: Space | Sequence[Role],
        *,
        shared: Collection[str] = (),
        batch_first: bool | None = None,
    ) -> None:
        takes, gives = _roles(inputs, module), _roles(outputs, module)
        taken, given = ([role for role in roles if isinstance(role, Space)] for roles in (takes, gives))
        if not taken or not given:
            raise SymmetryError(
                "Symmetrised needs a layout or a representation in inputs, and one in outputs."
            )
        self._order = common_group(taken + given, "Symmetrised").order
        super().__init__(linear_part(taken[0]), linear_part(given[0]))
        self.module, self.asymmetry = module, None
        self.takes, self.gives = _Roles(takes), _Roles(gives)
        self._lead = next(k for k, role in enumerate(takes) if isinstance(role, Space))
        parameters = inspect.signature(module.forward).parameters.values()
        self._names = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
        self._shared = {shared} if isinstance(shared, str) else set(shared)
        if isinstance(module, nn.TransformerEncoder):
            self._attention_masks = {"mask"}
        else:
            self._attention_masks = {"attn_mask", "src_mask", "tgt_mask", "memory_mask"}
        self._time_first = is_time_first(module) if batch_first is None else not batch_first
        self._needs_sequences = bool(stock_sequence_layers(module))
        self._mark_checkpoints()

    def forward(self, *args: Nested, **kwargs: Nested) -> Nested:
        given: dict[int | str, Nested] = dict([*enumerate(args), *kwargs.items()])
        places = {key: self._place(key) for key in given}
        lead = next((given[key] for key in given if places[key] == self._lead), None)
        if not isinstance(lead, Tensor):
            raise SymmetryError(f"Symmetrised expects a tensor as argument {self._lead + 1}.")
        if self._needs_sequences and lead.ndim != 3:
            raise SymmetryError(f"Symmetrised needs a batch of sequences, got shape {tuple(lead.shape)}.")
        if self.asymmetry is not None:
            given |= {key: self.asymmetry.before(lead) for key in given if places[key] == self._lead}
        batch = Batch(lead, self._order, self._time_first)
        moving = {key for key in given if given[key] is not None and self.takes.moves(places[key])}
        copies = {key: self.takes.spread(places[key], given[key], self._order) for key in moving}
        others = {key: value for key, value in given.items() if key not in moving}

        repeated = {key: self._repeat(key, value, batch) for key, value in others.items()}
        if lead.ndim == 1 or batch.is_in_doubt:
            results = [
                self._call(others | {key: copies[key][g] for key in copies}) for g in range(self._order)
            ]
            by_part = [list(values) for values in zip(*map(self._parts, results), strict=True)]
            result = results[0]
        else:
            joined = {key: batch.join(copies[key], self.takes.is_state(places[key])) for key in copies}
            result = self._call(repeated | joined)
            by_part = [batch.part(p, self.gives.is_state(k)) for k, p in enumerate(self._parts(result))]
        averages = [self.gives.gather(k, values) for k, values in enumerate(by_part)]
        if self.asymmetry is not None:
            first = self.gives.kinds.index("space")
            averages[first] = self.asymmetry.after(cast(Tensor, averages[first]))
        return packed_as(result, averages) if isinstance(result, tuple | list) else averages[0]

    def _place(self, key: int | str) -> int:
        if isinstance(key, int):
            return key
        return self._names.index(key) if key in self._names else -1

    def _repeat(self, key: int | str, value: Nested, batch: Batch) -> Nested:
        name = self._names[key] if isinstance(key, int) and key < len(self._names) else str(key)
        if name in self._shared:
            return value
        return map_tensors(lambda x: batch.repeat(x, name, name in self._attention_masks), value)

    def _call(self, given: Mapping[int | str, Nested]) -> Nested:
        args = [given[k] for k in range(len(given)) if k in given]
        result: Nested = self.module(*args, **{k: v for k, v in given.items() if isinstance(k, str)})
        return result

    def _parts(self, result: Nested) -> Sequence[Nested]:
        parts = result if isinstance(result, tuple | list) else [result]
        if len(parts) != len(self.gives.kinds):
            raise SymmetryError(
                f"The module returned {len(parts)} values, and outputs describes {len(self.gives.kinds)}. "
                'Give a layout, a representation, "state" or None for each.'
            )
        return parts


class _Roles(nn.Module):
    """What the group does to each argument, or to each part of the result."""

    def __init__(self, roles: Sequence[Role]) -> None:
        super().__init__()
        self.kinds = ["space" if isinstance(role, Space) else role for role in roles]
        self.actions = nn.ModuleDict({str(k): Action(r) for k, r in enumerate(roles) if isinstance(r, Space)})

    def moves(self, k: int) -> bool:
        return 0 <= k < len(self.kinds) and self.kinds[k] is not None

    def is_state(self, k: int) -> bool:
        return self.kinds[k] == "state"

    def spread(self, k: int, value: Nested, order: int) -> list[Nested]:
        """What the module is given under each element."""
        if self.is_state(k):
            return [map_tensors(lambda *x, g=g: _state_of(g, order, *x), value) for g in range(order)]
        return [*self._action(k, value, "input").inverse_images(cast(Tensor, value))]

    def gather(self, k: int, values: list[Nested]) -> Nested:
        """One result from those under each element."""
        if self.is_state(k):
            return map_tensors(lambda *states: torch.cat(states, dim=-1), *values)
        if self.kinds[k] is None:
            return map_tensors(lambda *parts: torch.stack(parts).mean(dim=0), *values)
        return self._action(k, values[0], "output").average(cast(list[Tensor], values))

    def _action(self, k: int, value: Nested, side: str) -> Action:
        action = cast(Action, self.actions[str(k)])
        if not isinstance(value, Tensor):
            raise SymmetryError(
                f"Symmetrised expects a tensor as {side} {k + 1}, not {type(value).__name__}."
            )
        check_size(value, action.dim, -1, f"Symmetrised, as {side} {k + 1},")
        return action


def _state_of(g: int, order: int, state: Tensor) -> Tensor:
    return torch.unflatten(state, -1, (order, -1))[..., g, :].contiguous()


def _roles(spaces: Space | Sequence[Role], module: nn.Module) -> list[Role]:
    roles: list[Role] = list(spaces) if isinstance(spaces, tuple | list) else [cast(Space, spaces)]
    for role in roles:
        if not isinstance(role, Layout | Representation | None) and role != "state":
            raise SymmetryError(unknown("space", role, ["a Layout", "a Representation", "state", None]))
    if isinstance(module, nn.RNNBase) and len(roles) == 1:
        roles.append("state")
    return roles
