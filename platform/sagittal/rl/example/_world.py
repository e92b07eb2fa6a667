"""The MuJoCo model: the Mini Cheetah with position servos, on level ground."""

import mujoco
import numpy as np

from sagittal.robots import mini_cheetah

TIMESTEP = 0.01  # s
STIFFNESS, DAMPING = 20.0, 0.5  # N m/rad and N m s/rad
POSE = np.array([0, -0.8, 1.6] * 2 + [0, 0.8, -1.6] * 2)  # knees inward, as in tasks/mini_cheetah.yaml
HEIGHT = 0.305  # m, of the trunk in that pose


def build_model() -> mujoco.MjModel:
    """An `MjModel` that is exactly symmetric under both mirrors. Only the feet touch the ground."""
    spec = mujoco.MjSpec.from_string(mini_cheetah.urdf())
    spec.compiler.fusestatic = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.option.timestep = TIMESTEP
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    for geom in list(spec.geoms):
        spec.delete(geom)
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1))
    spec.body("trunk").add_freejoint()
    for leg in mini_cheetah.LEGS:
        spec.body(f"{leg}_foot").add_geom(size=(mini_cheetah.FOOT_RADIUS, 0, 0), conaffinity=0)
    for name in mini_cheetah.JOINTS:
        spec.joint(name).armature = mini_cheetah.ARMATURE[name.partition("_")[2]]
        servo = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        servo.set_to_position(kp=STIFFNESS, kv=DAMPING)
    model = spec.compile()
    # The real hind legs are copies of the front ones. Here their inertias are mirror images instead.
    for body in (model.body(b) for b in range(model.nbody) if model.body(b).name.startswith(("RH", "LH"))):
        body.iquat *= (1, 1, -1, -1)
    mujoco.mj_setConst(model, mujoco.MjData(model))
    return model
