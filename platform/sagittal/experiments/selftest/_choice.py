"""Which models and precisions are tried, and their tiny configs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sagittal.errors import ConfigError
from sagittal.experiments.settings import Config, compose, flatten, options

_LISTS = ("model", "trainer.precision")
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
        given = dict(override.partition("=")[::2] for override in overrides)
        if "run_dir" in given:
            raise ConfigError("The self-test makes many runs. Name their disk with sweep_dir=DIR.")
        models, precisions = (given[key].split(",") if key in given else [] for key in _LISTS)
        rest = [override for override in overrides if override.partition("=")[0] not in _LISTS]
        for chosen in (*(f"model={name}" for name in models), *(f"{_LISTS[1]}={p}" for p in precisions)):
            compose([*rest, chosen], config_dir)  # a mistake shows before any work
        first = [f"model={name}" for name in models[:1]]
        return cls([*rest, *first], config_dir, models or options("model", config_dir), precisions)

    def config(self, *overrides: str) -> Config:
        """A run of a few steps of a narrow network, on little data. What the user has set is left alone."""
        changed = {override.partition("=")[0] for override in overrides}
        chosen = [*(o for o in self.overrides if o.partition("=")[0] not in changed), *overrides]
        config = compose(chosen, self.config_dir)
        present, given = flatten(config), {override.partition("=")[0].lstrip("+") for override in chosen}
        small = dict(_SMALL)
        width = present.get("model.width")
        if isinstance(width, int):
            small["model.width"] = min(width, max(8, width // 8))
        for key in small.keys() & present.keys() - given:
            section, _, name = key.partition(".")
            config[section][name] = small[key]
        return config | {"logger": {"name": "csv"}}
