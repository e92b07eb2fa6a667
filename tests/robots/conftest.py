"""Generated robots, and ways to write one robot differently."""

import functools
import itertools
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import mujoco
import numpy as np
import pinocchio as pin
import pytest

from sagittal.robots import load_robot, mini_cheetah
from sagittal.robots._catalogue import read_entry

SHARED = {"atlas": "atlas_v4", "trifinger": "trifinger_edu", "pybullet": "mini_cheetah_pybullet"}


def words(values):
    return " ".join(repr(float(value)) for value in values)


def link(name, mass=0.3, com=(0, 0, 0), moments=(0.002, 0.003, 0.004)):
    xx, yy, zz = moments
    return (
        f'<link name="{name}"><inertial><origin xyz="{words(com)}"/><mass value="{mass}"/>'
        f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/></inertial></link>'
    )


def joint(name, parent, at, axis, kind="revolute", yaw=0.0, limits=(-1, 1), extra=""):
    """It carries the link of the same name."""
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{name}"/>'
        f'<origin xyz="{words(at)}" rpy="0 0 {yaw}"/><axis xyz="{words(axis)}"/>'
        f'<limit lower="{limits[0]}" upper="{limits[1]}" effort="9" velocity="5"/>{extra}</joint>'
    )


def robot(*parts):
    return '<robot name="test">\n' + "\n".join(parts) + "\n</robot>"


def radial(legs, chiral=False, knee="revolute", base=(0.02, 0.02, 0.03)):
    """Legs evenly around z: the dihedral group, or the cyclic one if they all lean to one side."""
    parts, lean = [link("base", 2, (0, 0, 0.03), base)], 0.06 * chiral
    for k in range(legs):
        yaw = 2 * np.pi * k / legs
        axis, limits = ((0, 0, 1), (0, 0.1)) if knee == "prismatic" else ((0, 1, 0), (-0.2, 1.5))
        parts += [
            joint(f"yaw{k}", "base", (0.2 * np.cos(yaw), 0.2 * np.sin(yaw), 0), (0, 0, 1), yaw=yaw),
            link(f"yaw{k}", com=(0.03, 0, 0)),
            joint(f"hip{k}", f"yaw{k}", (0.06, 0, -0.01), (0, 1, 0), limits=(-0.5, 1)),
            link(f"hip{k}", com=(0.07, lean, 0)),
            joint(f"knee{k}", f"hip{k}", (0.15, lean, 0), axis, knee, limits=limits),
            link(f"knee{k}", com=(0, lean, -0.1)),
            joint(f"foot{k}", f"knee{k}", (0, 0, -0.2), (1, 0, 0), "fixed"),
            f'<link name="foot{k}"/>',
        ]
    return robot(*parts)


def gripper(multiplier=-1):
    """A wrist with two sliding fingers, of which the right one follows the left."""
    follows = f'<mimic joint="left" multiplier="{multiplier}"/>'
    return robot(
        link("base", 1, (-0.05, 0, 0.04)),
        joint("wrist", "base", (0, 0, 0), (0, 1, 0), limits=(0, 1)),
        link("wrist", com=(0.1, 0, 0.03)),
        joint("left", "wrist", (0.2, 0.02, 0), (0, 1, 0), "prismatic", limits=(0, 0.05)),
        link("left", com=(0.03, 0.01, 0)),
        joint("right", "wrist", (0.2, -0.02, 0), (0, 1, 0), "prismatic", limits=(-0.05, 0), extra=follows),
        link("right", com=(0.03, -0.01, 0)),
    )


def _get(element):
    origin = element.find("origin")
    xyz, rpy = (
        np.fromstring(({} if origin is None else origin).get(k, "0 0 0"), sep=" ") for k in ("xyz", "rpy")
    )
    return pin.SE3(pin.rpy.rpyToMatrix(rpy), xyz)


def _set(element, pose):
    origin = element.find("origin")
    origin = ElementTree.SubElement(element, "origin") if origin is None else origin
    origin.attrib = {"xyz": words(pose.translation), "rpy": words(pin.rpy.matrixToRpy(pose.rotation))}


