"""Whether the frames of a history follow one another in a recorded rollout."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sagittal.evidence import TypeReport
from sagittal.quantities import Floats, Ints

from ._spaces import Space


def check_frames(space: Space, steps: Floats, running: NDArray[np.bool_], report: TypeReport) -> Space:
    """A history's frames move up by one at each step. Return the layout in which they do.

    Args:
        steps: `[steps, environments, channels]`.
        running: `[steps - 1, environments]`: whether the next step is of the same episode.
    """
    stuck = _stuck_terms(space, steps, running)
    if not stuck:
        return space
    other = _other_history(space)
    if other is not None and not _stuck_terms(other, steps, running):
        frames = other.frames * other.terms[0].frames
        history = f"{{frames: {frames}, by: {'frame' if other.frames > 1 else 'term'}}}"
        report.findings.append(f"{space.key}: the frames follow one another only as the history {history}.")
        return other
    report.findings.append(
        f"{space.key}: the frames of {', '.join(stuck)} do not follow one another from step to step. "
        "Check the history, the widths of the terms, and that no step was left out."
    )
    return space


def _stuck_terms(space: Space, steps: Floats, running: NDArray[np.bool_]) -> list[str]:
    """Those whose frames move neither up nor down in most steps."""

    def mostly_become(source: Ints, target: Ints) -> bool:
        copied = (steps[1:, :, target] == steps[:-1, :, source]).all(axis=(2, 3))
        return bool(copied[running].mean() >= 0.5)

    names = []
    for name, columns in space.columns.items():
        frames = columns.reshape(-1, columns.shape[2])
        if len(frames) == 1 or not running.any():
            continue
        if not (mostly_become(frames[1:], frames[:-1]) or mostly_become(frames[:-1], frames[1:])):
            names.append(name)
    return names


def _other_history(space: Space) -> Space | None:
    """The group with its history by frame if it is by term, and the reverse."""
    lengths = {term.frames for term in space.terms}
    if len(lengths) > 1 or any(term.once for term in space.terms):
        return None
    own_frames = lengths.pop()
    if (space.frames > 1) == (own_frames > 1):
        return None
    return Space(space.key, tuple(replace(term, frames=space.frames) for term in space.terms), own_frames)
