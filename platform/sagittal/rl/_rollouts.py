"""A task file against a recorded rollout.

If the file is right and the actions favour no side, mirroring leaves the rollout's statistics alone: the
means and covariances of each observation, its change over the step, and the action. Where it does not, the
likely slips in the file are tried in turn. A trained policy may favour a side, so a misfit that no slip
explains is held against the file only if the actions were random.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sagittal.errors import DataError
from sagittal.symmetry import Symmetry

from ._alternatives import Alternative, alternatives, other_history
from ._moments import SMALL, Evidence
from ._moves import Floats
from ._recordings import episode_ends, steps_of
from ._spaces import Space
from ._task import Task

_BETTER = 0.4  # an alternative must leave at most this share of the misfit where the two differ
_MOST_SLIPS = 8
_LARGE = 0.5  # of a correlation. A smaller gap may be the robot's own asymmetry.
_CHOSEN = ("planar_velocity", "planar_vector", "yaw_rate", "height_map")  # by a designer, not by physics


@dataclass(frozen=True)
class RolloutReport:
    """Sentences that begin with a key of the task file.

    Attributes:
        findings: Where the file looks wrong.
        doubts: Where the data is lopsided, which the policy, the commands or the robot could also cause.
        untested: What this data cannot tell.
    """

    findings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.findings

    def __str__(self) -> str:
        sections = {
            "The task file looks wrong here:": self.findings,
            "Lopsided, which the policy, the commands or the robot can also cause:": self.doubts,
            "This rollout cannot tell:": self.untested,
        }
        lines = ["The rollout shows no mistake in the task file."] * self.ok
        for title, sentences in sections.items():
            lines += [title] * bool(sentences) + [f"  {sentence}" for sentence in dict.fromkeys(sentences)]
        return "\n".join(lines)


def check_rollout(task: Task, rollout: Mapping[str, ArrayLike]) -> RolloutReport:
    """Say where the task file looks wrong, as far as the data can tell.

    Args:
        rollout: Observation groups by name and `actions`, each `[steps, environments, channels]`, and `dones`
            if there are any. A step's action and `dones` follow its observation.
    """
    if "actions" not in rollout or not rollout.keys() & task.observations.keys():
        raise DataError(
            f"The rollout holds {', '.join(rollout) or 'nothing'}. "
            f"It needs actions, and one or more of: {', '.join(task.observations)}."
        )
    actions, report = steps_of(rollout, "actions", task.actions), RolloutReport()
    running = ~episode_ends(rollout, actions.shape[:2])[:-1]
    for name, space in task.observations.items():
        if name not in rollout:
            report.untested.append(f"{space.key}: not recorded.")
            continue
        steps = steps_of(rollout, name, space)
        if steps.shape[:2] != actions.shape[:2]:
            raise DataError(
                f"The rollout's {name} and actions differ in their numbers of steps or environments."
            )
        space = _check_history(space, steps, running, report)
        with np.errstate(invalid="ignore"):
            rows = np.concatenate([steps[:-1], np.diff(steps, axis=0), actions[:-1]], axis=2)
        finite = np.isfinite(rows).all(axis=2)
        if (usable := running & finite).mean() < 0.5:
            raise DataError(
                f"Most steps of the rollout's {name} end an episode, or hold values that are not finite."
            )
        if not finite.all():
            report.untested.append(f"{space.key}: {(~finite).sum()} steps with values that are not finite.")
        evidence = Evidence(rows.swapaxes(0, 1)[usable.T])
        mended = _find_slips(evidence, Alternative("", "", space, task.actions), task.symmetry, report)
        _find_misfits(evidence, mended, task.symmetry, report)
    return report


def _check_history(space: Space, steps: Floats, running: NDArray[np.bool_], report: RolloutReport) -> Space:
    """A history's frames move up by one at each step. Return the layout in which they do."""

    def stuck(layout: Space) -> list[str]:
        names = []
        for name, columns in layout.columns.items():
            frames = columns.reshape(-1, columns.shape[2])
            pairs = ((frames[1:], frames[:-1]), (frames[:-1], frames[1:]))
            shares = (
                (steps[1:, :, a] == steps[:-1, :, b]).all(axis=(2, 3))[running].mean() for a, b in pairs
            )
            if len(frames) > 1 and running.any() and max(shares) < 0.5:
                names.append(name)
        return names

    if names := stuck(space):
        if (other := other_history(space)) and not stuck(other[1]):
            report.findings.append(
                f"{space.key}: the frames follow one another only as the history {other[0]}."
            )
            return other[1]
        report.findings.append(
            f"{space.key}: the frames of {', '.join(names)} do not follow one another from step to step. "
            "Check the history, the widths of the terms, and that no step was left out."
        )
    return space


