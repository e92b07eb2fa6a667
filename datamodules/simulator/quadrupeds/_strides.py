"""When each foot swings, and along which path. Arrays are `[episode, leg, ...]`, in the world's axes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sagittal.quantities import GRAVITY, Floats

from ._body import Quadruped
from ._episodes import Episode

_SAMPLES = 64  # of a stride
_WANDER_BEATS = (4.0, 12.0)  # the period of a leg's drift against the gait
_HESITATIONS = 2  # times that a foot slows down within one swing


class Strides:
    """The clocks of many episodes' gaits.

    Attributes:
        swinging: Which feet are meant to be in the air.
        progress: How far each is through its swing or its stance, from 0 to 1.
        stance_seconds: `[episode, leg]`.
    """

    def __init__(
        self, robot: Quadruped, episodes: Sequence[Episode], step: float, rng: np.random.Generator
    ) -> None:
        def column(name: str) -> Floats:
            return np.array([getattr(episode, name) for episode in episodes]).reshape(len(episodes), -1)

        def quirk(name: str) -> Floats:
            return np.array([getattr(e.quirks, name) for e in episodes]).reshape(len(episodes), -1)

        self._step, self._rng = step, rng
        self._offsets, self._ramp = column("offsets"), column("ramp")
        self._duty = column("duty") + quirk("duties")
        self._period = column("period") * robot.beat
        self._lift, self._reach, self._misstep = (
            column(name) * robot.length for name in ("lift", "reach", "misstep")
        )
        self._lift, self._lift_scatter = self._lift * quirk("lifts"), quirk("lift_scatter")
        self._wander, self._wander_angle = quirk("phase_wander"), rng.uniform(0, 2 * np.pi, self._duty.shape)
        self._wander_turn = 2 * np.pi * step / (rng.uniform(*_WANDER_BEATS, self._duty.shape) * robot.beat)
        self._skew, self._roundness = column("skew"), column("roundness")
        self.stance_seconds = self._duty * self._period
        self._clock = np.zeros((len(episodes), 1))
        self._phase = self._offsets % 1
        self._stepping = np.zeros((len(episodes), 1), bool)
        self.swinging, self._in_stride = np.zeros((2, len(episodes), 4), bool)
        self.progress = np.zeros((len(episodes), 4))
        self._start, self._depth = np.zeros((len(episodes), 4, 3)), np.zeros((len(episodes), 4))
        self._height = self._lift.copy()  # of the present swing
        self._most_hesitation = quirk("hesitation")
        self._hesitation, self._hesitation_angle = np.zeros((2, len(episodes), 4))

        phases = (np.arange(_SAMPLES)[:, None] / _SAMPLES + self._offsets[:, None]) % 1
        carried = (phases < self._duty[:, None]).any(axis=2)
        self._support = 1 / carried.mean(axis=1)
        rises = np.cumsum(carried * self._support[:, None] - 1, axis=1) * GRAVITY * self._period / _SAMPLES
        self._rises = rises - rises.mean(axis=1, keepdims=True)

    def advance(self, stepping: Floats, tempo: Floats, feet: Floats, held: NDArray[np.bool_]) -> None:
        """A swing starts only while `stepping`, and always runs to its end. `held` feet are up as well."""
        self._stepping = stepping[:, None] > 0.5
        self._clock = (self._clock + tempo[:, None] * self._step / self._period) % 1
        self._wander_angle += self._wander_turn
        was_due = self._phase >= self._duty
        self._phase = (self._clock + self._offsets + self._wander * np.sin(self._wander_angle)) % 1
        due = self._phase >= self._duty
        starting = due & ~was_due & self._stepping
        self._in_stride = due & (self._in_stride | starting)
        self.swinging = self._in_stride | held
        self._start[starting] = feet[starting]
        depths, heights = self._rng.normal(size=(2, *due.shape))
        self._depth[starting] = (self._reach + self._misstep * depths)[starting]
        self._height[starting] = (self._lift * np.exp(self._lift_scatter * heights))[starting]
        hesitations, turns = self._rng.random((2, *due.shape))
        self._hesitation[starting] = (self._most_hesitation * hesitations)[starting]
        self._hesitation_angle[starting] = 2 * np.pi * turns[starting]
        self.progress = np.where(due, (self._phase - self._duty) / (1 - self._duty), self._phase / self._duty)

    def loads(self) -> Floats:
        """How much of its share each leg should bear."""
        ramped = (np.minimum(self.progress, 1 - self.progress) / self._ramp).clip(0.05, 1)
        return np.where(self._stepping, ramped, 1) * ~self.swinging

    def bounce(self) -> tuple[Floats, Floats]:
        """`[episode]`: the push of the standing legs in weights, and the trunk's vertical speed in m/s."""
        rises = self._rises[np.arange(len(self._rises)), (self._clock[:, 0] * _SAMPLES).astype(int)]
        return np.where(self._stepping[:, 0], self._support, 1), rises * self._stepping[:, 0]

    def remaining_seconds(self) -> Floats:
        """Of each swing."""
        return (1 - self._phase) * self._period

    def swing(self, footholds: Floats) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and acceleration on an arc from where the foot left the ground."""
        gap, seconds = 0.04, ((1 - self._duty) * self._period)[..., None]
        middle = self.progress.clip(gap, 1 - gap)
        progress = np.stack([self.progress, middle - gap, middle, middle + gap]).clip(0, 1)
        travel = footholds - self._start
        travel[..., 2] -= self._depth
        path = self._start + travel * (progress**2 * (3 - 2 * progress))[..., None]
        arc = np.abs(np.sin(np.pi * self._hesitant(progress) ** self._skew))
        path[..., 2] += self._height * arc**self._roundness
        now, before, middle, after = path
        return (
            now,
            (after - before) / (2 * gap * seconds),
            (after - 2 * middle + before) / (gap * seconds) ** 2,
        )

    def _hesitant(self, progress: Floats) -> Floats:
        """The same way from 0 to 1, at an uneven pace. A foot that slows down need not have landed."""
        turns = 2 * np.pi * _HESITATIONS
        ahead = np.sin(turns * progress + self._hesitation_angle) - np.sin(self._hesitation_angle)
        uneven: Floats = (progress + self._hesitation * ahead / turns).clip(0, 1)
        return uneven
