import copy

import numpy as np
import pytest
import torch
import yaml

from sagittal import rl
from sagittal.cli.mirror import main
from sagittal.errors import DataError
from sagittal.rl.example import VelocityTracking
from sagittal.robots import mini_cheetah

TERMS = {
    "v": "vector",
    "w": "pseudovector",
    "g": "vector",
    "c": "planar_velocity",
    "q": "joint_offsets",
    "qd": "joint_values",
    "a": "joint_offsets",
    "t": {"type": "gait_clock", "phases": [0, 0.5, 0.5, 0]},
}


def record(bias=0.0, steps=120):
    env, random = VelocityTracking(32), torch.Generator().manual_seed(0)
    rows = []
    for _ in range(steps):
        obs, actions = env.get_observations()["policy"], 0.6 * torch.randn(32, 12, generator=random) + bias
        rows.append((obs, actions, env.step(actions)[2]))
    return dict(zip(("policy", "actions", "dones"), map(np.array, zip(*rows, strict=True)), strict=True))


@pytest.fixture(scope="module")
def rollout():
    return record()


@pytest.fixture
def check(task_file):
    def run(rollout, terms=(), **changes):
        path = task_file(observations={"policy": TERMS | dict(terms)}, **changes)
        return rl.check_rollout(rl.load_task(path), rollout)

    return run


def test_a_right_file_passes_and_random_actions_cannot_test_the_command(check, rollout):
    report = check(rollout)
    assert (report.findings, report.doubts) == ([], [])
    assert [line.partition(":")[0] for line in report.untested] == ["observations.policy.c"]


def test_a_policy_that_favours_a_side_is_not_held_against_the_file(check):
    report = check(record(bias=torch.tensor([0.5, 0.5, -0.5] + [0] * 9)))
    assert report.ok
    assert report.doubts


def test_wrong_types_are_named_with_the_right_ones(check, rollout):
    report = check(rollout, {"w": "vector", "qd": "joint_magnitudes"})
    assert sorted(line.partition(" fits")[0] for line in report.findings) == [
        "observations.policy.qd: `joint_values`",
        "observations.policy.w: `pseudovector`",
    ]


def test_joints_listed_by_level_but_recorded_by_leg(check, rollout, task_file, cheetah):
    (finding,) = check(rollout, joints=np.reshape(mini_cheetah.JOINTS, (4, 3)).T.ravel().tolist()).findings
    advised = rl.load_task(task_file(joints=finding.partition("[")[2].partition("]")[0].split(", ")))
    np.testing.assert_array_equal(advised.action_moves.matrices, cheetah.action_moves.matrices)


def test_a_velocity_measured_off_the_mirror_plane(check, rollout):
    policy = rollout["policy"].copy()
    policy[..., :3] += np.cross(policy[..., 3:6], [0, -0.067, 0])
    assert any("policy.v:" in line for line in check(rollout | {"policy": policy}).findings)
    imu = {"type": "sensor_velocity", "position": [0, -0.067, 0], "angular_velocity": "w"}
    assert check(rollout | {"policy": policy}, {"v": imu}).ok


@pytest.fixture(scope="module")
def go1(repository):
    """mjlab's Go1, whose velocimeter stands 67 mm to the right: its actor's file, and a rollout."""
    folder = repository / "tests" / "fixtures" / "cases" / "rl"
    file = yaml.safe_load((folder / "go1_plain_velocity.yaml").read_text())
    file["observations"] = {"actor": file["observations"]["actor"]}
    return file, rl.read_rollout(folder / "go1_flat_rollout.npz")


def check_file(file, rollout, folder):
    (folder / "task.yaml").write_text(yaml.safe_dump(file, sort_keys=False))
    return rl.check_rollout(rl.load_task(folder / "task.yaml"), rollout)


@pytest.mark.parametrize(
    "declared",
    [
        "vector",
        "planar_velocity",
        {"type": "sensor_velocity", "position": [0, 0.067, 0], "angular_velocity": "base_ang_vel"},
    ],
)
def test_an_off_centre_velocimeter_is_placed_and_the_advice_passes(go1, tmp_path, declared):
    file, recorded = copy.deepcopy(go1[0]), go1[1]
    file["observations"]["actor"]["base_lin_vel"] = declared
    (finding,) = check_file(file, recorded, tmp_path).findings
    advised = yaml.safe_load(finding.split("`")[1])
    assert advised["position"] == pytest.approx([0, -0.067, 0], abs=0.012)
    file["observations"]["actor"]["base_lin_vel"] = advised
    assert check_file(file, recorded, tmp_path).ok


def test_a_change_that_leaves_the_misfit_standing_is_not_advised(go1, tmp_path):
    file, recorded = copy.deepcopy(go1[0]), go1[1]
    del file["observations"]["actor"]["base_ang_vel"]  # without it, no type can be right
    report = check_file(file, recorded | {"actor": np.delete(recorded["actor"], [3, 4, 5], axis=2)}, tmp_path)
    assert "base_lin_vel" in str(report)
    assert not any("fits the data" in line for line in report.findings)


def test_history_in_the_other_order(task_file, rollout):
    frames = np.concatenate([rollout["policy"][:-1, :, :6], rollout["policy"][1:, :, :6]], axis=2)
    history = {"policy": {"frames": 2, "by": "term"}}
    task = rl.load_task(
        task_file(observations={"policy": {"v": "vector", "w": "pseudovector"}}, history=history)
    )
    (finding,) = rl.check_rollout(task, {"policy": frames, "actions": rollout["actions"][1:]}).findings
    assert "{frames: 2, by: frame}" in finding


def test_files_and_what_is_wrong_with_them(rollout, cheetah, tmp_path, capsys):
    np.savez(tmp_path / "rollout.npz", **rollout)
    torch.save({name: torch.tensor(values) for name, values in rollout.items()}, tmp_path / "rollout.pt")
    np.testing.assert_equal(rl.read_rollout(tmp_path / "rollout.pt"), rollout)
    main(["mini_cheetah", "--rollout", str(tmp_path / "rollout.npz")])
    assert "shows no mistake" in capsys.readouterr().out
    np.savez(tmp_path / "objects.npz", policy=np.array([{}]))
    (tmp_path / "text.pt").write_text("policy,actions")
    for name in ("objects.npz", "text.pt"):
        with pytest.raises(DataError, match="not a rollout"):
            rl.read_rollout(tmp_path / name)
    for changed, message in (
        ({"obs": rollout["policy"], "actions": rollout["actions"]}, "one or more of: policy"),
        (rollout | {"policy": rollout["policy"][..., 1:]}, r"50\] \(base_lin_vel 3"),
        ({name: values[:5] for name, values in rollout.items()}, "too short"),
        (rollout | {"policy": rollout["policy"] * np.nan}, "not finite"),
    ):
        with pytest.raises(DataError, match=message):
            rl.check_rollout(cheetah, changed)
