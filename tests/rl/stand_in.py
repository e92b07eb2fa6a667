"""A small simulator with mjlab's names and shape, on plain MuJoCo. tests/mjlab has the real one.

conftest.py imports this as `mjlab.stand_in`, so its functions count as the simulator's own.
"""

import copy
from dataclasses import dataclass, field
from types import SimpleNamespace

import mujoco
import numpy as np
import torch
from rsl_rl.runners import OnPolicyRunner
from scipy.spatial.transform import Rotation
from tensordict import TensorDict

LEGS = {"RL": (-1, 1), "FR": (1, -1), "FL": (1, 1), "RR": (-1, -1)}  # in no usual order
JOINTS = [f"{leg}_{joint}" for leg in LEGS for joint in ("hip", "knee")]
IMU = [0.02, -0.06, 0.01]


def robot_spec():
    """Both mirrors keep it. The right shanks' frames are turned, as a CAD export leaves them."""
    legs = [
        f"""<body name="{leg}_thigh" pos="{0.2 * x} {0.1 * y} 0"><joint name="{leg}_hip" axis="1 0 0"/>
        <geom type="capsule" size="0.02" fromto="0 0 0 0 {0.03 * y} -0.1" contype="0" conaffinity="0"/>
        <body name="{leg}_shank" pos="0 {0.03 * y} -0.1" euler="0 0 {90 * (y < 0)}">
        <joint name="{leg}_knee" axis="{int(y < 0)} {int(y > 0)} 0"/>
        <geom name="{leg}_foot" size="0.03" pos="0 0 -0.1" mass="0.3"/></body></body>"""
        for leg, (x, y) in LEGS.items()
    ]
    return mujoco.MjSpec.from_string(f"""<mujoco model="table">
        <default><joint range="-60 60" armature="0.02" damping="0.3"/></default>
        <worldbody><body name="trunk"><freejoint/><geom type="box" size="0.2 0.08 0.03"/>
        <site name="imu" pos="{" ".join(map(str, IMU))}"/>
        <camera name="middle" pos="0.2 0 0" xyaxes="0 -1 0 0 0 1"/>
        <camera name="port" pos="0.2 0.05 0" xyaxes="1 -1 0 0 0 1"/>
        <camera name="starboard" pos="0.2 -0.05 0" xyaxes="-1 -1 0 0 0 1"/>
        {"".join(legs)}</body></worldbody>
        <sensor><gyro name="gyro" site="imu"/><velocimeter name="speed" site="imu"/></sensor></mujoco>""")


def term(func, scale=None, clip=None, history_length=0, weight=1.0, **params):
    keys = {"scale": scale, "clip": clip, "history_length": history_length, "flatten_history_dim": True}
    return SimpleNamespace(func=func, params=params, weight=weight, time_out=False, **keys)


def joints(*names):
    return SimpleNamespace(name="robot", joint_ids=[JOINTS.index(name) for name in names])


def config(rewards=(), command=None, **terms):
    """A velocity task with these further terms in the group `actor`."""
    start = SimpleNamespace(pos=(0, 0, 0.22), rot=(1, 0, 0, 0), joint_pos={"F._knee": 0.2, "R._knee": -0.2})
    robot = SimpleNamespace(spec_fn=robot_spec, init_state=start, articulation=None)
    terrain = SimpleNamespace(terrain_type="plane")
    actor = {
        "v": term(builtin_sensor, sensor_name="robot/speed", scale=2.0),
        "w": term(builtin_sensor, sensor_name="robot/gyro", scale=0.25),
        "g": term(projected_gravity),
        "q": term(joint_pos_rel, history_length=2),
        "a": term(last_action),
        "c": term(generated_commands, command_name="goal"),
    }
    action = SimpleNamespace(
        entity_name="robot",
        scale={".*hip": 0.2, ".*knee": 0.4},
        offset=0.0,
        clip=None,
        use_default_offset=True,
    )
    return SimpleNamespace(
        scene=SimpleNamespace(num_envs=4, entities={"robot": robot}, terrain=terrain, spec_fn=None),
        observations={"actor": SimpleNamespace(terms=actor | terms)},
        actions={"legs": action},
        commands={"goal": command or SimpleNamespace(build=UniformVelocityCommand)},
        rewards={"effort": term(action_l2), **dict(rewards)},
        terminations={"fell": term(bad_orientation)},
        events={},
        curriculum={},
        gains=np.full(len(JOINTS), 15.0),
    )


