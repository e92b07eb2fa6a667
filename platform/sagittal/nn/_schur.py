"""Equivariant weights between two arbitrary orthogonal representations, by Schur's lemma."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.symmetry import Representation
from sagittal.symmetry.irreps import commutant, intertwiners, irreps

from ._weights import Kernel, Weights
from .constant import Constants, Indices


class SchurWeights(Weights):
    """In irreducible coordinates a map only mixes copies of the same irreducible representation."""

    def __init__(self, inputs: Representation, outputs: Representation, kernel: Kernel) -> None:
        super().__init__(inputs.count_maps_to(outputs), *kernel)
        self.inputs, self.outputs = _Coordinates(inputs), _Coordinates(outputs)
        stacks = [commutant(irrep) * math.sqrt(len(irrep) / irrep.shape[1]) for irrep in irreps(inputs.group)]
        self._shapes = list(zip(map(len, stacks), self.inputs.copies, self.outputs.copies, strict=True))
        self.maps = Constants(stacks)

    def dense(self) -> Tensor:
        kernel = self.coefficients.shape[1:]
        taps = math.prod(kernel)
        parts = self.coefficients.split([math.prod(shape) for shape in self._shapes])
        blocks = [
            torch.einsum("kab,kijt->tiajb", maps, part.view(*shape, taps)).flatten(3).flatten(1, 2)
            for maps, part, shape in zip(self.maps.values, parts, self._shapes, strict=True)
        ]
        diagonal = torch.stack([torch.block_diag(*(b[tap] for b in blocks)) for tap in range(taps)], dim=-1)
        weight: Tensor = self.inputs(self.outputs(diagonal.transpose(0, 1)).transpose(0, 1))
        return weight.view(*weight.shape[:2], *kernel)


class _Coordinates(nn.Module):
    """The first axis, from irreducible coordinates in the order (irrep, copy, component) to given ones."""

    def __init__(self, representation: Representation) -> None:
        super().__init__()
        stacks = irreps(representation.group)
        self.copies = [0] * len(stacks)
        self._sizes = [summand.dim for summand in representation.summands]
        bases = []
        places: list[tuple[int, int, int]] = []
        for summand in representation.summands:
            found = [intertwiners(summand.matrices, irrep) for irrep in stacks]
            bases.append(np.hstack([columns.reshape(summand.size, -1) for columns in found]))
            for k, columns in enumerate(found):
                for _ in range(columns.shape[1]):
                    copies = range(self.copies[k], self.copies[k] + summand.copies)
                    places += [(k, copy, a) for a in range(columns.shape[2]) for copy in copies]
                    self.copies[k] += summand.copies
        self.bases = Constants(bases)
        ranks = np.argsort(sorted(range(len(places)), key=places.__getitem__))
        self.order = Indices(ranks)

    def forward(self, x: Tensor) -> Tensor:
        parts = zip(self.bases.values, x[self.order.value].split(self._sizes), strict=True)
        return torch.cat([(b @ part.reshape(len(b), -1)).view(part.shape) for b, part in parts])
