"""Maps between regular representations as a few independent products, for any group.

With `x` as `[order, inputs]`, such a map is `synthesis @ ((analysis @ x)[p] @ blocks[p])`. The dense
weight has `order^2` blocks. This has 2 for C2, 4 for K4 and C3, 5 for C4, 12 for D4 and 20 for D6.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from torch import Tensor

from sagittal.quantities import Floats
from sagittal.symmetry import Group, regular
from sagittal.symmetry.irreps import intertwiners, irreps

from ._weights import Kernel, OrbitWeights, Weights
from .constant import Constant


class BlockWeights(Weights):
    """Weights that have `products` blocks. The first carries what no element changes, and so the bias."""

    analysis: Constant
    synthesis: Constant
    bias_shares: Constant
    products: int

    def blocks(self) -> Tensor:
        """`[products, input copies, output copies, *kernel]`."""
        return self.coefficients

    def _set_transforms(self, analysis: Floats, synthesis: Floats) -> None:
        self.products = len(analysis)
        self.analysis, self.synthesis = Constant(analysis), Constant(synthesis)
        self.bias_shares = Constant(np.eye(self.products, 1)[:, :, None] / synthesis[0, 0])


class FourierWeights(BlockWeights):
    """For C2, K4, C2xC2xC2, ... the parameters are the blocks, one for each character.

    `W[h i, g j] = sum_k chi_k(h) chi_k(g) c[k, i, j] / sqrt|G|`.
    """

    def __init__(self, group: Group, inputs: int, outputs: int, kernel: Kernel) -> None:
        super().__init__(group.order, inputs, outputs, *kernel)
        characters = np.ones((1, group.order))
        for g in group.generators:
            kept = group.span(set(group.generators) - {g})
            signs = np.where(np.isin(group.elements, kept), 1, -1)
            characters = np.concatenate([characters, characters * signs])
        scaled = characters / np.sqrt(group.order)
        self._set_transforms(characters, scaled.T)
        self.pairs = Constant(np.einsum("kh,kg->hgk", characters, scaled).reshape(-1, group.order))

    @staticmethod
    def fits(group: Group) -> bool:
        return group.inverses == tuple(group.elements)

    def dense(self) -> Tensor:
        order, inputs, outputs, *kernel = self.coefficients.shape
        blocks = (self.pairs.value @ self.coefficients.view(order, -1)).view(order, order, inputs, -1)
        return blocks.transpose(1, 2).reshape(order * inputs, order * outputs, *kernel)


class IrreducibleWeights(OrbitWeights, BlockWeights):
    """For any other group the parameters are `c` in `y[g] = sum_h x[g h] c[h]`, and are transformed too."""

    MAX_ORDER = 120  # the transforms grow faster than the square of the order

    def __init__(self, group: Group, inputs: int, outputs: int, kernel: Kernel) -> None:
        super().__init__(regular(group, inputs), outputs, kernel, into_regular=True)
        analysis, filters, synthesis = _factors(group)
        self._set_transforms(analysis, synthesis.T)
        self.filters = Constant(filters)
        self._block_shape = (self.products, inputs, outputs, *kernel)

    def blocks(self) -> Tensor:
        filters = self.filters.value
        return filters.mm(self.coefficients.view(filters.shape[1], -1)).view(self._block_shape)


@cache
def _factors(group: Group) -> Floats:
    """`[3, products, order]`: each product's combination of inputs, of parameters and of outputs."""
    shifts = regular(group).matrices()
    terms: list[tuple[Floats, Floats, Floats]] = []
    for irrep in irreps(group):
        # Each `[d, order]` is a row of the Fourier transform `X = sum_g x[g] irrep(g)`.
        rows = intertwiners(shifts, irrep)[list(group.inverses)].transpose(1, 2, 0)
        for row in rows:
            terms += _row_products(row, irrep, is_complex=len(rows) == 1 and len(row) == 2)
    return np.array(terms).swapaxes(0, 1)


def _row_products(row: Floats, irrep: Floats, is_complex: bool) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The terms of `Y = X sum_h c[h] irrep(h)^T` for one row of `X`."""
    if is_complex:  # a complex product takes three real ones (Gauss), not four
        real, imaginary = irrep[:, 0, 0], irrep[:, 1, 0]
        yield row[0] + row[1], real, row[0] + row[1]
        yield row[1], real + imaginary, -row[0]
        yield row[0], imaginary - real, row[1]
        return
    for a, b in product(range(len(row)), repeat=2):
        yield row[a], irrep[:, b, a], row[b]
