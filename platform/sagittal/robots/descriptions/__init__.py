"""A robot's file as links, joints and rigid bodies."""

from ._bodies import Body, Tree
from ._description import UNLIMITED, Description, listed
from ._dynamics import Dynamics, Response
from ._mjcf import read_mjcf
from ._urdf import read_urdf
from ._xml import parse_xml

__all__ = [
    "UNLIMITED",
    "Body",
    "Description",
    "Dynamics",
    "Response",
    "Tree",
    "listed",
    "parse_xml",
    "read_mjcf",
    "read_urdf",
]
