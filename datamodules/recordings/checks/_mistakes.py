"""The usual mistakes in a log's conventions, each as the change that reverses it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from sagittal.datamodules.recordings.feet import Feet
from sagittal.symmetry import Symmetry

Order = tuple[int, ...]
Matrix = tuple[float, ...]


@dataclass(frozen=True)
class Reversal:
    """A change to a recording. Whatever is None or empty stays as it is.

    Attributes:
        message: The alarm. For a swap of legs it is empty, since that depends on the mapping.
        joints: For each joint, the joint whose values it takes.
        flipped: The joints that then change sign.
        legs: For each leg, the leg whose joints it takes in `joints`.
        feet, labels: For each leg, the leg whose `p` and `v`, and whose contacts, it takes.
        gyroscope, accelerometer: The nine entries of a matrix that turns the readings.
        scale: A factor on `p` and `v`.
    """

    message: str = ""
    joints: Order | None = None
    flipped: Order = ()
    legs: Order | None = None
    feet: Order | None = None
    labels: Order | None = None
    gyroscope: Matrix | None = None
    accelerometer: Matrix | None = None
    scale: float = 1.0


def leg_columns(symmetry: Symmetry, joints: Sequence[str]) -> list[list[int]]:
    """For each leg, where its logged joints are among `joints`."""
    return [
        [joints.index(symmetry.joints[j]) for j in leg if symmetry.joints[j] in joints]
        for leg in symmetry.legs.values()
    ]


def joint_order(symmetry: Symmetry, joints: Sequence[str], legs: Order) -> Order | None:
    """The order of the joints in which each leg takes those of another; None if they are unlike."""
    columns, place = leg_columns(symmetry, joints), np.arange(len(joints))
    for leg, source in enumerate(legs):
        if len(columns[leg]) != len(columns[source]):
            return None
        place[columns[leg]] = columns[source]
    return tuple(place.tolist()) if len(set(place)) == len(place) else None


def swapped_legs(symmetry: Symmetry, joints: Sequence[str]) -> Iterator[Reversal]:
    """Other orders of everything. The smallest come first, since the first of equal ones is reported."""
    legs = tuple(range(len(symmetry.legs)))
    if len(legs) <= 4:
        orders = sorted(permutations(legs), key=lambda order: np.abs(np.subtract(order, legs)).sum())
    else:
        orders = [tuple({a: b, b: a}.get(leg, leg) for leg in legs) for a, b in combinations(legs, 2)]
        orders += map(tuple, symmetry.leg_permutations.tolist())
    for order in orders:
        place = joint_order(symmetry, joints, order)
        if order != legs and place:
            yield Reversal(joints=place, legs=order, feet=order, labels=order)


def flipped_joints(feet: Feet, symmetry: Symmetry, joints: Sequence[str]) -> Iterator[Reversal]:
    """One joint; the same joint of every leg, or of the legs on one side or at one end; one whole leg."""
    legs = leg_columns(symmetry, joints)
    hips = feet.origins - np.mean(feet.origins, axis=0)
    sides = [np.ones(len(legs), bool), *(hips.T[:2] > 1e-6), *(hips.T[:2] < -1e-6)]
    sets = [[joint] for leg in legs for joint in leg] + legs
    for side in sides:
        chosen = [leg for leg, on_side in zip(legs, side, strict=True) if on_side]
        sets += [list(same) for same in zip(*chosen, strict=False)]
        sets.append([joint for leg in chosen for joint in leg[1:]])
    for flipped in filter(None, dict.fromkeys(map(tuple, sets))):
        yield Reversal(
            f"Flipped sign: {', '.join(joints[j] for j in flipped)}. See `signs`.", flipped=flipped
        )


def turned_imu() -> Iterator[Reversal]:
    """Turns about the vertical, which gravity does not reveal, and a gyroscope with axes of its own."""
    for degrees in (90, -90, 180, 45, -45, 135, -135):
        c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        turn = (c, -s, 0, s, c, 0, 0, 0, 1)
        axes = {90: "[-y, x, z]", -90: "[y, -x, z]", 180: "[-x, -y, z]"}.get(degrees)
        remedy = f"Try `axes: {axes}` for imu_acc and imu_omega." if axes else "See `axes`."
        message = f"Rotated IMU: it seems turned by about {degrees} degrees about z. {remedy}"
        yield Reversal(message, gyroscope=turn, accelerometer=turn)
    for axes in ("-x, y, z", "x, -y, z", "x, y, -z", "x, -y, -z", "-x, -y, z", "-x, -y, -z", "y, x, z"):
        rows = [np.eye(3)["xyz".index(a[-1])] * (-1 if "-" in a else 1) for a in axes.split(", ")]
        message = f"Rotated IMU: the gyroscope's axes seem wrong. Try `axes: [{axes}]` for imu_omega."
        yield Reversal(message, gyroscope=tuple(np.ravel(rows)))
