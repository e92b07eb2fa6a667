"""Which of the bodies in a MuJoCo world make up the robot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sagittal.errors import ConfigError, RobotError, unknown
from sagittal.robots.advice import option

from ._description import listed

if TYPE_CHECKING:
    from mujoco import MjModel

FREE, BALL, SLIDE, HINGE = range(4)  # MuJoCo's joint types


def body_name(model: "MjModel", b: int) -> str:
    name = model.body(b).name
    if name:
        return str(name)
    taken = any(model.body(other).name == f"body{b}" for other in range(model.nbody))
    return f"body{b} (unnamed)" if taken else f"body{b}"


def joint_name(model: "MjModel", j: int) -> str:
    return str(model.joint(j).name or f"joint{j}")


def floats(model: "MjModel", top: int) -> bool:
    return bool((model.jnt_type[model.jnt_bodyid == top] == FREE).any())


def robot_roots(model: "MjModel", wanted: Sequence[str]) -> list[int]:
    """The children of the world that carry the robot: one that floats, or any number that are bolted down.

    Motors tell a robot from the objects around it. Without motors, the most joints do.
    """
    owners = model.body_rootid[model.jnt_bodyid]
    counts = {int(top): int((model.jnt_type[owners == top] >= SLIDE).sum()) for top in owners}
    tops = [top for top, count in counts.items() if count]
    if not tops:
        if (model.jnt_type == BALL).any():
            raise RobotError("its only joints are ball joints, and joint tables need hinges or slides.")
        raise RobotError("no joint moves, so there are no limbs for a symmetry to act on.")
    if wanted:
        return _named(model, tops, wanted)
    parts = {top: len(set(model.jnt_bodyid[owners == top])) for top in tops}
    limbed = [top for top in tops if parts[top] > 1] if max(parts.values()) > 2 else tops
    driven = _driven(model)
    robots = [top for top in limbed if top in driven] or limbed
    best = max(robots, key=lambda top: (counts[top], floats(model, top)))
    if floats(model, best):
        return [best]
    bolted = {top for top in counts if not floats(model, top)}
    chosen, ties = bolted & set(robots), _ties(model)
    for _ in ties:  # each round reaches one tie farther
        chosen |= {top for tie in ties if tie & chosen for top in tie & bolted}
    return sorted(chosen)


def left_out(model: "MjModel", roots: list[int]) -> list[str]:
    """A notice that names the rest of the world, if any of it moves."""
    others = [b for b in range(1, model.nbody) if model.body_parentid[b] == 0 and b not in roots]
    jointed = set(model.body_rootid[model.jnt_bodyid[model.jnt_type >= SLIDE]].tolist())
    if not set(others) & set(model.body_rootid[model.jnt_bodyid].tolist()):
        return []
    names = [body_name(model, b) for b in sorted(others, key=lambda b: b not in jointed)]
    fixtures = [model.geom(g).name for g in np.flatnonzero(model.geom_bodyid == 0)]
    names += [name for name in fixtures if name]
    robot = listed([body_name(model, b) for b in roots])
    hint = f" {option('root')} chooses other bodies." if jointed & set(others) else ""
    return [f"The robot is {robot}. Left out: {listed(names)}.{hint}"]


def equality_bodies(model: "MjModel", k: int) -> set[int]:
    """The bodies that an equality acts on. The world is body 0."""
    import mujoco

    kind = mujoco.mjtEq(model.eq_type[k])
    ids = [int(i) for i in (model.eq_obj1id[k], model.eq_obj2id[k]) if i >= 0]
    if kind == mujoco.mjtEq.mjEQ_JOINT:
        return set(model.jnt_bodyid[ids].tolist())
    if kind == mujoco.mjtEq.mjEQ_TENDON:
        return {b for t in ids for b in tendon_bodies(model, t)}
    if kind not in (mujoco.mjtEq.mjEQ_CONNECT, mujoco.mjtEq.mjEQ_WELD):
        return set()
    return set(model.site_bodyid[ids].tolist() if model.eq_objtype[k] == mujoco.mjtObj.mjOBJ_SITE else ids)


def tendon_bodies(model: "MjModel", t: int) -> set[int]:
    import mujoco

    owners = {
        int(mujoco.mjtWrap.mjWRAP_JOINT): model.jnt_bodyid,
        int(mujoco.mjtWrap.mjWRAP_SITE): model.site_bodyid,
        int(mujoco.mjtWrap.mjWRAP_SPHERE): model.geom_bodyid,
        int(mujoco.mjtWrap.mjWRAP_CYLINDER): model.geom_bodyid,
    }
    steps = [(model.wrap_type[w], model.wrap_objid[w]) for w in tendon_steps(model, t)]
    return {int(owners[kind][index]) for kind, index in steps if kind in owners}


def tendon_steps(model: "MjModel", t: int) -> range:
    return range(model.tendon_adr[t], model.tendon_adr[t] + model.tendon_num[t])


def _named(model: "MjModel", tops: list[int], wanted: Sequence[str]) -> list[int]:
    by_name = {body_name(model, top): top for top in tops}
    for name in wanted:
        if name not in by_name:
            raise ConfigError(unknown("root body", name, by_name))
    roots = sorted({by_name[name] for name in wanted})
    if len(roots) > 1 and any(floats(model, top) for top in roots):
        raise ConfigError(f"{option('root')}: a body with a free joint is a robot of its own. Name it alone.")
    return roots


def _ties(model: "MjModel") -> list[set[int]]:
    """The roots that each equality and tendon joins."""
    bodies = [equality_bodies(model, k) for k in np.flatnonzero(model.eq_active0).tolist()]
    bodies += [tendon_bodies(model, t) for t in range(model.ntendon)]
    return [{int(model.body_rootid[b]) for b in tie} for tie in bodies]


def _driven(model: "MjModel") -> set[int]:
    """The roots that an actuator acts on."""
    import mujoco

    kinds, bodies = mujoco.mjtTrn, set()
    for kind, (target, _) in zip(map(kinds, model.actuator_trntype), model.actuator_trnid, strict=True):
        if kind in (kinds.mjTRN_JOINT, kinds.mjTRN_JOINTINPARENT):
            bodies.add(model.jnt_bodyid[target])
        elif kind == kinds.mjTRN_TENDON:
            bodies |= tendon_bodies(model, target)
        elif kind in (kinds.mjTRN_SITE, kinds.mjTRN_SLIDERCRANK):
            bodies.add(model.site_bodyid[target])
    return {int(model.body_rootid[b]) for b in bodies}
