from ._building import build_data, build_robot, build_task
from ._checkpoints import read_checkpoint
from ._code_changes import code_record
from ._console import heading, metric_tables, remarks, summary
from ._content import content, description
from ._device import allocated_gpus, check_gpus, describe_build, describe_device, installed_gpus
from ._doubts import EQUIVARIANCE_LIMIT, broken_equivariance
from ._fingerprint import fingerprinted, with_fingerprint
from ._fitting import Fitting, check_machine, check_trainer_keys
from ._folder import RunFolder
from ._process import tune_process
from ._ranks import start_ranks
from ._stopping import Interrupted, StopRequest

__all__ = [
    "EQUIVARIANCE_LIMIT",
    "Fitting",
    "Interrupted",
    "RunFolder",
    "StopRequest",
    "allocated_gpus",
    "broken_equivariance",
    "build_data",
    "build_robot",
    "build_task",
    "check_gpus",
    "check_machine",
    "check_trainer_keys",
    "code_record",
    "content",
    "describe_build",
    "describe_device",
    "description",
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
