"""Two CPU processes, with a `destroy_process_group` that waits for all ranks as NCCL's does."""

import sys

import pytest
import torch

from sagittal.experiments.settings import compose
from sagittal.experiments.training import train

COLLECTIVE = """
import sys
from pathlib import Path

import torch.distributed as distributed
from faulty_network import Task


def note(text):
    with Path(__file__).with_name("events").open("a") as file:
        print(text, file=file)


def destroy(group=None, original=distributed.destroy_process_group):
    if group is None and not aborted:
        distributed.barrier()
        note(f"1 left, given {len(sys.argv) - 1} arguments" if distributed.get_rank() else "0 left")
    original(group)


def abort(group, original=distributed.ProcessGroup.abort):
    note("aborted")
    aborted.append(original(group))


aborted = []
distributed.destroy_process_group, distributed.ProcessGroup.abort = destroy, abort
"""


@pytest.fixture
def config(faults, tmp_path, monkeypatch):
    (tmp_path / "collective.py").write_text(COLLECTIVE)
    monkeypatch.syspath_prepend(tmp_path)
    for holder, name in (
        (torch.distributed, "destroy_process_group"),
        (torch.distributed.ProcessGroup, "abort"),
    ):
        monkeypatch.setattr(holder, name, vars(holder)[name])  # so that it is restored
    own = ["model._target_=collective.Task", "trainer.devices=2", f"run_dir={tmp_path / 'run'}"]
    yield compose([*faults.overrides, *own])
    del sys.modules["collective"]


def test_all_ranks_leave_together(config, tmp_path):
    assert train(config).status() == "finished"
    assert sorted((tmp_path / "events").read_text().splitlines()) == ["0 left", "1 left, given 2 arguments"]
    assert not torch.distributed.is_initialized()


def test_a_rank_that_fails_alone_waits_for_nobody(config, faults, tmp_path):
    faults.order("raise", 3)
    with pytest.raises(MemoryError):
        train(config)
    assert (tmp_path / "events").read_text() == "aborted\n"
    assert not torch.distributed.is_initialized()
