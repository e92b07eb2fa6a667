"""A Mini Cheetah built from MIT's published figures, exactly mirrored from left to right.

With joint angles `(a, b, c)`, `s` = -1 on the right and +1 on the left, and
`h = 0.209 cos b + 0.195 cos(b + c)`, a foot stands at
`(0.209 sin b + 0.195 sin(b + c), 0.066 s cos a + h sin a, 0.066 s sin a - h cos a)` metres from its
abduction joint, as in the recordings. URDF cannot describe geared rotors, so they are left out;
`ARMATURE` is their inertia as seen from each joint.
"""

import math
from collections.abc import Sequence

LEGS = {"RF": (1, -1), "LF": (1, 1), "RH": (-1, -1), "LH": (-1, 1)}  # the signs of x and y
GEARS = {"abduction": 6.0, "hip": 6.0, "knee": 9.33}
ARMATURE = {joint: 63e-6 * gear**2 for joint, gear in GEARS.items()}  # kg m^2
JOINTS = tuple(f"{leg}_{joint}" for leg in LEGS for joint in GEARS)
FOOT_RADIUS = 0.02

# Left side: kg, centre of mass in m, and xx, yy, zz, xy, xz, yz in 1e-6 kg m^2. The thigh's published xy
# is 245, which no rigid body with these moments can have (the bound is 195), and MuJoCo refuses it.
_BODIES = {
    "trunk": (3.3, (0.0, 0.0, 0.0), (11253, 36203, 42673, 0, 0, 0)),
    "abduction_link": (0.54, (0.0, 0.036, 0.0), (381, 560, 444, 58, 0.45, 0.95)),
    "thigh": (0.634, (0.0, 0.016, -0.02), (1983, 2103, 408, 190, 13, 1.5)),
    "shank": (0.064, (0.0, 0.0, -0.061), (245, 248, 6, 0, 0, 0)),
}
# Axis, half range in rad, torque in N m and speed in rad/s. Knees bend both ways.
_MOTORS = {
    "abduction": ((1, 0, 0), 1.6, 18, 40),
    "hip": ((0, -1, 0), math.pi, 18, 40),
    "knee": ((0, -1, 0), 2.8, 28, 26),
}


def urdf() -> str:
    """The description as URDF text."""
    parts = [_link("trunk", _inertial("trunk", 1), '<box size="0.38 0.098 0.1"/>', (0, 0, 0))]
    for leg, (front, side) in LEGS.items():
        hip, thigh, shank, foot = (f"{leg}_{part}" for part in ("abduction_link", "thigh", "shank", "foot"))
        parts += [
            _motor(leg, "abduction", "trunk", hip, (0.19 * front, 0.049 * side, 0)),
            _link(hip, _inertial("abduction_link", side), '<sphere radius="0.045"/>', (0, 0.036 * side, 0)),
            _motor(leg, "hip", hip, thigh, (0, 0.062 * side, 0)),
            _link(thigh, _inertial("thigh", side), '<box size="0.035 0.025 0.209"/>', (0, 0, -0.1045)),
            _motor(leg, "knee", thigh, shank, (0, 0, -0.209)),
            _link(shank, _inertial("shank", side), '<box size="0.015 0.015 0.18"/>', (0, 0, -0.09)),
            _joint(f"{leg}_ankle", "fixed", shank, foot, (0, 0.004 * side, -0.195), ""),
            _link(foot, "", f'<sphere radius="{FOOT_RADIUS}"/>', (0, 0, 0)),
        ]
    return '<robot name="mini_cheetah">\n' + "".join(f"  {part}\n" for part in parts) + "</robot>\n"


def _numbers(values: Sequence[float]) -> str:
    return " ".join(f"{value:.10g}" for value in values)


def _inertial(body: str, side: int) -> str:
    mass, (x, y, z), (xx, yy, zz, xy, xz, yz) = _BODIES[body]
    moments = {"ixx": xx, "iyy": yy, "izz": zz, "ixy": side * xy, "ixz": xz, "iyz": side * yz}
    inertia = " ".join(f'{key}="{value * 1e-6:.10g}"' for key, value in moments.items())
    origin = f'<origin xyz="{_numbers((x, side * y, z))}"/>'
    return f'<inertial>{origin}<mass value="{mass}"/><inertia {inertia}/></inertial>'


def _link(name: str, inertial: str, geometry: str, at: Sequence[float]) -> str:
    shape = f'<origin xyz="{_numbers(at)}"/><geometry>{geometry}</geometry>'
    return f'<link name="{name}">{inertial}<visual>{shape}</visual><collision>{shape}</collision></link>'


def _joint(name: str, kind: str, parent: str, child: str, at: Sequence[float], extra: str) -> str:
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}<origin xyz="{_numbers(at)}"/>{extra}</joint>'


def _motor(leg: str, joint: str, parent: str, child: str, at: Sequence[float]) -> str:
    axis, reach, torque, speed = _MOTORS[joint]
    limit = f'<limit lower="{-reach}" upper="{reach}" effort="{torque}" velocity="{speed}"/>'
    return _joint(f"{leg}_{joint}", "revolute", parent, child, at, f'<axis xyz="{_numbers(axis)}"/>{limit}')
