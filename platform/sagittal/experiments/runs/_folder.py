"""A run folder: the record of one run."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import yaml

from sagittal.errors import RunError
from sagittal.experiments.settings import Config, Settings, identity, shareable
from sagittal.files import remove_partial_files, write_text
from sagittal.locking import Busy, exclusive, is_held
from sagittal.yaml_files import read_yaml

FORMAT = 1
Status = Literal["missing", "running", "interrupted", "failed", "finished"]
_OUTPUTS = ("results.json", "metrics.csv", "checkpoints", "figures")


@dataclass(frozen=True)
class RunFolder:
    """Reading one parses YAML and JSON as plain values, and runs nothing."""

    path: Path

    @property
    def best_checkpoint(self) -> Path:
        return self.path / "checkpoints" / "best.ckpt"

    @property
    def last_checkpoint(self) -> Path:
        return self.path / "checkpoints" / "last.ckpt"

    @property
    def error_file(self) -> Path:
        """Why the last attempt failed, if it did."""
        return self.path / "error.txt"

    def status(self) -> Status:
        if (self.path / "results.json").is_file():
            return "finished"
        if not (self.path / "config.yaml").is_file():
            return "missing"
        if is_held(self.path / ".lock"):
            return "running"
        return "failed" if self.error_file.exists() else "interrupted"

    def config(self) -> dict[str, Any]:
        return read_yaml(self.path / "config.yaml")

    def results(self) -> dict[str, Any]:
        file = self.path / "results.json"
        try:
            results: dict[str, Any] = json.loads(file.read_bytes())
            version = results["format"]
        except FileNotFoundError:
            raise RunError(f"{self.path} holds no finished run: results.json is missing.") from None
        except (ValueError, KeyError, TypeError):
            raise RunError(f"{file} is damaged. Delete it and repeat the run's command.") from None
        if version != FORMAT:
            raise RunError(f"{file} has format {version}, and this version reads {FORMAT}. Upgrade sagittal.")
        return results

    def write_results(self, results: Mapping[str, Any]) -> None:
        write_text(self.path / "results.json", json.dumps({"format": FORMAT, **results}, indent=2) + "\n")

    def check_owner(self, config: Settings | Config) -> None:
        """Refuse a folder that holds another run, or files that are no run's.

        A run that failed before it saved anything gives way, so that a corrected command is accepted.
        """
        taken = [name for name in _OUTPUTS if (self.path / name).exists()]
        if not (self.path / "config.yaml").exists():
            if taken:
                raise RunError(
                    f"{self.path} is not a run folder but holds {taken[0]}. Choose another run_dir."
                )
            return
        if not taken and self.error_file.exists() and "fingerprint" in self.config():
            return
        theirs, ours = identity(self.config()), identity(_plain(config))
        changes = [
            f"  {key}: {theirs.get(key)} there, {ours.get(key)} here"
            if key != "fingerprint"
            else "  the data or the robot (data.path, robot.urdf, or what their files hold)"
            for key in sorted(theirs.keys() | ours.keys())
            if theirs.get(key) != ours.get(key)
        ]
        if changes:
            raise RunError(
                "\n".join([f"{self.path} holds a different run:", *changes, "Choose another run_dir."])
            )

    @contextmanager
    def claim(self, config: Settings | Config) -> Iterator[None]:
        """Be the folder's only writer. The lock ends with the process, however that ends."""
        self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            try:  # `status` may be holding it for an instant
                held.enter_context(exclusive(self.path / ".lock", timeout=1))
            except Busy:
                raise RunError(
                    f"Another process is writing to {self.path}. Wait for it, or stop it."
                ) from None
            self.check_owner(config)
            if not (self.path / "results.json").exists():
                remove_partial_files(self.path)
                self.error_file.unlink(missing_ok=True)
                write_text(
                    self.path / "config.yaml",
                    yaml.safe_dump(shareable(_plain(config)), sort_keys=False, allow_unicode=True),
                )
            yield

    def record_failure(self, config: Settings | Config, reason: str) -> None:
        """For a run that could not say so itself. Another's folder, or an earlier reason, is left alone."""
        with suppress(RunError, OSError):
            if self.status() in ("missing", "interrupted"):
                with self.claim(config):
                    write_text(self.error_file, reason)


def _plain(config: Settings | Config) -> Config:
    return config.config if isinstance(config, Settings) else config
