"""A network for the centroidal momentum matrix."""

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.nn import Constant
from sagittal.symmetry import signed_permutation

from ._mlp import perceptron
from ._problem import Problem, constrained


class CMMNet(nn.Module):
    """`h = A(q) dq`, with the `6 x n` matrix `A` an equivariant perceptron of `sin q` and `cos q`.

    Momentum is thus linear in `dq` and periodic in every angle, whatever the weights. Of the robot
    it knows only the group and which joints slide; those enter as `q` and `q^2`.
    """

    tasks = ("momentum",)

    def __init__(
        self,
        problem: Problem,
        equivariant: bool = True,
        width: int = 256,
        depth: int = 3,
        activation: str = "silu",
    ) -> None:
        super().__init__()
        symmetry = problem.inputs.symmetry
        self.joints, self._slides = len(symmetry.joints), bool(symmetry.prismatic)
        sliding = np.isin(range(self.joints), symmetry.prismatic)
        position_scale, velocity_scale = np.split(np.array(problem.scale), 2)
        self.sliding = Constant(sliding)
        # The mean is a pose that the group leaves in place, so angles measured from it move linearly.
        self.rest = Constant(problem.mean[: self.joints])
        self.gain = Constant(np.where(sliding, 1 / position_scale, 1))
        self.units = Constant(np.outer(problem.output_scale, 1 / velocity_scale) / np.sqrt(self.joints))

        features = symmetry.joint_space + signed_permutation(
            symmetry.group, symmetry.permutations, name="cosines"
        )
        matrix = problem.outputs.representation * symmetry.joint_space
        ends = (constrained(space, equivariant) for space in (features, matrix))
        self.layers = perceptron(next(ends), next(ends), width, depth, activation)

    def matrix(self, q: Tensor) -> Tensor:
        """`A(q)` in SI units: `[B, n]` to `[B, 6, n]`."""
        q = (q - self.rest.value) * self.gain.value
        odd, even = q.sin(), q.cos()
        if self._slides:
            sliding = self.sliding.value > 0.5
            odd, even = torch.where(sliding, q, odd), torch.where(sliding, q * q / 2, even)
        entries: Tensor = self.layers(torch.cat([odd, even], dim=-1))
        return torch.unflatten(entries, -1, (6, self.joints)) * self.units.value

    def forward(self, x: Tensor) -> Tensor:
        return (self.matrix(x[..., : self.joints]) * x[..., None, self.joints :]).sum(dim=-1)