def builtin_sensor(env, sensor_name):
    return env.sim.read(lambda data: data.sensor(sensor_name).data)


def projected_gravity(env):
    return env.sim.read(lambda data: -data.body("robot/trunk").xmat[6:])


def joint_pos_rel(env, asset_cfg=None):
    offsets = env.sim.data.qpos[:, 7:] - env.scene["robot"].data.default_joint_pos
    return offsets[:, asset_cfg.joint_ids] if asset_cfg else offsets


def last_action(env):
    return env.action


def generated_commands(env, command_name):
    return env.command_manager.get_term(command_name).command


def foot_contact(env, sensor_name):
    feet = env.scene[sensor_name].primary_names
    return env.sim.read(lambda data: [data.geom(f"robot/{foot}").xpos[2] < 0.03 for foot in feet])


def height_scan(env, sensor_name):
    points = env.scene[sensor_name].cfg.pattern.generate_rays(None, "cpu")[0].numpy()
    return _depths(env, lambda data: data.xpos[1] + points @ data.xmat[1].reshape(3, 3).T)


def camera_depth(env, sensor_name):
    """Not a true rendering: the height above ground of a screen in front of the camera."""
    screen = np.array([(x, y, -0.3) for y in (0.1, -0.1) for x in (-0.3, -0.1, 0.1, 0.3)])
    k = env.scene[sensor_name].camera_idx
    return _depths(env, lambda data: data.cam_xpos[k] + screen @ data.cam_xmat[k].reshape(3, 3).T).view(
        -1, 1, 2, 4
    )


def _depths(env, points_of):
    model, points = env.sim.mj_model, env.sim.read(points_of)
    bumps = torch.tensor(model.geom_pos[model.geom_size[:, 0] == 1]).float()
    heights = bumps[:, 2] + (1 - (points[..., None, :2] - bumps[:, :2]).square().sum(-1)).clamp(min=0).sqrt()
    return points[..., 2] - torch.nn.functional.pad(heights, (0, 1)).amax(dim=-1)


def robot_body_pos_b(env, command_name):
    return env.sim.read(lambda data: (data.xpos[1:] - data.xpos[1]) @ data.xmat[1].reshape(3, 3)).flatten(1)


def robot_body_ori_b(env, command_name):
    axes = env.sim.read(lambda data: data.xmat[1:].reshape(-1, 3, 3))
    return (axes[:, :1].mT @ axes)[..., :2].flatten(1)


def action_l2(env):
    return env.action.square().sum(dim=1)


def bad_orientation(env):
    return projected_gravity(env)[:, 2] > -0.7


class GridPatternCfg:
    resolution = 0.2

    def generate_rays(self, model, device):
        points = torch.tensor([(0.2 * x, 0.2 * y, 0) for y in range(-1, 2) for x in range(-2, 3)])
        return points, torch.tensor([0.0, 0, -1]).expand(15, 3)


class CommandTerm:
    def __init__(self, env):
        self.time_left, self.command = torch.zeros(env.num_envs), torch.zeros(env.num_envs, 3)

    def reset(self):
        self.command.uniform_(-1, 1)

    def compute(self, dt):
        pass


class UniformVelocityCommand(CommandTerm):
    def __init__(self, env):
        super().__init__(env)
        self.vel_command_b, self.vel_command_w = self.command, self.command.clone()
        self.heading_target = torch.zeros(env.num_envs)
        for kind in ("heading", "standing", "world", "forward"):
            setattr(self, f"is_{kind}_env", torch.zeros(env.num_envs, dtype=torch.bool))


@dataclass
class MotionCommandCfg:
    motion_file: str = ""
    entity_name: str = "robot"
    anchor_body_name: str = "trunk"
    body_names: tuple = ("trunk", *(f"{leg}_{link}" for leg in LEGS for link in ("thigh", "shank")))

    def build(self, env):
        return MotionCommand(self, env)


class MotionCommand:
    def __init__(self, cfg, env):
        with np.load(cfg.motion_file) as file:
            arrays = {key: torch.tensor(values) for key, values in file.items()}
        self.cfg, self.motion = cfg, SimpleNamespace(**arrays, time_step_total=len(arrays["joint_pos"]))
        self.time_left, self.time_steps = (
            torch.zeros(env.num_envs),
            torch.zeros(env.num_envs, dtype=torch.long),
        )

    @property
    def command(self):
        return torch.cat([self.motion.joint_pos, self.motion.joint_vel], dim=1)[self.time_steps]

    def reset(self):
        self.time_steps.random_(self.motion.time_step_total)

    def compute(self, dt):
        self.time_steps[:] = (self.time_steps + bool(dt)) % self.motion.time_step_total

    def update_relative_body_poses(self):
        pass


