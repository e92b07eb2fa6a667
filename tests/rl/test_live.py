"""Reading, fitting and verifying on the stand-in for mjlab. Its physics is MuJoCo's."""

import sys
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import yaml

from sagittal import rl
from sagittal.cli.mirror import main
from sagittal.errors import ConfigError, SymmetryError


def outcomes(report, *wanted):
    return {verdict.name for verdict in report.verdicts if verdict.outcome in wanted}


def declared(task, group="actor"):
    return yaml.safe_load(task.path.read_text())["observations"][group]


def test_a_velocity_task_is_read_by_its_functions_and_verified(mjlab):
    term = mjlab.term
    env = mjlab.ManagerBasedRlEnv(
        mjlab.config(
            base_ang_vel=term(mjlab.foot_contact, sensor_name="feet"),  # names say nothing
            scan=term(mjlab.height_scan, sensor_name="scanner", clip=(0, 0.4), scale=5.0),
            one=term(mjlab.joint_pos_rel, asset_cfg=mjlab.joints("FL_knee", "RL_knee")),
            two=term(mjlab.joint_pos_rel, asset_cfg=mjlab.joints("RR_knee", "FR_knee")),
        )
    )
    state, qpos = torch.get_rng_state(), env.sim.data.qpos.clone()
    task = rl.task_from_env(mjlab.RslRlVecEnvWrapper(env))
    report = rl.verify_mirror(env, task)
    terms = declared(task)
    assert (task.symmetry.group.name, task.joints, task.notices) == ("K4", tuple(mjlab.JOINTS), ())
    assert terms["v"] == {
        "type": "sensor_velocity",
        "position": mjlab.IMU,
        "scale": 2,
        "angular_velocity": "w",
    }
    assert terms["q"] == {"type": "joint_offsets", "history": 2}
    assert terms["base_ang_vel"] == {"type": "leg_values", "legs": ["LF", "RF", "LH", "RH"]}
    assert (terms["scan"]["shape"], terms["scan"]["x_fastest"]) == ([5, 3], True)
    assert len(outcomes(report, "agrees")) == len(report.verdicts) == 13
    assert torch.equal(torch.get_rng_state(), state)
    assert torch.equal(env.sim.data.qpos, qpos)


