"""The cosine schedule, over whatever budget a trainer has."""

import math

from pytorch_lightning import Trainer

from sagittal.errors import ConfigError

SCHEDULES = ("constant", "cosine")
_WARMUP_SHARE = 0.03


def cosine_factor(trainer: Trainer) -> float:
    """The share of the full rate for the step under way. The first of the trainer's limits ends the curve."""
    shares = []
    if trainer.max_steps > 0:
        shares.append((trainer.global_step + 0.5) / trainer.max_steps)
    epochs, batches = trainer.max_epochs or 0, trainer.num_training_batches
    if epochs > 0 and math.isfinite(batches):
        shares.append((trainer.current_epoch + (max(trainer.fit_loop.batch_idx, 0) + 0.5) / batches) / epochs)
    if not shares:
        raise ConfigError(
            'schedule="cosine" needs a budget, and the trainer has none in steps. Give it max_steps, or '
            'max_epochs with batches that have a length; or choose schedule="constant".'
        )
    done = min(max(shares), 1)
    return min(1, done / _WARMUP_SHARE) * (1 + math.cos(math.pi * done)) / 2
