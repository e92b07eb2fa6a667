"""xacro, expanded by its own library in a process of its own.

The library keeps global state, changes PyYAML's safe loader and prints; and a file may never finish.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sagittal.errors import ConfigError, RobotError, unknown
from sagittal.robots.advice import option

from ._xml import parse_xml

Folder = str | os.PathLike[str]
PackagePaths = Folder | Sequence[Folder] | Mapping[str, Folder]

_SECONDS = 120


def needs_expanding(root: Element) -> bool:
    """Macros matter only where they could hide links, joints or numbers: not in `<gazebo>` and the like."""
    parts = [inner for part in root if part.tag in ("link", "joint") for inner in part.iter()]
    if any("xacro" in element.tag.rpartition("}")[0] for element in [*root, *parts]):
        return True
    if root.tag == "mujoco":
        return any("xacro}" in element.tag for element in root.iter())
    values = [value for element in parts if element.tag != "mesh" for value in element.attrib.values()]
    return any("${" in value or "$(" in value for value in values)


def expand_xacro(
    path: Path, arguments: Mapping[str, object] | None, packages: PackagePaths | None
) -> tuple[Element, bytes, list[str]]:
    """The expanded document, content that stands for it wherever its packages lie, and notices."""
    values = _arguments(arguments)
    request = {"file": str(path.absolute()), "arguments": values, **_places(packages)}
    command = [sys.executable, "-P", "-Xutf8", str(Path(__file__).with_name("_xacro_process.py"))]
    try:
        done = subprocess.run(
            command, input=json.dumps(request).encode(), capture_output=True, timeout=_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise RobotError(f"unexpanded xacro: it was still running after {_SECONDS} s.") from None
    if done.returncode:
        cause = (done.stderr.decode(errors="replace").strip() or f"status {done.returncode}").splitlines()[-1]
        raise RobotError(f"unexpanded xacro: {cause.rstrip('.')}.")
    answer = json.loads(done.stdout)
    missing = answer.get("missing")
    if missing:
        needed = values | dict.fromkeys(missing, "VALUE")
        raise RobotError(
            f"unexpanded xacro: Undefined substitution argument {', '.join(missing)}. "
            f"Give {option('xacro_args', needed)}."
        )
    package = answer.get("package")
    if package:
        raise RobotError(
            f"unexpanded xacro: package {package!r}, which holds {answer['holds']}, was not found. "
            f"Give its folder as {option('package_paths', {package: 'FOLDER'})}."
        )
    for name in values:
        if name not in answer["arguments"]:
            known = sorted(answer["arguments"])
            none = f"The file uses no xacro argument, so {name!r} would change nothing."
            raise ConfigError(unknown("xacro argument", name, known) if known else none)
    root = parse_xml(answer["text"].encode())
    left = [part.tag for part in root if "xacro}" in part.tag]
    if left:
        raise RobotError(f"unexpanded xacro: <{left[0].rpartition('}')[2]}> needs the prefix `xacro`.")
    if root.tag == "robot" and root.find("link") is None:
        raise RobotError("this xacro makes no <link>. Give the file that calls its macros.")
    for part in root:
        part.tail = None  # text between elements is legal, but no part of either
    parts = [ElementTree.tostring(part, "unicode") for part in root if part.tag in ("link", "joint")]
    content = "".join(ElementTree.canonicalize(part, exclude_attrs=["filename"]) for part in parts)
    return root, content.encode(), answer["notices"]


def _arguments(arguments: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(arguments, Mapping | None):
        raise ConfigError(f"xacro_args must map names to values, not {arguments!r}.")
    values = {}
    for name, value in (arguments or {}).items():
        if not isinstance(value, str | int | float | os.PathLike):
            raise ConfigError(f"xacro argument {name!r} must be text or a number, not {value!r}.")
        values[str(name)] = str(value).lower() if isinstance(value, bool) else str(value)
    return values


def _places(packages: PackagePaths | None) -> dict[str, object]:
    if isinstance(packages, Mapping):
        return {"named": {str(name): _folder(value) for name, value in packages.items()}, "folders": []}
    several = isinstance(packages, Sequence | None) and not isinstance(packages, str)
    values = (packages or ()) if several else [packages]
    return {"named": {}, "folders": [_folder(value) for value in values]}  # type: ignore[union-attr]


def _folder(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not Path(value).expanduser().is_dir():
        raise ConfigError(f"{option('package_paths')}: {value!r} is not a folder.")
    return str(Path(value).expanduser().resolve())
