"""An exactly equivariant actor and an invariant critic, for rsl_rl's `class_name`."""

import copy
import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import torch
from rsl_rl.models import MLPModel, RNNModel
from rsl_rl.modules.distribution import GaussianDistribution
from rsl_rl.utils import resolve_nn_activation
from torch import Tensor, nn
from torch.nn.utils import parametrize

from sagittal.errors import ConfigError

from ._layers import EquivariantMLP, OrbitNormaliser, Rescale, SharedOverOrbits
from ._memory import TimeFirstGRU, memory_around
from ._moves import Moves
from ._tables import Tables, tables_of_mirror, tables_of_task


class _SymmetricModel(MLPModel):  # type: ignore[misc]
    """rsl_rl's `MLPModel` with another network and normaliser. It needs `task` or `mirror`.

    Args:
        task: A task file, or the name of a shipped one.
        mirror: A mirror function, or its `module:name`. The tables are read from what it returns, so that
            no robot description and no physics library is loaded.
        rnn_type: `gru` puts an equivariant GRU before the MLP, as rsl_rl's `RNNModel` does.
        rnn_hidden_dim: Its width, rounded up to a multiple of the group's order.
    """

    def __init__(
        self,
        obs: Mapping[str, Tensor],
        obs_groups: Mapping[str, Sequence[str]],
        obs_set: str,
        output_dim: int,
        hidden_dims: Sequence[int] = (256, 256, 256),
        activation: str = "elu",
        obs_normalization: bool = False,
        distribution_cfg: Mapping[str, object] | None = None,
        *,
        task: str | os.PathLike[str] | None = None,
        mirror: str | Callable[..., object] | None = None,
        rnn_type: str | None = None,
        rnn_hidden_dim: int = 256,
        rnn_num_layers: int = 1,
        **others: object,
    ) -> None:
        name = type(self).__name__
        refused = [key for key, value in others.items() if value is not None]
        if refused:
            raise ConfigError(
                f"{name} does not support {', '.join(refused)}. It is an MLP, perhaps after a GRU, without "
                "convolutions or a network of your own."
            )
        if rnn_type is not None and str(rnn_type).lower() != "gru":
            raise ConfigError(f"{name} does not support rnn_type {rnn_type!r}. Use 'gru'.")
        if rnn_type and min(rnn_hidden_dim, rnn_num_layers) < 1:
            raise ConfigError(f"{name} needs a positive rnn_hidden_dim and rnn_num_layers.")
        if not hidden_dims or any(width < 1 and width != -1 for width in hidden_dims):
            raise ConfigError(f"{name} needs one or more positive hidden_dims, not {hidden_dims!r}.")
        groups = {group: obs[group] for group in obs_groups[obs_set]}
        if any(not isinstance(values, Tensor) or values.ndim != 2 for values in groups.values()):
            raise ConfigError(f"{name} needs each of {list(groups)} as one tensor [environments, channels].")
        widths = {group: values.shape[1] for group, values in groups.items()}
        if task is not None and mirror is None:
            tables = tables_of_task(task, widths)
        elif mirror is not None and task is None:
            tables = tables_of_mirror(
                mirror, widths, output_dim if isinstance(self, EquivariantActor) else None
            )
        else:
            raise ConfigError(
                f"{name} needs one of `task`, a task file, and `mirror`, such as mirror:augment."
            )

        super().__init__(
            obs, obs_groups, obs_set, output_dim, [1], distribution_cfg=copy.deepcopy(distribution_cfg)
        )
        inputs = Moves.side_by_side([tables.observations[group] for group in obs_groups[obs_set]])
        outputs = self._outputs(tables, output_dim, obs_set)
        self.register_buffer("tables_digest", _digest(inputs, outputs))
        self.register_load_state_dict_pre_hook(_check_digest)
        self.obs_normalization = obs_normalization
        if obs_normalization:
            self.obs_normalizer = OrbitNormaliser(inputs)
            inputs = Moves(inputs.matrices, np.zeros_like(inputs.offsets))
        self.is_recurrent = rnn_type is not None
        if self.is_recurrent:
            gru = TimeFirstGRU(tables.group, inputs, rnn_hidden_dim, rnn_num_layers)
            self.rnn, inputs = memory_around(gru), gru.outputs
        sizes = [inputs.dim if width == -1 else width for width in hidden_dims]
        self.mlp = EquivariantMLP(tables.group, inputs, outputs, sizes, resolve_nn_activation(activation))
        shapes = {group: torch.empty(0, width) for group, width in widths.items()}
        stock = partial(RNNModel, rnn_type="gru") if self.is_recurrent else MLPModel
        self._stock = partial(stock, shapes, {obs_set: list(obs_groups[obs_set])}, obs_set, output_dim, [1])

    def get_latent(
        self, obs: Mapping[str, Tensor], masks: Tensor | None = None, hidden_state: Tensor | None = None
    ) -> Tensor:
        latent: Tensor = super().get_latent(obs)
        if self.is_recurrent:
            latent = self.rnn(latent, masks, hidden_state).squeeze(0)
        return latent

    def reset(self, dones: Tensor | None = None, hidden_state: Tensor | None = None) -> None:
        if self.is_recurrent:
            self.rnn.reset(dones, hidden_state)

    def get_hidden_state(self) -> Tensor | None:
        return self.rnn.hidden_state if self.is_recurrent else None

    def detach_hidden_state(self, dones: Tensor | None = None) -> None:
        if self.is_recurrent:
            self.rnn.detach_hidden_state(dones)

    def _outputs(self, tables: Tables, output_dim: int, obs_set: str) -> Moves:
        """How the outputs move. It refuses, or ties, the distribution to match."""
        raise NotImplementedError

    def as_jit(self) -> nn.Module:
        exported: nn.Module = self._plain().as_jit()
        return exported

    def as_onnx(self, *args: bool, **kwargs: bool) -> nn.Module:
        """Before rsl_rl 6, this takes `verbose`."""
        exported: nn.Module = self._plain().as_onnx(*args, **kwargs)
        return exported

    def _plain(self) -> MLPModel:
        """A stock model with today's mean output, which rsl_rl exports as it does any other."""
        with torch.device("meta"):  # its own weights are thrown away, and must not draw random numbers
            plain = self._stock()
        plain.mlp = self.mlp.to_plain()
        if self.is_recurrent:
            plain.rnn.rnn = self.rnn.rnn.to_plain()
        if self.obs_normalization:
            plain.obs_normalizer = Rescale(self.obs_normalizer.mean, self.obs_normalizer.scale)
        return plain


