"""A run's settings as typed values. Past this door, no code reads a config by its keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from ._identity import identity, run_path
from ._plain import Config, shareable
from ._unread import check_groups


@dataclass(frozen=True)
class Component:
    """A class by its import path, with the keyword arguments that it is built with."""

    target: str
    arguments: Mapping[str, object]

    @classmethod
    def of(cls, section: Mapping[str, object], *without: str) -> Self:
        arguments = {key: value for key, value in section.items() if key not in ("_target_", *without)}
        return cls(str(section.get("_target_")), arguments)


@dataclass(frozen=True)
class RobotSettings:
    """`options` are the further arguments of `load_robot` that were given."""

    name: str
    urdf: str | None
    options: Mapping[str, object]


@dataclass(frozen=True)
class TrainerSettings:
    """`configs/trainer/default.yaml` explains the fields. `extras` go to Lightning as they are."""

    max_steps: int | None = None
    max_epochs: int | None = None
    val_check_interval: int | None = None
    first_validation: int | None = None
    patience: int | None = None
    accelerator: str = "auto"
    devices: int = 1
    precision: str | int = "32-true"
    threads: int | None = None
    gradient_clip_val: float | None = None
    log_every_n_steps: int = 100
    checkpoint_seconds: float = 60
    enable_progress_bar: bool = True
    figures: bool = True
    extras: Mapping[str, object] = field(default_factory=dict)
    tf32: bool | None = None


@dataclass(frozen=True)
class LoggerSettings:
    """`configs/logger/wandb.yaml` explains the fields."""

    name: str
    project: str | None = None
    entity: str | None = None
    mode: str = "auto"
    system_metrics: bool | None = None

    @classmethod
    def of(cls, section: Mapping[str, object]) -> Self:
        """From the `logger` section of a config."""
        given = _given(section)
        texts = {key: str(given[key]) for key in ("name", "project", "entity", "mode") if key in given}
        return cls(**texts, system_metrics=given.get("system_metrics"))


@dataclass(frozen=True)
class LauncherSettings:
    """`options` holds every key but `name`. Each launcher gives types to its own."""

    name: str | None
    options: Mapping[str, object] = field(repr=False)


@dataclass(frozen=True)
class Settings:
    """Everything that one run is told.

    Attributes:
        name: The model's.
        fingerprint: A hash of what the run's files hold, once they have been read.
        config: The plain config that all this came from, secrets included.
    """

    name: str
    seed: int
    group: str | None
    model: Component
    data: Component
    robot: RobotSettings
    trainer: TrainerSettings
    callbacks: Mapping[str, Component]
    logger: LoggerSettings
    launcher: LauncherSettings
    init_from: Path | None
    run_dir: Path | None
    sweep_dir: Path
    fingerprint: str | None
    config: Config = field(repr=False)

    @classmethod
    def of(cls, config: "Mapping[str, Any] | Settings") -> "Settings":
        """From `compose`, or from a run folder of any release: keys that it lacks take their defaults."""
        if isinstance(config, Settings):
            return config
        check_groups(dict(config))
        robot, launcher, trainer = dict(config["robot"]), dict(config["launcher"]), dict(config["trainer"])
        own = {key.name: trainer.pop(key.name) for key in fields(TrainerSettings) if key.name in trainer}
        return cls(
            name=config["model"]["name"],
            seed=config["seed"],
            group=config["group"],
            model=Component.of(config["model"], "name"),
            data=Component.of(config["data"]),
            robot=RobotSettings(robot.pop("name"), robot.pop("urdf", None), _given(robot)),
            trainer=TrainerSettings(**own, extras=trainer),
            callbacks={k: Component.of(v) for k, v in _given(config.get("callbacks") or {}).items()},
            logger=LoggerSettings.of(config["logger"]),
            launcher=LauncherSettings(launcher.pop("name", None), launcher),
            init_from=_path(config.get("init_from")),
            run_dir=_path(config["run_dir"]),
            sweep_dir=Path(config["sweep_dir"]),
            fingerprint=config.get("fingerprint"),
            config=dict(config),
        )

    @property
    def on_code_change(self) -> str | None:
        """`accept`, `new`, or None to refuse a run whose user's code has changed."""
        return self.config.get("on_code_change")

    @property
    def path(self) -> Path:
        """The run's folder. Without `run_dir`, it follows from the identity and needs the fingerprint."""
        return run_path(self.config)

    def identity(self) -> dict[str, object]:
        """The settings that determine the result, by dotted key."""
        return identity(self.config)

    def shareable(self) -> Config:
        """The config as it may stand in a run folder or in W&B."""
        return shareable(self.config)

    def with_fingerprint(self, fingerprint: str, robot_name: str) -> "Settings":
        robot = self.config["robot"] | {"name": robot_name}
        return self.of(self.config | {"robot": robot, "fingerprint": fingerprint})

    def with_threads(self, threads: int) -> "Settings":
        """With `trainer.threads`, unless that was given."""
        trainer = self.config["trainer"] | {"threads": self.trainer.threads or threads}
        return self.of(self.config | {"trainer": trainer})


def _given(section: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in section.items() if value is not None}


def _path(text: str | None) -> Path | None:
    return Path(text) if text else None
