"""What a regression's model and its results are told of the data: statistics and hashes."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import torch

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats
from sagittal.symmetry import Layout, Symmetry

from ._recorded import field_types, spread_rows
from .recordings import Collection, Segment
from .windows import TargetWindows, Window, channels_of

_STATISTICS_ROWS = 100_000


@dataclass(frozen=True)
class Question:
    """Which fields of `store` give which others, `horizon` seconds later."""

    store: Collection
    inputs: Sequence[str]
    targets: Sequence[str]
    horizon: float

    def samples(self, segments: Sequence[Segment], window: Window, stride: int) -> TargetWindows:
        return TargetWindows(
            self.store,
            segments,
            window,
            stride,
            inputs=self.inputs,
            targets=self.targets,
            horizon=self.horizon,
        )

    def statistics(self, training: Sequence[Segment]) -> dict[str, object]:
        """The signature's layouts, means and scales."""
        inputs, outputs = self._layout(self.inputs), self._layout(self.targets)
        mean, scale = self._standardisation(inputs, training)
        output_mean, output_scale = self._standardisation(outputs, training)
        facts: dict[str, object] = {
            "inputs": inputs.to_dict(),
            "outputs": outputs.to_dict(),
            "mean": mean.tolist(),
            "scale": scale.tolist(),
            "output_mean": output_mean.tolist(),
            "output_scale": output_scale.tolist(),
        }
        changes = [name for name in self.targets if name in self.inputs]
        if changes:
            mean, scale = self._of_changes(changes, training, output_mean)
            facts |= {"changes": changes, "change_mean": mean.tolist(), "change_scale": scale.tolist()}
        return facts

    def target_scale(self, segments: Sequence[Segment], symmetry: Symmetry) -> Floats:
        """Under `symmetry`, unless a field suits only the group that was chosen."""
        outputs = self._layout(self.targets)
        with suppress(SymmetryError):
            outputs = Layout(replace(symmetry, legs=outputs.symmetry.legs), outputs.fields)
        return self._standardisation(outputs, segments)[1]

    def target_digest(self, segment: Segment) -> str:
        """The same whatever the inputs and the window."""
        types = field_types(self._layout(self.targets), self.targets)
        digest = hashlib.sha256(repr((types, self.horizon)).encode())
        for name in self.targets:
            digest.update(segment.entry.recording[name][segment.start : segment.stop].tobytes())
        return digest.hexdigest()

    def whole_digest(self, timed: bool) -> str:
        """Of all that was read: values, types and gaps, and the clock if samples are `timed` by it."""
        store, layout = self.store, self.store.schema.layout
        entries = [(entry.digest, [row for row, _ in entry.gaps] if timed else []) for entry in store.entries]
        digest = hashlib.sha256(repr((entries, field_types(layout, layout.slices))).encode())
        for entry in store.entries if timed else ():
            clock = store.clock[entry.start : entry.start + len(entry.recording)]
            digest.update(np.round(clock - clock[0], 6).data)
        return digest.hexdigest()

    def _layout(self, names: Sequence[str]) -> Layout:
        whole = self.store.schema.layout
        fields = {field.name: field for field in whole.fields}
        return Layout(whole.symmetry, [fields[name] for name in names])

    def _standardisation(self, layout: Layout, segments: Sequence[Segment]) -> tuple[Floats, Floats]:
        channels = channels_of(self.store.schema.layout, layout.slices)
        return layout.standardisation(spread_rows(segments, _STATISTICS_ROWS, channels))

    def _of_changes(
        self, changes: Sequence[str], training: Sequence[Segment], centre: Floats
    ) -> tuple[Floats, Floats]:
        """A change has no offsets. Added to `centre`, which no element moves, it moves as its field does."""
        inputs, outputs = self._layout(self.inputs), self._layout(self.targets)
        pairs = self.samples(training, Window(), -(-sum(map(len, training)) // _STATISTICS_ROWS))
        now, later = (part.numpy() for part in pairs.take(torch.arange(len(pairs))))
        values, changed = later.astype(np.float64), channels_of(outputs, changes)
        values[:, changed] += centre[changed] - now[:, channels_of(inputs, changes)]
        mean, scale = outputs.standardisation(values)
        mean[changed] -= centre[changed]
        return mean, scale
