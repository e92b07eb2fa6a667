"""mjlab's robot, and the terms that read its sensors."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import mujoco
import numpy as np

from sagittal.declarations import link_images
from sagittal.errors import ConfigError
from sagittal.files import cache_dir, write_text
from sagittal.quantities import Floats
from sagittal.robots import Robot

from ._managers import Declaration, LiveTerm, Managers, as_array, library_class, short

if TYPE_CHECKING:
    from mjlab.envs import ManagerBasedRlEnv
    from mjlab.managers import ActionTerm, ObservationTermCfg
    from mjlab.sensor import ObjRef

_CLOSE = 1e-4  # m, or of an entry of a rotation


class MjlabManagers(Managers):
    def __init__(self, env: "ManagerBasedRlEnv") -> None:
        first = env.action_manager.get_term(env.action_manager.active_terms[0])
        super().__init__(env, first.cfg.entity_name)
        self.model = env.sim.mj_model
        self.links: list[str] = list(env.scene[self.entity].body_names)

    def robot_file(self) -> str:
        """The entity's own MJCF, in the cache. Joints that follow another are read as free."""
        spec = self.env.scene[self.entity].cfg.spec_fn()
        if any(joint.type == mujoco.mjtJoint.mjJNT_BALL for joint in spec.joints):
            raise ConfigError(f"{self.entity} has a ball joint, which a task file cannot describe.")
        for equality in [e for e in spec.equalities if e.type == mujoco.mjtEq.mjEQ_JOINT]:
            spec.delete(equality)
        spec.compiler.saveinertial = True  # meshes may be in memory only
        spec.meshdir = str(Path(spec.modelfiledir, spec.meshdir).resolve())
        spec.compile()
        text = spec.to_xml()
        folder = cache_dir() / "rl" / hashlib.sha256(text.encode()).hexdigest()[:12]
        path = folder / f"{''.join(filter(str.isalnum, spec.modelname)) or 'robot'}.xml"
        write_text(path, text)
        return str(path.resolve())

    def default_pose(self) -> list[float]:
        return short(as_array(self.env.scene[self.entity].data.default_joint_pos[0]))

    def term_cfg(self, group: str, name: str) -> "ObservationTermCfg":
        return self.env.observation_manager.get_term_cfg(group, name)

    def action_joints(self, action: "ActionTerm") -> list[str] | None:
        return list(action.target_names) if action.cfg.entity_name == self.entity else None

    def sensor_term(self, term: LiveTerm, robot: Robot) -> Declaration | None:
        params = term.cfg.params
        if term.function.startswith(("motion_anchor_", "robot_body_")):
            return self._tracking(term, robot)
        if not term.function or "sensor_name" not in params:
            return None
        sensor = self.env.scene[params["sensor_name"]]
        match term.function:
            case "builtin_sensor":
                return self._builtin(params["sensor_name"], robot)
            case "height_scan":
                return self._grid(term)
            case "foot_height":
                frames = sensor.cfg.frame if isinstance(sensor.cfg.frame, tuple) else [sensor.cfg.frame]
                return self._per_leg("leg_values", [self._body_of(frame) for frame in frames], term, robot)
            case "foot_air_time" | "foot_contact" | "foot_contact_forces":
                forces = term.function == "foot_contact_forces"
                primary = sensor.cfg.primary
                in_world = sensor.cfg.reduce == "netforce" or sensor.cfg.global_frame
                if primary.entity != self.entity or (forces and not in_world):
                    return None
                bodies = [self._body(primary.mode, name) for name in sensor.primary_names]
                return self._per_leg("leg_vectors" if forces else "leg_values", bodies, term, robot)
            case "camera_rgb" | "camera_depth":
                return self._camera(term, robot)
        return None

    def _builtin(self, name: str, robot: Robot) -> Declaration | None:
        """A gyroscope, velocimeter or accelerometer on the base, with the base's axes."""
        sensor, kinds = self.model.sensor(name), mujoco.mjtSensor
        kind = kinds(int(sensor.type[0]))
        if kind not in (kinds.mjSENS_GYRO, kinds.mjSENS_VELOCIMETER, kinds.mjSENS_ACCELEROMETER):
            return None
        site = self.model.site(int(sensor.objid[0]))
        if site.bodyid[0] != self._body("body", self.links[0]) or np.abs(site.quat[1:]).max() > _CLOSE:
            return None
        if kind == kinds.mjSENS_GYRO:
            return {"type": "pseudovector"}
        arm = site.pos - robot.symmetry.centre
        if np.abs(robot.symmetry.rotations @ arm - arm).max() < _CLOSE:
            return {"type": "vector"}
        if kind == kinds.mjSENS_VELOCIMETER:
            return {"type": "sensor_velocity", "position": short(site.pos)}
        return None

    def _grid(self, term: LiveTerm) -> Declaration | None:
        cfg = self.env.scene[term.cfg.params["sensor_name"]].cfg
        frames = cfg.frame if isinstance(cfg.frame, tuple) else (cfg.frame,)
        on_base = [(f.type, f.name, f.entity) for f in frames] == [("body", self.links[0], self.entity)]
        if not on_base or library_class(cfg.pattern) != "GridPatternCfg":
            return None
        points, directions = map(as_array, cfg.pattern.generate_rays(None, "cpu"))
        if np.abs(directions[:, :2]).max() > _CLOSE:
            return None
        return {
            "type": "height_map",
            "shape": [len(np.unique(points[:, axis])) for axis in (0, 1)],
            "spacing": [float(cfg.pattern.resolution)] * 2,
            "middle": short(points[:, :2].mean(axis=0).round(5)),
            "x_fastest": bool(len(points) > 1 and points[0, 1] == points[1, 1]),
        }

    def _per_leg(self, kind: str, bodies: Sequence[int], term: LiveTerm, robot: Robot) -> Declaration | None:
        """Each body belongs to the leg whose last joint carries it."""
        symmetry, legs = robot.symmetry, []
        for body in bodies:
            welded = self.model.body(int(self.model.body_weldid[body]))
            if not welded.jntnum[0]:
                return None
            joint = self.model.joint(int(welded.jntadr[0] + welded.jntnum[0] - 1)).name.rpartition("/")[2]
            legs += [leg for leg, own in symmetry.legs.items() if symmetry.joints[own[-1]] == joint]
        width = 3 if kind == "leg_vectors" else 1
        if len(set(legs)) != len(bodies) or term.size != width * len(legs):
            return None
        return {"type": kind, "legs": legs}

    def _tracking(self, term: LiveTerm, robot: Robot) -> Declaration | None:
        """Poses in the frame of the anchor, which must move as the base's frame does."""
        cfg = self.env.command_manager.get_term(term.cfg.params["command_name"]).cfg
        images = link_images(robot, robot.symmetry, self.links)
        anchor = self.links.index(cfg.anchor_body_name)
        changes = images.changes[:, anchor]
        turned = np.abs(changes[:, :3, :3] - robot.symmetry.rotations.mT).max() > 100 * _CLOSE
        if turned or (images.sources[:, anchor] != anchor).any():
            return None
        centre = robot.symmetry.centre
        centred = np.abs(robot.symmetry.rotations @ centre - centre).max() < _CLOSE
        links = list(cfg.body_names)
        declarations: dict[str, Declaration] = {
            "motion_anchor_pos_b": {"type": "vector"},
            "motion_anchor_ori_b": {"type": "base_orientation", "form": "6d"},
            "robot_body_pos_b": {"type": "link_points" if centred else "link_vectors", "links": links},
            "robot_body_ori_b": {"type": "link_orientations", "form": "6d", "links": links},
        }
        return declarations.get(term.function)

    def _camera(self, term: LiveTerm, robot: Robot) -> Declaration | None:
        """An image whose partner is the term of the same kind from the camera at the mirrored pose."""
        names, data = robot.symmetry.group.names, mujoco.MjData(self.model)
        mirrors = [g for g, rotation in enumerate(robot.symmetry.rotations) if np.linalg.det(rotation) < 0]
        if len(term.shape) < 3:
            return None
        for name, position in zip(self.joints, self.default_pose(), strict=True):
            data.joint(f"{self.entity}/{name}").qpos = position
        mujoco.mj_kinematics(self.model, data)
        mujoco.mj_comPos(self.model, data)
        mujoco.mj_camlight(self.model, data)
        base = data.body(self._body("body", self.links[0]))

        def pose(other: LiveTerm) -> Floats:
            camera = data.cam(self.env.scene[other.cfg.params["sensor_name"]].camera_idx)
            columns = np.column_stack([camera.xmat.reshape(3, 3), camera.xpos - base.xpos])
            in_base = base.xmat.reshape(3, 3).T @ columns
            return np.column_stack([in_base[:, :3], in_base[:, 3] - robot.symmetry.centre])

        similar = [t for t in self.terms() if (t.function, t.shape) == (term.function, term.shape)]
        for g in mirrors:
            image = robot.symmetry.rotations[g] @ pose(term) * [-1, 1, 1, 1]
            for other in sorted(similar, key=lambda t: (t.group != term.group, t.name != term.name)):
                if np.abs(pose(other) - image).max() < 20 * _CLOSE:
                    shape = {"shape": list(term.shape), "channels_last": False}
                    return {"type": "image", **shape, "mirror": names[g], "partner": other.key}
        return None

    def _body_of(self, frame: "ObjRef") -> int:
        return self._body(frame.type, frame.name) if frame.entity == self.entity else 0

    def _body(self, kind: str, name: str) -> int:
        """The id of the robot's body that is, or holds, this body, site or geom."""
        full = f"{self.entity}/{name}"
        if kind in ("site", "geom"):
            return int(getattr(self.model, kind)(full).bodyid[0])
        return int(self.model.body(full).id)
