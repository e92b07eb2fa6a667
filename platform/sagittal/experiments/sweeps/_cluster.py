"""The settings of `launcher=slurm`, and what they ask of sbatch."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

from sagittal.errors import ConfigError, RunError, unknown
from sagittal.experiments.settings import digest
from sagittal.yaml_files import read_yaml

from ._grid import Run
from ._job import home

# Statuses 138, 140 and 143 are SIGUSR1, SIGUSR2 and SIGTERM before Python has begun to listen.
# The last task of an array has the array's own SLURM_JOB_ID, which would requeue all of them.
_REQUEUE = """\
status=$?
job=${{SLURM_ARRAY_JOB_ID:+${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID}}
job=${{job:-$SLURM_JOB_ID}}
# A run that a signal stopped goes back into the queue, unless its job was cancelled.
if [[ $status =~ ^(75|138|140|143)$ && $(squeue -h -j "$job" -o '%T %r') =~ ^RUNNING|TimeLimit ]]; then
  if (( ${{SLURM_RESTART_COUNT:-0}} < {limit} )); then
    scontrol requeue "$job"
  else
    echo "Not requeued: launcher.max_requeues is {limit}. Repeat the command to continue."
  fi
fi
exit $status"""
_RESERVED = ("array", "error", "job-name", "nodes", "ntasks", "ntasks-per-node", "output", "signal", "wait")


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
    sbatch: Mapping[str, Any]

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self:
        """A cluster file may leave keys out: they keep their defaults."""
        defaults = read_yaml(Path(str(files("sagittal.configs") / "launcher" / "slurm.yaml")))
        settings = runs[0].config["launcher"]
        for key in settings.keys() - defaults.keys():
            raise ConfigError(unknown("launcher key", key, defaults))
        settings = {key: value for key, value in (defaults | settings).items() if key != "name"}
        cluster = cls(home(runs[0].config) / "slurm", **settings)
        devices = max(run.config["trainer"]["devices"] for run in runs)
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
        if not (isinstance(self.setup, list) and all(isinstance(line, str) for line in self.setup)):
            raise ConfigError("launcher.setup must be a list of shell lines, such as ['module load cuda'].")
        if not isinstance(self.sbatch, dict):
            raise ConfigError(
                "launcher.sbatch must map sbatch's options to values, such as {mail-type: FAIL}."
            )
        for option in self._options():
            if option in _RESERVED or not re.fullmatch(r"[a-z][a-z-]*", option):
                raise ConfigError(
                    f"launcher.sbatch cannot set {option!r}. Give a long option, without dashes."
                )
        for key, value in (vars(self) | self._options()).items():
            if isinstance(value, str) and "\n" in value:
                raise ConfigError(f"The launcher's {key} must be one line.")

    @property
    def job_name(self) -> str:
        """Unique to the sweep's folder, so that `scancel --name` ends this sweep alone."""
        label = re.sub(r"[^\w-]", "_", self.folder.parent.name, flags=re.ASCII)
        return f"{label[:40]}-{digest(str(self.folder))[:6]}"

    def check_commands(self) -> None:
        for command in ("sbatch", "srun", "squeue", "scontrol"):
            if shutil.which(command) is None:
                raise RunError(
                    f"launcher=slurm needs {command}, which is not on the PATH. "
                    "Launch from the cluster's login node, or use launcher=local."
                )

    def resources(self, trainer: Mapping[str, Any]) -> tuple[int, int]:
        """The GPUs and cores of one run."""
        wanted = 0 if trainer["accelerator"] == "cpu" else trainer["devices"]
        return wanted if self.gpus is None else self.gpus, self.cpus * trainer["devices"]

    def parameters(self, gpus: int, cores: int, count: int, after: str | None) -> dict[str, Any]:
        """For submitit: an array of `count` jobs that starts once the array `after` has ended."""
        options: dict[str, Any] = {"requeue": True} | self._options()
        if after:
            options["dependency"] = ",".join(filter(None, [options.get("dependency"), f"afterany:{after}"]))
        return {
            "job_name": self.job_name,
            "partition": self.partition,
            "account": self.account,
            "qos": self.qos,
            "constraint": self.constraint,
            "gres": ":".join(str(part) for part in ("gpu", self.gpu_type, gpus) if part) if gpus else None,
            "ntasks_per_node": 1,
            "cpus_per_task": cores,
            "mem": f"{round(self.memory_gb * 1024)}M" if self.memory_gb else None,
            "time": self.minutes,
            "signal_delay_s": self.signal_seconds,
            "array_parallelism": self.concurrency or count,
            "wckey": None,
            "stderr_to_stdout": True,
            "additional_parameters": options,
            "srun_args": [f"--cpus-per-task={cores}"],  # some versions of srun do not inherit it
            "setup": [*self.setup, "trap : TERM  # wait for the run to save itself"],
            "teardown": _REQUEUE.format(limit=self.max_requeues).splitlines(),
        }

    def _options(self) -> dict[str, Any]:
        given = {str(key).replace("_", "-"): value for key, value in self.sbatch.items()}
        return {option: value for option, value in given.items() if value is not None and value is not False}
