"""What the names of a log's columns suggest: which field they are, and which joint or leg."""

import re
from collections.abc import Iterable, Sequence

from sagittal.symmetry import Symmetry

_LEGS = {
    "RF": "rf fr rightfront frontright",
    "LF": "lf fl leftfront frontleft",
    "RH": "rh hr rr br rb rearright rightrear hindright righthind backright",
    "LH": "lh hl rl bl lb lr rearleft leftrear hindleft lefthind backleft",
}
_LEG_OF = {word: leg for leg, words in _LEGS.items() for word in words.split()}
# A leg's three joints from the base outwards. "hip" is the first beside a thigh, and else the second.
_PARTS = {"abd": 0, "abad": 0, "abduction": 0, "haa": 0, "hx": 0, "roll": 0, "hip": 1, "thigh": 2, "hfe": 2}
_PARTS |= {"hy": 2, "pitch": 2, "upper": 2, "calf": 3, "knee": 3, "kfe": 3, "kn": 3, "shank": 3, "lower": 3}
_FIELDS = {
    "q": "q pos position positions angle angles qpos jpos jointpos theta dofpos ang",
    "qd": "qd dq qdot vel velocity velocities speed speeds qvel jvel jointvel dofvel rate rates",
    "imu_acc": "acc accs linacc accel accelerometer acceleration a",
    "imu_omega": "gyro gyr gyroscope omega angular angvel gyros w g",
    "contacts": "contact contacts touch stance",
    "force": "force forces grf load pressure fz",
}
_TELLING = {"imu", "joint", "motor", "dof"}
_NOT_MEASURED = {"cmd", "command", "des", "desired", "target", "ref", "raw", "est", "covariance", "bias"}
_REWORKED = {"preprocessed", "processed", "normalized", "normalised", "norm", "scaled", "standardized", "obs"}
_REWORKED |= {
    "rel",
    "relative",
    "delta",
    "offset",
    "error",
    "err",
    "default",
    "action",
    "actions",
    "filtered",
}


def words(name: str) -> list[str]:
    """`JointPosFR_hip` is joint, pos, fr, hip; `BaseAx` is base, a, x."""
    text = " ".join(re.findall(r"[A-Z]{2,}(?![a-z])|[A-Z]?[a-z]+|[A-Z]|[0-9]+", name)).lower()
    text = re.sub(r"\b(front|rear|hind|back|left|right) (front|rear|hind|back|left|right)\b", r"\1\2", text)
    text = re.sub(
        r"\b(ang|angular|rot|rotation|rotational|body) (vel|velocity|rates?|speed)\b", "angvel", text
    )
    text = re.sub(r"\b(ang|angular) (acc|accel|acceleration)\b", "angacc", text)
    text = re.sub(r"\b(joint|motor|dof|leg)s\b", r"\1", text)
    return re.sub(r"\b(a|w|g|acc|accel|gyr|gyro)([xyz])\b", r"\1 \2", text).split()


def families(names: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    """Columns whose names differ only in leg, joint, axis or number, by the words that they share."""
    found: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        shared = (
            w for w in words(name) if not (w in _LEG_OF or w in _PARTS or w in ("x", "y", "z") or w.isdigit())
        )
        found.setdefault(tuple(shared), []).append(name)
    return found


def likeness(field: str, shared: Sequence[str]) -> float:
    """Not 0 if a family with these words may be the field; higher is likelier."""
    if not set(shared) & set(_FIELDS[field].split()) or (field == "contacts" and likeness("force", shared)):
        return 0
    if field == "q" and likeness("qd", shared):
        return 0
    weights = ((_TELLING, 1), (_NOT_MEASURED, -3), (_REWORKED, -3.5))
    return 4 + sum(weight for hints, weight in weights if hints & set(shared)) - len(shared) / 100


def leg_of(name: str) -> str | None:
    return next((_LEG_OF[word] for word in words(name) if word in _LEG_OF), None)


def legs_of(names: Sequence[str], symmetry: Symmetry) -> list[str] | None:
    """The robot's leg for each name, if each has its own."""
    legs = [leg_of(name) or "" for name in names]
    return legs if sorted(legs) == sorted(symmetry.legs) else None


def joints_of(names: Sequence[str], symmetry: Symmetry) -> dict[str, str] | None:
    """The robot's joints by the names that contain them, or else by leg and place in it; in their order."""
    found = {}
    for joint in symmetry.joints:
        own = " ".join(word for word in words(joint) if word != "joint")
        holders = [name for name in names if f" {own} " in f" {' '.join(words(name))} "]
        if len(holders) == 1:
            found[holders[0]] = joint
    if len(found) < len(symmetry.joints):
        found = {}
        for leg, joints in symmetry.legs.items():
            members = [name for name in names if leg_of(name) == leg and "foot" not in words(name)]
            members.sort(key=lambda name: next((_PARTS[w] for w in reversed(words(name)) if w in _PARTS), 0))
            found |= dict(zip(members, (symmetry.joints[joint] for joint in joints), strict=False))
    return (
        {name: found[name] for name in names if name in found} if len(found) == len(symmetry.joints) else None
    )
