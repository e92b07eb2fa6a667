import ast
import subprocess
import sys

import numpy as np
import pytest
import torch
from tensordict import TensorDict

from sagittal import rl
from sagittal.cli.mirror import main


@pytest.fixture(scope="module")
def go1():
    return rl.load_task("mjlab_go1")


def blocks(moves, x):
    return torch.tensor(moves.images(x.double().numpy())).flatten(0, 1).to(x.dtype)


def test_every_form_of_the_contract(go1, augment_of):
    augment, actor, critic, actions = (
        augment_of(go1),
        torch.randn(5, 235),
        torch.randn(5, 259),
        torch.randn(5, 12),
    )
    expected = {
        "actor": blocks(go1.observation_moves["actor"], actor),
        "critic": blocks(go1.observation_moves["critic"], critic),
    }
    obs, moved = augment(env=None, obs=TensorDict({"actor": actor, "critic": critic}, [5]), actions=actions)
    assert obs.batch_size == (10,)
    torch.testing.assert_close(dict(obs), expected)
    assert torch.equal(obs["actor"][:5], actor)
    assert torch.equal(moved, blocks(go1.action_moves, actions))
    for group, x, selectors in (
        ("actor", actor, [{}, {"obs_type": "policy"}, {"obs_type": "actor"}, {"is_critic": False}]),
        ("critic", critic, [{"obs_type": "critic"}, {"is_critic": True}]),
    ):
        for selector in selectors:
            torch.testing.assert_close(
                augment(env=None, obs=x, actions=None, **selector), (expected[group], None)
            )
    assert augment(env=None, obs=None, actions=actions)[0] is None
    assert augment(env=None, obs=None, actions=None) == (None, None)


def test_mixing_offsets_and_history_are_written_whole(tripod, task_file, augment_of):
    imu = {"type": "sensor_velocity", "position": [0.1, 0.2, 0], "angular_velocity": "w", "history": 2}
    terms = {"w": {"type": "pseudovector", "history": 2}, "v": imu, "q": "joint_values"}
    nested = rl.load_task(
        task_file(observations={"policy": terms}, history={"policy": {"frames": 3, "by": "frame"}})
    )
    for task in (tripod, nested):
        x, a = (
            torch.randn(4, s.dim, dtype=torch.float64) for s in (task.observations["policy"], task.actions)
        )
        expected = blocks(task.observation_moves["policy"], x), blocks(task.action_moves, a)
        torch.testing.assert_close(augment_of(task)(obs=x, actions=a, obs_type="critic"), expected)


def test_devices_types_gradients_and_infinities(cheetah, augment_of):
    augment, x = augment_of(cheetah), torch.randint(-9, 9, (3, 50))
    with torch.inference_mode():
        expected = augment(obs=x.float())[0]
    for dtype in (torch.float16, torch.bfloat16, torch.float64, torch.int64):
        torch.testing.assert_close(augment(obs=x.to(dtype))[0], expected.to(dtype))
    assert augment(obs=x.float().to("meta"))[0].device.type == "meta"
    assert augment(obs=torch.zeros(0, 50))[0].shape == (0, 50)
    assert torch.equal(augment(obs=x.float()[:, None].expand(3, 2, 50))[0][:, 1], expected)
    augment(obs=(leaf := x.float().requires_grad_()))[0].square().sum().backward()
    assert torch.equal(leaf.grad, 8 * leaf.detach())
    infinite = augment(obs=x.float().index_fill(1, torch.tensor(13), torch.inf))[0]
    assert infinite.isinf().sum() == 12
    assert not infinite.isnan().any()
    with pytest.raises(TypeError, match="Use floating point"):
        augment(obs=x.bool())


def test_wrong_widths_and_unknown_groups_are_errors(cheetah, augment_of):
    augment = augment_of(cheetah)
    with pytest.raises(ValueError, match=r"\[rows, 50\] \(base_lin_vel 3, .*clock 2\), got shape \[2, 100\]"):
        augment(obs=torch.zeros(2, 100))
    with pytest.raises(ValueError, match=r"Expected actions as a tensor \[rows, 12\]"):
        augment(actions=torch.zeros(2, 11))
    with pytest.raises(ValueError, match="No observation group 'critic'"):
        augment(obs=TensorDict({"policy": torch.zeros(2, 50), "critic": torch.zeros(2, 50)}, [2]))


def test_names_stay_text(task_file, augment_of):
    names = ['"""\nraise SystemExit', "'\rraise SystemExit #\\", "$header {x} \u2028 \0 é \x0c"]
    joints = dict(zip(names, ["RF_hip", "RF_knee", "LF_hip"], strict=True))
    joints |= {name: name for name in rl.load_task("mini_cheetah").joints if name not in joints.values()}
    terms = {names[0]: "joint_values", names[1]: "pseudovector"}
    terms[names[2]] = {"type": "sensor_velocity", "position": [0, 1, 0], "angular_velocity": names[1]}
    pose = [1.0 if name.endswith("knee") else 0.0 for name in joints.values()]  # a notice then names joints
    path = task_file(joints=joints, default_pose=pose, observations=dict.fromkeys(names, terms))
    task = rl.load_task(path.rename(path.with_name("a\nraise SystemExit.yaml")))
    assert "SystemExit" not in {
        n.id for n in ast.walk(ast.parse(rl.mirror_source(task))) if isinstance(n, ast.Name)
    }
    assert list(augment_of(task)(obs={name: torch.zeros(1, 18) for name in names})[0]) == names