def _disguise(text, seed=0, zeros=False, rotation=None, shift=(0, 0, 0)):
    """Rename, reorder and flip the joints; optionally move their zeros and origins, and the base frame.

    Returns the text and `{old name: (new name, sign, zero)}`, with `old = sign * new + zero`.
    """
    rng, root, changes = np.random.default_rng(seed), ElementTree.fromstring(text), {}
    joints, links = root.findall("joint"), {element.get("name"): element for element in root.findall("link")}

    def reframe(name, pose):
        below = [element for element in joints if element.find("parent").get("link") == name]
        for element in below + links[name].findall("inertial"):
            _set(element, pose * _get(element))

    for element, number in zip(joints, rng.permutation(len(joints)), strict=True):
        old, sign, zero = element.get("name"), rng.choice([-1, 1]), zeros * rng.uniform(-2, 2)
        element.set("name", f"j{number}")
        if element.get("type") == "fixed":
            continue
        axis, limit = np.fromstring(element.find("axis").get("xyz"), sep=" "), element.find("limit")
        if element.get("type") == "prismatic":
            zero /= 50
            _set(element, _get(element) * pin.SE3(np.eye(3), zero * axis))
        else:
            slide = pin.SE3(np.eye(3), zeros * rng.uniform(-0.03, 0.03) * axis)
            _set(element, _get(element) * pin.SE3(pin.exp3(zero * axis), np.zeros(3)) * slide)
            reframe(element.find("child").get("link"), slide.inverse())
        element.find("axis").set("xyz", words(sign * axis))
        if element.get("type") != "continuous":
            ends = sorted(sign * (float(limit.get(end)) - zero) for end in ("lower", "upper"))
            limit.attrib |= {"lower": str(ends[0]), "upper": str(ends[1])}
        changes[old] = f"j{number}", sign, zero
    [base] = links.keys() - {element.find("child").get("link") for element in joints}
    reframe(base, pin.SE3(np.eye(3) if rotation is None else rotation, np.array(shift, dtype=float)))
    root[:] = [root[k] for k in rng.permutation(len(root))]
    return ElementTree.tostring(root, encoding="unicode"), changes


@pytest.fixture(scope="session")
def build():
    return SimpleNamespace(link=link, joint=joint, robot=robot, radial=radial, gripper=gripper)


@pytest.fixture(scope="session")
def disguise():
    return _disguise


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("robots"), itertools.count()

    def write(content, suffix=".urdf"):
        path = folder / f"robot{next(count)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def load(save):
    """A robot from its text."""
    return functools.cache(lambda text, **options: load_robot(save(text), **options))


@pytest.fixture(scope="session")
def named():
    return functools.cache(load_robot)


@pytest.fixture
def source(request):
    """The URDF text of a real robot."""

    def read(name):
        if name in SHARED:
            return (request.getfixturevalue("reference") / "robots" / f"{SHARED[name]}.urdf").read_text()
        return read_entry(name).decode()

    return read


@pytest.fixture(scope="session")
def cheetah():
    return mini_cheetah.urdf()


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parents[1] / "fixtures" / "cases" / "robots"


@pytest.fixture(scope="session")
def case(cases, load):
    """A case's robot, after replacing the first of each pair of texts with the second."""

    def read(name, *changes, **options):
        text = (cases / name).read_text()
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return load(text, **options)

    return read


@pytest.fixture
def menagerie(reference):
    """The path of a Menagerie file, and MuJoCo's own model of it without the meshes, which have no mass."""

    def read(name):
        path = reference / "robots" / f"{name}_menagerie.xml"
        root = ElementTree.parse(path).getroot()
        for parent in root.iter():
            parent[:] = [part for part in parent if part.tag != "asset" and "mesh" not in part.attrib]
            parent.attrib.pop("material", None)
        return path, mujoco.MjModel.from_xml_string(ElementTree.tostring(root, encoding="unicode"))

    return read
