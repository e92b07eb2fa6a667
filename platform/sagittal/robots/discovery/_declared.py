"""A group that the user declares by joint name, verified like one that was found."""

import math
from pathlib import Path

import numpy as np

from sagittal.errors import ConfigError, SymmetryError, unknown
from sagittal.quantities import Floats
from sagittal.robots.descriptions import Tree, listed
from sagittal.robots.geometry import about, norm, turn
from sagittal.yaml_files import read_yaml

from ._closure import position
from ._compass import find_compass
from ._element import Element
from ._isometries import centres
from ._judge import Findings, Judge

_KEYS = ("mirror", "axis", "degrees", "rotation", "centre", "joints")


def verify_declared(tree: Tree, path: Path, tolerance: float) -> Findings:
    """The group that the elements in a YAML file generate. Each key of the file names one."""
    judge, generators = Judge(tree, tolerance), []
    for name, entry in read_yaml(path).items():
        try:
            options = _options(tree, str(name), entry)
        except ConfigError as error:
            raise ConfigError(f"{path}: {name}: {error}") from None
        element = min(options, key=lambda option: round(judge.verifier.residuals(option).kinematics, 9))
        if position(judge.elements, element) == 0:
            raise ConfigError(f"{path}: {name}: this is the identity, which needs no declaring.")
        rejection = judge.admit(element)
        if rejection:
            raise SymmetryError(f"{path}: {name} is not a symmetry: {rejection.reason}.")
        generators.append(element)
    return judge.findings(find_compass(tree, judge.elements, judge.elements), generators)


def _options(tree: Tree, name: str, entry: object) -> list[Element]:
    """The declared element about each point that could be its centre."""
    if name == "e" or "+" in name:
        raise ConfigError("an element's name cannot be 'e' or hold a '+'.")
    if not isinstance(entry, dict) or not isinstance(entry.get("joints"), dict):
        raise ConfigError(
            "expected `mirror: [x, y, z]`, and `joints:` with lines of `joint: [source, sign]`."
        )
    for key in entry:
        if key not in _KEYS:
            raise ConfigError(unknown("key", key, _KEYS))
    rotation = _rotation(entry)
    rows = {str(joint): _row(tree, str(joint), row) for joint, row in entry["joints"].items()}
    if np.allclose(rotation @ rotation, np.eye(3), atol=1e-3):  # a swap needs stating only once
        for joint, (source, sign, offset) in list(rows.items()):
            rows.setdefault(source, (joint, sign, -sign * offset))
    table = [rows.get(joint, (joint, 1.0, 0.0)) for joint in tree.names]
    sources = [source for source, _, _ in table]
    unused = [joint for joint in tree.names if joint not in sources]
    if unused:
        raise ConfigError(
            f"no joint takes the value of {listed(unused)}. Each must be a source exactly once."
        )
    permutation = np.array([tree.names.index(source) for source in sources])
    signs, offsets = np.array([row[1:] for row in table]).T
    points = [_numbers(entry["centre"], "centre", (3,))] if "centre" in entry else centres(tree)
    return [Element(about(rotation, point), permutation, signs, offsets, name) for point in points]


def _rotation(entry: dict[str, object]) -> Floats:
    given = [key for key in _KEYS[:4] if key in entry]
    if given == ["rotation"]:
        left, scales, right = np.linalg.svd(_numbers(entry["rotation"], "rotation", (3, 3)))
        if np.abs(scales - 1).max() > 0.01:
            raise ConfigError("`rotation` is not an orthogonal matrix.")
        nearest: Floats = left @ right
        return nearest
    if given not in (["mirror"], ["axis", "degrees"]):
        raise ConfigError("give one of `mirror`, `axis` with `degrees`, or `rotation`.")
    direction = _numbers(entry[given[0]], given[0], (3,))
    if not norm(direction):
        raise ConfigError(f"`{given[0]}` is zero, and so has no direction.")
    direction /= norm(direction)
    if given == ["mirror"]:
        return np.eye(3) - 2 * np.outer(direction, direction)
    return turn(direction, math.radians(_numbers(entry["degrees"], "degrees", ()).item()))


def _row(tree: Tree, joint: str, row: object) -> tuple[str, float, float]:
    if not isinstance(row, list) or len(row) not in (2, 3):
        raise ConfigError(f"joint {joint!r} needs [source, sign] or [source, sign, offset].")
    for name in (joint, str(row[0])):
        if name not in tree.names:
            raise ConfigError(unknown("joint", name, tree.names))
    sign, offset = _numbers([*row[1:], 0][:2], joint, (2,))
    if abs(sign) != 1:
        raise ConfigError(f"the sign of {joint!r} must be 1 or -1, not {sign:g}.")
    return str(row[0]), sign, offset


def _numbers(value: object, key: str, shape: tuple[int, ...]) -> Floats:
    try:
        numbers = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if numbers.shape != shape or not (np.abs(numbers) < 1e12).all():
        wanted = f"{' x '.join(map(str, shape))} finite numbers" if shape else "1 finite number"
        raise ConfigError(f"`{key}` needs {wanted}.")
    return numbers
