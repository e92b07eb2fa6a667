"""A robot's file as links, joints and rigid bodies."""

from ._bodies import Body
from ._constraints import Anchor, Bound, Constraint, Length, Pin, Weld
from ._description import UNLIMITED, Description, Link, counted, listed
from ._dynamics import Dynamics, Response
from ._locking import matching_joints, with_locked
from ._reading import read_description
from ._shapes import Shape
from ._tree import Tree
from ._xacro import PackagePaths

__all__ = [
    "UNLIMITED",
    "Anchor",
    "Body",
    "Bound",
    "Constraint",
    "Description",
    "Dynamics",
    "Length",
    "Link",
    "PackagePaths",
    "Pin",
    "Response",
    "Shape",
    "Tree",
    "Weld",
    "counted",
    "listed",
    "matching_joints",
    "read_description",
    "with_locked",
]
