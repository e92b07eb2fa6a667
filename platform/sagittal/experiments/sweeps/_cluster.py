"""The settings of `launcher=slurm`, and what they ask of sbatch."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, Self

from sagittal.entries import UserValue
from sagittal.errors import ConfigError, RunError
from sagittal.experiments.settings import TrainerSettings
from sagittal.yaml_files import read_yaml

from ._clients import Clients
from ._grid import Run
from ._job import home
from ._private import current_umask, masked
from ._scheduler import Scheduler
from ._script import closing_lines, opening_lines

CLUSTER_VARIABLES = ("SBATCH_CLUSTERS", "SLURM_CLUSTERS")  # sbatch takes either as --clusters
_RESERVED = (
    *("array", "error", "job-name", "nodes", "ntasks", "ntasks-per-node"),
    *("output", "signal", "wait", "wrap"),
)


class Resources(NamedTuple):
    gpus: int
    cores: int


@dataclass(frozen=True)
class Cluster:
    """`configs/launcher/slurm.yaml` explains the fields. `folder` is for submitit's files."""

    folder: Path
    partition: str | int | None
    account: str | int | None
    qos: str | int | None
    constraint: str | None
    gpus: int | None
    gpu_type: str | int | None
    cpus: int
    memory_gb: float | None
    minutes: int
    concurrency: int | None
    signal_seconds: int
    max_requeues: int
    max_array_size: int | None
    setup: Sequence[str]
    sbatch: Mapping[str, object]
    runs_per_job: int = 1
    runs_at_once: int = 1

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self:
        """A cluster file may leave keys out: they keep their defaults."""
        defaults = read_yaml(Path(str(files("sagittal.configs") / "launcher" / "slurm.yaml")))
        del defaults["name"]
        defaults.update(runs[0].settings.launcher.options)
        cluster = cls(home(runs[0].settings) / "slurm", **defaults)
        devices = max(run.settings.trainer.devices for run in runs)
        if cluster.gpus and cluster.gpus < devices:
            raise ConfigError(f"trainer.devices={devices} needs more than launcher.gpus={cluster.gpus}.")
        return cluster

    def __post_init__(self) -> None:
        if re.search(r"[%\\\n]", str(self.folder)):
            raise ConfigError(
                f"SLURM cannot write logs under {self.folder.parent}. Choose a path without % or \\."
            )
        if self.minutes * 60 <= self.signal_seconds + 60:  # SLURM may signal up to a minute early
            raise ConfigError(
                f"launcher.minutes={self.minutes} leaves no time to train: a job is stopped up to "
                f"{self.signal_seconds + 60} s before its limit. Raise it, or lower launcher.signal_seconds."
            )
        if self.runs_at_once > self.runs_per_job:
            raise ConfigError(
                f"launcher.runs_at_once={self.runs_at_once} needs launcher.runs_per_job of at least that."
            )
        if not (isinstance(self.setup, list) and all(isinstance(line, str) for line in self.setup)):
            raise ConfigError("launcher.setup must be a list of shell lines, such as ['module load cuda'].")
        if not isinstance(self.sbatch, dict):
            raise ConfigError(
                "launcher.sbatch must map sbatch's options to values, such as {mail-type: FAIL}."
            )
        options = self._options()
        refused = [name for name in options if name in _RESERVED or not re.fullmatch(r"[a-z][a-z-]*", name)]
        if refused:
            raise ConfigError(
                f"launcher.sbatch cannot set {refused[0]!r}. Give a long option, without dashes."
            )
        values = vars(self) | options
        multiline = [key for key, value in values.items() if isinstance(value, str) and "\n" in value]
        if multiline:
            raise ConfigError(f"The launcher's {multiline[0]} must be one line.")

    @property
    def clients(self) -> Clients:
        """Aimed at the cluster that gets the jobs."""
        clusters = self._options().get("clusters")
        return Clients(str(clusters) if clusters else None)

    @property
    def job_name(self) -> str:
        return Scheduler(self.folder).job_name

    @property
    def has_secrets(self) -> bool:
        return bool(self.setup or "export" in self._options())

    def masked(self) -> Self:
        sbatch = dict(self.sbatch)
        if "export" in self._options():
            sbatch["export"] = "***"
        return replace(self, setup=[masked(line) for line in self.setup], sbatch=sbatch)

    def check_commands(self) -> None:
        missing = [name for name in ("sbatch", "srun", "squeue", "scontrol") if shutil.which(name) is None]
        if missing:
            raise RunError(
                f"launcher=slurm needs {missing[0]}, which is not on the PATH. "
                "Launch from the cluster's login node, or use launcher=local."
            )

    def idle_gpus_warning(self, runs: Sequence[Run]) -> str:
        """Empty unless the jobs ask for more GPUs than their runs can use."""
        trainers = [run.settings.trainer for run in runs]
        devices = min(0 if trainer.accelerator == "cpu" else trainer.devices for trainer in trainers)
        used = devices * min(self.runs_at_once, len(runs))
        if self.gpus is None or self.gpus <= used:
            return ""
        return (
            f"warning: launcher.gpus={self.gpus} is for each job, whose runs would use {used}. "
            "Lower it, or raise launcher.runs_at_once or trainer.devices."
        )

    def resources(self, trainer: TrainerSettings) -> Resources:
        """Of the job that trains a run. Runs that it trains at once are spread over its GPUs."""
        wanted = 0 if trainer.accelerator == "cpu" else trainer.devices
        cores = self.cpus * trainer.devices * self.runs_at_once
        return Resources(wanted if self.gpus is None else self.gpus, cores)

    def parameters(self, gpus: int, cores: int, count: int, after: str | None) -> dict[str, object]:
        """For submitit: an array of `count` jobs that starts once the array `after` has ended."""
        options: dict[str, object] = {"requeue": True} | self._options()
        if after:
            options["dependency"] = f"{options.get('dependency', '')},afterany:{after}".lstrip(",")
        # A job inherits the umask under which its script was submitted.
        umask = [f"umask {current_umask():04o}"] if self.has_secrets else []
        gres = ":".join(str(part) for part in ("gpu", self.gpu_type, gpus) if part)
        return {
            "job_name": self.job_name,
            "partition": self.partition,
            "account": self.account,
            "qos": self.qos,
            "constraint": self.constraint,
            "gres": gres if gpus else None,
            "ntasks_per_node": 1,
            "cpus_per_task": cores,
            "mem": f"{round(self.memory_gb * self.runs_at_once * 1024)}M" if self.memory_gb else None,
            "time": self.minutes,
            "signal_delay_s": self.signal_seconds,
            "array_parallelism": self.concurrency or count,
            "wckey": None,
            "stderr_to_stdout": True,
            "additional_parameters": options,
            # Some versions of srun do not inherit the cores. All inherit an --export such as NONE,
            # and would then drop what the setup lines have loaded.
            "srun_args": [f"--cpus-per-task={cores}", "--export=ALL"],
            "setup": opening_lines(self.folder, [*umask, *self.setup]),
            "teardown": closing_lines(self.max_requeues),
        }

    def _options(self) -> dict[str, object]:
        """Those of `sbatch` that are set. The cluster is among them even if the environment chose it."""
        given = {str(key).replace("_", "-"): value for key, value in self.sbatch.items()}
        options = {name: value for name, value in given.items() if value is not None and value is not False}
        chosen = [options.pop(name, None) for name in ("clusters", "cluster")]  # sbatch takes both
        chosen += [os.environ.get(name) for name in CLUSTER_VARIABLES]
        clusters = next(filter(None, chosen), None)
        if clusters:
            options["clusters"] = UserValue(None, "launcher.sbatch.clusters", clusters).text()
        return options
