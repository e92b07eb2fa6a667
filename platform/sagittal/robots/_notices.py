"""What a user should know before relying on a robot and its group."""

from collections.abc import Iterator, Mapping

from sagittal.symmetry import Symmetry

from ._legs import owner
from .descriptions import Tree, listed
from .discovery import Compass
from .geometry import across, norm


def notices(tree: Tree, symmetry: Symmetry, compass: Compass, feet: Mapping[str, str]) -> list[str]:
    """A sentence or two each."""
    of_the_file = [*tree.description.notices, *_beyond(tree), *_order(tree)]
    return [*_turned_over(symmetry, compass), *of_the_file, *_feet(tree, feet)]


def _order(tree: Tree) -> Iterator[str]:
    """A URDF may list its joints in any order, but simulators walk its tree."""
    written = tree.description.file_order
    routes: dict[str, tuple[int, ...]] = {}
    for joint in tree.description.joints:
        routes[joint.child] = (*routes.get(joint.parent, ()), written.index(joint.name))
    walked = tuple(joint.name for joint in sorted(tree.joints, key=lambda joint: routes[joint.child]))
    if tree.names == tree.file_order != walked:
        yield (
            "The file does not list its joints depth first, so MuJoCo would put them in another order. "
            "For a simulator's order, give joint_order its list of names."
        )


def _turned_over(symmetry: Symmetry, compass: Compass) -> Iterator[str]:
    group = symmetry.group
    if over := [group.names[g] for g in group.elements if not compass.keeps_up(symmetry.rotations[g])]:
        yield (
            f"{len(over)} of the {group.order} elements of {group} turn{'s' * (len(over) == 1)} "
            f"the robot over ({listed(over)}), which data recorded under gravity rarely does. "
            "group=upright leaves such elements out."
        )


def _beyond(tree: Tree) -> Iterator[str]:
    """What the tree of hinges and slides does not hold."""
    constraints = tree.description.constraints
    if balls := [constraint.name for constraint in constraints if constraint.kind == "ball joint"]:
        yield (
            f"Ball joints are outside the joint tables, which cover the other joints: {listed(balls)}. "
            "Momentum and feet hold them as the file draws them. Index qpos by the names in `joints`."
        )
    if count := sum(constraint.kind in ("connect", "weld", "equality") for constraint in constraints):
        yield (
            f"The joints are not independent: {count} closed chain{'s' * (count > 1)} or "
            f"coupling{'s' * (count > 1)} must hold. Momentum and feet take q as given."
        )


def _feet(tree: Tree, feet: Mapping[str, str]) -> Iterator[str]:
    still, carried = [], []
    for foot in feet.values():
        body = tree.bodies[owner(tree, foot)]
        if not body.slides and norm(across(body.frames[foot] - body.origin, body.axis)) < 1e-3 * tree.size:
            still.append(f"{body.joint} cannot move {foot}")
        holders = [link for link, shape in body.shapes if foot in (shape.name, f"{shape.name}:end")]
        if any(link in tree.balls for link in (foot, *holders)):
            carried.append(foot)
    if still:
        yield (
            f"The last joint of a leg cannot move its foot, which lies on its axis: {listed(still, 4)}. "
            "That is right for an ankle or a wheel. For a knee, name a link, site or geom under `feet`."
        )
    if carried:
        yield f"A ball joint moves {listed(carried)}, so the feet are right only while it rests."
