"""From overrides to checked settings. Imports no PyTorch, so mistakes show at once."""

from ._compose import GROUPS, compose, options
from ._identity import digest, identity, run_path
from ._limits import check_limits, path_keys
from ._own_configs import read_text, roots
from ._plain import Config, flatten, shareable
from ._typed import Component, LauncherSettings, LoggerSettings, RobotSettings, Settings, TrainerSettings

__all__ = [
    "GROUPS",
    "Component",
    "Config",
    "LauncherSettings",
    "LoggerSettings",
    "RobotSettings",
    "Settings",
    "TrainerSettings",
    "check_limits",
    "compose",
    "digest",
    "flatten",
    "identity",
    "options",
    "path_keys",
    "read_text",
    "roots",
    "run_path",
    "shareable",
]
