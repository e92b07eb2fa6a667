"""MJCF, compiled by MuJoCo itself, so that defaults and inertia from geoms mean what they do there."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from sagittal.errors import RobotError
from sagittal.robots.geometry import Floats, about, turn

from ._description import UNLIMITED, Description, Joint, Link, Mimic, assemble, listed
from ._xml import parse_xml

_MAX_INCLUDES = 256


def read_mjcf(root: ElementTree.Element, path: Path) -> tuple[Description, bytes]:
    """The one robot under a `<mujoco>` element, and its text with every include in place."""
    _inline(root, path.parent)
    content = ElementTree.tostring(root)
    model = _compile(root, path.parent)
    if model.ntendon and (model.tendon_stiffness.any() or model.tendon_limited.any()):
        raise RobotError("a <tendon> with a spring or a range couples joints, which is not supported.")
    names = [model.body(b).name or f"body{b}" for b in range(model.nbody)]
    tops = sorted(
        {int(model.body_rootid[model.jnt_bodyid[j]]) for j in range(model.njnt) if model.jnt_type[j]}
    )
    free = [top for top in tops if any(model.jnt_type[model.jnt_bodyid == top] == 0)]
    if free and len(tops) > 1:
        raise RobotError(f"{len(tops)} root bodies ({listed([names[b] for b in tops])}). Keep one robot.")
    base = free[0] if free else 0
    mimics = _mimics(model)
    links, joints = [_link(model, base, names[base])], []
    for b in range(base + 1, model.nbody):
        if model.body_rootid[b] not in tops:  # scenery and loose objects
            continue
        parent, placement = names[model.body_parentid[b]], _pose(model.body_pos[b], model.body_quat[b])
        own = np.flatnonzero(model.jnt_bodyid == b).tolist()
        if not own:
            joints.append(Joint(f"{names[b]} (welded)", "fixed", parent, names[b], placement))
        for j in own:  # several joints on one body are a chain with massless links between them
            child = names[b] if j == own[-1] else f"{names[b]} (after {_joint_name(model, j)})"
            if j != own[-1]:
                links.append(Link(child))
            joints.append(_joint(model, j, parent, child, placement, mimics.get(j)))
            parent, placement = child, np.eye(4)
        links.append(_link(model, b, names[b]))
    return assemble(links, joints, not free), content


def _inline(root: ElementTree.Element, folder: Path) -> None:
    for _ in range(_MAX_INCLUDES):
        parent = root.find(".//include/..")
        if parent is None:
            return
        k, include = next((k, child) for k, child in enumerate(parent) if child.tag == "include")
        file = folder / include.get("file", "")
        try:
            parent[k : k + 1] = list(parse_xml(file.read_bytes()))
        except OSError as error:
            raise RobotError(f"<include> of {file}: {error.strerror}.") from None
        except RobotError as error:
            raise RobotError(f"<include> of {file}: {error}") from None
    raise RobotError("<include> elements form a cycle.")


def _compile(root: ElementTree.Element, folder: Path) -> Any:
    """Meshes and textures are dropped, unless a body takes its mass from a mesh."""
    import mujoco

    for element in root.iter():
        for key, value in element.attrib.items():
            if "nan" in value.lower().split() and key != "name":
                raise RobotError(f'<{element.tag}> {element.get("name", "")!r} has NaN in {key}="{value}".')
    try:
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
        spec.modelfiledir = f"{folder.resolve()}/"
        spec.compiler.fusestatic = False
        always = spec.compiler.inertiafromgeom == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_TRUE
        needed = set()
        for geom in spec.geoms:
            geom.material = ""
            weighs = geom.density > 0 if np.isnan(geom.mass) else geom.mass > 0
            if weighs and geom.parent.name != "world" and (always or not geom.parent.explicitinertial):
                needed.add(geom.meshname)
            elif geom.meshname or geom.hfieldname:
                geom.type, geom.meshname, geom.hfieldname = mujoco.mjtGeom.mjGEOM_SPHERE, "", ""
                geom.size = [0.01, 0, 0]
        for part in (*spec.sites, *spec.tendons):
            part.material = ""
        meshes = [mesh for mesh in spec.meshes if (mesh.name or Path(mesh.file).stem) not in needed]
        for asset in (*meshes, *spec.materials, *spec.textures, *spec.hfields, *spec.skins):
            spec.delete(asset)
        return spec.compile()
    except ValueError as error:
        message = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".")
        hint = " A body without <inertial> needs its meshes." if "opening file" in message else ""
        raise RobotError(f"MuJoCo cannot compile it: {message}.{hint}") from None


def _mimics(model: Any) -> dict[int, Mimic]:
    import mujoco

    mimics = {}
    for k in np.flatnonzero(model.eq_active0):
        kind = mujoco.mjtEq(model.eq_type[k]).name.removeprefix("mjEQ_").lower()
        follower, leader, (constant, slope, *curve) = (
            model.eq_obj1id[k],
            model.eq_obj2id[k],
            model.eq_data[k, :5],
        )
        if kind != "joint" or leader < 0 or any(curve):
            raise RobotError(f"<equality><{kind}> is not supported: only a linear coupling of two joints is.")
        zeros = model.qpos0[model.jnt_qposadr[[follower, leader]]]
        mimics[int(follower)] = Mimic(
            _joint_name(model, leader), slope, zeros[0] + constant - slope * zeros[1]
        )
    return mimics


def _joint_name(model: Any, j: int) -> str:
    return str(model.joint(j).name or f"joint{j}")


def _pose(position: Floats, wxyz: Floats) -> Floats:
    return np.array(pin.XYZQUATToSE3(np.array([*position, *wxyz[1:], wxyz[0]])).homogeneous)


def _link(model: Any, b: int, name: str) -> Link:
    axes = _pose(model.body_ipos[b], model.body_iquat[b])[:3, :3]
    return Link(
        name, float(model.body_mass[b]), model.body_ipos[b].copy(), axes * model.body_inertia[b] @ axes.T
    )


def _joint(model: Any, j: int, parent: str, child: str, placement: Floats, mimic: Mimic | None) -> Joint:
    if model.jnt_type[j] == 1:
        raise RobotError(f"joint {_joint_name(model, j)!r} is a ball joint. Use three hinges instead.")
    slides, axis, pivot = model.jnt_type[j] == 2, model.jnt_axis[j].copy(), model.jnt_pos[j].copy()
    drawn_at = model.qpos0[model.jnt_qposadr[j]]  # `ref`: the file shows the joint at this value, not at zero
    to_zero = about(turn(axis, 0 if slides else -drawn_at), pivot)
    to_zero[:3, 3] -= slides * drawn_at * axis
    return Joint(
        _joint_name(model, j),
        "prismatic" if slides else "revolute",
        parent,
        child,
        placement @ to_zero,
        axis=axis,
        pivot=pivot,
        limits=tuple(model.jnt_range[j].tolist()) if model.jnt_limited[j] else UNLIMITED,
        mimic=mimic,
    )
