"""What a network is told about its task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sagittal.symmetry import Layout, LegFlags, Representation, cyclic, regular, trivial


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
    """

    inputs: Layout
    outputs: Layout
    window: int | None
    mean: Sequence[float]
    scale: Sequence[float]
    output_mean: Sequence[float]
    output_scale: Sequence[float]
    signature: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one sample's inputs."""
        return (self.inputs.dim,) if self.window is None else (self.window, self.inputs.dim)

    @staticmethod
    def from_signature(signature: Mapping[str, Any]) -> "Problem":
        """From a data module's `signature()`; without `outputs` there, one contact for each leg."""
        inputs = Layout.from_dict(signature["inputs"])
        if "outputs" in signature:
            outputs = Layout.from_dict(signature["outputs"])
        else:
            outputs = Layout(inputs.symmetry, [LegFlags("contact")])
        return Problem(
            inputs,
            outputs,
            signature.get("window"),
            signature["mean"],
            signature["scale"],
            signature.get("output_mean", [0.0] * outputs.dim),
            signature.get("output_scale", [1.0] * outputs.dim),
            signature,
        )


def constrained(space: Representation, equivariant: bool) -> Representation:
    """`space`, or as many channels under the trivial group, which gives a network's unconstrained twin."""
    return space if equivariant else trivial(cyclic(1), space.dim)


def hidden(like: Representation, width: int) -> Representation:
    """Copies of the regular representation: `width` channels, rounded up to whole copies."""
    return regular(like.group, -(-width // like.group.order))
