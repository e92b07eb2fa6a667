"""A task's mirror against the simulator: each term, the dynamics, each reward and each termination."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
import torch

from sagittal.errors import ConfigError
from sagittal.quantities import Floats, Ints
from sagittal.rl._task import Task, load_task
from sagittal.rl._writing import mirror_function

from ._commands import CLOCKS
from ._managers import unwrapped
from ._misfits import depends_on_chance, depends_on_time, misfits, spreads, typical_misfits
from ._mjlab import MjlabManagers
from ._reading import check_widths
from ._twins import TwinRecord, run_twins

Kind = Literal["observation", "actions", "reward", "termination"]
Outcome = Literal["agrees", "slightly off", "wrong", "untested"]

# A formula that favours a side is off in most samples, or far off in some. The robot's own asymmetry and a
# sensor's choice among contacts leave small gaps in forces, and large ones in a few samples.
_SLIGHT, _LARGE = 0.05, 0.35  # of a misfit
_TYPICAL: dict[Kind, tuple[float, float]] = {  # the same two limits, of a typical misfit
    "observation": (0.02, 0.1),
    "actions": (0.05, 0.2),
    "reward": (0.002, 0.03),
    "termination": (0.002, 0.03),
}
_DRAWING = 1e-3  # of a value: descriptions give left and right in digits that differ by as much
_LEAST_GAPS = 4  # samples. Fewer can be a threshold that rounding put on either side.


@dataclass(frozen=True)
class Verdict:
    """What the twins say of one term.

    Attributes:
        name: `GROUP.TERM` for an observation.
        misfit: In the worst channel, the mean gap between a twin and what the mirror expects, as a share of
            the values' spread. A wrong sign or order gives 1 or more.
        detail: Where it is off, or why it is untested.
    """

    kind: Kind
    name: str
    outcome: Outcome
    misfit: float
    detail: str = ""


@dataclass(frozen=True)
class TwinReport:
    """What `verify_mirror` returns. It is `ok` if nothing is wrong."""

    verdicts: tuple[Verdict, ...]

    @property
    def ok(self) -> bool:
        return not self.wrong

    @property
    def mirror_ok(self) -> bool:
        """Whether the observations and actions are mirrored rightly, whatever the rewards are."""
        return not any(verdict.kind in ("observation", "actions") for verdict in self.wrong)

    @property
    def wrong(self) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.outcome == "wrong"]

    def __str__(self) -> str:
        width = max(len(verdict.name) for verdict in self.verdicts)
        lines = ["Mirrored twins in the simulator, with each misfit as a share of the values' spread:"]
        for verdict in self.verdicts:
            lopsided = verdict.outcome == "wrong" and verdict.kind in ("reward", "termination")
            outcome: str = "lopsided" if lopsided else verdict.outcome
            outcome = outcome.upper() if verdict.outcome == "wrong" else outcome
            figure = "" if verdict.outcome == "untested" else f"{verdict.misfit:.1%}"
            words = f"{outcome}: {verdict.detail}" if verdict.detail else outcome
            lines.append(f"  {verdict.kind:11} {verdict.name:{width}} {figure:>7}  {words}")
        if any(verdict.outcome == "slightly off" for verdict in self.verdicts):
            lines.append(
                "What is slightly off may come from the robot's own asymmetry, or from its contacts."
            )
        if self.ok:
            untested = sum(verdict.outcome == "untested" for verdict in self.verdicts)
            rest = f", but for {untested} untested" if untested else ""
            return "\n".join([*lines, f"The twins verify the mirror and the rewards{rest}."])
        names = ", ".join(f"{verdict.kind} {verdict.name}" for verdict in self.wrong)
        summary = (
            "The twins verify the mirror. Lopsided" if self.mirror_ok else "Not symmetric under this mirror"
        )
        return "\n".join([*lines, f"{summary}: {names}."])


def verify_mirror(env: object, task: Task | str | os.PathLike[str]) -> TwinReport:
    """Step mirrored twins in a small copy of an mjlab environment, and compare them through the mirror.

    The copy has level ground, with bumps for rays to see, and no noise, delays, pushes or randomised
    models, so those are not checked. `env` itself is not stepped or changed.

    Args:
        task: From `task_from_env` or `load_task`, or a task file. `check_mirror` compares a hand-written
            function with it.
    """
    inner = unwrapped(env)
    if not hasattr(inner.sim, "mj_model"):
        raise ConfigError("Twins run only in mjlab. For another simulator, use check_rollout.")
    task = task if isinstance(task, Task) else load_task(task)
    check_widths(task, list(MjlabManagers(inner).terms()))
    record = run_twins(inner, task, seed=1)  # not the samples that terms are fitted on
    judge = _Judge(task, record)
    verdicts = [*judge.observations(), judge.dynamics()]
    verdicts += [judge.invariant("reward", name, blocks) for name, blocks in record.rewards.items()]
    verdicts += [judge.invariant("termination", name, blocks) for name, blocks in record.terminations.items()]
    return TwinReport(tuple(verdicts))


class _Judge:
    def __init__(self, task: Task, record: TwinRecord) -> None:
        self._task, self._record = task, record

    def observations(self) -> Iterator[Verdict]:
        """Through the very function that is written for rsl_rl."""
        task, recorded = self._task, self._record.observations
        augment = mirror_function(task)
        originals = {group: torch.from_numpy(blocks[0]).flatten(0, 1) for group, blocks in recorded.items()}
        for group, blocks in recorded.items():
            given = {name: originals[name] for name in recorded if name == group or name in task.images}
            mirrored = cast("dict[str, torch.Tensor]", augment(obs=given)[0])
            expected = mirrored[group].numpy().reshape(-1, *blocks.shape[1:])
            if group in task.images:
                flat = [values.reshape(*values.shape[:3], -1, 1) for values in (blocks, expected)]
                yield self._verdict("observation", group, flat[0], flat[1], ["its pixels"])
                continue
            space = task.observations[group]
            for term in space.terms:
                name, columns = f"{group}.{term.name}", space.columns[term.name].ravel()
                labels = [space.channels[column] for column in columns]
                if term.kind in CLOCKS and not self._record.clock_mirrored:
                    yield Verdict(
                        "observation", name, "untested", 0, "no lead of the episode's clock mirrors it"
                    )
                else:
                    yield self._verdict(
                        "observation", name, blocks[..., columns], expected[..., columns], labels
                    )

    def dynamics(self) -> Verdict:
        """Mirrored actions must accelerate the joints in the mirrored way."""
        blocks, joints = self._record.accelerations, self._task.joints
        expected = self._task.symmetry.with_joints(joints).joint_space.orbit(blocks[0])
        labels = [f"the acceleration of {joint}" for joint in joints]
        return self._verdict("actions", "dynamics", blocks, expected, labels)

    def invariant(self, kind: Kind, name: str, blocks: Floats) -> Verdict:
        if not self._record.clock_mirrored and depends_on_time(blocks):
            return Verdict(kind, name, "untested", 0, "it follows a clock that the twins could not mirror")
        return self._verdict(kind, name, blocks, np.broadcast_to(blocks[0], blocks[:-1].shape), [""])

    def _verdict(
        self, kind: Kind, name: str, blocks: Floats, expected: Floats, labels: Sequence[str]
    ) -> Verdict:
        if not np.isfinite(blocks).all():
            return Verdict(kind, name, "untested", 0, "it has values that are not finite")
        if depends_on_chance(blocks):
            return Verdict(kind, name, "untested", 0, "it differs even between equal robots")
        allowed = _DRAWING * np.abs(expected)
        expected = expected + np.clip(blocks[:-1] - expected, -allowed, allowed)
        pairs = list(zip(blocks[1:-1], expected[1:], strict=True))
        mean, typical = (
            np.array([measure(*pair) for pair in pairs]) for measure in (misfits, typical_misfits)
        )
        events = np.array([_count_gaps(*pair) for pair in pairs])
        slight, large = _TYPICAL[kind]
        wrong = (typical > large) | ((mean > _LARGE) & (events >= _LEAST_GAPS))
        off = wrong if wrong.any() else (typical > slight) | (mean > _SLIGHT)
        if off.any():
            g, channel = divmod(int(np.where(off, mean, -1).argmax()), mean.shape[1])
            where = f"{labels[channel]} under {self._task.symmetry.group.names[g + 1]}".strip()
            return Verdict(
                kind, name, "wrong" if wrong.any() else "slightly off", float(mean[g, channel]), where
            )
        if not spreads(blocks).any():
            return Verdict(kind, name, "untested", 0, "it never changed")
        return Verdict(kind, name, "agrees", float(mean.max()))


def _count_gaps(found: Floats, expected: Floats) -> Ints:
    gaps = np.abs(found - expected).reshape(-1, found.shape[-1])
    counts: Ints = (gaps > 0.01 * gaps.max(axis=0)).sum(axis=0)
    return counts
