"""What a user should know before relying on a robot and its group. Most robots need none of it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from sagittal.errors import SymmetryError
from sagittal.symmetry import Symmetry

from ._corners import LEG_ORDER, corners, named_corners
from ._last_body import ends_at_the_knee
from ._legs import owner
from ._limbs import own_paths
from .advice import option
from .descriptions import Tree, counted, listed
from .discovery import Compass, Element, Findings


def notices(tree: Tree, symmetry: Symmetry, findings: Findings, feet: Mapping[str, str]) -> list[str]:
    """A sentence or two each."""
    of_the_group = [
        *_turned_over(symmetry, findings.compass),
        *_half_turns(tree, symmetry),
        *findings.notices,
    ]
    of_the_file = [*tree.description.notices, *_beyond(tree), *_order(tree)]
    return [*of_the_group, *of_the_file, *_leg_names(tree, findings.compass, feet), *_feet(tree, feet)]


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
            f"For a simulator's order, give {option('joint_order')} its list of names."
        )


def _turned_over(symmetry: Symmetry, compass: Compass) -> Iterator[str]:
    group = symmetry.group
    over = [group.names[g] for g in group.elements if not compass.keeps_up(symmetry.rotations[g])]
    if over:
        yield (
            f"{len(over)} of the {group.order} elements of {group} {'turns' if len(over) == 1 else 'turn'} "
            f"the robot over ({listed(over)}), which data recorded under gravity rarely does. "
            f"{option('group', 'upright')} leaves such elements out."
        )


def _half_turns(tree: Tree, symmetry: Symmetry) -> Iterator[str]:
    group = symmetry.group
    turned = {group.names[g]: Element.of(symmetry, g).half_turns(tree) for g in group.elements}
    names = [name for name, joints in turned.items() if joints]
    if not names:
        return
    generators, reached = list[str](), {group.names[0]}
    for name in group.names:
        with suppress(SymmetryError):
            members = {group.names[g] for g in group.find_subgroup("+".join([*generators, name]))}
            if name not in reached and members.isdisjoint(names):
                generators, reached = [*generators, name], members
    joints = [tree.names[k] for k in sorted({k for joints in turned.values() for k in joints})]
    yield (
        f"{listed(names, 4)} {'adds' if len(names) == 1 else 'add'} a half turn (pi) to {listed(joints, 4)}, "
        "and so may map poses that the robot takes to poses that it never does. "
        f"{option('group', '+'.join(generators) or 'C1')} leaves the half turns out."
    )


def _beyond(tree: Tree) -> Iterator[str]:
    """What the tree of hinges and slides does not hold."""
    constraints = tree.description.constraints
    balls = [constraint.name for constraint in constraints if constraint.kind == "ball joint"]
    if balls:
        yield (
            f"Ball joints are outside the joint tables, which cover the other joints: {listed(balls)}. "
            "Momentum and feet hold them as the file draws them. Index qpos by the names in `joints`."
        )
    count = sum(constraint.kind in ("connect", "weld", "equality") for constraint in constraints)
    if count:
        yield (
            f"The joints are not independent: {counted(count, 'closed chain')} or "
            f"{'coupling' if count == 1 else 'couplings'} must hold. Momentum and feet take q as given."
        )
    if tree.held:
        yield f"Joints with equal limits count as fixed, but stay in the tables: {listed(list(tree.held))}."


def _leg_names(tree: Tree, compass: Compass, feet: Mapping[str, str]) -> Iterator[str]:
    paths = own_paths(tree, [owner(tree, foot) for foot in feet.values()])
    named = named_corners(tree, paths)
    if not named or compass.forward is None or tuple(feet) != LEG_ORDER:
        return
    if named != list(feet) == corners(tree, paths, compass):
        by_name = dict(zip(named, feet.values(), strict=True))
        leg = next(leg for leg in feet if feet[leg] != by_name[leg])
        yield (
            f"The legs' names and the axes disagree: {feet[leg]} stands at {leg}. "
            f"To go by the names: {option('feet', {leg: by_name[leg] for leg in LEG_ORDER})}."
        )
    elif named == list(feet) and compass.forward.min() < -0.5:
        yield (
            f"By its legs' names the robot faces -{'xyz'[compass.forward.argmin()]}, so RF is {feet['RF']}. "
            "Vectors are still in the base's axes."
        )


def _feet(tree: Tree, feet: Mapping[str, str]) -> Iterator[str]:
    still, carried = [], []
    paths = own_paths(tree, [owner(tree, foot) for foot in feet.values()])
    for foot, path in zip(feet.values(), paths, strict=True):
        body = tree.bodies[path[0]]
        if ends_at_the_knee(tree, path, foot, len(feet)):
            still.append(f"{body.joint} cannot move {foot}")
        holders = [link for link, shape in body.shapes if foot in (shape.name, f"{shape.name}:end")]
        if any(link in tree.balls for link in (foot, *holders)):
            carried.append(foot)
    if still:
        yield (
            f"A leg seems to end at its knee, which cannot move its foot: {listed(still, 4)}. "
            f"Put the shank's mesh where the file names it, or give {option('feet')} a link, site or geom."
        )
    if carried:
        yield f"A ball joint moves {listed(carried)}, so the feet are right only while it rests."
