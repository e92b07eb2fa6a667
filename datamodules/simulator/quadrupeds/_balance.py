"""The forces with which the standing feet carry and steer the trunk."""

import numpy as np

from sagittal.quantities import Floats

_RIDGE = 0.02  # keeps forces small where the standing feet cannot give what is asked
_FRICTION = 0.7  # assumed; the feet slip on ground that has less
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def cross(a: Floats, b: Floats) -> Floats:
    """`np.cross` along the last axis, without its overhead."""
    return a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]


def share_load(arms: Floats, loads: Floats, push: Floats, twist: Floats, weights: Floats) -> Floats:
    """Ground forces for each kilogram, `[N, 4, 3]`, by weighted least squares from an even share.

    Args:
        arms: `[N, 4, 3]`, the feet from the centre of mass.
        loads: `[N, 4]`, from 0 for a swinging leg to 1 for one that stands firmly.
        push, twist: `[N, 3]`, the wanted force and torque for each kilogram.
        weights: `[N, 3]`, of an error in each torque against one in force, 1/m.
    """
    even = (loads / loads.sum(axis=1, keepdims=True).clip(min=1e-9))[..., None] * push[:, None]
    missing = np.hstack([np.zeros_like(push), weights * (twist - cross(arms, even).sum(axis=1))])
    effects = np.empty((len(arms), 4, 3, 6))
    effects[..., :3] = np.eye(3)
    effects[..., 3:] = cross(arms[:, :, None], np.eye(3)) * weights[:, None, None]
    loaded = (effects * loads[..., None, None]).reshape(-1, 12, 6)
    normal = effects.reshape(-1, 12, 6).mT @ loaded + _RIDGE * np.eye(6)
    forces: Floats = even + (loaded @ np.linalg.solve(normal, missing[..., None])).reshape(-1, 4, 3)
    forces[..., 2] = np.maximum(forces[..., 2], 0.25 * even[..., 2].clip(min=0))
    sideways = np.hypot(forces[..., 0], forces[..., 1]) + 1e-9
    forces[..., :2] *= np.minimum(1, _FRICTION * forces[..., 2] / sideways)[..., None]
    return forces
