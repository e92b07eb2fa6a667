from ._reading import task_from_env
from ._registry import mjlab_env
from ._variants import register_variant
from ._verifying import TwinReport, Verdict, verify_mirror

__all__ = ["TwinReport", "Verdict", "mjlab_env", "register_variant", "task_from_env", "verify_mirror"]
