"""From MJCF files to MuJoCo's compiled model, without the assets that only rendering needs."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from sagittal.errors import RobotError
from sagittal.quantities import Floats
from sagittal.robots.geometry import from_quaternion

from ._shapes import mesh_vertices
from ._xml import parse_xml

if TYPE_CHECKING:
    from mujoco import MjModel, MjsGeom, MjsMesh, MjSpec

_MAX_DEPTH = 32
_UNUSED = ("contact", "sensor", "keyframe", "custom")  # these may name a floor that only the scene has


@dataclass(frozen=True)
class Compiled:
    """A model, and what was lost in compiling it.

    Attributes:
        content: The text with every include in place.
        paired: The geoms that a `<pair>` makes collide.
        stand_ins: By the id of each sphere that replaces a mesh, what reads that mesh.
        missing: By body id, a mesh file that its mass depends on and that is not there.
    """

    model: "MjModel"
    content: bytes
    paired: frozenset[str]
    stand_ins: dict[int, Callable[[], Floats] | None]
    missing: dict[int, str]


def compile_mjcf(root: Element, folder: Path) -> Compiled:
    """Compile the document under a `<mujoco>` element, whose file lies in `folder`."""
    import mujoco

    homes: dict[Element, Path] = {}
    content = _gather(root, folder, homes, 0)
    paired = {pair.get(key, "") for pair in root.findall("contact/pair") for key in ("geom1", "geom2")}
    root[:] = [section for section in root if section.tag not in _UNUSED]
    for element in root.iter():
        for key, value in element.attrib.items():
            if "nan" in value.lower().split() and key != "name":
                raise RobotError(f'<{element.tag}> {element.get("name", "")!r} has NaN in {key}="{value}".')
    absent = _find_meshes(root, folder, homes)
    try:
        with warnings.catch_warnings(action="ignore"):  # deprecated attributes are MuJoCo's business
            spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
            spec.modelfiledir = f"{folder.resolve()}/"
            spec.compiler.fusestatic = spec.compiler.discardvisual = False
            spec.compiler.LRopt.mode = mujoco.mjtLRMode.mjLRMODE_NONE  # it simulates every muscle
            readers = {_mesh_name(mesh): _mesh_reader(mesh, folder / spec.meshdir) for mesh in spec.meshes}
            replaced = _drop_assets(spec, absent)
            model = spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        message = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".")
        hint = " A body without <inertial> needs its meshes." if "opening file" in message else ""
        raise RobotError(f"MuJoCo cannot compile it: {message}.{hint}") from None
    missing = {int(model.geom_bodyid[geom.id]): file for geom, _, file in replaced if file}
    stand_ins = {geom.id: readers.get(mesh) for geom, mesh, _ in replaced}
    return Compiled(model, content, frozenset(paired), stand_ins, missing)


def _mesh_name(mesh: "MjsMesh") -> str:
    return str(mesh.name or Path(mesh.file).stem)


def _mesh_reader(mesh: "MjsMesh", folder: Path) -> Callable[[], Floats]:
    frame = from_quaternion(mesh.refpos, mesh.refquat / np.linalg.norm(mesh.refquat))
    return partial(
        mesh_vertices, mesh.file, folder.resolve(), np.diag([*mesh.scale, 1]) @ np.linalg.inv(frame)
    )


def _gather(root: Element, folder: Path, homes: dict[Element, Path], depth: int) -> bytes:
    """Put the includes in place, and return the text, followed by that of every attached model."""
    _inline(root, folder, folder, homes, depth)
    content = ElementTree.tostring(root)
    for model in root.findall("asset/model"):
        file = _locate(model.get("file", ""), folder, homes.get(model, folder))
        content += _gather(_read(file, "model", depth), file.parent, {}, depth + 1)
        model.set("file", str(file.resolve()))
    return content


def _inline(parent: Element, folder: Path, home: Path, homes: dict[Element, Path], depth: int) -> None:
    children: list[Element] = []
    for child in parent:
        if child.tag == "include":
            file = _locate(child.get("file", ""), folder, home)
            included = _read(file, "include", depth)
            _inline(included, folder, file.parent, homes, depth + 1)
            children += included
        else:
            homes[child] = home
            _inline(child, folder, home, homes, depth)
            children.append(child)
    parent[:] = children


def _locate(name: str, folder: Path, home: Path) -> Path:
    """As MuJoCo does: from the main file's folder, or else from that of the file that holds the name."""
    return home / name if not (folder / name).exists() and (home / name).exists() else folder / name


def _read(file: Path, tag: str, depth: int) -> Element:
    if depth == _MAX_DEPTH:
        raise RobotError(f"<{tag}> elements form a cycle.")
    try:
        return parse_xml(file.read_bytes())
    except OSError as error:
        raise RobotError(f"<{tag}> of {file}: {error.strerror}.") from None
    except RobotError as error:
        raise RobotError(f"<{tag}> of {file}: {error}") from None


def _find_meshes(root: Element, folder: Path, homes: dict[Element, Path]) -> set[str]:
    """Point to the meshes that lie beside an included file, and return the files that are nowhere."""
    settings = {key: value for compiler in root.findall("compiler") for key, value in compiler.items()}
    below = settings.get("meshdir", settings.get("assetdir", ""))
    absent = set()
    for mesh in root.findall("asset/mesh[@file]"):
        name, home = mesh.attrib["file"], homes.get(mesh, folder)
        if settings.get("strippath") == "true" or (folder / below / name).exists():
            continue
        found = [file for file in (home / name, home / below / name) if file.exists()]
        if found:
            mesh.set("file", str(found[0].resolve()))
        else:
            absent.add(name)
    return absent


def _drop_assets(spec: "MjSpec", absent: set[str]) -> list[tuple["MjsGeom", str, str]]:
    """Keep only the meshes that give a body its mass. Returns each other geom, its mesh and lacking file."""
    import mujoco

    always = spec.compiler.inertiafromgeom == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_TRUE
    lowest, highest = spec.compiler.inertiagrouprange
    meshes = [(_mesh_name(mesh), mesh) for mesh in spec.meshes]
    lacking = {name: mesh.file for name, mesh in meshes if mesh.file in absent}
    needed, replaced = set(), []
    for geom in spec.geoms:
        geom.material = ""
        weighs = (geom.density > 0 if np.isnan(geom.mass) else geom.mass > 0) and geom.parent.name != "world"
        weighs = weighs and lowest <= geom.group <= highest and (always or not geom.parent.explicitinertial)
        if weighs and geom.meshname not in lacking and not geom.hfieldname:
            needed.add(geom.meshname)
        elif geom.meshname or geom.hfieldname:
            replaced.append((geom, geom.meshname, lacking.get(geom.meshname, "") if weighs else ""))
            geom.type, geom.meshname, geom.hfieldname = mujoco.mjtGeom.mjGEOM_SPHERE, "", ""
            geom.size, geom.fromto = [0.01, 0, 0], [np.nan] * 6
    for part in (*spec.sites, *spec.tendons, *spec.flexes):
        part.material = ""
    for site in spec.sites:
        if getattr(site, "meshname", ""):  # sites have meshes from MuJoCo 4 on
            site.type, site.meshname = mujoco.mjtGeom.mjGEOM_SPHERE, ""
    for light in spec.lights:
        light.texture = ""
    unused = [mesh for name, mesh in meshes if name not in needed]
    for asset in (*unused, *spec.materials, *spec.textures, *spec.hfields, *spec.skins):
        spec.delete(asset)
    return replaced
