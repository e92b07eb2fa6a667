from ._building import build_data, build_robot, build_task, fingerprinted, with_fingerprint
from ._checkpoints import read_checkpoint
from ._console import heading, metric_tables, remarks, summary
from ._device import allocated_gpus, check_gpus, describe_build, describe_device, installed_gpus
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
    "allocated_gpus",
    "build_data",
    "build_robot",
    "build_task",
    "check_gpus",
    "check_machine",
    "check_trainer_keys",
    "describe_build",
    "describe_device",
    "fingerprinted",
    "heading",
    "installed_gpus",
    "metric_tables",
    "read_checkpoint",
    "remarks",
    "start_ranks",
    "summary",
    "tune_process",
    "with_fingerprint",
]
