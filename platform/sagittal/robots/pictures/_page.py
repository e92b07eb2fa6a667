"""One self-contained page that shows a robot's symmetric copies in 3D. It needs no meshes."""

import json
from importlib.resources import files
from itertools import product
from pathlib import Path

import numpy as np

from sagittal.errors import ConfigError
from sagittal.files import write_text
from sagittal.quantities import Floats
from sagittal.robots import Robot
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import axis_and_angle, is_mirror, move, norm, skew
from sagittal.robots.report import SHOWN, describe, text

_MARK = b'<meta name="generator" content="sagittal">'


def write_page(robot: Robot, path: Path) -> None:
    """Write the page. It replaces an earlier page, but no other file."""
    if path.exists() and not (path.is_file() and (not path.stat().st_size or _MARK in path.read_bytes())):
        raise ConfigError(
            f"{path} exists and is not a page of this command. Choose another name, or delete it."
        )
    data = json.dumps(scene(robot)).replace("<", "\\u003c")
    template, script = ((files(__package__) / name).read_text("utf-8") for name in ("page.html", "page.js"))
    write_text(path, template.replace("/*SCRIPT*/", script).replace("/*SCENE*/", data))


def scene(robot: Robot) -> dict[str, object]:
    """One state under every element, in upright axes and units of the robot's size.

    Each copy is posed from its own joint values, and its momentum is computed from them: nothing is drawn
    by mirroring the first.
    """
    tree, symmetry, compass = robot.tree, robot.symmetry, robot.findings.compass
    left = (
        compass.left
        if compass.left is not None
        else skew(compass.up) @ np.eye(3)[np.abs(compass.up).argmin()]
    )
    axes = np.array([skew(left) @ compass.up, left, compass.up]) / [[norm(left)], [norm(left)], [1]]
    middle = np.mean((tree.centre - symmetry.centre) @ symmetry.rotations.mT, axis=0) + symmetry.centre

    def place(points: Floats | list[Floats]) -> object:
        return ((np.array(points) - middle) @ axes.T / tree.size).round(4).tolist()

    limbs, masses = _limbs(robot), [body.mass for body in tree.bodies]
    q, dq = _state(tree, limbs)
    poses = symmetry.joint_space.orbit(q) + symmetry.offsets
    momenta = robot.centroidal_momentum(poses, symmetry.joint_space.orbit(dq)).reshape(-1, 2, 3)
    arrows = 0.8 * tree.size * momenta / np.maximum(np.linalg.norm(momenta[0], axis=1, keepdims=True), 1e-9)
    labels = {robot.joints[joints[-1]]: leg for leg, joints in symmetry.legs.items()}
    copies = []
    for g, name in enumerate(robot.group.names):
        frames = tree.poses(poses[g])
        com = np.average([move(x, body.com) for x, body in zip(frames, tree.bodies, strict=True)], 0, masses)
        bones, tags = [], []
        for b, body in enumerate(tree.bodies):
            limb = limbs[symmetry.permutations[g, body.coordinate]] if b else -1
            ends = [move(frames[b], point) for point in _ends(robot, b)]
            start = move(frames[b], body.origin) if b else middle
            bones += [{"ends": place([start, end]), "limb": limb} for end in ends]
            if body.joint in labels:
                tags.append({"at": place(ends[0]), "text": labels[body.joint]})
        axis = axes @ axis_and_angle(symmetry.rotations[g])[0]
        caption = f"{describe(symmetry.rotations[g])}, residual {robot.findings.residuals[name].worst:.0e}"
        copies.append(
            {
                "name": name if g else "original",
                "caption": caption if g else "the identity, e",
                "mirror" if is_mirror(symmetry.rotations[g]) else "axis": axis.tolist() if g else None,
                "bones": bones,
                "tags": tags,
                "marks": []
                if g
                else [{"at": place(at), "text": label} for label, at in _marks(robot, frames)],
                "momenta": place([com, *(com + arrows[g])]),
            }
        )
    return {
        "title": f"{robot.name}: {robot.group.name}",
        "report": text(robot),
        "findings": [flaw.text for flaw in robot.flaws[:SHOWN]],
        "base": place(_box(tree)) if tree.bodies[0].mass else [],
        "copies": copies,
    }


def _marks(robot: Robot, frames: list[Floats]) -> list[tuple[str, Floats]]:
    """The numbers of the findings on each part: at a link's centre of mass, or at a joint."""
    marks = []
    for body, frame in zip(robot.tree.bodies, frames, strict=True):
        flaws = list(enumerate(robot.flaws[:SHOWN], 1))
        on_link = [str(number) for number, flaw in flaws if set(flaw.links) & set(body.links)]
        on_joint = [str(number) for number, flaw in flaws if body.joint in flaw.joints]
        for numbers, point in ((on_link, body.com), (on_joint, body.origin)):
            if numbers:
                marks.append((",".join(numbers), move(frame, point)))
    return marks


def _state(tree: Tree, limbs: list[int]) -> tuple[Floats, Floats]:
    """A lopsided pose near zero and within the limits, and joint speeds."""
    rng = np.random.default_rng(4)
    driven = [tree.bodies[b] for b in tree.driven]
    reach = np.array([0.1 * tree.size if body.slides else 0.7 for body in driven])
    reach[np.array(limbs) < 0] /= 4  # a twisted trunk hides the limbs
    lower, upper = np.transpose([body.span for body in driven])
    rest = np.clip(0, lower, upper)
    q = rng.uniform(np.maximum(lower, rest - reach), np.minimum(upper, rest + reach))
    return q, rng.normal(size=len(q)) * reach


def _limbs(robot: Robot) -> list[int]:
    """For each coordinate, the number of its limb: a branch that some element swaps, or else a leg; or -1."""
    tree, permutations = robot.tree, robot.symmetry.permutations
    coloured = (permutations != permutations[0]).any(axis=0)
    coloured[[k for joints in robot.symmetry.legs.values() for k in joints]] = True
    numbers: dict[int, int] = {}
    roots = [[a for a in tree.path(b) if coloured[tree.bodies[a].coordinate]] for b in tree.driven]
    return [numbers.setdefault(path[-1], len(numbers)) if path else -1 for path in roots]


def _ends(robot: Robot, b: int) -> list[Floats]:
    """Where a body's bones lead: to its children, or to its foot or last link, or past its centre of mass."""
    tree, body = robot.tree, robot.tree.bodies[b]
    if tree.children[b]:
        return [tree.bodies[child].origin for child in tree.children[b]]
    tip = body.frames[next((foot for foot in robot.feet.values() if foot in body.frames), body.tip)]
    return [tip if norm(tip - body.origin) > norm(body.com - body.origin) else 2 * body.com - body.origin]


def _box(tree: Tree) -> Floats:
    """The corners of the uniform box that has the base's inertia."""
    base = tree.bodies[0]
    moments, axes = np.linalg.eigh(base.inertia)
    halves = np.sqrt(np.clip(3 * (moments.sum() / 2 - moments) / base.mass, 0, tree.size**2))
    corners: Floats = base.com + np.array(list(product((-1, 1), repeat=3))) * halves @ axes.T
    return corners
