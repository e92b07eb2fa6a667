"""The MuJoCo model: the robot's URDF plus rotors, motors, feet, sensors and ground."""

import mujoco
import numpy as np

from sagittal.robots import mini_cheetah

from ._scenarios import RATE, Scenario

ROTOR_MASS = 0.055  # kg; all twelve sit near the hips and are counted with the trunk
CELL = 0.08  # m between the independent heights of rough ground


def build_world(scenario: Scenario, rng: np.random.Generator) -> mujoco.MjModel:
    """An `MjModel` in which the centre of a foot on level ground is at z = 0.

    Its sensors are the accelerometer (3), the gyroscope (3) and the normal force on each foot (4). Its
    sites are the IMU and then the feet.
    """
    spec = mujoco.MjSpec.from_string(mini_cheetah.urdf())
    spec.compiler.fusestatic = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.option.timestep = 1 / RATE
    for geom in spec.geoms:
        geom.contype = geom.conaffinity = 0
    trunk = spec.body("trunk")
    trunk.pos = (0, 0, scenario.height + scenario.roughness)
    trunk.mass += len(mini_cheetah.JOINTS) * ROTOR_MASS
    trunk.add_freejoint()
    _add_motors(spec)
    _add_sensors_and_feet(spec, scenario.friction)
    if scenario.hanging:
        return _compile_hanging(spec)
    _add_ground(spec, scenario, rng)
    return spec.compile()


def _add_motors(spec: mujoco.MjSpec) -> None:
    for name in mini_cheetah.JOINTS:
        joint = spec.joint(name)  # keeps the URDF's torque limit, as `actfrcrange`
        joint.armature = mini_cheetah.ARMATURE[name.partition("_")[2]]
        spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)


def _add_sensors_and_feet(spec: mujoco.MjSpec, friction: float) -> None:
    def sense(kind: mujoco.mjtSensor, site: str) -> None:
        spec.add_sensor(type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname=site)

    spec.body("trunk").add_site(name="imu")
    sense(mujoco.mjtSensor.mjSENS_ACCELEROMETER, "imu")
    sense(mujoco.mjtSensor.mjSENS_GYRO, "imu")
    for leg in mini_cheetah.LEGS:
        foot = spec.body(f"{leg}_foot")
        foot.add_geom(
            size=(mini_cheetah.FOOT_RADIUS, 0, 0),
            conaffinity=0,  # feet meet the ground, and not each other
            priority=1,
            friction=(friction, 0, 0),
            solref=(0.008, 1.0),
        )
        foot.add_site(name=leg, size=(2 * mini_cheetah.FOOT_RADIUS,) * 3)
        sense(mujoco.mjtSensor.mjSENS_TOUCH, leg)


def _compile_hanging(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """Carry the weight at the trunk and hold it by a soft spring, so that it sways as the legs swing."""
    trunk = spec.body("trunk")
    trunk.gravcomp = sum(body.mass for body in spec.bodies) / trunk.mass
    model = spec.compile()
    model.jnt_stiffness[0] = 150
    model.dof_damping[:6] = (20, 20, 40, 2, 4, 4)
    return model


def _add_ground(spec: mujoco.MjSpec, scenario: Scenario, rng: np.random.Generator) -> None:
    level = -mini_cheetah.FOOT_RADIUS
    if not scenario.roughness:
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), pos=(0, 0, level))
        return
    reach = 3 + scenario.seconds * max(abs(speed) for speed in scenario.speed)
    cells = round(2 * reach / CELL)
    spec.add_hfield(
        name="ground",
        size=(reach, reach, 2 * scenario.roughness, 0.1),
        nrow=cells,
        ncol=cells,
        userdata=rng.random(cells**2).tolist(),
    )
    spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_HFIELD, hfieldname="ground", pos=(0, 0, level - scenario.roughness)
    )
