"""The order of the checks, and how each is reported."""

import io
import os
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from sagittal.errors import SagittalError
from sagittal.experiments.runs import Interrupted
from sagittal.experiments.settings import Settings, compose
from sagittal.experiments.tracking import describe_access
from sagittal.files import cache_dir

from ._choice import Choice, Skipped

Verdict = Literal["", "ok", "note", "skipped", "FAILED"]


@dataclass(frozen=True)
class Finding:
    """Without a verdict, it is a plain fact."""

    subject: str
    verdict: Verdict
    detail: str

    def __str__(self) -> str:
        detail = self.detail.strip().replace(f"{Path.home()}{os.sep}", f"~{os.sep}")
        return f"{self.verdict:<8}{self.subject:<14}" + detail.replace("\n", "\n" + 22 * " ")


def self_test(overrides: Sequence[str] = (), config_dir: Path | None = None) -> Iterator[Finding]:
    """Each finding as soon as it is known. The runs are made in `sweep_dir`, and removed.

    `overrides` are those of training. `model=a,b` and `trainer.precision=a,b` choose what is tried.
    """
    choice = Choice.of(overrides, config_dir)
    settings = Settings.of(compose(choice.overrides, config_dir))

    from . import _machine
    from ._trials import Trials

    yield from (Finding(subject, "", detail) for subject, detail in _machine.facts().items())
    for subject, folder in (("Sweep's disk", settings.sweep_dir), ("Cache's disk", cache_dir())):
        disk = _attempt(subject, partial(_machine.try_locking, folder))
        yield disk
        if disk.verdict == "FAILED":
            return
    online, access = describe_access(settings.logger)
    yield Finding("W&B", "ok" if online else "note", access)

    with tempfile.TemporaryDirectory(prefix=".selftest-", dir=settings.sweep_dir) as scratch:
        trials = Trials(choice, settings, Path(scratch))
        # Other processes go first: a GPU in exclusive mode would refuse them once this one has used it.
        in_jobs = [_attempt("Packed job", trials.pack), _attempt("Two devices", trials.two_devices)]
        device = _attempt("Device", trials.device)
        yield device
        if device.verdict == "FAILED":
            return
        yield from in_jobs
        for model in choice.models:
            yield _attempt(f"model={model}", partial(trials.precisions, model))
        yield _attempt("Equivariance", trials.equivariance)
        yield _attempt("Resuming", trials.resume)


def _attempt(subject: str, check: Callable[[], str]) -> Finding:
    """A check returns what it saw, or raises. What it prints is dropped."""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            return Finding(subject, "ok", check())
    except Interrupted:  # Ctrl-C, or the end of the allocation
        raise Interrupted("The self-test was stopped.") from None
    except Skipped as reason:
        return Finding(subject, "skipped", str(reason))
    except (SagittalError, OSError) as error:
        return Finding(subject, "FAILED", str(error))
    except Exception:
        return Finding(subject, "FAILED", traceback.format_exc(limit=-3))