class EquivariantActor(_SymmetricModel):
    """A mirrored observation gives the mirrored mean action, and the same deviations."""

    def _outputs(self, tables: Tables, output_dim: int, obs_set: str) -> Moves:
        if obs_set == "critic":
            raise ConfigError("The critic's class_name is sagittal.rl:InvariantCritic.")
        if tables.actions is None or tables.actions.dim != output_dim:
            raise ConfigError(f"The environment has {output_dim} actions, but {tables.action_terms}.")
        if self.distribution is not None:
            if type(self.distribution) is not GaussianDistribution:
                raise ConfigError(
                    f"EquivariantActor supports GaussianDistribution, not {type(self.distribution).__name__}."
                )
            for name in list(dict(self.distribution.named_parameters())):
                parametrize.register_parametrization(
                    self.distribution, name, SharedOverOrbits(tables.actions.orbits), unsafe=True
                )
        return tables.actions


class InvariantCritic(_SymmetricModel):
    """A mirrored observation has the same value."""

    def _outputs(self, tables: Tables, output_dim: int, obs_set: str) -> Moves:
        if self.distribution is not None or obs_set in ("actor", "student", "teacher"):
            raise ConfigError("InvariantCritic gives values. For actions, use sagittal.rl:EquivariantActor.")
        order = tables.group.order
        return Moves(np.tile(np.eye(output_dim), (order, 1, 1)), np.zeros((order, output_dim)))


def _digest(*moves: Moves) -> Tensor:
    digest = hashlib.sha256()
    for coarse in (part.rounded(5) for part in moves):
        digest.update(coarse.matrices.tobytes() + coarse.offsets.tobytes())
    return torch.tensor(list(digest.digest()[:8]))


def _check_digest(model: _SymmetricModel, state: Mapping[str, Tensor], prefix: str, *_: object) -> None:
    """The same free weights under other tables would be another policy."""
    stored = state.get(f"{prefix}tables_digest")
    if stored is not None and stored.tolist() != model.tables_digest.tolist():
        raise ConfigError(
            "This checkpoint was trained with other mirror tables. Use the task file of its training."
        )
