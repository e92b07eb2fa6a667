"""The MuJoCo model of one episode, built from the robot's bodies, whatever file they came from."""

import mujoco
import numpy as np

from sagittal.quantities import GRAVITY, Floats
from sagittal.robots.descriptions import Body

from ._body import Quadruped
from ._episodes import Episode

# The sensors, in order. The trunk's are in the world's axes, and the IMU's in the trunk's.
POSITION, AXES, VELOCITY, SPIN = slice(0, 3), slice(3, 12), slice(12, 15), slice(15, 18)
ANGLES, RATES, TORQUES = slice(18, 30), slice(30, 42), slice(42, 54)
IMU, FORCES = slice(54, 60), slice(60, 64)
BASE_VELOCITY = slice(64, 67)  # of the origin of the description's base frame, in the trunk's axes
FOOT_FORCES = slice(67, 79)  # of the ground on each foot, in the world's axes
SERVO_TARGETS = slice(79, 91)  # no sensor: `run_episodes` appends the controls, as angles
_CONTACT_FORCE, _SUM_OF_CONTACTS = 1 << int(mujoco.mjtConDataField.mjCONDATA_FORCE), 3
_SENSOR, _OBJECT = mujoco.mjtSensor, mujoco.mjtObj
_BARS = 14  # along each of x and y


def servo_gains(robot: Quadruped, episode: Episode) -> tuple[float, float]:
    """N m/rad and N m s/rad. A motor gives its control, less these times its angle and its rate."""
    stiffness = episode.stiffness * robot.torque
    return stiffness, stiffness * episode.damping * robot.beat / np.sqrt(episode.stiffness)


def build_scene(robot: Quadruped, episode: Episode, rate: float, rng: np.random.Generator) -> mujoco.MjModel:
    """An `MjModel` in which the centre of a foot on the ground is at z = 0. A slope tilts gravity."""
    spec = mujoco.MjSpec()
    spec.memory = 200_000
    spec.compiler.degree = False
    spec.option.timestep = 1 / rate
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.tolerance = 1e-5
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10  # or soft feet creep
    spec.option.gravity = GRAVITY * downwards(episode)
    trunk = _add_trunk(spec, robot, episode, rng)
    for k in range(4):
        _add_leg(spec, trunk, robot, episode, k)
    joints, feet = [f"{k}_{j}" for k in range(4) for j in range(3)], [f"foot_{k}" for k in range(4)]
    for kind, target, names in (
        *((f"FRAME{x}", "SITE", ["trunk"]) for x in ("POS", "XAXIS", "YAXIS", "ZAXIS", "LINVEL", "ANGVEL")),
        *((kind, "JOINT", joints) for kind in ("JOINTPOS", "JOINTVEL")),
        ("ACTUATORFRC", "ACTUATOR", joints),
        *((kind, "SITE", ["imu"]) for kind in ("ACCELEROMETER", "GYRO")),
        ("TOUCH", "SITE", feet),
        ("VELOCIMETER", "SITE", ["base"]),
    ):
        for name in names:
            sensor, owner = getattr(_SENSOR, f"mjSENS_{kind}"), getattr(_OBJECT, f"mjOBJ_{target}")
            spec.add_sensor(type=sensor, objtype=owner, objname=name)
    for name in feet:  # as the second of a contact's two objects, which the force acts on
        sums = [_CONTACT_FORCE, _SUM_OF_CONTACTS, 1]
        spec.add_sensor(type=_SENSOR.mjSENS_CONTACT, reftype=_OBJECT.mjOBJ_GEOM, refname=name, intprm=sums)
    if episode.hanging:
        return _compile_hanging(spec, trunk, robot, rng)
    _add_ground(spec, robot.length, episode, rng)
    return spec.compile()


def downwards(episode: Episode) -> Floats:
    direction: Floats = np.append(np.tan(episode.slope), -1)
    return direction / float(np.sqrt(direction @ direction))


def _add_trunk(
    spec: mujoco.MjSpec, robot: Quadruped, episode: Episode, rng: np.random.Generator
) -> mujoco.MjsBody:
    """Whatever is not part of a leg, such as an arm, is locked at its zero pose."""
    height = robot.height + episode.steps * robot.length
    trunk = spec.worldbody.add_body(pos=(0, 0, height))
    trunk.add_freejoint()
    trunk.add_site(name="trunk")
    trunk.add_site(name="base", pos=robot.place(np.zeros(3)))
    trunk.add_site(name="imu", pos=rng.uniform(-1, 1, 3) * (0.2, 0.05, 0.1) * robot.length)
    base, *others = robot.robot.tree.bodies
    _set_inertia(trunk, robot, base)
    for body in others:
        if not any(body in leg for leg in robot.bodies):
            _set_inertia(trunk.add_body(), robot, body)
    if episode.payload:
        trunk.add_body(pos=rng.uniform((-0.15, -0.05, 0), (0.15, 0.05, 0.2)) * robot.length).add_geom(
            size=(0.15 * robot.length, 0, 0), mass=episode.payload * robot.mass, contype=0, conaffinity=0
        )
    return trunk