def _find_slips(
    evidence: Evidence, given: Alternative, symmetry: Symmetry, report: RolloutReport
) -> Alternative:
    """Adopt the alternative that fits best, again and again. Return the result."""
    dim = given.observations.dim
    sizes = np.ones(2 * dim + given.actions.dim + 1)
    for start, space in ((0, given.observations), (dim, given.observations), (2 * dim, given.actions)):
        for columns in space.columns.values():
            sizes[start + columns] = max(1, columns.size / 32)  # lest a height scan outvote the rest
    weights = 1 / np.outer(sizes[:-1], sizes)
    for _ in range(_MOST_SLIPS):
        moves = given.observations.moves(symmetry), given.actions.moves(symmetry)
        gaps, clear = evidence.gaps(*moves), evidence.clear_gaps(*moves)
        better, alike = [], {}
        for other in alternatives(given.observations, given.actions, symmetry):
            others = other.observations.moves(symmetry), other.actions.moves(symmetry)
            if all(np.array_equal(a.matrices, b.matrices) for a, b in zip(moves, others, strict=True)):
                continue
            new = evidence.gaps(*others)
            changed = np.abs(new - gaps) > SMALL
            before, after = ((values**2 * weights)[changed].sum() for values in (gaps, new))
            if after < _BETTER * before and clear[changed].any():
                better.append((before - after, after / before, other))
            elif other.key not in alike:
                theirs = evidence.clear_gaps(*others)
                if _BETTER * (theirs**2 * weights)[changed].sum() <= (clear**2 * weights)[changed].sum():
                    alike[other.key] = f"{other.key}: {other.change} fits about as well."
        if not better:
            report.untested.extend(alike.values())
            break
        _, share, given = max(better, key=lambda entry: entry[0])
        report.findings.append(
            f"{given.key}: {given.change} fits the data, and removes {1 - share:.0%} of the misfit."
        )
    return given


def _find_misfits(evidence: Evidence, given: Alternative, symmetry: Symmetry, report: RolloutReport) -> None:
    """For each term, the largest gap that is left."""
    space, dim = given.observations, given.observations.dim
    gaps = evidence.clear_gaps(space.moves(symmetry), given.actions.moves(symmetry))
    covariance, spread = evidence.whole.covariance, np.sqrt(evidence.whole.covariance.diagonal()) + 1e-9
    feedback = (np.abs(covariance / np.outer(spread, spread)))[:dim, 2 * dim :].max()
    even = not gaps[:, 2 * dim :, 2 * dim :].any() and spread[2 * dim :].min() > 1e-6
    labels = [*space.channels, *(f"the change of {name}" for name in space.channels), *given.actions.channels]
    for term in space.terms:
        rows = np.concatenate([space.columns[term.name].ravel() + start for start in (0, dim)])
        g, k, j = np.unravel_index(gaps[:, rows].argmax(), gaps[:, rows].shape)
        if not (size := gaps[g, rows[k], j]):
            continue
        if j == len(labels):
            what = "the mean of"
        else:
            what = "the spread of" if j == rows[k] else f"the correlation of {labels[j]} with"
        change = f"{symmetry.group.names[g + 1]} changes {what} {labels[rows[k]]} by {size:.2f}"
        blamed = feedback < SMALL and even and size > _LARGE and term.kind not in _CHOSEN
        (report.findings if blamed else report.doubts).append(f"{space.key_of(term)}: {change}.")
