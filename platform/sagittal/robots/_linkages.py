"""The rods, cranks, springs and sensors that hang on a limb, and are not its end."""

from collections.abc import Iterator

from sagittal.quantities import Floats
from sagittal.symmetry import Symmetry

from ._words import ROD, SPRING, says
from .descriptions import Pin, Tree, Weld
from .geometry import norm

Loop = list[tuple[int, Floats | None]]  # two bodies, each with the point that is held, if it is rigid


def without_linkages(tree: Tree, symmetry: Symmetry) -> dict[int, list[int]]:
    """The children of each body that stays."""
    bodies, dropped, still = tree.bodies, set[int](), set[int]()

    def orbit(b: int) -> set[int]:
        return {b, *(tree.driven[k] for k in symmetry.permutations[:, bodies[b].coordinate])}

    for loop in _loops(tree):
        options = _drivers(tree, loop)
        if options and dropped.isdisjoint(options) and orbit(options[0]).isdisjoint(options[1:]):
            dropped |= orbit(options[0]) if bodies[options[0]].joint in tree.names else {options[0]}
    for b in reversed(range(1, len(bodies))):
        names, forks = (bodies[b].joint, bodies[b].links[0]), len(tree.children[bodies[b].parent]) > 1
        if dropped.issuperset(tree.children[b]) and (says(ROD, *names) or (forks and says(SPRING, *names))):
            dropped.add(b)
        if still.issuperset(tree.children[b]) and bodies[b].joint in tree.held:
            still.add(b)
        if tree.children[b] and _outreaches(tree, b):
            dropped.update(tree.children[b])
    mounted = {b for b in still if not bodies[b].parent or len(tree.children[bodies[b].parent]) > 1}
    moving = [b for b in range(1, len(bodies)) if mounted.isdisjoint(tree.path(b))]
    kept = [b for b in moving if dropped.isdisjoint(tree.path(b))] or moving
    return {b: [child for child in tree.children[b] if child in kept] for b in kept}


def _loops(tree: Tree) -> Iterator[Loop]:
    for constraint in tree.description.constraints:
        if isinstance(constraint, Weld):
            yield [(tree.placed[link][0], None) for link in (constraint.first, constraint.second)]
        elif isinstance(constraint, Pin) and len(constraint.anchors) == 2:
            held = [(*tree.locate(anchor), anchor.link in tree.balls) for anchor in constraint.anchors]
            yield [(b, None if on_ball else point) for b, point, on_ball in held]


def _drivers(tree: Tree, loop: Loop) -> list[int]:
    """The first body of each side of a loop that may only drive the other, the likelier first."""
    paths = [tree.path(b) for b, _ in loop]
    hip = tree.bodies[max(paths, key=len)[-1]].origin if any(paths) else tree.centre
    for b, point in loop:  # a rod that hangs from the foot leads back up
        back = point is not None and norm(point - hip) < 0.8 * norm(tree.bodies[b].origin - hip)
        if b and back and not tree.children[b] and len(tree.children[tree.bodies[b].parent]) == 1:
            return [b]
    sides = [[b for b in path if b not in other] for path, other in zip(paths, paths[::-1], strict=True)]

    def extent(side: list[int]) -> tuple[float, float, float]:
        """How far out its last joint is, then how far it reaches, then its mass."""
        below = [body for b, body in enumerate(tree.bodies) if side[-1] in tree.path(b)]
        joints = max(norm(body.origin - hip) for body in below)
        reach = max(norm(point - hip) for body in below for point in body.frames.values())
        return round(joints / tree.size, 1), round(reach / tree.size, 2), sum(body.mass for body in below)

    def first(side: list[int]) -> int:
        """Whatever else hangs on the way stays."""
        forks = [k for k, b in enumerate(side) if k and len(tree.children[b]) > 1]
        return side[forks[0] - 1] if forks else side[-1]

    return [first(side) for side in sorted(sides, key=extent)] if all(sides) else []


def _outreaches(tree: Tree, b: int) -> bool:
    """Whether a body carries only stubs, and itself runs on well past them, as a shank does past a spring."""

    def reach(a: int) -> float:
        return max(
            norm(point - tree.bodies[b].origin)
            for point in (*tree.bodies[a].frames.values(), tree.bodies[a].com)
        )

    stubs = tree.children[b]
    return (
        not any(tree.children[c] for c in stubs) and reach(b) > 2 * max(map(reach, stubs)) + 0.1 * tree.size
    )
