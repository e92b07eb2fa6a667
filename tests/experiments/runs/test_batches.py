"""Batches for a device. PyTorch's `meta` device stands in for one; it holds shapes and no values."""

import threading
from types import SimpleNamespace

import pytest
import torch

from sagittal.datamodules import _batches
from sagittal.datamodules.base import Table, TaskData

META = torch.device("meta")


class Watched:
    """A user's split, with `len` and `take` and nothing else."""

    def __init__(self):
        self.threads = []

    def __len__(self):
        return 50

    def take(self, indices):
        self.threads.append(threading.current_thread())
        return indices[:, None] * 1.0, indices[:, None] * -1.0


class Fixed(Watched):
    fixed = True


class Data(TaskData):
    def __init__(self, split, device, step=0):
        super().__init__(8, 16)
        self.training = self.validation = self.test = split
        strategy = SimpleNamespace(root_device=device)
        self.trainer = SimpleNamespace(
            strategy=strategy, global_rank=0, world_size=1, global_step=step, lightning_module=None
        )
        self.schedule(seed=3, interval=100, last_step=20)

    def signature(self):
        return {}


def inputs(batches):
    return [x.flatten().tolist() for x, _ in batches]


def test_batches_cut_ahead_are_those_of_the_cpu_from_any_step():
    plain, ahead = Watched(), Watched()
    expected = inputs(Data(plain, torch.device("cpu")).train_dataloader())
    assert inputs(Data(ahead, META).train_dataloader()) == expected
    assert inputs(Data(ahead, META, step=9).train_dataloader()) == expected[9:]
    assert [i for batch in inputs(Data(ahead, META).test_dataloader()) for i in batch] == list(range(50))
    assert set(plain.threads) == {threading.current_thread()}
    assert threading.current_thread() not in ahead.threads


def test_the_thread_is_ahead_and_ends_with_an_abandoned_pass():
    split = Watched()
    batches = iter(Data(split, META).train_dataloader())
    next(batches)
    batches.close()
    assert 1 < len(split.threads) < 20
    assert not split.threads[0].is_alive()


def test_an_error_in_the_thread_reaches_the_trainer():
    split = Watched()
    split.take = lambda _: 1 / 0
    with pytest.raises(ZeroDivisionError):
        list(Data(split, META).train_dataloader())


def test_a_fixed_split_is_read_once_and_kept_on_the_device():
    data = Data(split := Fixed(), META)
    first = list(data.train_dataloader())
    reads = len(split.threads)
    assert {(x.device, x.shape) for x, _ in [*first, *data.train_dataloader()]} == {(META, (8, 1))}
    assert len(split.threads) == reads < len(first)


def test_a_kept_split_gives_the_same_batches(monkeypatch):
    monkeypatch.setattr(_batches, "_SAMPLES_AT_ONCE", 7)
    monkeypatch.setattr(_batches, "_STEPS_AT_ONCE", 3)
    cpu, indices = torch.device("cpu"), torch.randperm(50).split(6)
    feed = _batches.Feed(Fixed(), cpu)
    feed._kept = _batches._copy_to(cpu, Fixed())
    assert isinstance(feed._kept, Table)
    assert inputs(feed.batches(indices)) == [chosen.tolist() for chosen in indices]


def test_a_split_stays_behind_if_it_is_too_large_or_a_hook_wants_it(monkeypatch):
    class Hooked(Data):
        def on_before_batch_transfer(self, batch, dataloader_idx):
            return batch

    assert next(iter(Hooked(Fixed(), META).train_dataloader()))[0].is_cpu
    monkeypatch.setattr(_batches, "_MOST_BYTES", 50 * 8 - 1)
    assert next(iter(Data(Fixed(), META).train_dataloader()))[0].is_cpu
