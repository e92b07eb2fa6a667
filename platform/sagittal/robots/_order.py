"""The order of the joints. Discovery always runs in the default one, so no order changes a group."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sagittal.errors import ConfigError, unknown

from .advice import option
from .descriptions import Tree, listed
from .discovery import Findings


def chosen_order(tree: Tree, joint_order: str | Sequence[str] | None) -> tuple[str, ...]:
    """The names that `load_robot`'s argument stands for."""
    if joint_order is None:
        return tree.names
    if joint_order == "file":
        return tree.file_order
    key = option("joint_order")
    if isinstance(joint_order, str | bytes) or not isinstance(joint_order, Sequence):
        raise ConfigError(f"{key} must be 'file' or a list of joint names, not {joint_order!r}.")
    names = tuple(name for name in map(str, joint_order) if name not in tree.description.locked)
    for name, count in Counter(names).items():
        if name not in tree.names:
            raise ConfigError(f"{key}: {unknown('joint', name, tree.names)}")
        if count > 1:
            raise ConfigError(f"{key} names {name!r} {count} times.")
    absent = [name for name in tree.names if name not in names]
    if absent:
        raise ConfigError(f"{key} lacks {listed(absent)}. Name every joint once.")
    return names


def reordered(findings: Findings, names: Sequence[str]) -> Findings:
    """The same findings, with every joint table in this order."""
    old = np.array([findings.symmetry.joints.index(name) for name in names])
    new = np.argsort(old)
    rejected = []
    for miss in findings.rejected:
        g = miss.element
        g = replace(g, permutation=new[g.permutation[old]], signs=g.signs[old], offsets=g.offsets[old])
        rejected.append(replace(miss, element=g))
    return replace(findings, symmetry=findings.symmetry.with_joints(names), rejected=tuple(rejected))
