from ._checking import MirrorReport, Mistake, check_mirror
from ._installing import needs_libraries
from ._models import EquivariantActor, InvariantCritic
from ._motions import mirror_motion, write_mirrored_motion
from ._probing import load_function
from ._recordings import read_rollout
from ._rollouts import RolloutReport, check_rollout
from ._shipped import find_task, shipped_tasks
from ._task import Task, load_task
from ._writing import config_lines, mirror_function, mirror_source, write_mirror
from .live import TwinReport, Verdict, mjlab_env, register_variant, task_from_env, verify_mirror

__all__ = [
    "EquivariantActor",
    "InvariantCritic",
    "MirrorReport",
    "Mistake",
    "RolloutReport",
    "Task",
    "TwinReport",
    "Verdict",
    "check_mirror",
    "check_rollout",
    "config_lines",
    "find_task",
    "load_function",
    "load_task",
    "mirror_function",
    "mirror_motion",
    "mirror_source",
    "mjlab_env",
    "needs_libraries",
    "read_rollout",
    "register_variant",
    "shipped_tasks",
    "task_from_env",
    "verify_mirror",
    "write_mirror",
    "write_mirrored_motion",
]