def _add_leg(spec: mujoco.MjSpec, parent: mujoco.MjsBody, robot: Quadruped, episode: Episode, k: int) -> None:
    stiffness, damping = servo_gains(robot, episode)
    for j, body in enumerate(robot.bodies[k]):
        parent = parent.add_body()  # at the zero pose, every body's frame is the trunk's
        _set_inertia(parent, robot, body)
        parent.add_joint(
            name=f"{k}_{j}",
            pos=robot.place(body.origin),
            axis=robot.axes @ body.axis,
            range=body.span if np.isfinite(body.span).all() else (0, 0),
            armature=episode.armature * robot.mass * robot.length**2,
        )
        motor = spec.add_actuator(name=f"{k}_{j}", target=f"{k}_{j}", trntype=mujoco.mjtTrn.mjTRN_JOINT)
        motor.biastype = mujoco.mjtBias.mjBIAS_AFFINE
        motor.biasprm[1:3] = -stiffness, -damping
        motor.forcerange = -robot.efforts[k, j], robot.efforts[k, j]
    link = list(robot.robot.feet.values())[robot.legs[k]]
    foot, radius = robot.place(robot.bodies[k][-1].frames[link]), episode.foot_radius * robot.length
    parent.add_site(name=f"foot_{k}", pos=foot, size=(2 * radius,) * 3)
    parent.add_geom(
        name=f"foot_{k}",
        pos=foot,
        size=(radius, 0, 0),
        conaffinity=0,  # feet meet the ground, and not each other
        priority=1,
        friction=(episode.friction, 0, 0),
        solref=(max(episode.softness * robot.beat, 2.5 * spec.option.timestep), 1.0),
        solimp=(0.3, 0.95, 0.2 * episode.softness * robot.length, 0.5, 2),  # rubber stiffens as it yields
    )


def _set_inertia(target: mujoco.MjsBody, robot: Quadruped, body: Body) -> None:
    """Massless links and impossible inertias, which files have and MuJoCo refuses, are made just possible."""
    moments, directions = np.linalg.eigh(robot.axes @ body.inertia @ robot.axes.T)
    moments = moments.clip(min=1e-6 * robot.mass * robot.length**2)
    moments[:2] += max(0, 1.001 * moments[2] - moments[:2].sum()) / 2
    orientation = np.empty(4)
    mujoco.mju_mat2Quat(orientation, (directions * np.linalg.det(directions)).ravel())
    target.explicitinertial = True
    target.mass, target.ipos = max(body.mass, 1e-3 * robot.mass), robot.place(body.com)
    target.inertia, target.iquat = moments, orientation


def _compile_hanging(
    spec: mujoco.MjSpec, trunk: mujoco.MjsBody, robot: Quadruped, rng: np.random.Generator
) -> mujoco.MjModel:
    """Held by anything from ropes to a stand, so that the trunk sways more or less as legs swing."""
    trunk.gravcomp = 1.0
    model = spec.compile()
    model.body_gravcomp[1] = model.body_mass.sum() / model.body_mass[1]
    frequency = np.exp(rng.uniform(np.log(1.5), np.log(5))) / robot.beat
    model.jnt_stiffness[0] = robot.mass * frequency**2
    inertias = robot.mass * np.append(np.ones(3), robot.inertias[1])  # one spring serves m and rad
    model.dof_damping[:6] = rng.uniform(0.3, 1.2) * frequency * inertias
    return model


def _add_ground(spec: mujoco.MjSpec, length: float, episode: Episode, rng: np.random.Generator) -> None:
    """Steps are long bars of random height and breadth that cross each other."""
    level = -episode.foot_radius * length
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), pos=(0, 0, level))
    for axis in (0, 1) if episode.steps else ():
        for place in np.linspace(-5, 9 - 4 * axis, _BARS):
            position, size = np.array([0, 0, level - length]), np.full(3, 20 * length)
            position[axis] = (place + rng.uniform(-0.3, 0.3)) * length
            size[[axis, 2]] = rng.uniform(0.1, 0.4) * length, (1 + episode.steps * rng.random()) * length
            spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=position, size=size)
