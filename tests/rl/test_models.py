import copy

import numpy as np
import onnxruntime
import pytest
import torch
from rsl_rl.runners import DistillationRunner, OnPolicyRunner
from tensordict import TensorDict

from sagittal import rl
from sagittal.errors import ConfigError, SymmetryError


class Lopsided:
    """Every channel has a mean and a scale of its own, and the reward favours a side."""

    num_envs, device, cfg = 16, "cpu", None

    def __init__(self, task):
        self.num_actions = task.actions.dim
        self.widths = {name: space.dim for name, space in task.observations.items()}

    def get_observations(self):
        groups = {k: (torch.randn(16, n) + 1) * torch.linspace(0.2, 3, n) for k, n in self.widths.items()}
        return TensorDict(groups, [16])

    def step(self, actions):
        dones = (torch.rand(16) < 0.2).float()
        return self.get_observations(), actions[:, 0] - actions[:, 1] ** 2, dones, {}


def runner(of, /, actor=(), critic=(), **shared):
    shared = {"hidden_dims": [16, 8], "obs_normalization": True, "task": str(of.path)} | shared
    gaussian = {"distribution_cfg": {"class_name": "GaussianDistribution", "init_std": 0.6}}
    config = {
        "num_steps_per_env": 4,
        "obs_groups": {"actor": [of.roles["policy"]], "critic": list(of.observations)[::-1]},
        "algorithm": {
            "class_name": "PPO",
            "num_learning_epochs": 2,
            "schedule": "fixed",
            "learning_rate": 0.01,
        },
        "actor": shared | {"class_name": "sagittal.rl:EquivariantActor"} | gaussian | dict(actor),
        "critic": shared | {"class_name": "sagittal.rl.InvariantCritic"} | dict(critic),
    }
    return OnPolicyRunner(Lopsided(of), config)


@pytest.fixture(scope="module")
def go1():
    return rl.load_task("mjlab_go1")


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize("name", ["cheetah", "go1", "tripod"])
def test_after_training_the_policy_is_equivariant_and_the_value_invariant(
    name, normalise, request, augment_of
):
    task = request.getfixturevalue(name)
    augment, order = augment_of(task), task.symmetry.group.order
    tables = {"task": None, "mirror": augment} if normalise else {}
    log = {"distribution_cfg": {"class_name": "GaussianDistribution", "std_type": "log"}}
    trained = runner(task, obs_normalization=normalise, actor={} if normalise else log, **tables)
    trained.learn(2)
    actor, critic, obs = trained.alg.actor, trained.alg.critic, trained.env.get_observations()
    images, actions = augment(obs=obs, actions=actor(obs, stochastic_output=True))
    close = {"atol": 2e-5, "rtol": 1e-5}
    torch.testing.assert_close(actor(images), augment(actions=actor(obs))[1], **close)
    torch.testing.assert_close(critic(images), critic(obs).repeat(order, 1), **close)
    actor(images, stochastic_output=True)
    densities = actor.get_output_log_prob(actions).view(order, -1)
    torch.testing.assert_close(densities, densities[:1].expand_as(densities), **close)
    assert min(actor(obs).std(0).min(), critic(obs).std(), actor.output_std[0].std()) > 1e-3


def test_the_normaliser_has_the_statistics_of_whole_orbits(cheetah, augment_of):
    built = runner(cheetah)
    batches = [built.env.get_observations() for _ in range(3)]
    for batch in batches:
        built.alg.actor.update_normalization(batch)
    orbits = augment_of(cheetah)(obs=torch.cat(batches))[0]["policy"]
    expected = (orbits - orbits.mean(0)) / (orbits.std(0, correction=0) + 0.01)
    built.get_inference_policy().update_normalization(built.env.get_observations())  # no effect in eval mode
    torch.testing.assert_close(built.alg.actor.obs_normalizer(orbits), expected)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")  # PyTorch's own exporters
def test_saving_resuming_and_both_exports(tripod, augment_of, tmp_path):
    first, second = runner(tripod), runner(tripod, task=None, mirror=augment_of(tripod))
    first.learn(2)
    first.save(tmp_path / "model.pt")
    second.load(tmp_path / "model.pt")
    for resumed in (first, second):
        torch.manual_seed(1)
        resumed.learn(1)
    torch.testing.assert_close(second.alg.actor.state_dict(), first.alg.actor.state_dict())

    state = torch.get_rng_state()
    second.export_policy_to_jit(tmp_path)
    assert torch.equal(torch.get_rng_state(), state)
    second.export_policy_to_onnx(tmp_path)
    obs = second.env.get_observations()
    expected = second.get_inference_policy()(obs).detach()
    torch.testing.assert_close(torch.jit.load(tmp_path / "policy.pt")(obs["policy"]), expected)
    session = onnxruntime.InferenceSession(tmp_path / "policy.onnx")
    np.testing.assert_allclose(
        session.run(None, {"obs": obs["policy"][:1].numpy()})[0], expected[:1], atol=1e-5
    )
    second.learn(1)


GRU = {"rnn_type": "gru", "rnn_hidden_dim": 10, "rnn_num_layers": 2}


