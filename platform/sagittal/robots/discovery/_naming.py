"""The names and the order of elements."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sagittal.quantities import Floats
from sagittal.robots.geometry import axis_and_angle, handedness, is_mirror

from ._compass import ALIGNED, Compass
from ._element import Element

_FIRST = ("e", "left_right", "front_back", "turn_180", "up_down", "mirror", "turn")


def named(elements: Sequence[Element], compass: Compass, taken: Sequence[str] = ()) -> list[Element]:
    """The same elements, each with a name of its own. A name that one has already is kept."""
    used = {*taken, *(element.name for element in elements)}
    result = list(elements)
    for k in ranking(elements, compass):
        if not elements[k].name:
            name = stem = _stem(elements[k].rotation, compass)
            count = 1
            while name in used:
                count += 1
                name = f"{stem}_{count}"
            used.add(name)
            result[k] = replace(elements[k], name=name)
    return result


def ranking(elements: Sequence[Element], compass: Compass) -> list[int]:
    """Indices: the identity, the left-right mirror, what keeps the robot upright, then the rest."""

    def key(k: int) -> tuple[float, ...]:
        rotation = elements[k].rotation
        stem, (axis, angle) = _stem(rotation, compass), axis_and_angle(rotation)
        kind = stem if stem in _FIRST else stem.partition("_")[0]
        rank = _FIRST.index(kind) if kind in _FIRST else len(_FIRST)
        return not compass.keeps_up(rotation), rank, round(angle, 3), *-axis.round(3)

    return sorted(range(len(elements)), key=key)


def _stem(rotation: Floats, compass: Compass) -> str:
    axis, angle = axis_and_angle(rotation)
    degrees = round(math.degrees(angle)) % 360
    along = [d is not None and abs(axis @ d) > ALIGNED for d in (compass.left, compass.forward, compass.up)]
    if is_mirror(rotation):
        return ("left_right", "front_back", "up_down", "mirror")[[*along, True].index(True)]
    if handedness(rotation) < 0:
        return "inversion" if degrees == 180 else f"mirrored_turn_{degrees}"
    if degrees == 180 and not along[2]:
        return "pitch_180" if along[0] else "roll_180" if along[1] else "flip"
    return f"turn_{degrees}" if degrees else "e"
