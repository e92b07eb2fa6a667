"""A robot with its verified group."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sagittal.errors import RobotError, SymmetryError
from sagittal.quantities import Floats
from sagittal.symmetry import Group, Layout, LegVectors, Symmetry

from ._flaws import find_flaws
from ._legs import leg_joints, leg_origins, link_motion
from ._notices import notices
from ._surfaces import with_surface_points
from .advice import Spelling, current_spelling, option, spelled_as
from .descriptions import Dynamics, Tree
from .discovery import Findings, Flaw

_CHUNK = 8192  # rows at a time, to stay in the processor's cache


@dataclass(frozen=True, eq=False, repr=False)
class Robot:
    """What `load_robot` returns. Joint arrays are `[..., n]` in the order of `joints`, in SI units.

    Attributes:
        symmetry: The action of the selected group.
        default_symmetry: What `symmetry` is when no group is asked for.
        full_symmetry: The action of every verified element.
        feet: The link, site or geom at the end of each leg, in the order of `symmetry.legs`.
        digest: A hash of the description's content.
        findings: Residuals, warnings and near misses.
        spelling: How its advice writes options: as whatever loaded it takes them.
    """

    name: str
    symmetry: Symmetry
    default_symmetry: Symmetry
    full_symmetry: Symmetry
    tolerance: float
    digest: str
    findings: Findings
    tree: Tree
    feet: Mapping[str, str] = field(default_factory=dict)
    spelling: Spelling = field(default_factory=current_spelling)

    @property
    def group(self) -> Group:
        return self.symmetry.group

    @property
    def joints(self) -> tuple[str, ...]:
        """One name for each coordinate. Joints that mimic another have none."""
        return self.symmetry.joints

    @property
    def fixed_base(self) -> bool:
        return self.tree.fixed_base

    @property
    def position_limits(self) -> Floats:
        """`[n, 2]`, lower then upper, as in the file; infinite for a continuous joint."""
        return np.array([joint.limits for joint in self.tree.joints])

    @property
    def velocity_limits(self) -> Floats:
        """`[n]`, as in the file; infinite where it gives none."""
        return np.array([joint.speed for joint in self.tree.joints])

    @property
    def up(self) -> Floats:
        """The base-frame direction that is up when the robot stands."""
        return self.findings.compass.up

    @property
    def notices(self) -> list[str]:
        """What a user should know before relying on this robot and its group, a sentence or two each."""
        with spelled_as(self.spelling):
            return notices(self.tree, self.symmetry, self.findings, self.feet)

    @cached_property
    def flaws(self) -> list[Flaw]:
        """The mistakes in the description, the worst first: the `findings` of `sagittal-symmetry`."""
        return find_flaws(self.tree, self.symmetry, self.findings)

    def option(self, name: str, value: object = None) -> str:
        """An argument of `load_robot` as this robot's user would type it, such as `--no-fixed-base`."""
        return option(name, value, self.spelling)

    @cached_property
    def leg_origins(self) -> Floats:
        """`[legs, 3]`: the base-frame points from which feet are measured, at each leg's first joint."""
        widest = next(s for s in (self.full_symmetry, self.symmetry) if len(s.legs) == len(self.feet))
        return leg_origins(self.tree, self.feet, widest)

    def centroidal_momentum(self, q: ArrayLike, dq: ArrayLike) -> Floats:
        """`[..., 6]`: linear, then angular about the centre of mass; the base rests at the identity.

        A fixed base counts as part of the world: its mass is left out.
        """
        lead, positions, velocities = self._rows(q, dq)
        return Dynamics(self.tree).momentum(positions, velocities).reshape(*lead, 6)

    def foot_kinematics(self, q: ArrayLike, dq: ArrayLike) -> tuple[Floats, Floats]:
        """Each foot's position from its leg's origin, and its velocity: `[..., legs, 3]` in base axes."""
        lead, positions, velocities = self._rows(q, dq)
        motion = np.empty((2, len(positions), len(self.feet), 3))
        for start in range(0, len(positions), _CHUNK):
            rows = slice(start, start + _CHUNK)
            for k, link in enumerate(self.feet.values()):
                motion[:, rows, k] = link_motion(self.tree, link, positions[rows], velocities[rows])
        p, v = motion.reshape(2, *lead, len(self.feet), 3)
        return p - self.leg_origins, v

    def with_feet(self, feet: Mapping[str, str]) -> "Robot":
        """The same robot with these legs, as `{leg name: foot}`. The group must permute the feet.

        A foot is a link, a site or a geom. `site:NAME` and `geom:NAME` tell apart what shares a name.
        `NAME:end` is the far end of a long geom, `LINK:tip` that of all a link's shapes and meshes, and
        `LINK:sole` the middle of their underside.
        """
        tree = with_surface_points(self.tree, feet.values(), self.up)
        legs = leg_joints(tree, feet)

        def with_legs(symmetry: Symmetry) -> Symmetry:
            try:
                return replace(symmetry, legs=legs)
            except SymmetryError:  # only the selected group has to keep to these legs
                return replace(symmetry, legs={})

        robot = replace(
            self,
            tree=tree,
            feet=dict(feet),
            symmetry=replace(self.symmetry, legs=legs),
            default_symmetry=with_legs(self.default_symmetry),
            full_symmetry=with_legs(self.full_symmetry),
        )
        if feet:
            robot._check_feet()
        return robot

    def _check_feet(self) -> None:
        q = np.random.default_rng(0).uniform(-1, 1, len(self.joints))
        images = self.symmetry.joint_space.orbit(q) + self.symmetry.offsets
        found = self.foot_kinematics(images, images)[0]
        expected = Layout(self.symmetry, [LegVectors("p")]).orbit(found[0].ravel()).reshape(found.shape)
        gaps = np.linalg.norm(found - expected, axis=2)
        if gaps.max() > max(self.tolerance, 0.01) * self.tree.size:
            g, k = np.unravel_index(gaps.argmax(), gaps.shape)
            links = list(self.feet.values())
            raise SymmetryError(
                f"{self.group.names[g]} puts foot {links[self.symmetry.leg_permutations[g, k]]!r} "
                f"{1000 * gaps.max():.0f} mm from foot {links[k]!r}. Choose matching links."
            )

    def _rows(self, q: ArrayLike, dq: ArrayLike) -> tuple[tuple[int, ...], Floats, Floats]:
        positions, velocities = np.asarray(q, dtype=np.float64), np.asarray(dq, dtype=np.float64)
        count = len(self.joints)
        if positions.shape != velocities.shape or positions.shape[-1:] != (count,):
            raise RobotError(
                f"{self.name} needs q and dq of one shape [..., {count}], "
                f"not {positions.shape} and {velocities.shape}."
            )
        return positions.shape[:-1], positions.reshape(-1, count), velocities.reshape(-1, count)

    def __repr__(self) -> str:
        return f"Robot({self.name}, {self.group}, {len(self.joints)} joints, legs {list(self.feet)})"