class JointPositionAction:
    action_dim, target_names = len(JOINTS), JOINTS

    def __init__(self, cfg):
        self.cfg = cfg


class Simulation:
    def __init__(self, model, count):
        self.mj_model, self.worlds = model, [mujoco.MjData(model) for _ in range(count)]
        sizes = {"qpos": model.nq, "qvel": model.nv, "qacc_warmstart": model.nv, "qfrc_applied": model.nv}
        self.data = SimpleNamespace(**{name: torch.zeros(count, size) for name, size in sizes.items()})

    def read(self, function):
        return torch.tensor(np.array([function(data) for data in self.worlds]), dtype=torch.float32)

    def step(self):
        self._run(mujoco.mj_step)

    def forward(self):
        self._run(mujoco.mj_forward)

    def sense(self):
        pass

    def _run(self, function):
        arrays = (values.numpy() for values in (self.data.qpos, self.data.qvel, self.data.qfrc_applied))
        for data, qpos, qvel, forces in zip(self.worlds, *arrays, strict=True):
            data.qpos, data.qvel, data.qfrc_applied = qpos, qvel, forces
            function(self.mj_model, data)
            qpos[:], qvel[:] = data.qpos, data.qvel


class Terms:
    """The manager of the actions, the commands, the rewards or the terminations."""

    def __init__(self, env, terms):
        self._env, self._cfgs, self._terms, self.active_terms = env, terms, dict(terms), list(terms)
        self.total_action_dim = len(JOINTS)

    def get_term(self, name):
        return self._terms[name]

    def get_term_cfg(self, name):
        return self._cfgs[name]

    def get_active_iterable_terms(self, k):
        return [(name, [float(values[k])]) for name, values in self._terms.items()]

    def compute(self):
        self._terms = {name: cfg.func(self._env, **cfg.params) for name, cfg in self._cfgs.items()}
        return sum(self._terms.values())

    def reset(self, env_ids):
        pass


class ObservationManager:
    def __init__(self, env, groups):
        self._env, self._groups, self._frames = env, groups, {}
        self.active_terms = {name: list(group.terms) for name, group in groups.items()}
        self.group_obs_concatenate = dict.fromkeys(groups, True)
        self.group_obs_term_dim = {
            group: [tuple(self._term(group, name).shape[1:]) for name in names]
            for group, names in self.active_terms.items()
        }

    def get_term_cfg(self, group, name):
        return self._groups[group].terms[name]

    def reset(self, env_ids):
        self._frames = {}

    def compute(self):
        return {
            g: torch.cat([self._term(g, n) for n in names], dim=1) for g, names in self.active_terms.items()
        }

    def _term(self, group, name):
        cfg = self.get_term_cfg(group, name)
        values = cfg.func(self._env, **cfg.params).clamp(*(cfg.clip or (-np.inf, np.inf)))
        values = values * torch.as_tensor(1.0 if cfg.scale is None else cfg.scale)
        count = max(cfg.history_length, 1)
        self._frames[group, name] = [*self._frames.get((group, name), [values] * count), values][-count:]
        return torch.cat(self._frames[group, name], dim=1)


