"""What follows from the logged values: turned axes, velocities, feet, and the gaps in time."""

from dataclasses import replace

import numpy as np

from sagittal.errors import DataError

from ._recording import Recording, Rows
from .formats import CHUNK_ROWS
from .schema import Schema
from .time import Pace, Timer, Times


class Completer:
    """Completes the consecutive chunks of one recording, in place. No row depends on a later one."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._timer: Timer | None = None
        self._q: Rows | None = None

    def __call__(self, recording: Recording) -> Recording:
        schema, steps = self._schema, None
        if recording.time is not None and not self._timer and (pace := Pace.of(recording.time)):
            self._timer = Timer(pace)
        if recording.time is not None and self._timer:
            gaps, steady, steps = self._timer.follow(recording.time)
            steps[steps < 0.1 * self._timer.pace.step] = self._timer.pace.step
            recording = replace(recording, gaps=gaps, steady=steady)
        for start in range(0, len(recording), CHUNK_ROWS):
            part = recording.rows(start, start + CHUNK_ROWS)
            for origin in (*schema.inputs, *schema.extra):
                if origin.rotation:
                    vectors = part[origin.name].reshape(-1, 3) @ np.transpose(origin.rotation)
                    part[origin.name][:] = vectors.reshape(len(part), -1)
            if "qd" in schema.computed:
                self._differentiate(part, None if steps is None else steps[start : start + CHUNK_ROWS])
            if schema.feet and (names := [name for name in schema.computed if name != "qd"]):
                p, v = schema.feet(part["q"], part["qd"] if "v" in names else None)
                for name in names:
                    part[name][:] = (p if name == "p" else v).reshape(len(part), -1)
        return recording

    def _differentiate(self, part: Recording, steps: Times | None) -> None:
        """A backward difference. The first row, and the first after a gap, have nothing before them: 0."""
        if steps is None:
            if not self._schema.rate:
                raise DataError(
                    f"{part.path}: `qd: computed` needs time. Name the `time` column in the mapping, or give "
                    "a `rate`."
                )
            steps = np.full(len(part), 1 / self._schema.rate)
        q = part["q"]
        part["qd"][:] = np.diff(q, axis=0, prepend=q[:1] if self._q is None else self._q) / steps[:, None]
        part["qd"][[row for row, _ in part.gaps]] = 0
        self._q = q[-1:].copy()
