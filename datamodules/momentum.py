"""Joint states and their centroidal momentum, `h = A_G(q) dq`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from tqdm import tqdm

from sagittal.cache import cached_folder
from sagittal.entries import UserValue
from sagittal.errors import ConfigError, DataError
from sagittal.progress import is_silenced
from sagittal.protocols import Signature
from sagittal.quantities import Floats
from sagittal.robots import Robot
from sagittal.symmetry import JointPositions, JointValues, Layout, Pseudovector, Symmetry, Vector

from ._settings import setting
from .base import Batch, FileBatch, TaskData
from .momentum_faults import Faults, FaultyRobot
from .momentum_ranges import Choice, sampling_ranges
from .windows import stream_states

_SHARES = {"train": 0.70, "validation": 0.15, "test": 0.15}
_CHUNK = 5000
_PROBES = 1000
_VERSION = 1  # part of the cache key: raise it when the same settings would give other samples


@dataclass(frozen=True)
class _Table:
    inputs: Tensor
    targets: Tensor

    def __len__(self) -> int:
        return len(self.inputs)

    def take(self, indices: Tensor) -> Batch:
        return self.inputs.index_select(0, indices), self.targets.index_select(0, indices)


def layouts(symmetry: Symmetry) -> tuple[Layout, Layout]:
    """Positions then velocities, and linear then angular momentum."""
    unit = "rad or m" if symmetry.prismatic else "rad"
    states = [
        JointPositions("q", unit=unit),
        JointValues("qd", unit=unit.replace("rad", "rad/s").replace("m", "m/s")),
    ]
    momenta = [Vector("linear", unit="kg m/s"), Pseudovector("angular", unit="kg m^2/s")]
    return Layout(symmetry, states), Layout(symmetry, momenta)


class MomentumData(TaskData):
    """Uniform joint states, split 70/15/15, with each target averaged over its orbit.

    Samples follow the robot's default group and `sample_seed`, so they are the same for every
    `seed`, `group`, `train_fraction` and model.

    Args:
        as_is: Take the momentum of the robot as described: not averaged, however asymmetric it is.
        faults: Made-up faults by kind and name, such as `{"mass": {"FL_HFE": 0.3}}`; see `FaultyRobot`.
            They imply `as_is`.
    """

    def __init__(
        self,
        robot: Robot,
        samples: int = 100_000,
        train_fraction: float = 1.0,
        position_range: Choice = None,
        velocity_range: Choice = None,
        sample_seed: int = 0,
        tolerance: float | None = None,
        batch_size: int = 256,
        eval_batch_size: int = 2048,
        as_is: bool | None = None,
        faults: Faults | None = None,
    ) -> None:
        super().__init__(batch_size, eval_batch_size)
        if not robot.joints:
            raise DataError(f"{robot.name} has no moving joints, so it has no momentum to learn.")
        self.robot, samples = robot, setting("samples", samples, int)
        self.train_fraction = setting("train_fraction", train_fraction, float)
        self.sample_seed = setting("sample_seed", sample_seed, int)
        self.tolerance = robot.tolerance if tolerance is None else setting("tolerance", tolerance, float)
        self.ranges = sampling_ranges(robot, position_range, velocity_range)
        self.sizes = {split: round(samples * share) for split, share in _SHARES.items()}
        as_is = None if as_is is None else UserValue(None, "data.as_is", as_is).flag()
        if faults is not None and as_is is False:
            raise ConfigError("Averaging would remove data.faults again. Leave out data.as_is=false.")
        self.as_is = bool(as_is) or faults is not None
        channels = [channel for layout in layouts(robot.symmetry) for channel in layout.channels]
        self._source = FaultyRobot(robot, {} if faults is None else faults, channels)
        self.residuals: dict[str, float] = {}
        self._folder: Path | None = None

    def prepare_data(self) -> None:
        if self._folder is None:
            self._measure_residuals()
            tables = self.robot.default_symmetry.to_dict()
            action = {
                k: (np.round(tables[k], 9) + 0.0).tolist()
                for k in ("rotations", "permutations", "signs", "offsets")
            }
            key = {"version": _VERSION, "robot": self.robot.digest, "joints": tables["joints"], **action}
            key |= {"ranges": self.ranges.round(9).tolist(), "sizes": self.sizes, "seed": self.sample_seed}
            if self.as_is:
                key["faults"] = self._source.faults
            self._folder = cached_folder("momentum", key, self._generate)

    def setup(self, stage: str | None = None) -> None:
        if hasattr(self, "training"):
            return
        self.prepare_data()
        kept = max(2, round(self.sizes["train"] * self.train_fraction))
        self.training, self.validation, self.test = (
            self._load("train", kept),
            self._load("validation"),
            self._load("test"),
        )

    def signature(self) -> dict[str, object]:
        self.setup("fit")
        inputs, outputs = layouts(self.robot.symmetry)
        states, momenta = self.training.take(torch.arange(len(self.training)))
        statistics = (*inputs.standardisation(states.numpy()), *outputs.standardisation(momenta.numpy()))
        named = zip(("mean", "scale", "output_mean", "output_scale"), statistics, strict=True)
        lists = {name: values.tolist() for name, values in named}
        return {"inputs": inputs.to_dict(), "outputs": outputs.to_dict(), **lists}

    def describe(self) -> dict[str, object]:
        rows = self.sizes | {"train": len(self.training)}
        key = self._folder.name if self._folder else None
        facts: dict[str, object] = {
            "data_source": "computed",
            "split": {split: {"rows": count, "key": key} for split, count in rows.items()},
            "orbit_residuals": self.residuals,
        }
        if self.as_is:
            facts["faults"] = self._source.faults
        return facts

    def notices(self) -> list[str]:
        if self.as_is and self.robot.group.order == 1:
            return [
                "The group is trivial, so every model is a plain one. To keep a symmetry that holds only "
                "roughly, raise robot.tolerance."
            ]
        return []

    @classmethod
    def stream(cls, path: Path, signature: Signature) -> Iterator[FileBatch]:
        return stream_states(path, signature)

    def _draw(self, stream: int, count: int) -> NDArray[np.float32]:
        generator = np.random.default_rng([self.sample_seed, stream])
        lower, upper = self.ranges.T
        return generator.uniform(lower, upper, (count, len(self.ranges))).astype(np.float32)

    def _pulled_back(self, symmetry: Symmetry, states: NDArray[np.float32]) -> Floats:
        """`g^-1 h(g x)` for every element: `[order, samples, 6]`, all alike if the robot is exact."""
        inputs, outputs = layouts(symmetry)
        orbit = zip(inputs.orbit(states.astype(np.float64)), symmetry.group.inverses, strict=True)
        return np.stack([outputs.transform(self._source.momentum(x), g) for x, g in orbit])

    def _measure_residuals(self) -> None:
        """Averaging would hide a wrong group, so the raw orbits are checked first."""
        states = self._draw(len(_SHARES), _PROBES)
        distinct = {s.group.names: s for s in (self.robot.default_symmetry, self.robot.symmetry)}
        for symmetry in distinct.values():
            momenta = self._pulled_back(symmetry, states)
            for name, moved in zip(symmetry.group.names[1:], momenta[1:], strict=True):
                self.residuals[name] = float(np.linalg.norm(moved - momenta[0]) / np.linalg.norm(momenta[0]))
        broken = [name for name, residual in self.residuals.items() if not residual <= self.tolerance]
        if broken and not self.as_is:
            raise DataError(
                f"The momentum of {self.robot.name} deviates by {self.residuals[broken[0]]:.2g} under "
                f"{broken[0]}, above the tolerance {self.tolerance:.2g}. Mend the description, drop the "
                "element with a stricter robot.tolerance, or raise data.tolerance. To learn the robot as it "
                "is, set data.as_is=true."
            )

    def _targets(self, states: NDArray[np.float32]) -> Floats:
        if self.as_is:
            return self._source.momentum(states.astype(np.float64))
        averaged: Floats = self._pulled_back(self.robot.default_symmetry, states).mean(axis=0)
        return averaged

    def _generate(self, folder: Path) -> None:
        title, total = f"Sampling {self.robot.name}", sum(self.sizes.values())
        with tqdm(desc=title, total=total, unit=" states", disable=is_silenced()) as bar:
            for stream, (split, count) in enumerate(self.sizes.items()):
                rows = []
                for states in np.array_split(self._draw(stream, count), count // _CHUNK + 1):
                    rows.append(np.hstack([states, self._targets(states)], dtype=np.float32))
                    bar.update(len(states))
                np.save(folder / f"{split}.npy", np.concatenate(rows))

    def _load(self, split: str, kept: int | None = None) -> _Table:
        try:
            rows = torch.from_numpy(np.load(f"{self._folder}/{split}.npy")[:kept])
        except (OSError, ValueError, EOFError):
            raise DataError(
                f"The cached samples in {self._folder} are damaged. Delete that folder."
            ) from None
        return _Table(rows[:, :-6].contiguous(), rows[:, -6:].contiguous())