class ManagerBasedRlEnv:
    physics_dt = 0.005

    def __init__(self, cfg, device="cpu"):
        self.cfg, self.device, self.num_envs, self.unwrapped = cfg, device, cfg.scene.num_envs, self
        spec, entity = mujoco.MjSpec(), cfg.scene.entities["robot"]
        spec.option.timestep = self.physics_dt
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1))
        spec.attach(entity.spec_fn(), prefix="robot/", frame=spec.worldbody.add_frame())
        if cfg.scene.spec_fn:
            cfg.scene.spec_fn(spec)
        self.sim = Simulation(spec.compile(), self.num_envs)
        pose = torch.tensor([[0.2 * LEGS[name[:2]][0] * name.endswith("knee") for name in JOINTS]])
        links, data = list(MotionCommandCfg.body_names), SimpleNamespace(default_joint_pos=pose)
        feet = SimpleNamespace(primary=SimpleNamespace(mode="geom", entity="robot"), reduce="netforce")
        base = SimpleNamespace(type="body", name="trunk", entity="robot")
        self.scene = {
            "robot": SimpleNamespace(cfg=entity, joint_names=JOINTS, body_names=links, data=data),
            "feet": SimpleNamespace(cfg=feet, primary_names=[f"{leg}_foot" for leg in sorted(LEGS)]),
            "scanner": SimpleNamespace(cfg=SimpleNamespace(frame=base, pattern=GridPatternCfg())),
            **dict.fromkeys(["robot/gyro", "robot/speed"]),
            **{name: SimpleNamespace(camera_idx=k) for k, name in enumerate(["middle", "port", "starboard"])},
        }
        self.action = torch.zeros(self.num_envs, len(JOINTS))
        self.episode_length_buf = torch.zeros(self.num_envs, dtype=torch.long)
        self.action_manager = Terms(self, {name: JointPositionAction(a) for name, a in cfg.actions.items()})
        self.command_manager = Terms(self, {name: c.build(self) for name, c in cfg.commands.items()})
        self.reward_manager, self.termination_manager = (
            Terms(self, cfg.rewards),
            Terms(self, cfg.terminations),
        )
        self.reset()
        self.observation_manager = ObservationManager(self, cfg.observations)

    def reset(self):
        qpos, headings = self.sim.data.qpos, 6 * torch.rand(self.num_envs, 1).numpy()
        qpos[:, :2], qpos[:, 2] = torch.rand(self.num_envs, 2) - 0.5, 0.22
        qpos[:, 3:7] = torch.tensor(Rotation.from_euler("z", headings).as_quat(scalar_first=True))
        qpos[:, 7:], self.sim.data.qvel[:] = self.scene["robot"].data.default_joint_pos, 0
        self.command_manager.get_term("goal").reset()
        self.sim.forward()

    def step(self, action):
        self.action, data = action.clone(), self.sim.data
        scales = torch.tensor([0.2, 0.4] * len(LEGS))
        for _ in range(2):
            torques = torch.tensor(self.cfg.gains) * (scales * action - joint_pos_rel(self))
            data.qfrc_applied[:, 6:] = torques
            self.sim.step()
        self.sim.forward()
        self.episode_length_buf += 1
        done, reward = self.termination_manager.compute(), self.reward_manager.compute()
        self.command_manager.get_term("goal").compute(0.01)
        return self.observation_manager.compute(), reward, done, torch.zeros_like(done), {}

    def close(self):
        pass


class RslRlVecEnvWrapper:
    def __init__(self, env):
        self.unwrapped, self.cfg, self.device = env, env.cfg, env.device
        self.num_envs, self.num_actions = env.num_envs, len(JOINTS)

    def get_observations(self):
        return TensorDict(self.unwrapped.observation_manager.compute(), [self.num_envs])

    def step(self, actions):
        obs, reward, done, _, extras = self.unwrapped.step(actions)
        return TensorDict(obs, [self.num_envs]), reward, done, extras


@dataclass
class RslRlModelCfg:
    hidden_dims: tuple = (12,)
    class_name: str = "MLPModel"
    distribution_cfg: dict | None = None
    rnn_type: str | None = None
    cnn_cfg: dict | None = None


@dataclass
class RslRlOnPolicyRunnerCfg:
    actor: RslRlModelCfg = field(
        default_factory=lambda: RslRlModelCfg(distribution_cfg={"class_name": "GaussianDistribution"})
    )
    critic: RslRlModelCfg = field(default_factory=RslRlModelCfg)
    algorithm: dict = field(
        default_factory=lambda: {"class_name": "PPO", "gamma": 0.9, "num_mini_batches": 1}
    )
    obs_groups: dict = field(default_factory=lambda: {"actor": ["actor"], "critic": ["actor"]})
    num_steps_per_env: int = 3


class MjlabOnPolicyRunner(OnPolicyRunner):
    def __init__(self, env, train_cfg, log_dir=None, device="cpu"):
        for role in ("actor", "critic"):
            train_cfg[role] = {key: value for key, value in train_cfg[role].items() if value is not None}
        super().__init__(env, train_cfg, None, device)


REGISTRY = {}


def register_mjlab_task(task_id, env_cfg, play_env_cfg, rl_cfg, runner_cls=None):
    REGISTRY[task_id] = (env_cfg, play_env_cfg, rl_cfg, runner_cls)


def list_tasks():
    return sorted(REGISTRY)


def load_env_cfg(task_id, play=False):
    return copy.deepcopy(REGISTRY[task_id][int(play)])


def load_rl_cfg(task_id):
    return copy.deepcopy(REGISTRY[task_id][2])


def load_runner_cls(task_id):
    return REGISTRY[task_id][3]
