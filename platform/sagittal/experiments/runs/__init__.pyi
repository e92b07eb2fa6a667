from ._building import build_data, build_robot, build_task, fingerprinted
from ._checkpoints import read_checkpoint
from ._console import heading, metric_tables, summary
from ._fitting import Fitting, check_machine, check_trainer_keys
from ._folder import RunFolder
from ._process import tune_process
from ._ranks import start_ranks
from ._stopping import Interrupted, StopRequest

__all__ = [
    "Fitting",
    "Interrupted",
    "RunFolder",
    "StopRequest",
    "build_data",
    "build_robot",
    "build_task",
    "check_machine",
    "check_trainer_keys",
    "fingerprinted",
    "heading",
    "metric_tables",
    "read_checkpoint",
    "start_ranks",
    "summary",
    "tune_process",
]
