"""MJCF, compiled by MuJoCo itself, so that defaults and inertia from geoms mean what they do there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from sagittal.errors import RobotError
from sagittal.quantities import Floats
from sagittal.robots.geometry import from_quaternion, joint_motion, norm

from ._description import UNLIMITED, Description, Joint, Link, Mimic, assemble, listed
from ._mjcf_constraints import ConstraintReader
from ._mjcf_scene import BALL, SLIDE, body_name, floats, joint_name, left_out, robot_roots
from ._mjcf_source import Compiled, compile_mjcf
from ._shapes import Shape

if TYPE_CHECKING:
    from mujoco import MjModel


def read_mjcf(root: ElementTree.Element, path: Path, roots: Sequence[str] = ()) -> tuple[Description, bytes]:
    """The robot under a `<mujoco>` element, and its text with every include in place.

    Args:
        roots: The children of the world that make up the robot. By default they are found.
    """
    compiled = compile_mjcf(root, path.parent)
    model = compiled.model
    tops = robot_roots(model, roots)
    base = tops[0] if floats(model, tops[0]) else 0
    names = {b: body_name(model, b) for b in range(model.nbody) if b == base or model.body_rootid[b] in tops}
    _refuse(compiled, names)
    reader = ConstraintReader(model, names)
    links, joints = [_link(compiled, base, names[base])], []
    for b in list(names)[1:]:
        parent = names[model.body_parentid[b]]
        placement = from_quaternion(model.body_pos[b], model.body_quat[b])
        own = np.flatnonzero(model.jnt_bodyid == b).tolist()
        if not own:
            joints.append(Joint(f"{names[b]} (welded)", "fixed", parent, names[b], placement))
        for j in own:  # several joints on one body are a chain with massless links between them
            child = names[b] if j == own[-1] else f"{names[b]} (after {joint_name(model, j)})"
            if j != own[-1]:
                links.append(Link(child))
            joints.append(_joint(model, j, parent, child, placement, reader.mimics.get(j)))
            parent, placement = child, np.eye(4)
        links.append(_link(compiled, b, names[b]))
    notices = left_out(model, tops)
    if reader.outside:
        notices.append(f"Not compared, as it ties the robot to something else: {listed(reader.outside)}.")
    followers = [joint_name(model, j) for j in sorted(reader.mimics)]
    if followers:
        notices.append(
            f"Joints that follow another are in qpos but not in the tables: {listed(followers)}. "
            "Index qpos by the names in `joints`."
        )
    description = replace(
        assemble(links, joints, not base),
        constraints=tuple(reader.constraints),
        up=_up(model, base),
        notices=tuple(notices),
    )
    return description, compiled.content


def _refuse(compiled: Compiled, names: dict[int, str]) -> None:
    model = compiled.model
    for b, file in compiled.missing.items():
        if b in names and model.body_weldid[b]:
            raise RobotError(
                f"body {names[b]!r} takes its mass from {file}, which is missing. "
                "A body without <inertial> needs its meshes."
            )
    for b in (*model.flex_vertbodyid, *model.flex_nodebodyid):
        if b in names and model.body_weldid[b]:
            raise RobotError(f"body {names[b]!r} is part of a <flex>. Deformable parts are not supported.")


def _up(model: "MjModel", base: int) -> Floats:
    """Against gravity, in the base frame. A floating base may be drawn at a slant, which says nothing."""
    gravity = np.array(model.opt.gravity)
    up: Floats = -gravity / norm(gravity) + 0.0 if gravity.any() else np.eye(3)[2]
    if not base:
        return up
    up = up @ from_quaternion(np.zeros(3), model.body_quat[base])[:3, :3]
    return up.round() + 0.0 if np.abs(up).max() > 0.9 else np.eye(3)[2]


def _link(compiled: Compiled, b: int, name: str) -> Link:
    model = compiled.model
    axes = from_quaternion(model.body_ipos[b], model.body_iquat[b])[:3, :3]
    inertia = axes * model.body_inertia[b] @ axes.T
    shapes = tuple(_shapes(compiled, b)) if b else ()
    return Link(name, float(model.body_mass[b]), model.body_ipos[b].copy(), inertia, shapes)


def _shapes(compiled: Compiled, b: int) -> Iterator[Shape]:
    import mujoco

    model, kinds = compiled.model, mujoco.mjtGeom
    for s in np.flatnonzero(model.site_bodyid == b):
        yield Shape(model.site(s).name, "site", from_quaternion(model.site_pos[s], model.site_quat[s]))
    for g in np.flatnonzero(model.geom_bodyid == b).tolist():
        name, kind, size = model.geom(g).name, kinds(model.geom_type[g]), model.geom_size[g]
        collides = model.geom_contype[g] or model.geom_conaffinity[g] or (name and name in compiled.paired)
        pose = from_quaternion(model.geom_pos[g], model.geom_quat[g])
        shape = Shape(name, "sphere", pose, collides=bool(collides), radius=float(size[0]))
        if g in compiled.stand_ins:
            shape = replace(shape, kind="mesh", vertices=compiled.stand_ins[g])
        elif kind in (kinds.mjGEOM_CAPSULE, kinds.mjGEOM_CYLINDER):
            shape = replace(
                shape, kind="rod", half=np.array([0, 0, size[1]]), flat=kind == kinds.mjGEOM_CYLINDER
            )
        elif kind != kinds.mjGEOM_SPHERE:
            shape = replace(shape, kind="box", half=size.copy(), radius=0.0)
        if kind == kinds.mjGEOM_MESH:
            first, count = model.mesh_vertadr[model.geom_dataid[g]], model.mesh_vertnum[model.geom_dataid[g]]
            shape = replace(shape, vertices=model.mesh_vert[first : first + count].astype(float).copy)
        yield shape


def _joint(
    model: "MjModel", j: int, parent: str, child: str, placement: Floats, mimic: Mimic | None
) -> Joint:
    name, axis, pivot = joint_name(model, j), model.jnt_axis[j].copy(), model.jnt_pos[j].copy()
    if model.jnt_type[j] == BALL:
        return Joint(name, "ball", parent, child, placement, pivot=pivot)
    slides = model.jnt_type[j] == SLIDE
    drawn_at = model.qpos0[model.jnt_qposadr[j]]  # `ref`: the file shows the joint at this value
    return Joint(
        name,
        "prismatic" if slides else "revolute",
        parent,
        child,
        placement @ joint_motion(axis, pivot, slides, -drawn_at),
        axis=axis,
        pivot=pivot,
        limits=tuple(model.jnt_range[j].tolist()) if model.jnt_limited[j] else UNLIMITED,
        drive=_drive(model, j),
        stiffness=float(model.jnt_stiffness[j]),
        mimic=mimic,
        rest=float(drawn_at),
    )


def _drive(model: "MjModel", j: int) -> float:
    """The most force that the joint's own limit and its actuators allow."""
    import mujoco

    forces = []
    for a in np.flatnonzero(
        (model.actuator_trntype == int(mujoco.mjtTrn.mjTRN_JOINT)) & (model.actuator_trnid[:, 0] == j)
    ):
        force = np.abs(model.actuator_forcerange[a]).max() if model.actuator_forcelimited[a] else np.inf
        if model.actuator_ctrllimited[a] and not model.actuator_biastype[a]:  # a plain motor
            force = min(force, np.abs(model.actuator_ctrlrange[a] * model.actuator_gainprm[a, 0]).max())
        forces.append(abs(model.actuator_gear[a, 0]) * force if model.actuator_gear[a, 0] else 0.0)
    limit = np.abs(model.jnt_actfrcrange[j]).max() if model.jnt_actfrclimited[j] else np.inf
    return float(min(limit, sum(forces) if forces else np.inf))
