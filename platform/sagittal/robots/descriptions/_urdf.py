"""URDF, read for its tree, inertia, limits and simple shapes. A mesh is opened only to find a foot."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from sagittal.errors import RobotError
from sagittal.quantities import Floats

from ._constraints import Anchor, Pin
from ._description import UNLIMITED, Description, Joint, Link, Mimic, assemble, counted
from ._shapes import Shape, mesh_vertices

_LARGEST = 1e12
_LOOPS = {"loop_joint", "ball_constraint", "constraint"}


def read_urdf(robot: Element, folder: Path | None) -> Description:
    """The robot under a `<robot>` element, whose file lies in `folder`."""
    links = [_link(element, folder) for element in robot.findall("link")]
    if not links:
        raise RobotError("<robot> has no <link>.")
    elements = robot.findall("joint")
    carried = {_end(element, "child") for element in elements}
    anchored = True if any(link.name == "world" and link.name not in carried for link in links) else None
    for free in [element for element in elements if element.get("type") == "floating"]:
        world = _end(free, "parent")
        if world not in carried and sum(_end(element, "parent") == world for element in elements) == 1:
            elements.remove(free)
            links, anchored = [link for link in links if link.name != world], False
    joints = [_joint(element) for element in elements]
    balls = [
        Pin(kind="ball joint", name=joint.name, anchors=(Anchor(joint.child, joint.pivot),))
        for joint in joints
        if joint.kind == "ball"
    ]
    tags = {part.tag.rpartition("}")[2] for part in robot} & _LOOPS
    tags |= {"gazebo><joint" for part in robot.findall("gazebo/joint") if part.find("child") is not None}
    notices = [
        f"<{tag}> closes a chain outside URDF's own elements, and is not compared." for tag in sorted(tags)
    ]
    return replace(assemble(links, joints, anchored), constraints=tuple(balls), notices=tuple(notices))


def _name(element: Element) -> str:
    name = element.get("name")
    if not name:
        raise RobotError(f"a <{element.tag}> has no name.")
    return name


def _end(joint: Element, tag: str) -> str:
    end = joint.find(tag)
    if end is None or not (link := end.get("link")):
        raise RobotError(f'joint {_name(joint)!r} has no <{tag} link="...">.')
    return link


def _numbers(owner: Element, path: str, key: str, default: str | None, infinite: bool = False) -> Floats:
    """As many numbers as `default` holds. Without a default, one number that must be there."""
    element = owner.find(path)
    text = default if element is None else element.get(key, default)
    where = f"{owner.tag} {_name(owner)!r}: <{path.rpartition('/')[2]}>"
    if text is None:
        raise RobotError(f"{where} lacks {key!r}.")
    count = len((default or "0").split())
    try:
        values = np.array([float(word) for word in text.split()]).reshape(count)
    except ValueError:
        raise RobotError(f'{where} has {key}="{text}". Expected {counted(count, "number")}.') from None
    if np.isnan(values).any() or not (infinite or (np.abs(values) < _LARGEST).all()):
        raise RobotError(f'{where} has {key}="{text}", which is NaN, infinite or far too large.')
    return values


def _pose(owner: Element, path: str) -> Floats:
    pose = np.eye(4)
    pose[:3, :3] = pin.rpy.rpyToMatrix(_numbers(owner, path, "rpy", "0 0 0"))
    pose[:3, 3] = _numbers(owner, path, "xyz", "0 0 0")
    return pose


def _link(link: Element, folder: Path | None) -> Link:
    shapes = tuple(_shapes(link, folder))
    if link.find("inertial") is None:
        return Link(_name(link), shapes=shapes)
    mass = _numbers(link, "inertial/mass", "value", None).item()
    if mass < 0:
        raise RobotError(f"link {_name(link)!r} has the negative mass {mass:g}.")
    keys = ["ixx", "ixy", "ixz", "iyy", "iyz", "izz"]
    moments = np.concatenate([_numbers(link, "inertial/inertia", key, "0") for key in keys])
    inertia = moments[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    pose = _pose(link, "inertial/origin")
    return Link(_name(link), mass, pose[:3, 3], pose[:3, :3] @ inertia @ pose[:3, :3].T, shapes)


def _shapes(link: Element, folder: Path | None) -> Iterator[Shape]:
    """A shape that cannot be read is passed over: the dynamics do not depend on it."""
    for tag in ("collision", "visual"):
        for k, part in enumerate(link.findall(tag), 1):
            at, collides = f"{tag}[{k}]/", tag == "collision"
            name = part.get("name", "") if collides else ""
            kind = next((form.tag for form in part.findall("geometry/*")), "")
            with suppress(RobotError):
                pose, form = _pose(link, at + "origin"), f"{at}geometry/{kind}"
                radius = _numbers(link, form, "radius", "0").item() if kind else 0.0
                if kind in ("cylinder", "capsule"):
                    half = np.array([0, 0, _numbers(link, form, "length", None).item() / 2])
                    yield Shape(name, "rod", pose, half, collides, radius, flat=kind == "cylinder")
                elif kind == "box":
                    yield Shape(name, "box", pose, _numbers(link, form, "size", "0 0 0") / 2, collides)
                elif kind == "sphere":
                    yield Shape(name, "sphere", pose, collides=collides, radius=radius)
                elif kind:
                    scale = np.eye(4)
                    with suppress(RobotError):
                        scale = np.diag([*_numbers(link, form, "scale", "1 1 1"), 1])
                    read = partial(
                        mesh_vertices, part.findall("geometry/*")[0].get("filename", ""), folder, scale
                    )
                    yield Shape(name, "mesh", pose, collides=collides, vertices=read)


def _joint(joint: Element) -> Joint:
    name, kind = _name(joint), joint.get("type")
    frame = _end(joint, "parent"), _end(joint, "child"), _pose(joint, "origin")
    if kind == "fixed":
        return Joint(name, "fixed", *frame)
    if kind in ("spherical", "ball"):
        return Joint(name, "ball", *frame)
    if kind not in ("revolute", "continuous", "prismatic"):
        raise RobotError(
            f"joint {name!r} has the type {kind!r}. Use revolute, continuous, prismatic, spherical or fixed "
            "joints, and a floating one only from the world to the base."
        )
    axis = _numbers(joint, "axis", "xyz", "1 0 0")
    if np.linalg.norm(axis) < 1e-9:
        raise RobotError(f"joint {name!r} has a zero <axis>.")
    lower, upper, speed, effort = (
        _numbers(joint, "limit", key, default, infinite=True).item()
        for key, default in {"lower": "-inf", "upper": "inf", "velocity": "inf", "effort": "inf"}.items()
    )
    if np.isfinite(lower) != np.isfinite(upper):  # URDF's default for a bound that is left out is zero
        lower, upper = (
            _numbers(joint, "limit", key, "0", infinite=True).item() for key in ("lower", "upper")
        )
    if lower > upper and kind != "continuous":
        raise RobotError(f"joint {name!r} has its lower limit {lower:g} above its upper limit {upper:g}.")
    mimic = None
    follows = joint.find("mimic")
    if follows is not None:
        multiplier = _numbers(joint, "mimic", "multiplier", "1").item()
        mimic = Mimic(follows.get("joint", ""), multiplier, _numbers(joint, "mimic", "offset", "0").item())
    return Joint(
        name,
        "prismatic" if kind == "prismatic" else "revolute",
        *frame,
        axis=axis / np.linalg.norm(axis),
        limits=UNLIMITED if kind == "continuous" else (lower, upper),
        speed=speed,
        effort=effort,
        mimic=mimic,
    )
