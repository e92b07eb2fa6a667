"""Mirrors for a G1's legs, written the way people write them, with the mistakes found in public code."""

import pytest
import torch
from tensordict import TensorDict

from sagittal import rl
from sagittal.errors import ConfigError

TERMS = {"w": "pseudovector", "q": "joint_offsets", "phase": {"type": "leg_phases", "by": "function"}}
FLIPPED = [
    f"{side}_{joint}_joint" for side in ("left", "right") for joint in ("hip_roll", "hip_yaw", "ankle_roll")
]


def swap(q):
    return q.roll(6, -1)


def legs(q):
    return swap(q) * torch.tensor([1, -1, -1, 1, 1, -1] * 2)


def frame(x, joints=legs, phase=lambda p: p[..., [1, 0, 3, 2]]):
    return torch.cat([x[..., :3] * torch.tensor([-1, 1, -1]), joints(x[..., 3:15]), phase(x[..., 15:])], -1)


def by_hand(observe=frame, act=legs, join=lambda x, y: torch.cat([x, y])):
    def function(env, obs, actions, obs_type="policy"):
        return None if obs is None else join(obs, observe(obs)), None if actions is None else join(
            actions, act(actions)
        )

    return function


@pytest.fixture(scope="module")
def task(task_file):
    return rl.load_task(task_file("unitree_rl_gym_g1", observations={"policy": TERMS}))


def test_a_right_mirror_passes_under_each_contract(task):
    plain = by_hand()

    def with_flag(obs, actions, env, is_critic):
        return plain(env, obs, actions)

    def with_dict(env, obs=None, actions=None):
        assert env.unwrapped.observation_manager.active_terms["policy"] == list(TERMS)
        assert env.unwrapped.scene["robot"].joint_names[1] == "left_hip_roll_joint"
        moved, actions = plain(env, None if obs is None else obs["policy"], actions)
        return None if obs is None else TensorDict({"policy": moved}, [len(moved)]), actions

    for function in (plain, with_flag, with_dict, lambda env, obs, actions: plain(env, obs, actions)):
        report = rl.check_mirror(task, function)
        assert report.ok
        assert report.elements == ("e", "left_right")


def test_a_phase_negated_instead_of_exchanged(task):
    report = rl.check_mirror(task, by_hand(lambda x: frame(x, phase=torch.neg)))
    assert [mistake.index for mistake in report.mistakes] == [15, 16, 17, 18]
    assert "15 phase.cos_left is -phase.cos_left, and should be +phase.cos_right" in str(report)
    assert "negated in place" in str(report)


def test_legs_exchanged_without_signs(task):
    report = rl.check_mirror(task, by_hand(lambda x: frame(x, joints=swap), swap))
    assert [m.channel for m in report.mistakes] == [
        f"{term}.{j}" for term in ("q", "actions") for j in FLIPPED
    ]
    assert (report.mistakes[0].found, report.mistakes[0].expected) == (
        "+q.right_hip_roll_joint",
        "-q.right_hip_roll_joint",
    )
    assert "wrong signs" in str(report)


def test_history_by_term_read_frame_by_frame(task_file):
    def task(by):
        history = {"policy": {"frames": 3, "by": by}}
        return rl.load_task(task_file("unitree_rl_gym_g1", observations={"policy": TERMS}, history=history))

    def by_frame(x):
        return frame(x.view(-1, 3, 19)).flatten(1)

    assert rl.check_mirror(task("frame"), by_hand(by_frame)).ok
    x = torch.randn(1, 57)
    terms = [part.view(3, -1) for part in x.split([9, 36, 12], 1)]
    right = torch.cat([part.flatten() for part in frame(torch.cat(terms, 1)).split([3, 12, 4], 1)])
    report = rl.check_mirror(task("term"), by_hand(by_frame))
    assert [m.index for m in report.mistakes] == (by_frame(x)[0] != right).nonzero().flatten().tolist()
    assert "keeps each term's frames together" in str(report)


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (by_hand(join=lambda x, y: torch.stack([x, y], 1).flatten(0, 1)), "copies stand together"),
        (by_hand(join=lambda x, y: y), "first block must be the original"),
        (by_hand(join=lambda x, y: torch.cat([y, x])), "first block must be the original"),
        (by_hand(join=lambda x, y: x), "original rows alone"),
        (by_hand(join=lambda x, y: torch.cat([x, y, -x])), "Left over: block 3"),
        (by_hand(join=lambda x, y: torch.cat([x.clone(), x.copy_(y)])), "in place"),
    ],
)
def test_breaches_of_the_contract_that_rsl_rl_would_train_with(task, function, fault):
    report = rl.check_mirror(task, function)
    assert not report.ok
    assert not report.mistakes
    assert len(report.faults) == 1
    assert fault in report.faults[0]


def test_what_is_not_linear_or_cannot_be_called(task):
    report = rl.check_mirror(task, by_hand(act=lambda a: legs(a).abs()))
    assert {mistake.found for mistake in report.mistakes} == {"not linear"}
    with pytest.raises(ConfigError, match="with only obs, as rsl_rl does, the mirror function raised"):
        rl.check_mirror(task, lambda env, obs, actions: (obs, legs(actions)))
    with pytest.raises(ConfigError, match="cannot be loaded"):
        rl.load_function("missing.py:augment")


def test_a_subgroup_or_another_order_passes_unless_the_actions_disagree(cheetah, augment_of):
    augment = augment_of(cheetah)

    def picking(*orders):
        def function(env, obs, actions, obs_type="policy"):
            pairs = zip(augment(env, obs, actions), orders, strict=True)
            return [x if x is None else x.view(4, -1, x.shape[1])[order].flatten(0, 1) for x, order in pairs]

        return rl.check_mirror(cheetah, function)

    assert picking([0, 2, 1, 3], [0, 2, 1, 3]).ok
    assert (picking([0, 2], [0, 2]).ok, picking([0, 2], [0, 2]).elements) == (True, ("e", "front_back"))
    assert {mistake.group for mistake in picking([0, 1, 2, 3], [0, 2, 1, 3]).mistakes} == {"actions"}