def test_twins_name_wrong_terms_lopsided_rewards_and_unequal_gains(mjlab, tmp_path):
    def knees(env, weights):
        return (mjlab.joint_pos_rel(env)[:, 1::2].square() * torch.tensor(weights)).sum(dim=1)

    rewards = {
        "even": mjlab.term(knees, weights=[1, 1, 1, 1]),
        "uneven": mjlab.term(knees, weights=[1, 1, 1.5, 1]),
        "left_foot": mjlab.term(lambda env: mjlab.foot_contact(env, "feet")[:, 0]),
        "dice": mjlab.term(lambda env: torch.rand(env.num_envs)),
        "alive": mjlab.term(lambda env: torch.ones(env.num_envs)),
    }
    cfg = mjlab.config(rewards, scan=mjlab.term(mjlab.height_scan, sensor_name="scanner"))
    cfg.terminations["tips_left"] = mjlab.term(lambda env: mjlab.projected_gravity(env)[:, 1] > 0.3)
    cfg.gains[1] *= 2
    env = mjlab.ManagerBasedRlEnv(cfg)
    content = yaml.safe_load(rl.task_from_env(env).path.read_text())
    content["observations"]["actor"] |= {"v": "vector", "g": "pseudovector"}
    content["observations"]["actor"]["scan"]["x_fastest"] = False
    (tmp_path / "task.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    report = rl.verify_mirror(env, tmp_path / "task.yaml")
    wrong = {"actor.v", "actor.g", "actor.scan", "dynamics", "uneven", "left_foot", "tips_left"}
    assert outcomes(report, "wrong") == wrong
    assert outcomes(report, "untested") == {"dice", "alive"}
    assert "reward uneven" in str(report).splitlines()[-1]


def test_custom_terms_are_fitted_to_what_their_types_would_give(mjlab):
    """The same functions under another module are strangers, so the recognised task is the reference."""

    def task(disguise):
        def term(function, **params):
            return mjlab.term((lambda env, **p: function(env, **p)) if disguise else function, **params)

        cfg = mjlab.config(
            v=term(mjlab.builtin_sensor, sensor_name="robot/speed"),
            q=term(mjlab.joint_pos_rel, history_length=2),
            c=term(mjlab.generated_commands, command_name="goal"),
            contact=term(mjlab.foot_contact, sensor_name="feet"),
            scan=term(mjlab.height_scan, sensor_name="scanner"),
            one=term(mjlab.joint_pos_rel, asset_cfg=mjlab.joints("FL_hip", "RL_hip")),
            two=term(mjlab.joint_pos_rel, asset_cfg=mjlab.joints("RR_hip", "FR_hip")),
        )
        return rl.task_from_env(mjlab.ManagerBasedRlEnv(cfg))

    fitted, known = task(disguise=True), task(disguise=False)
    assert [name for name, kind in declared(fitted).items() if "moves" in kind] == [
        *("v", "q", "c", "contact", "scan", "one", "two")
    ]
    assert "scan 15 (fitted)" in fitted.summary()
    found, expected = fitted.observation_moves["actor"], known.observation_moves["actor"]
    np.testing.assert_allclose(found.matrices, expected.matrices, atol=1e-3)
    assert not found.offsets.any()


def test_what_twins_cannot_tell_is_named_and_may_be_given_a_type(mjlab):
    def clock(env):
        angle = 2 * torch.pi * env.episode_length_buf / 20
        return torch.stack([angle.sin(), angle.cos()], dim=1)

    def trot(env):
        feet = mjlab.foot_contact(env, "feet")
        return clock(env)[:, 0] * (feet[:, 0] - feet[:, 1])

    strangers = {
        "mass": (lambda env: torch.ones(env.num_envs, 1), "hardly ever changes in channel 1"),
        "clock": (clock, "depends on the time"),
        "dice": (lambda env: torch.rand(env.num_envs, 2), "differs between equal robots"),
        "twice": (lambda env: mjlab.projected_gravity(env)[:, [2, 2]], "is ambiguous"),
        "curved": (lambda env: mjlab.joint_pos_rel(env)[:, :1].mul(9).sin(), "is not mirrored by any linear"),
    }
    cfg = mjlab.config(
        command=SimpleNamespace(build=mjlab.CommandTerm),
        **{k: mjlab.term(f) for k, (f, _) in strangers.items()},
    )
    with pytest.raises(SymmetryError) as error:
        rl.task_from_env(mjlab.ManagerBasedRlEnv(cfg), group="left_right")
    for name, (_, reason) in strangers.items():
        assert f"actor.{name} {reason}" in str(error.value)
    assert "actor.c differs between equal robots" in str(error.value)

    def follows(env):
        return (mjlab.generated_commands(env, "goal") * mjlab.projected_gravity(env)).sum(dim=1)

    rewards = {"trot": mjlab.term(trot), "follows": mjlab.term(follows)}
    cfg = mjlab.config(rewards, cfg.commands["goal"], clock=mjlab.term(clock))
    env = mjlab.ManagerBasedRlEnv(cfg)
    gait = {"type": "gait_clock", "phases": {"LF": 0.5, "RH": 0.5}}
    task = rl.task_from_env(env, types={"c": "vector", "actor.clock": gait}, group="left_right")
    assert outcomes(rl.verify_mirror(env, task), "agrees") >= {"actor.c", "actor.clock", "trot", "follows"}
    with pytest.raises(ConfigError, match="Did you mean 'clock'"):
        rl.task_from_env(env, types={"clok": "scalar"})
    with pytest.raises(ConfigError, match=r"clock 3.*the environment gives.*clock 2"):
        rl.task_from_env(env, types={"c": "vector", "clock": "vector"})


def test_cameras_are_paired_by_their_poses(mjlab):
    cfg = mjlab.config()
    for group, names in {"a": ["middle", "port"], "b": ["starboard"]}.items():
        terms = {name: mjlab.term(mjlab.camera_depth, sensor_name=name) for name in names}
        cfg.observations[group] = SimpleNamespace(terms=terms)
    env = mjlab.ManagerBasedRlEnv(cfg)
    task = rl.task_from_env(env)
    assert task.symmetry.group.names == ("e", "left_right")
    assert [term["partner"] for term in declared(task, "a").values()] == ["a.middle", "b.starboard"]
    assert outcomes(rl.verify_mirror(env, task), "agrees") >= {"a", "b"}
    del cfg.observations["b"]
    with pytest.raises(ConfigError, match=r"a\.port is not known to be the image of a camera on the mirror"):
        rl.task_from_env(mjlab.ManagerBasedRlEnv(cfg))


def test_the_command_takes_a_tracking_task_of_ones_own_to_a_verified_mirror(mjlab, tmp_path, capsys):
    def tracking_error(env):
        command = env.command_manager.get_term("goal")
        places = env.sim.read(lambda data: data.xpos[1:]) - command.motion.body_pos_w[command.time_steps]
        return places.square().sum(dim=(1, 2))

    cfg = mjlab.config(
        {"tracking": mjlab.term(tracking_error)},
        mjlab.MotionCommandCfg(),
        points=mjlab.term(mjlab.robot_body_pos_b, command_name="goal"),
        axes=mjlab.term(mjlab.robot_body_ori_b, command_name="goal"),
    )
    mjlab.OWN = cfg
    (tmp_path / "lab_tasks.py").write_text(
        "import mjlab\nmjlab.register_mjlab_task('Mine', mjlab.OWN, None, None)"
    )
    with pytest.raises(SystemExit):
        main(["--mjlab", "Mine"])
    assert "Unknown mjlab task 'Mine'" in capsys.readouterr().err
    main(
        ["--mjlab", "Mine", "--import", str(tmp_path / "lab_tasks.py"), "--out", str(tmp_path / "mirror.py")]
    )
    del sys.modules["lab_tasks"]
    assert "The twins verify the mirror and the rewards.\n" in capsys.readouterr().out
    main(["--mjlab", "Mine", "--show"])
    (tmp_path / "task.yaml").write_text(capsys.readouterr().out)
    task = rl.load_task(tmp_path / "task.yaml")
    assert [term.kind for term in task.observations["actor"].terms][-4:] == [
        *("joint_positions", "joint_values", "link_points", "link_orientations")
    ]
    assert rl.check_mirror(task, rl.load_function(f"{tmp_path / 'mirror.py'}:augment")).ok


@pytest.mark.parametrize("method", ["equivariant", "augmented"])
def test_a_variant_keeps_the_settings_and_trains(mjlab, method, tmp_path):
    mjlab.register_mjlab_task("Walk", mjlab.config(), "play", mjlab.RslRlOnPolicyRunnerCfg())
    name = rl.register_variant("Walk", method, verify=method == "augmented")
    assert (name, mjlab.load_env_cfg(name, play=True)) == (f"Walk-{method.capitalize()}", "play")
    assert mjlab.load_rl_cfg("Walk") == mjlab.RslRlOnPolicyRunnerCfg()
    env = mjlab.RslRlVecEnvWrapper(mjlab.ManagerBasedRlEnv(mjlab.load_env_cfg(name)))
    runner = mjlab.load_runner_cls(name)(env, asdict(mjlab.load_rl_cfg(name)), str(tmp_path), "cpu")
    runner.learn(1)
    augment = rl.load_function(f"{tmp_path / 'params/mirror.py'}:augment")
    obs, policy = env.get_observations(), runner.get_inference_policy()
    equivariant = torch.allclose(policy(augment(obs=obs)[0]), augment(actions=policy(obs))[1], atol=1e-5)
    assert (equivariant, bool(runner.alg.symmetry)) == (method == "equivariant", method == "augmented")
    assert runner.alg.gamma == 0.9
    assert rl.load_task(tmp_path / "params/task.yaml").actions.dim == 8


def test_a_variant_that_could_not_train_is_refused(mjlab, tmp_path):
    agent, cfg = mjlab.RslRlOnPolicyRunnerCfg(), mjlab.config()
    agent.critic.rnn_type = "lstm"
    mjlab.register_mjlab_task("Remember", cfg, cfg, agent)
    for method, message in {
        "equivariant": "only gru",
        "augmented": "refuses a mirror",
        "x": "Unknown",
    }.items():
        with pytest.raises(ConfigError, match=message):
            rl.register_variant("Remember", method)
    mjlab.register_mjlab_task("Walk", cfg, cfg, mjlab.RslRlOnPolicyRunnerCfg())
    name = rl.register_variant("Walk", types={"g": "pseudovector"})
    with pytest.raises(SymmetryError, match=r"observation actor\.g\."):
        mjlab.load_runner_cls(name)(mjlab.ManagerBasedRlEnv(cfg), {}, str(tmp_path))


def test_isaac_labs_managers_give_the_shipped_anymal_task():
    shipped = rl.load_task("isaaclab_anymal_c")

    def own(name, **attributes):
        return type(name, (), {"__module__": "isaaclab.envs.mdp", **attributes})

    def term(name, **params):
        def function(env):
            raise NotImplementedError

        function.__name__, function.__module__ = name, "isaaclab.envs.mdp.observations"
        return SimpleNamespace(func=function, params=params, scale=None, clip=None, history_length=0)

    class Scene(dict):
        pattern = own(
            "GridPatternCfg", size=[1.6, 1.0], resolution=0.1, ordering="xy", direction=(0, 0, -1)
        )()
        offset = own("OffsetCfg", pos=(0, 0, 20), rot=(0, 0, 0, 1))()
        cfg = SimpleNamespace(pattern_cfg=pattern, offset=offset, prim_path="/World/envs/env_.*/Robot/base")

    pose = {".F_HFE": 0.4, ".H_HFE": -0.4, ".F_KFE": -0.8, ".H_KFE": 0.8}
    robot = SimpleNamespace(
        joint_names=shipped.joints,
        find_joints=lambda names, preserve_order: (None, shipped.joints),
        cfg=SimpleNamespace(init_state=SimpleNamespace(joint_pos=pose), spawn=SimpleNamespace()),
    )
    scene = Scene(robot=robot)
    scene.sensors = {"scanner": scene}
    keys = {"joint_names": [".*"], "preserve_order": False, "use_default_offset": True, "clip": None}
    action = own("JointPositionAction", action_dim=12)()
    action.cfg = SimpleNamespace(asset_name="robot", scale=0.5, offset=0.0, **keys)
    cfgs = [
        *map(term, ("base_lin_vel", "base_ang_vel", "projected_gravity")),
        term("generated_commands", command_name="base_velocity"),
        *map(term, ("joint_pos_rel", "joint_vel_rel", "last_action")),
        term("height_scan", sensor_cfg=SimpleNamespace(name="scanner")),
    ]
    env = SimpleNamespace(
        sim=None,
        scene=scene,
        action_manager=SimpleNamespace(active_terms=["joint_pos"], get_term=lambda name: action),
        command_manager=SimpleNamespace(get_term=lambda name: own("UniformVelocityCommand")()),
        observation_manager=SimpleNamespace(
            active_terms={"policy": list("abcdefgh")},
            group_obs_concatenate={"policy": True},
            group_obs_term_dim={"policy": [(3,)] * 4 + [(12,)] * 3 + [(187,)]},
            _group_obs_term_cfgs={"policy": cfgs},
        ),
    )
    found = rl.task_from_env(env, robot="anymal_c")
    np.testing.assert_array_equal(
        found.observation_moves["policy"].matrices, shipped.observation_moves["policy"].matrices
    )
    np.testing.assert_array_equal(found.action_moves.matrices, shipped.action_moves.matrices)
    with pytest.raises(ConfigError, match="USD file"):
        rl.task_from_env(env)
    cfgs[0].func.__module__ = "lab"
    with pytest.raises(ConfigError, match=r"Not recognised: policy\.a\."):
        rl.task_from_env(env, robot="anymal_c")
    with pytest.raises(ConfigError, match="manager-based environment"):
        rl.task_from_env(object())
