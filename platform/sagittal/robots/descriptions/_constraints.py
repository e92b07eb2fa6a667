"""What ties a robot together beyond its tree: closed chains, tendons and ball joints."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sagittal.quantities import Floats


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point in a link's own frame."""

    link: str
    point: Floats


@dataclass(frozen=True, eq=False)
class Length:
    """A sum of joint values, each times its coefficient, and of distances, each times its weight."""

    joints: Mapping[str, float] = field(default_factory=dict)
    segments: tuple[tuple[Anchor, Anchor, float], ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraint:
    """An element must map it onto one of the same `kind`, with the same `numbers`.

    Attributes:
        binding: False for what exerts no force of its own, such as a tendon that only a motor pulls.
    """

    kind: str
    name: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    binding: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Pin(Constraint):
    """Two points that are held together, or the pivot of a ball joint."""

    anchors: tuple[Anchor, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Weld(Constraint):
    """Link `second` is held at the 4x4 `pose` in link `first`."""

    first: str
    second: str
    pose: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Bound(Constraint):
    """`length - polynomial(other)` is held within `interval`. The polynomial's constant comes first."""

    length: Length
    interval: tuple[float, float] = (0.0, 0.0)
    other: Length = field(default_factory=Length)
    polynomial: tuple[float, ...] = (0.0,)
