"""The mirror image of a reference motion, in the `.npz` format of mjlab's tracking tasks."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from sagittal.declarations import RobotParts, link_images, link_poses
from sagittal.errors import ConfigError, DataError, SymmetryError, unknown
from sagittal.files import atomic_path
from sagittal.quantities import Floats

from ._recordings import read_arrays
from ._task import Task

_LINK_WIDTHS = {"body_pos_w": 3, "body_quat_w": 4, "body_lin_vel_w": 3, "body_ang_vel_w": 3}
MOTION_KEYS = ("joint_pos", "joint_vel", *_LINK_WIDTHS)
_CHECKED_FRAMES = 8
_SAME_PLACE, _SAME_ANGLE = 0.03, 0.2  # m and rad, since a motion may come from another file of the robot


def mirror_motion(
    task: Task, motion: Mapping[str, ArrayLike], element: str | None = None
) -> dict[str, NDArray[np.generic]]:
    """The same motion under one element, by default the first. The world is mirrored about its origin.

    Args:
        motion: `joint_pos` and `joint_vel`, `[frames, joints]` in the task's order; `body_pos_w`,
            `body_lin_vel_w` and `body_ang_vel_w`, `[frames, links, 3]`; `body_quat_w`, `[frames, links, 4]`
            as wxyz. The links are those of `body_names` in the motion, or of `links` in the task file, or
            else the base and each joint's link. Both orders are checked against the robot's kinematics.
    """
    names, parts = task.symmetry.group.names, task.parts
    if element is not None and element not in names:
        raise ConfigError(unknown("element", element, names))
    if parts is None or not task.joints:
        raise ConfigError(f"{task.path}: a motion needs `joints`, in the simulator's order.")
    g = 1 if element is None else names.index(element)
    given = {key: np.asarray(value) for key, value in motion.items()}
    links = _links(task, parts, given)
    arrays = _checked(given, len(task.joints), len(links))
    _check_kinematics(task, parts, links, arrays)
    try:
        images = link_images(parts.robot, task.symmetry, links)
    except SymmetryError as error:
        raise DataError(f"The motion lacks a link: {error}") from None

    joints, rotation = task.symmetry.with_joints(task.joints), task.symmetry.rotations[g]
    if not np.isclose(rotation[2, 2], 1):
        raise ConfigError(f"{names[g]} does not keep the base's z, so it is no mirror of the world.")
    position, quaternion, linear, angular = (arrays[key][:, images.sources[g]] for key in _LINK_WIDTHS)
    axes = _matrices(quaternion)
    arms = np.einsum("flij,lj->fli", axes, images.changes[g, :, :3, 3])
    turned = rotation @ axes @ images.changes[g, :, :3, :3]
    handedness = np.sign(np.linalg.det(rotation))
    mirrored = {
        "joint_pos": joints.joint_space.orbit(arrays["joint_pos"])[g] + joints.offsets[g],
        "joint_vel": joints.joint_space.orbit(arrays["joint_vel"])[g],
        "body_pos_w": (position + arms) @ rotation.T,
        "body_quat_w": _continuous_quaternions(turned, quaternion[0]),
        "body_lin_vel_w": (linear + np.cross(angular, arms)) @ rotation.T,
        "body_ang_vel_w": handedness * angular @ rotation.T,
    }
    return given | {
        key: value.astype(np.result_type(given[key], np.float32)) for key, value in mirrored.items()
    }


def write_mirrored_motion(task: Task, source: Path, target: Path, *, force: bool = False) -> None:
    """`mirror_motion` from file to file. An existing `target` is replaced only with `force`."""
    if target.suffix != ".npz":
        raise ConfigError(f"{target}: use a name that ends in .npz.")
    if target.exists() and source.exists() and target.samefile(source):
        raise ConfigError(f"{target} is the motion itself. Name another file.")
    if target.exists() and not force:
        raise ConfigError(f"{target} exists. Name another file, or pass --force.")
    motion = read_arrays(source, "motion")
    try:
        mirrored = mirror_motion(task, motion)
    except DataError as error:
        raise DataError(f"{source}: {error}") from None
    with atomic_path(target) as partial:
        np.savez(partial, allow_pickle=False, **mirrored)


def _links(task: Task, parts: RobotParts, motion: Mapping[str, NDArray[np.generic]]) -> Sequence[str]:
    tree = parts.robot.tree
    if "body_names" in motion:
        links = motion["body_names"].astype(str).ravel().tolist()
        strangers = [link for link in links if link not in tree.placed]
        if strangers:
            raise DataError(f"body_names: {unknown('link', strangers[0], tree.placed)}")
        return list(links)
    carried = [tree.joints[task.symmetry.joints.index(name)].child for name in task.joints]
    return task.links or [tree.description.links[0].name, *carried]


def _checked(motion: Mapping[str, NDArray[np.generic]], joints: int, links: int) -> dict[str, Floats]:
    missing = [key for key in MOTION_KEYS if key not in motion]
    if missing:
        raise DataError(f"The motion lacks {', '.join(missing)}.")
    frames = max(1, *motion["joint_pos"].shape[:1], 0)
    for key, values in motion.items():
        if key in MOTION_KEYS:
            shape = (frames, links, _LINK_WIDTHS[key]) if key in _LINK_WIDTHS else (frames, joints)
            if values.shape != shape:
                raise DataError(
                    f"{key} has shape {list(values.shape)}, but the task file's `joints` and `links` give "
                    f"{list(shape)}."
                )
            if values.dtype.kind not in "fi" or not np.isfinite(values).all():
                raise DataError(f"{key} holds values that are not finite numbers.")
        elif values.ndim > 1 and values[0].size > 1 and values.dtype.kind in "fiub":
            raise DataError(f"It is not known how to mirror {key}. Save the motion without it.")
    arrays = {key: motion[key].astype(np.float64) for key in MOTION_KEYS}
    if np.abs(np.linalg.norm(arrays["body_quat_w"], axis=2) - 1).max() > 0.01:
        raise DataError("body_quat_w holds quaternions whose length is not 1.")
    return arrays


def _check_kinematics(
    task: Task, parts: RobotParts, links: Sequence[str], motion: Mapping[str, Floats]
) -> None:
    """Another order of the joints, the links or a quaternion would be mirrored wrongly, in silence."""
    q = np.array([(parts.pose or {}).get(name, 0.0) for name in task.symmetry.joints])
    moving = [task.symmetry.joints.index(name) for name in task.joints]
    for frame in np.linspace(0, len(motion["joint_pos"]) - 1, _CHECKED_FRAMES).astype(int):
        q[moving] = motion["joint_pos"][frame]
        expected = link_poses(parts.robot, links, q)
        expected = np.linalg.inv(expected[0]) @ expected
        axes, points = _matrices(motion["body_quat_w"][frame]), motion["body_pos_w"][frame]
        distances = np.linalg.norm((points - points[0]) @ axes[0] - expected[:, :3, 3], axis=1)
        angles = Rotation.from_matrix(expected[:, :3, :3].mT @ axes[0].T @ axes).magnitude()
        wrong = (distances > _SAME_PLACE) | (angles > _SAME_ANGLE)
        if wrong.any():
            k = int(wrong.argmax())
            raise DataError(
                f"In frame {frame}, {links[k]} is {1000 * distances[k]:.0f} mm and {angles[k]:.2f} rad from "
                "where joint_pos puts it. Check the task file's `joints` and `links`, and that quaternions "
                "are wxyz."
            )


def _matrices(quaternions: Floats) -> Floats:
    flat: Floats = Rotation.from_quat(quaternions.reshape(-1, 4), scalar_first=True).as_matrix()
    return flat.reshape(*quaternions.shape[:-1], 3, 3)


def _continuous_quaternions(matrices: Floats, first: Floats) -> Floats:
    """`[frames, links, 4]` without jumps of sign. In the first frame, each w has the sign of `first`'s."""
    flat = Rotation.from_matrix(matrices.reshape(-1, 3, 3)).as_quat(scalar_first=True)
    quaternions: Floats = flat.reshape(*matrices.shape[:2], 4)
    agreement = np.vstack(
        [quaternions[0, :, 0] * first[:, 0], (quaternions[1:] * quaternions[:-1]).sum(axis=2)]
    )
    signs = np.cumprod(np.where(agreement < 0, -1.0, 1.0), axis=0).astype(np.float64)
    return quaternions * signs[..., None]
