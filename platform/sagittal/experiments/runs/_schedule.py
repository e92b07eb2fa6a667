"""The steps after which a run validates."""

from dataclasses import dataclass
from typing import Self

from sagittal.experiments.settings import TrainerSettings

_GROWTH = 3  # early gaps are a third of the steps taken


@dataclass(frozen=True)
class Schedule:
    """A run validates after each of the `early` steps, after each multiple of `interval`, and at its end."""

    last_step: int
    interval: int
    steps_per_epoch: int
    early: tuple[int, ...] = ()

    @classmethod
    def of(cls, trainer: TrainerSettings, steps_per_epoch: int) -> Self:
        last = min(filter(None, [trainer.max_steps, (trainer.max_epochs or 0) * steps_per_epoch]))
        interval = trainer.val_check_interval or steps_per_epoch
        early: list[int] = []
        step = gap = first = trainer.first_validation or interval
        while gap < interval and step < last:
            early.append(step)
            gap = max(first, step // _GROWTH)
            step = min(step + gap, step - step % interval + interval)
        return cls(last, interval, steps_per_epoch, tuple(early))

    def validates(self, step: int) -> bool:
        return step % self.interval == 0 or step == self.last_step or step in self.early
