"""Networks in training mode under `torch.compile` and `torch.func`, against plain autograd."""

import copy

import pytest
import pytorch_lightning as pl
import torch
from torch import func

import sagittal
from sagittal.datamodules import ContactData, MomentumData
from sagittal.models import ContactTask, MomentumTask
from sagittal.nn import MaxPool

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from the compiler's imports
NETWORKS = ("CNN", "LegNet", "MLP", "CMMNet")


@pytest.fixture(scope="module")
def build(toy_recordings):
    contact = ContactData(sagittal.load_robot("mini_cheetah"), toy_recordings, window=18, eval_batch_size=3)
    momentum = MomentumData(sagittal.load_robot("solo"), samples=205, eval_batch_size=3)

    def build(network, **options):
        kind, data = (ContactTask, contact) if network in NETWORKS[:2] else (MomentumTask, momentum)
        data.setup("fit")
        task = kind(data.signature(), f"sagittal.models.{network}", width=4, **options)
        return task, data, data.training.take(torch.arange(3))

    return build


@pytest.mark.parametrize("network", NETWORKS)
def test_a_training_step_compiles_as_one_graph(build, network):
    task, _, batch = build(network, augment=True)
    torch.compile(task.training_step, fullgraph=True, backend="eager")(batch, 0).backward()
    assert all(parameter.grad.isfinite().all() for parameter in task.parameters())
    torch.compiler.reset()


@pytest.mark.filterwarnings("ignore:.*(LeafSpec|`srun` command)")
def test_a_compiled_task_is_validated_as_a_plain_one(build):
    task, data, _ = build("MLP")
    settings = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False, "max_steps": 2}
    trainer = pl.Trainer(accelerator="cpu", num_sanity_val_steps=0, **settings)
    plain = copy.deepcopy(task)
    trainer.fit(torch.compile(task, fullgraph=True, backend="eager"), datamodule=copy.copy(data))
    plain.load_state_dict(task.state_dict())
    (scores,) = pl.Trainer(accelerator="cpu", **settings).validate(plain, copy.copy(data), verbose=False)
    assert trainer.callback_metrics["val/loss"].item() == pytest.approx(scores["val/loss"])
    torch.compiler.reset()


@pytest.mark.parametrize("network", NETWORKS)
def test_jacobians_equal_autograds_under_the_same_dropout(build, network):
    task, _, (x, _) = build(network)
    task, x = task.double(), x.double()

    def seeded(x):
        torch.manual_seed(0)
        return task.network(x)

    torch.testing.assert_close(func.jacrev(seeded)(x), torch.autograd.functional.jacobian(seeded, x))


@pytest.mark.parametrize("network", NETWORKS)
def test_an_ensemble_trains_under_vmap(build, network):
    task, _, (x, y) = build(network)
    state = func.stack_module_state([task.network, copy.deepcopy(task.network)])
    skeleton = copy.deepcopy(task.network).to("meta")

    def loss(parameters, buffers):
        return task.loss(func.functional_call(skeleton, (parameters, buffers), x), y)

    torch.manual_seed(0)
    gradients = torch.vmap(func.grad(loss), randomness="same")(*state)
    torch.manual_seed(0)
    task.loss(task.network(x), y).backward()
    for name, parameter in task.network.named_parameters():
        torch.testing.assert_close(gradients[name][1], parameter.grad)

    losses = torch.vmap(loss, randomness="different")(*state)
    losses.sum().backward()
    assert (losses[0] != losses[1]) == (network in NETWORKS[:2])  # those have dropout


@pytest.mark.parametrize("length", [6, 7])
def test_pooling_has_every_derivative(length):
    x = torch.randn(2, 2, length, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    assert torch.autograd.gradcheck(
        MaxPool(), x.requires_grad_(), check_forward_ad=True, check_batched_grad=True
    )
    assert torch.autograd.gradgradcheck(MaxPool(), x)
