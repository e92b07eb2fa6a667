"""URDF, read for its tree, inertia and limits. Meshes are never opened."""

from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from sagittal.errors import RobotError
from sagittal.robots.geometry import Floats

from ._description import UNLIMITED, Description, Joint, Link, Mimic, assemble
from ._xml import XACRO

_LARGEST = 1e12


def read_urdf(robot: Element) -> Description:
    """The robot under a `<robot>` element."""
    _refuse_xacro(robot)
    links = [_link(element) for element in robot.findall("link")]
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
    return assemble(links, [_joint(element) for element in elements], anchored)


def _refuse_xacro(robot: Element) -> None:
    """Macros matter only where they could hide links, joints or numbers: not in `<gazebo>` and the like."""
    parts = [inner for part in robot if part.tag in ("link", "joint") for inner in part.iter()]
    for element in [*robot, *parts]:
        namespace, _, tag = element.tag.rpartition("}")
        if "xacro" in namespace:
            raise RobotError(XACRO.format(f"<xacro:{tag}>"))
    for element in parts:
        for value in element.attrib.values():
            if element.tag != "mesh" and ("${" in value or "$(" in value):
                raise RobotError(XACRO.format(value))


def _name(element: Element) -> str:
    if not (name := element.get("name")):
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
        raise RobotError(f'{where} has {key}="{text}". Expected {count} number{"s" * (count > 1)}.') from None
    if np.isnan(values).any() or not (infinite or (np.abs(values) < _LARGEST).all()):
        raise RobotError(f'{where} has {key}="{text}", which is NaN, infinite or far too large.')
    return values


def _pose(owner: Element, path: str) -> Floats:
    pose = np.eye(4)
    pose[:3, :3] = pin.rpy.rpyToMatrix(_numbers(owner, path, "rpy", "0 0 0"))
    pose[:3, 3] = _numbers(owner, path, "xyz", "0 0 0")
    return pose


def _link(link: Element) -> Link:
    if link.find("inertial") is None:
        return Link(_name(link))
    mass = _numbers(link, "inertial/mass", "value", None).item()
    if mass < 0:
        raise RobotError(f"link {_name(link)!r} has the negative mass {mass:g}.")
    keys = ["ixx", "ixy", "ixz", "iyy", "iyz", "izz"]
    moments = np.concatenate([_numbers(link, "inertial/inertia", key, "0") for key in keys])
    inertia = moments[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    pose = _pose(link, "inertial/origin")
    return Link(_name(link), mass, pose[:3, 3], pose[:3, :3] @ inertia @ pose[:3, :3].T)


def _joint(joint: Element) -> Joint:
    name, kind = _name(joint), joint.get("type")
    frame = _end(joint, "parent"), _end(joint, "child"), _pose(joint, "origin")
    if kind == "fixed":
        return Joint(name, "fixed", *frame)
    if kind not in ("revolute", "continuous", "prismatic"):
        raise RobotError(
            f"joint {name!r} has the type {kind!r}. Use revolute, continuous, prismatic or fixed joints, "
            "and a floating one only between the world and the base."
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
    if (follows := joint.find("mimic")) is not None:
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
