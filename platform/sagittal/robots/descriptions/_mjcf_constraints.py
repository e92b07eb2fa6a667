"""The equalities, tendons and ball joints of a compiled MuJoCo model."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import Polynomial

from sagittal.quantities import Floats
from sagittal.robots.geometry import from_quaternion

from ._constraints import Anchor, Bound, Constraint, Length, Pin, Weld
from ._description import Mimic
from ._mjcf_scene import BALL, equality_bodies, joint_name, tendon_bodies, tendon_steps

if TYPE_CHECKING:
    from mujoco import MjModel


class ConstraintReader:
    """Reads what acts within the robot, whose bodies are `links`: their names by id.

    Attributes:
        mimics: By joint id, the linear couplings. They remove a coordinate, and so need no constraint.
        outside: The equalities and tendons that tie the robot to something else.
    """

    def __init__(self, model: "MjModel", links: Mapping[int, str]) -> None:
        self._model, self._links = model, links
        self._leaders: dict[int, int] = {}
        self.mimics: dict[int, Mimic] = {}
        self.outside: list[str] = []
        self.constraints: list[Constraint] = []
        for j in np.flatnonzero(model.jnt_type == BALL).tolist():
            if model.jnt_bodyid[j] in links:
                pivot = Anchor(links[model.jnt_bodyid[j]], model.jnt_pos[j].copy())
                limit = {"range": model.jnt_range[j, 1] if model.jnt_limited[j] else np.pi}
                ball = Pin(kind="ball joint", name=joint_name(model, j), anchors=(pivot,), numbers=limit)
                self.constraints.append(ball)
        for k in np.flatnonzero(model.eq_active0).tolist():
            if self._within(equality_bodies(model, k), model.eq(k).name or f"equality {k}"):
                self.constraints += self._equality(k)
        for t in range(model.ntendon):
            name = model.tendon(t).name or f"tendon{t}"
            if self._within(tendon_bodies(model, t), name):
                self.constraints += self._tendon(t, name)

    def _within(self, bodies: set[int], name: str) -> bool:
        inside = bodies & self._links.keys()
        if inside - {0} and inside != bodies:
            self.outside.append(name)
        return bool(inside - {0}) and inside == bodies

    def _equality(self, k: int) -> Iterator[Constraint]:
        import mujoco

        model, data = self._model, self._model.eq_data[k]
        kind = mujoco.mjtEq(model.eq_type[k]).name.removeprefix("mjEQ_").lower()
        ids = int(model.eq_obj1id[k]), int(model.eq_obj2id[k])
        if kind in ("joint", "tendon"):
            yield from self._coupling(k, kind, *ids)
            return
        if model.eq_objtype[k] == mujoco.mjtObj.mjOBJ_SITE:
            bodies = model.site_bodyid[list(ids)].tolist()
            frames = [from_quaternion(model.site_pos[s], model.site_quat[s]) for s in ids]
        else:  # a connect holds the first body's point first, and a weld the second's
            bodies, level = list(ids), np.array([1.0, 0, 0, 0])
            frames = [from_quaternion(data[3:6], data[6:10] if kind == "weld" else level)]
            frames.insert(kind == "weld", from_quaternion(data[:3], level))
        if model.body_weldid[bodies[0]] == model.body_weldid[bodies[1]]:
            return
        first, second = (self._links[b] for b in bodies)
        name = model.eq(k).name or f"between {first} and {second}"
        if kind == "weld":
            pose = frames[0] @ np.linalg.inv(frames[1])
            yield Weld(kind=kind, name=name, first=first, second=second, pose=pose)
        else:
            anchors = Anchor(first, frames[0][:3, 3]), Anchor(second, frames[1][:3, 3])
            yield Pin(kind=kind, name=name, anchors=anchors)

    def _coupling(self, k: int, kind: str, follower: int, leader: int) -> Iterator[Constraint]:
        """MuJoCo's polynomial is between the distances from the file's pose."""
        model, terms = self._model, self._model.eq_data[k, :5]
        ids = [index for index in (follower, leader) if index >= 0]
        if kind == "joint":
            names, zeros = [joint_name(model, j) for j in ids], model.qpos0[model.jnt_qposadr[ids]]
            lengths = [Length({name: 1.0}) for name in names]
            if leader >= 0 and not any(terms[2:]) and self._may_follow(follower, leader):
                self._leaders[follower] = leader
                self.mimics[follower] = Mimic(names[1], terms[1], zeros[0] + terms[0] - terms[1] * zeros[1])
                return
        else:
            names, zeros = [model.tendon(t).name or f"tendon{t}" for t in ids], model.tendon_length0[ids]
            lengths = [self._length(t)[0] for t in ids]
        curve = Polynomial(terms)(Polynomial([-zeros[1], 1])) if leader >= 0 else Polynomial(terms[:1])
        yield Bound(
            kind="equality",
            name=model.eq(k).name or f"of {' and '.join(names)}",
            length=lengths[0],
            other=lengths[1] if leader >= 0 else Length(),
            polynomial=tuple((curve + zeros[0]).coef),
        )

    def _may_follow(self, follower: int, leader: int) -> bool:
        """A joint follows one other at most, and never itself by a detour."""
        while leader in self._leaders:
            leader = self._leaders[leader]
        return follower not in self._leaders and leader != follower

    def _tendon(self, t: int, name: str) -> Iterator[Constraint]:
        model = self._model
        length, numbers = self._length(t)
        limited = model.tendon_limited[t]
        if limited:
            ends = _pair(model.tendon_range[t])
            yield Bound(kind="tendon range", name=name, length=length, interval=ends, numbers=numbers)
        stiffness = model.tendon_stiffness[t]
        if stiffness:
            gain = sum(coefficient**2 for coefficient in length.joints.values()) or 1.0
            numbers, slack = numbers | {"stiffness": stiffness * gain}, _pair(model.tendon_lengthspring[t])
            yield Bound(kind="tendon spring", name=name, length=length, interval=slack, numbers=numbers)
        if not (limited or stiffness):
            rest = _pair(model.tendon_length0[[t, t]])
            yield Bound(kind="tendon", name=name, length=length, interval=rest, binding=False)

    def _length(self, t: int) -> tuple[Length, dict[str, float]]:
        """A wrapped path is taken through the middle of each wrapping geom, whose radius is kept apart."""
        import mujoco

        model, kinds = self._model, mujoco.mjtWrap
        joints: dict[str, float] = {}
        segments, last, weight, radii = [], None, 1.0, 0.0
        for w in tendon_steps(model, t):
            kind, index, value = model.wrap_type[w], model.wrap_objid[w], float(model.wrap_prm[w])
            if kind == kinds.mjWRAP_JOINT:
                joints[joint_name(model, index)] = joints.get(joint_name(model, index), 0.0) + value
                continue
            if kind == kinds.mjWRAP_PULLEY:
                last, weight = None, 1 / value
                continue
            part = model.site(index) if kind == kinds.mjWRAP_SITE else model.geom(index)
            radii += 0.0 if kind == kinds.mjWRAP_SITE else float(part.size[0])
            point = Anchor(self._links[part.bodyid.item()], part.pos.copy())
            if last:
                segments.append((last, point, weight))
            last = point
        return Length(joints, tuple(segments)), {"wrapping radius": radii}


def _pair(values: Floats) -> tuple[float, float]:
    return float(values[0]), float(values[1])
