"""What a model needs to know of a task, from its file or from a mirror function."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sagittal.errors import ConfigError, SymmetryError, unknown
from sagittal.symmetry import Group

from ._installing import needs_libraries
from ._moves import Moves
from ._probing import Mirror, load_function, probe

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tables:
    """`action_terms` says, for an error message, what the actions are expected to be."""

    group: Group
    observations: Mapping[str, Moves]
    actions: Moves | None
    action_terms: str = ""


def tables_of_task(name: str | os.PathLike[str], widths: Mapping[str, int]) -> Tables:
    instead = "Or write the mirror file elsewhere, and give the models `mirror` in the place of `task`."
    with needs_libraries("Reading a task file", instead):
        from ._task import load_task  # only now is the library of robots needed

        task = load_task(name)
    for notice in task.notices:
        _LOG.info("%s: %s", task.path, notice)
    for group, width in widths.items():
        if group in task.images:
            raise ConfigError(f"{task.path}: {group} holds images, for which these models have no layers.")
        if group not in task.observations:
            raise ConfigError(f"{task.path}: {unknown('observation group', group, task.observations)}")
        space = task.observations[group]
        if space.dim != width:
            raise ConfigError(
                f"{task.path}: {group} has {space.dim} channels ({space.describe()}), "
                f"but the environment gives {width}."
            )
    terms = f"{task.path} has {task.actions.dim} ({task.actions.describe()})"
    return Tables(task.symmetry.group, task.observation_moves, task.action_moves, terms)


def tables_of_mirror(
    function: str | Callable[..., object], widths: Mapping[str, int], actions: int | None
) -> Tables:
    """The function must be linear but for offsets, and its blocks must be those of a group."""
    mirror = Mirror(load_function(function) if isinstance(function, str) else function, widths, precise=True)
    sizes: dict[str | None, int] = {**widths} | ({None: actions} if actions else {})
    found = {}
    for name, size in sizes.items():
        result = probe(mirror, name, size)
        if not result.linear.all():
            raise SymmetryError(f"The mirror function is not linear in {name or 'the actions'}.")
        found[name] = result.moves.rounded(13)
    if len({moves.order for moves in found.values()}) != 1:
        raise SymmetryError("The mirror function gives observations and actions unequal numbers of blocks.")
    group = _group(Moves.side_by_side(list(found.values())))
    return Tables(group, {name: found[name] for name in widths}, found.get(None))


def _group(moves: Moves) -> Group:
    """The multiplication table, from what the blocks do to one generic row."""
    row = np.random.default_rng(0).normal(size=(1, moves.dim))
    once = moves.images(row)[:, 0]
    gaps = np.abs(moves.images(once)[:, :, None] - once).max(axis=3)
    matches = gaps < 1e-6
    if not np.allclose(once[0], row) or not matches.any(axis=2).all():
        raise SymmetryError(
            "The mirror function's blocks are not a group with the originals first. "
            "sagittal-mirror TASK --check names what is wrong."
        )
    if (matches.sum(axis=2) > 1).any():
        raise SymmetryError(
            "Two of the mirror function's blocks are equal on these groups. Give `task` instead."
        )
    return Group(matches.argmax(axis=2).tolist())
