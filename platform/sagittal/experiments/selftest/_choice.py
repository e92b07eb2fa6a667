"""Which models and precisions are tried, and their tiny configs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sagittal.errors import ConfigError
from sagittal.experiments.settings import Config, compose, flatten, options

_STEPS = 4
_SMALL: dict[str, object] = {
    "trainer.max_steps": _STEPS,
    "trainer.val_check_interval": _STEPS,
    "trainer.enable_progress_bar": False,
    "data.check": "off",
    "data.samples": 1000,
    "data.batch_size": 16,
    "data.validation_stride": 200,
    "data.test_stride": 400,
}


class Skipped(Exception):
    """A check does not apply here."""


@dataclass(frozen=True)
class Choice:
    """`overrides` name the first model and no precision. No `precisions` means all that the device has."""

    overrides: Sequence[str]
    config_dir: Path | None
    models: Sequence[str]
    precisions: Sequence[str]

    @classmethod
    def of(cls, overrides: Sequence[str], config_dir: Path | None) -> Self:
        if "run_dir" in map(_key, overrides):
            raise ConfigError("The self-test makes many runs. Name their disk with sweep_dir=DIR.")
        models, precisions = _listed(overrides, "model"), _listed(overrides, "trainer.precision")
        rest = [override for override in overrides if _key(override) not in ("model", "trainer.precision")]
        for name in models:  # a mistake shows before any work
            compose([*rest, f"model={name}"], config_dir)
        for precision in precisions:
            compose([*rest, f"trainer.precision={precision}"], config_dir)
        first = [f"model={name}" for name in models[:1]]
        return cls([*rest, *first], config_dir, models or options("model", config_dir), precisions)

    def config(self, *overrides: str) -> Config:
        """A run of a few steps of a narrow network, on little data. What the user has set is left alone."""
        changed = set(map(_key, overrides))
        chosen = [override for override in self.overrides if _key(override) not in changed]
        chosen += overrides
        config = compose(chosen, self.config_dir)
        present = flatten(config)
        given = {_key(override).lstrip("+") for override in chosen}
        small = dict(_SMALL)
        width = present.get("model.width")
        if isinstance(width, int):
            small["model.width"] = min(width, max(8, width // 8))
        for key in small.keys() & present.keys() - given:
            section, _, name = key.partition(".")
            config[section][name] = small[key]
        return config | {"logger": {"name": "csv"}}


def _key(override: str) -> str:
    return override.partition("=")[0]


def _listed(overrides: Sequence[str], key: str) -> list[str]:
    """The values of the last `key=a,b`, if there is one."""
    texts = [override.partition("=")[2] for override in overrides if _key(override) == key]
    return texts[-1].split(",") if texts else []
