"""A run folder: the record of one run."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import yaml

from sagittal.errors import RunError
from sagittal.experiments.code import UserCode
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

    def any_checkpoint(self) -> Path | None:
        """The best, or else the last, if the run has saved one."""
        return next((file for file in (self.best_checkpoint, self.last_checkpoint) if file.exists()), None)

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

    def is_in_use(self) -> bool:
        """Whether the run has saved anything, or is under way."""
        return any((self.path / name).exists() for name in _OUTPUTS) or self.status() == "running"

    def user_code(self) -> UserCode | None:
        """What a folder that is in use has recorded, if anything."""
        if not (self.is_in_use() and (self.path / "config.yaml").is_file()):
            return None
        return UserCode.of(self.config())

    def accept_code(self, config: Settings | Config) -> None:
        """Record in a finished run that its user has declared the present code to be the same."""
        theirs, ours = self.user_code(), UserCode.of(_plain(config))
        if theirs is None or ours is None or theirs == ours or self.status() != "finished":
            return
        self.check_owner(config)
        record, results = ours.accepting(theirs).to_dict(), self.results()
        self.write_results(results | {"code": results.get("code", {}) | record})
        self._write_config(self.config() | {"user_code": record})

    def check_owner(self, config: Settings | Config) -> None:
        """Refuse a folder that holds another run, files that are no run's, or a run of other code.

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
        self._check_code(_plain(config))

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
                self._write_config(shareable(_plain(config)))
            self.accept_code(config)
            yield

    def record_failure(self, config: Settings | Config, reason: str) -> None:
        """For a run that could not say so itself. Another's folder, or an earlier reason, is left alone."""
        with suppress(RunError, OSError):
            if self.status() in ("missing", "interrupted"):
                with self.claim(config):
                    write_text(self.error_file, reason)

    def _check_code(self, config: Config) -> None:
        theirs, ours = self.user_code(), UserCode.of(config)
        if theirs is None or ours is None or ours.is_same_as(theirs):
            return
        state = "finished" if self.status() == "finished" else "began"
        anew = "Choose another run_dir" if config["run_dir"] else "Add on_code_change=new"
        raise RunError(
            f"{', '.join(ours.changed_files(theirs))} changed since the run in {self.path} {state}.\n"
            f"  {anew} to train the new code beside it.\n"
            "  Add on_code_change=accept to keep that run, if the edit does not affect results."
        )

    def _write_config(self, config: Config) -> None:
        write_text(self.path / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))


def _plain(config: Settings | Config) -> Config:
    return config.config if isinstance(config, Settings) else config