def test_the_file_is_short_says_what_goes_where_and_suits_python_3_8(go1):
    source = rl.mirror_source(go1)
    ast.parse(source, feature_version=(3, 8))
    assert len(source.splitlines()) < 200
    assert "FR_hip_joint = -FL_hip_joint" in source
    assert "left_right: base_lin_vel.x += -0.1332 base_ang_vel.z" in source


def test_the_command_needs_neither_torch_nor_rsl_rl(repository, tmp_path):
    code = "import sys; sys.modules.update(torch=None, rsl_rl=None, tensordict=None); import runpy; "
    code += f"runpy.run_path({str(repository / 'scripts/mirror.py')!r}, run_name='__main__')"
    command = [sys.executable, "-c", code, "isaaclab_anymal_c", "--out", tmp_path / "anymal.py"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert 'data_augmentation_func="anymal:augment"' in printed
    ast.parse(printed[printed.index("# Isaac Lab") :])
    main(["isaaclab_anymal_c", "--check", f"{tmp_path / 'anymal.py'}:augment"])


def test_a_hand_written_file_is_not_lost(tmp_path, capsys):
    out = tmp_path / "mirror.py"
    out.write_text("def augment(env, obs, actions):\n    return obs, actions\n")
    for arguments, status in (
        (["--out", out], 2),
        (["--out", tmp_path / "a.b.py"], 2),
        (["--check", f"{out}:augment"], 1),
    ):
        with pytest.raises(SystemExit) as stop:
            main(["mini_cheetah", *map(str, arguments)])
        assert stop.value.code == status
    assert "--force" in capsys.readouterr().err
    assert out.read_text().startswith("def augment")
    main(["mini_cheetah", "--out", str(out), "--force"])
    main(["mini_cheetah", "--out", str(out)])
    assert np.shape(rl.load_function(f"{out}:augment")(actions=torch.zeros(1, 12))[1]) == (4, 12)


TRAINING = """
import copy, sys, torch
sys.modules["sagittal"] = None
from rsl_rl.runners import OnPolicyRunner
from tensordict import TensorDict

class Env:
    num_envs, num_actions, device, cfg = 8, 12, "cpu", {}
    def get_observations(self):
        return TensorDict({"actor": torch.randn(8, 235), "critic": torch.randn(8, 259)}, [8])
    def step(self, actions):
        return self.get_observations(), -actions.square().mean(1), torch.zeros(8), {}

for penalty in (None, 100.0, 0.0):
    torch.manual_seed(0)
    model = {"class_name": "MLPModel", "hidden_dims": [8]}
    train_cfg = {
        "num_steps_per_env": 4, "obs_groups": {"actor": ["actor"], "critic": ["critic"]}, "critic": model,
        "actor": model | {"distribution_cfg": {"class_name": "GaussianDistribution"}},
        "algorithm": {"class_name": "PPO", "num_mini_batches": 1, "schedule": "fixed", "learning_rate": 0.01},
    }
    exec(sys.argv[1])
    if penalty is not None:
        loss_only = {"use_data_augmentation": False, "use_mirror_loss": True, "mirror_loss_coeff": penalty}
        train_cfg["algorithm"]["symmetry_cfg"].update(loss_only)
    runner, rows, losses = OnPolicyRunner(Env(), copy.deepcopy(train_cfg)), set(), []  # rsl_rl 5 pops keys
    runner.alg.critic.register_forward_hook(lambda module, inputs, values: rows.add(len(values)))
    runner.logger.log = lambda **values: losses.append(values["loss_dict"]["symmetry"])
    runner.learn(6)
    print("result", max(rows), losses[-1])

del sys.modules["sagittal"], train_cfg["algorithm"]["symmetry_cfg"]
sys.modules.update(dict.fromkeys(["pinocchio", "mujoco", "pytorch_lightning", "hydra", "pandas", "sklearn"]))
train_cfg["actor"] |= {"class_name": "sagittal.rl:EquivariantActor", "mirror": "mirror:augment"}
train_cfg["critic"] |= {"class_name": "sagittal.rl:InvariantCritic", "mirror": "mirror:augment"}
OnPolicyRunner(Env(), train_cfg).learn(1)  # the models, without the libraries that clash with a simulator's
"""


def test_rsl_rls_ppo_trains_with_the_printed_lines_where_sagittal_cannot_be_imported(go1, tmp_path):
    rl.write_mirror(go1, tmp_path / "mirror.py")
    lines = next(part for part in rl.config_lines("mirror").split("\n\n") if "train_cfg" in part)
    done = subprocess.run(
        [sys.executable, "-c", TRAINING, lines], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    augmented, penalised, free = (
        line.split()[1:] for line in done.stdout.splitlines() if line.startswith("result")
    )
    assert (int(augmented[0]), int(penalised[0])) == (2 * 32, 32)
    assert float(penalised[1]) < 0.3 * float(free[1])  # the mirror loss; 0.05 to 0.15 over 40 seeds
