"""Import paths of earlier releases. Each still imports, and gives the module that now holds its names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "datamodules.cache": "cache",
    "datamodules.cli": "cli.data._main",
    "datamodules.cli_check": "cli.data._check",
    "datamodules.cli_download": "cli.data._download",
    "datamodules.cli_label": "cli.data._label",
    "datamodules.cli_simulate": "cli.data._simulate",
    "datamodules.lags": "datamodules.windows",
    "datamodules.recordings.labelling_files": "datamodules.recordings.labelling._files",
    "datamodules.recordings.labelling_methods": "datamodules.recordings.labelling._methods",
    "datamodules.recordings.labelling_plot": "datamodules.recordings.labelling._plot",
    "datamodules.streams": "datamodules.windows",
    "datamodules.timed_streams": "datamodules._stance_windows",
    "datamodules.timed_windows": "datamodules._stance_windows",
    "experiments.building": "experiments.runs",
    "experiments.checkpoints": "experiments.runs._checkpoints",
    "experiments.config": "experiments.settings",
    "experiments.console": "experiments.runs._console",
    "experiments.fitting": "experiments.runs._fitting",
    "experiments.folder": "experiments.runs._folder",
    "experiments.follower": "experiments.runs._follower",
    "experiments.identity": "experiments.settings._identity",
    "experiments.limits": "experiments.settings._limits",
    "experiments.own_configs": "experiments.settings._own_configs",
    "experiments.process": "experiments.runs._process",
    "experiments.ranks": "experiments.runs._ranks",
    "experiments.recorder": "experiments.runs._recorder",
    "experiments.stopping": "experiments.runs._stopping",
    "experiments.streaming": "datamodules.windows._streaming",
    "experiments.sweeps.cluster": "experiments.sweeps._cluster",
    "experiments.sweeps.grid": "experiments.sweeps._grid",
    "experiments.sweeps.job": "experiments.sweeps._job",
    "experiments.sweeps.launching": "experiments.sweeps._launching",
    "experiments.sweeps.local": "experiments.sweeps._local",
    "experiments.sweeps.planning": "experiments.sweeps._planning",
    "experiments.sweeps.slurm": "experiments.sweeps._slurm",
    "experiments.wandb_dashboard": "experiments.tracking._dashboard",
    "experiments.wandb_relay": "experiments.tracking._relay",
    "experiments.wandb_worker": "experiments.tracking._worker",
    "robots.picture": "robots.pictures._page",
}


class _Redirect:
    """A finder and loader. It is asked last, so it never hides a real module."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "sagittal" and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"sagittal.{MOVED[module.__name__.partition('.')[2]]}")


def install() -> None:
    sys.meta_path.append(_Redirect())
