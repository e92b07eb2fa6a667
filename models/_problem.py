"""What a network is told about its task."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sagittal.errors import ConfigError, DataError
from sagittal.protocols import Signature
from sagittal.symmetry import Layout, LegFlags, LegState, Representation, cyclic, regular, trivial

from ._signature import plain_signature, read_layout, read_statistics


@dataclass(frozen=True)
class Problem:
    """The first argument of every network.

    Attributes:
        inputs: The raw channels that the network receives.
        outputs: The physical channels that the task predicts.
        window: Rows in a sample, or None where a sample is a single row.
        mean, scale: Training statistics of the inputs, which commute with the group.
        output_mean, output_scale: The same for the outputs.
        signature: All that the data module said, for a network that needs more than the above.
        task: `contact`, where a network gives logits; or `momentum` or `regression`, where it gives
            the outputs themselves.
    """

    inputs: Layout
    outputs: Layout
    window: int | None
    mean: Sequence[float]
    scale: Sequence[float]
    output_mean: Sequence[float]
    output_scale: Sequence[float]
    signature: Signature = field(default_factory=dict, compare=False, repr=False)
    task: str = "regression"

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one sample's inputs."""
        return (self.inputs.dim,) if self.window is None else (self.window, self.inputs.dim)

    @staticmethod
    def from_signature(signature: Signature) -> "Problem":
        """From a data module's `signature()`; without `outputs` there, one contact for each leg."""
        signature = plain_signature(signature)
        inputs = read_layout(signature, "inputs")
        if signature.keys() & {"outputs", "output_mean", "output_scale"}:
            outputs = read_layout(signature, "outputs")
        else:
            outputs = Layout(inputs.symmetry, [LegFlags("contact")])
        window = signature.get("window")
        if not (window is None or (isinstance(window, int) and window > 0)):
            raise DataError(f"In the data's signature(), 'window' is a number of rows or None, not {window}.")
        unscaled = {"output_mean": [0.0] * outputs.dim, "output_scale": [1.0] * outputs.dim}
        return Problem(
            inputs,
            outputs,
            window,
            *read_statistics(signature, "", inputs),
            *read_statistics({**unscaled, **signature}, "output_", outputs),
            signature,
            _task_of(signature, outputs),
        )

    def lopsided_statistics(self) -> list[str]:
        """Those of the four that do not commute with the group. They break any network's equivariance."""
        names = []
        for prefix, layout, mean, scale in (
            ("", self.inputs, np.array(self.mean), np.array(self.scale)),
            ("output_", self.outputs, np.array(self.output_mean), np.array(self.output_scale)),
        ):
            if not np.allclose(layout.orbit(mean) / scale, mean / scale, atol=1e-4):
                names.append(f"{prefix}mean")
            matrices = layout.representation.matrices()
            if not np.allclose(matrices * scale / scale[:, None], matrices, atol=1e-4):
                names.append(f"{prefix}scale")
        return names


def _task_of(signature: Signature, outputs: Layout) -> str:
    """What the signature says under `task`, or else what its targets look like."""
    if signature.get("task") in ("contact", "momentum", "regression"):
        return str(signature["task"])
    if tuple(outputs.slices) == ("linear", "angular") and outputs.dim == 6:
        return "momentum"
    by_leg = all(isinstance(output, LegFlags | LegState) for output in outputs.fields)
    unscaled = all(scale == 1 for scale in signature.get("output_scale", ()))
    return "contact" if by_leg and unscaled else "regression"


def constrained(space: Representation, equivariant: bool) -> Representation:
    """`space`, or as many channels under the trivial group, which gives a network's unconstrained twin."""
    return space if equivariant else trivial(cyclic(1), space.dim)


def hidden(like: Representation, width: int) -> Representation:
    """Copies of the regular representation: `width` channels, rounded up to whole copies."""
    return regular(like.group, -(-width // like.group.order))


def window_of(problem: Problem, models: str) -> int:
    """The rows in a sample, for `models` that cannot read a single row."""
    if problem.window is None:
        remedy = ", or set data.window_seconds and data.lags" if problem.task == "regression" else ""
        raise ConfigError(
            f"The models {models} read windows, and this {problem.task} data gives single rows. "
            f"Choose model=mlp, mlp_aug or emlp{remedy}."
        )
    return problem.window