@pytest.mark.parametrize(("name", "normalise"), [("cheetah", True), ("go1", True), ("tripod", False)])
def test_a_trained_recurrent_policy_is_equivariant_over_time_and_forgets_at_a_reset(
    name, normalise, request, augment_of
):
    task = request.getfixturevalue(name)
    augment, order = augment_of(task), task.symmetry.group.order
    trained = runner(task, obs_normalization=normalise, **GRU)
    before = copy.deepcopy(trained.alg.actor.rnn.state_dict())
    trained.learn(2)
    actor, critic = trained.alg.actor.eval(), trained.alg.critic.eval()
    assert any(not torch.equal(value, before[key]) for key, value in actor.rnn.state_dict().items())
    actor.reset()
    critic.reset()
    frames = [augment(obs=trained.env.get_observations())[0] for _ in range(4)]
    with torch.no_grad():
        actions, values = [actor(obs) for obs in frames], [critic(obs) for obs in frames]
        torch.testing.assert_close(actions[-1], augment(actions=actions[-1][:16])[1], atol=2e-5, rtol=1e-5)
        torch.testing.assert_close(values[-1], values[-1][:16].repeat(order, 1), atol=2e-5, rtol=1e-5)
        done = torch.arange(16 * order) % 2
        actor.reset(done)
        gaps = (actor(frames[0]) - actions[0]).abs().amax(dim=1)
    assert gaps[done == 1].max() < 1e-6 < gaps[done == 0].min()


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning")
@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning")
@pytest.mark.parametrize("normalise", [True, False])
def test_a_recurrent_policy_resumes_and_exports_with_its_state(tripod, normalise, tmp_path):
    first, second = (runner(tripod, obs_normalization=normalise, **GRU) for _ in range(2))
    first.learn(1)
    first.save(tmp_path / "model.pt")
    second.load(tmp_path / "model.pt")
    second.export_policy_to_jit(tmp_path)
    second.export_policy_to_onnx(tmp_path)
    scripted = torch.jit.load(tmp_path / "policy.pt")
    session = onnxruntime.InferenceSession(tmp_path / "policy.onnx")
    policy, state = first.get_inference_policy(), np.zeros((2, 1, 12), np.float32)
    policy.reset()
    for _ in range(3):
        obs = first.env.get_observations()[:1]
        expected = policy(obs).detach()
        torch.testing.assert_close(scripted(obs["policy"]), expected)
        actions, state = session.run(None, {"obs": obs["policy"].numpy(), "h_in": state})
        np.testing.assert_allclose(actions, expected, atol=1e-5)
    second.learn(1)


@pytest.mark.parametrize("memory", [{}, GRU])
def test_distillation_gives_an_equivariant_student(cheetah, augment_of, memory, tmp_path):
    teacher = runner(cheetah)
    teacher.save(tmp_path / "teacher.pt")
    model = {
        "class_name": "sagittal.rl:EquivariantActor",
        "task": "mini_cheetah",
        "hidden_dims": [16, 8],
        "obs_normalization": True,
        "distribution_cfg": {"class_name": "GaussianDistribution"},
    }
    config = {
        "num_steps_per_env": 4,
        "obs_groups": {"student": ["policy"], "teacher": ["policy"]},
        "algorithm": {"class_name": "Distillation", "gradient_length": 2, "learning_rate": 0.01},
        "student": model | memory,
        "teacher": dict(model),
    }
    distilled = DistillationRunner(Lopsided(cheetah), config)
    distilled.load(tmp_path / "teacher.pt")
    obs, augment = distilled.env.get_observations(), augment_of(cheetah)
    images = augment(obs=obs)[0]

    def first_actions():
        student = distilled.get_inference_policy()
        student.reset()
        actions = student(images).detach()
        student.reset()
        return actions

    wanted = teacher.get_inference_policy()(images).detach()
    start = (first_actions() - wanted).square().mean()
    distilled.learn(10)
    actions = first_actions()
    assert (actions - wanted).square().mean() < 0.85 * start
    torch.testing.assert_close(actions, augment(actions=actions[:16])[1], atol=2e-5, rtol=1e-5)


def test_a_checkpoint_of_other_tables_is_refused(cheetah, task_file):
    other = runner(rl.load_task(task_file(actions="joint_magnitudes")))
    with pytest.raises(ConfigError, match="other mirror tables"):
        other.alg.actor.load_state_dict(copy.deepcopy(runner(cheetah).alg.actor).state_dict())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"actor": {"rnn_type": "lstm", "rnn_hidden_dim": 8}}, "does not support rnn_type"),
        ({"critic": {"network_cfg": {"class_name": "ResidualMLP"}}}, "does not support network_cfg"),
        ({"actor": {"distribution_cfg": {"class_name": "BetaDistribution"}}}, "not BetaDistribution"),
        (
            {"actor": {"distribution_cfg": {"class_name": "HeteroscedasticGaussianDistribution"}}},
            "not Hetero",
        ),
        ({"actor": {"class_name": "sagittal.rl:InvariantCritic"}}, "use sagittal.rl:EquivariantActor"),
        ({"critic": {"class_name": "sagittal.rl:EquivariantActor"}}, "is sagittal.rl:InvariantCritic"),
        ({"task": None}, "needs one of `task`"),
        ({"task": "isaaclab_anymal_c"}, r"235 channels \(base_lin_vel 3, .*gives 50"),
        ({"task": "mjlab_go1"}, "Unknown observation group 'policy'"),
    ],
)
def test_what_is_unsupported_fails_at_construction(cheetah, settings, message):
    with pytest.raises(ConfigError, match=message):
        runner(cheetah, **settings)


def test_a_function_whose_blocks_are_no_group_is_refused(cheetah, augment_of):
    augment = augment_of(cheetah)

    def three_of_four(env, obs, actions):
        return [x if x is None else x[: len(x) // 4 * 3] for x in augment(env, obs, actions)]

    with pytest.raises(SymmetryError, match="not a group"):
        runner(cheetah, task=None, mirror=three_of_four)
