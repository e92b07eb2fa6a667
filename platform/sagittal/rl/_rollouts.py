"""A task file against a recorded rollout.

If the file is right and the actions favour no side, mirroring leaves the rollout's statistics alone: the
means and covariances of each observation, its change over the step, and the action. Each group is checked
in three steps:

1. The frames of a history must follow one another (`_frames.py`).
2. `sagittal.evidence.search` tries the likely slips (`_alternatives.py`), and names those that fit better.
3. A gap that no slip explains is held against the file only if the actions were random, since a trained
   policy may favour a side.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sagittal.errors import DataError
from sagittal.evidence import (
    LARGE_GAP,
    SMALL_GAP,
    WIDEST_FIELD,
    MomentSample,
    Proof,
    SearchResult,
    TypeReport,
    search,
)
from sagittal.quantities import Floats, Ints

from ._alternatives import MOST_LEFT, StepTypes
from ._frames import check_frames
from ._recordings import episode_ends, steps_of
from ._spaces import Space
from ._task import Task

_CHOSEN = ("planar_velocity", "planar_vector", "yaw_rate", "height_map")  # by a designer, not by physics


@dataclass(frozen=True)
class RolloutReport(TypeReport):
    """Sentences that begin with a key of the task file.

    Attributes:
        findings: Where the file looks wrong.
        doubts: Where the data is lopsided, which the policy, the commands or the robot could also cause.
        untested: What this data cannot tell.
    """

    def __str__(self) -> str:
        sections = {
            "The task file looks wrong here:": self.findings,
            "Lopsided, which the policy, the commands or the robot can also cause:": self.doubts,
            "This rollout cannot tell:": self.untested,
        }
        lines = ["The rollout shows no mistake in the task file."] if self.ok else []
        for title, sentences in sections.items():
            if sentences:
                lines += [title, *(f"  {sentence}" for sentence in dict.fromkeys(sentences))]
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
    report = RolloutReport()
    actions = steps_of(rollout, "actions", task.actions)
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
        space = check_frames(space, steps, running, report)
        space, steps = _without_wide_terms(space, steps, report)
        if space.terms:
            rows = _rows(name, space, steps, actions, running, report)
            _check_types(StepTypes(space, task.actions, task.symmetry), rows, report)
    return report


def _without_wide_terms(space: Space, steps: Floats, report: RolloutReport) -> tuple[Space, Floats]:
    wide = [term for term in space.terms if len(term.components) > WIDEST_FIELD]
    if not wide:
        return space, steps
    report.untested.extend(f"{space.key_of(term)}: too wide for its type to be tested." for term in wide)
    columns = np.concatenate([space.columns[term.name].ravel() for term in wide])
    narrow = tuple(term for term in space.terms if term not in wide)
    return replace(space, terms=narrow), np.delete(steps, columns, axis=2)


def _rows(
    name: str, space: Space, steps: Floats, actions: Floats, running: NDArray[np.bool_], report: RolloutReport
) -> Floats:
    """The observation, its change and the action of each usable step, one environment after another."""
    with np.errstate(invalid="ignore"):
        rows = np.concatenate([steps[:-1], np.diff(steps, axis=0), actions[:-1]], axis=2)
    finite = np.isfinite(rows).all(axis=2)
    usable = running & finite
    if usable.mean() < 0.5:
        raise DataError(
            f"Most steps of the rollout's {name} end an episode, or hold values that are not finite."
        )
    if not finite.all():
        report.untested.append(f"{space.key}: {(~finite).sum()} steps with values that are not finite.")
    by_environment: Floats = rows.swapaxes(0, 1)[usable.T]
    return by_environment


def _check_types(declared: StepTypes, rows: Floats, report: RolloutReport) -> None:
    sample = MomentSample(rows, [declared.columns(space, term) for space, term in declared.terms])
    result = search(sample, declared, Proof(MOST_LEFT))
    report.findings.extend(map(str, result.corrections))
    report.untested.extend(map(str, result.rivals))
    random_actions = _actions_are_random(sample, result)
    space = result.corrected.observations
    for term in space.terms:
        size, words = _largest_gap(result, result.corrected.columns(space, term))
        if size > LARGE_GAP and random_actions and term.kind not in _CHOSEN:
            report.findings.append(f"{space.key_of(term)}: {words}.")
        elif size:
            report.doubts.append(f"{space.key_of(term)}: {words}.")


def _actions_are_random(sample: MomentSample, result: SearchResult[StepTypes]) -> bool:
    """Whether they all vary, favour no side, and do not follow the observations."""
    dim = result.corrected.observations.dim
    seen, done = slice(0, dim), slice(2 * dim, None)
    vary = sample.spreads[done].min() > 1e-6
    even = not result.gaps[:, done, done].any()
    feedback = np.abs(sample.correlations[seen, done]).max()
    return bool(vary and even and feedback < SMALL_GAP)


def _largest_gap(result: SearchResult[StepTypes], columns: Ints) -> tuple[float, str]:
    """Its size among these columns, and what it is in words."""
    gaps, labels = result.gaps[:, columns], result.corrected.labels
    element, place, other = np.unravel_index(gaps.argmax(), gaps.shape)
    size, column = float(gaps.max()), columns[place]
    if other == len(labels):
        what = "the mean of"
    elif other == column:
        what = "the spread of"
    else:
        what = f"the correlation of {labels[other]} with"
    name = result.corrected.symmetry.group.names[element + 1]
    return size, f"{name} changes {what} {labels[column]} by {size:.2f}"
