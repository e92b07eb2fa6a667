from ._comparison import draw, table
from ._environment import VelocityTracking
from ._training import Score, runner_config, score, train

__all__ = ["Score", "VelocityTracking", "draw", "runner_config", "score", "table", "train"]
