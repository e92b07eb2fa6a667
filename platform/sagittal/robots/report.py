"""What was found about a robot, as plain values and as text."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from sagittal.quantities import Floats

from ._robot import Robot
from .descriptions import counted, listed
from .discovery import Element, Residuals
from .geometry import axis_and_angle, handedness, is_mirror

SHOWN = 12  # findings, in the text and on the page


def summary(robot: Robot) -> dict[str, Any]:
    """The object that `sagittal-symmetry --json` prints."""
    symmetry, findings = robot.symmetry, robot.findings
    elements = []
    for g, name in enumerate(robot.group.names):
        element = Element.of(symmetry, g)
        elements.append(
            _entry(robot, element, findings.residuals[name]) | {"warnings": findings.warnings[name]}
        )
    return {
        "robot": robot.name,
        "group": robot.group.name,
        "order": robot.group.order,
        "default_group": robot.default_symmetry.group.name,
        "tolerance": robot.tolerance,
        "fixed_base": robot.fixed_base,
        "centre": symmetry.centre.tolist(),
        "joints": list(robot.joints),
        "file_order": list(robot.tree.file_order),
        "feet": dict(robot.feet),
        "notices": robot.notices,
        "locked": list(robot.tree.description.locked),
        "findings": [
            {
                "kind": flaw.kind,
                "links": list(flaw.links),
                "joints": list(flaw.joints),
                "severity": round(float(flaw.severity), 4),
                "text": flaw.text,
            }
            for flaw in robot.flaws
        ],
        "elements": elements,
        "rejected": [
            _entry(robot, miss.element, miss.residuals) | {"reason": miss.reason}
            for miss in findings.rejected
        ],
    }


def text(robot: Robot) -> str:
    """The same for reading, with the joint table of each generator."""
    found = summary(robot)
    base = "fixed" if robot.fixed_base else "floating"
    lines = [
        f"{robot.name}: {found['group']}, of order {found['order']}"
        f" ({len(robot.joints)} joints, {base} base, tolerance {robot.tolerance:g})"
    ]
    if robot.default_symmetry.group.names != robot.group.names:
        names = ", ".join(robot.default_symmetry.group.names)
        lines.append(f"Unless a group is chosen, training uses {found['default_group']}: {names}.")
    if robot.joints != robot.tree.file_order:
        lines.append(
            "The joint order differs from the file's, which for MJCF is that of MuJoCo's qpos. "
            "--joint-order file gives tables in the file's order."
        )
    if robot.feet:
        feet = [foot if leg == foot else f"{foot} ({leg})" for leg, foot in robot.feet.items()]
        lines.append(f"Feet: {listed(feet, 8)}.")
    if found["locked"]:
        lines.append(f"Locked: {listed(found['locked'])}.")
    lines += robot.notices
    if np.abs(robot.symmetry.centre).max() > 1e-6:
        lines.append(f"Planes and axes pass through {_vector(robot.symmetry.centre, 4)} m in the base frame.")
    elements = found["elements"][1:]
    if elements:
        checks = [check.replace("_", " ") for check in elements[0]["residuals"]]
        rows = [
            [g["name"], describe(np.array(g["rotation"])), *(f"{x:.1e}" for x in g["residuals"].values())]
            for g in elements
        ]
        lines += ["", *_table([["element", "in space", *checks], *rows])]
        generators = [found["elements"][g] for g in robot.group.generators]
        rows = [
            [joint, *(_rule(g, i, robot.joints) for g in generators)] for i, joint in enumerate(robot.joints)
        ]
        lines += ["", *_table([["joint", *(f"under {g['name']}" for g in generators)], *rows])]
    said = [flaw.text for flaw in robot.flaws]
    for g in elements:
        warnings = [warning for warning in g["warnings"] if warning not in said]
        if warnings:
            lines += ["", f"Warning for {g['name']}:", "  " + listed(warnings, separator="\n  ")]
    for miss in found["rejected"]:
        lines += ["", f"Rejected {miss['name']}, a {describe(np.array(miss['rotation']))}:"]
        lines += [f"  {part}" for part in miss["reason"].split("; ")]
    if not elements and not found["rejected"]:
        lines.append("No mirror or turn lays the joint axes on each other.")
    if said:
        lines += ["", f"{counted(len(said), 'finding')}, the worst first:"]
        lines += [f"  {number}. {line}" for number, line in enumerate(said[:SHOWN], 1)]
    if len(said) > SHOWN:
        lines.append(f"  and {len(said) - SHOWN} more, which --json lists")
    return "\n".join(lines)


def describe(rotation: Floats) -> str:
    """A rotation or mirror in words."""
    axis, angle = axis_and_angle(rotation)
    direction = "xyz"[axis.argmax()] if axis.max() > 1 - 1e-6 else _vector(axis, 3)
    if is_mirror(rotation):
        return f"mirror across {direction}"
    if np.allclose(np.abs(np.trace(rotation)), 3):
        return "identity" if handedness(rotation) > 0 else "point reflection"
    turn = f"turn of {math.degrees(angle):.0f} degrees about {direction}"
    return turn if handedness(rotation) > 0 else f"mirrored {turn}"


def _entry(robot: Robot, element: Element, residuals: Residuals) -> dict[str, Any]:
    checks = asdict(residuals)
    if not robot.tree.description.constraints:
        del checks["constraints"]
    return {
        "name": element.name,
        "rotation": (element.rotation + 0.0).tolist(),
        "translation": (element.isometry[:3, 3] + 0.0).tolist(),
        "permutation": element.permutation.tolist(),
        "signs": element.signs.astype(int).tolist(),
        "offsets": element.offsets.tolist(),
        "residual": residuals.worst,
        "residuals": checks,
    }


def _rule(element: dict[str, Any], i: int, joints: tuple[str, ...]) -> str:
    offset = element["offsets"][i]
    shift = f" {'-' if offset < 0 else '+'} {abs(offset):.4f}" if abs(offset) > 5e-5 else ""
    return f"{'-' if element['signs'][i] < 0 else '+'}{joints[element['permutation'][i]]}{shift}"


def _vector(values: Floats, digits: int) -> str:
    return f"({', '.join(f'{value:g}' for value in values.round(digits) + 0.0)})"


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
