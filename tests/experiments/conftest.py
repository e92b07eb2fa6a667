import json
from types import SimpleNamespace

import pytest
import torch

from sagittal.experiments.runs._checkpoints import read_checkpoint
from sagittal.experiments.settings._compose import compose

# 144 training samples make 5 steps an epoch, and 31 test samples do not divide between two ranks.
TINY = (
    *("model=mlp_aug", "model.width=8", "data.samples=205", "data.batch_size=32", "data.eval_batch_size=8"),
    *("trainer.max_steps=10", "trainer.val_check_interval=4", "trainer.log_every_n_steps=3"),
    *("trainer.accelerator=cpu", "trainer.enable_progress_bar=false", "logger=csv"),
)

FAULTY_NETWORK = '''
"""A network with dropout that does, once, what the file SEED.json beside it says."""
import json, multiprocessing, os, signal, sys, time
from pathlib import Path

import torch

from sagittal.models import MLP, MomentumTask


class Task(MomentumTask):
    def figures(self, *_):  # drawing would take most of the time
        return {}


class Net(torch.nn.Module):
    def __init__(self, problem, **options):
        super().__init__()
        self.inner, self.calls = MLP(problem, **options), {"train": 0, "eval": 0}
        self.order = Path(__file__).with_name(f"{torch.initial_seed()}.json")

    def forward(self, x):
        mode = "train" if self.training else "eval"
        self.calls[mode] += 1
        first_rank = not torch.distributed.is_initialized() or torch.distributed.get_rank() == 0
        if first_rank and self.order.exists():
            when, call, action = json.loads(self.order.read_text())
            if (when, call) == (mode, self.calls[mode]):
                self.order.unlink()
                x = self.act(action, x)
        return torch.nn.functional.dropout(self.inner(x), 0.1, self.training)

    def act(self, action, x):
        if action == "raise":
            raise MemoryError("as if the device were full")
        if action == "nan":
            return x * torch.nan
        if action == "kill while saving":
            sys.addaudithook(kill_before_renaming)
        elif action == "Ctrl-C twice":
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
        elif action.startswith("SIG"):
            signal.raise_signal(getattr(signal, action))
        else:
            self.order.with_suffix(".waiting").touch()
            if action == "Ctrl-C at the launcher":
                os.kill(multiprocessing.parent_process().pid, signal.SIGINT)
            stop, deadline = signal.getsignal(signal.SIGTERM).__self__, time.monotonic() + 600
            while not stop.received and time.monotonic() < deadline:
                time.sleep(0.05)
        return x


def kill_before_renaming(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("last.ckpt"):
        os.truncate(arguments[0], 100)
        signal.raise_signal(signal.SIGKILL)
'''


@pytest.fixture(scope="session")
def faults(tmp_path_factory):
    """`overrides` select a network that misbehaves as `order` says, in whichever process trains it."""
    folder = tmp_path_factory.mktemp("faults")
    (folder / "faulty_network.py").write_text(FAULTY_NETWORK)

    def order(action, call, *, mode="train", seed=0):
        """Returns the file that appears when the action is to wait for a signal."""
        (folder / f"{seed}.json").write_text(json.dumps([mode, call, action]))
        (folder / f"{seed}.waiting").unlink(missing_ok=True)
        return folder / f"{seed}.waiting"

    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        overrides = (*TINY, "model._target_=faulty_network.Task", "model.network=faulty_network.Net")
        yield SimpleNamespace(folder=folder, order=order, overrides=overrides)


@pytest.fixture(scope="session")
def undisturbed(faults, tmp_path_factory):
    """The folder of the run that these further overrides give when nothing goes wrong."""
    from sagittal.experiments.training import train

    sweep = tmp_path_factory.mktemp("undisturbed")
    return lambda *overrides: train(compose([*faults.overrides, f"sweep_dir={sweep}", *overrides]))


@pytest.fixture(scope="session")
def assert_same_run():
    """Curves, scores, best and last weights agree to the last bit."""

    def check(folder, expected):
        assert (folder.path / "metrics.csv").read_text() == (expected.path / "metrics.csv").read_text()
        assert folder.results() | {"train_seconds": 0} == expected.results() | {"train_seconds": 0}
        for name in ("best_checkpoint", "last_checkpoint"):
            ours, theirs = (read_checkpoint(getattr(run, name))["state_dict"] for run in (folder, expected))
            torch.testing.assert_close(ours, theirs, rtol=0, atol=0)
        assert not list(folder.path.rglob(".partial-*"))
        assert not folder.error_file.exists()

    return check
